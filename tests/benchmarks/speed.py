"""`make bench`: the table of docs/performance.md. Name some of SECTIONS to run only those."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import simpy

import ltesim
from ltesim.sim.simulation import Simulation
from tests.benchmarks import ns3

PAPER = ltesim.load_scenario("paper", {"duration_s": 60})
SATURATED = PAPER.changed(
    {
        "cell.link": "lte",
        "channel": {
            "budget": "physical",
            "path_loss": "friis",
            "shadowing_db": 0,
            "fading": "none",
        },
        "devices.traffic": "full-buffer",
    }
)


def best_of(times, work):
    def once():
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(times))


def simulating(scenario, scheduler):
    """Seconds for a whole `simulate`, with its tables recorded and the kernels warm."""
    ltesim.simulate(scenario.changed({"duration_s": 2}), scheduler)
    return best_of(3, lambda: ltesim.simulate(scenario, scheduler))


def command(*words, **environment):
    """The seconds and peak megabytes of an ltesim command, in a process of its own."""
    # Linux hands a parent's peak memory on to its child, so a small process stands between.
    measure = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", measure, sys.executable, "-m", "ltesim", *map(str, words)]
    seconds, peak = subprocess.check_output(line, env=os.environ | environment).split()
    return float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def row(work, measured, target):
    print(f"| {work} | {measured} | {target} |", flush=True)


def peer(folder):
    program = ns3.build(folder)
    theirs = {mode: ns3.seconds_per_second(program, mode) for mode in ("udp", "sat") if program}
    for mode, seconds in theirs.items():
        row(f"ns-3, `{mode}`", f"{seconds * 1000:.0f} ms per simulated second", "")
    cases = [
        ("Paper scenario", PAPER, name, "udp") for name in ("ea", "ea-pack", "ea-burst", "ra", "ma")
    ]
    cases.append(("LTE link, full buffer", SATURATED, "pf", "sat"))
    cases.append(
        ("The same with EVA fading", SATURATED.changed({"channel.fading": "eva"}), "pf", "sat")
    )
    for label, scenario, name, mode in cases:
        ours = simulating(scenario, name) / scenario.duration_s
        against = f": {theirs[mode] / ours:.0f}x `{mode}`" if theirs else ""
        target = "" if "EVA" in label else {"ea": "60x", "ma": "10x"}.get(name, "25x")
        row(f"{label}, `{name}`", f"{ours * 1000:.1f} ms{against}", target)


def floor(folder):
    simulation = Simulation(PAPER)
    simulation.run()
    events = next(simulation.env._eid)

    def empty_events(env):
        for _ in range(events):
            yield env.timeout(1)

    def bare():
        env = simpy.Environment()
        env.process(empty_events(env))
        env.run()

    ours, theirs = simulating(PAPER, "ea"), best_of(9, bare)
    measured = f"{ours:.3f} s against {theirs:.3f} s: {ours / theirs:.1f}x"
    row(f"`ea` against {events:,} empty SimPy events", measured, "at most 8x")


def scaling(folder):
    def saved(*settings):
        sets = [word for setting in settings for word in ("--set", setting)]
        return command("run", "paper", *sets, "--out", folder / "run")

    short, long = (min(saved(f"duration_s={s}") for _ in range(2)) for s in (60, 600))
    measured = f"{long[0] / short[0]:.1f}x the time, {long[1] / short[1]:.2f}x the memory"
    row("600 s against 60 s, to disk", f"{measured} ({long[1]:.0f} MB)", "at most 11x, 1.2x")
    few, many = (simulating(PAPER.changed({"devices.count": n}), "ea") for n in (20, 200))
    row("200 devices against 20", f"{many / few:.1f}x the time", "at most 10x")
    seconds, megabytes = saved("devices.count=2000", "duration_s=60")
    row("2,000 devices, 60 s, to disk", f"{seconds:.0f} s, {megabytes:.0f} MB", "2 GB")


def studies(folder):
    sweep = ["sweep", "paper", "--set", "duration_s=60", "--vary", "devices.count=10,20,30,40"]
    sweep += ["--schedulers", "ea,ra,ea-pack", "--seeds", 8]
    one, two = (command(*sweep, "--workers", n, "--out", folder / f"sweep{n}")[0] for n in (1, 2))
    row(
        "A sweep of 96 runs, 2 workers against 1",
        f"{two:.0f} s against {one:.0f} s: {one / two:.2f}x",
        "1.7x",
    )
    command("paper", "--drops", 2, "--out", folder / "paper")
    seconds, _ = command("paper", "--workers", 2, "--out", folder / "paper")
    row("`ltesim paper`, 1000 drops a point", f"{seconds:.0f} s", "about a minute")


def start_up(folder):
    first = command("run", "paper", NUMBA_CACHE_DIR=str(folder / "kernels"))[0]
    for words, target in ((["--help"], "0.3 s"), (["run", "paper"], "2 s")):
        row(
            f"`ltesim {' '.join(words)}`",
            f"{min(command(*words)[0] for _ in range(5)):.2f} s",
            target,
        )
    row("The first ever `ltesim run paper`", f"{first:.0f} s", "30 s")


SECTIONS = {section.__name__: section for section in (peer, floor, scaling, studies, start_up)}

if __name__ == "__main__":
    print("| Work | Measured | Target |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or SECTIONS:
            SECTIONS[name](Path(scratch))
