import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from ltesim.errors import InputError
from ltesim.studies.paper import batches
from ltesim.studies.paper.cell import DEVICE_SWEEP, Point, drop
from ltesim.studies.paper.claims import claims_table
from ltesim.studies.paper.study import reproduce_paper
from ltesim.studies.paper.tables import at, energy_tables
from ltesim.studies.seed_means import ratio_of_means

PROTOTYPE = {
    Point(20, 10.0): (15.9, [1.18, 11.5, 22.8, 1.88, 4.4]),
    Point(20, 20.0): (13.7, [1.16, 14.2, 26.5, 2.10, 3.8]),
    Point(5, 20.0): (3.3, [1.11, 24.5, 30.0, 2.04, 4.2]),
    Point(40, 20.0): (27.4, [1.17, 10.3, 22.9, 2.13, 3.4]),
}
"""An independent prototype's device energy under ea (mJ), and its first five ratios."""


def tables_at(point, drops):
    return energy_tables(pd.DataFrame(batches.run(batches.Batch(point, 1, range(drops)))))


@pytest.fixture(scope="module")
def study():
    return reproduce_paper(2, workers=1)


@pytest.mark.parametrize("point", PROTOTYPE)
def test_the_ratios_are_within_a_tenth_of_the_prototypes(point):
    means, ratios = tables_at(point, 6000 // point.devices)
    energy_mj, expected = PROTOTYPE[point]
    ea = at(means, [point], scheduler="ea")
    assert ea["device_energy_j"][0] * 1000 == pytest.approx(energy_mj, rel=0.1)
    assert ratios["ratio"][:5].tolist() == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("devices", "drops"), [(5, 1000), (20, 200), (40, 100), (80, 60)])
def test_ea_pack_is_at_the_bound_with_far_less_radiated_energy_than_ea(devices, drops):
    device, radiated = tables_at(Point(devices), drops)[1]["ratio"][5:]
    assert 1 - 1e-12 <= device <= 1.005
    assert radiated <= 0.72


def test_a_drop_has_the_fitted_snr_the_path_loss_and_the_shadowing():
    gains = np.concatenate([drop(Point(80), 1, index).gain for index in range(100)])
    snr_db = 10 * np.log10(gains.mean(axis=1) * 0.4)
    # For d uniform in 1 to 3, 30 log10(d) has a mean of 8.44 and a deviation of 4.0.
    assert snr_db.mean() == pytest.approx(5 - 8.44, abs=0.3)
    assert snr_db.std() == pytest.approx(np.hypot(8, 4.0), abs=0.3)
    assert (gains / gains.mean(axis=1, keepdims=True)).std() == pytest.approx(1, abs=0.03)


def test_a_drop_that_ea_cannot_serve_is_left_out_for_all_and_counted():
    rows = [
        batches.Row(*Point(), False, index, name, name != "ea" or index < 3, energy, 1.0)
        for index, energy in enumerate([1.0, 2.0, 3.0, 99.0])
        for name in (*batches.SCHEDULERS, batches.BOUND)
    ]
    means = energy_tables(pd.DataFrame(rows))[0]
    assert (
        means[["drops", "unserved_share", "device_energy_j"]].values.tolist() == [[3, 0.25, 2]] * 5
    )
    assert means["device_energy_j_margin"][0] == pytest.approx(4.303 / 3**0.5, rel=1e-3)


def test_a_ratios_interval_covers_the_truth_95_times_in_100():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        bottom = pd.Series(rng.gamma(4, size=200))
        ratio, margin = ratio_of_means(2 * bottom + rng.gamma(4, size=200), bottom)
        covered += abs(ratio - 3) < margin
    assert 930 < covered < 970


def test_figure_2_comes_out(study):
    example = study.claims[study.claims["figure"] == "2"]
    assert example["ours_low"][:3].tolist() == pytest.approx([3840, 3840, 1280])
    assert example["miss"].abs().max() < 0.005


def test_a_miss_is_measured_from_the_nearer_end_of_the_papers_range(study):
    ratios = study.ratios.assign(ratio=np.where(study.ratios["devices"] == 40, 7.0, 20.0))
    misses = claims_table(ratios).set_index(["figure", "claim"])["miss"]
    assert misses["4", "ra / ea, device energy"] == 0
    assert misses["5", "ra / ea, device energy"] == 7 / 14 - 1
    assert misses["5", "ma / ea, total energy"] == pytest.approx(20 / 2.8 - 1)


def test_figure_5_draws_the_means_of_the_table(study):
    lines, labels = study.figures()["figure5"].axes[0].get_legend_handles_labels()
    assert labels == ["ea", "ra", "ma", "ea-pack", "bound"]
    expected = at(study.means, DEVICE_SWEEP, scheduler="ma")["device_energy_j"] * 1000
    assert lines[2].get_xydata().T.tolist() == [list(range(5, 41, 5)), expected.tolist()]


@pytest.mark.slow
def test_a_plain_script_with_two_workers_gets_the_same_numbers_as_one(study, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from ltesim.studies.paper.study import reproduce_paper\n"
        "print(reproduce_paper(2, workers=2).means.to_csv(lineterminator=';'), end='')\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == study.means.to_csv(lineterminator=";")


@pytest.mark.parametrize(
    "wrong",
    [{"drops": 0}, {"drops": 10**9}, {"drops": 1.5}, {"seed": -1}, {"seed": 2**63}, {"workers": 0}],
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} (should be|is a whole)"):
        reproduce_paper(**wrong)
