"""All that a player or a downloader knows of the network."""

from typing import NamedTuple, Protocol

import simpy


class Fetched(NamedTuple):
    """When the first and the last bit reached the device. Slots may be fractional."""

    first_slot: float
    last_slot: float


class Connection(Protocol):
    def fetch(self, bits: int) -> simpy.Event:
        """Ask for so many bits now. Answers come in the order of asking.

        The event's value is a Fetched. It may fire up to a frame before or after the last bit.
        """
