"""What H.264's headers say of a picture: its type, its fields and its references (clause 7.3)."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from ltesim.readers.video.coded.units import Bits, DamagedError, counted_units, units

_SLICE_TYPES = "PBIPI"  # Table 7-6: P, B, I, SP, SI
_SLICE, _PARTITION_A, _IDR, _SEI, _SEQUENCE_SET, _PICTURE_SET = 1, 2, 5, 6, 7, 8  # Table 7-1
_PROFILES_WITH_CHROMA = (44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244)
_RECOVERY_POINT = 6
_MARKING_VALUES = (0, 1, 1, 2, 1, 0, 1)


class SequenceSet(NamedTuple):
    separate_planes: bool
    chroma: bool
    frame_num_bits: int
    order_bits: int
    """The width of a slice's picture order count, or 0."""
    order_deltas: bool
    most_references: int
    frames_only: bool


class _PictureSet(NamedTuple):
    sequence: int
    bottom_order: bool
    list_lengths: tuple[int, int]
    weighted: str
    """The slice types that carry a table of weights."""
    redundant: bool


class ReferenceList(NamedTuple):
    length: int
    changes: tuple[tuple[int, int], ...]
    """Each an operation of Table 7-7 and its value."""


@dataclass(slots=True)
class Picture:
    type: str
    reference: bool
    idr: bool
    sequence: SequenceSet | None = None
    """None if the rest of the header could not be read."""
    frame_num: int = 0
    field: str = ""
    """Top or bottom, for a picture coded as fields."""
    lone_field: bool = False
    """Whether the packet holds just one field."""
    lists: tuple[ReferenceList, ...] = ()
    marking: tuple[tuple[int, ...], ...] = ()
    """Each an operation of Table 7-9 and its values."""
    recovery: int | None = None
    """If decoding can start here: after how many pictures it is right."""


def completes(first: Picture, second: object) -> bool:
    """Whether a packet is the other field of the one before it."""
    return (
        isinstance(second, Picture)
        and second.lone_field
        and second.field != first.field
        and second.frame_num == first.frame_num
    )


class Stream:
    """Reads a stream's packets in turn, and keeps its parameter sets."""

    def __init__(self, setup: bytes) -> None:
        self._sequences: dict[int, SequenceSet] = {}
        self._sets: dict[int, _PictureSet] = {}
        self._length_bytes = (setup[4] & 3) + 1 if len(setup) > 5 and setup[0] == 1 else 0
        stored = list(units(setup, 0))
        if self._length_bytes:
            stored, at = counted_units(setup, 6, setup[5] & 31)
            stored += counted_units(setup, at + 1, int.from_bytes(setup[at : at + 1]))[0]
        for unit in filter(None, stored):
            self._keep(unit)

    def picture(self, data: bytes, _: bool) -> Picture | None:
        """A picture is taken to be like its first slice that is predicted, if any is."""
        slices, recovery = list[Picture](), None
        for unit in filter(None, units(data, self._length_bytes)):
            if unit[0] & 31 in (_SLICE, _PARTITION_A, _IDR):
                with suppress(DamagedError):
                    slices.append(self._slice(unit))
            elif unit[0] & 31 == _SEI:
                recovery = _recovery(unit) if recovery is None else recovery
            else:
                self._keep(unit)
        if not slices:
            return None
        first = slices[0]
        picture = next((s for s in slices if s.type != "I" and s.field == first.field), first)
        picture.lone_field = bool(first.field) and all(s.field == first.field for s in slices)
        picture.recovery = recovery
        return picture

    def _keep(self, unit: bytes) -> None:
        with suppress(DamagedError):
            if unit[0] & 31 == _SEQUENCE_SET:
                self._sequences.update([_sequence_set(Bits(unit[1:]))])
            elif unit[0] & 31 == _PICTURE_SET:
                self._sets.update([_picture_set(Bits(unit[1:]))])

    def _slice(self, unit: bytes) -> Picture:
        bits = Bits(unit[1:160])
        bits.golomb()  # first_mb_in_slice
        picture = Picture(_SLICE_TYPES[bits.golomb(9) % 5], unit[0] > 31, unit[0] & 31 == _IDR)
        with suppress(DamagedError, KeyError):
            used = self._sets[bits.golomb()]
            sequence = self._sequences[used.sequence]
            _read_place(bits, picture, sequence, used)
            _read_references(bits, picture, sequence, used)
            picture.sequence = sequence
        return picture


