"""The standard QoS classes: TS 23.203 Table 6.1.7 (Release 11), as ns-3's EpsBearer has it."""

from typing import NamedTuple


class QosClass(NamedTuple):
    guaranteed: bool
    priority: int
    budget_ms: float


CLASSES = {
    1: QosClass(True, 2, 100.0),  # conversational voice
    2: QosClass(True, 4, 150.0),  # conversational video
    3: QosClass(True, 3, 50.0),  # gaming
    4: QosClass(True, 5, 300.0),  # buffered video
    5: QosClass(False, 1, 100.0),  # signalling
    6: QosClass(False, 6, 300.0),
    7: QosClass(False, 7, 100.0),
    8: QosClass(False, 8, 300.0),
    9: QosClass(False, 9, 300.0),  # the default bearer
}
