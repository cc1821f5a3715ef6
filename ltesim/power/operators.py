"""Real networks' timers for data connections, as a scenario's keys.

DRX and paging are decoded from the RRC messages in MobileInsight's example logs (FDD, in the years
named). The release timer is not signalled. It and the promotion are those of Narayanan et al.
(SIGCOMM 2021) where marked; else the 10th percentile of a connection's length, rounded down, and
the median set-up time in the same logs.
"""

KEYS = (
    *("on_duration_ms", "inactivity_ms", "retransmission_ms", "long_cycle_ms", "short_cycle_ms"),
    *("short_cycles", "paging_cycle_ms", "idle_after_ms", "promotion_ms"),
)

_ROWS = {
    "verizon": (10, 200, 2, 320, 40, 4, 1280, 10_200, 265),  # 2018 and 2020; Narayanan
    "t-mobile": (10, 100, 8, 320, 80, 1, 1280, 5000, 190),  # 2018; Narayanan
    "att": (10, 200, 2, 320, 20, 1, 1280, 11_000, 174),  # 2016 and 2018
    "sprint": (10, 200, 16, 320, 0, 1, 1280, 4000, 144),  # 2015
    "china-mobile": (10, 40, 8, 160, 20, 4, 1280, 12_500, 205),  # 2020; the last two on TDD
    # Huang et al. (MobiSys 2012), with the inactivity, short-cycle and retransmission times open
    # there taken from ARO and from att
    "huang2012": (1, 100, 2, 40, 20, 1, 1280, 11_576, 260),
}
OPERATORS = {name: dict(zip(KEYS, row, strict=True)) for name, row in _ROWS.items()}
