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
TRACE_LINES = 10_000_000
PICTURES = 6_000_000
ROW_CHARACTERS = 100_000
CAPTURED_GAINS = 1_000_000
"""Devices x subchannels of a frame that is captured unasked. Asked, it may have ten times that."""
QUEUED_PACKETS = 20_000_000
