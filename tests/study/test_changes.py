"""A folder that another engine or release ran, and an audit that could not finish."""

import shutil

import pytest

import fe_pipeline
from fe_pipeline import store, study
from fe_pipeline.errors import RunError
from fe_pipeline.execution.isolation import Outcome
from fe_pipeline.experiments import version
from fe_pipeline.store.audit import read_audit, write_audit
from fe_pipeline.study import auditing, running
from tests.execution import harness


@pytest.fixture
def file(tmp_path):
    return harness.write_study(tmp_path)


@pytest.fixture
def out(tmp_path_factory, tmp_path):
    return shutil.copytree(harness.undisturbed(tmp_path_factory), tmp_path / "out")


def test_a_run_says_why_it_cannot_reuse_the_results(file, out, monkeypatch):
    assert not any("reused" in note for note in study.estimate(file, out).notes)
    assert "give --engine opensees" in study.estimate(file, out, engine="native").notes[-1]
    monkeypatch.setitem(version.REVISIONS, "bridge", 1)
    stored = version.MODEL_VERSION
    said = f"version {stored} of the model, and this release has version {stored + 1}"
    assert said in study.estimate(file, out).notes[-1]


def test_merging_keeps_the_audit(out, tmp_path):
    write_audit(out, rows := {"e1": {"status": "ok"}})
    store.merge([out], tmp_path / "merged")
    assert read_audit(tmp_path / "merged") == rows


def test_an_audit_repeats_what_ran_out_of_time(out, monkeypatch):
    table = fe_pipeline.load(out).assign(engine="native")
    first, second = table.experiment_id[:2]
    write_audit(out, {first: {"status": "timeout"}, second: {"status": "nonconverged"}})
    monkeypatch.setattr(auditing, "load", lambda _: table[:2])
    monkeypatch.setattr(
        auditing.Workers,
        "run",
        lambda _, tasks, count: ((key, Outcome("crashed", "", 0.0, "")) for key, _ in tasks),
    )
    study.audit(out, 1)
    assert [row["status"] for row in read_audit(out).values()] == ["crashed", "nonconverged"]


def test_a_native_study_gets_its_report_where_opensees_cannot_load(file, out, monkeypatch):
    def refuse(*_):
        raise RunError("OpenSeesPy cannot be loaded")

    monkeypatch.setattr(running, "REFERENCE", "another")
    monkeypatch.setattr(running, "audit_on", refuse)
    monkeypatch.setattr(running, "conclude", lambda *_: (None, "report.html"))
    with pytest.raises(
        RunError, match=r"complete \(see report.html\).*cannot be loaded.*audit = 0"
    ):
        fe_pipeline.run(file, out)
