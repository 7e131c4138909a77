"""What a backend is given, and what it gives back."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from pathlib import Path

from fe_pipeline.execution.isolation import Outcome, Task
from fe_pipeline.execution.settings import ExecutionSettings

Outcomes = Generator[tuple[str, Outcome], None, None]


@dataclass(frozen=True)
class Work:
    """`count` tasks with their keys, to be started in this order and at most `jobs` at once."""

    tasks: Iterable[tuple[str, Task]]
    count: int
    jobs: int | None
    settings: ExecutionSettings
    logs: Path
