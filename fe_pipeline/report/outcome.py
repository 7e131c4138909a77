"""What ran and what failed, in a study of any kind."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fe_pipeline.experiments.agreement import Audit, compare_engines
from fe_pipeline.report.paths import without_folders
from fe_pipeline.store import Dataset, load, status
from fe_pipeline.store.audit import audited
from fe_pipeline.store.dataset import IncompleteWarning, describe
from fe_pipeline.store.entry import ANSWERED

MOST_REASONS = 20
MOST_ROWS = 50
MOST_COLLAPSES = 15
LONGEST_REASON = 300
MEANINGS = {
    "ok": "ran to the end",
    "collapsed": "the analysis converged, and shows the structure falling",
    "nonconverged": "no retry converged; this is not taken as a collapse",
    "crashed": "the worker failed",
    "timeout": "stopped at the time limit",
}


@dataclass(frozen=True)
class Excerpt:
    """The first rows of a list that may be too long for a page."""

    rows: list[dict[str, Any]]
    total: int


@dataclass(frozen=True)
class Outcome:
    """`planned` counts the whole study, and `assigned` this folder's shard of it."""

    done: int
    assigned: int
    planned: int
    superseded: int
    statuses: list[tuple[str, int, str]]
    reasons: Excerpt
    failed: Excerpt
    collapsed: Excerpt
    labels: Sequence[str]
    study: str
    settings: dict[str, Any]
    versions: dict[str, str]
    engines: dict[str, int]
    audit: Audit | None


def read_outcome(
    directory: str | Path, labels: Sequence[str], meanings: Mapping[str, str] = MEANINGS
) -> tuple[Dataset, Outcome]:
    """The study's table, and its account. `labels` are the columns that identify a row."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IncompleteWarning)  # the page has a banner for it
        table = load(directory)
    progress, about = status(directory), describe(directory)
    rows = pd.DataFrame(table[["experiment_id", *labels, "status", "reason"]])
    ours, reference = audited(directory, table)
    return table, Outcome(
        done=len(rows),
        assigned=progress.total,
        planned=progress.study_total,
        superseded=progress.superseded,
        statuses=_statuses(rows["status"], meanings),
        reasons=_reasons(rows),
        failed=_excerpt(rows[~rows["status"].isin(ANSWERED)], MOST_ROWS),
        collapsed=_excerpt(rows[rows["status"] == "collapsed"], MOST_COLLAPSES),
        labels=labels,
        study=without_folders(about["study"]),
        settings=about["settings"],
        versions=about["versions"],
        engines=table["engine"].value_counts().to_dict(),
        audit=compare_engines(ours, reference) if len(ours) else None,
    )


def _statuses(column: pd.Series, meanings: Mapping[str, str]) -> list[tuple[str, int, str]]:
    counts = dict.fromkeys(meanings, 0) | column.value_counts().to_dict()
    return [(name, count, meanings.get(name, "")) for name, count in counts.items()]


def _reasons(rows: pd.DataFrame) -> Excerpt:
    """Most frequent first. Reasons that differ only in the number of a step count as one."""
    explained = rows[(rows["reason"] != "") | (rows["status"] != "ok")]
    alike = explained["reason"].str.replace(r"\bstep \d+", "step N", regex=True)
    counts = explained.assign(reason=alike).groupby(["status", "reason"]).size()
    ranked = counts.sort_values(ascending=False, kind="stable")
    return _excerpt(ranked.reset_index(name="count"), MOST_REASONS)


def _excerpt(rows: pd.DataFrame, most: int) -> Excerpt:
    first = rows.head(most).to_dict("records")
    return Excerpt([row | {"reason": _brief(row["reason"])} for row in first], len(rows))


def _brief(reason: str) -> str:
    text = without_folders(reason) or "no reason recorded"
    return text if len(text) <= LONGEST_REASON else f"{text[:LONGEST_REASON]}…"
