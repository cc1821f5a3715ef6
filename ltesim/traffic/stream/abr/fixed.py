"""No adaptation."""

from ltesim.errors import InputError
from ltesim.traffic.stream.abr.base import BitrateRule, SegmentRequest
from ltesim.traffic.stream.movie import Movie


class Fixed(BitrateRule):
    """Every segment at one level, the first too. Without `level`, the highest."""

    name = "fixed"

    def __init__(self, level: int | None = None) -> None:
        if level is not None and level < 0:
            raise ValueError("level must be 0 or more.")
        self.level = level

    def first(self, movie: Movie) -> int:
        top = movie.levels - 1
        if self.level is not None and self.level > top:
            raise InputError(f"abr.level is {self.level}, but the movie's levels are 0 to {top}.")
        return top if self.level is None else self.level

    def choose(self, request: SegmentRequest) -> int:
        return self.first(request.movie)
