"""Tables and formulas as a newcomer brings them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fe_pipeline.cli.fit import fit
from fe_pipeline.errors import InputError
from fe_pipeline.regression import ExtrapolationWarning, fit_model_set, update_models

pytestmark = pytest.mark.filterwarnings("error")
TRUE = {"response": "ln(y)", "terms": ["1", "ln(x)", 'soil == "D"']}


@pytest.fixture
def table(grouped):
    return grouped(bridges=12, each=6)


def said(models):
    return "\n".join(models.messages)


def test_a_dataframe_may_have_the_headings_of_a_file(table, fit_one):
    raw = table.rename(columns={"x": "X ", "soil": "Soil", "bridge_id": "Bridge ID"})
    model, expected = fit_one(raw)["m"], fit_one(table)["m"]
    assert model == expected
    pd.testing.assert_frame_equal(model.predict(raw), expected.predict(table))
    with pytest.raises(InputError, match="give one column, named exactly 'x'"):
        model.predict(raw.assign(X=1.0))


def test_a_hint_gives_names_that_a_formula_can_use(table, fit_one, tmp_path):
    headings = {"e": "Load (kN)", "u": "yield", "noise": "28d", "age_years": "Loss (%)"}
    table.rename(columns=headings).to_csv(path := tmp_path / "t.csv", index=False)
    with pytest.raises(InputError, match=r"_28d, yield_, load_kn.*rename 'Loss \(%\)'"):
        fit_one(path, terms=["qqq"])
    ours = fit_one(path, terms=["1", "load_kn", "yield_", "_28d"])["m"]
    assert ours.mean == pytest.approx(fit_one(table, terms=["1", "e", "u", "noise"])["m"].mean)


def test_a_column_of_words_or_dates_in_a_sum_gets_one_line(table, fit_one, tmp_path):
    table.to_csv(path := tmp_path / "t.csv", index=False)
    with pytest.raises(InputError) as refusal:
        fit_one(path, terms=["1", "soil"])
    assert refusal.value.problems == (
        f'{path}: column soil: holds text; test it, as in soil == "A"',
    )
    with pytest.raises(InputError, match="holds dates"):
        fit_one(table.assign(x=pd.Timestamp("2020")))


def test_a_blank_does_not_turn_numbered_categories_into_others(table, fit_one):
    model = fit_one(table.assign(soil=table.index % 3), terms=["1", 'soil == "1"'])["m"]
    cases = {"soil": [1, np.nan]}
    assert model.predict(cases)["median"][0] == pytest.approx(np.exp(sum(model.mean)))
    with pytest.raises(InputError, match="no value in 1 of 2"):
        model.draw(2, np.random.default_rng(0)).log_median(cases)


def test_a_definition_hides_a_column_in_the_fit_as_in_predictions(table):
    table = table.assign(damage_index=table.y, peak_drift=0.02, period_s=np.exp(table.noise / 9))
    recipe = {"response": "ln(damage_index)", "terms": ["1", "period_s"], "paper": "damage_index"}
    models = {"define": {"period_s": "ln(x)"}, "models": {"m": recipe}}
    assert fit_model_set(table, models, validate=False)["m"].mean[1] == pytest.approx(2, abs=0.2)


def test_one_model_of_later_shocks_keeps_them_out_of_the_others(table):
    table = table.assign(sequence_id="s", shock=table.index % 2 + 1)
    models = {"first": TRUE, "every": TRUE | {"candidates": ["shock"]}}
    saved = fit_model_set(table[:48], {"models": models}, validate=False)
    assert [model.n for model in saved.values()] == [24, 48]
    alone = fit_model_set(table[:48], {"models": {"every": models["every"]}}, validate=False)
    assert "shock" not in alone["every"].terms
    assert update_models(alone, table[48:])["every"].n == 72
    assert [model.n for model in update_models(saved, table[48:]).values()] == [36, 72]


def test_shocks_after_a_collapse_are_no_further_collapses(table, fit_one):
    fell = np.where(table.index % 8 < 2, 1, np.nan)
    table = table.assign(sequence_id="s", shock=table.index % 2 + 1, collapsed_in_shock=fell)
    table["status"] = np.where(fell == 1, "collapsed", "ok")
    models = fit_one(table, response='status == "collapsed"', terms=["1", "shock"])
    assert models["m"].n == 63 and "9 shocks after a collapse" in said(models)


def test_a_prediction_heeds_where_and_the_sign_of_the_scatter(table, fit_one):
    model = fit_one(table, terms=["1"], where='soil != "D"', scatter="x")["m"]
    with pytest.warns(ExtrapolationWarning, match='where soil != "D", which fails in 1 of 2'):
        model.predict({"x": 1, "soil": ["A", "D"]})
    with pytest.raises(InputError, match="scatter, x, is negative"):
        model.predict({"x": -1})
    with pytest.raises(InputError, match="give a DataFrame"):
        model.predict(1.0)
    with pytest.raises(InputError, match="one for each of the 3 draws"):
        model.draw(3, np.random.default_rng(0)).simulate({"x": 1}, [0, 0], 0)


@pytest.mark.parametrize(
    ("columns", "keys", "note"),
    [
        ({}, {"terms": ["1", "ln(x) + noise"]}, "ln(x) + noise is one term"),
        ({"PI": 20.0}, {"terms": ["1", "pi * x"]}, "write pi_ for the column PI"),
        ({"soil": list("AdD") * 24}, {}, "column soil has 'd' and 'D'"),
        ({"status": "passed"}, {}, "rename that column"),
        ({"bridge_id": "B1"}, {}, '--group ""'),
        ({"bridge_id": range(72)}, {}, "each group has one row"),
        ({}, {"response": "x > 1", "terms": ["1", "x > 1"]}, "sort the outcomes perfectly"),
    ],
)
def test_what_would_mislead_is_told(table, fit_one, columns, keys, note):
    assert note in said(fit_one(table.assign(**columns), **keys))


def test_an_update_tells_of_near_repeats_and_wrong_units(table, fit_one):
    saved = fit_one(table[:48])
    assert "WARNING" not in said(update_models(saved, table[48:]))
    again = table[40:].assign(experiment_id="", y=table.y * 1.001)
    assert "8 new rows have the bridge_id and motion_id of" in said(update_models(saved, again))
    wrong = table[48:].assign(x=table.x * 1000)
    assert "24 of 24 new rows are outside" in said(update_models(saved, wrong))


def test_a_group_that_was_asked_for_must_exist(table):
    with pytest.raises(InputError, match="group: the table has no column bridge_id"):
        fit_model_set(table.drop(columns="bridge_id"), {"models": {"m": TRUE}}, group="bridge_id")


def test_a_faulty_formula_is_named_by_its_option():
    with pytest.raises(InputError, match=r"^--term: formula 'lambda': write lambda_"):
        fit(Path("t.csv"), response="y", term=["lambda"])
