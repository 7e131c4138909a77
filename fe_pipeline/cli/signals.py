"""Ctrl-C and SIGTERM end a command promptly, through its ordinary clean-up."""

import os
import signal
import sys
import threading
from typing import Any


class Stopped(BaseException):
    """Not KeyboardInterrupt, which the argument parser would turn into an exit of its own."""


def stop_on_signals() -> None:
    def stop(number: int, frame: Any) -> None:
        raise Stopped

    def raise_again(unraisable: Any) -> None:
        """Python drops an exception that a signal raises inside a finaliser."""
        if isinstance(unraisable.exc_value, Stopped):
            threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGTERM)).start()
        else:
            sys.__unraisablehook__(unraisable)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, stop)  # a closed terminal, unless under nohup
    sys.unraisablehook = raise_again
