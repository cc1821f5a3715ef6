"""Earliest deadline first."""

from ltesim.frame.model import Frame
from ltesim.schedulers.classic.pf import ProportionalFair
from ltesim.schedulers.ranking import Claims, Slot


class EarliestDeadline(ProportionalFair):
    """Earliest deadline first, whatever the channel. Downloads share the rest as in `pf`."""

    name = "edf"
    uses_slot_energy = False
    skips_empty_frames = True

    def slot_claims(self, frame: Frame, slot: Slot) -> Claims:
        yield -slot.deadline_s, slot.timed_bits
