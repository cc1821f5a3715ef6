"""The columns of a run's tables. docs/reference/results.md explains them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ltesim.arrays import Records
from ltesim.clock import SLOTS_PER_S

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


def _columns(layout: str) -> dict[str, str]:
    """Columns from `name` for a float, `name:i` an integer, `name:s` text and `name:b` a flag."""
    types = {"": "float64", "i": "int64", "s": "string", "b": "bool"}
    return {word.partition(":")[0]: types[word.partition(":")[2]] for word in layout.split()}


VIEWING = ("mean_bitrate_kbps", "startup_s", "stall_s", "stalls")
EXPERIENCE = (
    *VIEWING,
    *("switches", "qoe", "quality", "wasted_bits", "watched_s"),
    *("files", "unfinished_files", "queued_files", "file_kbps"),
)
"""The columns of a flow that a player or a downloader fills in."""

COLUMNS = {
    "devices": _columns(
        "device:i group:s traffic:s wake:s distance_m snr_db join_s leave_s receive_mw battery_wh "
        "energy_j mean_power_mw battery_hours wake_slots:i offered_bits:i delivered_bits:i "
        "dropped_bits:i queued_bits:i pictures:i late_pictures:i undecodable_pictures:i "
        "lost_pictures:i late_share delay_mean_ms other_mw cell:i coupling_db geometry_db x_m y_m "
        + " ".join(VIEWING)
    ),
    "flows": _columns(
        "flow:i device:i group:s name:s traffic:s live:b priority:i qci:i guaranteed_kbps "
        "offered_bits:i delivered_bits:i dropped_bits:i queued_bits:i pictures:i late_pictures:i "
        "undecodable_pictures:i lost_pictures:i throughput_kbps delay_mean_ms "
        + " ".join(EXPERIENCE)
    ),
    "states": _columns("device:i state:s start_s end_s energy_j bits on_duration_s"),
    "frames": _columns(
        "frame:i start_s demand_bits sent_bits delivered_bits:i dropped_bits:i wake_slots:i "
        "blocks:i transmissions:i block_errors:i transmit_energy_j supply_energy_j"
    ),
    "pictures": _columns(
        "device:i picture:i type:s bits:i arrival_s deadline_s delivered_s delay_ms status:s flow:i"
    ),
    "transfers": _columns("frame:i end_s device:i delivered_bits:i dropped_bits:i flow:i"),
    "log": _columns("frame:i name:s value cell:i"),
    "captures": _columns("frame:i json:s cell:i"),
    "grants": _columns(
        "frame:i slot:i start_s device:i blocks:i power_w bits mcs:i transmission:i failed:b "
        "layers:i cell:i"
    ),
    "channel": _columns("frame:i start_s device:i snr_db distance_m cell:i"),
    "segments": _columns(
        "device:i flow:i segment:i level:i bitrate_kbps quality duration_s bits:i request_s "
        "first_bit_s arrival_s buffer_s play_s wait_s watched_s"
    ),
    "cells": _columns(
        "cell:i site:i x_m y_m azimuth_deg kind:s max_power_w devices:i sent_bits "
        "used_block_share block_error_share transmit_energy_j supply_energy_j"
    ),
    "handovers": _columns(
        "time_s device:i source:i target:i outcome:s interruption_ms ping_pong:b"
    ),
    "routes": _columns("device:i time_s x_m y_m"),
}
ORDER = {
    "states": ["device", "start_s"],
    "pictures": ["device", "flow", "picture"],
    "segments": ["flow", "segment"],
    "handovers": ["time_s", "device"],
}
"""Tables whose rows come as they are finished, and are sorted for the reader."""


class Coded(NamedTuple):
    """A text column, as indices into its few distinct values."""

    codes: NDArray[np.integer[Any]]
    names: Sequence[str]


Rows = Mapping[str, Any]
"""Some rows of a table: an array, a list or a Coded for each of its columns."""


def state_rows(stays: Records, names: Sequence[str]) -> Rows:
    return {
        "device": stays["device"],
        "state": Coded(stays["state"], names),
        "start_s": stays["start"] / SLOTS_PER_S,
        "end_s": stays["end"] / SLOTS_PER_S,
        "energy_j": stays["energy_j"],
        "bits": stays["bits"],
        "on_duration_s": stays["ping"] / SLOTS_PER_S,
    }


def to_arrow(name: str, rows: Rows | None = None) -> "pa.Table":
    """Rows as an Arrow table; with none, the empty table."""
    import pyarrow as pa

    schema = pa.schema([(key, pa.type_for_alias(kind)) for key, kind in COLUMNS[name].items()])
    if rows is None:
        return schema.empty_table()
    arrays = []
    for field in schema:
        column = rows[field.name]
        if isinstance(column, Coded):
            arrays.append(
                pa.array(column.names, field.type).take(np.ascontiguousarray(column.codes))
            )
        elif field.type == pa.string():
            arrays.append(pa.array(column, field.type))
        else:
            arrays.append(pa.array(np.asarray(column, COLUMNS[name][field.name])))
    return pa.Table.from_arrays(arrays, schema=schema)


def to_pandas(name: str, table: "pa.Table") -> "pd.DataFrame":
    if name in ORDER:
        table = table.sort_by([(key, "ascending") for key in ORDER[name]])
    return table.to_pandas()  # type: ignore[no-any-return]
