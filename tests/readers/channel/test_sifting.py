"""Rows that are no measurement of a device's downlink, and devices that share a name."""

import pytest

from ltesim.errors import InputError
from ltesim.readers.channel import read_channel
from tests.resaving import CSV, FAULTS, save

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_channel(save(tmp_path, content), **options)


def means(trace):
    return {name: trace.series(name)[1].mean() for name in trace.devices}


@pytest.mark.parametrize("way", CSV)
@pytest.mark.parametrize(
    ("name", "used", "skipped", "snr_db"),
    [
        ("nr_rxpacket_dl_ul.txt", 4, {"uplink": 4}, {"1": 20}),
        ("mmwave_rxpacket_dl_ul.txt", 4, {"uplink": 4}, {"1": 20}),
        ("nr_dldatasinr_two_cells.txt", 8, {}, {"1 in cell 1": 25, "1 in cell 3": 5}),
        ("gnettrack_snr_stuck_at_zero.txt", 40, {}, {"0": 13.53}),
        ("srsue_metrics.csv", 5, {"not attached": 3}, {"0": 18}),
        ("android_nr_sssinr.csv", 5, {}, {"0": 12}),
    ],
)
def test_a_tools_log_gives_its_downlink_however_it_is_saved(read, way, name, used, skipped, snr_db):
    trace = read(CSV[way]((FAULTS / name).read_text().replace("\t\n", "\n").replace("\t", ",")))
    for found in (trace, read_channel(FAULTS / name)):
        assert (found.rows_used, found.skipped) == (used, skipped)
        assert means(found) == pytest.approx(snr_db, abs=0.005)


def test_a_log_of_the_uplink_alone_is_refused():
    with pytest.raises(InputError, match="all 6 rows are uplink"):
        read_channel(FAULTS / "nr_rxpacket_uplink_only.txt")


def test_a_log_of_5g_alone_names_the_way_to_read_it():
    with pytest.raises(InputError, match="--format table"):
        read_channel(FAULTS / "gnettrack_5g_only.csv")
    trace = read_channel(FAULTS / "gnettrack_5g_only.csv", format="table")
    assert (trace.rows_used, trace.mean_snr_db) == (5, 6)


def test_srsues_times_are_milliseconds():
    times = read_channel(FAULTS / "srsue_metrics.csv").series("0")[0]
    assert times.tolist() == [0, 0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    ("column", "down", "up"),
    [("mode", "DL", "UL"), ("x", "Downlink", "Uplink"), ("dir", "down", "up"), ("DL/UL", "D", "U")],
)
def test_a_direction_is_known_by_its_name_or_by_its_values(read, column, down, up):
    trace = read(f"t,{column},snr\n0,{down},20\n1,{up},2\n2,{down},22\n")
    assert (trace.mean_snr_db, trace.skipped) == (21, {"uplink": 1})


def test_a_compass_direction_or_a_link_that_is_up_skips_no_row(read):
    trace = read("t,direction,status,snr\n0,90,up,20\n1,95,up,2\n")
    assert (trace.skipped, len(trace.notes)) == ({}, 1)
    assert not read("t,link,snr\n0,up,20\n1,up,2\n").skipped


def test_a_direction_in_codes_gets_a_note(read):
    assert "two codes" in read("time_s,direction,snr\n0,0,20\n1,1,2\n").notes[0]


def test_only_an_rnti_that_is_in_two_cells_is_renamed(read):
    trace = read("t,pci,rnti,snr\n0,1,70,5\n0,1,71,6\n1,2,70,7\n")
    assert means(trace) == {"70 in cell 1": 5, "71": 6, "70 in cell 2": 7}


def test_a_named_device_is_one_across_a_handover_but_two_if_in_two_cells_at_once(read):
    def devices(cells):
        rows = "".join(f"{t},a,{cell},5\n" for t, cell in enumerate(cells))
        return read("t,ue,cell,snr\n" + rows).devices

    assert devices("11122211") == ("a",)
    assert devices("12121212") == ("a in cell 1", "a in cell 2")


def test_rows_of_zeros_are_from_before_attachment_but_a_true_0_db_is_kept(read):
    trace = read("t,rsrp,snr\n0,0,0\n1,-110,0\n2,-100,6\n")
    assert (trace.mean_snr_db, trace.skipped) == (3, {"not attached": 1})


def test_each_device_keeps_its_first_carrier(read):
    trace = read("t,ue,cc,snr\n0,a,0,5\n0,a,1,25\n0,b,1,7\n")
    assert (means(trace), trace.skipped) == ({"a": 5, "b": 7}, {"secondary carrier": 1})


@pytest.mark.parametrize("none", ["0", "-99", "2147483647"])
def test_a_cqi_stands_in_for_one_devices_placeholder_snr(read, none):
    rows = "".join(f"{t},a,{none},{9 + t}\n{t},b,{t},{9 + t}\n" for t in range(4))
    trace = read("time_s,ue,snr,cqi\n" + rows)
    assert means(trace) == pytest.approx({"a": 13.53, "b": 1.5}, abs=0.005)
    assert "of some devices" in trace.notes[0]


def test_a_named_snr_is_used_even_if_it_is_always_0():
    trace = read_channel(FAULTS / "gnettrack_snr_stuck_at_zero.txt", columns={"snr": "SNR"})
    assert trace.mean_snr_db == 0


def test_a_stuck_snr_that_is_used_gets_a_note(read):
    assert "always 0 dB" in read("time_s,snr\n0,0\n1,0\n2,0\n").notes[0]
    assert "always 30 dB" in read("time_s,snr,cqi\n0,30,3\n1,30,9\n2,30,5\n").notes[0]


def test_lte_is_preferred_to_5g_in_an_android_log(read):
    assert read("t,nr_ssSinr,lte_rssnr\n0,20,5\n").mean_snr_db == 5
