"""What some runs show, in words. Dropping data must not read as a saving."""

from typing import Any, NamedTuple

import pandas as pd

from ltesim.results.measures import MISSED, missed, shown

_NOTICEABLE = 0.005
"""The share of delivered bits, or of pictures, from which a loss is put in the headline."""
_MOST_RIVALS = 3


class Finding(NamedTuple):
    headline: str
    details: list[str]


def finding(totals: pd.DataFrame, states: pd.DataFrame, alike: bool) -> Finding:
    """From the cell's `totals` and `by_state`. `alike` says that only the schedulers differ."""
    rows = totals.sort_values("energy_j", kind="stable").to_dict("records")
    tied = [one for one in rows if one["energy_j"] <= rows[0]["energy_j"] * (1 + 1e-9)]
    best = max(tied, key=lambda one: (one["delivered_bits"], -_missed(one)))
    others = [one for one in rows if one is not best]
    headline, details = (
        f"{best['run']} uses {_joules(best)} of device energy and {_service(best)}.",
        [],
    )
    if others:
        details = [headline]
        headline = _ranking(best, tied, rows[len(tied) :])
        if not alike:
            headline += " The runs differ in more than their schedulers."
        delays = [one for one in others if one["delay_p95_ms"] < best["delay_p95_ms"]]
        if delays:
            quickest = min(delays, key=lambda one: one["delay_p95_ms"])
            ours, theirs = (shown("delay_p95_ms", one["delay_p95_ms"]) for one in (best, quickest))
            details[0] += (
                f" Its pictures wait longer: {ours} ms at the 95th percentile, against {theirs} ms "
                f"under {quickest['run']}."
            )
    mine = states[(states.run == best["run"]) & (states.energy_j > 0)]
    if len(mine):
        top = mine.sort_values("energy_j").to_dict("records")[-1]
        details.append(
            f"The {top['state']} state takes "
            f"{shown('energy_share', top['energy_share'])} of that energy in "
            f"{shown('time_share', top['time_share'])} of the time. A device draws "
            f"{shown('mean_power_mw', best['mean_power_mw'])} mW on average: "
            f"{shown('battery_hours', best['battery_hours'])} hours of battery with no other load."
        )
    return Finding(headline, details)


def _ranking(best: Any, tied: list[Any], dearer: list[Any]) -> str:
    """`tied` are the runs with the least energy, and `best` is the one that delivers the most."""
    losses = {one["run"]: text for one in tied if (text := _losses(one, tied + dearer))}
    if not dearer:
        text = f"The runs use the same device energy, {_joules(best)}"
        worse = _some([f"{run} {loss}" for run, loss in losses.items()])
        return f"{text}, but {worse}." if worse else f"{text}."
    savings = [
        f"{_saving(1 - best['energy_j'] / one['energy_j'])} less"
        f"{'' if i else ' device energy'} than {one['run']}"
        for i, one in enumerate(dearer[:_MOST_RIVALS])
    ]
    text = (
        f"{best['run']} uses {', '.join(savings[:-1])}{' and ' * (len(savings) > 1)}{savings[-1]}"
    )
    own = losses.pop(best["run"], None)
    text += f", but it {own}." if own else "."
    if losses:
        text += f" For the same energy, {_some([f'{run} {loss}' for run, loss in losses.items()])}."
    return text


def _some(clauses: list[str]) -> str:
    more = len(clauses) - _MOST_RIVALS
    return "; ".join(clauses[:_MOST_RIVALS] + ["others fall short too"] * (more > 0))


def _losses(row: Any, rows: list[Any]) -> str:
    """Where a run serves its devices noticeably worse than another, if it does."""
    fullest = max(rows, key=lambda one: one["delivered_bits"])
    promptest = min(rows, key=_missed)
    losses = []
    if row["delivered_bits"] < fullest["delivered_bits"] * (1 - _NOTICEABLE):
        short = _saving(1 - row["delivered_bits"] / fullest["delivered_bits"])
        losses.append(f"delivers {short} fewer bits than {fullest['run']}")
    if _missed(row) > _missed(promptest) + _NOTICEABLE:
        losses.append(f"loses more pictures than {promptest['run']}")
    return " and ".join(losses)


def _missed(row: Any) -> float:
    return float(sum(row[key] for key in MISSED))


def _saving(share: float) -> str:
    """In percent, rounded neither to nothing nor to everything."""
    if share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{share:.0%}" if 0.1 <= share <= 0.99 or share == 1 else f"{share:.1%}"


def _joules(row: Any) -> str:
    return f"{shown('energy_j', row['energy_j'])} J"


def _service(row: Any) -> str:
    if not row["offered_bits"] and not row["delivered_bits"]:
        return "delivers nothing"
    if not row["pictures"]:
        return f"delivers {shown('throughput_kbps', row['throughput_kbps'])} kbit/s a device"
    return (
        f"delivers {shown('delivered_share', row['delivered_share'])} of the bits with "
        f"{missed(row).replace(' late', ' of pictures late')}"
    )
