"""What flows got in a window, for each kind of traffic apart. It is what energy stands beside."""

from typing import Any

import numpy as np
import pandas as pd

from ltesim.analysis.viewing import screens
from ltesim.analysis.window import Window

_WAYS = ("late", "undecodable", "lost")


def flow_sums(window: Window) -> pd.DataFrame:
    """A row per flow, or per flow and cell that it visited, with the figures that add up."""
    run, pictures = window.run, window.pictures
    unit = ["flow", *window.place]
    flows = run.flows[["flow", "device", "name", "traffic", "live", "file_kbps"]]
    rows = window.with_group(flows.merge(window.presence, on="device")).set_index(unit)

    def added(events: pd.DataFrame, column: str | None = None) -> Any:
        groups = events.groupby(unit)
        sums = groups.size() if column is None else groups[column].sum()
        return sums.reindex(rows.index, fill_value=0)

    transfers = window.ending(run.transfers, "end_s")
    unsent = run.flows[~run.flows.live].assign(end_s=run.summary["duration_s"])
    queued, transferred = window.ending(unsent, "end_s"), added(transfers, "delivered_bits")
    settled = transferred + added(transfers, "dropped_bits")
    whole_screens = screens(run)
    seen = window.cut(whole_screens)
    plays = seen[seen.shows == "play"].assign(kbit=lambda one: one.bitrate_kbps * one.time_s)
    begun = window.starting(whole_screens, "start_s").assign(time_s=lambda x: x.end_s - x.start_s)
    viewing, starts = added(seen) > 0, begun[begun.shows == "start-up"]
    bitrate_kbps = ratio(added(plays, "kbit"), added(plays, "time_s")).fillna(0)
    return rows.assign(
        offered_bits=added(pictures, "bits") + settled + added(queued, "queued_bits"),
        honoured_bits=added(pictures[pictures.status == "delivered"], "bits") + transferred,
        delivered_bits=added(window.ending(run.pictures, "delivered_s"), "bits") + transferred,
        pictures=added(pictures),
        **{f"{way}_pictures": added(pictures[pictures.status == way]) for way in _WAYS},
        mean_bitrate_kbps=bitrate_kbps.where(viewing),
        startup_s=added(starts, "time_s").where(added(starts) > 0),
        stall_s=added(seen[seen.shows == "stall"], "time_s").where(viewing),
        stalls=added(begun[begun.shows == "stall"]).where(viewing),
        file_kbps=rows.file_kbps if window.whole and not window.place else np.nan,
    ).reset_index()


def service(window: Window, flows: pd.DataFrame, by: str | None, index: pd.Index) -> pd.DataFrame:
    """`flow_sums` added up into the rows of a split, by the rules of a run's summary."""
    key = "row"
    flows = flows.assign(row=row_of(flows, by))

    def added(column: str, chosen: Any = slice(None)) -> Any:
        return flows[chosen].groupby(key)[column].sum().reindex(index, fill_value=0)

    def share(chosen: Any) -> Any:
        return ratio(added("honoured_bits", chosen), added("offered_bits", chosen))

    live, endless = flows.live, flows.traffic == "full-buffer"
    kinds = flows[live].groupby([key, "group", "name"], observed=True)
    shares = ratio(kinds.honoured_bits.sum(), kinds.offered_bits.sum()).groupby(level=0)
    downloads = ~live & (flows.traffic != "stream")
    download_mbps = added("delivered_bits", downloads) / 1e6 / (window.end_s - window.start_s)
    pictures = added("pictures")
    missed = {f"{way}_share": added(f"{way}_pictures") / pictures.clip(lower=1) for way in _WAYS}
    delivered = window.pictures.dropna(subset="delay_ms")
    delay = delivered.delay_ms.groupby(row_of(delivered, by))
    means = flows.groupby(key)[["mean_bitrate_kbps", "startup_s", "stall_s", "stalls", "file_kbps"]]
    columns = {
        "offered_bits": added("offered_bits"),
        "delivered_bits": added("delivered_bits"),
        "delivered_share": share(live).fillna(share(~endless)).fillna(share(endless)),
        "pictures": pictures,
        "late_pictures": added("late_pictures"),
        **missed,
        "delay_mean_ms": delay.mean(),
        "delay_p50_ms": percentile(delay, 0.5),
        "delay_p95_ms": percentile(delay, 0.95),
        "missed_share": sum(missed.values()),
        "worst_flow_share": shares.min().where(shares.count() > 1),
        "download_mbps": download_mbps.where(index.isin(flows[key][downloads])),
    }
    return pd.DataFrame(columns, index=index).join(means.mean().astype(float))


def row_of(rows: pd.DataFrame, by: str | None) -> Any:
    """The number of each one's group, device, cell or flow; or 0, if there is no split."""
    if by is None:
        return np.zeros(len(rows), np.int64)
    return (rows.group.cat.codes if by == "group" else rows[by]).to_numpy(np.int64)


def ratio(part: Any, whole: Any) -> Any:
    return part / whole.where(whole > 0)


def percentile(groups: Any, share: float) -> Any:
    """The least value that `share` of each group do not exceed, as in a run's summary."""
    return groups.agg(lambda values: np.quantile(values, share, method="inverted_cdf"))
