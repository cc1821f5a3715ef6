"""Each number that the paper claims, beside ours."""

import math
from collections.abc import Iterator

import pandas as pd

from ltesim.frame.evaluation import evaluate
from ltesim.schedulers.loading.registry import get_scheduler
from ltesim.studies.paper.cell import DEVICE_SWEEP, POWER_SWEEP, example
from ltesim.studies.paper.tables import RATIOS, at, energy_word

_CLOSE = math.nan, math.nan
"""The paper says that EA is close to the bound, and gives no number."""

_SWEEPS = {
    "4": (POWER_SWEEP, [_CLOSE, (13, 27), (13, 27), (1.9, 2.2), (3.6, 3.6)]),
    "5": (DEVICE_SWEEP, [_CLOSE, (14, 26), (14, 26), (1.8, 2.4), (2.8, 2.8)]),
}
"""By figure: its points, and the paper's range for each of the first five RATIOS."""

_Claim = tuple[str, str, float, float, float, float]


def claims_table(ratios: pd.DataFrame) -> pd.DataFrame:
    """A row per claim, with the paper's range and ours over the figure's points.

    `miss` is how far our range reaches outside the paper's, as a signed share of the end it passes.
    """
    columns = ["figure", "claim", "paper_low", "paper_high", "ours_low", "ours_high"]
    table = pd.DataFrame([*_example_claims(), *_sweep_claims(ratios)], columns=columns)
    below = (table["ours_low"] / table["paper_low"] - 1).clip(upper=0)
    above = (table["ours_high"] / table["paper_high"] - 1).clip(lower=0)
    return table.assign(miss=below.where(-below > above, above).round(9))


def ratio_name(energy: str, scheduler: str, baseline: str) -> str:
    return f"{scheduler} / {baseline}, {energy_word(energy)} energy"


def _example_claims() -> Iterator[_Claim]:
    frame = example()
    answers = {name: get_scheduler(name).allocate(frame) for name in ("ra", "ma", "ea", "ea-pack")}
    power = {name: answer.power_w[answer.power_w > 0] for name, answer in answers.items()}
    for name, claimed in ("ra", 3840), ("ma", 3840), ("ea", 1280):
        ours = evaluate(frame, answers[name]).device_energy_j * 1e6
        yield "2", f"{name}, device energy (uJ)", claimed, claimed, ours, ours
    # The paper's EA example has least powers, as ea-pack does. Algorithm 1 gives equal ones.
    for name, low, high in ("ra", 1.25, 1.25), ("ma", 0.65, 0.65), ("ea-pack", 0.75, 1.59):
        yield "2", f"{name}, block power (W)", low, high, power[name].min(), power[name].max()
    packed = answers["ea-pack"]
    fullest_w = packed.power_w.sum(axis=1).max()
    yield "2", "ea-pack, shared slot's power (W)", 4.68, 4.68, fullest_w, fullest_w
    kbps = evaluate(frame, packed).bits / (frame.slots * frame.slot_s) / 1000
    yield "2", "ea-pack, rate (kbit/s)", 60.1, 60.1, kbps.min(), kbps.max()


def _sweep_claims(ratios: pd.DataFrame) -> Iterator[_Claim]:
    for figure, (points, ranges) in _SWEEPS.items():
        for (energy, name, baseline), claimed in zip(RATIOS, ranges, strict=False):
            ours = at(ratios, points, energy=energy, scheduler=name, baseline=baseline)["ratio"]
            yield figure, ratio_name(energy, name, baseline), *claimed, ours.min(), ours.max()
