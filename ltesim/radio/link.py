"""Link models: how many bits a device's blocks of one slot carry.

Both links work from a block's information, min(ln(1 + SNR / gap), cap), in nats per symbol. The
Shannon link carries all of it. The LTE link takes the mean over the device's blocks, which is an
effective SNR, to a CQI and so to a transport block size.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from ltesim.arrays import FloatArray, IntArray, read_only
from ltesim.compiled import kernel, lean_kernel, tiny_kernel
from ltesim.errors import InputError, suggest
from ltesim.radio import lte

_MOST_POINTS = 2**lte.MAX_SYMBOL_BITS


@dataclass(frozen=True)
class Link:
    """A frame's link model. `cqi_rule` and `harq` apply to the LTE link only."""

    kind: Literal["shannon", "lte"] = "shannon"
    cqi_rule: Literal["bler", "gap"] = "bler"
    harq: bool = False

    def __post_init__(self) -> None:
        for name, known in (("kind", ("shannon", "lte")), ("cqi_rule", ("bler", "gap"))):
            if (value := getattr(self, name)) not in known:
                raise InputError(f"Link: {value!r} is no {name}. {suggest(str(value), known)}")


class Curve(NamedTuple):
    """A link as kernels read it."""

    stepped: bool  # bits come in transport blocks
    gap: float
    cap: float
    bits_per_nat: float  # exact when not stepped, and else a smooth stand-in for the steps
    thresholds: FloatArray  # (16,) the least mean information of each CQI
    sizes: FloatArray  # (16, blocks + 1) transport block bits


@lru_cache(maxsize=64)
def curve_of(link: Link, block_symbols: float) -> Curve:
    """The curve of a link whose blocks span `block_symbols` = bandwidth x duration."""
    if link.kind == "shannon":
        no_steps = read_only(np.zeros(16)), read_only(np.zeros((16, 1)))
        return Curve(False, 1.0, math.inf, block_symbols / math.log(2), *no_steps)
    if link.cqi_rule == "gap":
        gap, least = lte.PIRO_GAP, lte.CQI_EFFICIENCY * math.log(2)
    else:
        gap, least = lte.BLER_GAP, np.log1p(10 ** (lte.BLER_SNR_DB / 10) / lte.BLER_GAP)
    # An SNR set to a threshold must reach it, whichever way the arithmetic rounds.
    thresholds = read_only(np.concatenate(([0.0], least * (1 - 1e-12))))
    sizes = read_only(np.ascontiguousarray(lte.transport_block_bits(), dtype=np.float64))
    bits_per_nat = float(sizes[15, -1] / lte.MAX_BLOCKS / thresholds[15])
    return Curve(True, gap, lte.MAX_SYMBOL_BITS * math.log(2), bits_per_nat, thresholds, sizes)


@tiny_kernel
def information(curve: Curve, snr: float) -> float:
    """The nats per symbol of one block at a linear SNR."""
    return min(math.log1p(snr / curve.gap), curve.cap)


@tiny_kernel
def exp_information(curve: Curve, snr: float) -> float:
    """exp(information). On the LTE link, a product of these spares a logarithm for each block."""
    return min(1 + snr / curve.gap, _MOST_POINTS)


@tiny_kernel
def cqi_of(curve: Curve, nats: float, blocks: int) -> int:
    """The CQI of blocks whose information adds up to `nats`; 0 is out of range."""
    cqi = 0
    for k in range(1, 16):
        cqi += nats >= curve.thresholds[k] * blocks
    return cqi if blocks else 0


@tiny_kernel
def carried_bits(curve: Curve, nats: float, blocks: int) -> float:
    """The bits on a device's blocks of one slot, whose information adds up to `nats`."""
    if curve.stepped:
        return float(curve.sizes[cqi_of(curve, nats, blocks), blocks])
    return curve.bits_per_nat * nats


@lean_kernel
def fewest_blocks(curve: Curve, bits: float) -> int:
    """About how many blocks `bits` need at any power."""
    if not curve.stepped:
        return 1
    return max(1, math.ceil(bits / curve.sizes[15, 1]))


@kernel
def block_bits(curve: Curve, snr: FloatArray, layers: IntArray) -> FloatArray:
    """The bits that each block adds, were its device's other blocks as good: shaped as `snr`."""
    devices, subchannels = snr.shape
    bits = np.zeros((devices, subchannels))
    for n in range(devices):
        for c in range(subchannels):
            if snr[n, c] > 0:
                nats = information(curve, snr[n, c]) * subchannels
                bits[n, c] = layers[n] * carried_bits(curve, nats, subchannels) / subchannels
    return bits
