"""Small random frames with little room to spare."""

from dataclasses import replace

import numpy as np

from ltesim.frame.bound import whole_slot_bits
from ltesim.frame.evaluation import evaluate
from ltesim.frame.model import Frame
from ltesim.radio.link import Link
from ltesim.schedulers.loading.registry import get_scheduler

SHANNON, LTE = Link(), Link("lte")


def outcome_of(name, frame):
    return evaluate(frame, get_scheduler(name).allocate(frame))


def loaded_frame(rng, devices, slots, subchannels, load, link=SHANNON, drx=False):
    """Demands that would take `load` of the slots, were a slot divisible in time.

    Mean SNRs are 0 to 20 dB per block at equal power, with Rayleigh fading.
    """
    mean_snr = 10 ** rng.uniform(0, 2, (devices, 1))
    frame = Frame(
        gain=mean_snr * rng.exponential(size=(devices, subchannels)),
        demand_bits=1,
        slot_energy_j=rng.choice([310e-6, 700e-6], devices),
        slots=slots,
        max_power_w=subchannels,
        slot_s=1e-3 if link.kind == "lte" else 0.5e-3,
        link=link,
        listening=rng.random((devices, slots)) < 0.6 if drx else True,
        inactivity_slots=rng.integers(3, size=devices) if drx else 0,
    )
    shares = rng.uniform(0.1, 1, devices)
    return replace(frame, demand_bits=whole_slot_bits(frame) * shares / shares.sum() * slots * load)


def tight_frame(seed, link=SHANNON):
    """3 to 5 devices in 2 to 4 slots, with nearly the most demand that `ea` serves.

    It has 3 to 5 subchannels. On the LTE link it has 6, and 3 devices.
    """
    rng = np.random.default_rng(seed)
    devices, slots, subchannels = rng.integers([3, 2, 3], [6, 5, 6]).tolist()
    if link.kind == "lte":
        devices, subchannels = 3, 6
    frame = loaded_frame(rng, devices, slots, subchannels, 1.2, link)
    while not outcome_of("ea", frame).served:
        frame = replace(frame, demand_bits=frame.demand_bits * 0.97)
    return frame


def full_frame(seed, link=SHANNON):
    """The same shapes at a load of 0.9 to 1.1, where `ea` seldom serves everyone."""
    shape, rng = tight_frame(seed, link), np.random.default_rng([seed, 1])
    load = rng.uniform(0.9, 1.1)
    return loaded_frame(rng, shape.devices, shape.slots, shape.subchannels, load, link)
