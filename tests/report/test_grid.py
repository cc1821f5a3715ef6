import numpy as np
import pytest
from matplotlib.figure import Figure

import ltesim
from ltesim.report.grid import plot_frame


@pytest.fixture
def frame():
    listening = [[1, 1, 1], [1, 0, 0]]
    return ltesim.Frame(np.ones((2, 4)), 90, 1e-4, slots=3, max_power_w=4, listening=listening)


def crosses(figure):
    return {tuple(point) for point in figure.axes[0].lines[0].get_xydata().tolist()}


def test_blocks_of_one_device_share_a_colour_and_bars_show_each_slots_power(frame):
    owner = np.array([[0, 0, 1, 1], [0, -1, -1, -1], [-1] * 4])
    figure = plot_frame(frame, ltesim.Allocation(owner, (owner >= 0) * 1.0), title="$x_")
    pixels = figure.axes[0].images[0].get_array()  # subchannels by slots
    assert (pixels[0, 0] == pixels[0, 1]).all()
    assert len({tuple(pixels[c, s]) for c, s in [(0, 0), (2, 0), (3, 2)]}) == 3
    heights = np.array([bar.get_height() for bar in figure.axes[0].patches])
    assert heights / heights[0] == pytest.approx([1, 0.25, 0])
    assert not crosses(figure)
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_each_illegal_block_is_crossed(frame):
    owner = [[7, 0, 0, -1], [1, 0, 0, -1], [0.5, -1, -1, -1]]
    power = [[1, np.nan, -1, 1], [1, 1, np.inf, 0], [0, 0, 0, 0]]
    figure = plot_frame(frame, ltesim.Allocation(owner, power))
    assert crosses(figure) == {(0, 0), (0, 1), (0, 2), (0, 3), (1, 0), (1, 2), (2, 0)}
    assert figure._repr_png_()


def test_without_an_allocation_the_channels_are_drawn_on_the_callers_axes():
    frame = ltesim.Frame([[10.0, 0.0]], 0, 0, max_power_w=2)
    figure = Figure()
    ax = figure.subplots()
    assert plot_frame(frame, None, ax) is figure
    assert ax.images[0].get_array().tolist() == [[10.0], [None]]


def test_an_allocation_of_the_wrong_shape_is_refused(frame):
    with pytest.raises(ltesim.InputError, match=r"shape \(3, 4\)"):
        plot_frame(frame, ltesim.Allocation(np.zeros(3), np.zeros(3)))


def test_the_legend_names_each_owner_in_its_colour_and_only_the_marks_that_are_drawn(frame):
    def key(owner, power):
        ax = plot_frame(frame, ltesim.Allocation(owner, power)).axes[0]
        return ax, {handle.get_label(): handle for handle in ax.get_legend().legend_handles}

    owner = np.array([[1, 1, -1, -1], [-1] * 4, [-1] * 4])
    ax, legal = key(owner, (owner >= 0) * 1.0)
    assert list(legal) == ["Device 1", "Free", "A slot's power", "Power limit"]
    assert legal["Device 1"].get_facecolor()[:3] == tuple(ax.images[0].get_array()[0, 0])
    _, broken = key(owner, [[9, 0, 1, 0], [0] * 4, [0] * 4])
    assert broken.keys() - legal.keys() == {"Pale: no power", "Over the limit", "Breaks a rule"}
