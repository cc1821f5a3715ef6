import json

import numpy as np
import pytest

from ltesim import Allocation, Frame, InputError
from ltesim.frame.codec import decode, encode
from ltesim.testing import hard_frames

FIELDS = [name for name in Frame.__dataclass_fields__ if name != "_context"]
CONTEXT = ["group", "flows", "queue_flow", "queue_type", "timers", "layers", "limits", "buffer_s"]
FRAME = Frame([[0.1, 1 / 3]], [90], 3e-4, slots=1, queue=[(0, 90, 0, np.inf)])


def test_every_field_of_every_hard_frame_survives_exactly():
    for frame in [FRAME, *(frame for frames in hard_frames().values() for frame in frames)]:
        copy, allocation, notes = decode(encode(frame, why="test"), "here")
        assert (allocation, notes) == (None, {"why": "test"})
        for name in CONTEXT:
            np.testing.assert_array_equal(getattr(copy, name), getattr(frame, name))
        for name in FIELDS:
            np.testing.assert_array_equal(getattr(copy, name), getattr(frame, name), strict=True)


def test_an_illegal_allocation_survives_as_it_was():
    given = Allocation(np.array([[0.0, 7.0]]), np.array([[np.nan, -1e-300]]))
    _, allocation, _ = decode(encode(FRAME, given), "here")
    np.testing.assert_array_equal(allocation.owner, given.owner, strict=True)
    np.testing.assert_array_equal(allocation.power_w, given.power_w, strict=True)


def changed(**fields):
    document = json.loads(encode(FRAME))
    merged = document["frame"] | fields
    return json.dumps(document | {"frame": {k: v for k, v in merged.items() if v is not None}})


@pytest.mark.parametrize("name", FIELDS)
def test_a_missing_field_is_never_replaced_by_its_default(name):
    with pytest.raises(InputError, match="here is not a frame saved by ltesim, or is damaged"):
        decode(changed(**{name: None}), "here")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        "[" * 100_000,
        encode(FRAME)[:-9],
        changed(slots=10**12, listening=True),
        changed(slots=10**12),
        changed(index="x"),
        changed(time_s=10**400),
        changed(gain=[[-1, 1]]),
        changed(link={"kind": "lte"}),
        changed(queue=[[10**30, 1, 0, 1]]),
    ],
    ids=range(11),
)
def test_damaged_text_is_bad_input_that_names_its_place(text):
    with pytest.raises(InputError, match=r"^here"):
        decode(text, "here")


def test_a_newer_format_asks_for_an_upgrade():
    with pytest.raises(InputError, match="Upgrade"):
        decode(encode(FRAME).replace('"format_version":2', '"format_version":3'), "here")
