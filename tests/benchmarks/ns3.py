"""Builds and times the peer: ns-3's LTE module, from Debian's libns3-dev and libgsl27."""

import re
import subprocess
from pathlib import Path

MODULES = "lte core network mobility internet applications point-to-point spectrum antenna"
RUNS = {
    "udp": ("ns3_cell", "--mode=udp", "--secs=5"),
    "sat": ("ns3_cell", "--mode=sat", "--secs=5"),
    "network": ("ns3_network", "--secs=0.5"),
}


def seconds_per_second(folder, mode):
    """Time per simulated second, set-up left out; or None with a word on what to install."""
    name, *words = RUNS[mode]
    program, source = folder / name, Path(__file__).with_name(f"{name}.cc")
    libraries = [f"-lns3-{module}" for module in MODULES.split()]
    try:
        if not program.exists():
            command = ["g++", "-O2", "-std=c++17", source, "-o", program, *libraries]
            subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print("ns-3 is left out. To compare with it: apt-get install g++ libns3-dev libgsl27")
        return None
    tries = range(1 if mode == "network" else 3)
    said = "".join(subprocess.check_output([program, *words], text=True) for _ in tries)
    return min(map(float, re.findall(r"_per_sim_s=(\S+)", said)))
