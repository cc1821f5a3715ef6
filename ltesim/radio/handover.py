"""How a device keeps to the best cell: measurements, event A3, link failure and reselection.

Cells are numbered by their place in the device's own list of candidates. Times are in ms.
"""

import math
from collections import deque
from collections.abc import Sequence
from enum import Enum, auto
from typing import Literal, NamedTuple

_FILTER_PERIOD_MS = 200
_OUT_WINDOW_MS, _IN_WINDOW_MS = 200, 100


class Rules(NamedTuple):
    hysteresis_db: float
    offset_db: float
    time_to_trigger_ms: int
    filter_k: int
    period_ms: int = 200
    preparation_ms: int = 50
    execution_ms: int = 40
    qout_db: float = -8.0
    qin_db: float = -6.0
    t310_ms: int = 1000
    reestablishment_ms: int = 200
    ping_pong_ms: int = 1000
    reselection_db: float = 2.0
    reselection_ms: int = 1000


USUAL = Rules(3.0, 0.0, 256, 4)
"""Event A3 as ns-3 sets it up."""
SETS = {
    1: Rules(0.0, 3.0, 480, 4),
    2: Rules(0.0, 3.0, 160, 4),
    3: Rules(0.0, 2.0, 160, 1),
    4: Rules(0.0, 1.0, 80, 1),
    5: Rules(0.0, -1.0, 40, 0),
}
"""TR 36.839 Table 5.3.2.1."""

Outcome = Literal["done", "too-late", "command-lost", "target-weak", "link-lost", "reselected"]
FAILED = ("too-late", "command-lost", "target-weak")
"""The failure rate is these over these and "done". A link is "link-lost" with no A3 under way."""


class Handover(NamedTuple):
    time_ms: float  # when the source stopped serving
    source: int
    target: int  # the cell that it ended up in; after a failure, maybe the source
    outcome: Outcome
    interruption_ms: float
    ping_pong: bool = False


