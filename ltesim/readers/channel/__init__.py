"""Measured channels: drive tests, ns-3's statistics and plain tables of SNR or CQI."""

from ltesim.radio.measured import ChannelTrace
from ltesim.readers.channel.rows import read_channel

__all__ = ["ChannelTrace", "read_channel"]
