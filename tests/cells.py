"""Scenarios for tests."""

import csv
from pathlib import Path

import ltesim


def flat_cell(*groups, duration_s=0.2, link="shannon", subchannels=50, **top):
    """A cell without fading, whose groups default to one full-buffer device at 15 dB."""
    usual = {"count": 1, "traffic": "full-buffer", "receive_mw": 1000}
    placed = ("snr_db", "distance_m", "snr_trace")
    devices = [
        usual | ({} if any(key in group for key in placed) else {"snr_db": 15}) | group
        for group in groups or [{}]
    ]
    return ltesim.load_scenario(
        {
            "duration_s": duration_s,
            "cell": {"link": link, "subchannels": subchannels},
            "channel": {"fading": "none"},
            "devices": devices,
            **top,
        }
    )


def constant(rate_kbps, **options):
    return {"kind": "constant", "rate_kbps": rate_kbps, **options}


def stays(run, device=0):
    """A device's states as (state, start ms, end ms)."""
    rows = run.states[run.states.device == device]
    return [
        (r.state, round(r.start_s * 1000, 6), round(r.end_s * 1000, 6)) for r in rows.itertuples()
    ]


def reference_rows(name):
    with (Path(__file__).parent / "data" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def fault(name, settings=None):
    """A scenario that once gave a misleading result."""
    return ltesim.load_scenario(
        Path(__file__).parent / f"data/faults/scenarios/{name}.toml", settings
    )
