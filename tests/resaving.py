"""Ways in which people and programs save a table again, and ways in which files get damaged."""

import random
import re
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parents[2] / "shared" / "samples"
FAULTS = Path(__file__).parent / "data" / "faults" / "files"
needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="other people's samples are absent")


def _lines(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def _header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def _continental(text):
    return re.sub(r"(?<![\d.])(\d+)\.(\d+)(?![\d.])", r"\1,\2", text.replace(",", ";"))


ANY_TEXT = {
    "as it is": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "no last line end": lambda text: text.rstrip("\n"),
}
CSV = {
    **ANY_TEXT,
    "title in a code page": lambda text: ("Mesure à Genève, 2024\n\n" + text).encode("cp1252"),
    "export details": lambda text: "Exported,2024-01-31\nBy,lab 2\n\n" + text,
    "decimal commas": _continental,
    "declared separator": lambda text: "sep=;\n" + _continental(text),
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs and decimal commas": lambda text: _continental(text).replace(";", "\t"),
    "capitals": _header(str.upper),
    "words": _header(lambda line: line.replace("_", " ").title()),
    "commented header": _header(lambda line: "# " + line),
    "spaces": lambda text: text.replace(",", " , "),
    "quotes": _lines(lambda line: '"' + line.replace(",", '","') + '"'),
    "trailing separator": _lines(lambda line: line + ","),
    "reversed columns": _lines(lambda line: ",".join(reversed(line.split(",")))),
    "bare separators": lambda text: text + ",,,\n,,,\n",
}


def save(folder, content):
    """A file whose name says nothing of its format."""
    path = folder / "input"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def damaged(data, count):
    """Seeded copies that are cut, or have bytes changed, lost, repeated or put in."""
    rng = random.Random(0)
    insertions = [
        b"-",
        b"9" * 400,
        b"1e999",
        b"1e300",
        b"nan",
        b'"',
        b",",
        b"\n",
        b"\t",
        b"[" * 5000,
    ]
    for _ in range(count):
        copy = data
        for _ in range(rng.choice([1, 1, 3])):
            at, span = rng.randrange(len(copy) + 1), rng.randrange(1, 40)
            before, after = copy[:at], copy[at:]
            copy = rng.choice(
                [
                    before,
                    after,
                    before + rng.randbytes(1) + after[1:],
                    before + after[span:],
                    before + after[:span] + after,
                    before + rng.choice(insertions) + after,
                ]
            )
        yield copy
