"""A pattern search over ladders, which also feels its way along the edge of the limits."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from ltesim.studies.tuning.space import Point, Space

_NEAR_MISSES = _RIVALS = 3
_LINE = 20


class Score(NamedTuple):
    """Lower is better: meeting the limits comes before any saving."""

    excess: float
    energy_j: float


class Search:
    """`measure` scores a batch of points. No point is measured twice, and at most `most` are."""

    def __init__(
        self, space: Space, measure: Callable[[list[Point]], list[Score]], most: int
    ) -> None:
        self._space, self._measure, self._most = space, measure, most
        self.scores: dict[Point, Score] = {}
        self.cut_short = False

    @property
    def best(self) -> Point:
        """Of equals, the first that was tried."""
        return min(self.scores, key=self.scores.__getitem__)

    def run(self) -> Point:
        self._try([self._space.start, *self._line(self._space.start)])
        for share in (4, 8):
            while self._improves(self._around(self.best, share)):
                pass
        while (
            self._improves(self._around(self.best))
            or self._improves(self._line(self.best))
            or any(self._try(self._around(miss)) for miss in self._near_misses())
            or any(self._try(self._around(rival)) for rival in self._rivals())
        ):
            pass
        return self.best

    def _around(self, point: Point, share: int | None = None) -> Iterator[Point]:
        """Each key a rung up and down, or 1/`share` of its ladder. Words have no order."""
        for i, axis in enumerate(self._space.axes):
            count, at = len(axis.values), point[i]
            stride = max(count // share, 1) if share else 1
            ways = [range(min(at + stride, count - 1), count), range(max(at - stride, 0), -1, -1)]
            for places in ways if axis.ordered else [range(x, x + 1) for x in range(count)]:
                yield from self._space.along(point, i, places)

    def _line(self, point: Point) -> Iterator[Point]:
        """All along the first key. It draws the front, and steps over a cycle that beats badly."""
        count = len(self._space.axes[0].values)
        places = range(0, count, -(-count // _LINE))
        for place in [*places[::-4], *places]:  # coarsely first, in case the budget is small
            if (found := self._space.moved(point, 0, place)) is not None:
                yield found

    def _near_misses(self) -> list[Point]:
        """Those that spend less than the best and break the limits least.

        From one of them, a second key may win back what the first has cost.
        """
        least_j = self.scores[self.best].energy_j
        cheaper = {score: point for point, score in self.scores.items() if score.energy_j < least_j}
        return [cheaper[score] for score in sorted(cheaper)[:_NEAR_MISSES]]

    def _rivals(self) -> list[Point]:
        """The best at other values of the first key, which may lie in other valleys."""
        leaders: dict[int, Point] = {}
        for point in sorted(self.scores, key=self.scores.__getitem__):
            leaders.setdefault(point[0], point)
        return list(leaders.values())[1 : 1 + _RIVALS]

    def _improves(self, points: Iterable[Point]) -> bool:
        before = self.best
        return self._try(points) and self.best != before

    def _try(self, points: Iterable[Point]) -> bool:
        """Whether any of them was new."""
        new = [point for point in dict.fromkeys(points) if point not in self.scores]
        room = self._most - len(self.scores)
        self.cut_short |= len(new) > room
        if new := new[:room]:
            self.scores.update(zip(new, self._measure(new), strict=True))
        return bool(new)
