"""Opening, creating and sealing results.h5, with HDF5 kept from damage and from a full disk.

HDF5 checksums its indexes and our numbers, but not the heaps that hold texts. So the file ends in
a seal, the SHA-256 of all that comes before it, which HDF5 ignores.
"""

import errno
import hashlib
import io
import os
import shlex
import struct
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import h5py

from fe_pipeline.errors import InputError

FORMAT = "fe-pipeline"
FORMAT_VERSION = 1
RESULTS = "results.h5"
# From this version on, HDF5 checksums its own indexes. A damaged older index can read as zeros.
HDF5_VERSION = "v110"
CHUNK_CACHE_BYTES = 2**17  # for each open dataset, of which a merge has thousands
READ_BYTES = 2**22
# From the HDF5 File Format Specification 3.0: a superblock of version 3, and a global heap.
SUPERBLOCK, END_ADDRESS = b"\x89HDF\r\n\x1a\n\x03", slice(28, 36)
HEAP, HEAP_OBJECT = b"GCOL\x01\0\0\0", struct.Struct("<HHIQ")
LARGEST_HEAP = 2**26
SIGNS_OF_DAMAGE = (
    OSError,
    LookupError,
    ValueError,
    TypeError,
    RuntimeError,
    OverflowError,
    AttributeError,
    MemoryError,
)


class Damaged(InputError):
    """A file that cannot be read, or that does not hold what was written."""


def damage(path: Path, cause: str, folder: Path | None = None) -> Damaged:
    """The error for a damaged file of a study, which names the step that mends it."""
    command = f"fe-pipeline repair {shlex.quote(str(folder or path.parent))}"
    return Damaged(f"{path}: {cause}; `{command}` saves what is sound, and `run` redoes the rest")


def create(target: Any) -> h5py.File:
    file = h5py.File(target, "w", libver=(HDF5_VERSION, HDF5_VERSION))
    file.attrs["format"] = FORMAT
    file.attrs["format_version"] = FORMAT_VERSION
    return file


class GuardedFile(io.BufferedReader):
    """Hides a damaged heap from HDF5, which can loop for ever or crash on one."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        start, count = self.tell(), super().readinto(view)
        view[count:] = bytes(len(view) - count)
        if view[: len(HEAP)] == HEAP and len(view) >= HEAP_OBJECT.size:
            size = int.from_bytes(view[8:16], "little")
            self.seek(start)
            if size > LARGEST_HEAP or not _is_whole_heap(self.read(size), size):
                view[0] = 0
        return count


def _is_whole_heap(heap: bytes, size: int) -> bool:
    """Its objects, each with a number of its own, and then its free space must fill it exactly."""
    place, seen = HEAP_OBJECT.size, set()
    while place + HEAP_OBJECT.size <= len(heap):
        number, _, _, length = HEAP_OBJECT.unpack_from(heap, place)
        if number == 0 or number in seen:
            return number == 0 and place + length == size == len(heap)
        seen.add(number)
        place += HEAP_OBJECT.size + length + -length % 8
    return place <= size == len(heap)


@contextmanager
def open_checked(path: Path) -> Iterator[h5py.File]:
    """Through a Python file, so that HDF5 takes no lock and shares nothing with other readers."""
    with GuardedFile(path) as handle:
        with reading(path):
            file = h5py.File(handle, "r", rdcc_nbytes=CHUNK_CACHE_BYTES)
        with file:
            with reading(path):
                if "format_version" not in file.attrs:
                    raise InputError(f"{path}: not a file of fe-pipeline's results")
                version = int(file.attrs["format_version"])
                if version > FORMAT_VERSION:
                    raise InputError(
                        f"{path}: written in format version {version}, and this fe-pipeline reads "
                        f"up to version {FORMAT_VERSION}; upgrade fe-pipeline"
                    )
                if file.attrs.get("format") != FORMAT:
                    raise damage(path, "damaged, or not a file of fe-pipeline's results")
            yield file


@contextmanager
def reading(path: Path, folder: Path | None = None) -> Iterator[None]:
    """HDF5 reports a damaged file as any of several errors."""
    try:
        yield
    except InputError:
        raise
    except SIGNS_OF_DAMAGE as error:
        if getattr(error, "errno", None) == errno.ESTALE:  # on NFS, another machine replaced it
            raise FileNotFoundError(f"{path}: replaced while it was being read") from None
        raise damage(path, f"damaged or cut short ({error})", folder) from None


def seal(file: IO[bytes]) -> None:
    """End a finished file with its checksum."""
    file.write(_seal_of(file, file.seek(0, os.SEEK_END)))


def check_seal(path: Path) -> bool:
    """Whether the file has a seal; one that does not match is damage.

    Files of the first release have none, and HDF5 drops it from a file that it changes.
    """
    with path.open("rb") as file, reading(path):
        end = stated_size(file)
        if end is None or end == (size := file.seek(0, os.SEEK_END)):
            return False
        if end > size:
            raise damage(path, f"damaged or cut short ({size:,} bytes of {end:,})")
        expected = _seal_of(file, end)
        if file.read(len(expected) + 1) != expected:
            raise damage(path, "damaged: the file does not match its checksum")
    return True


def stated_size(file: IO[bytes]) -> int | None:
    """Where the superblock says that HDF5's part of the file ends."""
    file.seek(0)
    start = file.read(END_ADDRESS.stop)
    return int.from_bytes(start[END_ADDRESS], "little") if start.startswith(SUPERBLOCK) else None


def _seal_of(file: IO[bytes], end: int) -> bytes:
    digest, left = hashlib.sha256(), end
    file.seek(0)
    while piece := file.read(min(READ_BYTES, left)):
        digest.update(piece)
        left -= len(piece)
    return f"\n{FORMAT} sha256 {digest.hexdigest()}\n".encode()


class ShieldedFile(io.FileIO):
    """A file for HDF5 to write to that keeps a full disk and Ctrl-C from it.

    When a write fails, HDF5 cannot close the file, and may crash the interpreter at exit. So this
    file drops every write after the first failure, and raises that failure when it is closed. And
    HDF5 writes from a thread of its own, since signals raise their exceptions in the main one.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path, "x+")
        self.failure: OSError | None = None
        self._abandoned = False

    def fill(self, write: Callable[[h5py.File], None]) -> None:
        """`write` should call `check` often, so that it ends soon after a failure or a signal."""

        def in_thread() -> None:
            with create(self) as file:
                write(file)
            if not self.failure:
                seal(self)

        self.in_own_thread(in_thread)

    def in_own_thread(self, write: Callable[[], None]) -> None:
        with ThreadPoolExecutor(1) as thread:
            try:
                thread.submit(write).result()
            finally:
                self._abandoned = True

    def check(self) -> None:
        if self.failure or self._abandoned:
            raise CancelledError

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
        if self.failure:
            raise OSError(self.failure.errno, self.failure.strerror, self.name) from None
