"""The forms of the degradation models and their candidate terms (Kumar 2012, section 3.3)."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fe_pipeline.units import KN, MPA, Array, G


def _ln_ductility(ductility: Array) -> Array:
    """Zero below yield, where the paper takes the column to be undamaged."""
    return np.log(np.maximum(ductility, 1))


def _shear_term(ductility: Array, yield_shear_kn: Array, diameter_m: Array, fc_mpa: Array) -> Array:
    """Vy / (Ag f'c), times ln(ductility)."""
    area = np.pi * diameter_m**2 / 4
    return yield_shear_kn * KN / (area * fc_mpa * MPA) * _ln_ductility(ductility)


def _ln_energy_ratio(sa_g: Array, period_s: Array, yield_displacement_m: Array) -> Array:
    """E_H / (Vy Δy) = (Sd / Δy)² / 2, since E_H = m (Sa / ω)² / 2 and Vy = m ω² Δy."""
    spectral_displacement = sa_g * G * (period_s / (2 * np.pi)) ** 2
    return np.log((spectral_displacement / yield_displacement_m) ** 2 / 2)


# A term's arguments are the columns that it reads. Saved models refer to terms by these names.
TERMS: dict[str, Callable[..., Array | float]] = {
    "ln(ductility)": _ln_ductility,
    "axial_ratio*ln(ductility)": lambda ductility, axial_ratio: (
        axial_ratio * _ln_ductility(ductility)
    ),
    "period_s*ln(ductility)": lambda ductility, period_s: period_s * _ln_ductility(ductility),
    "slenderness*ln(ductility)": lambda ductility, height_m, diameter_m: (
        height_m / diameter_m * _ln_ductility(ductility)
    ),
    "yield_drift*ln(ductility)": lambda ductility, yield_displacement_m, height_m: (
        yield_displacement_m / height_m * _ln_ductility(ductility)
    ),
    "shear_ratio*ln(ductility)": _shear_term,
    "ln(stiffness_ratio)": lambda stiffness_ratio: np.log(stiffness_ratio),
    "1": lambda: 1.0,
    "ln(peak_drift)": lambda peak_drift: np.log(peak_drift),
    "ln(period_s)": lambda period_s: np.log(period_s),
    "ln(sa_g)": lambda sa_g: np.log(sa_g),
    "ln(pgv/pga)": lambda pgv_m_s, pga_g: np.log(pgv_m_s / (pga_g * G)),
    "ln(energy_ratio)": _ln_energy_ratio,
    "ln(equivalent_cycles)": lambda equivalent_cycles: np.log(equivalent_cycles),
}


@dataclass(frozen=True)
class Form:
    """ln(response) = Σ θ term + σ ε."""

    equation: str
    response: str
    base: tuple[str, ...]  # never deleted
    retained: tuple[str, ...] = ()  # the further terms that the paper kept
    deleted: tuple[str, ...] = ()  # and those that it tried
    inelastic_only: bool = False

    @property
    def paper(self) -> tuple[str, ...]:
        return self.base + self.retained

    @property
    def candidates(self) -> tuple[str, ...]:
        return self.paper + self.deleted

    def needs(self, terms: Iterable[str]) -> list[str]:
        """The columns that a row must have to be fitted with these terms."""
        condition = ["ductility"] if self.inelastic_only else []
        return list(dict.fromkeys([*condition, self.response, *columns_of(terms)]))


FORMS = {
    "stiffness": Form(
        equation="3-1",
        response="stiffness_ratio",
        base=("ln(ductility)",),
        retained=("axial_ratio*ln(ductility)", "period_s*ln(ductility)"),
        deleted=(
            "slenderness*ln(ductility)",
            "yield_drift*ln(ductility)",
            "shear_ratio*ln(ductility)",
        ),
        inelastic_only=True,
    ),
    "yield_displacement": Form(
        equation="3-2",
        response="yield_displacement_ratio",
        base=("ln(stiffness_ratio)",),
        inelastic_only=True,
    ),
    "damage_index": Form(
        equation="3-4",
        response="damage_index",
        base=("1", "ln(peak_drift)"),
        retained=("ln(period_s)",),
        deleted=("ln(sa_g)", "ln(pgv/pga)", "ln(energy_ratio)", "ln(equivalent_cycles)"),
    ),
}


def columns_of(terms: Iterable[str]) -> list[str]:
    names = (name for term in terms for name in inspect.signature(TERMS[term]).parameters)
    return list(dict.fromkeys(names))


def term_values(terms: Iterable[str], table: pd.DataFrame) -> Array:
    """The regressors: a row for each row of the table, a column for each term."""
    values = [
        TERMS[term](*(table[name].to_numpy() for name in columns_of([term]))) for term in terms
    ]
    return np.column_stack([np.broadcast_to(value, len(table)) for value in values])


def log_values(column: str, table: pd.DataFrame) -> Array:
    return np.log(table[column].to_numpy())
