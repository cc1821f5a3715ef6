import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import ltesim
import ltesim.gym
from ltesim.gym import FEATURES, PolicyScheduler

RELEASED = {"kind": "drx", "idle_after_ms": 100, "paging_cycle_ms": 80, "promotion_ms": 30}
SCENARIOS = {
    "paper": ("paper", {"devices.count": 4, "duration_s": 0.6}),
    "drx": ("realistic", {"devices.count": 4, "duration_s": 0.6, "cell.link.typical": True}),
    "overload": ("paper", {"devices.traffic.rate_kbps": 3000, "duration_s": 0.4}),
    "short frames": ("realistic", {"devices.count": 3, "duration_s": 0.2, "cell.frame_ms": 1}),
    "phone": ("phone", {"devices.count": 2, "devices.join_s": [0, 0.1], "duration_s": 1.5}),
    "come and go": (
        {
            "duration_s": 1.5,
            "devices": [
                {"count": 2, "wake": "always-on", "join_s": 0.2, "leave_s": 0.9},
                {"count": 1, "profile": "tr38840", "traffic": "full-buffer", "leave_s": 0.3},
                {
                    "count": 2,
                    "wake": RELEASED,
                    "profile": "huang2012",
                    "traffic": {"kind": "constant", "rate_kbps": 9, "interval_ms": 600},
                },
            ],
        },
        {},
    ),
}


def make(source, settings, **more):
    return gymnasium.make("ltesim/Cell-v0", scenario=source, settings=settings, **more)


def play(env, act, seed):
    (observation, _), rewards, over = env.reset(seed=seed), [], False
    while not over:
        assert observation in env.observation_space
        observation, reward, ended, over, info = env.step(act(observation))
        rewards.append(reward)
        assert not ended
    return rewards, info


class Fickle(PolicyScheduler):
    """Its scores hang on every feature and on all that it saw before."""

    name, total = "agent", 0.0

    def act(self, observation):
        self.total = self.total + observation @ np.arange(1, len(FEATURES) + 1)
        return np.sin(1000 * self.total) + 0.4


def lone_device(**group):
    traffic = {"kind": "constant", "rate_kbps": 100, "interval_ms": 200, "deadline_ms": 100}
    device = {"count": 1, "snr_db": 30, "receive_mw": 1000, "sleep_mw": 0, "traffic": traffic}
    return {"duration_s": 0.2, "channel": {"fading": "none"}, "devices": [device | group]}


@pytest.mark.parametrize("case", ["paper", "drx", "phone"])
def test_gymnasiums_checker_has_no_warning(case):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(*SCENARIOS[case]).unwrapped)


@pytest.mark.parametrize("case", SCENARIOS)
def test_a_policy_gives_the_same_run_as_a_scheduler_and_its_steps_add_up_to_it(case, monkeypatch):
    monkeypatch.setattr(
        "ltesim.sim.recording.recorder._MOST_PERIODS", 7
    )  # many batches in a short run
    steps = []
    env = make(*SCENARIOS[case], reward=lambda step: steps.append(step) or 0)
    play(env, lambda seen: np.ones(len(seen)), seed=4)  # an earlier episode leaves no trace
    steps.clear()
    _, info = play(env, Fickle().act, seed=5)
    run = ltesim.simulate(ltesim.load_scenario(*SCENARIOS[case]), Fickle, seed=5)
    assert info["summary"] == run.summary
    assert run.summary["delivered_bits"] > 0
    assert [step.frame.index for step in steps] == list(run.frames.frame)
    for name in ("energy_j", "delivered_bits", "dropped_bits"):
        total = sum(getattr(step, name) for step in steps)
        assert total == pytest.approx(run.devices[name].to_numpy(), rel=1e-9)
    assert min(step.energy_j.min() for step in steps) > -1e-12


@pytest.mark.parametrize("case", ["paper", "drx", "overload"])
def test_equal_scores_are_proportional_fairness(case):
    _, info = play(make(*SCENARIOS[case]), lambda seen: np.full(len(seen), 0.3), seed=2)
    pf = ltesim.simulate(ltesim.load_scenario(*SCENARIOS[case]), "pf", seed=2)
    assert info["summary"] | {"scheduler": "pf"} == pf.summary


