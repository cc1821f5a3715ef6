"""What viewers saw and when, worked out from a run's segments."""

import numpy as np
import pandas as pd

from ltesim.arrays import FloatArray
from ltesim.results.run import Run


def screens(run: Run) -> pd.DataFrame:
    """A row for each stretch in which a viewer's screen `shows` "start-up", "stall" or "play"."""
    rows = run.segments
    played_to = rows.play_s + rows.watched_s
    before = played_to.groupby(rows.flow).ffill().groupby(rows.flow).shift()
    waits_from = before.fillna(rows.device.map(run.devices.set_index("device").join_s))
    own = rows[["flow", "device", "bitrate_kbps"]]
    waits = own.assign(
        shows=np.where(before.isna(), "start-up", "stall"),
        start_s=waits_from,
        end_s=waits_from + rows.wait_s,
        bitrate_kbps=0.0,
    )
    plays = own.assign(shows="play", start_s=rows.play_s, end_s=played_to)
    both = pd.concat([waits[rows.wait_s > 0], plays[rows.watched_s > 0]])
    return both.sort_values(["flow", "start_s"], ignore_index=True)


def buffer_curve(segments: pd.DataFrame, until_s: float) -> tuple[FloatArray, FloatArray]:
    """Times, and the seconds of movie that one viewer then had in hand: arrived less played.

    It is straight between them. Each time comes twice, for just before and just after.
    """
    arrived, played = (segments.dropna(subset=name) for name in ("arrival_s", "play_s"))
    edges = np.c_[played.play_s, played.play_s + played.watched_s].ravel()
    seen_s = np.r_[0, played.watched_s.cumsum()].repeat(2)[1:-1]
    times = np.unique(np.r_[segments.request_s.min(), arrived.arrival_s, edges, until_s])
    times = times[times <= until_s]
    totals_s, arrivals = np.r_[0, arrived.duration_s.cumsum()], arrived.arrival_s.to_numpy()
    had_s = np.c_[arrivals.searchsorted(times, "left"), arrivals.searchsorted(times, "right")]
    gone_s = np.interp(times, edges, seen_s) if len(edges) else np.zeros(len(times))
    return times.repeat(2), (totals_s[had_s] - gone_s[:, None]).ravel().clip(min=0)
