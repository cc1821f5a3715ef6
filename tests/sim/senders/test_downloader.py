import math

import numpy as np
import pytest
import simpy

from ltesim.sim.senders.downloader import Downloader
from ltesim.traffic.applications import ftp_3
from ltesim.traffic.path import NetworkPath
from tests.connections import OverPath, trace


def downloader():
    """Over 1 Mbit/s."""
    env = simpy.Environment()
    return Downloader(env, OverPath(env, NetworkPath(trace=trace((1, 1000)))))


def closed(loader, story, until_s, partial_bits=0):
    loader.env.process(story)
    loader.env.run(until_s * 2000)
    return loader.close(until_s * 2000, partial_bits)


def test_a_files_rate_includes_its_wait_and_unfinished_files_count():
    loader = downloader()
    files = [(slot, (4, 1_000_000, 0)) for slot in (0, 1000, 6000, 6500)]
    got = closed(loader, loader.follow(iter(files)), 3.5, partial_bits=500_000)
    assert got == pytest.approx((4, 2, 2, (1000 + 1000 / 1.5 + 1000 + 0) / 4))


def test_model_2_reads_after_each_file_has_ended():
    loader = downloader()
    got = closed(loader, loader.browse(0, 1_000_000, 3, np.random.default_rng(1)), 8000)
    assert got.files == pytest.approx(8000 / (3 + 1), rel=0.05)
    assert got.queued_files == 0
    assert np.diff(loader.connection.asked).min() >= 2000


def test_as_many_files_of_model_3_queue_as_the_link_is_busy():
    loader = downloader()
    got = closed(loader, loader.follow(ftp_3(0, 500_000, 0.8, np.random.default_rng(1))), 4000)
    assert got.queued_files / got.files == pytest.approx(0.4, abs=0.03)  # Poisson arrivals see it


def test_a_device_that_was_asked_for_no_file_has_no_rate():
    assert math.isnan(downloader().close(10).file_kbps)
