import pandas as pd
import pytest

import ltesim
from ltesim import analysis
from ltesim.analysis.finding import finding
from tests.analysis.worked import worked_run


def simulated(scheduler="ea", **settings):
    base = {"duration_s": 0.4, "devices.count": 4, "devices.receive_mw": 1000}
    return ltesim.simulate(ltesim.load_scenario("paper", base | settings), scheduler)


class Silent(ltesim.Scheduler):
    def allocate(self, frame):
        return ltesim.Allocation.empty(frame)


def test_each_device_is_paired_with_itself():
    ea, ma = simulated("ea"), simulated("ma")
    each = analysis.difference(ea, ma, "device").query("measure == 'energy_j'")
    assert each.difference.tolist() == pytest.approx(
        (ea.devices.energy_j - ma.devices.energy_j).tolist()
    )
    cell = analysis.difference(ea, ma).set_index("measure").loc["energy_j"]
    assert cell.ratio == pytest.approx(ea.summary["wake_slots"] / ma.summary["wake_slots"])
    assert (cell.devices_lower, cell.devices_higher) == (4, 0)


def test_runs_that_differ_in_more_than_their_schedulers_are_pointed_out():
    first, other = simulated(), simulated("ra", seed=2, **{"cell.max_power_w": 10})
    assert analysis.mismatches([first, simulated("ra", **{"record.grants": True})]) == []
    assert analysis.mismatches([first, other]) == [
        "ra differs from ea in seed (2 against 1), cell.max_power_w (10 against 20)."
    ]
    with pytest.warns(UserWarning, match="seed"):
        analysis.difference(other, first)
    with pytest.raises(ltesim.InputError, match="cannot be paired"):
        analysis.difference(simulated(**{"devices.count": 3}), first)


def test_a_trace_that_changed_between_two_runs_is_pointed_out(tmp_path):
    trace, runs = tmp_path / "snr.csv", {}
    for label, snr_db in ("old", 10), ("new", 20):
        trace.write_text(f"time_s,snr_db\n0,{snr_db}\n1,{snr_db}\n")
        runs[label] = simulated(**{"devices.snr_trace": str(trace)})
    assert "new differs from old in the content of" in analysis.mismatches(runs)[0]


def test_dropping_data_does_not_read_as_a_saving():
    runs = {"ea": simulated(), "mute": simulated(Silent)}
    assert finding(analysis.totals(runs), analysis.by_state(runs), alike=True).headline == (
        "mute uses 100% less device energy than ea, but it delivers 100% fewer bits and "
        "loses more pictures than ea."
    )


def test_a_notebook_shows_energy_beside_what_was_delivered_and_keeps_names_as_text():
    run = simulated(Silent)
    run.summary["scheduler"] = "<b>x"
    html = run._repr_html_()
    assert "&lt;b&gt;x" in html
    assert "Delivered<br>bits" in html
    assert f"<td>{run.summary['late_share']:.2%}</td>" in html


@pytest.mark.parametrize(
    ("rows", "headline"),
    [
        ([("a", 2, 80, 0), ("b", 2, 80, 0)], "The runs use the same device energy, 2.000 J."),
        (
            [("a", 2, 60, 0), ("b", 2, 80, 0)],
            "The runs use the same device energy, 2.000 J, but a delivers 25% fewer bits than b.",
        ),
        (
            [("a", 2, 80, 0), ("b", 2, 80, 0.1)],
            "The runs use the same device energy, 2.000 J, but b loses more pictures than a.",
        ),
        (
            [("a", 2, 60, 0), ("b", 2, 80, 0), ("c", 4, 80, 0)],
            "b uses 50% less device energy than c. For the same energy, a delivers 25% fewer bits "
            "than b.",
        ),
        (
            [("a", 2, 80, 0.1), ("b", 4, 80, 0)],
            "a uses 50% less device energy than b, but it loses more pictures than b.",
        ),
    ],
)
def test_neither_a_tie_nor_the_link_hides_a_loss(rows, headline):
    run = simulated()
    table = pd.DataFrame(rows, columns=["run", "energy_j", "delivered_bits", "lost_share"])
    table = table.astype({"energy_j": float})
    table = table.merge(analysis.totals(run).drop(columns=table.columns), how="cross")
    assert finding(table, analysis.by_state(run), alike=True).headline == headline


@pytest.mark.parametrize(
    ("key", "ours", "theirs", "loss"),
    [
        ("mean_bitrate_kbps", 750, 1000, "plays video at a 25% lower bit rate"),
        ("stall_s", 3, 0.5, "stalls 2.5 s longer"),
        ("startup_s", 9, 1, "starts video 8.0 s later"),
        ("download_mbps", 5, 10, "downloads 50% less"),
        ("file_kbps", 100, 400, "fetches files 75% more slowly"),
        ("worst_flow_share", 0.2, 0.9, "delivers less of its worst kind of flow"),
        ("delivered_share", 0.8, 0.9, "delivers less of live traffic"),
    ],
)
def test_more_bits_in_all_do_not_hide_the_loss_of_one_kind_of_traffic(key, ours, theirs, loss):
    run = worked_run()
    table = pd.concat([analysis.totals(run)] * 2).assign(
        run=["a", "b"], energy_j=[1.0, 2.0], delivered_bits=[900, 100], **{key: [ours, theirs]}
    )
    headline = finding(table, analysis.by_state(run), alike=True).headline
    assert headline == f"a uses 50% less device energy than b, but it {loss} than b."
