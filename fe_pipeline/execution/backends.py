"""The table of backends.

Each yields a task's key and outcome as it finishes, and ends its workers when it is closed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec

from fe_pipeline.errors import InputError, RunError, suggest
from fe_pipeline.execution.local import available_cores, run_locally
from fe_pipeline.execution.settings import ExecutionSettings
from fe_pipeline.execution.work import Outcomes, Work


@dataclass(frozen=True)
class Backend:
    run: Callable[[Work], Outcomes]
    packages: tuple[str, ...] = ()
    default_jobs: Callable[[ExecutionSettings], int] = lambda settings: available_cores()


def _on_dask(work: Work) -> Outcomes:
    from fe_pipeline.execution.dask_cluster import run_on_dask

    return run_on_dask(work)


def _on_slurm(work: Work) -> Outcomes:
    from fe_pipeline.execution.slurm import run_on_slurm

    return run_on_slurm(work)


BACKENDS = {
    "local": Backend(run_locally),
    "dask": Backend(_on_dask, ("distributed",)),
    "slurm": Backend(
        _on_slurm, ("distributed", "dask_jobqueue"), lambda s: s.slurm.max_jobs * s.slurm.cores
    ),
}


def check_backend(name: str) -> None:
    if name not in BACKENDS:
        raise InputError(f"backend: '{name}' is unknown; {suggest(name, BACKENDS)}")
    if missing := [package for package in BACKENDS[name].packages if find_spec(package) is None]:
        raise RunError(
            f"the {name} backend needs {' and '.join(missing)}; install fe-pipeline with its "
            "'cluster' extra, or use --shard, which needs nothing more"
        )
