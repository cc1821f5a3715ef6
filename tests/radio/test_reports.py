import numpy as np
import pytest

import ltesim
from ltesim.radio.lte import BLER_SNR_DB
from tests.cells import flat_cell
from tests.radio.test_harq import trace


def known_db(scenario, frames):
    """The SNRs that the scheduler is shown for the first device: (frames, subchannels)."""
    run = ltesim.simulate(scenario.changed({"record.frames": list(frames)}), "pf")
    return 10 * np.log10([run.capture(index)[0].gain[0] * 0.4 for index in frames])


def test_a_report_is_periodic_delayed_and_rounded_down_to_a_cqi(tmp_path):
    group = {"snr_trace": trace(tmp_path, (0, 8), (0.02, 14))}
    link = {"reports": {"kind": "wideband", "period_ms": 32}, "cqi_delay_ms": 6}
    scenario = flat_cell(group, link=link).changed({"cell.frame_ms": 1})
    assert known_db(scenario, [37, 38])[:, 0] == pytest.approx([7.71, 13.57])  # 32 + 6 ms


def test_a_sleeping_device_sends_no_report_however_long_it_sleeps(tmp_path):
    wake = {"long_cycle_ms": 2560, "on_duration_ms": 10, "offset_ms": 0}
    group = {"snr_trace": trace(tmp_path, (0, 8), (0.02, 14)), "wake": wake, "traffic": "none"}
    scenario = flat_cell(group, link={"reports": "wideband"}, duration_s=2.6)
    assert known_db(scenario, [128, 129])[:, 0] == pytest.approx([7.71, 13.57])


def test_sub_bands_are_told_within_their_offsets_from_the_wideband_cqi():
    def cqis(kind):
        scenario = flat_cell({"snr_db": 8}, link={"reports": kind}, channel={"fading": "etu"})
        return np.searchsorted(BLER_SNR_DB, known_db(scenario, range(10)))

    wide, sub = cqis("wideband"), cqis("subband")
    assert (np.ptp(wide, axis=1) == 0).all()
    assert (np.ptp(sub[:, :48].reshape(10, 8, 6), axis=2) == 0).all()
    assert set((sub - wide).ravel()) == {-1, 0, 1, 2}


@pytest.mark.parametrize(("snr_db", "speed_kmh"), [(0, 3), (0, 350), (15, 3), (15, 350)])
def test_the_outer_loop_of_a_typical_station_holds_a_tenth(snr_db, speed_kmh):
    group = {"count": 5, "snr_db": snr_db, "mobility": {"kind": "linear", "speed_kmh": speed_kmh}}
    scenario = flat_cell(group, link={"typical": True}, channel={"fading": "eva"}, duration_s=3)
    grants = ltesim.simulate(scenario.changed({"record.grants": True}), "pf").grants
    settled = grants[(grants.transmission == 1) & (grants.start_s > 0.5)]
    assert settled.failed.mean() == pytest.approx(0.1, abs=0.02)
