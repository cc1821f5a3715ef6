"""The figures that follow from each device's energy, for a run and for its re-pricing alike."""

from typing import Any

import numpy as np

from ltesim.results.tables import Rows


def share(part: float, whole: float) -> float | None:
    """A ratio, or None where there is nothing to divide by."""
    return float(part / whole) if whole else None


def device_energy_columns(devices: Rows) -> dict[str, Any]:
    """Each device's radio power while in the cell, and its battery's hours with the rest on top.

    Either is NaN where it does not exist: for a device that never joins, or that draws nothing.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        power_w = np.asarray(devices["energy_j"] / (devices["leave_s"] - devices["join_s"]))
        drawn_w = power_w + devices["other_mw"] / 1000
        hours = np.where(drawn_w > 0, devices["battery_wh"] / drawn_w, np.nan)
    return {"mean_power_mw": power_w * 1000, "battery_hours": hours}


def energy_summary(devices: Rows) -> dict[str, float | None]:
    """The summary's device energy. Its battery hours are the mean battery over the mean power."""
    energy_j = float(np.sum(devices["energy_j"]))
    present_s = np.asarray(devices["leave_s"] - devices["join_s"])
    other_j = float(present_s @ np.asarray(devices["other_mw"])) / 1000
    return {
        "device_energy_j": energy_j,
        "mean_power_mw": share(energy_j * 1000, present_s.sum()),
        "other_mw": share(other_j * 1000, present_s.sum()),
        "battery_hours": share(present_s @ np.asarray(devices["battery_wh"]), energy_j + other_j),
    }
