import numpy as np
import pytest

from ltesim.frame.codec import encode
from ltesim.testing import hard_frames

FRAMES = hard_frames()


def texts(seed):
    return [encode(frame) for frames in hard_frames(seed).values() for frame in frames]


def test_one_seed_gives_one_set_of_frames():
    assert texts(3) == texts(3) != texts(4)


@pytest.mark.parametrize("seed", range(5))
def test_the_queue_adds_up_to_the_demand_in_the_order_of_sending(seed):
    for frame in (frame for frames in hard_frames(seed).values() for frame in frames):
        queue, end_s = frame.queue, frame.time_s + frame.slots * frame.slot_s
        queued = np.bincount(queue["device"], queue["bits"], frame.devices)
        downloads = frame.flows[np.isinf(frame.flows["budget_s"])]
        if len(frame.flows) > frame.devices:
            queued += np.bincount(downloads["device"], downloads["bits"])
        assert (queued == np.where(frame.demand_bits < 1e9, frame.demand_bits, 0)).all()
        assert (queue["bits"] > 0).all()
        assert ((queue["arrival_s"] >= 0) & (queue["arrival_s"] <= frame.time_s)).all()
        assert (queue["deadline_s"] >= end_s - 1e-12).all()
        assert (frame.next_listen_s >= end_s).all()
        assert (np.diff(frame.queue_priority + queue["arrival_s"] / 100) >= 0).all()


@pytest.mark.parametrize(
    ("case", "is_hard"),
    [
        ("no demand", lambda f: not f.demand_bits.any()),
        ("overload", lambda f: f.demand_bits.sum() > f.block_bits.max(axis=0).sum() * f.slots),
        ("overload", lambda f: f.devices > f.slots * f.subchannels),
        ("full buffer", lambda f: f.demand_bits.all() and not len(f.queue)),
        ("dead subchannels", lambda f: not f.gain.any(axis=0).all()),
        ("dead device", lambda f: f.gain.any(axis=1).sum() == f.devices - 1),
        ("dead device", lambda f: not f.gain.any()),
        ("one device", lambda f: f.devices == 1),
        ("sleeping devices", lambda f: not f.listening.any()),
        ("inactivity timers", lambda f: (f.inactivity_slots * ~f.listening.all(axis=1)).any()),
        ("LTE link", lambda f: f.link.kind == "lte" and not f.listening.all()),
        ("station's limits", lambda f: f.grant_elements.sum() > f.limits.control_elements),
        ("two layers", lambda f: set(f.layers) == {1, 2}),
        ("retransmissions", lambda f: f.retransmissions.power_w.any()),
        ("1 ms frames", lambda f: f.slots * f.slot_s == 1e-3),
        ("several flows", lambda f: f.flows["bits"][f.flows["priority"] == 1].any()),
        ("tiny frames", lambda f: f.devices == f.slots == f.subchannels == 1),
    ],
)
def test_each_case_holds_what_its_name_says(case, is_hard):
    assert any(map(is_hard, FRAMES[case]))
