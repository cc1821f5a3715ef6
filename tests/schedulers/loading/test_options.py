from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pytest

import ltesim
from ltesim.schedulers.loading.registry import fresh

if TYPE_CHECKING:
    from decimal import Decimal


class Base(ltesim.RankingScheduler):
    def rank(self, frame, slot):
        return frame.demand_bits


class Typed(Base):
    def __init__(
        self,
        count: int = 1,
        mode: Literal["a", "b"] = "a",
        pair: tuple[float, float] = (0, 1),
        file: Path | None = None,
        unresolved: Decimal | None = None,
        plain=2,
        anything=None,
    ):
        if count < 0:
            raise ValueError("count is negative.")
        self.given = locals()


class Forwards(Base):
    def __init__(self, **options):
        super().__init__(**options)


@dataclass
class Record(Base):
    weight: float
    seen: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Frozen(Base):
    weight: float = 1.0


def test_values_arrive_as_the_annotations_want_them():
    options = {"count": np.int64(3), "pair": [1, 2], "file": "x.csv", "plain": 2.5}
    given = fresh(Typed, options).given
    assert [given[name] for name in options] == [3, (1.0, 2.0), Path("x.csv"), 2.5]
    assert fresh(Record, {"weight": 2}) == Record(2.0, [])


@pytest.mark.parametrize(
    ("cls", "options", "words"),
    [
        (Typed, {"cuont": 1}, "scheduler.cuont is not an option of Typed. Did you mean count?"),
        (Typed, {"count": 1.5}, "scheduler.count of Typed should be a valid integer, not 1.5"),
        (Typed, {"count": True}, "should be a valid integer"),
        (Typed, {"count": -1}, "Typed refuses its options: count is negative."),
        (Typed, {"mode": "c"}, "should be 'a' or 'b'"),
        (Typed, {"plain": "2"}, "should be a valid number"),
        (Typed, {"pair": [1, float("nan")]}, "must be a finite number"),
        (Forwards, {"group_blocks": 0}, "greater than or equal to 1"),
        (Forwards, {"typo": 0}, "unexpected keyword argument 'typo'"),
        (Record, {}, "Record needs the option scheduler.weight"),
        (Record, {"weight": "heavy"}, "should be a valid number"),
        (Frozen, {}, "cannot be a frozen dataclass"),
        (Base(), {"group_blocks": 2}, "is an instance and takes no options"),
    ],
)
def test_a_bad_option_is_refused_with_its_name_and_the_cause(cls, options, words):
    with pytest.raises(ltesim.InputError) as caught:
        fresh(cls, options)
    assert words in str(caught.value)


def test_a_scheduler_that_changes_an_option_does_not_change_it_for_the_next_run():
    options = {"anything": {"seen": []}}
    fresh(Typed, options).given["anything"]["seen"].append(1)
    assert options == {"anything": {"seen": []}}
