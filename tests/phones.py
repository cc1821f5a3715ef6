"""Measured phones on operators' timers."""

import numpy as np

import ltesim
from tests.cells import flat_cell


def packets(folder, times_s, size_bytes=100):
    path = folder / "packets.csv"
    path.write_text("time_s,bytes\n" + "".join(f"{time:.4f},{size_bytes}\n" for time in times_s))
    return {"kind": "packets", "source": str(path)}


def phone(traffic, operator, duration_s, profile="huang2012", **group):
    """One, unless told otherwise, next to an LTE station."""
    wake = {"operator": operator} | group.pop("wake", {})
    device = {"snr_db": 40, "traffic": traffic, "wake": wake, "profile": profile} | group
    scenario = flat_cell(device | {"receive_mw": None}, link="lte", duration_s=duration_s)
    return scenario.changed({"record.frames": []})


def probes(folder, operator, gaps_s, phones):
    """The delay in ms of a packet after each silence: (phones, gaps).

    As in the measurements, a silence starts when a packet has arrived, here 2 s after it was sent.
    So the gaps run from a burst of packets that keeps the phone awake until then.
    """
    times, marks, now = [], [], 1.0
    for gap_s in gaps_s:
        times += np.arange(now, now + 2, 0.05).tolist()
        marks.append(len(times))
        times.append(times[-1] + gap_s)
        now = times[-1] + 2 + gap_s * 7.3 % 1.28
    scenario = phone(packets(folder, times), operator, now, count=phones)
    delays = ltesim.simulate(scenario, "rr").pictures.delay_ms.to_numpy()
    return delays.reshape(phones, -1)[:, marks]
