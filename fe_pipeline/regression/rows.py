"""The rows to fit: reading a table's columns, and the checks on their names and values."""

import keyword
import math
import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from fe_pipeline import shipped
from fe_pipeline.errors import InputError, Problems, suggest
from fe_pipeline.regression.formula import CONSTANTS, Scope, columns_in, parse, words_in
from fe_pipeline.regression.specification import (
    CURVATURE_RATIO,
    DAMAGE,
    Method,
    Specifications,
    shipped_specifications,
)
from fe_pipeline.tables import Field, read_table
from fe_pipeline.tables.fields import heading_key

Cases: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike]
Source: TypeAlias = Cases | str | Path
Limits = Mapping[str, tuple[float, str]]
Tests = dict[str, NDArray[np.bool_]]  # for each reason to leave a row out, where it holds

GIVE_FRACTION = "give a fraction, not a percentage"
# A value above its limit shows a wrong unit, which spoils the column's other values too.
LIMITS = {
    "ductility": (1000.0, "give peak displacement over yield displacement"),
    "stiffness_ratio": (5.0, GIVE_FRACTION),
    "yield_displacement_ratio": (50.0, GIVE_FRACTION),
    "damage_index": (math.inf, ""),
    "peak_drift": (0.5, GIVE_FRACTION),
    "peak_drift_longitudinal": (0.5, GIVE_FRACTION),
    "peak_drift_resultant": (0.5, GIVE_FRACTION),
    "peak_shear_kn": (5e5, "give kilonewtons"),
    "axial_ratio": (1.0, GIVE_FRACTION),
    "rho_l": (0.15, GIVE_FRACTION),
    "rho_s": (0.1, GIVE_FRACTION),
    "period_s": (30.0, "give seconds"),
    "span_m": (1000.0, "give metres"),
    "height_m": (300.0, "give metres"),
    "diameter_m": (20.0, "give metres"),
    "yield_displacement_m": (5.0, "give metres"),
    "yield_shear_kn": (5e5, "give kilonewtons"),
    "fc_mpa": (300.0, "give megapascals"),
    "fy_mpa": (3000.0, "give megapascals"),
    "sa_g": (50.0, "give multiples of g"),
    "pga_g": (20.0, "give multiples of g"),
    "pgv_m_s": (20.0, "give metres per second"),
    "equivalent_cycles": (math.inf, ""),
}
# These names have other meanings in other tables, so only the capacity model limits them.
CAPACITY_LIMITS = LIMITS | {
    CURVATURE_RATIO: (5.0, GIVE_FRACTION),
    "eps_cu": (0.5, GIVE_FRACTION),
    "ductility_capacity": (1000.0, "give ultimate over yield displacement"),
    "slenderness": (100.0, "give height over diameter"),
    "fy_over_fc": (200.0, "give both strengths in one unit"),
    "curvature_ductility": (1000.0, "give ultimate over yield curvature"),
}
FRACTIONS = {name for name, (_, advice) in CAPACITY_LIMITS.items() if advice == GIVE_FRACTION}
FRACTIONS |= {"damping_ratio"}
FAULTS = ("is missing", "is infinite", "is negative", "is 0")
STATUSES = {"ok", "collapsed", "nonconverged", "crashed", "timeout", "blank"}
IDENTITY = "experiment_id"
SHOCK_COLUMNS = ("sequence_id", "shock", "collapsed_in_shock")
ROWS_NAMED = 5
MOST_MIXED_ROWS = 250_000


def locate_table(source: Source) -> pd.DataFrame | Path:
    """A table in memory, or the path of a folder, of a file or of the shipped table so named."""
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, Mapping):
        return as_table(source, list(source))
    if not isinstance(source, str | Path):
        raise InputError("give a DataFrame, or the path of a table or of a study's folder")
    return shipped.find_table(source)


