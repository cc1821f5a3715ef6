import numpy as np
import pytest
from scipy import special

import ltesim
from tests.cells import flat_cell


def mean_snr_db(distance_m, max_power_w=20.0, subchannels=50, **channel):
    settings = {f"channel.{key}": value for key, value in channel.items()}
    settings |= {"channel.shadowing_db": 0, "cell.max_power_w": max_power_w}
    scenario = flat_cell({"distance_m": distance_m}, duration_s=0.02, subchannels=subchannels)
    frame, _ = ltesim.simulate(scenario.changed(settings)).capture(0)
    return 10 * np.log10(frame.gain[0, 0] * max_power_w / subchannels / frame.noise_w)


def test_the_fitted_budget_is_5_db_at_100_m_with_0_4_w_whatever_the_limit():
    assert mean_snr_db(100) == pytest.approx(5)
    assert mean_snr_db(1000) == pytest.approx(5 - 30)
    assert mean_snr_db(100, max_power_w=10) == pytest.approx(5 - 3.0103, abs=1e-4)


@pytest.mark.parametrize(
    ("distance_m", "snr_db"), [(4800, 15.87), (20_000, 3.48), (100_000, -10.5)]
)
def test_friis_gives_the_snrs_of_ns3s_suites(distance_m, snr_db):
    got = mean_snr_db(distance_m, 1.0, 25, budget="physical", path_loss="friis", carrier_mhz=2120)
    assert got == pytest.approx(snr_db, abs=0.01)


def test_a_macro_link_budget_equals_a_hand_calculation():
    budget = {
        "kind": "physical",
        "noise_figure_db": 7,
        "interference_margin_db": 3,
        "extra_loss_db": 5,
    }
    expected = 26.02 - 128.1 - 5 - (-174 + 52.55 + 7 + 3)  # 0.4 W, and 180 kHz
    assert mean_snr_db(1000, budget=budget, path_loss="macro") == pytest.approx(expected, abs=0.01)


def test_the_papers_devices_are_placed_shadowed_and_powered_as_it_says():
    settings = {
        "devices.count": 3000,
        "devices.traffic": "none",
        "duration_s": 0.02,
        "record.frames": [],
    }
    devices = ltesim.simulate(ltesim.load_scenario("paper", settings)).devices
    shadow_db = devices.snr_db - 5 + 30 * np.log10(devices.distance_m / 100)
    assert (shadow_db.mean(), shadow_db.std()) == pytest.approx((0, 8), abs=0.35)
    assert devices.distance_m.quantile([0, 0.5, 1]).tolist() == pytest.approx(
        [100, 200, 300], abs=5
    )
    assert devices.receive_mw.mean() == pytest.approx(1010, abs=20)


def test_a_device_that_drives_away_loses_signal_with_distance():
    group = {"distance_m": 100, "mobility": {"kind": "linear", "speed_kmh": 180, "heading_deg": 0}}
    scenario = flat_cell(group, duration_s=2.02, record={"channel": True})
    last = ltesim.simulate(scenario.changed({"channel.shadowing_db": 0})).channel.iloc[-1]
    assert (last.distance_m, last.snr_db) == pytest.approx((200, 5 - 9.031), abs=1e-3)


def test_speed_sets_the_doppler():
    group = {"count": 300, "traffic": "none", "mobility": {"kind": "linear", "speed_kmh": 5.4}}
    scenario = flat_cell(group, duration_s=0.04, record={"frames": [0, 1]})
    run = ltesim.simulate(scenario.changed({"channel.fading": "etu"}))
    before, after = (run.capture(i)[0].gain.ravel() for i in (0, 1))
    theory = special.j0(2 * np.pi * 10 * 0.02) ** 2  # 1.5 m/s at 2 GHz is 10 Hz
    assert np.corrcoef(before, after)[0, 1] == pytest.approx(theory, abs=0.05)


def test_a_report_is_the_channel_of_its_delay_ago():
    def reported(delay_ms, index):
        link = {"kind": "lte", "cqi_delay_ms": delay_ms}
        scenario = flat_cell(link=link, record={"frames": [index]})
        return ltesim.simulate(scenario.changed({"channel.fading": "eva"})).capture(index)[0].gain

    np.testing.assert_array_equal(reported(40, 5), reported(0, 3))
    np.testing.assert_array_equal(reported(27, 5), reported(7, 4))
    assert (
        np.abs(reported(1, 5) - reported(0, 5)).sum()
        < np.abs(reported(19, 5) - reported(0, 5)).sum()
    )


def test_devices_take_a_traces_devices_in_turn_and_it_loops(tmp_path):
    path = tmp_path / "snr.csv"
    path.write_text("time_s,device,snr_db\n0,a,1\n0,b,11\n0.04,a,2\n0.04,b,12\n")
    scenario = flat_cell(
        {"count": 3, "snr_trace": str(path)}, duration_s=0.1, record={"channel": True}
    )
    snr_db = ltesim.simulate(scenario).channel.snr_db.to_numpy().reshape(5, 3).T
    assert snr_db.tolist() == [[1, 1, 2, 2, 1], [11, 11, 12, 12, 11], [1, 1, 2, 2, 1]]
    with pytest.raises(ltesim.InputError, match=r"devices\[0\].snr_trace: .* has no device c"):
        ltesim.simulate(scenario.changed({"devices.snr_trace.device": "c"}))


def test_macro_path_loss_is_never_under_70_db_nor_under_that_of_free_space():
    def loss_db(distance_m, **more):
        return 138.47 - mean_snr_db(distance_m, budget="physical", path_loss="macro", **more)

    assert [loss_db(5), loss_db(28)] == pytest.approx([70, 70], abs=0.01)
    assert loss_db(10, carrier_mhz=28_000) == pytest.approx(81.39, abs=0.01)
