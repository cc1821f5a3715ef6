"""The base of schedulers that only rank devices. It does the allocating."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ltesim.arrays import FloatArray, IntArray
from ltesim.errors import AllocationError
from ltesim.frame.model import Allocation, Frame
from ltesim.schedulers.base import Scheduler
from ltesim.schedulers.board import Board, set_up
from ltesim.schedulers.dealing import deal, deal_by_rate
from ltesim.schedulers.standings import Slot as Slot

GroupBlocks = Annotated[int, Field(ge=1)]
Claims = Iterable[tuple[ArrayLike, ArrayLike]]
_Rank = TypeVar("_Rank", bound=Callable[..., Any])
_HOOKS = {"slot_claims", "most_groups", "most_devices", "slot_dealt"}
_hooks = attrgetter(*_HOOKS)
_BY_RATE: dict[object, bool] = {}


def by_rate(fair: bool) -> Callable[[_Rank], _Rank]:
    """Mark a `rank` as one that `deal_by_rate` knows, so that no slot need come back to Python."""

    def marked(rank: _Rank) -> _Rank:
        _BY_RATE[rank] = fair
        return rank

    return marked


class RankingScheduler(Scheduler):
    """In each slot, each block goes at equal power to the device ranked highest on it.

    A device takes its best blocks first and stops once its demand is met. `group_blocks`
    neighbouring blocks go together, as LTE's resource block groups do. The frame's limits are
    kept, and its retransmissions left their room.
    """

    group_blocks = 1
    _last_turn: IntArray = np.zeros(0, np.int64)

    def __init__(self, group_blocks: GroupBlocks = 1) -> None:
        self.group_blocks = group_blocks

    @abstractmethod
    def rank(self, frame: Frame, slot: Slot) -> ArrayLike:
        """Higher goes first: shape (devices,), or (devices, subchannels) to rank block by block.

        A device ranked -inf gets nothing. Ties go to the lower device number.
        """

    def slot_claims(self, frame: Frame, slot: Slot) -> Claims:
        """Rounds that are dealt before that of `rank`, each as (ranks, bits).

        In a round, a device takes blocks until it holds so many bits of the slot.
        """
        return ()

    def most_groups(self, frame: Frame, slot: Slot) -> int:
        """How many groups of `group_blocks` one device may take in this slot."""
        return frame.subchannels

    def most_devices(self, frame: Frame, slot: Slot) -> int:
        """How many devices may share this slot."""
        return len(slot.ready)

    def bits_per_rank(self, frame: Frame) -> float | None:
        """With a number, a device's rank falls by 1 for each so many bits that it takes of a
        slot, and is rounded up: ranks count turns."""
        return None

    def slot_dealt(self, frame: Frame, sent_bits: FloatArray) -> None:
        """Hear what each device is to be sent in the slot that was ranked last."""

    def allocate(self, frame: Frame) -> Allocation:
        devices, own, least = frame.devices, self.group_blocks, frame.limits.group_blocks
        if len(self._last_turn) != devices:
            self._last_turn = np.zeros(devices, np.int64)
        size, turn_bits = -(-own // least) * least, float(self.bits_per_rank(frame) or math.nan)
        board, rate_bps, s = set_up(frame, size, turn_bits, self._last_turn)
        fair = _BY_RATE.get(getattr(self.rank, "__func__", None))
        if fair is not None and _hooks(type(self)) == _PLAIN and _HOOKS.isdisjoint(vars(self)):
            deal_by_rate(board, s, rate_bps, fair)
        else:
            self._deal_slots(frame, board, rate_bps, s)
        flags = np.zeros(devices, np.bool_)
        return Allocation(board.owner, board.power, flags, flags.copy())

    def _deal_slots(self, frame: Frame, board: Board, rate_bps: FloatArray, s: int) -> None:
        remaining, hands, own, size = board.remaining, board.hands, self.group_blocks, board.size
        slot = Slot(frame, s, rate_bps, remaining, board.throughput, self._last_turn, board.ready)
        slot.given_bits, sent_bits = hands["bits"], hands["sent"]
        while s < frame.slots:
            slot.index = s
            ranks = _checked_ranks(self.rank(frame, slot), frame)
            groups = math.ceil(min(self.most_groups(frame, slot), frame.subchannels))
            if size != own and groups * own < frame.subchannels:
                groups = groups * own // size
            most = int(groups), int(self.most_devices(frame, slot))
            for order, bits in self.slot_claims(frame, slot):
                claim = _checked_ranks(order, frame), _checked_bits(bits, frame)
                if (fault := deal(board, s, *claim, most, False)) < 0:
                    raise _not_a_number(-1 - fault, slot)
            if (s := deal(board, s, ranks, remaining, most, True)) < 0:
                raise _not_a_number(-1 - s, slot)
            self.slot_dealt(frame, sent_bits)


_PLAIN = _hooks(RankingScheduler)


def _checked_ranks(given: ArrayLike, frame: Frame) -> FloatArray:
    ranks, shape = np.asarray(given, np.float64), frame.gain.shape
    if not ranks.flags.carray:
        ranks = ranks.copy()
    if ranks.shape == shape:
        return ranks
    if ranks.shape not in (shape[:1], (shape[0], 1)):
        raise AllocationError(
            f"rank returned shape {ranks.shape}, not (devices,) = {shape[:1]} or "
            f"(devices, subchannels) = {shape}.",
            "rank",
        )
    return ranks.reshape(-1, 1)


def _checked_bits(given: ArrayLike, frame: Frame) -> FloatArray:
    bits = np.array(given, np.float64)
    if bits.shape != (frame.devices,) or np.isnan(bits).any():
        raise AllocationError(
            f"slot_claims must give a number of bits for each of the {frame.devices} devices.",
            "rank",
        )
    return bits


def _not_a_number(device: int, slot: Slot) -> AllocationError:
    return AllocationError(f"rank returned NaN for device {device} in slot {slot.index}.", "rank")
