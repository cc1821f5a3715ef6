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

MEASURED = {
    # AT&T's Application Resource Optimizer 4.1.1, lte.conf
    "aro-lte": Profile(
        receive_mw=1200.0,
        listen_mw=1200.0,
        sleeps=(Sleep("sleep", 1060.0),),
        ping_mw=1680.0,
        mw_per_mbps=51.97,
        promotion_mw=1210.0,
        paging_mw=594.0,
        paging_ms=43.0,
        idle_mw=0.0,
    ),
    # Huang et al., MobiSys 2012, Tables 3 and 4
    "huang2012": Profile(
        receive_mw=1288.04,
        listen_mw=1288.04,
        sleeps=(Sleep("sleep", 1060.0),),
        ping_mw=1680.2,
        mw_per_mbps=51.97,
        promotion_mw=1210.7,
        paging_mw=594.3,
        paging_ms=43.2,
        idle_mw=11.4,
    ),
    # Narayanan et al., SIGCOMM 2021: their 4G line, and a sleep that gives their mean tail
    "narayanan2021": Profile(
        receive_mw=936.1,
        listen_mw=936.1,
        sleeps=(Sleep("sleep", 135.0),),
        mw_per_mbps=13.38,
        idle_mw=0.0,
    ),
}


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
    "huang2012": "A measured phone of 2012. It hardly sleeps in DRX, so only idle mode saves much.",
    "narayanan2021": "A measured phone of 2021, which does sleep in DRX. Some figures are fitted.",
    "aro-lte": "AT&T's ARO profile: huang2012, rounded.",
}

RELATIVE_UNITS = (
    "The tr38840 profile is for NR and in relative units, taken as 1 mW each. "
    "Trust ratios of its energies, not its joules or battery hours."
)
STAND_INS = (
    "A profile has no figures for idle mode. Promotion and 1 ms of each paging are priced as "
    "listening, and idle as its deepest sleep."
)
CAVEATS = {
    "huang2012": "huang2012 assumes, as ARO does, that the inactivity time costs what receiving "
    "does at no data rate.",
    "narayanan2021": "In narayanan2021, the sleep power of 135 mW is a fit to a measured mean, "
    "with free waking. Free idle, and promotion and paging at the receive power, are assumptions.",
}
