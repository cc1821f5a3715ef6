"""The marks on a player's buffer, in seconds of movie, and those of real players."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ltesim.traffic.stream.movie import Movie


@dataclass(frozen=True)
class Marks:
    """The defaults are Sabre's."""

    buffer_s: float = 25.0
    """The high mark. A segment is asked for only if it fits below it."""
    refill_s: float = math.inf
    """The low mark. Once a segment has not fitted, the player rests until it is down to this."""
    start_s: float = 0.0
    """What must be there for play to start. It takes one whole segment in any case."""
    resume_s: float = 0.0
    """The same, after a stall."""
    stretch: Callable[[Movie, int], float] | None = None
    """A higher high mark, from the movie and the level last fetched."""

    def high_s(self, movie: Movie, level: int) -> float:
        return max(self.buffer_s, self.stretch(movie, level)) if self.stretch else self.buffer_s


def _more_at_the_top(movie: Movie, level: int) -> float:
    if level < movie.levels - 1:
        return 0.0
    return 60.0 if movie.loops or movie.durations_s.sum() >= 600 else 30.0


def _sixty_megabytes(movie: Movie, level: int) -> float:
    return min(8 * 60e6 / (1000 * float(movie.bitrates_kbps[level])), 600.0)


PLAYERS = {
    "sabre": Marks(),
    "exoplayer": Marks(50.0, start_s=1.0, resume_s=2.0),  # androidx/media 01836e6
    "dash.js": Marks(18.0, stretch=_more_at_the_top),  # 5.3.0
    "hls.js": Marks(30.0, stretch=_sixty_megabytes),  # 1.7.5
}
