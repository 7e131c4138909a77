"""The committed table and model are what this code gives."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from fe_pipeline import shipped
from fe_pipeline.experiments.column import _intact
from fe_pipeline.regression import load_capacity_model
from fe_pipeline.study.opening import open_study
from tests.columns.conftest import REFERENCE


@pytest.mark.slow
def test_fitting_the_table_gives_the_default_model(cli):
    """To within the sampling error of the MCMC, whose path depends on rounding."""
    found = json.loads(cli("fit", REFERENCE, "--seed", 1, "--json").stdout)["curvature_capacity"]
    model = load_capacity_model()
    assert (tuple(found["terms"]), found["n"]) == (model.parameters, model.n)
    assert np.all(np.abs(np.subtract(found["mean"], model.mean)) < 0.15 * np.array(model.sd))
    assert found["sd"] == pytest.approx(model.sd, rel=0.1)
    assert found["sigma"] == pytest.approx(model.sigma, rel=0.01)
    assert model.diagnostics.converged


@pytest.mark.parametrize("number", [6, 176])
def test_a_committed_row_runs_to_the_same_values(reference, number):
    planned = open_study("kumar-2012-columns").plan.experiments
    row, values = reference.iloc[number], planned[number].task().values
    assert len(planned) == len(reference) and "curvature_ratio" in values
    for name in ("ended_by", "failure_mode"):
        assert values.pop(name) == row[name]
    assert values == pytest.approx(row[list(values)].to_dict(), rel=1e-4, abs=1e-7)


@pytest.mark.slow
def test_a_solver_failure_while_the_force_rises_is_not_taken_for_the_capacity():
    """OpenSees' first attempt at this column stops just after yield, at 39 mm."""
    planned = open_study("kumar-2012-columns").plan.experiments
    specimen = next(
        e for e in planned if e.labels[0]["column_id"] == "C057"
    ).task.experiment.specimen
    for engine in ("opensees", "native"):
        intact = _intact(replace(specimen, engine=engine))
        assert intact.displacement_capacity == pytest.approx(0.131, rel=0.01)


def test_the_example_in_the_manual_prints_what_it_says(capsys):
    manual = (shipped.ROOT / "docs" / "columns.md").read_text(encoding="utf-8")
    code, printed = re.search(r"```python\n(.*?)```\s*```text\n(.*?)```", manual, re.S).groups()
    exec(code, {})
    assert capsys.readouterr().out == printed
