"""The picture rate that a file's times imply."""

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.readers.text.values import SECONDS, Column
from ltesim.traffic.video import MAX_FPS, MIN_FPS

ASSUMED_FPS = 30.0
_USUAL_FPS = (5.0, 240.0)
_LOOSE_END = 16
"""A file cut in coding order lacks some B pictures among this many at its end."""


def picture_rate(
    column: Column | None, times: FloatArray | None, unit: str | None, sent: bool, notes: list[str]
) -> float:
    """The mean rate of a column of times, or an assumed one. Each assumption joins the notes."""
    if column is not None and times is not None:
        column.refuse(np.abs(times) > 1e19, "which is too large for a time.")
    if column is None or times is None or np.ptp(times) < 1e-9:
        notes.append(
            f"The file gives no picture rate, so {ASSUMED_FPS:g} pictures/s is assumed. "
            "Set fps to change that."
        )
        return ASSUMED_FPS
    times = np.sort(times) if sent else _without_loose_end(np.sort(times))
    span = float(times[-1] - times[0])
    steps = np.diff(times)
    uneven = not sent and np.abs(steps / steps.mean() - 1).max() > 0.6
    # Times are rounded, and those of sending jitter, so a line through all beats the two ends.
    slope = np.polyfit(np.arange(len(times)), times - times[0], 1)[0]
    step = float(steps.mean() if uneven else slope)
    unit = unit or column.unit
    if unit not in SECONDS:
        unit = "ms" if step > 1 else "s"
        low, high = _USUAL_FPS
        notes.append(f"Times have no unit, and are taken as {unit}. Set time_unit to change that.")
    else:
        low, high = MIN_FPS, MAX_FPS
    fps = 1 / (step * SECONDS[unit])
    if not low <= fps <= high:
        raise column.error(
            len(column.cells) - 1,
            f"which in {unit} makes {fps:.3g} pictures/s. Set time_unit, or fps.",
        )
    tolerance = 0.01 if sent else min(0.01, 1e-3 / (span * SECONDS[unit]) + 1e-5)
    fps = _usual(fps, tolerance, ntsc=not sent)
    if sent:
        notes.append(f"The times of sending suggest {fps:g} pictures/s. Set fps to change that.")
    elif uneven:
        notes.append(f"Pictures are unevenly spaced, and are sent at their mean rate, {fps:g}/s.")
    return fps


def _without_loose_end(times: FloatArray) -> FloatArray:
    steps = np.diff(times)
    usual = np.quantile(steps, 0.5, method="lower")
    gaps = np.flatnonzero(steps > 1.5 * usual)
    if usual > 1e-9 and len(gaps) and gaps[0] >= max(1, len(steps) - _LOOSE_END):
        return times[: gaps[0] + 1] if len(gaps) <= 4 and 2 * gaps[0] >= len(steps) else times
    return times


def _usual(fps: float, tolerance: float, ntsc: bool) -> float:
    """The nearest whole or NTSC rate, if rounded times can account for the difference."""
    rates = [float(round(fps)), *([round(fps * 1.001) * 1000 / 1001] if ntsc else [])]
    nearest = min(rates, key=lambda rate: abs(rate - fps))
    return nearest if abs(nearest / fps - 1) <= tolerance else fps
