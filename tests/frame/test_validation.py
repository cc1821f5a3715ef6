import numpy as np
import pytest

from ltesim import Allocation, AllocationError, Frame, evaluate
from ltesim.frame.validation import validate

FRAME = Frame(np.ones((2, 2)), 10, 1e-4, slots=2, listening=[[1, 1], [1, 0]])
OWNER, POWER = [[0, 1], [0, -1]], [[10.0, 10], [20, 0]]


@pytest.mark.parametrize(
    ("owner", "power", "rule"),
    [
        ([[0, 1]], POWER, r"owner has shape \(1, 2\)"),
        ([[0, 1], [0]], POWER, "unequal length"),
        ([[0.0, 1], [0, -1]], POWER, "must hold integers"),
        (OWNER, [[1j, 0], [0, 0]], "must hold real numbers"),
        ([[0, 2], [0, -1]], POWER, "slot 0, subchannel 1 has owner 2"),
        ([[0, -2], [0, -1]], POWER, "has owner -2"),
        (OWNER, [[-1, 1], [1, 0]], "finite and at least 0"),
        (OWNER, [[np.nan, 1], [1, 0]], "finite and at least 0"),
        (OWNER, [[1, 1], [1, 1]], "no owner"),
        (OWNER, [[1, 1], [23.1, 0]], "slot 1 uses 23.1 W, above the cell's 20 W"),
        ([[0, 1], [1, -1]], POWER, "device 1, which is asleep"),
    ],
)
def test_each_broken_rule_is_named(owner, power, rule):
    with pytest.raises(AllocationError, match=rule):
        evaluate(FRAME, Allocation(owner, power))


def test_a_block_keeps_a_device_listening_for_its_inactivity_timer_and_no_longer():
    frame = Frame([[1.0]], 10, 1e-4, slots=6, listening=[[1, 0, 0, 0, 0, 0]], inactivity_slots=2)

    def owning(*slots):
        return Allocation([[0 if s in slots else -1] for s in range(6)], np.zeros((6, 1)))

    assert evaluate(frame, owning(0, 2, 4)).wake_slots[0] == 3
    with pytest.raises(AllocationError, match="slot 3"):
        evaluate(frame, owning(0, 3))


@pytest.mark.parametrize("kept_as", [np.float32, np.float64])
def test_equal_power_rounded_to_float32_is_scaled_back_to_the_limit(kept_as):
    frame, owner = Frame(np.ones((1, 50)), 10, 1e-4), np.zeros((40, 50), int)
    power = np.full((40, 50), 0.4, np.float32).astype(kept_as)
    power[1] = 0.25
    checked = validate(frame, Allocation(owner, power))
    assert checked.power_w.sum(axis=1)[:2] == pytest.approx([20, 12.5], rel=1e-12)
    assert power[0, 0] == np.float32(0.4)
    with pytest.raises(AllocationError, match="above the cell") as refusal:
        validate(frame, Allocation(owner, power * 1.00001))
    assert refusal.value.rule == "power-limit"
