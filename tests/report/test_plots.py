import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import ltesim
from ltesim import plots
from tests.analysis.worked import worked_run


def test_the_energy_bar_stacks_the_states_beside_what_was_delivered():
    ax = plots.plot_energy(worked_run()).axes[0]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.8, 0.05, 0.01, 0.005, 0.006])
    assert [text.get_text() for text in ax.texts] == ["0.8710 J", "80.00% delivered, 25.00% late"]


def test_dropped_pictures_keep_the_delay_curve_below_the_top():
    figure = Figure()
    assert plots.plot_delays(worked_run(), figure.subplots()) is figure
    assert figure.axes[0].lines[0].get_xydata()[1:3].tolist() == [[150, 0.25], [300, 0.5]]


def test_the_timeline_shows_each_state_in_the_colour_of_its_key():
    figure = plots.plot_timeline(worked_run())
    legend = figure.legends[0]
    key = {one.get_label(): to_rgb(one.get_facecolor()) for one in legend.legend_handles}
    pixels = np.array(figure.axes[0].images[0].get_array())[:, 25::50]  # mid-way in each 0.1 s
    rows = (
        "sleep sleep waking receive listen sleep sleep sleep sleep receive",
        "off off receive receive doze sleep receive sleep off off",
    )
    expected = [[key.get(state, (1, 1, 1)) for state in row.split()] for row in rows]
    assert pixels == pytest.approx(np.array(expected))
    assert len(set(key.values())) == 5


def test_the_area_under_the_power_curve_is_the_energy():
    watts, edges, _ = plots.plot_power(worked_run(), step_s=0.3).axes[0].patches[0].get_data()
    assert watts @ np.diff(edges) == pytest.approx(0.871)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("traffic", ["none", "full-buffer"])
def test_one_device_without_pictures_or_a_captured_frame_still_gets_a_report(traffic, tmp_path):
    scenario = {"duration_s": 0.02, "devices": [{"count": 1, "traffic": traffic}]}
    run = ltesim.simulate(scenario | {"record": {"frames": []}})
    page = ltesim.write_report(run, tmp_path / "r.html").read_text()
    assert ("delivers nothing" if traffic == "none" else "kbit/s a device.</h1>") in page
    assert "No frame was captured" in page
    assert ">nan" not in page
