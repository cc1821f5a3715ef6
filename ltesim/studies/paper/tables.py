"""Means over the drops, and ratios of them, with 95% intervals."""

import numpy as np
import pandas as pd

from ltesim.studies.paper.batches import BOUND, SCHEDULERS
from ltesim.studies.paper.cell import Point
from ltesim.studies.seed_means import margin_of, ratio_of_means

POINT = list(Point._fields)
ENERGIES = ["device_energy_j", "transmit_energy_j", "total_energy_j"]

RATIOS = [
    ("device_energy_j", "ea", BOUND),
    ("device_energy_j", "ra", "ea"),
    ("device_energy_j", "ma", "ea"),
    ("transmit_energy_j", "ea", "ma"),
    ("total_energy_j", "ma", "ea"),
    ("device_energy_j", "ea-pack", BOUND),
    ("transmit_energy_j", "ea-pack", "ea"),
]
"""Each is an energy, a scheduler and the baseline that it is divided by."""


def energy_tables(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The means and the ratios. Drops that `ea` does not serve are left out for all alike."""
    total_j = rows["device_energy_j"] + rows["transmit_energy_j"]
    rows = rows.assign(total_energy_j=total_j)[~rows["small"]]
    means, ratios = [], []
    for point, here in rows.groupby(POINT):
        every = here.pivot(index="drop", columns="scheduler", values=[*ENERGIES, "served"])
        kept = every[every["served", "ea"].astype(bool)].astype(float)
        setting = dict(zip(POINT, point, strict=True))
        setting |= {"drops": len(kept), "unserved_share": (len(every) - len(kept)) / len(every)}
        for name in (*SCHEDULERS, BOUND):
            row = {**setting, "scheduler": name}
            row["served_share"] = np.nan if name == BOUND else kept["served", name].mean()
            for energy in ENERGIES:
                values = kept[energy, name]
                row |= {energy: values.mean(), f"{energy}_margin": margin_of(values)}
            means.append(row)
        for energy, name, baseline in RATIOS:
            ratio, margin = ratio_of_means(kept[energy, name], kept[energy, baseline])
            which = {"energy": energy, "scheduler": name, "baseline": baseline}
            ratios.append({**setting, **which, "ratio": ratio, "margin": margin})
    return pd.DataFrame(means), pd.DataFrame(ratios)


def timing_table(rows: pd.DataFrame) -> pd.DataFrame:
    """Seconds per frame by the number of devices: on the small frames, and on the paper's."""
    usual = (rows["max_power_w"] == Point().max_power_w) & (rows["snr_db"] == Point().snr_db)
    timed = rows[usual & (rows["scheduler"] != BOUND)]
    timed = timed.assign(frame=np.where(timed["small"], "small", "paper"))
    return timed.groupby(["frame", "devices", "scheduler"], as_index=False).agg(
        drops=("seconds", "size"),
        timed_out=("timed_out", "sum"),
        seconds=("seconds", "mean"),
        seconds_margin=("seconds", margin_of),
    )


def at(table: pd.DataFrame, points: list[Point], **equal: str) -> pd.DataFrame:
    """A table's rows at these points, in their order, whose columns have the given values."""
    for column, value in equal.items():
        table = table[table[column] == value]
    return pd.DataFrame(points).merge(table, on=POINT)


def energy_word(energy: str) -> str:
    return energy.removesuffix("_energy_j").replace("transmit", "radiated")
