from ltesim.studies.run_notes import Noted, gathered


def test_notes_that_differ_only_in_figures_stand_once_and_say_whose_they_are():
    common = "clip.csv: 25 pictures a second is assumed."
    runs = [Noted("pf", f"seed={seed}", [common]) for seed in (1, 2, 3)]
    runs += [
        Noted(
            "ea", f"seed={seed}", [common, f"devices[{seed // 3}] lost {seed}.5% in 1,00{seed} s."]
        )
        for seed in (1, 2, 3)
    ]
    assert gathered(runs) == [
        common,
        "ea, seed=1 and 1 more of its 3 runs: devices[0] lost 1.5% in 1,001 s.",
        "ea, seed=3: devices[1] lost 3.5% in 1,003 s.",
    ]


def test_two_notes_of_one_run_are_never_taken_for_one():
    notes = ["Device 1 is starved.", "Device 2 is starved."]
    runs = [Noted("ea", "seed=1", notes), Noted("pf", "seed=1", [])]
    assert gathered(runs) == [f"ea: {note}" for note in notes]
