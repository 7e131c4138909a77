"""A file for HDF5 to write to that keeps a full disk from it.

When a write fails, HDF5 cannot close the file, and may crash the interpreter at exit. So this
file drops every write after the first failure, and raises that failure when it is closed.
"""

import io
from pathlib import Path
from typing import Any


class ShieldedFile(io.FileIO):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "x+")
        self.failure: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        size = len(view)
        try:
            while view and not self.failure:
                view = view[super().write(view) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def __exit__(self, *exception: Any) -> None:
        self.close()
        self.check()

    def check(self) -> None:
        if self.failure:
            raise OSError(self.failure.errno, self.failure.strerror, self.name) from None
