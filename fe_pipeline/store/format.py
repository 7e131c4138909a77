"""What marks a file as ours, and the check of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from fe_pipeline.errors import InputError

FORMAT = "fe-pipeline"
FORMAT_VERSION = 1
RESULTS = "results.h5"


class Damaged(InputError):
    """A file that cannot be read, or that does not hold what was written."""


def stamp(file: h5py.File) -> None:
    file.attrs["format"] = FORMAT
    file.attrs["format_version"] = FORMAT_VERSION


@contextmanager
def open_checked(path: Path) -> Iterator[h5py.File]:
    """Through a Python file, so that HDF5 takes no lock and shares nothing with other readers."""
    with path.open("rb") as handle:
        with reading(path):
            file = h5py.File(handle, "r")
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
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise Damaged(f"{path}: damaged or cut short ({error})") from None