def read_source(source: pd.DataFrame | Path, *wanted: Specifications) -> pd.DataFrame:
    """The whole table. In a file, the columns that are `wanted` are read as numbers or text."""
    if isinstance(source, pd.DataFrame):
        return source
    if source.is_dir():
        from fe_pipeline.store import load

        return pd.DataFrame(load(source))
    kinds = [_kinds(each) for each in wanted]
    numbers, texts = (list(dict.fromkeys(n for k in kinds for n in k[i])) for i in (0, 1))
    if all(each.skip_missing_columns and each.method != "mixed" for each in wanted):
        more = [name for name in SHOCK_COLUMNS if name not in (*numbers, *texts)]
        texts += [name for name in more if name == "sequence_id"]
        return _read_file(source, numbers + [n for n in more if n not in texts], texts, "ignore")
    try:
        return _read_file(source, numbers, texts, "keep")
    except InputError as error:
        try:  # where a formula computes with a column of words, say just that
            table = _read_file(source, [], [*texts, *numbers], "keep")
        except InputError:
            raise error from None
        with naming(source):
            _refuse_text(table, numbers)
        raise


@contextmanager
def naming(source: pd.DataFrame | Path) -> Iterator[None]:
    """Put the file's name before each problem."""
    try:
        yield
    except InputError as error:
        place = f"{source}: " if isinstance(source, Path) else ""
        raise InputError(*(place + problem for problem in error.problems)) from None


def prepare(
    table: pd.DataFrame, specifications: Specifications
) -> tuple[pd.DataFrame, Specifications, list[str]]:
    """The typed table, the specifications as they apply to it, and notes on both."""
    takers = takers_of_later_shocks(specifications)
    table, clean, of_shocks = typed_rows(table, specifications, bool(takers))
    _check_names(specifications, table, clean)
    specifications, notes = _without_absent_labels(specifications, table), []
    if takers and {"sequence_id", "shock"} <= set(table):
        specifications = _first_shocks_but_for(takers, specifications)
    if specifications.method == "mixed" and not specifications.group:
        notes.append(
            "no column groups the rows, so they are taken as independent; if several are of one "
            "specimen, the intervals and the cross-validation promise too much; see --group"
        )
    if re.search(r"\bpi\b", " ".join([*specifications.formulas, *specifications.define.values()])):
        clashes = (each for each in table.columns if heading_key(str(each)) == "pi")
        notes += [f"pi is 3.14159 in a formula; write pi_ for the column {c}" for c in clashes]
    return clean, specifications, notes + of_shocks


