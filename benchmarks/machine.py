"""What the benchmarks share: the processor's name, and the cost of a command."""

import os
import platform
import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    """The CPU time is that of all its processes, and the memory that of the largest."""

    wall_s: float
    cpu_s: float
    peak_mb: float


def processor() -> str:
    text = path.read_text() if (path := Path("/proc/cpuinfo")).exists() else ""
    facts = dict(re.findall(r"(?m)^(model name|cpu family|model)\s*: (.*)$", text))
    name = "{model name}, family {cpu family}, model {model}"
    name = name.format_map(facts) if len(facts) == 3 else platform.machine()
    return f"{name}; {os.cpu_count()} cores"


def usage_of(*command: str | Path, folder: Path | None = None) -> Usage:
    started = time.monotonic()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as child:
        _, status, used = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Usage(time.monotonic() - started, used.ru_utime + used.ru_stime, peak)
