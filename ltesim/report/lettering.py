"""Names in scripts that Matplotlib's own font lacks, such as Chinese."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from ltesim.printable import code_of

_NO_LETTERS = re.compile(r"Last ?Resort|cm[a-z]+10|STIX(NonUnicode|Size)|.*Color Emoji")
"""Fonts that draw a box or some other sign in a character's place, or cannot be scaled."""
_MOST_CODES = 4


class LetteredFigure(Figure):
    """Draws each character in an installed font that has it, or else as its code."""

    def draw(self, renderer: Any) -> None:
        with self._lettered():
            super().draw(renderer)

    def get_tightbbox(self, *arguments: Any, **options: Any) -> Any:
        with self._lettered():
            return super().get_tightbbox(*arguments, **options)

    @contextmanager
    def _lettered(self) -> Iterator[None]:
        def matters(record: logging.LogRecord) -> bool:
            return "font weight" not in str(record.msg)  # many such fonts have no bold

        self._find_fonts()
        log = logging.getLogger(font_manager.__name__)
        log.addFilter(matters)
        try:
            with warnings.catch_warnings():
                if _viewer_has_the_fonts(self):
                    warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
                yield
        finally:
            log.removeFilter(matters)

    def _find_fonts(self) -> None:
        for text in self.findobj(lambda artist: type(artist) is Text):
            assert isinstance(text, Text)
            if text.get_text().isascii():
                continue
            own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
            lacking = {c for c in text.get_text() if c != "\n" and not own.get_char_index(ord(c))}
            if lacking:
                others = {_family_with(character) for character in lacking} - {""}
                text.set_fontfamily([*text.get_fontfamily(), *sorted(others)])
                text.__class__ = _Spelled  # an axis sets its labels' text anew as it draws them
                vars(text)["undrawable"] = "".join(c for c in lacking if not _family_with(c))


class _Spelled(Text):
    undrawable = ""

    def get_text(self) -> str:
        text = super().get_text()
        if not self.undrawable or (self.figure and _viewer_has_the_fonts(self.figure)):
            return text
        return re.sub(f"[{re.escape(self.undrawable)}]+", lambda found: _codes(found[0]), text)


def _codes(characters: str) -> str:
    codes, half = [code_of(character) for character in characters], _MOST_CODES // 2
    return "".join(codes if len(codes) <= _MOST_CODES else [*codes[:half], "...", *codes[-half:]])


def _viewer_has_the_fonts(figure: Any) -> bool:
    """Whether the figure is being saved as an SVG that holds its text as text."""
    kind: str = figure.canvas.get_default_filetype()
    return kind == "svg" and rcParams["svg.fonttype"] == "none"


@cache
def _family_with(character: str) -> str:
    """The name of an installed font that has a character; empty if none has."""
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        if font.style == "normal" and font.weight in range(300, 501):
            with suppress(OSError, RuntimeError):  # removed or damaged since it was listed
                has_it = FT2Font(font.fname).get_char_index(ord(character))
                if has_it and not _NO_LETTERS.match(font.name):
                    return font.name
    return ""