def test_the_highest_score_takes_the_cell_and_a_held_device_gets_nothing():
    scenario, steps = lone_device(count=3, traffic="full-buffer"), []
    env = make(scenario, {}, reward=lambda step: steps.append(step) or 0)
    env.reset()
    for action in ([0.2, 0.9, 0.5], [0.1, 0, -1], [0, 0, -0.5]):
        env.step(action)
    served = [list(step.delivered_bits > 0) for step in steps]
    assert served == [[False, True, False], [True, False, False], [False, False, False]]


def test_the_default_reward_is_the_bits_worth_less_the_energy_in_the_frame_that_spent_it():
    # 20,000 bits, at 50 x 90 x log2(1001) = 44,853 a slot: one slot of 0.5 ms at 1 W
    env = make(lone_device(), {})
    env.reset()
    rewards = [env.step([score])[1] for score in (-1, 1, 1)]
    assert rewards == pytest.approx([0, 10 * 0.02 - 0.0005, 0])


def test_a_device_that_is_always_on_pays_for_listening_frame_by_frame():
    scenario = lone_device(wake="always-on", listen_mw=400)
    rewards, _ = play(make(scenario, {}, reward=lambda s: s.energy_j[0]), lambda _: [1], seed=1)
    assert rewards == pytest.approx([0.0005 + 0.4 * 0.0195] + [0.4 * 0.02] * 9)


def test_the_features_of_a_held_packet_are_those_worked_out_by_hand():
    wake = {"kind": "drx", "long_cycle_ms": 80, "on_duration_ms": 5, "offset_ms": 0}
    env = make(lone_device(wake=wake), {})
    first, second = env.reset()[0], env.step([-1])[0]
    slots, efficiency = 20_000 / (50 * 90 * np.log2(1001)), np.log2(1001)
    expected = {
        "queued": slots / (1 + slots),
        "age": 0.2,
        "slack": 0.2,
        "priority": 1 / 9,
        "channel": efficiency / (4 + efficiency),
        "throughput": 0,
        "listening": 0.25,
        "sleep": 60 / 160,
        "cost": 1,
        "buffer": 1,
    }
    assert dict(zip(FEATURES, first[0], strict=True)) == pytest.approx(expected, rel=1e-5)
    expected |= {"age": 0.4, "listening": 0, "sleep": 40 / 140}
    assert dict(zip(FEATURES, second[0], strict=True)) == pytest.approx(expected, rel=1e-5)


def test_resets_without_a_seed_begin_with_the_scenarios_and_go_on_to_others():
    first, second = (make("paper", {"seed": 7, "duration_s": 0.1}) for _ in range(2))
    seeds = [first.reset()[1]["seed"] for _ in range(3)]
    assert seeds == [second.reset()[1]["seed"] for _ in range(3)]
    assert seeds[0] == 7
    assert len(set(seeds)) == 3


@pytest.mark.parametrize(
    ("action", "words"), [([1, 1], r"shape \(2,\)"), ([np.nan], "NaN for device 0"), ("x", "'x'")]
)
def test_a_bad_action_is_refused_and_the_episode_goes_on(action, words):
    class Bad(PolicyScheduler):
        def act(self, observation):
            return action

    env = make(lone_device(), {}).unwrapped
    env.reset()
    with pytest.raises(ltesim.InputError, match=f"Frame 0: .*{words}"):
        env.step(action)
    assert env.step([1])[1] > 0
    with pytest.raises(ltesim.SchedulerError, match=f"Bad, frame 0.*{words}"):
        ltesim.simulate(lone_device(), Bad)


def test_a_step_after_the_end_asks_for_a_reset():
    env = make(lone_device(), {})
    play(env, lambda _: [1], seed=1)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([1])


def test_a_reward_that_is_no_finite_number_is_refused():
    env = make(lone_device(), {}, reward=lambda step: np.nan)
    with pytest.raises(ltesim.InputError, match="Frame 0: the reward is nan"):
        play(env, lambda _: [1], seed=1)


def test_a_network_is_refused_but_runs_a_policy():
    settings = {"network.rings": 0, "devices.count": 6, "duration_s": 0.2}
    with pytest.raises(ltesim.InputError, match="the environment is one cell"):
        make("realistic", settings | {"devices.place": "even"})
    scenario = ltesim.load_scenario("realistic", settings | {"devices.place": "even"})
    assert ltesim.simulate(scenario, Fickle).summary["delivered_bits"] > 0


def test_without_gymnasium_the_import_says_how_to_get_it():
    code = "import sys; sys.modules['gymnasium'] = None; import ltesim.gym"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install "ltesim[gym]"' in done.stderr
