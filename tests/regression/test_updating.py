import pandas as pd
import pytest

from fe_pipeline.errors import InputError
from fe_pipeline.regression import (
    DegradationFit,
    fit_degradation,
    published_models,
    update_models,
)

KINDS = [{}, {"negligible": 1.5}, {"response": "y > 6"}]


def numbers(model):
    return [value for _, *pair in model.statistics() for value in pair]


@pytest.mark.parametrize("keys", KINDS)
def test_updating_a_file_is_fitting_all_rows(grouped, fit_one, tmp_path, keys):
    table = grouped()
    later = (table.index % 3 == 0) | (table.index >= 300)  # 30 bridges return, and 10 are new
    fit_one(table[~later], **keys).save(tmp_path / "m.json")
    table[later].to_csv(tmp_path / "new.csv", index=False)
    updated = update_models(tmp_path / "m.json", tmp_path / "new.csv")
    whole = fit_one(table, **keys)["m"]
    assert numbers(updated["m"]) == pytest.approx(numbers(whole), rel=1e-6)
    assert (updated["m"].ranges, updated["m"].posterior.groups) == (whole.ranges, 40)
    assert "30 values of bridge_id seen before, and 10 others" in updated.notes[0]


def test_rows_are_not_counted_twice(grouped, fit_one):
    table = grouped()
    saved = fit_one(table[:300])
    with pytest.raises(
        InputError, match=r"5 of the 105 rows were fitted already, such as .*e0-295"
    ):
        update_models(saved, table[295:])
    nameless = table.drop(columns="experiment_id")
    with pytest.raises(InputError, match="every row repeats"):
        update_models(saved, nameless[:50].round(11))
    assert "WARNING: 5 new rows repeat" in update_models(saved, nameless[295:]).notes[0]
    with pytest.raises(InputError, match="need the columns soil"):
        update_models(saved, table[300:].drop(columns="soil"))


def test_another_bridge_under_a_known_name(grouped, fit_one):
    first, second, terms = grouped(), grouped(seed=1), ["1", "ln(x)", "age_years"]
    saved = fit_one(first, terms=terms)
    with pytest.raises(InputError, match="bridge_id B0 was fitted with age_years"):
        update_models(saved, second)
    for known, suffix in ("same", ""), ("new", "b"):
        whole = pd.concat([first, second.assign(bridge_id=second.bridge_id + suffix)])
        updated = update_models(saved, second, known_names=known)
        assert numbers(updated["m"]) == pytest.approx(numbers(fit_one(whole, terms=terms)["m"]))


def test_the_papers_forms_update_from_their_posterior_alone(synthetic, tmp_path):
    table = synthetic(150).drop(columns="yield_displacement_ratio")
    fit_degradation(table[:147], terms="paper").save(tmp_path / "m.json")
    updated = update_models(tmp_path / "m.json", table[147:])
    for name, whole in fit_degradation(table, terms="paper").models.items():
        ours = updated.models[name]
        assert numbers(ours) == pytest.approx(numbers(whole))
        assert (ours.n, ours.ranges, ours.left_out) == (whole.n, whole.ranges, whole.left_out)
    assert "does not list its rows" in updated.notes[0]
    with pytest.raises(InputError, match="these are the rows"):
        update_models(updated, table)
    with pytest.raises(InputError, match="does not state its number of rows"):
        update_models(DegradationFit(published_models(), {}, None, (), 0), table)
