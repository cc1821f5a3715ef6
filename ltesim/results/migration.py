"""Brings a run that an earlier release stored up to today's format, as it is read."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pyarrow as pa

Loaders = dict[str, Callable[[], "pa.Table"]]


def migrated(about: dict[str, Any], tables: Loaders) -> tuple[dict[str, Any], Loaders]:
    """A manifest and its tables' loaders, in the current format."""
    return about, tables
