"""The table of backends. Each yields a task's key and outcome as it finishes."""

from collections.abc import Callable, Generator, Iterable

from fe_pipeline.execution.isolation import Outcome, Task
from fe_pipeline.execution.local import run_locally
from fe_pipeline.execution.settings import ExecutionSettings

Tasks = Iterable[tuple[str, Task]]
Outcomes = Generator[tuple[str, Outcome], None, None]


def _local(tasks: Tasks, jobs: int, settings: ExecutionSettings) -> Outcomes:
    return run_locally(tasks, jobs, settings.timeout_s)


BACKENDS: dict[str, Callable[[Tasks, int, ExecutionSettings], Outcomes]] = {"local": _local}
