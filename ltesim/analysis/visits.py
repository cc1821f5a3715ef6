"""Which cell each device was in, and when. It is the target's once the source stops serving it."""

import numpy as np
import pandas as pd

from ltesim.arrays import IntArray
from ltesim.results.run import Run


class Visits:
    """`rows` has `device`, `cell`, `start_s` and `end_s`, and tiles all time for each device."""

    def __init__(self, run: Run) -> None:
        first = run.devices[["device", "cell"]].assign(start_s=-1.0)
        later = run.handovers.rename(columns={"target": "cell", "time_s": "start_s"})
        rows = pd.concat([first, later[first.columns]] if len(later) else [first])
        rows = rows.sort_values(["device", "start_s"], kind="stable", ignore_index=True)
        self.rows = rows.assign(end_s=rows.groupby("device").start_s.shift(-1, fill_value=np.inf))

    def placed(self, rows: pd.DataFrame, time: str, ending: bool) -> pd.DataFrame:
        """Events with their `cell`. One that ends something as the cell changes is the source's."""
        return rows.assign(cell=self.rows.cell.to_numpy()[self._index(rows, time, ending)])

    def split(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Stretches from `start_s` to `end_s`, in a piece for each `cell` that they pass."""
        first, last = self._index(rows, "start_s", False), self._index(rows, "end_s", True)
        pieces = np.maximum(last - first, 0) + 1
        visit = np.arange(pieces.sum()) + np.repeat(first - pieces.cumsum() + pieces, pieces)
        cell, start, end = (self.rows[k].to_numpy()[visit] for k in ("cell", "start_s", "end_s"))
        rows = rows.iloc[np.repeat(np.arange(len(rows)), pieces)]
        return rows.assign(
            cell=cell, start_s=np.maximum(rows.start_s, start), end_s=np.minimum(rows.end_s, end)
        )

    def _index(self, rows: pd.DataFrame, time: str, ending: bool) -> IntArray:
        """NumPy orders complex numbers by their real part first: here, by device and then time."""
        starts = self.rows.device.to_numpy() + 1j * self.rows.start_s.to_numpy()
        sought = rows.device.to_numpy() + 1j * rows[time].to_numpy()
        return np.asarray(starts.searchsorted(sought, "left" if ending else "right") - 1)
