import numpy as np
import pytest

import ltesim
from ltesim.radio.lte import transport_block_bits
from tests.cells import flat_cell, reference_rows


def mcs_at(snr_db, rule):
    link = {"kind": "lte", "cqi_rule": rule, "harq": False}
    scenario = flat_cell({"snr_db": snr_db}, duration_s=0.02, link=link, record={"grants": True})
    (mcs,) = set(ltesim.simulate(scenario, "rr").grants.mcs) or {-1}
    return mcs


def test_all_36_rows_of_ns3s_link_adaptation_match():
    rows = reference_rows("ns3_link_adaptation")
    assert len(rows) == 36
    assert [mcs_at(float(r["snr_db"]), "gap") for r in rows] == [int(r["mcs"]) for r in rows]


@pytest.mark.parametrize(
    ("snr_db", "mcs"), [(-4.43, -1), (-4.42, 0), (7.70, 12), (7.71, 14), (19.80, 26), (19.81, 28)]
)
def test_the_bler_rule_steps_exactly_at_its_thresholds(snr_db, mcs):
    assert mcs_at(snr_db, "bler") == mcs


def test_transport_blocks_are_the_standards_and_never_shrink_with_more():
    sizes = transport_block_bits()
    assert [sizes[15, 100], sizes[15, 50], sizes[15, 6], sizes[1, 1]] == [75376, 36696, 4392, 16]
    assert (np.diff(sizes, axis=0) >= 0).all()
    assert (np.diff(sizes, axis=1) >= 0).all()
