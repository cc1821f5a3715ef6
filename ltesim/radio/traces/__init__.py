"""Measured channels: drive tests, ns-3's statistics and plain tables of SNR or CQI."""

from ltesim.radio.traces.reader import read_channel
from ltesim.radio.traces.trace import ChannelTrace

__all__ = ["ChannelTrace", "read_channel"]
