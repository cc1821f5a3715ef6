"""Limits on input, far above real use. They turn a slip into a quick refusal."""

SCENARIO_BYTES = 4 * 2**20
TRACE_BYTES = 256 * 2**20
VIDEO_BYTES = 16 * 2**30
NESTING = 32
DEVICES = 20_000
DURATION_S = 86_400
DEADLINE_MS = 60_000
SUBCHANNELS = 1_000
SWEEP_RUNS = 100_000
