from contextlib import suppress

import pytest

from ltesim.errors import InputError
from ltesim.readers.packets import read_packets
from tests.resaving import CSV, damaged, save

TABLE = "time_s,bytes\n5.5,1200\n2.25,40\n30.0,100000\n"
PHONE, SERVER = "10.0.0.2", "8.8.4.4"


def export(*packets):
    rows = [f"{n},{n / 4},{a},{b},TCP,{size},ack" for n, (a, b, size) in enumerate(packets, 1)]
    return "\n".join(["No.,Time,Source,Destination,Protocol,Length,Info", *rows, ""])


UPLOAD = export((PHONE, SERVER, 1514), (SERVER, PHONE, 66), (PHONE, SERVER, 1514))


def packets(path, **options):
    capture = read_packets(path, **options)
    return list(zip(capture.times_s.round(6), capture.bits / 8, strict=True))


@pytest.mark.parametrize("way", CSV)
def test_a_table_and_an_export_are_read_however_they_were_saved(tmp_path, way):
    assert packets(save(tmp_path, CSV[way](TABLE))) == [(2.25, 40), (5.5, 1200), (30, 100_000)]
    assert packets(save(tmp_path, CSV[way](UPLOAD))) == [(0.5, 66)]


def test_between_two_private_addresses_the_device_gets_more_bytes_and_a_note_says_so(tmp_path):
    path = save(tmp_path, export(("10.0.0.1", PHONE, 1514), (PHONE, "10.0.0.1", 66)))
    assert packets(path) == [(0.25, 1514)]
    assert "taken to be 10.0.0.2, which gets 1 of 2" in read_packets(path).notes[0]
    assert packets(path, address="10.0.0.1") == [(0.5, 66)]


def test_a_device_with_two_addresses_gets_the_packets_of_both_and_no_local_chatter(tmp_path):
    text = export(
        (SERVER, PHONE, 100),
        ("2600::1", "2a00::5", 200),
        ("2a00::5", "2600::2", 9000),
        ("fe80::1", "ff02::1", 400),
        ("10.0.0.9", "224.0.0.251", 500),
        ("Router_01:02:03", "Broadcast", 42),
    )
    assert packets(save(tmp_path, text)) == [(0.25, 100), (0.5, 200)]


@pytest.mark.parametrize(
    "text",
    [
        "time_ms,bits,direction\n0,80,down\n100,8,up\n1500,160,DL\n",
        "time_s,bytes\n1700000000.5,10\n1700000002,20\n",
        "Time,Length (bytes)\n2024-01-31 23:59:59.0,10\n2024-02-01 00:00:00.5,20\n",
    ],
)
def test_other_units_clocks_and_directions_are_understood(tmp_path, text):
    assert packets(save(tmp_path, text)) == [(0, 10), (1.5, 20)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time_s,size\n0,1\n", {}, "size could be in bytes or bits"),
        ("time_s,bytes\n0,1\n,2\n", {}, "line 3: time_s is ''"),
        ("time_s,bytes\n0,-1\n", {}, "line 2: bytes is '-1'"),
        ("time_s,bytes,dir\n0,1,1\n", {}, "line 2: dir is '1', but down or up"),
        ("time_ms;bytes\n1.500;20\n", {}, "line 2: .* decimals or thousands"),
        ("Time,Destination,Length\n" + "0.1,a,9\n0.3,a,9\n" * 3, {}, "since the previous packet"),
        (TABLE, {"address": PHONE}, "no column holds destinations"),
        (UPLOAD, {"address": "10.0.0.3"}, "no packet goes to 10.0.0.3. The most .* '8.8.4.4'"),
        (export((SERVER, PHONE, 1), ("1.1.1.1", "10.0.0.3", 1)), {}, "Set address"),
        (b"\xd4\xc3\xb2\xa1\x02\0\x04\0", {}, "raw capture"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read_packets(save(tmp_path, text), **options)


@pytest.mark.parametrize("text", [TABLE, UPLOAD], ids=["table", "export"])
def test_a_damaged_file_is_refused_or_gives_usable_packets(tmp_path, text):
    for data in damaged(text.encode(), 150):
        with suppress(InputError):
            slots = [slot for slot, _ in read_packets(save(tmp_path, data)).play(0)]
            assert slots == sorted(slots)
            assert slots[0] >= 0
