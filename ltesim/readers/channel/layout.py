"""Which kind of channel file a table is, and which of its columns describe the downlink."""

import re
from collections.abc import Mapping

from ltesim.readers.text.header import Header, find_header, likeliest_header
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import Column, is_missing, key, quoted, words

FORMATS = ("g-nettrack", "ns3", "table")

_OF = "(?:mac|phy|lte|ue|dl|downlink|pdsch|rs|wideband|wb|mean|avg|average){0,4}"
_TAIL = "(?:dl|downlink)?"
ROLES = {
    "time": (
        "time|timestamp|datetime|t",
        "(?:sim|simulation|elapsed|unix|epoch|utc|local)(?:time|timestamp)?|timeutc|ts"
        "|(?=(?:milli)?seconds$)",
        "date",
    ),
    "snr": (f"{_OF}si?nr{_TAIL}",),
    "cqi": (f"{_OF}cqi{_TAIL}",),
    "device": (
        "device(?:id|name)?",
        "(?:ue|user|phone|terminal)(?:id|name)?",
        "imsi",
        "(?:mac|c)?rnti",
    ),
}
_ALL_ROLES = {
    **ROLES,
    "network": ("networkmode", "networktech"),
    "carrier": ("componentcarrierid",),
    "date": ("date",),
}
_UPLINK = re.compile("^ul(?!tra)|uplink|pusch|pucch|ul(?:si?nr|cqi)|(?:si?nr|cqi)ul")


def read_columns(
    table: Table, format: str | None, named: Mapping[str, str]
) -> tuple[str, dict[str, Column], int | None]:
    """The format, the columns by role, and the last line if it was cut short."""
    header = find_header(table, ROLES, named) or likeliest_header(table)
    keys = {key(name) for name in header.names}
    if {"cellid", "imsi", "rnti", "sinrlinear"} <= keys and "rsrp" not in keys:
        raise header.error("this is ns-3's UlSinrStats, of the uplink. Use DlRsrpSinrStats.")
    if format is None:
        ns3 = {"cellid", "imsi", "rnti", "rsrp", "sinr"} <= keys
        format = (
            "ns3" if ns3 else "g-nettrack" if header.matches(_ALL_ROLES["network"]) else "table"
        )
    only_cqi = "cqi" in named and "snr" not in named
    roles = {role: names for role, names in ROLES.items() if not (only_cqi and role == "snr")}
    places = header.places(roles, named)
    _check(header, places)
    extras = {"g-nettrack": ["network"], "ns3": ["carrier"], "table": []}[format]
    for role in (*extras, "date"):
        if (matches := header.matches(_ALL_ROLES[role])) and matches[0] not in places.values():
            places[role] = matches[0]
    if format == "g-nettrack" and "network" not in places:
        raise header.error("a G-NetTrack log needs a NetworkMode or NetworkTech column.")
    found = header.columns(_ALL_ROLES, places)
    if date := found.pop("date", None):
        found["time"].cells = [
            f"{day} {time}" if re.match(r"\d\d?:", time) and not is_missing(day) else time
            for day, time in zip(date.cells, found["time"].cells, strict=True)
        ]
    if "snr" in found and "cqi" in found and all(map(is_missing, found["snr"].cells)):
        del found["snr"]
    return format, found, header.cut_line


def _check(header: Header, places: Mapping[str, int]) -> None:
    measured = [header.names[places[role]] for role in ("snr", "cqi") if role in places]
    candidates = measured or [name for name in header.names if re.search("si?nr|cqi", key(name))]
    uplink = [name for name in candidates if _is_uplink(name)]
    if uplink and (measured or uplink == candidates):
        raise header.error(
            f"{quoted(uplink[0])} measures the uplink. A downlink SNR or CQI column is needed."
        )
    if not measured:
        raise header.lacks("a downlink SNR or CQI", "snr")
    if "time" not in places:
        raise header.lacks("the time", "time")


def _is_uplink(name: str) -> bool:
    return bool({"ul", "up", "srs"} & set(words(name)) or _UPLINK.search(key(name)))
