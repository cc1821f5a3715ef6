import csv
import re

import numpy as np
import pytest

from ltesim.errors import InputError
from ltesim.radio.lte import BLER_SNR_DB
from ltesim.readers.channel import read_channel
from tests.resaving import CSV, SAMPLES, damaged, needs_samples, save

pytestmark = pytest.mark.filterwarnings("error")

DRIVE = """Timestamp,Longitude,NetworkMode,SNR,CQI,UL_bitrate
2024.01.31_23.59.57,-8.46,HSPA+,-,-,0
2024.01.31_23.59.58,-8.46,LTE,4.0,7,6
2024.01.31_23.59.58,-8.46,LTE,9.0,8,6
2024.01.31_23.59.59,-8.46,LTE,-,9,6
2024.02.01_00.00.00,-8.46,5G,20.0,15,6
2024.02.01_00.00.01,-8.46,LTE,2147483647,9,6
2024.02.01_00.00.02,-8.46,LTE,-2.5,-,6
"""
NS3 = """% time\tcellId\tIMSI\tRNTI\trsrp\tsinr\tComponentCarrierId
0.2\t1\t7\t0\t1e-13\t100\t0
0.2\t1\t3\t0\t1e-13\t0.1\t0
0.2\t1\t3\t0\t1e-13\t55\t1
0.201\t1\t7\t2\t1e-13\t1e+03\t0
0.201\t1\t3\t1\t1e-13\t1\t0
"""
TABLE = "time_ms,device,snr_db\n500,Zoë,1.5\n750,b,-2.25\n1500,Zoë,3\n"


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_channel(save(tmp_path, content), **options)


def series(trace):
    return {name: [values.tolist() for values in trace.series(name)] for name in trace.devices}


@pytest.mark.parametrize("way", CSV)
def test_a_drive_test_keeps_its_lte_rows_however_it_is_saved(read, way):
    trace = read(CSV[way](DRIVE))
    assert series(trace) == {"0": [[0, 4], [6.5, -2.5]]}
    assert trace.skipped == {"not LTE": 2, "no SNR": 1, "SNR out of range": 1}
    assert (trace.format, trace.rows, trace.rows_used) == ("g-nettrack", 7, 3)
    assert (trace.mean_snr_db, trace.mean_cqi) == (3.5, 7.5)


@pytest.mark.parametrize("way", CSV)
def test_a_table_gives_each_devices_series_however_it_is_saved(read, way):
    assert series(read(CSV[way](TABLE))) == {"Zoë": [[0, 1], [1.5, 3]], "b": [[0.25], [-2.25]]}


@pytest.mark.parametrize("separator", ["\t", " ", ","])
def test_ns3s_ratios_become_decibels_for_each_imsi(read, separator):
    trace = read(NS3.replace("\t", separator))
    assert series(trace) == {"7": [[0, 0.001], [20, 30]], "3": [[0, 0.001], [-10, 0]]}
    assert (trace.devices, trace.skipped) == (("7", "3"), {"secondary carrier": 1})


@pytest.mark.parametrize(
    "stamps",
    [
        "2024-01-31T23:59:58Z | 2024-02-01T01:00:01+01:00",
        "31/01/2024 23:59:58 | 01/02/2024 00:00:01",
        "1/31/2024 11:59:58 PM | 2/1/2024 12:00:01 AM",
        "01/02/2024 23:59:58 | 02/02/2024 00:00:01",
        "01/02/24 23:59:58 | 01/03/24 00:00:01",
        "31.01.2024 23:59:58,5 | 01.02.2024 00:00:01,5",
        "31 Jan 2024 23:59:58 | 1 Feb 2024 00:00:01",
        "January 31, 2024 23:59:58 | February 1, 2024 00:00:01",
        "23:59:58 | 00:00:01",
        "59:58.5 | 00:01.5",
        "45322.99997685 | 45323.00001157",
        "1706745598 | 1706745601",
        "1706745598000 | 1706745601000",
        "170674559800000.5 | 170674560100000.5",
        "7 | 10",
        "7000 ms | 10000 ms",
    ],
)
def test_any_spelling_of_two_times_puts_them_three_seconds_apart(read, stamps):
    first, second = stamps.split(" | ")
    assert series(read(f"time;snr\n{first};1\n{second};2\n")) == {"0": [[0, 3], [1, 2]]}


def test_a_date_column_joins_a_column_of_clock_times(read):
    trace = read("Date,Time,SNR\n2024-01-30,10:00:00,1\n2024-01-31,10:00:01,2\n")
    assert trace.series("0")[0].tolist() == [0, 86_401]


def test_a_row_of_units_under_the_header_is_used(read):
    assert series(read("time,sinr\nms,linear\n0,10\n5,100\n")) == {"0": [[0, 0.005], [10, 20]]}


def test_comments_and_totals_are_not_data_but_devices_named_like_them_are(read):
    trace = read("device,t,snr\n-,-,-\n#1,0,5\n# a remark\nmean,0,6\nb,0,7\nTotal,,18\n")
    assert (trace.devices, trace.rows) == (("#1", "mean", "b"), 3)


