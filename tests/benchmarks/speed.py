"""`make bench`: the table of docs/internals/performance.md. Name SECTIONS to run only those."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ltesim
from tests.benchmarks import ns3

PAPER = ltesim.load_scenario("paper", {"duration_s": 60})
REALISTIC = ltesim.load_scenario("realistic", {"duration_s": 60})
SATURATED = PAPER.changed(
    {
        "duration_s": 30,
        "cell.link": "lte",
        "channel": {"budget": "physical", "path_loss": "friis", "shadowing_db": 0, "fading": "epa"},
        "devices.traffic": "full-buffer",
    }
)
VIEWER = ltesim.load_scenario("phone", {"devices.count": 1, "duration_s": 3600})
LARGE = {"scheduler": "pf", "channel.fading": "none", "duration_s": 4}
SMALL = LARGE | {"network.rings": 1, "devices.count": 210}
NETWORK = ltesim.load_scenario("3gpp-case1", SMALL)
CASES = {
    "udp": [
        ("`paper`", PAPER, "ea"),
        ("`realistic`", REALISTIC, "pf"),
        ("`realistic`", REALISTIC, "m-lwdf"),
        ("`realistic`", REALISTIC, "ea-plan"),
        ("One viewer of `phone`, for an hour", VIEWER, "pf"),
    ],
    "sat": [
        ("LTE link, EPA, 20 full buffers", SATURATED, "pf"),
        ("The same in 1 ms frames", SATURATED.changed({"cell.frame_ms": 1, "duration_s": 5}), "pf"),
        ("`hd-video`", ltesim.load_scenario("hd-video", {"duration_s": 10}), "ea-plan"),
    ],
    "network": [
        ("21 cells, 210 full buffers", NETWORK, "pf"),
        ("The same with ETU fading", NETWORK.changed({"channel.fading": "etu"}), "pf"),
    ],
}


def best_of(times, work):
    def once():
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(times))


def simulating(scenario, scheduler):
    """Seconds for a whole `simulate`, with its tables recorded; a first one warms the kernels."""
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


def row(work, measured):
    print(f"| {work} | {measured} |", flush=True)


def peer(folder):
    for mode, cases in CASES.items():
        if theirs := ns3.seconds_per_second(folder, mode):
            row(f"**ns-3, `{mode}`**", f"{theirs * 1000:,.0f} ms")
        for label, scenario, name in cases:
            ours = simulating(scenario, name) / scenario.duration_s
            against = f": {theirs / ours:.0f}x" if theirs else ""
            row(f"{label}, `{name}`", f"{ours * 1000:,.1f} ms{against}")


def scaling(folder):
    def saved(scenario, settings):
        sets = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
        return command("run", scenario, *sets, "--out", folder / "run")

    def against(work, large, small):
        ratios = f"{large[0] / small[0]:.1f}x the time, {large[1] / small[1]:.2f}x the memory"
        row(work, f"{ratios} ({large[1]:.0f} MB)")

    short, long = (min(saved("paper", {"duration_s": s}) for _ in range(2)) for s in (60, 600))
    against("`paper` to disk, 600 s against 60 s", long, short)
    short = min(saved("3gpp-case1", SMALL) for _ in range(2))
    against(
        "21 cells to disk, 40 s against 4 s", saved("3gpp-case1", SMALL | {"duration_s": 40}), short
    )
    many, few = (simulating(ltesim.load_scenario("3gpp-case1", x), "pf") for x in (LARGE, SMALL))
    megabytes = saved("3gpp-case1", LARGE)[1]
    row("57 cells and 570 devices against 21", f"{many / few:.1f}x the time, in {megabytes:.0f} MB")
    seconds, megabytes = saved("paper", {"devices.count": 2000, "duration_s": 30})
    row("`paper` to disk with 2,000 devices, 30 s", f"{seconds:.0f} s, {megabytes:.0f} MB")


def studies(folder):
    sweep = ["sweep", "paper", "--set", "duration_s=60", "--vary", "devices.count=10,20,30"]
    sweep += ["--schedulers", "ea,ra", "--seeds", 8]
    one, two = (command(*sweep, "--workers", n, "--out", folder / f"sweep{n}")[0] for n in (1, 2))
    row("A sweep of 48 runs, 2 workers against 1", f"{two:.0f} s against {one:.0f} s")
    command("paper", "--drops", 2, "--out", folder / "paper")
    seconds, _ = command("paper", "--workers", 2, "--out", folder / "paper")
    row("`ltesim paper`, 1000 drops a point", f"{seconds:.0f} s")


def start_up(folder):
    for words in (["--help"], ["run", "paper"]):
        row(f"`ltesim {' '.join(words)}`", f"{min(command(*words)[0] for _ in range(5)):.2f} s")
    for name, duration_s in (("paper", 10), ("phone", 20)):
        words = "run", name, "--set", f"duration_s={duration_s}"
        first = command(*words, NUMBA_CACHE_DIR=str(folder / f"kernels-{name}"))[0]
        row(f"The first ever run of `{name}`, of {duration_s} s", f"{first:.0f} s")


SECTIONS = {section.__name__: section for section in (peer, scaling, studies, start_up)}

if __name__ == "__main__":
    print("| Work | Measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or SECTIONS:
            SECTIONS[name](Path(scratch))
