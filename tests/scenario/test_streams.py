import pytest
from pydantic import ValidationError

from ltesim.scenario.streams import FtpTraffic, PathTable, StreamTraffic, XrTraffic
from ltesim.traffic.stream.marks import Marks


def test_keys_replace_a_presets_marks():
    assert StreamTraffic().marks == Marks(25)
    assert StreamTraffic(player="exoplayer", refill_s=15).marks == Marks(50, 15, 1, 2)
    assert StreamTraffic(player="hls.js", buffer_s=40).marks == Marks(40)


def test_a_rule_is_a_name_or_a_table_with_options():
    assert StreamTraffic(abr="bola").abr.kind == "bola"
    assert StreamTraffic(abr={"kind": "fixed", "level": 2}).abr.model_extra == {"level": 2}


def test_a_megabyte_is_a_million_bytes():
    assert FtpTraffic(arrivals_per_s=1).file_bits == 4_000_000


@pytest.mark.parametrize(
    ("table", "settings", "key", "message"),
    [
        (StreamTraffic, {"player": "dashjs"}, "player", "Did you mean dash.js?"),
        (StreamTraffic, {"refill_s": 30}, "refill_s", "above buffer_s, which is 25"),
        (StreamTraffic, {"ladder_kbps": [2, 1]}, "ladder_kbps", "should rise"),
        (StreamTraffic, {"source": "a.json", "variation": 0}, "variation", "only to a synthetic"),
        (StreamTraffic, {"loop": False}, "loop", "watch_s"),
        (FtpTraffic, {"model": 2}, "reading_s", "is needed for FTP model 2"),
        (FtpTraffic, {"reading_s": 5}, "reading_s", "does not apply to model 3"),
        (PathTable, {"start_s": 1}, "start_s", "only with a trace"),
        (XrTraffic, {}, "deadline_ms", "required"),
    ],
)
def test_a_setting_that_cannot_work_is_named(table, settings, key, message):
    with pytest.raises(ValidationError) as caught:
        table.model_validate(settings)
    (error,) = caught.value.errors()
    assert key in (*error["loc"], error.get("ctx", {}).get("key"))
    assert message in error["msg"]
