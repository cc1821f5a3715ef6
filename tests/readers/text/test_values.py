from pathlib import Path

import pytest

from ltesim.errors import InputError
from ltesim.readers.text.values import Column


def column(cells, mark=None):
    return Column(Path("t.csv"), "x", cells, range(2, 2 + len(cells)), mark=mark)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "1,234"], [1.5, 1.234]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1\u00a0234,5", "1'234"], [1234.5, 1234]),
        (["960", "1.000", "1.040"], [960, 1000, 1040]),
        (["0", "1.250"], [0, 1.25]),
        (["\u22123.5", "(4)", "5-"], [-3.5, -4, -5]),
        (["1,5E+03", "\uff11\uff12"], [1500, 12]),
    ],
)
def test_numbers_are_read_however_they_are_spelt(cells, values):
    assert column(cells).numbers().tolist() == values


@pytest.mark.parametrize(
    ("cells", "values"),
    [(["13.961", "12"], [13961, 12]), (["13,961"], [13961]), (["12.000", "40.000"], [12, 40])],
)
def test_three_digits_after_the_mark_of_a_whole_number_are_thousands_unless_padding(cells, values):
    assert column(cells).complete(whole=True).tolist() == values


def test_the_rest_of_the_file_settles_an_ambiguous_comma():
    assert column(["1,234"], mark=",").numbers() == [1.234]
    assert column(["1,234"], mark=".").numbers() == [1234]


def test_a_unit_typed_beside_the_numbers_becomes_the_columns():
    times = column(["40 ms", "80ms"])
    assert (times.numbers().tolist(), times.unit) == ([40, 80], "ms")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["7", "1,234"], "decimals or thousands"),
        (["1.5", "2,5"], "not a number"),
        (["1", "1_0"], "not a number"),
        (["1 s", "5 ms"], "is in s"),
        (["1", "n/a"], "a number is needed"),
        (["1", "inf"], "a number is needed"),
    ],
)
def test_a_doubtful_cell_is_refused_with_its_line(cells, cause):
    with pytest.raises(InputError, match=f"t.csv, line 3: .*{cause}"):
        column(cells).complete()
