"""Gathers what stations know as a frame starts into one `Frame` of all devices."""

import math
from typing import Any

import numpy as np

from ltesim.arrays import BoolArray, FloatArray, Records, read_only
from ltesim.clock import SLOT_S, SLOTS_PER_MS, SLOTS_PER_S, Clock
from ltesim.frame.arguments import QUEUED
from ltesim.frame.context import FLOW, PROFILE, TIMERS, plain_context, rows_of
from ltesim.frame.model import Frame, trusted_frame
from ltesim.power.profiles import Sleep
from ltesim.power.states import IDLE, PAGING, PROMOTION
from ltesim.power.timeline import Sleeper, powers_mw
from ltesim.radio.control import grant_elements
from ltesim.radio.propagation import SUBCHANNEL_HZ
from ltesim.scenario.schema import Scenario, clock_of
from ltesim.sim.air.downlink import Downlink
from ltesim.sim.channel import Channel
from ltesim.sim.flows import Flow
from ltesim.sim.population import Member
from ltesim.sim.queues.sending import Backlog
from ltesim.sim.radios import Outlook
from ltesim.sim.senders.player import Player
from ltesim.traffic.arrivals import TYPES

_TYPES = np.array(TYPES)


class Survey:
    """`flows` has a row of FLOW for each."""

    def __init__(
        self,
        scenario: Scenario,
        members: list[Member],
        flows: Records,
        channel: Channel,
        downlink: Downlink,
    ) -> None:
        self._clock, self._channel, self._downlink = clock_of(scenario), channel, downlink
        self._everyone = np.ones(len(members), np.bool_)
        self._sleepers = sleepers = [member.sleeper for member in members]
        self._fields = _fields(sleepers, self._clock) | {
            "max_power_w": float(channel.placement.max_power_w[0]),
            "noise_w": channel.field.noise_w,
            "link": downlink.link,
            "_curve": downlink.curve,
        }
        grid = self._clock.frame // self._clock.step, scenario.cell.subchannels
        self._context = plain_context(np.zeros(len(members)), np.zeros(0, QUEUED), grid)._replace(
            group=read_only(np.array([member.group_name for member in members])),
            timers=_timers(sleepers),
            flows=flows,
            limits=downlink.limits(0),
        )
        self._flows = flows.tobytes()
        self.viewers: list[tuple[int, Player]] = []
        room, self._elements = self._context.limits.control_elements, None
        if room < np.inf:
            self._elements = grant_elements(scenario.cell.subchannels, int(room))

    def frame(self, index: int, backlog: Backlog, outlook: Outlook, whole: bool) -> Frame:
        """Unless it is to be `whole`, only the devices that can be served have a gain."""
        now, downlink = index * self._clock.frame, self._downlink
        wanted: BoolArray = self._everyone if whole else outlook.servable
        if downlink.resending and self._elements is not None:
            wanted = wanted | downlink.awaiting()  # their grants take room too
        gain, reports = self._channel.known(now, wanted, downlink.backoff_db), self._channel.reports
        flows = np.frombuffer(bytearray(self._flows), FLOW)  # ten times as fast as a copy
        flows["bits"] = backlog.flow_bits
        news: dict[str, Any] = {
            "flows": read_only(flows),
            "queue_flow": read_only(backlog.queue_flow),
            "queue_type": read_only(_TYPES[backlog.queue_type]),
        }
        if reports.rated:
            news["layers"] = read_only(reports.layers.copy())
        if self._elements is not None:
            news["grant_elements"] = read_only(self._elements[reports.cqi])
        if self.viewers:
            news["buffer_s"] = self._buffers_s(now)
        if downlink.resending and len(self._channel.reports.usable) == 1:
            news["resend_owner"], news["resend_w"] = downlink.retransmissions(0, index)
        fields = self._fields | {
            "index": index,
            "time_s": now / SLOTS_PER_S,
            "gain": gain,
            "demand_bits": read_only(backlog.demand_bits),
            "queue": read_only(backlog.queue),
            "listening": outlook.listening,
            "next_listen_s": outlook.next_listen_s,
            "throughput_bps": downlink.throughput_bps(index),
            "_context": self._context._replace(**news),
        }
        return trusted_frame(fields)

    def show_profiles(self) -> None:
        self._context = self._context._replace(profiles=_profiles(self._sleepers))

    def _buffers_s(self, now: int) -> FloatArray:
        """Of a device's several players, the one with the least."""
        buffers_s = [math.nan] * len(self._everyone)
        for device, player in self.viewers:
            buffers_s[device] = min(player.buffer_s(now), buffers_s[device])
        return read_only(np.array(buffers_s))


def flow_rows(flows: list[Flow], mean_kbps: list[float]) -> Records:
    """The flows as `Frame.flows` shows them."""
    columns = {
        "device": [flow.device for flow in flows],
        "priority": [flow.priority for flow in flows],
        "qci": [flow.traffic.qci or 0 for flow in flows],
        "budget_s": [flow.budget_ms / 1000 for flow in flows],
        "guaranteed_bps": [
            1000 * flow.guaranteed_kbps(kbps) for flow, kbps in zip(flows, mean_kbps, strict=True)
        ],
    }
    return rows_of(FLOW, columns, len(flows))


def _fields(sleepers: list[Sleeper], clock: Clock) -> dict[str, Any]:
    slot_s = clock.step * SLOT_S
    receive_mw = np.array([one.profile.receive_mw for one in sleepers])
    return {
        "slot_energy_j": read_only(receive_mw / 1000 * slot_s),
        "slots": clock.frame // clock.step,
        "subchannel_hz": SUBCHANNEL_HZ,
        "slot_s": slot_s,
        "inactivity_slots": read_only(
            np.array([one.timers.inactivity // clock.step for one in sleepers])
        ),
    }


def _timers(sleepers: list[Sleeper]) -> Records:
    columns = {
        name: np.array([getattr(one.timers, name[:-2]) for one in sleepers]) / SLOTS_PER_S
        for name in TIMERS.names or ()
    }
    columns["idle_after_s"][columns["idle_after_s"] == 0] = np.inf
    return rows_of(TIMERS, columns, len(sleepers))


def _profiles(sleepers: list[Sleeper]) -> Records:
    """`rest_w` and the waking are those of the deepest sleep that a device's policy allows."""
    rows = np.zeros(len(sleepers), PROFILE)
    for n, one in enumerate(sleepers):
        profile, mw = one.profile, powers_mw(one.profile)
        sleeps = [Sleep("listen", profile.listen_mw), *profile.sleeps * (one.wake != "always-on")]
        rest = min(sleeps, key=lambda sleep: sleep.power_mw)
        paged = min(profile.paging_ms * SLOTS_PER_MS / (one.timers.paging_cycle or math.inf), 1)
        ping_mw = profile.listen_mw if profile.ping_mw is None else profile.ping_mw
        thousandths = (
            *(profile.receive_mw, profile.listen_mw, ping_mw),
            *(rest.power_mw, rest.wake_mj, rest.wake_ms),
            *(mw[PROMOTION], mw[IDLE] + paged * (mw[PAGING] - mw[IDLE])),
        )
        rows[n] = tuple(value / 1000 for value in thousandths)
    return read_only(rows)
