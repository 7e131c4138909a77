"""Closes the port that OpenSeesPy opens unasked.

Its Linux wheel contains MPICH, which listens on every interface from the moment that it is
imported. No setting prevents that, and a single process never uses the port.
"""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def closing_new_ports() -> Iterator[None]:
    """Ports that were open before stay open, and every descriptor stays valid for its owner."""
    before = {copy.getsockname() for copy in _listening()}
    try:
        yield
    finally:
        for copy in _listening():
            if copy.getsockname() not in before:
                with suppress(OSError):
                    copy.shutdown(socket.SHUT_RDWR)


def _listening() -> Iterator[socket.socket]:
    for link in list(Path("/proc/self/fd").glob("*")):
        with suppress(OSError):
            if link.is_socket():
                with socket.fromfd(int(link.name), socket.AF_INET, socket.SOCK_STREAM) as copy:
                    if copy.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
                        yield copy
