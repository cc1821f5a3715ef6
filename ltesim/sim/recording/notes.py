"""What a run says of itself when its settings, more than its scheduler, decide the result."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray
from ltesim.clock import SLOTS_PER_MS
from ltesim.radio.link import Link, curve_of
from ltesim.results.tables import Rows
from ltesim.scenario.cell import LteLink, TappedFading, report_delay_ms
from ltesim.scenario.devices import Standing
from ltesim.scenario.fields import extremes
from ltesim.scenario.power import DrxWake
from ltesim.scenario.schema import Scenario
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.loading.registry import BUILT_IN
from ltesim.sim.flows import Flow

_NOTICEABLE = 0.01
_MANY_ERRORS, _ENOUGH_TRIES = 0.2, 100
_MUCH_WASTE = _MUCH_QUEUED = 0.1
_LIMITS = {
    "block_groups": "split a block group",
    "block_power": "passed the cap on a block's power",
    "control_channel": "overfilled the control channel",
}


class Ending(NamedTuple):
    scheduler: Scheduler
    flows: list[Flow]
    rows: Rows  # of the flows table
    held_bits: list[int]  # of each flow, by its path
    wake_slots: IntArray  # of each device
    snr_db: FloatArray  # of each device as it joins, at equal power and before fading
    summary: dict[str, Any]
    first_tries: int
    first_errors: int
    breaches: Counter[str]


def explain(scenario: Scenario, ending: Ending) -> list[str]:
    rules = (_deadlines, _paths, _unsent, _speeds, _link, _edge, _reuse, _waste, _files, _scheduler)
    return [note for rule in rules for note in rule(scenario, ending)]


def _deadlines(scenario: Scenario, ending: Ending) -> Iterator[str]:
    late = np.flatnonzero(ending.rows["late_pictures"])
    kinds = {(flow.member.group_index, flow.name): flow for flow in (ending.flows[f] for f in late)}
    frame_ms = scenario.cell.frame_ms
    for flow in kinds.values():
        wake, start = (
            flow.member.group.wake,
            f"{flow.member.group_name}, {flow.name}: data can wait",
        )
        end = f"which leaves little or nothing of its deadline of {flow.deadline_ms:g} ms."
        if flow.deadline_ms < 2 * frame_ms and frame_ms > 1:
            yield f"{start} {frame_ms} ms for the next frame, {end} Try cell.frame_ms = 1."
        timers = flow.member.timers
        if flow.deadline_ms < (idle_ms := (timers.paging_cycle + timers.promotion) // SLOTS_PER_MS):
            yield f"{start} {idle_ms} ms for paging and promotion from idle, {end}"
        if isinstance(wake, DrxWake):
            asleep_ms = wake.long_cycle_ms - wake.on_duration_ms
            if asleep_ms and flow.deadline_ms < wake.long_cycle_ms + frame_ms:
                yield f"{start} {asleep_ms} ms for the next DRX on-duration, {end}"


def _paths(_: Scenario, ending: Ending) -> Iterator[str]:
    held, offered = Counter[tuple[str, bool]](), Counter[tuple[str, bool]]()
    for flow, bits in zip(ending.flows, ending.held_bits, strict=True):
        kind = f"{flow.member.group_name}, {flow.name}", flow.traffic.live
        playing = ending.rows["watched_s"][flow.number] > 0  # then its stalls tell
        held[kind] += bits * (not playing)
        offered[kind] += int(ending.rows["offered_bits"][flow.number])
    for (name, live), bits in held.items():
        if bits > (_NOTICEABLE if live else _MUCH_WASTE) * offered[name, live]:
            yield (
                f"{name}: the path kept {bits / offered[name, live]:.0%} of the bits from the "
                f"station until {'their deadline' if live else 'the end'}. No scheduler can help."
            )


def _unsent(_: Scenario, ending: Ending) -> Iterator[str]:
    rows = ending.rows
    live, offered, queued = rows["live"], rows["offered_bits"], rows["queued_bits"]
    if (share := queued[live].sum() / max(offered[live].sum(), 1)) > _MUCH_QUEUED:
        yield (
            f"{share:.0%} of the live bits were still queued at the end, and count as neither "
            "delivered nor missed. A longer run has fewer."
        )
    present = np.array([one.member.join < one.member.leave for one in ending.flows], np.bool_)
    endless = np.asarray(rows["traffic"], str) == "full-buffer"
    wanting = (offered > queued * live) | (endless & present)
    if unserved := {*rows["device"][wanting]} - {*np.flatnonzero(ending.wake_slots)}:
        yield (
            f"{len(unserved):,} of the devices had data but were never sent any: they were out of "
            "reach, asleep or starved. They spend little, and flatter the energy."
        )


def _edge(scenario: Scenario, ending: Ending) -> Iterator[str]:
    if isinstance(link := scenario.cell.link, LteLink) and link.max_boost_db is None:
        curve = curve_of(Link("lte", link.cqi_rule), 1.0)
        least_db = 10 * np.log10(curve.gap * np.expm1(curve.thresholds[1]))
        if weak := int((ending.snr_db < least_db).sum()):
            yield (
                f"{weak:,} of the devices start below CQI 1 at equal power. A scheduler that puts "
                "all power on a few blocks reaches them, as a real station cannot. For that, set "
                "cell.link.max_boost_db = 3."
            )


def _reuse(scenario: Scenario, _: Ending) -> Iterator[str]:
    capped = getattr(scenario.cell.link, "max_boost_db", None) == 0
    if scenario.network and scenario.network.reuse != 1 and not capped:
        yield (
            "Under frequency reuse, a scheduler that moves power may put the whole band's on its "
            "cell's part, which one at equal power does not. On the LTE link, "
            "cell.link.max_boost_db = 0 makes them equal."
        )


def _speeds(scenario: Scenario, _: Ending) -> Iterator[str]:
    fading = scenario.channel.fading
    moving = [
        group
        for group in scenario.devices
        if group.count
        and not isinstance(group.mobility, Standing)
        and extremes(group.mobility.speed_kmh)[1] > 0
    ]
    unplaced = any(group.snr_db is not None or group.snr_trace for group in moving)
    if moving and (fading.kind == "rayleigh" or (fading.kind == "none" and unplaced)):
        yield (
            f"Speed has no effect on {fading.kind!r} fading, so a fast device fades like a slow "
            "one. For that, set channel.fading to epa, eva or etu."
        )
    if moving and isinstance(fading, TappedFading) and fading.doppler_hz is not None:
        yield "Speed has no effect on the fading, since channel.fading.doppler_hz is set."


def _link(scenario: Scenario, ending: Ending) -> Iterator[str]:
    if not isinstance(link := scenario.cell.link, LteLink):
        return
    fading = scenario.channel.fading
    aged = report_delay_ms(scenario.cell, scenario.channel) or link.reports.kind != "exact"
    drifts = isinstance(fading, TappedFading) and scenario.cell.frame_ms > 1
    if not link.harq and (
        (aged and fading.kind != "none") or drifts or ending.summary["cells"] > 1
    ):
        yield (
            "With harq = false, rates that were chosen on stale reports arrive without error. "
            "That overstates throughput, the more so the faster the channel fades."
        )
    if aged and fading.kind == "rayleigh":
        yield (
            "'rayleigh' fading is drawn anew every 20 ms, so a report from before then tells "
            "the scheduler nothing of it. Set channel.fading to epa, eva or etu."
        )
    share = ending.first_errors / max(ending.first_tries, 1)
    if ending.first_tries >= _ENOUGH_TRIES and share > _MANY_ERRORS:
        cure = "Set cell.link.outer_loop = true, as a real station has it."
        if link.outer_loop:
            cure = "Even the outer loop cannot back off far enough for this channel."
        yield f"{share:.0%} of first transmissions failed, where a station aims at 10%. {cure}"
    passed = [
        f"{text} in {ending.breaches[key]:,} slots"
        for key, text in _LIMITS.items()
        if ending.breaches[key]
    ]
    if passed:
        yield (
            f"{ending.scheduler.name} {' and '.join(passed)}. The station trimmed those "
            "allocations; see frame.limits."
        )


def _waste(_: Scenario, ending: Ending) -> Iterator[str]:
    used, wasted = ending.summary["used_block_share"], ending.summary["wasted_block_share"]
    if wasted > _MUCH_WASTE * used:
        yield f"{wasted / used:.0%} of the blocks in use carried data that was dropped afterwards."


def _files(_: Scenario, ending: Ending) -> Iterator[str]:
    unfinished, asked = (np.nansum(ending.rows[key]) for key in ("unfinished_files", "files"))
    if unfinished > _MUCH_WASTE * asked and unfinished > len(ending.flows):
        yield (
            f"{unfinished / asked:.0%} of the files were unfinished at the end. More is asked "
            "for than arrives, so the figures of files depend on the run's duration."
        )
    first = [flow.number for flow in ending.flows if getattr(flow.traffic, "model", 0) == 1]
    queued, files = (np.nansum(ending.rows[key][first]) for key in ("queued_files", "files"))
    if queued > _MUCH_WASTE * files:
        yield (
            f"{queued / files:.0%} of FTP model 1's users came to a device that was still busy "
            "with an earlier one. Give the group more devices."
        )


def _scheduler(_: Scenario, ending: Ending) -> Iterator[str]:
    scheduler, flows = ending.scheduler, ending.flows
    kind = f"{type(scheduler).__module__}:{type(scheduler).__name__}"
    live = {flow.device for flow in flows if flow.traffic.live}
    downloading = {flow.device for flow in flows if not flow.traffic.live}
    short = ending.summary["missed_share"] > _NOTICEABLE or downloading
    by_number = kind == BUILT_IN["ea"] and not getattr(scheduler, "rotate", False)
    if by_number and short and len(live | downloading) > 1:
        yield (
            "ea serves devices in the order of their numbers, so one that takes a whole frame "
            "starves those after it. Its option rotate = true moves the order on each frame."
        )
    if kind == BUILT_IN["exp-pf"] and len(live) == 1 and downloading - live:
        yield (
            "exp-pf lifts a device whose delay stands out among those with deadlines. With only "
            "one such device it equals pf; m-lwdf does not."
        )
