import json
from contextlib import suppress

import pytest

from ltesim.errors import InputError
from ltesim.readers.movie import movie_files, read_movie
from tests.resaving import ANY_TEXT, CSV, damaged, save

BITS = [[600_000, 2_400_000], [560_000, 2_480_000]]
TABLE = (
    "duration_s,bytes_1200_kbps,bits_300_kbps,vmaf_300_kbps,vmaf_1200_kbps\n"
    "2.0,300000,600000,30.5,80.25\n1.5,310000,560000,31.5,81.25\n"
)
SABRE = json.dumps(
    {"segment_duration_ms": 2000, "bitrates_kbps": [300, 1200], "segment_sizes_bits": BITS},
    indent=1,
)


@pytest.mark.parametrize("way", CSV)
def test_a_table_is_read_however_it_was_saved(tmp_path, way):
    movie = read_movie(save(tmp_path, CSV[way](TABLE)))
    assert (movie.bitrates_kbps.tolist(), movie.bits.tolist()) == ([300, 1200], BITS)
    assert movie.durations_s.tolist() == [2, 1.5]
    assert movie.quality.tolist() == [[30.5, 80.25], [31.5, 81.25]]


@pytest.mark.parametrize("way", ANY_TEXT)
def test_sabres_json_is_read_however_it_was_saved(tmp_path, way):
    movie = read_movie(path := save(tmp_path, ANY_TEXT[way](SABRE)))
    assert (movie.bits.tolist(), movie.durations_s.tolist(), movie.quality) == (BITS, [2, 2], None)
    assert movie_files(path) == [path]
    assert movie.notes == ()


@pytest.mark.parametrize(
    "name", ["1.2 Mbit/s (bits)", "Size in bits at 1200 kbps", "bits_1.2_mbps"]
)
def test_a_level_may_be_named_in_other_ways(tmp_path, name):
    movie = read_movie(save(tmp_path, f"segment,{name}\n0,2400000\n"), segment_s=2)
    assert (movie.bitrates_kbps.tolist(), movie.bits.tolist()) == ([1200], [[2_400_000]])


def test_sizes_that_do_not_fit_their_nominal_rate_get_a_note(tmp_path):
    (note,) = read_movie(save(tmp_path, "bits_800_kbps\n200000\n"), segment_s=2).notes
    assert "800 kbit/s averages 100" in note


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bits_300_kbps\n900000\n", "set segment_s. The sizes suggest about 3"),
        ("duration_s,300_kbps\n1,9\n", "'300_kbps' should say what it holds"),
        ("duration_s,bits_3_kbps,bits_900\n1,9,9\n", "'bits_900' should say what it holds"),
        ("duration_s,bits_3_kbps,bytes_3_kbps\n1,8,1\n", "for the same level"),
        ("duration,bits_3_kbps\n1,9\n", "duration needs a unit"),
        (TABLE.replace("vmaf_300", "vmaf_400"), "300 kbit/s needs both a size and a vmaf"),
        (TABLE.replace("560000", ""), "line 3: bits_300_kbps is ''"),
        (SABRE.replace("560000,", ""), r"segment_sizes_bits\[1\] has 1 sizes for 2"),
        (SABRE.replace("560000", "0"), "300 kbit/s has 0 bits in segment 1"),
        (SABRE.replace("1200", "300"), "is there twice"),
        ("a,b\n1,2\n", "no column is named after a level"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_movie(save(tmp_path, text))


@pytest.mark.parametrize("text", [TABLE, SABRE], ids=["table", "sabre"])
def test_a_damaged_file_is_refused_or_gives_a_usable_movie(tmp_path, text):
    for data in damaged(text.encode(), 150):
        with suppress(InputError):
            movie = read_movie(save(tmp_path, data))
            assert movie.bits.min() > 0
            assert movie.durations_s.min() > 0
