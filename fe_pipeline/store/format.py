"""What marks a file as ours, and the check of it."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from fe_pipeline.errors import InputError

FORMAT = "fe-pipeline"
FORMAT_VERSION = 1
RESULTS = "results.h5"
# From this version on, HDF5 checksums its own indexes. A damaged older index can read as zeros.
HDF5_VERSION = "v110"
CHUNK_CACHE_BYTES = 2**17  # for each open dataset, of which a merge has thousands
_SIGNS_OF_DAMAGE = (
    OSError,
    LookupError,
    ValueError,
    TypeError,
    RuntimeError,
    OverflowError,
    AttributeError,
)


class Damaged(InputError):
    """A file that cannot be read, or that does not hold what was written."""


def create(target: Any) -> h5py.File:
    file = h5py.File(target, "w", libver=(HDF5_VERSION, HDF5_VERSION))
    file.attrs["format"] = FORMAT
    file.attrs["format_version"] = FORMAT_VERSION
    return file


@contextmanager
def open_checked(path: Path) -> Iterator[h5py.File]:
    """Through a Python file, so that HDF5 takes no lock and shares nothing with other readers."""
    with path.open("rb") as handle:
        with reading(path):
            file = h5py.File(handle, "r", rdcc_nbytes=CHUNK_CACHE_BYTES)
        with file:
            with reading(path):
                if file.attrs.get("format") != FORMAT:
                    raise Damaged(f"{path}: not a file of fe-pipeline's results")
                version = int(file.attrs["format_version"])
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path}: written in format version {version}, and this fe-pipeline reads up "
                    f"to version {FORMAT_VERSION}; upgrade fe-pipeline"
                )
            yield file


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """HDF5 reports a damaged file as any of several errors."""
    try:
        yield
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        if getattr(error, "errno", None) == errno.ESTALE:  # on NFS, another machine replaced it
            raise FileNotFoundError(f"{path}: replaced while it was being read") from None
        raise Damaged(f"{path}: damaged or cut short ({error})") from None
