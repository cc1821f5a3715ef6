import pytest

from ltesim.radio import control
from tests.cells import reference_rows


@pytest.mark.parametrize(
    "row", [row for row in reference_rows("bandwidth_control") if row["phich_ng"] == "1"]
)
def test_groups_sub_bands_and_control_elements_are_srsrans(row):
    blocks = int(row["n_prb"])
    assert control.group_blocks(blocks) == int(row["rbg_size"])
    assert control.subband_blocks(blocks) == int(row["cqi_subband_size"] or blocks)
    elements = [control.control_elements(blocks, symbols) for symbols in (1, 2, 3)]
    assert elements == [int(row[f"cces_cfi{symbols}"]) for symbols in (1, 2, 3)]


def test_a_weaker_devices_grant_takes_more_elements():
    # 47 bits on 36, 72 and 144 symbols are 1.31, 0.65 and 0.33 bits each: CQI 7, 5 and 3.
    assert control.grant_elements(50, 20).tolist() == [8] * 3 + [4] * 2 + [2] * 2 + [1] * 9
    assert control.grant_elements(6, 3).max() == 3
