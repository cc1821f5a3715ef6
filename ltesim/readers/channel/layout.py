"""Which kind of channel file a table is, and which of its columns describe the downlink."""

import re
from collections import Counter
from collections.abc import Mapping

from ltesim.readers.text.header import Header, find_header, likeliest_header
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import Column, is_missing, key, quoted, words

FORMATS = ("g-nettrack", "ns3", "omnet", "table")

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
    "carrier": ("componentcarrierid|cc|ccid",),
    "cell": ("(?:serving)?cell(?:id)?|(?:enb|gnb|enodeb|gnodeb|bs)(?:id)?|eci", "(?:mac)?pci"),
    "attached": ("(?:is)?(?:attached|connected|registered)",),
    "rsrp": ("(?:dl)?rsrp(?:dbm)?",),
    "direction": ("(?:link)?(?:direction|dir)|dlul|uldl",),
    "date": ("date",),
}
_NR_SNR = ("(?:nr|5g)(?:ss)?si?nr|sssi?nr", "(?:nr|5g)?csisi?nr")
"""Android's names, used if there is no measure of LTE."""
UPLINK_WORDS = re.compile("ul|uplink|up|u|pusch|pucch")
_TWO_CODES = ({"0", "1"}, {"1", "2"}, {"rx", "tx"})
_DIRECTIONS = re.compile("dl|ul|downlink|uplink|pdsch|pusch|pucch")
_UPLINK = re.compile("^ul(?!tra)|uplink|pusch|pucch|ul(?:si?nr|cqi)|(?:si?nr|cqi)ul")


def read_columns(
    table: Table, format: str | None, named: Mapping[str, str], notes: list[str]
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
    if not {"snr", "cqi"} & places.keys() and header.matches(_NR_SNR):
        places |= header.places({"snr": _NR_SNR}, {})
        notes.append("The SNR was measured on 5G NR, and is used as if it were LTE's.")
    _check(header, places)
    extras = ["network"] if format == "g-nettrack" else ["carrier", "attached", "direction"]
    for role in (*extras, "cell", "rsrp", "date"):
        if (matches := header.matches(_ALL_ROLES[role])) and matches[0] not in places.values():
            places[role] = matches[0]
    if format == "g-nettrack" and "network" not in places:
        raise header.error("a G-NetTrack log needs a NetworkMode or NetworkTech column.")
    if format != "g-nettrack" and (place := _direction_place(header, places)) is not None:
        places["direction"] = place
    found = header.columns(_ALL_ROLES, places)
    if (direction := found.get("direction")) and {*map(key, direction.cells)} in _TWO_CODES:
        notes.append(
            f"{direction.name} has two codes, and rows of both are used. "
            "If one is the uplink, write them as DL and UL."
        )
    if {"cc", "earfcn", "dlsnr", "dlmcs"} <= keys:  # srsUE's metrics
        found["time"].unit = found["time"].unit or "ms"
    if date := found.pop("date", None):
        found["time"].cells = [
            f"{day} {time}" if re.match(r"\d\d?:", time) and not is_missing(day) else time
            for day, time in zip(date.cells, found["time"].cells, strict=True)
        ]
    if "snr" in found and "cqi" in found and all(map(is_missing, found["snr"].cells)):
        del found["snr"]
    return format, found, header.cut_line


def _direction_place(header: Header, places: Mapping[str, int]) -> int | None:
    """The column that says DL or UL on most rows, whatever its name."""
    rows = [row for row in header.table.head if row.line > header.last_line][:20]
    cells = [row.filled if header.padded else row.cells for row in rows if not row.is_comment]
    counts = Counter(
        place for row in cells for place, cell in enumerate(row) if _DIRECTIONS.fullmatch(key(cell))
    )
    free = [place for place in counts if place not in places.values() and place < len(header.names)]
    return next((place for place in free if 2 * counts[place] > len(cells)), None)


def _check(header: Header, places: Mapping[str, int]) -> None:
    measured = [header.names[places[role]] for role in ("snr", "cqi") if role in places]
    candidates = measured or [name for name in header.names if re.search("si?nr|cqi", key(name))]
    uplink = [name for name in candidates if is_uplink(name)]
    if uplink and (measured or uplink == candidates):
        raise header.error(
            f"{quoted(uplink[0])} measures the uplink. A downlink SNR or CQI column is needed."
        )
    if not measured:
        raise header.lacks("a downlink SNR or CQI", "snr")
    if "time" not in places:
        raise header.lacks("the time", "time")


def is_uplink(name: str) -> bool:
    return bool({"ul", "up", "srs"} & set(words(name)) or _UPLINK.search(key(name)))
