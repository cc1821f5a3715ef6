"""The figures that follow from each device's energy, for a run and for its re-pricing alike."""

from typing import Any

import numpy as np

from ltesim.results.tables import Rows


def share(part: float, whole: float) -> float | None:
    """A ratio, or None where there is nothing to divide by."""
    return float(part / whole) if whole else None


def device_energy_columns(devices: Rows) -> dict[str, Any]:
    """Each device's mean power while in the cell, and how long its battery would last on that.

    Either is NaN where it does not exist: for a device that never joins, or that draws nothing.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        power_w = np.asarray(devices["energy_j"] / (devices["leave_s"] - devices["join_s"]))
        hours = np.where(power_w > 0, devices["battery_wh"] / power_w, np.nan)
    return {"mean_power_mw": power_w * 1000, "battery_hours": hours}


def energy_summary(devices: Rows) -> dict[str, float | None]:
    """The summary's device energy. Its battery hours are the mean battery over the mean power."""
    energy_j = float(np.sum(devices["energy_j"]))
    present_s = np.asarray(devices["leave_s"] - devices["join_s"])
    return {
        "device_energy_j": energy_j,
        "mean_power_mw": share(energy_j * 1000, present_s.sum()),
        "battery_hours": share(present_s @ np.asarray(devices["battery_wh"]), energy_j),
    }
