"""The seeded frames and the short runs that a scheduler is checked on."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.frame.context import Limits
from ltesim.frame.model import FULL_BUFFER_BITS, Allocation, Frame
from ltesim.radio.link import Link

EASY, EASY_RUN = "easy", "light run"
MEASURED = ("paper's cell", "small cell")
"""The cases on which energy is compared. All their pictures are due, so none can be held back."""

_BUDGET_S = 0.2
_SUBFRAMES: dict[str, Any] = {"slots": 20, "slot_s": 1e-3, "link": Link("lte", harq=True)}
_Fields = dict[str, Any]
_Rng = np.random.Generator


def hard_frames(seed: int = 1) -> dict[str, list[Frame]]:
    """The frames of each case, by its name. The first of each is at the start of a run."""
    cases = {}
    for number, (name, (make, count)) in enumerate(_CASES.items()):
        rng, due = np.random.default_rng([seed, number]), name in (EASY, *MEASURED)
        cases[name] = [_frame(rng, make(rng, i), 11 * i, due) for i in range(count)]
    return cases


def short_runs(seed: int) -> dict[str, dict[str, Any]]:
    """Scenarios in which a scheduler keeps its state from frame to frame, and gets feedback."""
    near, drx = {"min": 12, "max": 25}, {"kind": "drx", "on_duration_ms": 6}
    mixed = [
        {"count": 2, "snr_db": near, "wake": drx},
        {"count": 1, "snr_db": near, "wake": drx | {"inactivity_ms": 0}},
        {"count": 2, "snr_db": near, "join_s": 0.1, "leave_s": 0.6},
        {"count": 1, "snr_db": -15},
        {"count": 1, "snr_db": near, "traffic": "full-buffer", "join_s": 0.5},
        {"count": 1, "snr_db": near, "traffic": "none", "wake": "always-on"},
    ]
    runs: dict[str, dict[str, Any]] = {
        EASY_RUN: {"cell": {"subchannels": 12}, "devices": [{"count": 3, "snr_db": 20}]},
        "LTE and DRX run": {"cell": {"subchannels": 15, "link": "lte"}, "devices": mixed},
    }
    return {name: run | {"seed": seed, "duration_s": 1} for name, run in runs.items()}


def _frame(rng: _Rng, fields: _Fields, index: int, due: bool) -> Frame:
    """Complete a case's fields, of which `snr` is each block's SNR at equal power."""
    snr, demand = fields.pop("snr"), np.ceil(fields.pop("demand_bits"))
    (devices, subchannels), slot_s = snr.shape, fields.setdefault("slot_s", 0.5e-3)
    frame_s = fields.setdefault("slots", 40) * slot_s
    now_s, noise_w = index * 0.02, rng.choice([1.0, 6e-15])
    power_w = fields.setdefault("max_power_w", rng.choice([2.0, 20.0, 40.0]))
    queue = []
    for n in np.flatnonzero((demand > 0) & (demand < FULL_BUFFER_BITS)):
        ends = np.unique([*rng.integers(1, demand[n] + 1, rng.integers(3)), demand[n]])
        ages_s = np.sort(rng.uniform(0, min(now_s, _BUDGET_S - frame_s), len(ends)))[::-1]
        for bits, age_s in zip(np.diff(ends, prepend=0), ages_s, strict=True):
            queue.append((n, bits, now_s - age_s, now_s + (frame_s if due else _BUDGET_S - age_s)))
    queue.sort(key=lambda row: row[2])
    if fields.pop("with_flows", False):
        queue, demand, flows = _split(rng, queue, demand)
        fields |= flows
    return Frame(
        gain=snr * noise_w * subchannels / power_w,
        demand_bits=demand,
        slot_energy_j=rng.choice([0.62, 1.4], devices) * slot_s,
        noise_w=float(noise_w),
        index=index,
        time_s=now_s,
        queue=queue,
        next_listen_s=now_s + frame_s + fields.pop("asleep_s", 0),
        throughput_bps=rng.uniform(0, 4e4, devices) * (rng.random(devices) < 0.8) * (index > 0),
        **fields,
    )


def _split(
    rng: _Rng, queue: list[Any], demand: FloatArray
) -> tuple[list[Any], FloatArray, _Fields]:
    """Share each device's pictures between a call and a video, and give some a download too,
    which may have the highest priority."""
    flow = np.array([3 * row[0] + rng.integers(2) for row in queue])
    order = np.argsort(flow % 3, kind="stable")
    bits = np.bincount(flow, [row[1] for row in queue], 3 * len(demand)).reshape(-1, 3)
    bits[:, 2] = rng.choice([0, 3000, 20_000], len(demand))
    priority = np.array([[2, 4, rng.choice([1, 9])] for _ in demand])
    flows = {
        "device": np.arange(len(demand)).repeat(3),
        "priority": priority.ravel(),
        "budget_s": np.tile([_BUDGET_S, _BUDGET_S, np.inf], len(demand)),
        "guaranteed_bps": np.tile([24e3, 3e5, 0], len(demand)),
        "bits": bits.ravel(),
    }
    return [queue[i] for i in order], bits.sum(axis=1), {"flows": flows, "queue_flow": flow[order]}


def _cell(rng: _Rng, devices: int = 8, subchannels: int = 25, snr_db: float = 10) -> _Fields:
    """Rayleigh fading around means within 6 dB of `snr_db`, and a small picture or two each."""
    mean: FloatArray = 10 ** (rng.uniform(snr_db - 6, snr_db + 6, (devices, 1)) / 10)
    snr = mean * rng.exponential(size=(devices, subchannels))
    return {"snr": snr, "demand_bits": rng.uniform(200, 4000, devices)}


def _easy(rng: _Rng, i: int) -> _Fields:
    return _cell(rng, 3, (6, 50)[i % 2], snr_db=25)


def _paper(rng: _Rng, i: int) -> _Fields:
    snr_db = 5 - 30 * np.log10(rng.uniform(1, 3, (20, 1))) + rng.normal(0, 8, (20, 1))
    snr = 10 ** (snr_db / 10) * rng.exponential(size=(20, 50))
    return {"snr": snr, "demand_bits": rng.uniform(216, 732, 20), "max_power_w": 20.0}


def _small(rng: _Rng, i: int) -> _Fields:
    return _cell(rng, 4, 4) | {"slots": 5, "demand_bits": rng.uniform(200, 1200, 4)}


def _no_demand(rng: _Rng, i: int) -> _Fields:
    fields = _cell(rng)
    fields["demand_bits"] *= (rng.random(8) < 0.5) & (i > 1)
    return fields


def _overload(rng: _Rng, i: int) -> _Fields:
    if i % 2:  # more devices than blocks
        return _cell(rng, 100, 6) | {"slots": 10}
    return _cell(rng) | {"demand_bits": rng.uniform(1e5, 1e6, 8)}


def _full_buffer(rng: _Rng, i: int) -> _Fields:
    fields = _cell(rng)
    fields["demand_bits"][:: 1 + i % 2] = FULL_BUFFER_BITS
    return fields


def _dead_subchannels(rng: _Rng, i: int) -> _Fields:
    fields = _cell(rng)
    fields["snr"] *= rng.random((8, 25) if i % 2 else 25) < 0.5
    return fields


def _dead_device(rng: _Rng, i: int) -> _Fields:
    fields = _cell(rng)
    fields["snr"][[0, 7, slice(0, None, 2), slice(None)][i]] = 0
    return fields


def _extreme_gains(rng: _Rng, i: int) -> _Fields:
    fields = _cell(rng)
    fields["snr"] *= 10.0 ** rng.choice([-8, 0, 6], (8, 1))
    return fields


def _ties(rng: _Rng, i: int) -> _Fields:
    return {"snr": np.full((8, 25), 3.0**i), "demand_bits": np.full(8, 900.0 * 4**i)}


def _one_device(rng: _Rng, i: int) -> _Fields:
    return _cell(rng, 1) | {"demand_bits": np.array([(1, 500, 2e4, 1e7)[i]])}


def _asleep(rng: _Rng, i: int, slots: int = 40) -> _Fields:
    """Each device listens in one stretch, which may be empty or the whole frame."""
    start, length = rng.integers(0, slots, (8, 1)), rng.choice([0, 1, 4, 8, slots], (8, 1))
    listening = (np.arange(slots) - start) % slots < length * (i != 1)
    asleep_s = rng.choice([0.005, 0.02, 0.3], 8) * ~listening[:, -1]
    return _cell(rng) | {"slots": slots, "listening": listening, "asleep_s": asleep_s}


def _timers(rng: _Rng, i: int) -> _Fields:
    timers: _Fields = {"inactivity_slots": rng.choice([0, 2, 20], 8)}
    if i % 2:  # everyone's on-duration is about to end, and only its timer keeps it listening
        listening = np.arange(40) < rng.integers(1, 3, (8, 1))
        timers = {"inactivity_slots": rng.integers(1, 9, 8), "listening": listening}
    return _asleep(rng, i) | timers | {"demand_bits": rng.uniform(200, 4e4, 8)}


def _lte(rng: _Rng, i: int) -> _Fields:
    link = Link("lte", "gap" if i % 2 else "bler", harq=i % 4 < 2)
    fields = _asleep(rng, i, 20) | {"inactivity_slots": rng.choice([0, 4], 8)} if i > 3 else {}
    cell = _cell(rng, 8, (6, 25, 100)[i % 3], snr_db=(10, -5)[i == 2])
    return fields | cell | {"slots": 20, "slot_s": 1e-3, "link": link}


def _tiny(rng: _Rng, i: int) -> _Fields:
    devices, slots, subchannels = list(itertools.product((1, 3), (1, 2), (1, 2)))[i]
    demand = rng.uniform(1, 400, devices)
    return _cell(rng, devices, subchannels) | {"slots": slots, "demand_bits": demand}


def _limits(rng: _Rng, i: int) -> _Fields:
    """A 5 MHz station's limits, with more devices than its control channel has room for."""
    cell = _cell(rng, 16, snr_db=(10, 0)[i % 2]) | _SUBFRAMES | {"max_power_w": 20.0}
    cell["demand_bits"] *= (1, 5)[i // 2 % 2]
    return cell | {"limits": Limits(2, 1.6, 12), "grant_elements": rng.choice([1, 2, 4, 8], 16)}


def _two_layers(rng: _Rng, i: int) -> _Fields:
    return _cell(rng, snr_db=20) | _SUBFRAMES | {"layers": 2 - (rng.random(8) < 0.5 * (i % 2))}


def _retransmissions(rng: _Rng, i: int) -> _Fields:
    again = Allocation(np.full((20, 25), -1), np.zeros((20, 25)))
    for s in rng.choice(8, 4, replace=False):  # HARQ looks 8 ms ahead
        again.owner[s, : 2 * rng.integers(1, 14)] = rng.integers(16)
    again.power_w[again.owner >= 0] = 0.8
    return _limits(rng, 2 * i) | {"retransmissions": again}


def _one_subframe(rng: _Rng, i: int) -> _Fields:
    cell = _limits(rng, 0) if i % 2 else _cell(rng) | _SUBFRAMES
    return cell | {"slots": 1, "demand_bits": cell["demand_bits"] // 3}


def _flows(rng: _Rng, i: int) -> _Fields:
    return _cell(rng) | (_SUBFRAMES if i % 2 else {}) | {"with_flows": True}


_CASES: dict[str, tuple[Callable[[_Rng, int], _Fields], int]] = {
    EASY: (_easy, 6),
    MEASURED[0]: (_paper, 20),
    MEASURED[1]: (_small, 10),
    "no demand": (_no_demand, 4),
    "overload": (_overload, 4),
    "full buffer": (_full_buffer, 4),
    "dead subchannels": (_dead_subchannels, 4),
    "dead device": (_dead_device, 4),
    "extreme gains": (_extreme_gains, 4),
    "ties": (_ties, 3),
    "one device": (_one_device, 4),
    "sleeping devices": (_asleep, 6),
    "inactivity timers": (_timers, 6),
    "LTE link": (_lte, 8),
    "tiny frames": (_tiny, 8),
    "station's limits": (_limits, 4),
    "two layers": (_two_layers, 2),
    "retransmissions": (_retransmissions, 2),
    "1 ms frames": (_one_subframe, 4),
    "several flows": (_flows, 4),
}
