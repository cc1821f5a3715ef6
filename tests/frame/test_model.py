import pickle

import numpy as np
import pytest

from ltesim import Frame, InputError, Link

GOOD = {"gain": [[1.0, 2.0]], "demand_bits": [10], "slot_energy_j": [1e-4]}


def test_a_frame_cannot_be_changed_even_after_pickling():
    gain = np.ones((1, 2))
    frame = pickle.loads(pickle.dumps(Frame(gain, [10], [1e-4])))
    gain[:] = 5
    assert frame.gain.tolist() == [[1, 1]]
    with pytest.raises(ValueError, match="read-only"):
        frame.demand_bits[0] = 0
    with pytest.raises(AttributeError):
        frame.slots = 80


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gain": [[1, -1]]}, r"gain\[0, 1\] is -1"),
        ({"gain": [1, 2]}, r"not \(devices, subchannels\)"),
        ({"demand_bits": [np.nan]}, r"demand_bits\[0\] is nan"),
        ({"demand_bits": [1, 2]}, r"shape \(2,\), not \(1,\)"),
        ({"slot_energy_j": "much"}, "array of numbers"),
        ({"gain": [[1j, 2]]}, r"abs\(h\) \*\* 2"),
        ({"slots": 0}, "slots must be"),
        ({"noise_w": 0}, "noise_w must be"),
        ({"max_power_w": np.inf}, "max_power_w must be"),
        ({"link": Link("lte")}, "slot_s must be 1e-3"),
        ({"queue": [(3, 10, 0, 1)]}, "device outside 0 to 0"),
    ],
)
def test_a_bad_frame_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        Frame(**GOOD | change)


def test_block_bits_are_shannons_at_equal_power():
    frame = Frame([[0.3, 0.7]], 1, 1, max_power_w=20)  # SNRs of 3 and 7
    assert frame.block_bits == pytest.approx(np.array([[180, 270]]))
