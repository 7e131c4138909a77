"""A study's bridges or columns: each row of its design, with all the values that apply to it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fe_pipeline.design import DesignSpace, sample_design
from fe_pipeline.design.space import derive, read_space
from fe_pipeline.design.tables import KINDS, Kind, raise_by_row, read_design
from fe_pipeline.errors import InputError
from fe_pipeline.experiments.bridge import Specimen
from fe_pipeline.experiments.column import Cantilever
from fe_pipeline.experiments.version import software_of
from fe_pipeline.files import expanded
from fe_pipeline.store.entry import obtained
from fe_pipeline.structure import Bridge, Column, column_from_row
from fe_pipeline.structure.parameters import (
    AGEING,
    ALTERNATIVES,
    AREA_LOSSES,
    MAX_AREA_LOSS,
    PARAMETERS,
    Parameters,
    alternatives_of,
    as_cell,
    has_effect,
    parameters_of,
    with_row,
)
from fe_pipeline.study.settings import BARS_STAY_WHOLE, StudySettings
from fe_pipeline.tables.reading import Refusals

# A row's value of one of these counts in its experiments' ids as if it stood in [assumptions].
ASSUMED = frozenset(n for n, p in PARAMETERS.items() if p.default is not None) - {"cover_m"}
CORROSION = (*AGEING, *AREA_LOSSES)  # they describe a row even where no steel is lost
LOSS_DIGITS = 5
FRAME = "[design] table"

Row = dict[str, Any]


@dataclass(frozen=True)
class DesignRows:
    """`rows` has the cells that are not blank, by row number. `source` names them in messages."""

    settings: StudySettings
    source: str
    rows: dict[int, Row]
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, settings: StudySettings, folder: Path, refused: Refusals | None = None
    ) -> "DesignRows":
        design, kind = settings.design, KINDS[settings.structure]
        given = {
            name: value
            for name, value in settings.stated.items()
            if name in kind.parameters
            and (PARAMETERS[name].default is None or name in kind.required)
        }
        if settings.parameters.fixed_base:  # so that the table needs no soil
            given["fixed_base"] = as_cell(True)
        space = None if design.space is None else read_space(design.space, folder, given)
        if space and space.kind != kind.name:
            raise InputError(f"{space.source}: is of kind {space.kind}, not {kind.name}")
        table, source = design_table(settings, space, folder)
        notes = tuple(_broken_constraints(space, table, settings.parameters)) if space else ()
        frame = read_design(kind, table, source, given, refused)
        rows = {number: obtained(row) for number, row in frame.to_dict("index").items()}
        return cls(settings, source, rows, notes)

    @property
    def kind(self) -> Kind:
        return KINDS[self.settings.structure]

    @property
    def stated(self) -> list[str]:
        """The parameters that the table or [assumptions] gives."""
        names = set(self.settings.stated).union(*self.rows.values())
        return [name for name in self.kind.parameters if name in names]

    @property
    def defaults(self) -> dict[str, Any]:
        """The named model's value of each stated parameter, or None."""
        named = Parameters(**self.settings.named(self.settings.analysis.model))
        return {name: as_cell(getattr(named, name)) for name in self.stated}

    def parameters(self, row: Row) -> Parameters:
        return with_row(self.settings.parameters, row)

    def inputs(self, row: Row) -> tuple[Row, Row]:
        """The protocol and the design, which go into an id. Defaults belong to the model's version.

        A value gives the same id in a row as in [assumptions], and at its default the same as none.
        """
        settings = self.settings
        values = with_row(settings.parameters, {n: v for n, v in row.items() if n in ASSUMED})
        assumptions = {
            name: value
            for name, value in vars(values).items()
            if PARAMETERS[name].default not in (None, value)
        }
        protocol = {
            "kind": settings.kind,
            **settings.analysis.model_dump(),
            **software_of(settings.analysis.engine, settings.kind, settings.analysis.model),
            "assumptions": assumptions,
            **settings.outputs.model_dump(exclude_defaults=True),
        }
        return protocol, {name: value for name, value in row.items() if name not in ASSUMED}

    def labeller(self) -> Callable[[Row], Row]:
        """Gives what the dataset says of a row, whatever happens to its experiments.

        That must follow from their ids, so an assumption is left blank at the named model's value.
        """
        analysis = self.settings.analysis
        common = {name: getattr(analysis, name) for name in ("model", "engine", "fidelity")}
        defaults = {name: value for name, value in self.defaults.items() if name in ASSUMED}

        def labels(row: Row) -> Row:
            values = self.parameters(row)
            cells = {name: as_cell(getattr(values, name)) for name in defaults}
            found = {"cover_m": values.cover_m, "fyh_mpa": values.fy_mpa}
            found |= {name: cell for name, cell in row.items() if name not in ASSUMED}
            found |= {name: cell for name, cell in cells.items() if cell != defaults[name]}
            return found | _implied(structure_of(row, values)) | common

        return labels


def design_table(
    settings: StudySettings, space: DesignSpace | None, folder: Path
) -> tuple[Any, str]:
    """A sample of the space, or else the study's DataFrame or path; and its name in messages."""
    design = settings.design
    if space:
        name = design.space if isinstance(design.space, str) else "[design] space"
        size, seed = design.size or 0, settings.seed
        sample = sample_design(space, size, seed, design.model, method=design.method)
        return sample.table, f"the design sampled from {name}"
    if isinstance(design.table, str):
        path = folder / expanded(design.table.replace("\\", "/"))
        return path, str(path)
    return design.table, FRAME


