import numpy as np
import pytest

import ltesim
from tests.cells import constant, flat_cell

SLOT_BITS = 50 * 90  # at 0 dB


def slots(count, **options):
    """One packet of so many slots' bits."""
    return constant(count * SLOT_BITS / 1000, interval_ms=1000, **options)


def delays_ms(*flows):
    run = ltesim.simulate(flat_cell({"snr_db": 0, "traffic": list(flows)}))
    return run.pictures.delay_ms.tolist()


def test_a_devices_flows_go_by_priority_and_else_in_order_of_arrival():
    assert delays_ms(slots(2), slots(1)) == [1, 1.5]
    assert delays_ms(slots(2), slots(1, priority=8)) == [1.5, 0.5]
    assert delays_ms(slots(2, qci=1), slots(1, qci=5)) == [1.5, 0.5]


def test_live_traffic_goes_before_a_download_unless_that_has_the_higher_priority():
    assert delays_ms("full-buffer", slots(2)) == [1]
    assert np.isnan(delays_ms({"kind": "full-buffer", "priority": 1}, slots(2))).all()


def test_each_flow_has_its_own_deadline_and_its_own_row():
    flows = [slots(2, name="first"), slots(1, deadline_ms=1), "full-buffer"]
    run = ltesim.simulate(flat_cell({"snr_db": 0, "traffic": flows}, {"traffic": "none"}))
    assert run.flows.name.tolist() == ["first", "constant", "full-buffer"]
    assert run.flows.delivered_bits.tolist() == [2 * SLOT_BITS, 0, 398 * SLOT_BITS]
    assert run.flows.dropped_bits.tolist() == [0, SLOT_BITS, 0]
    assert run.devices.traffic.tolist() == ["constant+constant+full-buffer", "none"]
    assert run.summary["delivered_share"] == pytest.approx(2 / 3)
    assert run.summary["worst_flow_share"] == 0
    assert run.summary["download_mbps"] == pytest.approx(398 * SLOT_BITS / 0.2e6)


def test_a_scheduler_sees_each_items_flow_priority_and_type_and_the_devices_group():
    video = {"source": "news", "random_start": False, "qci": 2}
    groups = {"name": "calls", "traffic": [video, constant(16, qci=1)]}, {"name": "files"}
    frame, _ = ltesim.simulate(flat_cell(*groups, record={"frames": [0]})).capture(0)
    assert frame.group.tolist() == ["calls", "files"]
    assert frame.queue_flow.tolist() == [1, 0]
    assert frame.queue_priority.tolist() == [2, 4]
    assert frame.queue_type.tolist() == ["data", "I"]
    assert frame.queue["deadline_s"].tolist() == [0.1, 0.15]
    assert frame.demand_bits.tolist() == [frame.queue["bits"].sum(), 1e9]
    assert frame.flows["guaranteed_bps"] == pytest.approx([36_580, 16_000, 0], rel=1e-4)
    assert frame.flows["bits"].tolist() == [*frame.queue["bits"][::-1], 1e9]


def test_adding_a_flow_changes_no_other_flows_traffic():
    def first_flow(traffic):
        pictures = ltesim.simulate(flat_cell({"traffic": traffic})).pictures
        return pictures[pictures.flow == 0][["arrival_s", "bits"]].to_numpy().tolist()

    assert first_flow("video") == first_flow(["video", "video"])


@pytest.mark.parametrize(
    ("traffic", "message"),
    [
        (["full-buffer", "full-buffer"], "traffic has two full buffers"),
        ([{"name": "a"}, {"name": "a"}], "traffic gives two flows the same name"),
        (["video", {"kind": "constant"}], r"traffic\[1\].rate_kbps is needed"),
        ({"qci": 10}, r"devices\[0\].traffic.qci should be less than or equal to 9"),
        ([], "traffic should have at least 1 item"),
    ],
)
def test_a_bad_flow_is_named(traffic, message):
    with pytest.raises(ltesim.InputError, match=message):
        flat_cell({"traffic": traffic})
