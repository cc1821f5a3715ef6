"""The process of the base station."""

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from ltesim.arrays import FloatArray, IntArray, read_only
from ltesim.clock import FRAME_SLOTS, SLOT_S, SLOTS_PER_S
from ltesim.frame.model import Allocation, Frame, trusted_frame
from ltesim.radio.link import curve_of
from ltesim.radio.propagation import SUBCHANNEL_HZ
from ltesim.schedulers.base import (
    Feedback,
    Scheduler,
    checked_allocation,
    failure,
    logged,
    place_of,
)
from ltesim.sim.audience import Audience
from ltesim.sim.channel import Channel
from ltesim.sim.downlink import Downlink, Sent
from ltesim.sim.queues import Queues
from ltesim.sim.recorder import Recorder

FULL_BUFFER_BITS = 1e9
"""A full buffer's demand: more than any frame can carry."""


class Station:
    def __init__(
        self,
        env: simpy.Environment,
        scheduler: Scheduler,
        channel: Channel,
        downlink: Downlink,
        queues: Queues,
        audience: Audience,
        recorder: Recorder,
        max_power_w: float,
        receive_mw: FloatArray,
    ) -> None:
        self.env, self.scheduler, self.downlink = env, scheduler, downlink
        self.queues, self.audience, self.recorder = queues, audience, recorder
        self._gains, self._noise_w = channel.gains(), channel.noise_w
        self._throughput_bps = np.zeros(len(receive_mw))
        self._wants_feedback = type(scheduler).feedback is not Scheduler.feedback
        slot_s = downlink.step * SLOT_S
        self._same_each_frame = {
            "slot_energy_j": read_only(receive_mw / 1000 * slot_s),
            "slots": FRAME_SLOTS // downlink.step,
            "max_power_w": max_power_w,
            "noise_w": channel.noise_w,
            "subchannel_hz": SUBCHANNEL_HZ,
            "slot_s": slot_s,
            "link": downlink.link,
            "inactivity_slots": audience.inactivity_slots,
            "_curve": curve_of(downlink.link, SUBCHANNEL_HZ * slot_s),
        }

    def run(self, frames: int) -> ProcessGenerator:
        for index in range(frames):
            yield self.env.timeout(0)  # let this instant's pictures in first
            reported, actual = next(self._gains)
            frame = self._describe_frame(index, reported)
            allocation = checked_allocation(self.scheduler, frame)
            self._transmit(frame, allocation, actual)
            yield self.env.timeout(FRAME_SLOTS)
            self.recorder.end_frame()

    def _describe_frame(self, index: int, reported: FloatArray) -> Frame:
        now = index * FRAME_SLOTS
        fields = self._same_each_frame | self.audience.describe(now)
        demand, queue = self.queues.admit(now)
        if len(self.audience.full_buffers):
            demand[self.audience.full_buffers] = FULL_BUFFER_BITS
        fields["index"], fields["time_s"] = index, now / SLOTS_PER_S
        fields["gain"] = self.downlink.trusted(reported, self._noise_w)
        fields["demand_bits"], fields["queue"] = read_only(demand), read_only(queue)
        fields["throughput_bps"] = read_only(self._throughput_bps)
        return trusted_frame(fields)

    def _transmit(self, frame: Frame, allocation: Allocation, actual: FloatArray) -> None:
        now, recorder = frame.index * FRAME_SLOTS, self.recorder
        sent = self.downlink.send(frame, allocation, actual, self.audience.present)
        receptions, self._throughput_bps = self.downlink.account(
            frame, sent, recorder.frames, recorder.row
        )
        settled = self.queues.serve(now, sent.bits, self.downlink.fate, self.downlink.resends)
        self.audience.wake(now, receptions)
        recorder.add(frame, allocation, sent, settled)
        if self._wants_feedback:
            self._report_back(frame, sent, settled)
        if logged(self.scheduler):
            recorder.log(frame.index, logged(self.scheduler))
            logged(self.scheduler).clear()

    def _report_back(self, frame: Frame, sent: Sent, settled: IntArray) -> None:
        feedback = Feedback(
            frame=frame,
            sent_bits=np.minimum(sent.bits.sum(axis=1), frame.demand_bits),
            delivered_bits=settled[0].copy(),
            dropped_bits=settled[1].copy(),
            wake_slots=(sent.blocks > 0).sum(axis=1),
            block_errors=sent.tries.failed.sum(axis=1) if sent.tries else np.zeros_like(settled[0]),
        )
        try:
            self.scheduler.feedback(feedback)
        except (Exception, SystemExit) as error:
            raise failure(place_of(self.scheduler, frame), error) from error
