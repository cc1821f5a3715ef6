"""The one way of reading a user's text file, whichever program saved it."""

import codecs
import locale
import re
import stat
from contextlib import suppress
from pathlib import Path

from ltesim.errors import InputError

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile("[\x00-\x07\x0e-\x1a\x1c-\x1f]")
_OLD_SPREADSHEET = b"\xd0\xcf\x11\xe0".decode("cp1252")
_STRAY = re.compile("[\udc80-\udcff]")
_SNIFF = 4096


def read_text(path: Path, limit_bytes: int) -> str:
    """The text of a file, with no byte-order mark and with LF line ends.

    It may be in UTF-8, UTF-16 or UTF-32. Anything else is taken to be in this computer's code
    page, or else in the Western European one of Windows.
    """
    return read_guessing(path, limit_bytes)[0]


def read_guessing(path: Path, limit_bytes: int) -> tuple[str, str | None]:
    """The same text as read_text gives, and the code page if one had to be guessed."""
    text, code_page = _decode(read_start(path, limit_bytes, count=limit_bytes), path)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    start = text[:_SNIFF]
    if text.startswith(("PK\3\4", _OLD_SPREADSHEET)):
        raise InputError(f"{path} is a spreadsheet or an archive, not text. Save it as CSV.")
    if len(_CONTROL.findall(start)) > max(1, len(start) / 20):
        raise InputError(f"{path} is not text: its content is binary.")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a zero byte, so the file is damaged or not text.")
    return text, code_page


def read_start(path: Path, limit_bytes: int, count: int = _SNIFF) -> bytes:
    """The first bytes of an ordinary file that is no larger than a limit."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path} is a folder, not a file.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path} is a pipe or a device, not an ordinary file.")
    if status.st_size > limit_bytes:
        raise InputError(
            f"{path} has {status.st_size:,} bytes, above the limit of {limit_bytes:,} bytes."
        )
    try:
        with path.open("rb") as file:
            return file.read(min(count, status.st_size))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


def _decode(data: bytes, path: Path) -> tuple[str, str | None]:
    if encoding := _unicode_encoding(data):
        try:
            return data.decode(encoding), None
        except UnicodeDecodeError as error:
            raise InputError(
                f"{path} is not text, or is damaged: it starts as {encoding.upper()}, "
                f"but byte {error.start} is not valid in it."
            ) from None
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8"), None
    mixed = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(mixed))
    if len(mixed) - len(mixed.encode("ascii", "ignore")) >= 4 * strays:  # UTF-8, edited elsewhere
        return _STRAY.sub(_as_western, mixed), "utf-8 and cp1252"
    for code_page in (locale.getencoding(), "cp1252"):
        with suppress(UnicodeDecodeError, LookupError):
            return data.decode(code_page), code_page
    return data.decode("latin-1"), "latin-1"


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _unicode_encoding(data: bytes) -> str | None:
    """What a byte-order mark says. Without one, UTF-16 shows as zeros in every other byte."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SNIFF:2].count(0), data[1:_SNIFF:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(data), _SNIFF) / 20):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
