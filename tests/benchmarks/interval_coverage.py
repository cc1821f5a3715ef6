"""How often compare's 95% intervals hold the truth: the table in docs/reference/sweeps.md.

python tests/benchmarks/interval_coverage.py FOLDER keeps the runs in that folder, for next time.
"""

import sys
from pathlib import Path

import numpy as np

import ltesim
from ltesim.studies.seed_means import estimate, estimate_of

POOLS = {"paper": (1, "ea,ra,ma"), "realistic": (2, "pf,ea,ea-burst"), "mixed": (1, "pf,ea")}
MEASURES = "device_energy_j", "delivered_bits", "late_share", "delay_p95_ms"
SEEDS, DRAWS = range(1001, 1301), 1000


def differences(folder):
    """For each measure, the seed-by-seed differences of each scheduler from its baseline."""
    found = {measure: [] for measure in MEASURES}
    for name, (duration_s, field) in POOLS.items():
        scenario = ltesim.load_scenario(name, {"duration_s": duration_s})
        runs = ltesim.sweep(scenario, {}, field, seeds=SEEDS, out=folder / name, workers=1)
        first, *others = field.split(",")
        for measure in MEASURES:
            wide = runs.pivot(index="seed", columns="scheduler", values=measure)
            found[measure] += [(wide[one] - wide[first]).dropna().to_numpy() for one in others]
    return found


def main(folder):
    rng = np.random.default_rng(0)
    print("| Measure | Seeds | Plain t holds | Given | Holds, of those given | Worst pair: wrong |")
    for measure, pairs in differences(folder).items():
        for seeds in (5, 20):
            counts = []
            for pool in filter(np.any, pairs):
                samples, truth = rng.choice(pool, (DRAWS, seeds)), pool.mean()
                plain = [abs(mean - truth) <= margin for mean, margin in map(estimate, samples)]
                ours = [estimate_of(measure, sample) for sample in samples]
                given = [abs(mean - truth) <= margin for mean, margin in ours if margin]
                counts.append((sum(plain), len(given), sum(given)))
            plain, given, held = np.array(counts).T / DRAWS
            holds = f"{held.sum() / given.sum():.0%}" if given.mean() >= 0.005 else "-"
            print(
                f"| `{measure}` | {seeds} | {plain.mean():.0%} | {given.mean():.0%} | {holds} "
                f"| {max(given - held):.0%} |"
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
