import csv

import pandas as pd
import pytest

from ltesim.results.spreadsheet import write_csv


def written(table, folder):
    write_csv(table, folder / "table.csv")
    with (folder / "table.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\tx", "\rx", "-1+2"])
def test_text_that_starts_like_a_formula_gets_an_apostrophe(text, dtype, tmp_path):
    table = pd.DataFrame({text: pd.Series([text], dtype=dtype)})
    assert written(table, tmp_path) == [[f"'{text}"], [f"'{text}"]]
    assert table.iloc[0, 0] == table.columns[0] == text


def test_a_formula_cannot_hide_behind_a_semicolon(tmp_path):
    assert written(pd.DataFrame({"name": ["a;=1+1"]}), tmp_path)[1] == ["a;'=1+1"]


def test_numbers_gaps_and_ordinary_text_are_unchanged(tmp_path):
    table = pd.DataFrame({"snr": [-3.5, None], "mixed": [-2, "-4"], "name": ["北, a=b", None]})
    assert written(table, tmp_path)[1:] == [["-3.5", "-2", "北, a=b"], ["", "-4", ""]]
    assert [path.name for path in tmp_path.iterdir()] == ["table.csv"]
