"""How far the bound, ea-pack and ea are from the optimum: the table in docs/findings/paper.md.

Run it from the repository: python -m tests.benchmarks.optimality_gaps [FRAMES]
"""

import sys
import time
from collections import Counter

import numpy as np

from ltesim.frame.bound import lower_bound
from ltesim.frame.evaluation import evaluate
from ltesim.schedulers.optimal.exact import Optimal
from tests.schedulers.tight_frames import LTE, SHANNON, full_frame, outcome_of, tight_frame


def measure(frames):
    exact, statuses, seconds = Optimal(time_limit_s=120), Counter(), []
    ratios = {"bound": [], "ea-pack": [], "ea": []}
    for frame in frames:
        start = time.perf_counter()
        optimum_j = evaluate(frame, exact.allocate(frame)).device_energy_j
        seconds.append(time.perf_counter() - start)
        statuses[exact.status] += 1
        if exact.status == "optimal":
            ratios["bound"].append(lower_bound(frame) / optimum_j)
            for name in ("ea-pack", "ea"):
                if (outcome := outcome_of(name, frame)).served:
                    ratios[name].append(outcome.device_energy_j / optimum_j)
    print(f"  {dict(statuses)}; median {np.median(seconds):.3f} s, longest {max(seconds):.1f} s")
    for name, values in ratios.items():
        gaps = np.array(values) - 1
        if len(gaps):
            print(
                f"  {name:8} in {len(gaps):3} frames: optimal in {(abs(gaps) < 1e-9).sum():3}, "
                f"mean {gaps.mean():+.1%}, worst {max(gaps, key=abs):+.1%}"
            )


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    for link in (SHANNON, LTE):
        Optimal().allocate(full_frame(0, link))  # compiles the kernels
        for make in (tight_frame, full_frame):
            print(f"{make.__name__}, {link.kind} link", flush=True)
            measure(make(seed, link) for seed in range(count))
