import numpy as np
import pytest

import ltesim
from ltesim.power import drx
from ltesim.power.states import OFF
from tests.cells import constant, flat_cell, stays


class PlainDrx:
    """TS 36.321 section 5.7, a subframe at a time, with timers that count down."""

    def __init__(
        self, long_cycle, on_duration, inactivity, short_cycle, short_cycles, offset, retransmission
    ):
        self.__dict__.update(locals())
        self.on = self.idle = self.short = 0
        self.expires, self.round_trips, self.waits = False, {}, {}
        for t in range(-long_cycle, 0):
            self.listens(t)
            self.end(t)

    def listens(self, t):
        if self.expires:
            self.short, self.expires = self.short_cycle * self.short_cycles, False
        for process in [p for p, left in self.round_trips.items() if left == 0]:
            del self.round_trips[process]
            self.waits[process] = self.retransmission
        cycle = self.short_cycle if self.short else self.long_cycle
        if t % cycle == self.offset % cycle:
            self.on = self.on_duration
        return self.on > 0 or self.idle > 0 or any(self.waits.values())

    def end(self, t, received=False, new=False, failed=False, command=False):
        self.expires = self.idle == 1
        self.on, self.idle, self.short = (max(x - 1, 0) for x in (self.on, self.idle, self.short))
        self.waits = {p: max(left - 1, 0) for p, left in self.waits.items()}
        self.round_trips = {p: left - 1 for p, left in self.round_trips.items()}
        if received:
            self.waits.pop(t % 8, None)
        if failed:
            self.round_trips[t % 8] = 7
        if new:
            self.idle, self.expires = self.inactivity, self.inactivity == 0
        if command and not failed:
            self.on, self.idle, self.expires = 0, 0, True


def random_settings(rng):
    short = int(rng.choice([2, 5, 8, 10, 20]))
    long = short * int(rng.choice([2, 4, 8]))
    return {
        "long_cycle": long,
        "on_duration": min(int(rng.choice([1, 2, 4, 6])), long),
        "inactivity": int(rng.choice([0, 1, 3, 10, 30])),
        "short_cycle": short * int(rng.random() < 0.7),
        "short_cycles": int(rng.integers(1, 5)),
        "offset": int(rng.integers(long)),
        "retransmission": int(rng.choice([1, 4, 16])),
    }


def switched_on(settings):
    timers = {name: 2 * ms for name, ms in settings.items() if name != "short_cycles"}
    timers["short_span"] = timers["short_cycle"] * settings["short_cycles"]
    radio = drx.new_radios([drx.Timers(**timers)])[0]
    radio["held_in"], radio["held_until"] = OFF, 0
    radio["on_end"] = timers["on_duration"] - -timers["offset"] % timers["long_cycle"]
    return radio, drx.new_trail(1, 800)


@pytest.mark.parametrize("frame_ms", [1, 5, 20])
def test_the_timers_equal_the_plain_reference_and_keep_their_promise_to_listen(frame_ms):
    rng = np.random.default_rng(frame_ms)
    for _ in range(100):
        settings, busy = random_settings(rng), rng.choice([0.03, 0.3])
        (radio, trail), plain = switched_on(settings), PlainDrx(**settings)
        promised, expected, commands = set(), [], rng.random() < 0.5
        for first in range(0, 400, frame_ms):
            sure = np.zeros(frame_ms, bool)
            if rng.random() < 0.7:  # otherwise a run steps over the frame
                drx.advance(radio, 2 * first, trail)
                later = drx.look_ahead(radio, sure, 2) // 2
                assert later >= first + frame_ms
                promised |= {later, *(first + np.flatnonzero(sure))}
            for t in range(first, first + frame_ms):
                expected.append(plain.listens(t))
                assert expected[-1] or t not in promised
                flags = [bool(x) for x in rng.random(3) < (0.8, 0.3, 0.3 * commands)]
                received = expected[-1] and rng.random() < busy
                plain.end(t, *((True, *flags) if received else ()))
                if received:
                    drx.receive(radio, drx.Heard(2 * t, 2 * t + 2, *flags, 0.0), trail)
                    promised = set() if flags[2] else promised  # the scheduler's own doing
        drx.advance(radio, 800, trail)
        awake = np.zeros(800, int)
        for span in trail.spans[: trail.used[0]]:
            awake[span["start"] : span["end"]] += 1
        assert awake.tolist() == np.repeat(expected, 2).tolist()


@pytest.mark.parametrize("link", ["shannon", "lte"])
def test_a_runs_timeline_equals_the_plain_reference_fed_with_its_grants(link):
    wake = {"long_cycle_ms": 80, "on_duration_ms": 3, "inactivity_ms": 6, "offset_ms": 78}
    wake |= {"short_cycle_ms": 10, "short_cycles": 2, "retransmission_ms": 4}
    scenario = flat_cell({"traffic": "video", "wake": wake, "snr_db": 0}, link=link, duration_s=6)
    run = ltesim.simulate(scenario.changed({"record.grants": True, "channel.fading": "eva"}), "pf")
    grants = {int(g.start_s * 1000 + 1e-6): g for g in run.grants.itertuples()}
    plain, expected = PlainDrx(80, 3, 6, 10, 2, 78, 4), []
    for t in range(6000):
        expected.append(plain.listens(t))
        grant = grants.get(t)
        plain.end(t, *((True, grant.transmission == 1, grant.failed) if grant else ()))
    awake = np.zeros(6000, bool)
    for state, start, end in stays(run):
        awake[int(start) : int(np.ceil(end))] |= state != "sleep"
    assert awake.tolist() == expected
    assert link == "shannon" or run.grants.failed.any()


def test_a_hand_worked_timeline_with_the_inactivity_timer_and_short_cycles():
    # The packet goes at 5. Inactivity covers 6 to 15; short cycles then start at 25 and 35.
    wake = {"long_cycle_ms": 80, "on_duration_ms": 2, "inactivity_ms": 10, "offset_ms": 5}
    wake |= {"short_cycle_ms": 10, "short_cycles": 2}
    group = {"traffic": constant(0.1, interval_ms=1000), "wake": wake}
    run = ltesim.simulate(flat_cell(group, duration_s=0.1, link={"kind": "lte", "harq": False}))
    assert [stay for stay in stays(run) if stay[0] != "sleep"] == [
        ("receive", 5, 6),
        ("listen", 6, 16),
        ("listen", 25, 27),
        ("listen", 35, 37),
        ("listen", 85, 87),
    ]


@pytest.mark.parametrize(("cycle", "on"), [(40, 4), (32, 10), (320, 1), (10, 10)])
def test_an_idle_devices_duty_cycle_is_on_duration_over_cycle_at_any_offset(cycle, on):
    wake = {"kind": "drx", "long_cycle_ms": cycle, "on_duration_ms": on}
    run = ltesim.simulate(flat_cell({"count": 30, "traffic": "none", "wake": wake}, duration_s=1.6))
    for device in range(30):
        awake_ms = sum(end - start for state, start, end in stays(run, device) if state == "listen")
        assert awake_ms / 1600 == on / cycle


@pytest.mark.parametrize("name", ["ea", "ra", "ea-pack", "pf"])
def test_a_backlog_keeps_a_device_awake_through_its_inactivity_timer(name):
    run = ltesim.simulate(flat_cell({"wake": {"kind": "drx", "offset_ms": 3}}), name)
    assert stays(run) == [("sleep", 0, 3), ("receive", 3, 200)]
