"""OMNeT++ vectors, as `opp_scavetool export -F CSV-R` writes Simu5G's and SimuLTE's results.

A row is a whole vector: its times are in one cell and its values in another, so it is far longer
than a table's row may be.
"""

import re
from collections.abc import Iterator, Mapping

from ltesim.errors import InputError, suggest
from ltesim.readers.channel.layout import is_uplink
from ltesim.readers.text.table import Table
from ltesim.readers.text.values import Column, key, quoted

_NEEDED = ("module", "name", "vectime", "vecvalue")
_HEADER = re.compile(r"(?im)^(?=.{0,999}vec[ _]?time)(?=.{0,999}vec[ _]?value).*")
_LIKELIEST = {
    "snr": ("measuredsinrdl", "rcvdsinrdl", ".*si?nr(?:dl|db)?"),
    "cqi": (".*cqi(?:dl)?",),
}

_Vector = tuple[int, dict[str, str]]


def detect(table: Table) -> bool:
    return bool(_HEADER.search(table.text[:5000]))


def read(table: Table, named: Mapping[str, str]) -> dict[str, Column]:
    """The samples of one kind of vector as columns, with a device for each module."""
    if others := sorted(named.keys() - _LIKELIEST.keys()):
        raise InputError(f"{table.path} holds vectors, so its {others[0]} cannot be chosen.")
    vectors = list(_vectors(table))
    role, name = _choose(table, [cells["name"] for _, cells in vectors], named)
    vectors = [(line, cells) for line, cells in vectors if cells["name"] == name]
    hosts = {cells["module"]: _host(cells["module"]) for _, cells in vectors}
    if len(set(hosts.values())) < len(hosts):
        hosts = {module: module for module in hosts}
    times, values, devices, lines = list[str](), list[str](), list[str](), list[int]()
    for line, cells in vectors:
        if cells.get("run") != vectors[0][1].get("run"):
            raise table.error(line, "a second run starts here. Export one run to a file.")
        when, what = cells["vectime"].split(), cells["vecvalue"].split()
        if len(when) != len(what):
            raise table.error(line, f"the vector has {len(when)} times but {len(what)} values.")
        times += when
        values += what
        devices += [hosts[cells["module"]]] * len(when)
        lines += [line] * len(when)
    return {
        "time": Column(table.path, "vectime", times, lines, "s"),
        role: Column(table.path, name if name.isprintable() else quoted(name), values, lines),
        "device": Column(table.path, "module", devices, lines),
    }


def _vectors(table: Table) -> Iterator[_Vector]:
    if not (header := _HEADER.search(table.text[:5000])):
        raise InputError(f"{table.path} has no vectime and vecvalue columns, as OMNeT++'s have.")
    top = table.text.count("\n", 0, header.start()) + 1
    mark = re.escape(max(",;\t|", key=header[0].count))
    split = re.compile(rf'(?:^|{mark}) *("(?:[^"]++|"")*+"|[^{mark}]*+) *').findall
    names = [key(cell) for cell in split(header[0])]
    if missing := [name for name in _NEEDED if name not in names]:
        raise table.error(top, f"OMNeT++'s vectors need a column named {missing[0]}.")
    for line, text in enumerate(table.lines[top:], top + 1):
        cells = dict(zip(names, (cell.strip('" ') for cell in split(text)), strict=False))
        if key(cells.get("type", "vector")) == "vector" and cells.get("name") and text != header[0]:
            if not cells.keys() >= set(_NEEDED):
                raise table.error(line, "the row is cut short.")
            if cells["vectime"] or cells["vecvalue"]:
                yield line, cells


def _choose(table: Table, names: list[str], named: Mapping[str, str]) -> tuple[str, str]:
    """The role and the name of the vectors to read."""
    plain = {name.partition(":")[0]: name for name in names}
    for role in sorted(named, reverse=True)[:1]:
        wanted = named[role].partition(":")[0]
        if wanted not in plain:
            hint = suggest(wanted, plain)
            raise InputError(f"{table.path} has no vector named {quoted(wanted)}. {hint}")
        if is_uplink(wanted):
            raise InputError(f"{table.path}: {quoted(wanted)} measures the uplink.")
        return role, plain[wanted]
    for role, patterns in _LIKELIEST.items():
        for pattern in patterns:
            for name, whole in plain.items():
                if re.fullmatch(pattern, key(name)) and not is_uplink(name):
                    return role, whole
    raise InputError(
        f"{table.path} has no vector of a downlink SNR or CQI, among "
        f"{', '.join(map(quoted, list(plain)[:12])) or 'none'}. "
        "If one is, name it with the columns option, as snr=NAME."
    )


def _host(module: str) -> str:
    """ue[0], of Net.ue[0].cellularNic.channelModel[0]."""
    return module.split(".")[:2][-1]
