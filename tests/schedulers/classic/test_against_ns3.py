from itertools import groupby

import numpy as np
import pytest

from tests.cells import constant, reference_rows
from tests.schedulers.ns3 import bytes_per_s, ns3_cell

SCHEDULERS = {
    "tdbet": {"kind": "bet"},
    "fdbet": {"kind": "bet", "split": "frequency"},
    "tta": {"kind": "tta"},
    "tdtbfq": {"kind": "tbfq", "split": "time"},
    "fdtbfq": {"kind": "tbfq"},
    "pss": {"kind": "pss"},
    "cqa": {"kind": "cqa"},
}
MIXED = {
    f"{name}-{case}": list(rows)
    for (name, case), rows in groupby(
        reference_rows("ns3_scheduler_mixed"), lambda row: (row["scheduler"], row["case"])
    )
}


def throughput(rows, duration_s):
    """A row is a device. Nothing expires, as in ns-3."""
    scheduler = SCHEDULERS[rows[0]["scheduler"]]
    scenario = ns3_cell(scheduler, [float(row["distance_m"]) for row in rows], duration_s)
    for device, row in zip(scenario["devices"], rows, strict=True):
        if offered := row["offered_bytes_per_ms"]:
            target = 8 * float(row.get("target_bytes_per_ms", offered))
            device["traffic"] = constant(
                8 * float(offered), interval_ms=1, deadline_ms=5000, guaranteed_kbps=target
            )
    return bytes_per_s(scenario)


@pytest.mark.parametrize(
    "row",
    reference_rows("ns3_scheduler_throughput_more"),
    ids=lambda row: "-".join(list(row.values())[:3]),
)
def test_equal_devices_get_ns3s_throughput(row):
    got = throughput([row] * int(row["n_ues"]), 0.9)
    expected = np.full(len(got), float(row["dl_bytes_per_s"]))
    if row["applies_to"] == "one_ue_rest_zero":
        expected[1:] = 0
    assert got == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("case", MIXED)
def test_unequal_devices_get_ns3s_throughput(case):
    """Where ns-3 itself was measured, that is the figure: its TD-BET is 3.6% off the theory."""
    expected = [float(row["measured_bytes_per_s"] or row["dl_bytes_per_s"]) for row in MIXED[case]]
    assert throughput(MIXED[case], 1.3) == pytest.approx(expected, rel=0.03)
