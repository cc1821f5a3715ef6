"""A measured channel: the downlink SNR of one or more devices over time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ltesim.arrays import FloatArray
from ltesim.errors import InputError, suggest
from ltesim.radio.holding import held
from ltesim.radio.lte import BLER_SNR_DB


@dataclass(frozen=True, eq=False)
class ChannelTrace:
    """What was understood of a file of measurements."""

    format: str
    rows: int
    """Rows of data in the file, used or not."""
    skipped: dict[str, int]
    """How many rows were left out, for each reason."""
    first_skipped_line: dict[str, int]
    columns: dict[str, str]
    """The header that each role was read from."""
    mean_snr_db: float
    """The mean over the rows used, in dB."""
    mean_cqi: float | None
    notes: tuple[str, ...]
    _series: Mapping[str, tuple[FloatArray, FloatArray]] = field(repr=False)

    @property
    def rows_used(self) -> int:
        return self.rows - sum(self.skipped.values())

    @property
    def held_mean_snr_db(self) -> float:
        """The mean over time that a run sees, which holds each value until the next."""
        return held(self._series.values()).mean_snr_db

    @property
    def held_share(self) -> float:
        """The share of the time that lies in gaps, across which a value is held."""
        return held(self._series.values()).gap_share

    @property
    def devices(self) -> tuple[str, ...]:
        """In order of first appearance. A file with no device column has one, named 0."""
        return tuple(self._series)

    def series(self, device: str) -> tuple[FloatArray, FloatArray]:
        """Times in seconds and SNRs in dB. Times rise, and count from the file's first one used."""
        if device not in self._series:
            raise InputError(f"The trace has no device {device}. {suggest(device, self._series)}")
        return self._series[device]


def snr_db_of(cqi: FloatArray) -> FloatArray:
    """The middle of each CQI's range of SNR. The open ranges of 0 and 15 get the mean width."""
    width = np.diff(BLER_SNR_DB).mean()
    edges = np.concatenate([[BLER_SNR_DB[0] - width], BLER_SNR_DB, [BLER_SNR_DB[-1] + width]])
    return np.asarray(np.interp(cqi, np.arange(16), (edges[:-1] + edges[1:]) / 2))
