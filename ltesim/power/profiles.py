"""What a device draws in each power state, and the published figures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sleep:
    """A depth of sleep. Leaving it takes `wake_ms`, and costs `wake_mj` on top of its power."""

    name: str
    power_mw: float
    wake_ms: float = 0.0
    wake_mj: float = 0.0


@dataclass(frozen=True)
class Profile:
    receive_mw: float
    listen_mw: float
    """Awake and decoding the control channel, with no data."""
    sleeps: tuple[Sleep, ...]
    ping_mw: float | None = None
    """Listening in an on-duration alone, where that differs."""
    mw_per_mbps: float = 0.0
    """What the data rate adds to the receive power. It is also nanojoules a bit."""
    promotion_mw: float | None = None
    """Without it or `paging_mw`, the listen power."""
    paging_mw: float | None = None
    paging_ms: float = 1.0
    idle_mw: float | None = None
    """Between pagings. Without it, the deepest sleep's."""


PAPER_RECEIVE_MW = [620.0, 1400.0]
"""Yu, Pang, Hsiu and Fang give each device one of these. Theirs sleeps for free."""

ARO_LTE = Profile(1680.0, 1680.0, (Sleep("sleep", 1060.0),))
"""AT&T's Application Resource Optimizer 4.1.1, lte.conf: a whole phone in connected DRX."""


def tr38840(unit_mw: float) -> Profile:
    """3GPP TR 38.840 V16.0.0, Tables 18 and 19 (FR1). It is for NR, and in relative units."""
    return Profile(
        300 * unit_mw,
        100 * unit_mw,
        (
            Sleep("micro-sleep", 45 * unit_mw),
            Sleep("light-sleep", 20 * unit_mw, 6, 100 * unit_mw / 1000),
            Sleep("deep-sleep", 1 * unit_mw, 20, 450 * unit_mw / 1000),
        ),
    )


SOURCES = {
    "paper": "620 or 1400 mW while receiving, and free sleep (Yu, Pang, Hsiu and Fang).",
    "tr38840": "3GPP TR 38.840: three sleep depths. For NR, and in relative units.",
    "aro-lte": "AT&T's ARO profile of a whole LTE phone: 1680 mW awake, 1060 mW in DRX sleep.",
}

RELATIVE_UNITS = (
    "The tr38840 profile is for NR and in relative units, taken as 1 mW each. "
    "Trust ratios of its energies, not its joules or battery hours."
)
