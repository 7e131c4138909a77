"""What a run would cost, without running or writing anything."""

from dataclasses import dataclass
from pathlib import Path

from fe_pipeline.engines import REFERENCE
from fe_pipeline.execution.backends import BACKENDS
from fe_pipeline.study.changes import software_changes
from fe_pipeline.study.opening import open_study
from fe_pipeline.study.running import check_options, still_to_run
from fe_pipeline.study.watching import duration

NATIVE_SPEED_UP = 20


@dataclass(frozen=True)
class Estimate:
    """Times are for a core like the one in docs/performance.md."""

    directory: Path
    total: int
    to_run: int
    jobs: int
    cpu_s: float
    wall_s: float
    disk_mb: float
    notes: tuple[str, ...]

    def __str__(self) -> str:
        return (
            f"{self.total} experiments, {self.to_run} to run, into {self.directory}\n"
            f"time: about {duration(self.cpu_s)} of CPU, {duration(self.wall_s)} with "
            f"--jobs {self.jobs}\n"
            f"disk: about {max(self.disk_mb, 1):,.0f} MB, and twice that while results.h5 is "
            "rewritten"
        )


def estimate(
    study: str | Path,
    out: str | Path | None = None,
    *,
    jobs: int | None = None,
    engine: str | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    shard: str | None = None,
    retry_failed: bool = False,
) -> Estimate:
    """Check and plan a study as `run` does, and estimate its time and disk space."""
    check_options(jobs, backend, scheduler, shard)
    opened = open_study(study, engine)
    directory, assigned = opened.folder(out), opened.plan.shard(shard)
    seconds = [e.seconds for e in still_to_run(directory, assigned, retry_failed)]
    audit_s = 0.0
    if opened.settings.analysis.engine != REFERENCE and seconds:
        audited = min(opened.settings.execution.audit, len(seconds)) if shard is None else 0
        seconds = [s / NATIVE_SPEED_UP for s in seconds]
        audit_s = audited * NATIVE_SPEED_UP * sum(seconds) / len(seconds)
    jobs = jobs or BACKENDS[backend].default_jobs(opened.settings.execution)
    records = sum(record.acceleration.nbytes for record in opened.plan.records.values())
    return Estimate(
        directory,
        total=len(assigned),
        to_run=len(seconds),
        jobs=jobs,
        cpu_s=sum(seconds) + audit_s,
        wall_s=max([(sum(seconds) + audit_s) / jobs, *seconds[:1]]),
        disk_mb=(records + sum(experiment.size for experiment in assigned)) / 1e6,
        notes=(*opened.plan.notes, *(software_changes(directory, opened.plan) if seconds else ())),
    )
