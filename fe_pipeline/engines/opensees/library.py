"""Importing OpenSeesPy on a machine that has no system BLAS."""

import ctypes
import importlib
import importlib.util
from functools import cache
from pathlib import Path
from typing import Any

from fe_pipeline.engines.opensees.ports import closing_new_ports
from fe_pipeline.errors import MissingEngineError


@cache
def import_opensees() -> Any:
    """The Linux wheels carry their libraries, but 3.7 does not find its own BLAS."""
    wheel = importlib.util.find_spec("openseespylinux")
    try:
        if wheel and wheel.origin:
            for name in ("libquadmath", "libgfortran", "libblas", "liblapack"):
                for library in (Path(wheel.origin).parent / "lib").glob(f"{name}.so*"):
                    ctypes.CDLL(str(library))
        with closing_new_ports():
            return importlib.import_module("openseespy.opensees")
    except (ImportError, OSError, RuntimeError) as error:
        raise MissingEngineError(f"OpenSeesPy cannot be loaded on this machine: {error}") from None