class Filter:
    """Layer 1 averages each period's samples in dB. Layer 3 is F = (1 - a) F + a M.

    a = 2^(-k / 4) for 200 ms, and 1 - (1 - a)^(t / 200 ms) after t, so that the filter forgets
    as quickly however seldom the device measures.
    """

    def __init__(self, k: int, period_ms: int) -> None:
        self.rsrp_dbm: list[float] = []
        self._kept, self._period_ms = 1 - 2 ** (-k / 4), period_ms
        self._samples: list[Sequence[float]] = []
        self._last_ms, self._next_ms = 0.0, math.nan

    def add(self, now_ms: float, rsrp_dbm: Sequence[float]) -> bool:
        """Whether this sample ended a period, and so changed `rsrp_dbm`."""
        self._samples.append(rsrp_dbm)
        if math.isnan(self._next_ms):
            self._next_ms = (now_ms // self._period_ms + 1) * self._period_ms
        if now_ms < self._next_ms:
            return False
        means = [sum(cell) / len(cell) for cell in zip(*self._samples, strict=True)]
        kept = self._kept ** ((now_ms - self._last_ms) / _FILTER_PERIOD_MS)
        pairs = zip(self.rsrp_dbm or means, means, strict=True)
        self.rsrp_dbm = [new + kept * (old - new) for old, new in pairs]
        self._samples.clear()
        self._last_ms, self._next_ms = now_ms, (now_ms // self._period_ms + 1) * self._period_ms
        return True


class Trigger:
    """Is due once a neighbour has beaten the server by a margin at every test for some time."""

    def __init__(self, margin_db: float, wait_ms: int, bias_db: Sequence[float]) -> None:
        self._margin_db, self._wait_ms, self._bias_db = margin_db, wait_ms, bias_db
        self.reset()

    def reset(self) -> None:
        self.due_ms, self.target = math.inf, -1
        """When it is due unless a test comes between, and the best of the cells due then."""
        self._since: dict[int, float] = {}

    def test(self, now_ms: float, rsrp_dbm: Sequence[float], serving: int) -> None:
        bias_db, since = self._bias_db, self._since
        bar = rsrp_dbm[serving] + bias_db[serving] + self._margin_db
        better = [c for c, dbm in enumerate(rsrp_dbm) if dbm + bias_db[c] > bar and c != serving]
        if not better:
            return self.reset()
        since = self._since = {c: since.get(c, now_ms) for c in better}
        self.due_ms = max(min(since.values()) + self._wait_ms, now_ms)
        due = [c for c in better if since[c] + self._wait_ms <= self.due_ms]
        self.target = max(due, key=lambda c: rsrp_dbm[c] + bias_db[c])


class Monitor:
    """T310 starts when the mean SINR of 200 ms is under Qout, and stops when that of 100 ms is
    over Qin."""

    def __init__(self, rules: Rules) -> None:
        self.due_ms = math.inf
        self._out, self._in = 10 ** (rules.qout_db / 10), 10 ** (rules.qin_db / 10)
        self._t310_ms, self._bad_ms = rules.t310_ms, -math.inf
        self._samples: deque[tuple[float, float]] = deque()

    def add(self, now_ms: float, sinr_db: float) -> None:
        samples, sinr = self._samples, 10 ** (sinr_db / 10)
        samples.append((now_ms, sinr))
        while samples[0][0] <= now_ms - _OUT_WINDOW_MS:
            samples.popleft()
        if sinr < self._out:
            self._bad_ms = now_ms
        if self.due_ms == math.inf and self._bad_ms < samples[0][0]:
            return
        if self._mean(now_ms - _IN_WINDOW_MS) > self._in:
            self.due_ms = math.inf
        elif self._mean(now_ms - _OUT_WINDOW_MS) < self._out:
            self.due_ms = min(self.due_ms, now_ms + self._t310_ms)

    def _mean(self, after_ms: float) -> float:
        recent = [sinr for time_ms, sinr in self._samples if time_ms > after_ms]
        return sum(recent) / len(recent)


class Phase(Enum):
    SERVED = auto()
    PREPARING = auto()
    EXECUTING = auto()
    REESTABLISHING = auto()
    IDLE = auto()


class Attachment:
    """Call `sample` when the device measures, and `expire` at `due_ms`, awake or not.

    Both take each candidate's RSRP, in a sequence that is not changed afterwards, and the SINR of
    `cell`. Either may change `cell`, `interrupted` and `due_ms`, and return what has just ended.
    """

    phase: Phase
    _monitor: Monitor

    def __init__(self, rules: Rules, bias_db: Sequence[float], cell: int) -> None:
        self.cell, self._rules, self._bias_db = cell, rules, bias_db
        margin_db = rules.hysteresis_db + rules.offset_db
        self._a3 = Trigger(margin_db, rules.time_to_trigger_ms, bias_db)
        self._ranking = Trigger(rules.reselection_db, rules.reselection_ms, bias_db)
        self._source, self._left_ms = cell, 0.0
        self.connect()

    def connect(self) -> None:
        """Start afresh, as from idle mode."""
        self._filter = Filter(self._rules.filter_k, self._rules.period_ms)
        self._previous, self._arrived_ms = -1, -math.inf
        self._enter(Phase.SERVED)

    def release(self) -> None:
        """Go idle, giving up any handover that is being prepared. Not while `interrupted`."""
        self._enter(Phase.IDLE)

    @property
    def interrupted(self) -> bool:
        return self.phase in (Phase.EXECUTING, Phase.REESTABLISHING)

    @property
    def alert(self) -> bool:
        """Whether T310 or a handover is running, so that the device measures even under DRX."""
        return min(self._monitor.due_ms, self._until_ms) < math.inf

    @property
    def due_ms(self) -> float:
        own_ms = self._a3.due_ms if self.phase is Phase.SERVED else self._until_ms
        return min(own_ms, self._monitor.due_ms)

    def sample(self, now_ms: float, rsrp_dbm: Sequence[float], sinr_db: float) -> Handover | None:
        if self.phase is Phase.IDLE:
            return self._reselect(now_ms, rsrp_dbm)
        if self._filter.add(now_ms, rsrp_dbm) and self.phase is Phase.SERVED:
            self._a3.test(now_ms, self._filter.rsrp_dbm, self.cell)
        if not self.interrupted:
            self._monitor.add(now_ms, sinr_db)
        return None

    def expire(self, now_ms: float, rsrp_dbm: Sequence[float], sinr_db: float) -> Handover | None:
        rules, target = self._rules, self._a3.target
        if self.phase is Phase.EXECUTING:
            if sinr_db < rules.qout_db:
                return self._fail(now_ms, rsrp_dbm, "target-weak")
            return self._complete(now_ms)
        self._source, self._left_ms = self.cell, now_ms
        if self.phase is Phase.REESTABLISHING:
            self.connect()
        elif now_ms >= self._monitor.due_ms:
            return self._fail(now_ms, rsrp_dbm, "link-lost" if target < 0 else "too-late")
        elif self.phase is Phase.SERVED:
            self.phase, self._until_ms = Phase.PREPARING, now_ms + rules.preparation_ms
        elif self._monitor.due_ms < math.inf:
            return self._fail(now_ms, rsrp_dbm, "command-lost")
        else:
            self.cell = target
            self._enter(Phase.EXECUTING, now_ms + rules.execution_ms)
        return None

    def _enter(self, phase: Phase, until_ms: float = math.inf) -> None:
        self.phase, self._until_ms = phase, until_ms
        self._monitor = Monitor(self._rules)
        self._a3.reset()
        self._ranking.reset()

    def _complete(self, now_ms: float) -> Handover:
        source, left_ms = self._source, self._left_ms
        brief = left_ms - self._arrived_ms < self._rules.ping_pong_ms
        ping_pong = brief and self.cell == self._previous
        self._previous, self._arrived_ms = source, now_ms
        self._enter(Phase.SERVED)
        return Handover(left_ms, source, self.cell, "done", now_ms - left_ms, ping_pong)

    def _fail(self, now_ms: float, rsrp_dbm: Sequence[float], outcome: Outcome) -> Handover:
        """It starts again in the strongest cell. A bias could lead to one that it cannot hear."""
        self.cell = max(range(len(rsrp_dbm)), key=rsrp_dbm.__getitem__)
        self._enter(Phase.REESTABLISHING, now_ms + self._rules.reestablishment_ms)
        lost_ms = self._until_ms - self._left_ms
        return Handover(self._left_ms, self._source, self.cell, outcome, lost_ms)

    def _reselect(self, now_ms: float, rsrp_dbm: Sequence[float]) -> Handover | None:
        self._ranking.test(now_ms, rsrp_dbm, source := self.cell)
        if now_ms < self._ranking.due_ms:
            return None
        self.cell = self._ranking.target
        self._ranking.reset()
        return Handover(now_ms, source, self.cell, "reselected", 0)
