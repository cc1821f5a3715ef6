import pytest

from ltesim.errors import InputError
from ltesim.readers.channel import read_channel
from tests.resaving import CSV, FAULTS, damaged, save

VECTORS = """run,type,module,name,attrname,attrvalue,vectime,vecvalue
R,vector,Net.ue[0].nic,measuredSinrUl:vector,,,0 1,1 1
R,vector,Net.ue[0].nic,averageCqiDl:vector,,,0 1,7 9
R,vector,Net.ue[0].nic,rcvdSinrDl:vector,,,0 1,10 12
R,attr,Net.ue[0].nic,rcvdSinrDl:vector,title,"SINR, in dB",,
R,vector,Net.ue[1].nic,rcvdSinrDl:vector,,,"0.5 1.5","3 4"
"""


@pytest.mark.parametrize("way", CSV)
def test_a_vector_gives_its_samples_however_it_is_saved(tmp_path, way):
    trace = read_channel(save(tmp_path, CSV[way]((FAULTS / "omnet_vectors.csv").read_text())))
    assert [part.tolist() for part in trace.series("ue[0]")] == [[0, 0.1, 0.2], [10, 12, 14]]


def test_the_downlink_sinr_of_each_module_is_read_unless_another_vector_is_named(tmp_path):
    trace = read_channel(save(tmp_path, VECTORS))
    assert (trace.format, trace.devices, trace.mean_snr_db) == ("omnet", ("ue[0]", "ue[1]"), 7.25)
    assert read_channel(save(tmp_path, VECTORS), columns={"cqi": "averageCqiDl"}).mean_cqi == 8


def test_a_vector_may_be_longer_than_a_tables_row(tmp_path):
    times = " ".join(f"{n / 1000:.6f}" for n in range(20_000))
    text = VECTORS.replace("0 1,10 12", f'"{times}",{"9 " * 20_000}')
    assert read_channel(save(tmp_path, text)).rows == 20_002


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        (VECTORS, {"snr": "measuredSinrUl"}, "measures the uplink"),
        (VECTORS, {"snr": "rcvdSinrD"}, "Did you mean rcvdSinrDl"),
        (VECTORS.replace("Dl", "Ul"), None, "no vector of a downlink"),
        (VECTORS.replace("10 12", "10"), None, "line 4: the vector has 2 times but 1"),
        (VECTORS.replace("R,vector,Net.ue[1]", "S,vector,Net.ue[1]"), None, "line 6: a second run"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_is_refused_with_the_cause(tmp_path, text, columns, cause):
    with pytest.raises(InputError, match=cause):
        read_channel(save(tmp_path, text), columns=columns)


def test_damaged_vectors_are_refused_or_usable(tmp_path):
    for data in damaged(VECTORS.encode(), 200):
        try:
            assert read_channel(save(tmp_path, data)).rows_used > 0
        except InputError:
            continue
