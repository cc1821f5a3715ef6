import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import ltesim
from ltesim import plots
from tests.analysis.worked import DRIVE, roaming_run, worked_run


def test_the_energy_bar_stacks_the_states_beside_what_was_delivered():
    ax = plots.plot_energy(worked_run()).axes[0]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0.8, 0.05, 0.01, 0.005, 0.006])
    assert [text.get_text() for text in ax.texts] == [
        "0.8710 J",
        "60.00% delivered, 50.00% missed\ndownloads 0.006000 Mbit/s",
    ]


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
    assert ("no traffic.</h1>" if traffic == "none" else "Mbit/s.</h1>") in page
    assert "pictures" not in page
    assert "No frame was captured" in page
    assert ">nan" not in page


def test_the_phase_bar_is_promotion_transfer_tail_and_idle():
    bars = plots.plot_phases(worked_run()).axes[0].patches
    assert [bar.get_width() for bar in bars] == pytest.approx([0, 0.8, 0.071, 0])


def test_a_viewers_buffer_bit_rate_and_power_share_a_time_axis():
    buffer, rate, radio, power = plots.plot_viewer(roaming_run()).axes
    at = [0.3, 0.45, 0.6, 0.72, 0.78]
    assert np.interp(at, *buffer.lines[0].get_data()) == pytest.approx([0, 0.05, 0, 0.03, 0])
    assert np.interp(at, *rate.lines[0].get_data()).tolist() == [0, 300, 0, 900, 0]
    milliwatts, edges, _ = power.patches[0].get_data()
    assert milliwatts @ np.diff(edges) == pytest.approx(605)
    assert {ax.get_xlim() for ax in (buffer, rate, radio, power)} == {(0, 1)}


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.plot_viewer(worked_run()), "no viewer"),
        (lambda: plots.plot_viewer(roaming_run(), 0), 'Device 0 has no "stream"'),
        (lambda: plots.plot_map(worked_run()), "no map"),
    ],
)
def test_a_plot_of_what_a_run_lacks_is_refused(draw, message):
    with pytest.raises(ltesim.InputError, match=message):
        draw()


def test_the_throughput_curve_steps_at_each_devices_rate():
    (line,) = plots.plot_throughput(worked_run()).axes[0].lines
    assert line.get_xydata()[1:3] == pytest.approx(np.array([[1.2, 0.5], [10, 1]]))


def test_the_map_marks_a_handover_on_the_route_and_reads_no_file_of_the_run():
    run = ltesim.simulate(DRIVE)
    run.scenario["scheduler"]["kind"] = "gone.py:Gone"
    run.scenario["devices"][0]["traffic"][0]["source"] = "gone.json"
    lines = {one.get_label(): one.get_xydata() for one in plots.plot_map(run).axes[0].lines}
    (time_s,) = run.handovers.time_s
    assert lines["handover"] == pytest.approx(np.array([[20 + 50 * time_s, 10]]))
    assert lines["site"].tolist() == [[0, 0], [100, 0]]
