import os

import pytest

from ltesim.errors import InputError
from ltesim.readers.text.decoding import read_text

TEXT = "# Zürich, 5 €\nseed = 1\n"


def saved(tmp_path, data):
    path = tmp_path / "file.txt"
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, line_end):
    assert read_text(saved(tmp_path, TEXT.replace("\n", line_end).encode(encoding)), 999) == TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_names_in_any_script_survive(tmp_path, encoding):
    text = 'name = "一番目の端末 Москва"\n'
    assert read_text(saved(tmp_path, text.encode(encoding)), 999) == text


def test_one_letter_from_another_editor_does_not_spoil_a_utf8_file(tmp_path):
    assert read_text(saved(tmp_path, "Москва, Z".encode() + b"\xfcrich"), 999) == "Москва, Zürich"


def test_a_legacy_file_is_read_in_this_computers_code_page(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert read_text(saved(tmp_path, "Москва".encode("cp1251")), 999) == "Москва"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"x" * 1000, "above the limit of 999 bytes"),
        (bytes(range(256)), "not text"),
        (b"PK\3\4\x14\0\0\0\x08\0\0\0 sheet1.xml", "spreadsheet"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_unusable_content_is_refused_with_its_cause(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        read_text(saved(tmp_path, data), 999)


def test_only_ordinary_files_are_read(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in {"absent": "no such file", "": "folder", "pipe": "pipe"}.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name, 999)
