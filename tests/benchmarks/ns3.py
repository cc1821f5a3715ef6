"""Builds and times the peer: ns-3's LTE module, from Debian's libns3-dev and libgsl27."""

import re
import subprocess
from pathlib import Path

MODULES = "lte core network mobility internet applications point-to-point spectrum"


def build(folder):
    """The peer's program, or None with a word on what to install."""
    program = folder / "ns3_cell"
    libraries = [f"-lns3-{module}" for module in MODULES.split()]
    source = Path(__file__).with_name("ns3_cell.cc")
    try:
        command = ["g++", "-O2", "-std=c++17", source, "-o", program, *libraries]
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        print("ns-3 is left out. To compare with it: apt-get install g++ libns3-dev libgsl27")
        return None
    return program


def seconds_per_second(program, mode):
    """Wall time per simulated second, set-up left out, with 20 devices."""
    said = subprocess.check_output([program, f"--mode={mode}", "--secs=5"], text=True)
    return float(re.search(r"wall_per_sim_s=(\S+)", said)[1])
