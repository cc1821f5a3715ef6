import numpy as np
import pytest

from ltesim import Allocation, Frame, Link, evaluate, lower_bound


def test_bits_and_energies_equal_a_hand_calculation():
    frame = Frame([[1, 3], [7, 1]], [400, 300], [310e-6, 700e-6], slots=2)
    outcome = evaluate(frame, Allocation([[0, 0], [1, 0]], [[1, 1], [1, 0]]))
    assert outcome.bits == pytest.approx([90 * (1 + 2), 90 * 3])
    assert outcome.unmet_bits == pytest.approx([130, 30])
    assert outcome.wake_slots.tolist() == [2, 1]  # a block without power still wakes its owner
    assert outcome.device_energy_j == pytest.approx(1320e-6)
    assert outcome.transmit_energy_j == pytest.approx(3 * 0.5e-3)
    assert not outcome.served


def test_lte_blocks_of_one_slot_share_the_mcs_of_their_effective_snr():
    # 2 * (sqrt((1 + 2/2) * (1 + 62/2)) - 1) = 14, or 11.46 dB: CQI 9, MCS 16, I_TBS 15.
    frame = Frame([[2, 62]], 1, 1, slots=1, slot_s=1e-3, link=Link("lte"))
    assert evaluate(frame, Allocation([[0, 0]], [[1, 1]])).bits[0] == 600


def test_the_bound_counts_whole_water_filled_slots():
    # Device 0: 1 W on each block, 180 bits a slot. Device 1: 2 W on one, 90 log2(3) = 143 bits.
    frame = Frame([[1, 1], [1, 0], [0, 0]], [360, 143, 0], [1, 10, 100], max_power_w=2)
    assert lower_bound(frame) == 2 * 1 + 2 * 10


def test_the_bound_is_infinite_for_a_device_that_can_receive_nothing():
    assert lower_bound(Frame([[0.0, 0.0]], 1, 1)) == np.inf
