"""Ctrl-C, kept away from the one place where it is not safe."""

import _thread
import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def safe_interrupts() -> Iterator[None]:
    """Put off a Ctrl-C that comes while a kernel hands back its arrays, by a millisecond.

    Numba runs a little Python there and does not expect it to raise: the process would crash.
    """
    in_main = threading.current_thread() is threading.main_thread()
    previous = signal.getsignal(signal.SIGINT)
    if not in_main or not callable(previous):
        yield
        return

    def handle(number: int, frame: FrameType | None) -> None:
        names = [call.f_code.co_name for call, _ in traceback.walk_stack(frame)]
        makes_named_tuple = frame is not None and frame.f_code.co_filename == "<string>"
        if "_numba_unpickle" in names or (
            makes_named_tuple and names[0] in ("<lambda>", "__new__")
        ):
            threading.Timer(0.001, _thread.interrupt_main).start()
        else:
            previous(number, frame)

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is handle:
            signal.signal(signal.SIGINT, previous)
