import pytest

import ltesim
from ltesim.errors import InputError
from ltesim.schedulers.loading.abr import RULES, rule_maker
from tests.connections import steady_movie, trace, watch

MINE = """
from ltesim.traffic.stream.abr.base import BitrateRule

class Mine(BitrateRule):
    def __init__(self, every: int = 2):
        self.every = every

    def choose(self, request):
        return int(request.segment % self.every == 0)
"""


def test_a_rule_in_a_file_takes_checked_options_and_each_viewer_has_its_own(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    make = rule_maker(f"{tmp_path}/mine.py:Mine", every=3)
    _, rows = watch(steady_movie(5, (1, 2)), trace((1, 9)), rule=make())
    assert [row.level for row in rows] == [0, 0, 0, 1, 0]
    assert make() is not make()
    with pytest.raises(InputError, match=r"abr\.every of Mine should be a valid integer"):
        rule_maker(f"{tmp_path}/mine.py", every="3")()


def test_loading_a_rule_leaves_a_schedulers_neighbours_importable(tmp_path):
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules/mine.py").write_text(MINE)
    (tmp_path / "beside_it.py").write_text("ANSWER = 7")
    (tmp_path / "late.py").write_text(
        "import ltesim\nclass Late(ltesim.Scheduler):\n"
        "    def allocate(self, frame):\n        import beside_it\n        return beside_it.ANSWER"
    )
    scheduler = ltesim.get_scheduler(f"{tmp_path}/late.py")
    rule_maker(f"{tmp_path}/rules/mine.py")
    assert scheduler.allocate(None) == 7


def test_an_installed_rule_is_known_by_its_name(tmp_path, monkeypatch):
    (tmp_path / "my_rules.py").write_text(MINE)
    (info := tmp_path / "my_rules-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my-rules\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[ltesim.abr]\nmine = my_rules:Mine\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert rule_maker("mine")().every == rule_maker("my_rules:Mine")().every == 2


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("bolla", {}, r"not a bit-rate rule\. Did you mean bola"),
        ("bba", {"cushon_s": 1}, r"abr\.cushon_s is not an option of bba\. Did you mean cushion_s"),
        ("throughput", {"half_lives_s": [0]}, "throughput refuses its options: half_lives_s"),
        ("ltesim:Scheduler", {}, r"not a subclass of ltesim\.BitrateRule"),
    ],
)
def test_mistakes_are_named(name, options, message):
    with pytest.raises(InputError, match=message):
        rule_maker(name, **options)()


@pytest.mark.parametrize("name", RULES.built_in)
@pytest.mark.parametrize("ladder", [(500,), (500, 1000, 2000)])
def test_every_rule_reaches_the_top_of_a_fast_link(name, ladder):
    seen, rows = watch(steady_movie(30, ladder), trace((1, 50_000)), rule=name)
    assert rows[-1].bitrate_kbps == ladder[-1]
    assert seen.stalls == 0


def test_mpc_refuses_a_search_that_is_too_large():
    with pytest.raises(InputError, match=r"mpc, segment 1: 20 levels .* Lower abr\.horizon"):
        watch(steady_movie(9, range(1, 21)), trace((1, 9)), rule="mpc")


def test_a_fixed_level_that_the_movie_lacks_is_the_scenarios_fault():
    with pytest.raises(InputError, match=r"abr\.level is 1, but the movie's levels are 0 to 0"):
        watch(steady_movie(9), trace((1, 9)), rule=rule_maker("fixed", level=1)())
