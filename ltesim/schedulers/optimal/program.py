"""A mixed-integer linear program, written with arrays and solved by HiGHS."""

import ctypes
import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from ltesim.arrays import FloatArray, IntArray

_Term = tuple[ArrayLike, IntArray]
_INFEASIBLE = 2
_STDOUT = threading.Lock()


class Program:
    """Variables of at least 0, known by arrays of their numbers, and constraints on them."""

    def __init__(self) -> None:
        self._highest: list[float] = []
        self._whole: list[bool] = []
        self._entries: list[tuple[IntArray, IntArray, FloatArray]] = []
        self._low: list[float] = []
        self._high: list[float] = []

    def variables(self, highest: ArrayLike, *, whole: bool = False) -> IntArray:
        """New variables, one for each upper limit and in their shape."""
        first, limits = len(self._highest), np.asarray(highest, dtype=float)
        self._highest += limits.ravel().tolist()
        self._whole += [whole] * limits.size
        return np.arange(first, len(self._highest)).reshape(limits.shape)

    def highest(self, variables: IntArray) -> FloatArray:
        return np.array(self._highest)[variables]

    def at_most(self, limit: ArrayLike, *terms: _Term) -> None:
        """Require that the terms, each (factors, variables), add up to `limit` or less.

        A term is summed over its last axis. The other axes broadcast, and give one constraint each.
        """
        self._between(-math.inf, limit, terms)

    def equal(self, *terms: _Term, total: ArrayLike = 0) -> None:
        self._between(total, total, terms)

    def _between(self, low: ArrayLike, high: ArrayLike, terms: tuple[_Term, ...]) -> None:
        pairs = [np.broadcast_arrays(factors, variables) for factors, variables in terms]
        shape = np.broadcast_shapes(*(pair[0].shape[:-1] for pair in pairs))
        rows = len(self._low) + np.arange(math.prod(shape)).reshape(*shape, 1)
        for pair in pairs:
            row, factor, column = np.broadcast_arrays(rows, *pair)
            self._entries.append((row[factor != 0], column[factor != 0], factor[factor != 0]))
        self._low += np.broadcast_to(low, shape).ravel().tolist()
        self._high += np.broadcast_to(high, shape).ravel().tolist()

    def minimise(
        self,
        costs: FloatArray,
        variables: IntArray,
        deadline: float,
        held: tuple[IntArray, FloatArray] | None = None,
        gap: float = 0.0,
    ) -> tuple[FloatArray | None, float]:
        """The best values found, if any, and the least cost that is possible: inf if none is.

        `deadline` is on the monotonic clock. `held` fixes some variables for this call.
        """
        lowest, highest = np.zeros(len(self._highest)), np.array(self._highest)
        if held:
            lowest[held[0]] = highest[held[0]] = held[1]
        objective = np.zeros(len(self._highest))
        objective[variables] = costs
        row, column, factor = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        place = row.astype(np.int32), column.astype(np.int32)
        matrix = coo_array((factor, place), (len(self._low), len(objective)), dtype=float)
        with _silenced():
            result = milp(
                objective,
                integrality=self._whole,
                bounds=Bounds(lowest, highest),
                constraints=LinearConstraint(matrix, self._low, self._high),
                options={"time_limit": max(deadline - time.monotonic(), 0), "mip_rel_gap": gap},
            )
        if result.status == _INFEASIBLE and "infeasible" in result.message.lower():
            return None, math.inf  # SciPy gives the same status to a model that HiGHS rejects
        return result.x, (result.x is not None and result.mip_dual_bound) or 0.0


@contextmanager
def _silenced() -> Iterator[None]:
    """Discard what C code prints: HiGHS has debugging lines that no option turns off."""
    with _STDOUT, open(os.devnull, "wb") as nowhere:
        _flush_c()
        saved = os.dup(1)
        try:
            os.dup2(nowhere.fileno(), 1)
            yield
        finally:
            _flush_c()
            os.dup2(saved, 1)
            os.close(saved)


def _flush_c() -> None:
    with suppress(OSError):
        ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
