"""Schedulers with one deliberate fault each, and the sound one that they are made from."""

import itertools
import random
import time

import numpy as np

import ltesim


class Sound(ltesim.Scheduler):
    """Slot s goes whole to the s-th device with demand, if that device listens."""

    def allocate(self, frame):
        allocation = ltesim.Allocation.empty(frame)
        for slot, device in zip(range(frame.slots), self.order(frame), strict=False):
            if self.hears(frame, device, slot):
                allocation.owner[slot] = device
                allocation.power_w[slot] = self.powers(frame, device)
        return self.finish(frame, allocation)

    def order(self, frame):
        return np.flatnonzero(frame.demand_bits)

    def hears(self, frame, device, slot):
        return frame.listening[device, slot]

    def powers(self, frame, device):
        return frame.max_power_w / frame.subchannels

    def finish(self, frame, allocation):
        return allocation


class ReturnsNothing(Sound):
    def finish(self, frame, allocation):
        return None


class Transposed(Sound):
    def finish(self, frame, allocation):
        return ltesim.Allocation(allocation.owner.T, allocation.power_w.T)


class FloatOwners(Sound):
    def finish(self, frame, allocation):
        return ltesim.Allocation(allocation.owner * 1.0, allocation.power_w)


class CountsFromOne(Sound):
    def finish(self, frame, allocation):
        allocation.owner[allocation.owner == frame.devices - 1] += 1
        return allocation


class Loud(Sound):
    def __init__(self, boost: float = 1.5):
        self.boost = boost

    def powers(self, frame, device):
        return self.boost * super().powers(frame, device)


class DividesByGain(Sound):
    def powers(self, frame, device):
        with np.errstate(all="ignore"):
            inverse = 1 / frame.gain[device]
            return frame.max_power_w * inverse / inverse.sum()


class PowersFreeBlocks(Sound):
    def finish(self, frame, allocation):
        allocation.power_w[:] = self.powers(frame, 0)
        return allocation


class WakesSleepers(Sound):
    def hears(self, frame, device, slot):
        return True


class OutstaysTheTimer(Sound):
    def finish(self, frame, allocation):
        device = allocation.owner[0, 0]
        if device >= 0 and 0 < (timer := frame.inactivity_slots[device]) < frame.slots - 1:
            allocation.owner[timer + 1] = device
        return allocation


class NeedsDemand(Sound):
    def order(self, frame):
        return [max(super().order(frame))]


class NeedsTwoDevices(Sound):
    def order(self, frame):
        return np.argsort(frame.demand_bits)[[-1, -2]]


class AssumesFortySlots(Sound):
    def finish(self, frame, allocation):
        allocation.owner[39] = allocation.owner[39]
        return allocation


class Exits(Sound):
    def order(self, frame):
        raise SystemExit(0)


class SpendsTheDemand(Sound):
    def finish(self, frame, allocation):
        frame.demand_bits[0] = 0


class UnlocksTheFrame(Sound):
    def finish(self, frame, allocation):
        frame.gain.setflags(write=True)
        frame.gain[:] *= 2
        return allocation


class Unseeded(Sound):
    def order(self, frame):
        return np.random.default_rng().permutation(super().order(frame))


class GlobalNumpy(Sound):
    def __init__(self):
        np.random.seed(7)  # noqa: NPY002

    def order(self, frame):
        return np.random.permutation(super().order(frame))  # noqa: NPY002


class GlobalPython(Sound):
    def hears(self, frame, device, slot):
        return random.random() < 2 and super().hears(frame, device, slot)


class SharesState(Sound):
    calls = itertools.count()

    def order(self, frame):
        return np.roll(super().order(frame), next(self.calls))


class Idle(Sound):
    def order(self, frame):
        return []


class Silent(Sound):
    def powers(self, frame, device):
        return 0.0


class DeclinesAll(Sound):
    def order(self, frame):
        raise ltesim.InputError("Not today.")


class RanksNan(ltesim.RankingScheduler):
    def rank(self, frame, slot):
        with np.errstate(all="ignore"):
            return frame.throughput_bps / frame.throughput_bps


class BadFeedback(Sound):
    def feedback(self, feedback):
        self.log(bits=feedback.delivered_bits)


class Tires(Sound):
    """Breaks the limit from its fourth frame on."""

    heard = 0

    def feedback(self, feedback):
        self.heard += 1

    def powers(self, frame, device):
        return super().powers(frame, device) * (1 + (self.heard >= 3))


class Slow(Sound):
    def finish(self, frame, allocation):
        time.sleep(0.002 * (frame.devices == 100 or frame.demand_bits.min() > 1e4))
        return allocation


class SleepsByNumber(Sound):
    def finish(self, frame, allocation):
        allocation.sleep = np.arange(frame.devices)
        return allocation


class ReleasesByTurns(Sound):
    calls = itertools.count()

    def finish(self, frame, allocation):
        allocation.release[:] = next(self.calls) % 2
        return allocation


class ReadsEveryGain(Sound):
    skips_empty_frames = True

    def powers(self, frame, device):
        return super().powers(frame, device) * frame.gain.any(axis=1).mean()


class CountsFrames(Sound):
    skips_empty_frames = True
    frames = 0

    def finish(self, frame, allocation):
        self.frames += 1
        allocation.power_w *= 1 - self.frames / 1e6
        return allocation
