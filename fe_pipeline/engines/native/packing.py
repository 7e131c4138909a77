"""Lays the fibres of a section out in packs of eight."""

from dataclasses import dataclass

import numpy as np

from fe_pipeline.engines.native.fibres import AREA, FIBRE_MATERIALS, HISTORY
from fe_pipeline.engines.native.lanes import WIDTH
from fe_pipeline.engines.native.layout import BUNDLE
from fe_pipeline.engines.native.materials import fracture
from fe_pipeline.engines.protocol import Unsupported
from fe_pipeline.structure.materials import Fracturing, Material
from fe_pipeline.structure.model import FibreSection
from fe_pipeline.units import Array


@dataclass(frozen=True)
class Packed:
    """A virgin section. Its bundles count rows and counters from zero."""

    bundles: np.ndarray
    rows: Array
    counters: np.ndarray
    stiffness: Array


def pack(section: FibreSection) -> Packed:
    """Coordinates are measured from the centroid of the fibres' areas."""
    groups: dict[Material, list[tuple[float, float, float]]] = {}
    for fibres in section.fibres:
        groups.setdefault(fibres.material, []).extend(
            (-y, z, fibres.area) for y, z in fibres.points
        )
    tables = [np.array(group) for group in groups.values()]
    every = np.vstack(tables)
    centroid = (every[:, :2] * every[:, 2:]).sum(axis=0) / every[:, 2].sum()
    bundles, rows, stiffness = np.zeros(len(groups), BUNDLE), np.empty((0, WIDTH)), np.zeros((3, 3))
    counters: list[np.ndarray] = []
    for bundle, material, table in zip(bundles, groups, tables, strict=True):
        table[:, :2] -= centroid
        kind, law, history = _start(material)
        packs = _in_packs(table, history)
        bundle["kind"], bundle["law"][: len(law)] = kind, law
        bundle["first_row"], bundle["packs"], bundle["first_counter"] = len(rows), len(packs), -1
        if isinstance(material, Fracturing):
            bundle["first_counter"] = len(counters)
            areas = len(rows) + AREA + packs.shape[1] * np.arange(len(packs))
            counters += [fracture.start(material, row) for row in areas]
        rows = np.vstack([rows, *packs])
        arms = np.column_stack([np.ones(len(table)), table[:, :2]])
        stiffness += law[0] * np.einsum("i,ij,ik->jk", table[:, 2], arms, arms)
    return Packed(bundles, rows, np.array(counters, fracture.COUNTER), stiffness)


def _start(material: Material) -> tuple[int, tuple[float, ...], tuple[float, ...]]:
    inside = material.steel if isinstance(material, Fracturing) else material
    if type(inside) not in FIBRE_MATERIALS:
        raise Unsupported(f"the native engine has no fibre of {type(inside).__name__}")
    law, history = FIBRE_MATERIALS[type(inside)].start(inside)
    return list(FIBRE_MATERIALS).index(type(inside)), law, history


def _in_packs(table: Array, history: tuple[float, ...]) -> Array:
    """Fibres of no area fill the last pack."""
    fibres = np.zeros((-(-len(table) // WIDTH) * WIDTH, HISTORY + len(history)))
    fibres[: len(table), :HISTORY], fibres[:, HISTORY:] = table, history
    return fibres.reshape(-1, WIDTH, fibres.shape[1]).swapaxes(1, 2)
