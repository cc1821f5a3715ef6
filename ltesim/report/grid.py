"""One frame as a grid of slots by subchannels."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ltesim.arrays import BoolArray, FloatArray, IntArray
from ltesim.errors import InputError
from ltesim.frame.model import FREE, Allocation, Frame
from ltesim.frame.validation import POWER_TOLERANCE
from ltesim.report.canvas import canvas
from ltesim.report.style import GREY, OKABE_ITO, literal

_TAB20 = colormaps["tab20"](np.arange(20))[:, :3]
_DEVICE_COLOURS = np.delete(np.r_[_TAB20[::2], _TAB20[1::2]], [7, 17], axis=0)  # grey means free
_FREE_COLOUR = to_rgb("#F3F3F3")
_POWER_COLOUR, _OVER_COLOUR = "#9A9A9A", OKABE_ITO["vermilion"]
_KEYED_DEVICES = 12
_STRIP = 1.05, 0.16
"""Where the bars of each slot's power start, and the limit's height, in heights of the grid."""


def plot_frame(
    frame: Frame, allocation: Allocation | None, ax: Axes | None = None, title: str | None = None
) -> Figure:
    """Who owns each block, a colour for each device, under the power of each slot.

    An owned block without power is pale, and one that breaks a rule is crossed. With no
    allocation, it draws what the scheduler was given: each device's SNR on each subchannel.
    """
    figure, ax = canvas(ax, (7.4, 4.8))
    ax.grid(False)
    ax.set_title(literal(title or f"Frame {frame.index}, at {frame.time_s:g} s"), loc="left")
    ax.set_ylabel("Subchannel")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5]))
    ticks = np.array(MaxNLocator(5, integer=True).tick_values(0, frame.subchannels), int)
    ticks = ticks[ticks < frame.subchannels]
    ax.set_yticks(ticks, [str(tick) for tick in ticks])
    if allocation is None:
        _draw_channels(ax, frame)
        return figure
    owner, power = _numbers(frame, allocation)
    known = np.isin(owner, np.arange(frame.devices))
    device = np.where(known, owner, FREE).astype(np.int64)
    colours = np.where(known[..., None], _DEVICE_COLOURS[device % len(_DEVICE_COLOURS)], 1.0)
    colours[power == 0] = 0.6 + 0.4 * colours[power == 0]
    colours[~known] = _FREE_COLOUR
    ax.imshow(colours.swapaxes(0, 1), origin="lower", aspect="auto", interpolation="nearest")
    if frame.slots <= 100:
        edges = np.arange(frame.slots - 1) + 0.5
        ax.vlines(edges, -0.5, frame.subchannels - 0.5, color="white", linewidth=0.5)
    _number_devices(ax, device, colours, frame.numbers)
    illegal = ~np.isfinite(power) | (power < 0) | _asleep(frame, device)
    illegal |= ~known & ((owner != FREE) | (power != 0))
    ax.plot(*np.nonzero(illegal), "x", color="black", markersize=4)
    key = [Patch(facecolor=_FREE_COLOUR, edgecolor=GREY, linewidth=0.4, label="Free")]
    if (unpowered := known & (power == 0)).any():
        key.append(Patch(color=tuple(colours[unpowered][0]), label="Pale: no power"))
    key += _draw_power(ax, frame, np.where(np.isfinite(power), power, 0.0).sum(axis=1))
    ax.set_xlabel(f"Slot of {frame.slot_s * 1000:g} ms")
    _hatch_retransmissions(frame, ax)
    _draw_key(ax, device[known], frame.numbers, key, bool(illegal.any()))
    return figure


def _draw_key(
    ax: Axes, blocks: IntArray, numbers: IntArray, others: list[Patch], crossed: bool
) -> None:
    """Of many devices, it names those that own the most `blocks`."""
    owners, counts = np.unique(blocks, return_counts=True)
    handles: list[Patch | Line2D] = [
        Patch(color=tuple(_DEVICE_COLOURS[n % len(_DEVICE_COLOURS)]), label=f"Device {numbers[n]}")
        for n in np.sort(owners[np.argsort(-counts, kind="stable")[:_KEYED_DEVICES]])
    ]
    if len(owners) > _KEYED_DEVICES:
        handles.append(Patch(color="none", label=f"and {len(owners) - _KEYED_DEVICES} more"))
    handles += [*others, Line2D([], [], color=GREY, linestyle=":", label="Power limit")]
    if crossed:
        handles.append(Line2D([], [], color="black", marker="x", ls="", label="Breaks a rule"))
    ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize=8,
        handlelength=1.2,
    )


def _numbers(frame: Frame, allocation: Allocation) -> tuple[FloatArray, FloatArray]:
    shape = frame.slots, frame.subchannels
    try:
        owner, power = (np.array(a, float) for a in (allocation.owner, allocation.power_w))
    except (TypeError, ValueError, AttributeError):
        owner = power = np.zeros(0)
    if not owner.shape == power.shape == shape:
        raise InputError(f"To be drawn, owner and power_w must be numbers of shape {shape}.")
    return owner, power


def _asleep(frame: Frame, device: IntArray) -> BoolArray:
    """The blocks whose owners are not listening."""
    asleep, kept_awake = np.zeros(device.shape, np.bool_), np.full(frame.devices, -1)
    for s, row in enumerate(device):
        for n in np.unique(row[row != FREE]):
            if frame.listening[n, s] or s <= kept_awake[n]:
                kept_awake[n] = s + frame.inactivity_slots[n]
            else:
                asleep[s] |= row == n
    return asleep


def _number_devices(ax: Axes, device: IntArray, colours: FloatArray, numbers: IntArray) -> None:
    """Write a device's number on each of its stretches of subchannels that has room for it."""
    slots, subchannels = device.shape
    for s, row in enumerate(device if slots <= 20 else ()):
        starts = np.flatnonzero(np.diff(row, prepend=FREE - 1))
        for start, end in zip(starts, [*starts[1:], subchannels], strict=True):
            repeated = slots > 12 and s > 0 and (device[s - 1, start:end] == row[start]).all()
            if row[start] != FREE and end - start >= subchannels / 15 and not repeated:
                dark = colours[s, (start + end) // 2] @ [0.3, 0.6, 0.1] < 0.5
                ax.text(
                    s, (start + end - 1) / 2, str(numbers[row[start]]), ha="center", va="center",
                    color="white" if dark else "black", fontsize=9 if slots <= 12 else 6,
                )  # fmt: skip


def _draw_power(ax: Axes, frame: Frame, watts: FloatArray) -> list[Patch]:
    """Draw a bar for each slot, and return what the legend says of them."""
    base, height = (share * frame.subchannels for share in _STRIP)
    base -= 0.5
    over = watts > frame.max_power_w * (1 + POWER_TOLERANCE)
    shown = np.clip(watts / frame.max_power_w, 0, 1.4) * height
    colours = np.where(over, _OVER_COLOUR, _POWER_COLOUR)
    ax.bar(np.arange(frame.slots), shown, 0.85, base, color=colours)
    ax.axhline(base + height, color=GREY, linewidth=0.7, linestyle=":")
    labels = [label.get_text() for label in ax.get_yticklabels()]
    ax.set_yticks(
        [*ax.get_yticks(), base, base + height], [*labels, "0 W", f"{frame.max_power_w:g} W"]
    )
    ax.set(xlim=(-0.5, frame.slots - 0.5), ylim=(-0.5, base + max(shown.max(), height) * 1.08))
    key = [Patch(color=_POWER_COLOUR, label="A slot's power")]
    return [*key, Patch(color=_OVER_COLOUR, label="Over the limit")] if over.any() else key


def _draw_channels(ax: Axes, frame: Frame) -> None:
    ax.set_xlabel("Device (there is no allocation to draw)")
    if not frame.devices:
        return
    snr = frame.gain * frame.max_power_w / frame.subchannels / frame.noise_w
    snr_db = 10 * np.ma.log10(snr.T)
    image = ax.imshow(snr_db, origin="lower", aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="SNR at equal power (dB); white is no gain")


def _hatch_retransmissions(frame: Frame, axes: Axes) -> None:
    slots, subchannels = (frame.retransmissions.owner >= 0).nonzero()
    if len(slots):
        style: dict[str, Any] = {"fill": False, "hatch": "/////", "linewidth": 0}
        axes.bar(slots, 1, 1, subchannels - 0.5, **style)
        axes.set_xlabel(f"{axes.get_xlabel()}. Retransmissions take the hatched blocks.")
