"""Each manifest has levels of 4 and 8 kbit/s, with segments of 2, 2 and 1 s."""

import struct
from contextlib import suppress

import pytest

from ltesim.errors import InputError
from ltesim.readers.movie import movie_files, read_movie
from ltesim.studies.workers.checksums import contents
from tests.resaving import ANY_TEXT, damaged

SIZES = {"low": [1000, 900, 600], "high": [2000, 2100, 900]}


def mpd(shared="", own=lambda name: ""):
    levels = "".join(
        f'<Representation id="{name}" bandwidth="{bps}">{own(name)}</Representation>\n'
        for name, bps in (("high", 8000), ("low", 4000))
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" '
        'mediaPresentationDuration="PT0H0M5.0S"><BaseURL>my%20media/</BaseURL><Period>\n'
        f'<AdaptationSet mimeType="video/mp4">{shared}{levels}</AdaptationSet>\n'
        '<AdaptationSet mimeType="audio/mp4"><Representation id="a" bandwidth="1"/>'
        "</AdaptationSet></Period></MPD>\n"
    )


def ranges(name):
    a, b, c = SIZES[name]
    spans = [(0, a), (a, a + b), (a + b, a + b + c)]
    urls = "".join(f'<SegmentURL mediaRange="{start}-{end - 1}"/>' for start, end in spans)
    return f'<BaseURL>{name}.mp4</BaseURL><SegmentList duration="2">{urls}</SegmentList>'


MANIFESTS = {
    "numbers": mpd(
        '<SegmentTemplate media="$RepresentationID$-$Number%02d$.m4s" startNumber="0" '
        'timescale="10" duration="20"/>'
    ),
    "times": mpd(
        '<SegmentTemplate media="$RepresentationID$-t$Time$.m4s" timescale="10"><SegmentTimeline>'
        '<S t="0" d="20" r="1"/><S d="10"/></SegmentTimeline></SegmentTemplate>'
    ),
    "ranges": mpd(own=ranges),
    "index": mpd(own=lambda name: f'<BaseURL>{name}.mp4</BaseURL><SegmentBase indexRange="0-67"/>'),
    "hls": (
        '#EXTM3U\n#EXT-X-STREAM-INF:CODECS="avc1.4d401f,mp4a.40.2",BANDWIDTH=8000\nhigh.m3u8\n'
        '#EXT-X-STREAM-INF:BANDWIDTH=5000,AVERAGE-BANDWIDTH=4000,CODECS="avc1.42"\nlow.m3u8\n'
        '#EXT-X-STREAM-INF:BANDWIDTH=100,CODECS="mp4a.40.2"\nsound.m3u8\n'
    ),
}


@pytest.fixture
def folder(tmp_path):
    (media := tmp_path / "my media").mkdir()
    for name, sizes in SIZES.items():
        index = struct.pack(">I4sB3xIIIIHH", 68, b"sidx", 0, 1, 10, 0, 0, 0, 3)
        for k, size in enumerate(sizes):
            (media / f"{name}-{k:02}.m4s").write_bytes(bytes(size))
            (media / f"{name}-t{20 * k}.m4s").write_bytes(bytes(size))
            index += struct.pack(">III", size, [20, 20, 10][k], 0)
        (media / f"{name}.mp4").write_bytes(index + bytes(sum(sizes)))
    low = "".join(f"#EXTINF:{s}.0,\nmy media/low-0{k}.m4s\n" for k, s in enumerate([2, 2, 1]))
    high = "".join(
        f"#EXTINF:{s},\n#EXT-X-BYTERANGE:{span}\nmy%20media/high.mp4?v=1\n"
        for s, span in [(2, "2000@68"), (2, "2100"), (1, "900")]
    )
    for name, text in (("low", low), ("high", high)):
        (tmp_path / f"{name}.m3u8").write_text(f"#EXTM3U\n{text}#EXT-X-ENDLIST\n")
    return tmp_path


def write(folder, content, kind):
    path = folder / ("main.m3u8" if kind == "hls" else "main.mpd")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("kind", MANIFESTS)
def test_a_folder_gives_its_segments_sizes_however_its_manifest_was_saved(folder, kind):
    for resave in ANY_TEXT.values():
        write(folder, resave(MANIFESTS[kind]), kind)
        movie = read_movie(folder)
        assert (movie.bits.T / 8).tolist() == list(SIZES.values())
        assert (movie.bitrates_kbps.tolist(), movie.durations_s.tolist()) == ([4, 8], [2, 2, 1])
        assert movie.notes == (() if kind == "hls" else ("The separate audio is left out.",))


def test_every_file_that_is_read_is_listed_once(folder):
    write(folder, MANIFESTS["hls"], "hls")
    names = "main.m3u8 high.m3u8 high.mp4 low.m3u8 low-00.m4s low-01.m4s low-02.m4s"
    assert [path.name for path in movie_files(folder)] == names.split()


def test_a_media_playlist_alone_is_one_level_at_its_mean_rate(folder):
    assert read_movie(folder / "low.m3u8").bitrates_kbps.tolist() == [4]
    with pytest.raises(InputError, match="several manifests"):
        read_movie(folder)


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("numbers", "my%20media/", "https://example.invalid/", "nothing is fetched"),
        ("hls", "low.m3u8", "http://example.invalid/low.m3u8", "nothing is fetched"),
        ("numbers", "5.0S", "7.0S", r"high-03\.m4s', which is not there"),
        ("numbers", "5.0S", "99999999S", "over 200,000"),
        ("numbers", "$Number%02d$", "00", "without"),
        ("numbers", "</Period>", "</Period><Period/>", "several periods"),
        ("numbers", "</Period>", "", "line 6: this is not valid XML"),
        ("ranges", "4999", "9999", "cut short"),
        ("index", "0-67", "0-40", "no whole segment index"),
        ("hls", "BANDWIDTH=8000", "", "line 3: 'high.m3u8' needs"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(folder, kind, old, new, message):
    with pytest.raises(InputError, match=message):
        read_movie(write(folder, MANIFESTS[kind].replace(old, new), kind))


@pytest.mark.parametrize("kind", MANIFESTS)
def test_a_damaged_manifest_is_refused_or_gives_a_usable_movie(folder, kind):
    for data in damaged(MANIFESTS[kind].encode(), 100):
        with suppress(InputError):
            assert read_movie(write(folder, data, kind)).bits.min() > 0


def test_a_sweep_sees_a_change_to_a_segment_of_a_manifest_that_it_names(folder):
    write(folder, MANIFESTS["hls"], "hls")
    before = contents(folder / "main.m3u8")
    (folder / "my media/low-01.m4s").write_bytes(b"other")
    after = contents(folder / "main.m3u8")
    assert [name for name in before if before[name] != after[name]] == ["my media/low-01.m4s"]
