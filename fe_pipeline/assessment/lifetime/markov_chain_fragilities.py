"""State-dependent fragilities as a Markov-chain file gives them: written out, or from a study."""

import warnings
from pathlib import Path
from typing import Annotated, Literal

import pandas as pd
from pydantic import Field

from fe_pipeline.assessment.toml_tables.hazard import Measure
from fe_pipeline.errors import InputError, suggest
from fe_pipeline.files import expanded
from fe_pipeline.lifecycle.markov.matrices import MAX_STATES
from fe_pipeline.reliability.annual import LognormalFragility
from fe_pipeline.reliability.hazard.measures import MAX_PERIOD_S, measure_named
from fe_pipeline.settings import Settings
from fe_pipeline.tables import Column, read_table

STUDY_TABLE = "state-fragility.csv"
_COLUMNS = (
    Column("bridge_id", "text", required=False),
    Column("from_state", low=0, high=MAX_STATES - 2),
    Column("to_state", low=1, high=MAX_STATES - 1),
    Column("median_g", blank_ok=True),
    Column("dispersion", blank_ok=True),
    Column("period_s", required=False, blank_ok=True, low=0, high=MAX_PERIOD_S),
)

State = Annotated[int, Field(ge=0, lt=MAX_STATES)]
Curves = dict[tuple[int, int], LognormalFragility]


class CurveTable(Settings):
    from_state: State
    to_state: State
    median_g: float
    dispersion: float


class FragilitiesTable(Settings):
    """`fragilities` is a list of curves, or the path of a table or of a sequence study's folder."""

    fragilities: Annotated[tuple[CurveTable, ...], Field(min_length=1)] | str | None = None
    measure: Measure | None = None
    bridge: str | int | None = None
    last_state: Annotated[State, Field(ge=1)] | None = None
    missing: Literal["refuse", "borrow"] = "refuse"

    def curves(self, folder: Path, place: str) -> Curves:
        if isinstance(self.fragilities, str):
            path = folder / expanded(self.fragilities)
            path = path / STUDY_TABLE if path.is_dir() else path
            place, item = str(path), "row"
            table = read_table(path, _COLUMNS, other_columns="ignore")
        else:
            place, item = f"{place} fragilities", "item"
            table = pd.DataFrame([each.model_dump() for each in self.fragilities or ()])
            table.index += 1
        try:
            table = self._of_bridge(table)
            last = self.last_state or int(table.to_state.max())
            return self._completed(_curves(table, self._measure(table), item, last), last)
        except InputError as error:
            raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from None

    def _of_bridge(self, table: pd.DataFrame) -> pd.DataFrame:
        names = list(table.bridge_id.unique()) if "bridge_id" in table else []
        if self.bridge is None and len(names) <= 1:
            return table
        if self.bridge is None:
            raise InputError(f'has {len(names)} bridges; choose one, as in bridge = "{names[0]}"')
        if str(self.bridge) not in names:
            hint = suggest(str(self.bridge), names[:100]) if names else "there is no bridge_id"
            raise InputError(f"has no bridge '{self.bridge}'; {hint}")
        return table[table.bridge_id == str(self.bridge)]

    def _measure(self, table: pd.DataFrame) -> str:
        periods = table.period_s.dropna() if "period_s" in table else ()
        measures = dict.fromkeys(measure_named(f"Sa({period:f})") for period in periods)
        measures |= {self.measure: None} if self.measure else {}
        if not measures:
            raise InputError('say what median_g is, such as measure = "Sa(1.0)"')
        if len(measures) > 1:
            raise InputError(f"period_s and measure must name one measure: {', '.join(measures)}")
        return next(iter(measures))

    def _completed(self, curves: Curves, last: int) -> Curves:
        """A missing curve may be borrowed from the next less damaged state."""
        gaps = [(i, j) for j in range(last + 1) for i in range(j) if (i, j) not in curves]
        for i, j in gaps:
            if i == 0 or self.missing == "refuse":
                fixes = [f"end the chain earlier with last_state = {j - 1}"] * (j > 1)
                fixes += [f'take that from state {i - 1} with missing = "borrow"'] * (i > 0)
                raise InputError(
                    f"the curve from state {i} to state {j} is missing or blank; "
                    + ", or ".join(["give it", *fixes])
                )
            curves[i, j] = curves[i - 1, j]
        if gaps:
            warnings.warn(
                f"the fragilities {', '.join(f'{i} to {j}' for i, j in gaps)} are borrowed from "
                "less damaged states, which understates the risk if damage weakens the structure",
                stacklevel=2,
            )
        return curves


def _curves(table: pd.DataFrame, measure: str, item: str, last: int) -> Curves:
    for number in table.index[table.duplicated(["from_state", "to_state"])]:
        raise InputError(f"{item} {number}: a second curve for the same two states")
    curves = {}
    for number, row in table.iterrows():
        start, end = int(row.from_state), int(row.to_state)
        if (start, end) != (row.from_state, row.to_state) or end <= start:
            raise InputError(f"{item} {number}: states are whole numbers, and to_state the greater")
        if end <= last and pd.notna(row.median_g) and pd.notna(row.dispersion):
            try:
                curves[start, end] = LognormalFragility(row.median_g, row.dispersion, measure)
            except InputError as error:
                raise InputError(f"{item} {number}: {error}") from None
    return curves
