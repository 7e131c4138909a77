"""The shipped custom model, against mechanics worked out here."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal

import fe_pipeline as fe
from fe_pipeline import shipped, store
from fe_pipeline.execution.backends import run_locally
from fe_pipeline.motions import Motion
from fe_pipeline.settings import read_toml
from tests.execution import harness

HEIGHT, RADIUS, WEIGHT, RHO, FC, FY, ES = 8.0, 0.6, 6e6, 0.02, 35e6, 470e6, 200e9
MASS, AREA, RING = WEIGHT / 9.80665, math.pi * RADIUS**2, RADIUS - 0.07
ROW = {"id": ["bent"], "height_m": HEIGHT, "diameter_m": 2 * RADIUS, "spacing_m": 9.0}
ROW |= {"weight_kn": WEIGHT / 1e3, "rho_l": RHO, "fc_mpa": FC / 1e6, "fy_mpa": FY / 1e6}
TIME = np.arange(0, 2, 0.005)
PULSE = np.sin(np.pi * TIME / 2) ** 2 * np.sin(9 * TIME)


def example(peak_m_s2, **design):
    study = read_toml(shipped.ROOT / "workflows" / "two-column-bent.toml")
    study["model"]["function"] = f"{shipped.ROOT}/workflows/{study['model']['function']}"
    study["design"] = design if "table" in design else study["design"] | design
    motion = Motion.from_arrays(transverse=PULSE, dt_s=0.005, unit="m/s2")
    return study | {"motions": {"source": motion, "scale": peak_m_s2}}


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    study = example([0.05, 6], table=pd.DataFrame(ROW))
    return harness.run(study, tmp_path_factory.mktemp("bent")).load()


def test_in_weak_shaking_it_is_an_oscillator_of_two_uncracked_fixed_ended_columns(table):
    modulus = 2 * FC / 0.002
    strain = WEIGHT / 2 / (AREA * (modulus + RHO * ES))
    tangent = modulus * (1 - strain / 0.002)
    rigidity = tangent * AREA * RADIUS**2 / 4 + ES * RHO * AREA * RING**2 / 2
    bending = 2 * 12 * rigidity / HEIGHT**3
    rocking = 2 * AREA * (tangent + RHO * ES) * 9.0**2 / HEIGHT**3  # the columns stretch
    stiffness = 1 / (1 / bending + 1 / rocking) - WEIGHT / HEIGHT
    damping = 2 * 0.05 * 2 * math.pi / table["period_s"][0]
    _, expected, _ = signal.lsim(([-1], [1, damping, stiffness / MASS]), 0.05 * PULSE, TIME)
    sway = table.history(table["experiment_id"][0])["displacement_y_m"]
    assert np.abs(sway - expected).max() < 0.05 * np.abs(expected).max()
    assert table["damage_index"][0] < 1e-8


def test_its_strength_is_that_of_four_plastic_hinges(table):
    """By a rigid-plastic section, in which concrete and bars all reach their strength."""
    y = np.linspace(-RADIUS, RADIUS, 2001)
    concrete = FC * 2 * np.sqrt(RADIUS**2 - y**2) * (y[1] - y[0])
    bars = RING * np.cos(np.linspace(0, np.pi, 1000))

    def resultant(axis, power):
        steel = FY * RHO * AREA * np.mean(np.sign(bars - axis) * bars**power)
        return (concrete * y**power)[y > axis].sum() + steel

    axis = optimize.brentq(lambda axis: resultant(axis, 0) - WEIGHT / 2, -RING, RING)
    curve = table.pushover(table["experiment_id"][1])
    at = 0.015 * HEIGHT  # the hinges have formed, and their bars have hardly hardened
    shear = 1e3 * np.interp(at, curve["displacement_m"], curve["force_kn"]) + WEIGHT * at / HEIGHT
    assert shear == pytest.approx(4 * resultant(axis, 1) / HEIGHT, rel=0.05)
    fit = fe.fit_elastoplastic(curve["displacement_m"], curve["force_kn"])
    assert table["yield_shear_kn"][1] == pytest.approx(fit.yield_force)
    assert table["ductility"][1] > 2 and table["damage_index"][1] > 1e-3


@pytest.mark.slow
def test_it_gives_one_table_locally_on_dask_and_in_shards(tmp_path):
    study = example([1, 5], size=3)
    local = harness.run(study, tmp_path / "local", workers=run_locally, jobs=1)
    assert local.status.by_status == {"ok": 6}
    harness.run(study, tmp_path / "dask", backend="dask", jobs=2)
    shards = [harness.run(study, tmp_path / f"{n}", shard=f"{n}/2").directory for n in (1, 2)]
    store.merge(shards, tmp_path / "merged")
    for name in ("dask", "merged"):
        harness.assert_same_results(tmp_path / name, local.directory)
