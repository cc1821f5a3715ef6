import json
from contextlib import suppress

import pytest

from ltesim.errors import InputError
from ltesim.readers.throughput import read_throughput
from tests.resaving import ANY_TEXT, CSV, damaged, save

SABRE = json.dumps(
    [
        {"duration_ms": 1500, "bandwidth_kbps": 2500.5, "latency_ms": 20},
        {"duration_ms": 500, "bandwidth_kbps": 0, "latency_ms": 75},
    ],
    indent=1,
)
PERIODS = "duration_ms,bandwidth_kbps,latency_ms\n1500,2500.5,20\n500,0,75\n"
TIMES = "time_s,mbps\n10.0,2.5\n11.5,0.25\n12.0,4.0\n"
PENSIEVE = "10.0\t2.5\n11.5\t0.25\n12.0\t4.0\n"
MAHIMAHI = "0\n1\n1\n4\n5\n"
EXPECTED = {
    SABRE: [1.5, 0.5, 2500.5, 0, 20, 75],
    PERIODS: [1.5, 0.5, 2500.5, 0, 20, 75],
    TIMES: [1.5, 0.5, 0.5, 2500, 250, 4000],
    PENSIEVE: [1.5, 0.5, 250, 4000],
    MAHIMAHI: [0.001, 0.002, 0.001, 0.001, 24_000, 0, 12_000, 24_000],
}


def numbers(path, **options):
    trace = read_throughput(path, **options)
    latencies = [] if trace.latencies_ms is None else trace.latencies_ms
    return pytest.approx([*trace.durations_s, *trace.rates_kbps, *latencies])


@pytest.mark.parametrize("text", EXPECTED, ids=range(len(EXPECTED)))
def test_each_format_is_read_however_it_was_saved(tmp_path, text):
    for name, resave in (CSV if text in (PERIODS, TIMES) else ANY_TEXT).items():
        assert numbers(save(tmp_path, resave(text))) == EXPECTED[text], name


def test_a_table_can_be_read_by_pensieves_rule_or_by_named_columns(tmp_path):
    assert numbers(save(tmp_path, TIMES), format="pensieve") == EXPECTED[PENSIEVE]
    path = save(tmp_path, "when,got\n0,5\n250,7\n")
    options = {"columns": {"time": "when", "rate": "got"}, "time_unit": "ms", "rate_unit": "mbps"}
    assert numbers(path, **options) == [0.25, 0.25, 5000, 7000]


@pytest.mark.parametrize(
    "name", ["Throughput (Mbit/s)", "rate [Mbps]", "Mbit/s", "DL_bitrate_mbps"]
)
def test_a_rates_unit_is_in_its_name(tmp_path, name):
    assert numbers(save(tmp_path, f"duration_s,{name}\n2,3\n")) == [2, 3000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,rate\n0,1\n1,2\n", "line 1: rate should name a unit"),
        ("time_s,MBps\n0,1\n1,2\n", "MBps should name a unit of bits"),
        ("time_s,kbps\n0,1\n2,2\n1,2\n", "line 4: time_s is '1', which is before"),
        ("time_s,kbps\n0,1\n1,-2\n", "line 3: kbps is '-2'"),
        ("time_s,kbps\n0,0\n1,0\n", "lets no bit through"),
        ("time_s,kbps\n0,5\n", "one row does not say"),
        ("foo,bar\n0,5\n1,5\n", "line 1: .* needs a header"),
        ("1,2,3\n4,5,6\n", "needs a header"),
        ("duration_ms;kbps\n1.000;31.869\n", "line 2: .* decimals or thousands"),
        ("n/a 1\n1 2\n2 2\n", "line 1: time is 'n/a'"),
        ("// bus\n" + SABRE, "line 1: this is not valid JSON"),
        ("5\n3\n", "line 2: .* never fall"),
        ("0\n0\n", "lasts under 1 ms"),
        ('[{"duration_ms": 1, "latency_ms": 0}]', "period 0 has no bandwidth_kbps"),
        (SABRE[:-9], "not valid JSON"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_throughput(save(tmp_path, text))


@pytest.mark.parametrize("text", EXPECTED, ids=range(len(EXPECTED)))
def test_a_damaged_file_is_refused_or_gives_a_usable_trace(tmp_path, text):
    for data in damaged(text.encode(), 100):
        with suppress(InputError):
            assert 0 < read_throughput(save(tmp_path, data)).time_of(1000) < float("inf")
