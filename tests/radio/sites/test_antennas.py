import numpy as np
import pytest

from ltesim.radio.sites.antennas import Column, Sector


def test_a_sector_loses_3_db_at_half_its_beamwidths_and_has_floors():
    aside, below = np.array([(0, 15), (35, 15), (0, 10), (-35, 20), (0, 90), (180, 15), (90, 90)]).T
    assert Sector(14, 15, 70, 10).toward(aside, below) == pytest.approx(
        [14, 11, 11, 8, -6, -11, -11]
    )


def test_a_column_is_the_sum_of_its_phased_elements():
    below = np.linspace(-80, 80, 41)
    lags = np.pi * np.arange(10)[:, None] * (np.sin(np.radians(below)) - np.sin(np.radians(12)))
    array_db = 10 * np.log10(np.abs(np.exp(1j * lags).sum(axis=0)) ** 2 / 10)
    element_db = 8 - 3 - 12 * (below / 65) ** 2
    assert Column(10, 12).toward(np.full(41, 32.5), below) == pytest.approx(element_db + array_db)
