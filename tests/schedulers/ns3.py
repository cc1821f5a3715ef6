"""The cell of ns-3's scheduler suites."""

import numpy as np

import ltesim

ERROR_FREE = {"kind": "lte", "cqi_rule": "bler", "harq": False}


def ns3_cell(scheduler, distances_m, duration_s):
    """The suites' cell: 1 W over 25 blocks, of which 12 groups of 2 are used."""
    return {
        "duration_s": duration_s,
        "scheduler": {**scheduler, "group_blocks": 2},
        "cell": {"subchannels": 24, "max_power_w": 24 / 25, "link": ERROR_FREE},
        "channel": {
            "budget": {"kind": "physical", "noise_figure_db": 9},
            "carrier_mhz": 2120,
            "path_loss": "friis",
            "shadowing_db": 0,
            "fading": "none",
        },
        "devices": [{"count": 1, "distance_m": d, "traffic": "full-buffer"} for d in distances_m],
    }


def bytes_per_s(scenario, warm_up_s=0.3):
    run = ltesim.simulate(scenario)
    moved = run.transfers[run.transfers.end_s > warm_up_s + 1e-9]
    pictures = run.pictures[run.pictures.delivered_s > warm_up_s + 1e-9]
    bits = np.bincount(moved.device, moved.delivered_bits, len(run.devices))
    bits = bits + np.bincount(pictures.device, pictures.bits, len(run.devices))
    return bits / 8 / (scenario["duration_s"] - warm_up_s)
