"""Drawn intensities, dealt records, and studies that grow."""

from collections import Counter
from itertools import chain, islice

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fe_pipeline import InputError, load, shipped
from fe_pipeline.motions.selection import deal
from fe_pipeline.settings import read_toml
from fe_pipeline.study.opening import open_study
from tests.execution import harness
from tests.motions.test_assignment import MOTIONS


def overpasses(size, **motions):
    study = read_toml(shipped.ROOT / "workflows" / "overpasses.toml")
    study["design"] = {"space": "overpasses", "size": size}
    study["motions"] |= {"source": MOTIONS} | motions
    return study


def planned(study):
    experiments = open_study(study).plan.experiments
    rows = ({name: x for labels in e.labels for name, x in labels.items()} for e in experiments)
    return pd.DataFrame(rows, index=[e.id for e in experiments])


@pytest.mark.parametrize(("both", "more"), [({}, {"per_bridge": 15}), ({"deal": True}, {})])
def test_a_study_grows_without_changing_an_experiment(both, more):
    small, large = planned(overpasses(10, **both)), planned(overpasses(25, **both, **more))
    pd.testing.assert_frame_equal(large.loc[small.index], small, check_exact=True)
    assert len(small) == 120
    assert small["angle_deg"].nunique() > 110 < small["target_g"].nunique()


def test_every_overpass_meets_every_band_of_intensity():
    table, edges = planned(overpasses(60)), [0.05, 0.4, 0.9, 1.6, 2.8, 5]
    table["share"] = np.interp(np.log(table["target_g"]), np.log(edges), np.linspace(0, 1, 6))
    for _, shares in table.groupby("bridge_id")["share"]:
        assert sorted((8 * shares[:8]).astype(int)) == list(range(8))
    assert stats.kstest(table["share"], "uniform").statistic < 0.03
    assert stats.f_oneway(*(x for _, x in table.groupby("motion_id")["share"])).pvalue > 0.01


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_a_drawn_factor_is_applied_and_a_grown_study_runs_only_what_is_new(tmp_path):
    def study(size):
        return overpasses(size, per_bridge=1, scale=[0.5, 2]) | {"execution": {"audit": 0}}

    assert [harness.run(study(size), tmp_path).ran for size in (1, 3)] == [1, 2]
    table = load(tmp_path)
    assert table["scale"].tolist() == planned(study(3))["scale"].tolist()
    assert table["scale"].between(0.5, 2).all() and table["scale"].is_unique


@given(st.integers(1, 20), st.integers(1, 60), st.integers(0, 1000))
def test_no_record_is_dealt_again_while_another_waits(per_bridge, bridges, seed):
    hands = list(islice(deal(MOTIONS, per_bridge, seed), bridges))
    uses = Counter(chain(*hands))
    assert all(len(set(hand)) == len(hand) == per_bridge for hand in hands)
    assert np.ptp([uses[motion] for motion in MOTIONS]) <= 1


def test_a_study_deals_each_soil_its_own_deck():
    assert planned(overpasses(5, per_bridge=4, deal=True))["motion_id"].is_unique
    table = planned(overpasses(24, per_bridge=1, deal=True, match_soil=True))
    soft = table[table["soil"] == "D"]
    assert set(soft["vs30_m_s"]) == {100, 140}
    assert np.ptp(soft["motion_id"].value_counts()) <= 1


def test_one_bridge_at_two_ages_keeps_its_records_and_intensities(example_row):
    ages = [{"bridge_id": f"B{age}", "age_years": age, "exposure": "tidal"} for age in (0, 50)]
    design = {"table": pd.DataFrame([example_row | age for age in ages])}
    table = planned(overpasses(1, per_bridge=3, deal=True) | {"design": design})
    shocks = table[["motion_id", "target_g", "angle_deg"]].to_numpy().tolist()
    assert shocks[:3] == shocks[3:]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (overpasses(2, scale=2), "two or more rising levels"),
        (overpasses(2, scale=[2, 1]), "two or more rising levels"),
        (overpasses(2, deal=True, per_bridge=None), "deal needs per_bridge"),
        (overpasses(2, deal=True, per_bridge=21), "per_bridge is 21, but the set has 20"),
        (overpasses(2) | {"kind": "sequence"}, "do not apply to sequences"),
        ({"design": {"space": "overpasses", "size": 2, "method": "lhs"}}, "unknown method 'lhs'"),
        ({"design": {"table": "design.csv", "method": "sobol"}}, "go with space"),
    ],
)
def test_a_mistake_is_named(study, message):
    with pytest.raises(InputError, match=message):
        open_study(study)
