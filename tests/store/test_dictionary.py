"""Every column has a role, and nothing that the shaking decides passes for an input."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from fe_pipeline import InputError, load, shipped
from fe_pipeline.store import export, repair
from fe_pipeline.store.consolidation import consolidate
from fe_pipeline.store.dictionary import ROLES, read_dictionary, with_roles
from fe_pipeline.store.entry import Field
from fe_pipeline.study import fields
from fe_pipeline.study.opening import open_study
from tests.execution.harness import write_study
from tests.store import made_up

REFERENCE = shipped.ROOT / "results" / "reference"


def having(role, columns):
    return [name for name, field in with_roles(columns).items() if field.role == role]


@pytest.mark.parametrize(
    ("name", "columns", "specimen"),
    [
        ("kumar-2012", fields.BRIDGE_COLUMNS, "bridge_id"),
        ("kumar-2012-columns", fields.COLUMN_COLUMNS, "column_id"),
    ],
)
def test_the_design_is_what_no_loading_changes(name, columns, specimen):
    table = pd.read_csv(REFERENCE / f"{name}.csv")
    table = table[table.engine == table.engine.mode()[0]]  # engines differ in the last digits
    is_fixed = table.groupby(specimen).nunique().max() <= 1
    design, responses = (having(role, columns) for role in ("design", "response"))
    assert is_fixed[is_fixed.index.intersection(design)].all()
    numbers = table.select_dtypes(float)
    varying = [column for column in numbers if column in responses and table[column].nunique() > 1]
    assert not is_fixed[varying].any()


def test_what_is_known_before_the_shaking():
    known = with_roles(fields.SEQUENCE_COLUMNS | fields.LIMIT_STATE_COLUMNS)
    assert {field.role for field in known.values()} == set(ROLES)
    assert [known[name].role for name in ("period_s", "height_m")] == ["design"] * 2
    assert known["period_s"].derived and not known["height_m"].derived
    assert {known[name].role for name in ("sa_g", "scale", "angle_deg", "shock")} == {"motion"}
    outcomes = "status reason pushover_direction collapsed_in_shock damage_state ductility"
    assert {known[name].role for name in outcomes.split()} == {"response"}
    assert {known[name].role for name in ("motion_id", "wall_s")} == {"bookkeeping"}


def test_a_users_columns_keep_their_stated_roles_through_a_repair(tmp_path):
    study = open_study(write_study(tmp_path))
    study.plan.fields |= {"gap_m": Field("m", "mine", "design"), "slip_m": Field("m", "mine")}
    consolidate(tmp_path / "out", study.manifest(study.plan.experiments))
    with (tmp_path / "out" / "results.h5").open("r+b") as file:
        file.write(bytes(64))
    repair(tmp_path / "out")
    with pytest.warns(UserWarning, match="not in the table yet"):
        roles = load(tmp_path / "out").dictionary().role
    assert (roles["gap_m"], roles["slip_m"]) == ("design", "response")


def test_in_a_users_own_model_our_names_vouch_for_nothing(tmp_path):
    manifest, _ = made_up.begin(write_study(tmp_path), tmp_path / "first")
    settings = json.loads(manifest.settings) | {"kind": "custom", "roles": {"span_m": "design"}}
    consolidate(tmp_path / "own", replace(manifest, settings=json.dumps(settings)))
    with pytest.warns(UserWarning, match="not in the table yet"):
        roles = load(tmp_path / "own").dictionary().role
    assert list(roles[["span_m", "period_s", "pga_g"]]) == ["design", "response", "motion"]


def test_the_dictionary_follows_a_table_and_is_exported(tmp_path):
    made_up.run(write_study(tmp_path), tmp_path / "out")
    table = load(tmp_path / "out")
    changed = pd.concat([table, table]).assign(mine=1)[["sa_g", "peak_drift", "mine"]]
    assert list(changed.dictionary().role) == ["motion", "response", ""]
    export(tmp_path / "out", tmp_path / "table.csv", documented=True)
    written = read_dictionary(tmp_path / "table.csv")
    assert [field.role for field in written.values()] == list(table.dictionary().role)
    assert [field.derived for field in written.values()] == list(table.dictionary().derived)


def test_a_dictionary_without_roles_gets_them_and_a_wrong_one_is_refused(tmp_path):
    path = tmp_path / "t.dictionary.csv"
    path.write_text("column,unit,description\nperiod_s,s,T\nductility,1,mu\n")
    assert [f.role for f in read_dictionary(tmp_path / "t.csv").values()] == ["design", "response"]
    path.write_text("column,role\nx,input\n")
    with pytest.raises(InputError, match=r"t\.dictionary\.csv.*input"):
        read_dictionary(tmp_path / "t.csv")
