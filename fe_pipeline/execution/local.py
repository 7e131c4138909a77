"""The local backend: joblib hands tasks to threads, and each thread minds one isolated process."""

import threading
import warnings
from collections.abc import Generator, Iterable

import joblib

from fe_pipeline.execution.isolation import Isolation, Outcome, Task


def available_cores() -> int:
    return int(joblib.cpu_count())


def run_locally(
    tasks: Iterable[tuple[str, Task]], jobs: int, timeout: float
) -> Generator[tuple[str, Outcome], None, None]:
    """Yield each task's key and outcome as it finishes. Closing the generator ends the workers."""
    idle = [Isolation() for _ in range(jobs)]
    everyone, mine = list(idle), threading.local()

    def run(key: str, task: Task) -> tuple[str, Outcome]:
        if not hasattr(mine, "isolation"):
            mine.isolation = idle.pop()
        return key, mine.isolation.run(task, timeout)

    parallel = joblib.Parallel(
        jobs, backend="threading", batch_size=1, return_as="generator_unordered"
    )
    finished = parallel(joblib.delayed(run)(key, task) for key, task in tasks)
    try:
        for item in finished:  # noqa: UP028 - `yield from` would close it before the workers end
            yield item
    finally:
        for isolation in everyone:
            isolation.close()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib remarks on the tasks that were left
            finished.close()
