"""How runs differ: in their results, and in what they were given."""

import json
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ltesim.analysis.aggregates import totals
from ltesim.analysis.window import RunLike, Runs, keys_of, labelled
from ltesim.errors import InputError
from ltesim.results.run import Run, contents_of

_FREE_TO_DIFFER = ("scheduler", "schedulers", "record")
_MOST_NAMED = 4


def difference(
    run: RunLike,
    baseline: RunLike,
    by: str | None = None,
    *,
    start_s: float = 0.0,
    end_s: float | None = None,
) -> pd.DataFrame:
    """Each measure of `totals` in a run and its baseline, in all or split as `totals` is.

    `devices_lower` and `devices_higher` count the devices that fare so against themselves. It warns
    if the runs differ in more than their schedulers, and refuses runs of other devices.
    """
    pair = labelled({"the baseline": baseline, "the run": run})
    if unlike := unpaired(*pair.values(), by=by):
        raise InputError(f"These runs have different {unlike}, so they cannot be paired.")
    for text in mismatches(pair):
        warnings.warn(text[0].upper() + text[1:], stacklevel=2)
    return paired(pair, by, start_s, end_s)


def unpaired(first: Run, second: Run, *, by: str | None) -> str:
    """What keeps the rows of two runs from being paired, if anything does."""
    if first.devices.group.tolist() != second.devices.group.tolist():
        return "devices or groups"
    if by == "flow" and not first.flows[["device", "name"]].equals(
        second.flows[["device", "name"]]
    ):
        return "flows"
    return "cells" if by == "cell" and len(first.cells) != len(second.cells) else ""


def paired(
    pair: Mapping[str, Run], by: str | None, start_s: float, end_s: float | None
) -> pd.DataFrame:
    """`difference` of the second run from the first, without its checks."""
    keys = keys_of(by, "flow")

    def measures(split: str | None) -> pd.DataFrame:
        names = keys_of(split, "flow")
        before, after = (
            totals(run, split, start_s=start_s, end_s=end_s)
            .drop(columns=["run", "traffic"], errors="ignore")
            .melt(names, var_name="measure", ignore_index=False)
            .sort_index(kind="stable")
            .reset_index(drop=True)
            for run in pair.values()
        )
        return before[[*names, "measure"]].assign(
            baseline=before.value,
            value=after.value,
            difference=after.value - before.value,
            ratio=after.value / before.value.where(before.value != 0),
        )

    if by not in (None, "group"):
        return measures(by)
    each = measures("device")
    change = each.difference.where(~np.isclose(each.value, each.baseline, rtol=1e-9, atol=0), 0)
    signs = each.assign(devices_lower=change < 0, devices_higher=change > 0)
    counts = signs.groupby([*keys, "measure"])[["devices_lower", "devices_higher"]].sum()
    return measures(by).join(counts.astype("Int64"), on=[*keys, "measure"])


def mismatches(runs: Runs) -> list[str]:
    """A sentence for each run that was given something else than the first, its scheduler apart."""
    (first, expected), *others = ((label, _given(run)) for label, run in labelled(runs).items())
    sentences = []
    for label, given in others:
        found = [
            f"{key} ({given.get(key, 'unset')} against {expected.get(key, 'unset')})"
            for key in expected | given
            if given.get(key) != expected.get(key)
            and (not key.startswith("the content") or (key in given and key in expected))
        ]
        if len(found) > _MOST_NAMED + 1:
            found[_MOST_NAMED:] = [f"{len(found) - _MOST_NAMED} more settings"]
        if found:
            sentences.append(f"{label} differs from {first} in {', '.join(found)}.")
    return sentences


def _given(run: Run) -> dict[str, str]:
    shared = {key: value for key, value in run.scenario.items() if key not in _FREE_TO_DIFFER}
    given = dict(settings_of(shared))
    for name, checksum in contents_of(run).about.get("input_checksums", {}).items():
        if not name.endswith(".py"):
            given[f"the content of {name}"] = checksum[:8]
    return given


def settings_of(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """A scenario's settings as text, keyed as for `--set`."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from settings_of(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and value and all(isinstance(item, Mapping) for item in value):
        for i, item in enumerate(value):
            yield from settings_of(item, f"{key}[{i}]")
    else:
        plain = int(value) if isinstance(value, float) and value.is_integer() else value
        yield key, json.dumps(plain, ensure_ascii=False, default=repr)