def _sequence_set(bits: Bits) -> tuple[int, SequenceSet]:
    profile, number, chroma, separate = bits.fixed(24) >> 16, bits.golomb(31), 1, False
    if profile in _PROFILES_WITH_CHROMA:
        chroma = bits.golomb(3)
        separate = chroma == 3 and bits.flag()
        bits.skip_golombs(2)  # bit depths
        if bits.fixed(2) & 1:
            for matrix in range(12 if chroma == 3 else 8):
                _skip_scaling_list(bits, bits.flag() * (16 if matrix < 6 else 64))
    frame_num_bits, order = bits.golomb(12) + 4, bits.golomb(2)
    order_bits = bits.golomb(12) + 4 if order == 0 else 0
    order_deltas = order == 1 and not bits.flag()
    if order == 1:
        bits.skip_golombs(2)
        bits.skip_golombs(bits.golomb(255))
    most = max(bits.golomb(16), 1)
    bits.flag()  # gaps_in_frame_num_value_allowed_flag
    bits.skip_golombs(2)  # width and height
    return number, SequenceSet(
        separate_planes=separate,
        chroma=chroma > 0 and not separate,
        frame_num_bits=frame_num_bits,
        order_bits=order_bits,
        order_deltas=order_deltas,
        most_references=most,
        frames_only=bits.flag(),
    )


def _skip_scaling_list(bits: Bits, length: int) -> None:
    scale = 8
    for _ in range(length):
        code = bits.golomb()
        if not (scale := (scale + ((code + 1) // 2 if code % 2 else -code // 2)) % 256):
            return


def _picture_set(bits: Bits) -> tuple[int, _PictureSet]:
    number, sequence, bottom_order = bits.golomb(255), bits.golomb(31), bool(bits.fixed(2) & 1)
    bits.golomb(0)  # slice groups, which FFmpeg does not decode either
    lengths = bits.golomb(31) + 1, bits.golomb(31) + 1
    weighted = "P" * bits.flag() + "B" * (bits.fixed(2) == 1)
    bits.skip_golombs(3)  # quantisers
    return number, _PictureSet(sequence, bottom_order, lengths, weighted, bool(bits.fixed(3) & 1))


def _read_place(bits: Bits, picture: Picture, sequence: SequenceSet, used: _PictureSet) -> None:
    """A slice header from its colour plane to its redundant picture count."""
    bits.fixed(2 * sequence.separate_planes)
    picture.frame_num = bits.fixed(sequence.frame_num_bits)
    if not sequence.frames_only and bits.flag():
        picture.field = "bottom" if bits.flag() else "top"
    bits.skip_golombs(picture.idr)
    bits.fixed(sequence.order_bits)
    ordered = sequence.order_bits > 0 or sequence.order_deltas
    bottom = ordered and used.bottom_order and not picture.field
    bits.skip_golombs(sequence.order_deltas + bottom + used.redundant)


def _read_references(
    bits: Bits, picture: Picture, sequence: SequenceSet, used: _PictureSet
) -> None:
    """The rest of it, as far as the marking of references."""
    bits.fixed(int(picture.type == "B"))  # direct_spatial_mv_pred_flag
    lengths = list(used.list_lengths[: "IPB".index(picture.type)])
    if lengths and bits.flag():
        lengths = [bits.golomb(31) + 1 for _ in lengths]
    for length in lengths:
        changes, changed = [], bits.flag()
        while changed and (operation := bits.golomb(3)) != 3:
            changes.append((operation, bits.golomb()))
        picture.lists += (ReferenceList(length, tuple(changes)),)
    if picture.type in used.weighted:
        bits.skip_golombs(1 + sequence.chroma)
        for _ in range(sum(lengths)):
            bits.skip_golombs(2 * bits.flag())
            bits.skip_golombs(4 * (sequence.chroma and bits.flag()))
    if picture.idr:
        picture.marking = ((6, 0),) if bits.fixed(2) & 1 else ()
    elif picture.reference and bits.flag():
        while operation := bits.golomb(6):
            values = [bits.golomb() for _ in range(_MARKING_VALUES[operation])]
            picture.marking += ((operation, *values),)


def _recovery(unit: bytes) -> int | None:
    """The recovery_frame_cnt among a unit's messages, each a type, a length and a payload."""
    bits = Bits(unit[1:])
    with suppress(DamagedError):
        while True:
            kind, length = _byte_sum(bits), _byte_sum(bits)
            if kind == _RECOVERY_POINT:
                return bits.golomb(2**16)
            bits.fixed(8 * length)
    return None


def _byte_sum(bits: Bits) -> int:
    total = 0
    while (byte := bits.fixed(8)) == 255:
        total += byte
    return total + byte
