"""Many runs or frames at once: comparisons, sweeps and the paper's figures."""
