import math

import numpy as np
import pytest

from ltesim.radio.decoding import block_error_rate, error_curves
from tests.cells import reference_rows
from tests.frames import bisect


def snr_db_at(rate, mcs, blocks, tries=1):
    """With several tries, whose information adds up as ln(1 + SNR / 2)."""

    def decoded(snr_db):
        snr = 2 * math.expm1(tries * math.log1p(10 ** (snr_db / 10) / 2))
        return -block_error_rate(error_curves()[mcs, blocks], snr)

    return bisect(decoded, -rate, -20, 30)


def test_the_curves_pass_through_ns3s_points():
    for row in reference_rows("ns3_bler_first")[::3]:
        for rate, column in (0.1, "snr_db_10pct"), (0.01, "snr_db_1pct"):
            found = snr_db_at(rate, int(row["mcs"]), int(row["n_prb"]))
            assert found == pytest.approx(float(row[column]), abs=0.02)


def test_sizes_between_the_measured_ones_meet_ns3s_error_suite():
    rows = [row for row in reference_rows("ns3_error_suites") if row["suite"] == "phy-error-model"]
    assert len(rows) == 6
    for row in rows:
        found = snr_db_at(float(row["measured_bler"]), int(row["mcs"]), int(row["n_prb"]))
        assert found == pytest.approx(float(row["sinr_db"]), abs=0.3)


def test_imtaphys_decoder_agrees_at_a_tenth():
    rows = [row for row in reference_rows("imtaphy_bler") if row["block_bits"] == "6144"]
    gaps = {
        cqi: snr_db_at(0.1, 2 * (cqi - 1), 25) - float(row["snr_db_10pct"])
        for row in rows
        if (cqi := int(row["cqi"])) != 6  # theirs is QPSK, and MCS 10 is 16QAM
    }
    assert len(gaps) == 14
    assert max(map(abs, gaps.values())) < 0.5


def test_adding_information_comes_nearer_to_ns3s_second_tries_than_adding_snrs():
    rows = [row for row in reference_rows("ns3_bler_second") if row["n_prb"] == "25"]
    theirs = np.array([float(row["snr_db_10pct"]) for row in rows[::2]])  # the MCSs that are sent
    ours, single = (np.array([snr_db_at(0.1, m, 25, k) for m in range(0, 29, 2)]) for k in (2, 1))
    assert np.abs(ours - theirs).mean() < np.abs(single - 3.01 - theirs).mean() / 2
    assert (ours - theirs).min() > -1.2