def design_rows(
    settings: StudySettings, folder: Path, refused: Refusals | None = None
) -> DesignRows:
    """Checked, and with the steel that corrosion has taken."""
    design = DesignRows.of(settings, folder, refused)
    if settings.structure == "bridge":
        rows = {n: row | _area_losses(design.parameters(row)) for n, row in design.rows.items()}
        design = replace(design, rows=rows)

    def problems(row: Row) -> Iterator[str]:
        values = design.parameters(row)
        if settings.kind == "column" and values.bars_fracture:
            yield f"bars_fracture: {BARS_STAY_WHOLE}"
        yield from structure_of(row, values).problems()
        yield from _excessive_losses(row)

    by_row = ((number, each) for number, row in design.rows.items() for each in problems(row))
    raise_by_row(design.source, by_row, refused)
    return design


def structure_of(row: Mapping[str, Any], assumed: Parameters) -> Bridge | Column:
    return column_from_row(row, assumed) if "column_id" in row else Bridge.from_row(row, assumed)


def _implied(structure: Bridge | Column) -> Row:
    """The first of each set of alternatives, whichever of them was given."""
    values = structure.assumed
    found = {names[0]: getattr(values, names[0]) for names in ALTERNATIVES}
    found["diameter_m"] = values.diameter_m
    if isinstance(structure, Bridge) and (structure.given.diameter_m or values.section_width_m):
        found["diameter_ratio"] = values.diameter_m / structure.deck.depth
    own = parameters_of("bridge" if isinstance(structure, Bridge) else "column")
    return obtained({name: value for name, value in found.items() if name in own})


def without_effect(design: DesignRows, path: Path) -> list[str]:
    """A caution for each given parameter that changes nothing of what is analysed."""
    settings, kind, rows, found = design.settings, design.kind, list(design.rows.values()), []
    analysed = cache(partial(_analysed, settings))
    samples = [design.parameters(row) for row in _one_of_each_sort(rows)]
    here = f"in the model {settings.analysis.model}, with the other values as they are"

    def is_idle(name: str) -> bool:
        has_it = (values for values in samples if getattr(values, name) is not None)
        return name not in CORROSION and not any(has_effect(name, v, analysed) for v in has_it)

    for name, value in settings.stated.items():
        place, cell = f"{path}: [assumptions] {name}: has no effect", as_cell(value)
        if name not in kind.parameters:
            found.append(f"{place} on a {kind.name}")
        elif all(row.get(name, cell) != cell for row in rows):
            found.append(f"{place}, as every row of the design has a value of its own")
        elif is_idle(name):
            found.append(f"{place} {here}")
    for name in design.stated:
        is_needed = kind.name in PARAMETERS[name].required
        is_needed &= len({row.get(name) for row in rows}) == 1
        is_needed &= len(set(alternatives_of(name)).intersection(design.stated)) == 1
        if not (name in settings.stated or is_needed) and is_idle(name):
            found.append(f"{design.source}: column {name}: has no effect {here}")
    return found


def _analysed(settings: StudySettings, values: Parameters) -> object:
    """All that the parameters decide. The size of a column's bars enters `ductility_capacity`."""
    if settings.structure == "bridge":
        specimen = Specimen(Bridge.from_row(_area_losses(values), values))
        return specimen.model, specimen.rules, values.damping_ratio, values.limit_states
    column = column_from_row({}, values)
    if settings.kind == "column":
        return column.model(), Cantilever(column).law, values.bar_diameter_m
    others = values.damping_ratio, values.bar_diameter_m, values.limit_states
    return column.model(), Specimen(column).rules, others


def _area_losses(values: Parameters) -> dict[str, float]:
    """At the means of the exposure's variables; nothing for a row that says nothing of corrosion.

    They join the row, and so the experiment's id. Rounding makes that the same on every machine.
    """
    if values.exposure is None:
        said = any(getattr(values, name) is not None for name in (*AGEING, *AREA_LOSSES))
        return {name: getattr(values, name) or 0.0 for name in AREA_LOSSES if said}
    from fe_pipeline.reliability import corrosion

    means = corrosion.exposure_variables(values.exposure, values.cover_m).means
    lost = corrosion.diameter_loss(means, values.age_years)
    losses = corrosion.area_loss((values.bar_diameter_m, values.spiral_diameter_m), lost)
    return dict(zip(AREA_LOSSES, losses.round(LOSS_DIGITS).tolist(), strict=True))


def _excessive_losses(row: Row) -> Iterator[str]:
    for name in AREA_LOSSES:
        if row.get(name, 0) > MAX_AREA_LOSS:
            yield f"age_years: gives a {name} of {row[name]:.2f}, over {MAX_AREA_LOSS}"


def _one_of_each_sort(rows: Sequence[Row]) -> list[Row]:
    """What a parameter acts on depends on the choices, and on which numbers are zero."""

    def sort(row: Row) -> frozenset[Any]:
        cells = ((name, cell) for name, cell in row.items() if name in PARAMETERS)
        return frozenset((name, x if isinstance(x, str) else bool(x)) for name, x in cells)

    return list({sort(row): row for row in rows}.values())


def _broken_constraints(
    space: DesignSpace, table: pd.DataFrame, assumed: Parameters
) -> Iterator[str]:
    """A space knows only its own values, so that it gives the same design in any study."""
    columns = {str(name): cells.to_numpy() for name, cells in table.items()}
    derived = derive(space, columns, assumed)
    for constraint in space.constraints:
        if count := np.count_nonzero(~constraint.holds(derived[constraint.name])):
            yield (
                f"{space.source}: [constraints] {constraint.name}: {count} of the rows break it "
                "under the study's [assumptions]; put those values in the space's [fixed]"
            )
