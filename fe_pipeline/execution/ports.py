"""Closes the ports that libraries open unasked.

OpenSeesPy's Linux wheel contains MPICH, which listens on every interface from the moment that it
is imported. No setting prevents that, and a single process never uses the port.
"""

import socket
from contextlib import suppress
from pathlib import Path


def stop_listening() -> None:
    """Every listening socket of this process. Its descriptor stays valid for its owner."""
    for link in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):
            if link.is_socket():
                with socket.fromfd(int(link.name), socket.AF_INET, socket.SOCK_STREAM) as copy:
                    if copy.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
                        copy.shutdown(socket.SHUT_RDWR)
