"""A plain table of pictures whose columns have names."""

from collections.abc import Mapping

import numpy as np

from ltesim.errors import InputError
from ltesim.readers.text.header import find_header, likeliest_header
from ltesim.readers.text.table import Table
from ltesim.readers.video import advice
from ltesim.readers.video.listing import Listing, picture_types

_OF = "(?:frame|picture|pict|pic|pkt|packet|encoded|coded)?"
ROLES = {
    "size": (f"{_OF}(?:size|length|len)|{_OF}(?=(?:bit|byte)s?$)",),
    "type": (f"(?:{_OF}|slice)type",),
    "time": (
        f"(?:{_OF}pts|display|presentation|besteffort)(?:time|timestamp|timestamptime)",
        f"{_OF}(?:time|timestamp)|t|pts(?=m?s$)|(?=(?:milli)?seconds$)",
    ),
}
_ALL_ROLES = {
    **ROLES,
    "number": (
        "display(?:order|index|number|no)?",
        "(?:frame|picture)(?:no|nr|num|number|index|id)?|pts",
    ),
    "media": ("mediatype|codectype",),
}


def detect(table: Table) -> bool:
    """Whether a header names a size column, and is as wide as the rows below it."""
    header = find_header(table, ROLES, {})
    if header is None or not header.matches(ROLES["size"]):
        return False
    names = sum(map(bool, header.names))
    return (
        any(
            len(row.filled) <= len(header.names) and names <= len(row.cells)
            for row in table.head
            if row.line > header.last_line
        )
        or header.last_line == table.head[-1].line
    )


def read(table: Table, named: Mapping[str, str]) -> Listing:
    header = find_header(table, ROLES, named)
    if header is None:
        header = likeliest_header(table)
    places = header.places(ROLES, named)
    if "size" not in places:
        error = header.lacks("picture sizes", "size")
        doubt = advice.by_header(header)
        raise InputError(f"{error} The file {doubt.text}") if doubt else error
    for role in _ALL_ROLES.keys() - ROLES.keys():
        if matches := header.matches(_ALL_ROLES[role]):
            places[role] = matches[0]
    found = header.columns(_ALL_ROLES, places)
    if header.cut_line:
        raise table.error(header.cut_line, "the row is cut short.")
    if media := found.get("media"):
        media.refuse(np.array([kind != "video" for kind in media.cells]), "but only video is read.")
    listing = Listing(found["size"], time=found.get("time"))
    if "type" in found:
        listing.types = picture_types(found["type"])
    else:
        listing.doubt = advice.by_header(header)
    if shown := found.get("time") or found.get("number"):
        values = shown.complete(whole=listing.time is None)
        if listing.types is not None:
            anchor = (listing.types == "I") | (listing.types == "P")
            latest = np.maximum.accumulate(np.where(anchor, values, -np.inf))
            shown.refuse(
                anchor & (values < latest),
                "before an I or P picture above it. List one clip, in coding or display order.",
            )
        # Numbers that only rise may just count the rows, and then say nothing of the order.
        listing.shown = values if (np.diff(values) < 0).any() else None
    return listing
