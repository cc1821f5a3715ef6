"""What some runs show, in words. Dropping data must not read as a saving."""

from typing import Any, NamedTuple

import pandas as pd

from ltesim.results.measures import MISSED, battery_life, bought, missed, shown, verdict

_NOTICEABLE = 0.005
"""The share of bits, pictures or a rate from which a loss is put in the headline."""
_NOTICEABLE_S = 0.1
_RATES = {
    "delivered_bits": "delivers {} fewer bits",
    "mean_bitrate_kbps": "plays video at a {} lower bit rate",
    "download_mbps": "downloads {} less",
    "file_kbps": "fetches files {} more slowly",
}
_WAITS = {"stall_s": "stalls {} s longer", "startup_s": "starts video {} s later"}
_MOST_RIVALS = 3


class Finding(NamedTuple):
    headline: str
    details: list[str]


def finding(totals: pd.DataFrame, states: pd.DataFrame, alike: bool) -> Finding:
    """From the runs' `totals` and `by_state`. `alike` says that only the schedulers differ."""
    rows = totals.sort_values("energy_j", kind="stable").to_dict("records")
    tied = [one for one in rows if one["energy_j"] <= rows[0]["energy_j"] * (1 + 1e-9)]
    best = max(tied, key=lambda one: (not _losses(one, rows), one["delivered_bits"]))
    others = [one for one in rows if one is not best]
    headline, details = (
        f"{best['run']} uses {_joules(best)} of device energy, with {_service(best)}.",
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
            f"{shown('time_share', top['time_share'])} of the time. {battery_life(best)}"
        )
    return Finding(headline, details)


def _ranking(best: Any, tied: list[Any], dearer: list[Any]) -> str:
    """`tied` are the runs with the least energy, and `best` is the one that serves best."""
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
    text = f"{best['run']} uses {_listed(savings)}"
    own = losses.pop(best["run"], None)
    text += f", but it {own}." if own else "."
    if losses:
        text += f" For the same energy, {_some([f'{run} {loss}' for run, loss in losses.items()])}."
    return text


def _some(clauses: list[str]) -> str:
    more = len(clauses) - _MOST_RIVALS
    return "; ".join(clauses[:_MOST_RIVALS] + ["others fall short too"] * (more > 0))


def _losses(row: Any, rows: list[Any]) -> str:
    """Where a run serves noticeably worse than another, for each kind of traffic apart."""
    kinds, losses = bought(rows), []
    if not {"mean_bitrate_kbps", "download_mbps"} & set(kinds):
        kinds.append("delivered_bits")  # all are live, so none can hide the others

    def best(key: str, sign: int = 1) -> Any:
        known = [one for one in rows if not pd.isna(one[key])]
        return max(known, key=lambda one: sign * one[key], default=row)

    for key, words in _RATES.items():
        if key in kinds and row[key] < (rival := best(key))[key] * (1 - _NOTICEABLE):
            losses.append((words.format(_saving(1 - row[key] / rival[key])), rival["run"]))
    for key, words in _WAITS.items():
        if (longer_s := row[key] - (rival := best(key, -1))[key]) > _NOTICEABLE_S:
            losses.append((words.format(f"{longer_s:,.1f}"), rival["run"]))
    if _missed(row) > _missed(rival := min(rows, key=_missed)) + _NOTICEABLE:
        losses.append(("loses more pictures", rival["run"]))
    elif "delivered_share" in kinds:
        shares = {"delivered_share": "live traffic", "worst_flow_share": "its worst kind of flow"}
        losses += [
            (f"delivers less of {words}", best(key)["run"])
            for key, words in shares.items()
            if row[key] < best(key)[key] - _NOTICEABLE
            and not (losses and "delivered_bits" in kinds)
        ][:1]
    by_rival = {run: [words for words, one in losses if one == run] for _, run in losses}
    return " and ".join(f"{_listed(words)} than {run}" for run, words in by_rival.items())


def _listed(words: list[str]) -> str:
    return f"{', '.join(words[:-1])}{' and ' * (len(words) > 1)}{words[-1]}"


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
    ways = f"pictures missed ({missed(row)})" if _missed(row) else "pictures missed"
    return verdict(row).replace("pictures missed", ways)
