"""The local backend: joblib hands tasks to threads, and each thread minds one isolated process."""

import threading
import warnings

import joblib

from fe_pipeline.execution.isolation import Isolation, Outcome, Task
from fe_pipeline.execution.work import Outcomes, Work


def available_cores() -> int:
    return int(joblib.cpu_count())


def local_workers(work: Work) -> int:
    return min(work.jobs or available_cores(), work.count)


def run_locally(work: Work) -> Outcomes:
    jobs, timeout = local_workers(work), work.settings.timeout_s
    idle = [Isolation() for _ in range(jobs)]
    everyone, mine = list(idle), threading.local()

    def run(key: str, task: Task) -> tuple[str, Outcome]:
        if not hasattr(mine, "isolation"):
            mine.isolation = idle.pop()
        return key, mine.isolation.run(task, timeout)

    parallel = joblib.Parallel(
        jobs, backend="threading", batch_size=1, return_as="generator_unordered"
    )
    finished = parallel(joblib.delayed(run)(key, task) for key, task in work.tasks)
    try:
        for item in finished:  # noqa: UP028 - `yield from` would close it before the workers end
            yield item
    finally:
        for isolation in everyone:
            isolation.close()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib remarks on the tasks that were left
            finished.close()
