import numpy as np
import pytest

from ltesim.traffic.path import NetworkPath
from tests.connections import trace


def chunks(path, slot, bits):
    return [(round(at, 6), part) for at, part in path.carry(slot, bits, 40)]


def test_without_a_trace_all_comes_at_once_after_the_latency():
    assert chunks(NetworkPath(30), 5, 10**6) == [(65, 10**6)]
    assert chunks(NetworkPath(), 5, 1) == [(5, 1)]


def test_a_bottleneck_gives_a_chunk_a_frame_and_flows_queue_in_it():
    path = NetworkPath(5, trace((1, 1000)))  # 500 bits a slot
    first, second = path.carry(0, 40_000, 40), chunks(path, 2, 1000)
    assert second == [(92, 1000)]
    assert [(round(at, 6), part) for at, part in first] == [(40, 15_000), (80, 20_000), (90, 5000)]
    assert chunks(path, 200, 500) == [(211, 500)]


def test_an_outage_has_no_chunks_and_the_trace_loops():
    path = NetworkPath(trace=trace((0.02, 1000), (10, 0)))
    assert chunks(path, 0, 20_000) == [(40, 20_000)]
    assert chunks(path, 0, 30_000) == [(20_080, 20_000), (40_100, 10_000)]


def test_a_trace_can_be_entered_anywhere():
    path = NetworkPath(trace=trace((1, 0), (1, 1000)), start_s=2.5)
    assert chunks(path, 0, 500) == [(1001, 500)]


def test_a_wait_that_outlasts_its_period_goes_on_at_the_next_latency():
    network = trace((0.05, 1000, 100), (1, 1000, 20))
    assert NetworkPath(trace=network).answered(0) == pytest.approx(2 * (50 + 10))
    assert NetworkPath(7, network).answered(0) == 14


@pytest.mark.parametrize("seed", range(10))
def test_chunks_are_in_order_whole_and_never_ahead_of_the_trace(seed):
    rng = np.random.default_rng(seed)
    rates = [*rng.choice([0, 0.02, 80, 5000], 20), 300]
    path = NetworkPath(trace=trace(*[(0.007, rate) for rate in rates]))
    can_pass = np.append(0, np.cumsum(np.tile(np.repeat(rates, 14), 400) / 2))  # by each slot
    sizes = rng.integers(1, 50_000, 10).tolist()
    slots, parts = np.array([chunk for bits in sizes for chunk in path.carry(0, bits, 40)]).T
    assert parts.sum() == sum(sizes)
    assert parts.min() >= 1
    assert np.diff(slots).min() >= 0
    passed = np.interp(slots, np.arange(len(can_pass)), can_pass)
    assert passed - parts.cumsum() == pytest.approx(0.5, abs=0.51)
