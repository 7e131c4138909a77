"""What runs on a Dask worker: each of its threads minds one isolated process."""

import threading

from fe_pipeline.execution.isolation import Isolation, Outcome

_by_thread: dict[int, tuple[str, Isolation]] = {}


def run_isolated(run: str, message: bytes, timeout: float) -> Outcome:
    """Each run gets a new process, since the software may have changed under a lasting worker."""
    thread = threading.get_ident()
    held = _by_thread.get(thread)
    if held is None or held[0] != run:
        if held:
            held[1].close()
        held = _by_thread[thread] = run, Isolation()
    return held[1].run_pickled(message, timeout)


def end_run(run: str) -> None:
    for owner, isolation in list(_by_thread.values()):
        if owner == run:
            isolation.close()
