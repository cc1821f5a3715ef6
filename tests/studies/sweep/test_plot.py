import io

import numpy as np
import pandas as pd
import pytest

import ltesim


def table(values, name="ea"):
    return pd.DataFrame(
        {"key": value, "scheduler": name, "seed": seed, "device_energy_j": 10.0 * i + seed}
        | {"delivered_mbps": 1.0, "delivered_share": 0.5, "late_share": 0.25}
        | {"undecodable_share": 0.5, "lost_share": 0.125, "delay_p95_ms": 40.0, "pictures": 8}
        for i, value in enumerate(values)
        for seed in (1, 2, 3)
    )


def test_the_plot_shows_means_with_t_intervals_beside_delivery_all_loss_and_delay():
    figure = ltesim.plot_sweep(table([20, 10]))
    energy, _, delivered, missed, delay = figure.axes
    line, _, [bars] = energy.containers[0]
    assert line.get_xydata().tolist() == [[10, 12], [20, 2]]
    margin = 4.303 / 3**0.5  # t for 2 degrees of freedom, and s = 1
    assert bars.get_segments()[0][:, 1] == pytest.approx([12 - margin, 12 + margin], abs=1e-3)
    assert list(delivered.lines[0].get_ydata()) == [50, 50]
    assert list(missed.lines[0].get_ydata()) == [87.5, 87.5]
    assert list(delay.lines[0].get_ydata()) == [40, 40]
    assert not missed.containers[0].has_yerr
    assert "too few of its seeds differ" in figure.get_suptitle()


def test_odd_names_and_failed_runs_are_drawn_as_they_are():
    runs = table([r"$\nonsense$", 3], name="_mine$")
    runs.loc[:2, "device_energy_j"] = np.nan
    figure = ltesim.plot_sweep(runs)
    figure.savefig(io.BytesIO())
    assert "3 of 6 runs" in figure.get_suptitle()
    assert "_mine" in figure.legends[0].get_texts()[0].get_text()


def test_each_kind_of_traffic_gets_its_panels_on_one_scale_for_all_rows():
    runs = table([1, 2]).assign(download_mbps=[1, 1, 1, 9, 9, 9], stall_s=0.5, startup_s=np.nan)
    runs.insert(0, "across", 1)
    panels = ltesim.plot_sweep(runs).axes
    downloads = [axes for axes in panels if axes.get_ylabel() == "Downloads (Mbit/s)"]
    assert len(panels) == 2 * 7
    assert [axes.lines[0].get_ydata()[0] for axes in downloads] == [1, 9]
    assert downloads[0].get_ylim() == downloads[1].get_ylim()
