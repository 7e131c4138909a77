"""Closes the port that OpenSeesPy opens unasked.

Its Linux wheel contains MPICH, which listens on every interface from the moment that it is
imported. No setting prevents that, and a single process never uses the port.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def closing_new_ports() -> Iterator[None]:
    """A silent pipe takes each new port's place: MPI polls it at exit, and aborts on an error."""
    before = _listening()
    try:
        yield
    finally:
        for descriptor in _listening() - before:
            silent, _held_open = os.pipe()
            os.dup2(silent, descriptor, inheritable=False)
            os.close(silent)


def _listening() -> set[int]:
    found = set()
    for link in list(Path("/proc/self/fd").glob("*")):
        with suppress(OSError):
            if link.is_socket():
                with socket.fromfd(int(link.name), socket.AF_INET, socket.SOCK_STREAM) as copy:
                    if copy.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
                        found.add(int(link.name))
    return found