def typed_rows(
    table: pd.DataFrame, specifications: Specifications, later_shocks: bool
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """As `typed_columns`, without the shocks that are not to be fitted, and a note on those."""
    if specifications.method == "mixed" and len(table) > MOST_MIXED_ROWS:
        most = f"at most {MOST_MIXED_ROWS:,} can be fitted"
        raise InputError(f"the table has {len(table):,} rows; {most}")
    table = table.rename(columns=renaming(table.columns, SHOCK_COLUMNS))
    table, notes = _shocks_that_ran(table) if later_shocks else _first_shocks(table)
    return *typed_columns(table, specifications), notes


def typed_columns(
    table: pd.DataFrame, specifications: Specifications
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table under the formulas' names, and those of its columns that they read, typed."""
    numbers, texts = _kinds(specifications)
    table = table.rename(columns=renaming(table.columns, [*texts, *numbers]))
    if specifications.method == "mixed":
        _refuse_text(table, numbers)
    return table, typed(table, numbers, texts, specifications.method)


def labels_of(specifications: Specifications) -> list[str]:
    names = [IDENTITY, "status", specifications.group, specifications.record]
    names += ["failure_mode"] if specifications.method == "capacity" else []
    return list(dict.fromkeys(filter(None, names)))


def takers_of_later_shocks(specifications: Specifications) -> list[str]:
    models = specifications.models.items()
    return [name for name, m in models if "shock" in specifications.columns(name, m.all_terms)]


def notes_on_labels(table: pd.DataFrame) -> Iterator[str]:
    """Of the text columns of a typed table."""
    for name in table.select_dtypes(exclude=float):
        words = pd.Series(table[name].unique(), dtype=str)
        plain = words.str.casefold().str.replace(" ", "")
        if (twice := plain.duplicated()).any():
            first, second, *_ = words[plain == plain[twice].iloc[0]]
            yield f"WARNING: column {name} has '{first}' and '{second}', which count as different"
    if set(table["status"].unique()) - STATUSES:
        yield "a row is fitted if its status is ok; rename that column if it means something else"


def notes_on_repeats(table: pd.DataFrame) -> Iterator[str]:
    if IDENTITY in table and (count := table[IDENTITY][table[IDENTITY] != ""].duplicated().sum()):
        yield (
            f"WARNING: {count} rows repeat an earlier experiment_id and were fitted as new "
            "experiments, which makes every sd too small"
        )


def evaluate(table: pd.DataFrame, formula: str) -> NDArray[np.float64]:
    """A formula's value in each row, whatever the row's status."""
    found, problems, columns = parse(formula), Problems(), dict[str, Any]()
    table = table.rename(columns=renaming(table.columns, found.names))
    refuse_ambiguous_names(table, found.names)
    _refuse_text(table, found.numbers)
    for name in found.names:
        if name not in table:
            problems.add(f"the table has no column {name}; {_hint(name, table.columns, ())}")
        elif name in found.numbers:
            columns[name] = _numbers(table[name], np.ones(len(table), bool), math.inf, "")
        else:
            columns[name] = as_labels(_status(table) if name == "status" else table[name])
            known = STATUSES - {"blank"} if name == "status" else set(columns[name]) - {""}
            for word in sorted(set(found.words[name]) - known):
                problems.add(f"column {name}: no row has '{word}'; {suggest(word, sorted(known))}")
    problems.raise_if_any()
    return np.broadcast_to(found(Scope(columns, {})), len(table)).astype(float)


def rows_where(table: pd.DataFrame, test: str | None) -> pd.DataFrame:
    """The rows that pass a test; all of them if there is none."""
    if test is None:
        return table
    if not parse(test).is_test:
        raise InputError(f'where: {test!r} is not a test, such as status == "ok" or sa_g > 0.5')
    if not (passes := evaluate(table, test) == 1).any():
        raise InputError(f"where: no row has {test}")
    return table[passes]


def as_table(cases: Cases, columns: Sequence[str]) -> pd.DataFrame:
    """These columns of the cases, with single values repeated."""
    if isinstance(cases, pd.DataFrame):
        return cases[list(columns)]
    try:
        arrays = np.broadcast_arrays(*(np.atleast_1d(cases[name]) for name in columns))
        return pd.DataFrame(dict(zip(columns, arrays, strict=True)), index=None if arrays else [0])
    except ValueError:
        raise InputError(
            f"{', '.join(map(str, columns))}: give numbers, or one-dimensional arrays of one length"
        ) from None


def require(model: str, columns: Iterable[str], given: Container[str]) -> None:
    if missing := [name for name in columns if name not in given]:
        raise InputError(f"the {model} model needs {', '.join(missing)}")


def renaming(headings: Iterable[object], names: Iterable[str]) -> dict[object, str]:
    """For the names that no heading spells exactly, the heading that a file would answer with."""
    headings, names = list(headings), list(names)
    others = [heading for heading in headings if heading not in names]
    found: dict[object, str] = {}
    for name in (name for name in names if name not in headings):
        alike = [heading for heading in others if heading_key(str(heading)) == heading_key(name)]
        if len(alike) > 1:
            raise InputError(f"columns {alike}: give one column, named exactly '{name}'")
        found |= dict.fromkeys(alike, name)
    return found


def limits_of(method: Method) -> Limits:
    return CAPACITY_LIMITS if method == "capacity" else LIMITS


def typed(
    table: pd.DataFrame, numbers: Iterable[str], texts: Iterable[str], method: Method
) -> pd.DataFrame:
    """The status, and the other columns that are present: floats, or text with "" for a blank."""
    clean = checked(table, list(numbers), limits_of(method))
    for name in texts:
        if name in table and name != "status":
            if isinstance(column := table[name], pd.DataFrame):
                raise InputError(f"give one column named '{name}'")
            clean[name] = pd.Series(as_labels(column), column.index, dtype=str)
    return clean


def checked(table: pd.DataFrame, columns: Sequence[str], limits: Limits = LIMITS) -> pd.DataFrame:
    """The status, and those of `columns` that are present as floats. Wrong units are refused."""
    refuse_ambiguous_names(table, ["status", *columns])
    clean = pd.DataFrame({"status": _status(table)}, index=table.index)
    ok = (clean["status"] == "ok").to_numpy()
    problems = Problems()
    for name in dict.fromkeys(columns):
        if name in table:
            with problems.collect():
                clean[name] = _numbers(table[name], ok, *limits.get(name, (math.inf, "")))
    problems.raise_if_any()
    return clean


def as_labels(values: Any) -> NDArray[np.str_]:
    """Text, with "" for a blank. 1.0 is "1", as one blank makes floats of a column of integers."""
    if (array := np.asarray(values)).dtype.kind == "U" and not isinstance(values, list | tuple):
        return array
    array = np.asarray(values, dtype=object)
    codes, distinct = pd.factorize(array.ravel())
    words = [re.sub(r"^(-?\d+)\.0$", r"\1", str(each).strip()) for each in distinct]
    return np.array([*words, ""])[codes].reshape(array.shape)


def faults(name: str, values: NDArray[Any], method: Method) -> Tests:
    """For each reason that a value of a typed column cannot be used, the rows where it holds.

    A magnitude is not negative. The paper's models need most of them to be above 0 as well.
    """
    if values.dtype != float:
        return {f"{name} is missing": values == ""}
    magnitude = name in limits_of(method) and name != CURVATURE_RATIO
    may_be_zero = method == "mixed" or name == "axial_ratio"
    may_be_zero |= method == "capacity" and name == DAMAGE
    zero = (values == 0) & (magnitude and not may_be_zero)
    found = np.isnan(values), np.isinf(values), (values < 0) & magnitude, zero
    return {f"{name} {fault}": where for fault, where in zip(FAULTS, found, strict=True)}


def refuse(column: pd.Series, where: NDArray[np.bool_], cause: str) -> None:
    """Raise for the rows of `column` at `where`, if there are any."""
    found = column[where]
    problems = [
        f"row {row}, column {column.name}: {value} {cause}"
        for row, value in found.head(ROWS_NAMED).items()
    ]
    if len(found) > ROWS_NAMED:
        problems.append(f"column {column.name}: and {len(found) - ROWS_NAMED} more rows like these")
    if problems:
        raise InputError(*problems)


def refuse_ambiguous_names(table: pd.DataFrame, wanted: Iterable[str]) -> None:
    """A column called `Status`, passed over, would let failed experiments into the fit."""
    for name in wanted:
        spellings = [str(c) for c in table.columns if str(c).strip().lower() == name]
        if spellings not in ([], [name]):
            raise InputError(f"columns {spellings}: give one column, named exactly '{name}'")


def _kinds(specifications: Specifications) -> tuple[list[str], list[str]]:
    """The columns to read as numbers, and those to read as text."""
    words = words_in(specifications.formulas, specifications.define)
    named = columns_in(specifications.formulas, specifications.define)
    paper = shipped_specifications("degradation")
    for form in filter(None, (model.paper for model in specifications.models.values())):
        named += paper.columns(form, paper.models[form].required("paper"))
    numbers = [name for name in dict.fromkeys(named) if name not in words]
    texts = list(dict.fromkeys([*labels_of(specifications), *words]))
    if both := [name for name in texts if name in numbers]:
        raise InputError(f'{both[0]} labels the rows, so it is text; test it with == "..."')
    return numbers, texts


def _read_file(
    path: Path, numbers: Iterable[str], texts: Iterable[str], others: Literal["keep", "ignore"]
) -> pd.DataFrame:
    """Ranges are checked later, and only in `ok` rows: a collapsed bridge may have any drift."""
    fields = [Field(name, "text", required=False, blank_ok=True) for name in texts] + [
        Field(
            name,
            "fraction" if name in FRACTIONS else "number",
            required=False,
            blank_ok=True,
            low=-math.inf,
            high=math.inf,
        )
        for name in numbers
    ]
    return read_table(path, fields, other_columns=others)


def _status(table: pd.DataFrame) -> list[str]:
    if "status" not in table:
        return ["ok"] * len(table)
    words = ("" if pd.isna(status) else str(status).strip().lower() for status in table["status"])
    return [word or "blank" for word in words]


def _numbers(
    column: pd.Series, ok: NDArray[np.bool_], limit: float, advice: str
) -> NDArray[np.float64]:
    if column.dtype.kind in "mM":
        raise InputError(f"column {column.name}: holds dates or times; give numbers, such as years")
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    refuse(column, ok & np.isnan(values) & column.notna().to_numpy(), "is not a number")
    refuse(column, ok & np.isfinite(values) & (values > limit), f"is above {limit:g}; {advice}")
    return values


def _refuse_text(table: pd.DataFrame, numbers: Iterable[str]) -> None:
    """One line for a column that holds no number at all, and not one for each of its rows."""
    problems, wanted = Problems(), set(numbers)
    for name, column in table.items():
        if name not in wanted or column.dtype.kind in "biuf":
            continue
        cells = [cell for cell in column.dropna().unique() if cell != ""]
        if cells and all(isinstance(c, str) and not re.search(r"^\W*\d", c) for c in cells):
            problems.add(f'column {name}: holds text; test it, as in {name} == "{cells[0][:40]}"')
    problems.raise_if_any()


def _first_shocks(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table, but for a sequence study's later shocks; and a note if it is such a study's."""
    if not {"sequence_id", "shock"} <= set(table):
        return table, []
    note = "only first shocks are fitted, since the models are those of an intact bridge"
    return table[(pd.to_numeric(table["shock"], errors="coerce") == 1).to_numpy()], [note]


def _shocks_that_ran(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A shock after a collapse has the status `collapsed`, whatever its own strength."""
    if not {"shock", "collapsed_in_shock"} <= set(table):
        return table, []
    fell, shock = (
        pd.to_numeric(table[n], errors="coerce") for n in ("collapsed_in_shock", "shock")
    )
    if not (after := (fell < shock).to_numpy()).any():
        return table, []
    return table[~after], [f"{after.sum()} shocks after a collapse were not run, and are left out"]


def _first_shocks_but_for(takers: list[str], specifications: Specifications) -> Specifications:
    """One model that names the shock must not put later shocks into the others."""
    models = dict(specifications.models)
    for name, model in specifications.models.items():
        if name not in takers:
            where = "shock == 1" if model.where == "1" else f"({model.where}) and shock == 1"
            models[name] = model.model_copy(update={"where": where})
    return specifications.model_copy(update={"models": models})


def _without_absent_labels(specifications: Specifications, table: pd.DataFrame) -> Specifications:
    for key in ("group", "record"):
        if (name := getattr(specifications, key)) and name not in table:
            if key in specifications.model_fields_set:
                hint = suggest(name, map(str, table.columns))
                raise InputError(f"{key}: the table has no column {name}; {hint}")
            specifications = specifications.model_copy(update={key: ""})
    return specifications


def _check_names(specifications: Specifications, table: pd.DataFrame, clean: pd.DataFrame) -> None:
    """A misspelt column or word would otherwise pass for a term without effect."""
    formulas, define, problems = specifications.formulas, specifications.define, Problems()
    if specifications.skip_missing_columns:
        responses = [columns_in([m.response], define) for m in specifications.models.values()]
        if specifications.method == "mixed" and not any(set(c) <= set(table) for c in responses):
            wanted = dict.fromkeys(name for columns in responses for name in columns)
            raise InputError(f"the table has none of the columns {', '.join(wanted)}")
        return
    words = words_in(formulas, define)
    for name in columns_in(formulas, define):
        if name not in table:
            problems.add(f"the table has no column {name}; {_hint(name, table.columns, define)}")
        elif name in words and name != "status":
            found = set(clean[name]) - {""}
            for word in sorted(words[name] - found):
                hint = suggest(word, sorted(found)) if found else "the column is blank"
                problems.add(f"column {name}: no row has '{word}'; {hint}")
    problems.raise_if_any()


def _hint(name: str, headings: Iterable[object], defined: Iterable[str]) -> str:
    usable = [_name_of(str(heading)) or str(heading) for heading in headings]
    hint = suggest(name, [*usable, *defined])
    if unusable := [each for each in usable if not each.isidentifier() and each in hint]:
        hint += f" (rename '{unusable[0]}' to use it in a formula)"
    return hint


def _name_of(heading: str) -> str | None:
    """None if no formula can name it."""
    name = heading if heading.isidentifier() else re.sub(r"\W+", "_", heading.lower()).strip("_")
    if name[:1].isdigit():
        name = f"_{name}"
    if keyword.iskeyword(name) or name in CONSTANTS:
        name = f"{name}_"
    return name if name.isidentifier() and heading_key(name) == heading_key(heading) else None
