import numpy as np
import pandas as pd
import pytest

from fe_pipeline.regression import fit_degradation, fit_model_set


def _synthetic(rows, seed=0, rho=0.0, axial=0.347, period=0.124):
    """Independent experiments that follow Tables 3-2 and 3-3; about a quarter are elastic."""
    rng = np.random.default_rng(seed)
    t = pd.DataFrame(
        {
            "status": "ok",
            "ductility": np.exp(rng.uniform(np.log(0.5), np.log(8), rows)),
            "axial_ratio": rng.uniform(0.03, 0.3, rows),
            "period_s": rng.uniform(0.3, 2, rows),
            "height_m": rng.uniform(5, 11, rows),
            "diameter_m": rng.uniform(1, 2.4, rows),
            "fc_mpa": rng.uniform(20, 55, rows),
            "yield_displacement_m": rng.uniform(0.04, 0.12, rows),
            "yield_shear_kn": rng.uniform(800, 5000, rows),
            "sa_g": rng.lognormal(-0.7, 0.6, rows),
            "pga_g": rng.lognormal(-1, 0.5, rows),
            "pgv_m_s": rng.lognormal(-1, 0.5, rows),
            "equivalent_cycles": rng.uniform(2, 12, rows),
        }
    )
    t["peak_drift"] = t.ductility * t.yield_displacement_m / t.height_m
    e1, e2, e3 = rng.standard_normal((3, rows))
    slope = -0.735 + axial * t.axial_ratio + period * t.period_s
    stiffness = slope * np.log(t.ductility.clip(lower=1)) + 0.12 * e1
    t["stiffness_ratio"] = np.exp(stiffness)
    error = 0.05 * (rho * e1 + np.sqrt(1 - rho**2) * e2)
    t["yield_displacement_ratio"] = np.exp(-0.967 * stiffness + error)
    t["damage_index"] = np.exp(
        5.816 + 2.395 * np.log(t.peak_drift) - 2.074 * np.log(t.period_s) + 1.44 * e3
    )
    return t


@pytest.fixture(scope="session")
def synthetic():
    return _synthetic


@pytest.fixture(scope="session")
def full_fit():
    return fit_degradation(_synthetic(1200, rho=0.5), seed=3)


@pytest.fixture
def stiffness_table():
    return _synthetic(120)[["ductility", "axial_ratio", "period_s", "stiffness_ratio"]].copy()


@pytest.fixture
def damage_table():
    return _synthetic(120)[["peak_drift", "period_s", "damage_index"]].copy()


def _grouped(bridges=40, each=10, seed=0):
    """ln(y) = 1 + 2 ln(x) + 0.8 (soil is D) + 0.3 u + 0.4 ε, and columns that do not matter."""
    rng = np.random.default_rng(seed)
    bridge, rows = np.arange(bridges).repeat(each), bridges * each
    t = pd.DataFrame(
        {
            "experiment_id": [f"e{seed}-{row}" for row in range(rows)],
            "bridge_id": [f"B{number}" for number in bridge],
            "motion_id": [f"M{number}" for number in rng.integers(25, size=rows)],
            "status": "ok",
            "soil": np.array(list("ABCD"))[bridge % 4],
            "age_years": rng.uniform(0, 75, bridges)[bridge],
            "x": rng.lognormal(0, 0.7, rows),
            "noise": rng.normal(size=rows),
            "u": rng.normal(size=bridges)[bridge],
            "e": rng.normal(size=rows),
        }
    )
    return t.assign(y=np.exp(1 + 2 * np.log(t.x) + 0.8 * (t.soil == "D") + 0.3 * t.u + 0.4 * t.e))


@pytest.fixture(scope="session")
def grouped():
    return _grouped


@pytest.fixture(scope="session")
def fit_one():
    """A set with one model, "m", of the true terms unless others are given."""

    def fit(table, validate=False, **keys):
        recipe = {"response": "ln(y)", "terms": ["1", "ln(x)", 'soil == "D"']} | keys
        return fit_model_set(table, {"models": {"m": recipe}}, validate=validate)

    return fit
