import numpy as np
import pandas as pd
import pytest

from fe_pipeline.regression import fit_model_set


def test_scores_are_those_of_refitting_without_each_bridge(grouped, fit_one):
    table, keys = grouped(10, 6), {"terms": ["1"], "candidates": ["ln(x)", "noise", "u"]}
    outcome = fit_one(table, validate=True, **keys)["m"].validation[0]
    with pytest.warns(UserWarning, match="outside the fitted range"):
        predicted = pd.concat(
            fit_one(table.drop(rows.index), **keys)["m"].predict(rows)
            for _, rows in table.groupby("bridge_id")
        ).sort_index()
    errors = np.log(table.y / predicted["median"])
    assert (outcome.column, outcome.folds, outcome.score.rows) == ("bridge_id", 10, 60)
    assert outcome.score.rmse == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert outcome.score.bias == pytest.approx(errors.mean())
    assert outcome.score.coverage == table.y.between(predicted.lower, predicted.upper).mean()


def test_terms_chosen_by_luck_earn_nothing(grouped, fit_one):
    table = grouped(40, 3)
    junk = pd.DataFrame(np.random.default_rng(1).normal(size=(120, 20))).add_prefix("j")
    table = table.join(junk).assign(y=np.exp(table.e))
    searched = fit_one(table, validate=True, terms=["1"], candidates=list(junk))["m"]
    constant = fit_one(table, validate=True, terms=["1"])["m"]
    assert searched.sigma < constant.sigma
    assert searched.validation[0].score.rmse > constant.validation[0].score.rmse


@pytest.mark.parametrize("negligible", [None, 2.0])
def test_a_true_model_covers_nine_in_ten(grouped, fit_one, negligible):
    for outcome in fit_one(grouped(200), True, negligible=negligible)["m"].validation:
        assert outcome.score.coverage == pytest.approx(0.9, abs=0.02)


def test_the_papers_form_is_refitted_on_the_same_rows(synthetic):
    table = synthetic(200).assign(bridge_id=np.arange(200) % 10)
    recipe = {"response": "ln(stiffness_ratio)", "terms": ["ductility"], "paper": "stiffness"}
    every, same = (
        fit_model_set(rows, {"models": {"m": recipe}})["m"].validation[0]
        for rows in (table, table[table.ductility > 1])
    )
    t = table[table.ductility > 1]
    x = np.log(t[["ductility"]].to_numpy()) * np.column_stack(
        [t.period_s**0, t.axial_ratio, t.period_s]
    )
    y, bridges = np.log(t.stiffness_ratio.to_numpy()), t.bridge_id.to_numpy()
    errors = np.concatenate(
        [
            y[out] - x[out] @ np.linalg.lstsq(x[~out], y[~out], rcond=None)[0]
            for out in (bridges == number for number in range(10))
        ]
    )
    rival = every.comparison
    assert rival.theirs.rmse == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert (every.score.rows, rival.ours) == (200, same.score)
    assert rival.reduction == pytest.approx(1 - rival.ours.rmse / rival.theirs.rmse)


def test_too_few_records_and_no_groups_are_said(grouped, fit_one):
    models = fit_one(grouped(10, 4).drop(columns="bridge_id").assign(motion_id="M"), validate=True)
    assert [each.column for each in models["m"].validation] == [""]
    assert "not cross-validated over motion_id: it has 1 values" in models.messages[0]
    assert "taken as independent" in models.messages[1]