def test_each_cqi_maps_to_an_snr_that_maps_back_to_it(read):
    trace = read("t,cqi\n" + "".join(f"{cqi},{cqi}\n" for cqi in range(17)))
    snr_db = trace.series("0")[1]
    assert np.searchsorted(BLER_SNR_DB, snr_db).tolist() == list(range(16))
    assert snr_db[1] == pytest.approx((-4.42 - 3.00) / 2)
    assert trace.skipped == {"CQI out of range": 1}


def test_columns_and_units_can_be_named(read):
    trace = read(
        "Zeit,Gerät,Güte\n0,a,10\n100,a,1000\n",
        columns={"time": "zeit", "device": "Gerät", "snr": "Güte"},
        time_unit="ms",
        snr_unit="linear",
    )
    assert series(trace) == {"a": [[0, 0.1], [10, 30]]}


def test_naming_the_cqi_column_prefers_it_to_the_snr(read):
    assert read(DRIVE, columns={"cqi": "CQI"}).skipped == {"not LTE": 2, "no CQI": 1}


def test_a_downlink_cqi_is_preferred_to_an_uplink_sinr(read):
    trace = read("phy_ul_pusch_sinr;mac_dl_cqi;time_s\n32.1;1;0\n")
    assert trace.columns == {"time": "time_s", "cqi": "mac_dl_cqi"}


@pytest.mark.parametrize("name", ["ul_snr", "SINR (UL)", "ulSinr", "pusch_sinr", "Uplink SNR"])
def test_an_uplink_column_is_refused_even_when_named(read, name):
    for columns in (None, {"snr": name}):
        with pytest.raises(InputError, match="measures the uplink"):
            read(f"time,{name}\n0,5\n", columns=columns)


def test_rows_out_of_order_are_sorted_with_a_note(read):
    trace = read("time_s,snr\n2,7\n0,5\n1,6\n")
    assert series(trace) == {"0": [[0, 1, 2], [5, 6, 7]]}
    assert "backwards at line 3" in trace.notes[0]


def test_a_log_that_stops_in_the_middle_of_a_row_loses_only_that_row(read):
    trace = read("time_s,snr,rsrp\n0,15,-90\n1,16,-90\n2,1")
    assert series(trace) == {"0": [[0, 1], [15, 16]]}
    assert (trace.rows, trace.first_skipped_line) == (3, {"cut short": 4})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("% time\tcellId\tIMSI\tRNTI\tsinrLinear\n0\t1\t1\t1\t9\n", "UlSinrStats"),
        ("time,rsrp\n0,-90\n", "no column holds a downlink SNR or CQI"),
        ("snr\n5\n", "no column holds the time"),
        ("time,snr,sinr\n0,1,2\n", "both 'snr' and 'sinr'"),
        ("time,snr\n0,5\n\n1,five\n", "line 4: snr is 'five'"),
        ("time,snr\n0,5\n1,5,5\n", "line 3: the row has 3 cells"),
        ("time,cqi,snr\n0,7,5\n1,5\n2,7,5\n", "line 3: the row has 2 cells"),
        ("time,snr\n0,5\n1000,6\n", "seconds or milliseconds"),
        ("time,sinr\n0,5\n1,3000\n", "line 3: .*Set snr_unit"),
        ("time,snr\n01/02/2024 10:00,5\n05/02/2024 10:00,5\n", "day or the month"),
        ("time,snr\n2024-02-28 10:00,5\n2024-02-30 10:00,5\n", "line 3: .*impossible"),
        ("time,snr\n10:00,5\n10:01,5\n", "hours or minutes"),
        (DRIVE.replace("LTE", "UMTS"), r"no usable rows.*not LTE \(7\)"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_bad_or_ambiguous_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("text", [DRIVE, NS3, TABLE], ids=["g-nettrack", "ns3", "table"])
def test_a_damaged_file_is_refused_or_gives_usable_series(read, text):
    for data in damaged(text.encode(), 400):
        try:
            trace = read(data)
        except InputError:
            continue
        for time_s, snr_db in map(trace.series, trace.devices):
            assert np.isfinite([time_s, snr_db]).all()
            assert (np.diff(time_s) > 0).all()


@needs_samples
def test_real_files_give_their_expected_rows_and_means():
    rows = list(csv.DictReader((SAMPLES / "channel" / "expected.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        path = SAMPLES / "channel" / row["file"]
        trace = read_channel(path)
        if lte := re.search(r"LTE rows only: SNR (\S+) \(n=(\d+)\) CQI (\S+)", row["notes"]):
            found = (trace.mean_snr_db, trace.rows_used, trace.mean_cqi)
            assert found == pytest.approx([float(figure) for figure in lte.groups()], abs=1e-3)
            trace = read_channel(path, format="table")  # every network's rows
        assert trace.rows == int(row["rows"])
        assert trace.rows_used == (int(row["snr_valid"]) or int(row["cqi_valid"]))
        for found, name in ((trace.mean_snr_db, "snr_mean_db"), (trace.mean_cqi, "cqi_mean")):
            if row[name]:
                assert found == pytest.approx(float(row[name]), abs=1e-3)
