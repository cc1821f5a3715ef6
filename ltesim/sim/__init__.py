"""The SimPy processes, and how a scenario becomes a run."""
