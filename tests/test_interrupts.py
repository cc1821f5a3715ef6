import subprocess
import sys

import pytest

SCRIPT = """
import os, random, signal, sys, threading
import ltesim

signal.signal(signal.SIGINT, signal.default_int_handler)
scenario = ltesim.load_scenario("paper", {"duration_s": 9000, "cell.link": "lte"})
ltesim.simulate(scenario.changed({"duration_s": 2}), sys.argv[1])
rng, clean = random.Random(1), 0
for _ in range(40):
    started = []

    def press(share):
        if not started:
            ctrl_c = os.getpid(), signal.SIGINT
            started.append(threading.Timer(rng.random() / 100, os.kill, ctrl_c))
            started[0].start()

    try:
        ltesim.simulate(scenario, sys.argv[1], progress=press)
    except KeyboardInterrupt:
        clean += 1
print(clean)
"""


@pytest.mark.parametrize("name", ["ea-pack", "pf"])
def test_ctrl_c_at_any_moment_of_a_run_is_a_plain_keyboard_interrupt(name):
    assert subprocess.check_output([sys.executable, "-c", SCRIPT, name], text=True) == "40\n"
