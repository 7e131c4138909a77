"""How the engine's functions are compiled, and how the compiled code is kept.

Reference counting is switched off, so a function that allocates an array does not compile.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from llvmlite import binding
from numba import extending

Function = TypeVar("Function", bound=Callable[..., Any])

# Its first parameter is numba's, and callers leave it out, which numba's annotations miss.
intrinsic: Any = extending.intrinsic

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_SOURCES = Path(__file__).parent.parent


def inlined(function: Function) -> Function:
    """For a function that only compiled code calls. It becomes part of its caller."""
    return extending.register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def separate(function: Function) -> Function:
    """For a large function that only compiled code calls. It stays a function of its own."""
    return extending.register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)


def compiled(function: Function) -> Function:
    """For a function that Python calls. Its machine code is kept on disk.

    numba notices edits to this function's file only, and processes that save different code
    under one name can mix it up. So the name tells all that the code depends on.
    """
    function.__qualname__ += f"_{fingerprint(_SOURCES)}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        return numba.njit(**_OPTIONS)(function)


def fingerprint(folder: Path) -> str:
    """Of the sources in a folder and below it, the compiler and the processor."""
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    asked_for = numba.config.CPU_NAME, numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    digest = hashlib.sha256(repr((numba.__version__, processor, asked_for)).encode())
    for path in sorted(folder.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
