"""The report's plots, each a Matplotlib figure. docs/reference/analysis.md is the reference.

Most take runs as `ltesim.analysis` does. None needs pyplot or a display.
"""

from ltesim.report.energy import plot_devices, plot_energy, plot_phases, plot_power
from ltesim.report.grid import plot_frame
from ltesim.report.network import plot_map, plot_sinr, plot_throughput
from ltesim.report.timeline import plot_frames, plot_timeline
from ltesim.report.viewer import plot_viewer
from ltesim.report.waiting import plot_delays, plot_sleeps, plot_tradeoff

__all__ = [
    "plot_delays",
    "plot_devices",
    "plot_energy",
    "plot_frame",
    "plot_frames",
    "plot_map",
    "plot_phases",
    "plot_power",
    "plot_sinr",
    "plot_sleeps",
    "plot_throughput",
    "plot_timeline",
    "plot_tradeoff",
    "plot_viewer",
]
