"""A study of a user's own function: its settings, its source, its design, its plan and its fit.

Planning only reads the function's source. It is run by workers, and never from stored results.
"""

import ast
import hashlib
import keyword
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from importlib.util import decode_source
from inspect import getsourcefile, isfunction
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NoReturn, Self

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from fe_pipeline import tables
from fe_pipeline.design.space import read_space
from fe_pipeline.design.tables import KINDS, NOTES
from fe_pipeline.engines import REFERENCE
from fe_pipeline.errors import InputError, Problems, suggest
from fe_pipeline.experiments.custom import (
    CUSTOM,
    PERIOD,
    PERIODS,
    TIME_STEP,
    CustomExperiment,
    CustomModel,
)
from fe_pipeline.experiments.version import SameSoftware, software_of
from fe_pipeline.files import expanded
from fe_pipeline.motions import MotionSettings, load_motions, scalings
from fe_pipeline.motions.spectra import MODAL_MEASURES
from fe_pipeline.settings import Settings
from fe_pipeline.store import entry
from fe_pipeline.store.dictionary import BOOKKEEPING, DESIGN, RESPONSE
from fe_pipeline.store.entry import TEXT, obtained
from fe_pipeline.store.folder import inspect
from fe_pipeline.store.format import RESULTS
from fe_pipeline.structure.parameters import PARAMETERS, TRUTH
from fe_pipeline.study.design_rows import design_table
from fe_pipeline.study.fields import BRIDGE_COLUMNS
from fe_pipeline.study.plan import Plan, check_size
from fe_pipeline.study.settings import StudySettings
from fe_pipeline.study.shocks import Dealer, ShockInputs, count_shocks
from fe_pipeline.text import read_bytes

if TYPE_CHECKING:
    from fe_pipeline.regression import RegressionFit

ID = "bridge_id"  # whatever the rows describe, so that fits group by it as in any study
OTHER_IDS = ("id", *(kind.id_column for kind in KINDS.values() if kind.id_column != ID))
MAX_COLUMNS = 200
MAX_FILES, MAX_BYTES = 200, 10_000_000  # they travel with every task
SECONDS_A_SAMPLE = 1e-3  # a guess, which only orders the work

_OURS = (
    f"experiment_id {ID} motion_id status scale target_g angle_deg magnitude distance_km vs30_m_s "
    f"pga_g pgv_m_s sa_g sa_1s_g arias_m_s cav_m_s duration_s {TIME_STEP} wall_s reason"
)
COLUMNS = {name: BRIDGE_COLUMNS[name] for name in _OURS.split()}
COLUMNS["engine"] = entry.Field(TEXT, "custom: the study's own function")
_NUMBER = r"[-+]?[.,]?\d[\d.,]*( ?%| \S+)?"  # perhaps with a unit
_TAKEN = (*COLUMNS, "intensity", "experiment", "time", "time_s", "step", "pushover_step")


def _name_problem(name: str) -> str | None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        return f"{name!r:.70} is no name for a column; use letters, digits and _, as in height_m"
    if name in _TAKEN:
        return f"the pipeline has a column {name} of its own; choose another name"
    return None


class Declared(Settings):
    """`"kN"`, or `{ unit = "s", description = "..." }`."""

    unit: Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,40}$")]
    description: Annotated[str, Field(pattern=r"^[^\x00-\x1f]{0,300}$")] = ""

    def field(self, otherwise: str, role: str = "") -> entry.Field:
        return entry.Field(self.unit, self.description or otherwise, role)


class DeclaredValue(Declared):
    role: Literal["design", "motion", "response", "bookkeeping"] = "response"


def _declarations(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    if len(table) > MAX_COLUMNS:
        raise ValueError(f"has {len(table):,} names, and the limit is {MAX_COLUMNS}")
    if problems := list(filter(None, map(_name_problem, table))):
        raise ValueError("\n".join(problems))
    return {name: x if isinstance(x, dict) else {"unit": x} for name, x in table.items()}


def _function_as_text(function: Any) -> Any:
    """From Python it may be the function itself, which then stands for its file and its name."""
    if not callable(function):
        return function
    file = isfunction(function) and getsourcefile(function)
    is_plain = file and function.__module__ != "__main__" and Path(file).is_file()
    if not (is_plain and function.__qualname__.isidentifier()) or hasattr(function, "__wrapped__"):
        raise ValueError(
            "define it in a file of its own, not in a notebook, another function or the script "
            'that runs the study, and give it as "FILE.py:NAME"'
        )
    return f"{file}:{function.__name__}"


def _check_function(text: str) -> str:
    file, _, name = (part.strip() for part in text.rpartition(":"))
    if not (file.endswith(".py") and name.isidentifier()):
        raise ValueError(f'expected "FILE.py:NAME", such as "bent.py:shake", not {text!r:.80}')
    return f"{file}:{name}"


_Declarations = BeforeValidator(_declarations)


class ModelSettings(Settings):
    function: Annotated[str, BeforeValidator(_function_as_text), AfterValidator(_check_function)]
    files: Annotated[tuple[str, ...], Field(max_length=MAX_FILES)] = ()
    inputs: Annotated[dict[str, Declared], _Declarations] = Field(default_factory=dict)
    values: Annotated[dict[str, DeclaredValue], Field(min_length=1), _Declarations]
    series: Annotated[dict[str, Declared], _Declarations] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _each_name_has_one_meaning(self) -> Self:
        names = [*self.inputs, *self.values, *self.series]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is in two of inputs, values and series")
        numbers = {**self.series, **{n: x for n, x in self.values.items() if n == PERIOD}}
        if texts := [name for name, each in numbers.items() if each.unit == TEXT]:
            raise ValueError(f"{texts[0]} holds numbers, so its unit cannot be {TEXT}")
        return self


class _NoAnalysis(Settings):
    """Any other engine would be audited on this one, and fall back to it."""

    engine: str = REFERENCE


class CustomStudySettings(StudySettings):
    structure: ClassVar[str] = CUSTOM
    model: ModelSettings
    motions: MotionSettings = MotionSettings()
    analysis: _NoAnalysis = _NoAnalysis()  # type: ignore[assignment]
    assumptions: Any = Field(None, exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _start_from_the_named_model(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.keys() & {"analysis", "assumptions"}:
            raise ValueError(
                "a custom study takes no engine, [analysis] or [assumptions], as its function "
                "decides those; give that function its values in the design"
            )
        return data

    @model_validator(mode="after")
    def _can_be_measured(self) -> Self:
        if self.motions.intensity_measure in MODAL_MEASURES:
            raise ValueError('motions.intensity_measure: a function has no modes; use "sa(1.0)"')
        if PERIOD in self.model.values and scalings(self.motions)[0].needs_period:
            raise ValueError(
                f"motions.scale: {PERIOD} is known only once the function has run. Make it a "
                'column of the design, or scale to an intensity_measure such as "sa(1.0)"'
            )
        return self


def series_of(settings: CustomStudySettings) -> dict[str, entry.Field]:
    return {name: x.field("returned by the function") for name, x in settings.model.series.items()}


def plan_custom(settings: CustomStudySettings, path: Path) -> Plan:
    problems = Problems()
    with problems.collect():
        model, texts = _read_model(settings.model, path)
    with problems.collect():
        records = load_motions(settings.motions, path.parent)
    problems.raise_if_any()
    each = count_shocks(settings.motions, len(records.motions))
    check_size((settings.design.size or 0) * each, str(path))
    table = _read_design(settings, path)
    check_size(len(table) * each, str(path))

    plan = Plan(notes=[*records.warnings, *(f"skipped {note}" for note in records.skipped)])
    plan.fields = _fields(settings.model, table)
    protocol = {"kind": CUSTOM, "model": CUSTOM, "engine": REFERENCE}
    protocol |= software_of(REFERENCE, CUSTOM, CUSTOM)
    protocol |= {"series": "none"} if settings.outputs.series == "none" else {}
    returns = {"values": model.values, "series": sorted(model.series)}
    code = {"function": f"{model.file}:{model.function}", "files": texts, "returns": returns}
    first = plan.register("protocol", protocol | code)
    dealer = Dealer(settings.motions, records.motions, settings.seed, path)
    inputs = ShockInputs(plan, settings.motions, settings.seed)
    switches = _switches(table)
    for cells in map(obtained, table.to_dict("records")):
        name, labels = str(cells[ID]), cells | {"engine": CUSTOM}
        row = cells | {x: TRUTH[str(cells[x]).lower()] for x in switches if x in cells}
        keys = first, plan.register("design", {"row": row})
        for shock in dealer.shocks(name, str(row["soil"]) if settings.motions.match_soil else None):
            shock, samples = inputs.as_applied(name, shock), shock.motion.acceleration.shape[1]
            plan.add(
                keys + inputs.keys(shock),
                (labels, *inputs.labels(shock)),
                SameSoftware(CustomExperiment(model, row, *shock), protocol),
                SECONDS_A_SAMPLE * samples,
                0 if "series" in protocol else 3 * samples * len(model.series),
            )
    return plan


def refuse_to_rebuild(inputs: Mapping[str, Any], record: entry.Record | None) -> NoReturn:
    raise InputError(
        "these are the results of a custom study, and code is never run from stored results, so "
        "they cannot be replayed or audited. To check them, run their study into a new folder"
    )


def check_folder(directory: Path, manifest: entry.Manifest) -> None:
    """A folder keeps its earlier results in one table, whose columns hold numbers or text."""
    if not (directory / RESULTS).exists():
        return
    held = inspect(directory, lambda s: s.results.fields()[0] | s.results.manifest.columns)
    for name, field in manifest.columns.items():
        if name in held and (held[name].unit == TEXT) != (field.unit == TEXT):
            then, now = ("numbers", "text") if field.unit == TEXT else ("text", "numbers")
            raise InputError(
                f"{directory}: its results have {then} in {name}, and this study has {now}; "
                "rename that column, or choose another folder with --out"
            )


def _fields(model: ModelSettings, table: pd.DataFrame) -> dict[str, entry.Field]:
    fields = {}
    for name in table.columns.drop(ID):
        known = PARAMETERS[name].unit if name in PARAMETERS else "s" * (name == PERIOD)
        unit = TEXT if _is_text(table[name]) else known if known not in ("", TEXT) else "unknown"
        fields[name] = model.inputs.get(name, Declared(unit=unit)).field("from the design", DESIGN)
    return fields | {
        name: each.field("returned by the function", each.role)
        for name, each in model.values.items()
    }


# The function's source


def _read_model(settings: ModelSettings, path: Path) -> tuple[CustomModel, dict[str, str]]:
    """With what stands for each file in the id: Python's own text, or else a digest."""
    name, _, function = settings.function.rpartition(":")
    main = path.parent / expanded(name.replace("\\", "/"))
    waiting = [main.name, *(_relative(each, path) for each in settings.files)]
    files: dict[str, bytes] = {}
    texts: dict[str, str] = {}
    imported: set[str] = set()
    while waiting:
        if (name := waiting.pop(0)) in files:
            continue
        files[name] = read_bytes(main.parent / name, MAX_BYTES)
        if len(files) > MAX_FILES or sum(map(len, files.values())) > MAX_BYTES:
            raise InputError(
                f"{main}: with what it imports and reads, it is over {MAX_FILES} files or "
                f"{MAX_BYTES / 1e6:g} MB; install the larger part as a package, in another folder"
            )
        if not name.endswith(".py"):
            texts[name] = f"sha256 {hashlib.sha256(files[name]).hexdigest()}"
            continue
        texts[name], tree = _parsed(files[name], main.parent / name)
        if name == main.name:
            _check_defined(function, tree, main)
        modules = set(_imports(tree)) - imported
        waiting += [each for module in modules for each in _own_files(module, main.parent)]
        imported |= modules
    values = {name: each.unit == TEXT for name, each in settings.values.items()}
    about = values, tuple(settings.series), "openseespy" in imported
    return CustomModel(main.name, function, files, *about), texts


def _relative(name: str, path: Path) -> str:
    relative = PurePosixPath(name.replace("\\", "/"))
    if relative.is_absolute() or ".." in relative.parts or ":" in name:
        raise InputError(
            f"{path}: [model] files: {name!r:.80} must be a path within the function's folder"
        )
    return str(relative)


def _parsed(content: bytes, path: Path) -> tuple[str, ast.Module]:
    """Line ends and a byte-order mark are no part of the text, and so none of the id."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return (text := decode_source(content)), ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        if isinstance(error, SyntaxError) and error.lineno and b"\0" not in content:
            raise InputError(f"{path}: line {error.lineno}: {error.msg}") from None
        raise InputError(f"{path}: Python cannot read it; save it as UTF-8 text") from None


def _check_defined(function: str, tree: ast.Module, path: Path) -> None:
    defined = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if function not in defined:
        hint = f"; {suggest(function, defined)}" if defined else ""
        raise InputError(f"{path}: has no `def {function}` at its top level{hint}")
    given = defined[function].args
    count = len(given.posonlyargs + given.args)
    takes_two = count - len(given.defaults) <= 2 <= (math.inf if given.vararg else count)
    if not (takes_two or defined[function].decorator_list):
        raise InputError(f"{path}: {function} must take two arguments, the row and the motion")


def _imports(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _own_files(module: str, folder: Path) -> list[str]:
    """Those of a module or a package that lies beside the function's file."""
    if module == __name__.partition(".")[0]:
        return []
    found = [*folder.glob(f"{module}.py"), *folder.glob(f"{module}/**/*.py")]
    return [path.relative_to(folder).as_posix() for path in found]


# The design


def _read_design(settings: CustomStudySettings, path: Path) -> pd.DataFrame:
    """Any columns. Those that the study declares or needs are held to their kinds."""
    space = settings.design.space
    space = None if space is None else read_space(space, path.parent, {})
    given, source = design_table(settings, space, path.parent)
    fields = _expected(settings)
    if isinstance(given, pd.DataFrame):
        table = tables.check_table(given, fields, source, other_columns="keep")
    else:
        table = tables.read_table(given, fields, other_columns="keep")
    table = table.rename(columns=_as_name)
    table = table.loc[:, ~table.columns.str.lower().isin(NOTES)]
    if len(table.columns) > MAX_COLUMNS:
        raise InputError(f"{source}: has {table.shape[1]:,} columns; the limit is {MAX_COLUMNS}")
    if twice := list(table.columns[table.columns.duplicated()]):
        raise InputError(f"{source}: two columns are both read as {twice[0]}; rename one")
    if problems := list(_design_problems(table, settings.model)):
        raise InputError(*(f"{source}: {problem}" for problem in problems))
    return table


def _expected(settings: CustomStudySettings) -> list[tables.Field]:
    fields = {ID: tables.Field(ID, "text", aliases=OTHER_IDS, unique=True)}
    for name, each in settings.model.inputs.items():
        if each.unit == TEXT:
            fields[name] = tables.Field(name, "text", blank_ok=True)
        elif each.unit == "1":
            fields[name] = tables.Field(name, "fraction", True, True, -math.inf, math.inf)
        else:
            fields[name] = tables.Field(name, blank_ok=True, unit=each.unit)
    if settings.motions.match_soil:
        fields["soil"] = tables.Field("soil", "text", choices=PARAMETERS["soil"].choices)
    is_needed = scalings(settings.motions)[0].needs_period
    fields[PERIOD] = tables.Field(PERIOD, "number", is_needed, not is_needed, *PERIODS, unit="s")
    return list(fields.values())


def _as_name(heading: str) -> str:
    """The heading "Load (kN/m)" is load_kn_m."""
    words = re.findall(r"[^ ()\[\]/-]+", heading)
    return heading if heading.isidentifier() else "_".join(words).lower()


def _is_text(cells: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(cells)


def _switches(table: pd.DataFrame) -> list[str]:
    """The columns of true and false. As text, both would be true to the function."""
    texts = (name for name in table.columns.drop(ID) if _is_text(table[name]))
    return [name for name in texts if table[name].dropna().str.lower().isin(list(TRUTH)).all()]


def _design_problems(table: pd.DataFrame, model: ModelSettings) -> Iterator[str]:
    for name in table.columns.drop(ID):
        cells = table[name].dropna()
        if problem := _name_problem(name):
            yield problem
        elif name in model.values or name in model.series:
            yield f"column {name}: the function returns that too; rename one of them"
        elif not _is_text(cells):
            for row in cells.index[cells.abs() == math.inf][:1]:
                yield f"row {row}, column {name}: is not a finite number"
        elif name not in model.inputs and (is_number := cells.str.fullmatch(_NUMBER)).any():
            row = is_number.idxmin()  # a slip must not turn a column of numbers into text
            yield (
                f"row {row}, column {name}: {cells[row]!r:.40} is not a plain number, in a column "
                f'of numbers; correct it, or put {name} = "{TEXT}" in [model.inputs]'
            )


# The fit


def fit_responses(table: Any, seed: int, terms: str) -> "RegressionFit":
    """A first look: each response against those of the inputs and Sa that earn their place."""
    from fe_pipeline import regression
    from fe_pipeline.regression.specification import MOST_MODELS, MOST_TERMS, read_specifications

    if terms != "stepwise":
        raise InputError("terms: is for the paper's models; give a custom study a --response")
    about, ok = table.dictionary(), pd.DataFrame(table[table["status"] == "ok"])
    about = about[~about.index.isin(list(COLUMNS)) & (about["role"] != BOOKKEEPING)]
    usable = [name for name in about.index if not (keyword.iskeyword(name) or name == "pi")]
    responses = [n for n in usable if about["role"][n] == RESPONSE and about["unit"][n] != TEXT]
    complete = [name for name in ok if (ok[name].notna() & (ok[name] != "")).all()]
    measures = [name for name in ("intensity", "sa_g", "sa_1s_g") if name in complete]
    inputs = [*measures[:1], *(n for n in usable if about["role"][n] == DESIGN and n in complete)]
    candidates = [term for name in inputs for term in _terms(ok[name])][:MOST_TERMS]
    models = {
        name: {"response": _logarithm(ok[name]), "candidates": candidates}
        for name in responses[:MOST_MODELS]
    }
    wanted = {"models": models or {"collapse": {"response": 'status == "collapsed"'}}}
    try:
        return regression.fit(pd.DataFrame(table), wanted, validate=False, seed=seed)
    except InputError as error:  # the results stand without a fit
        specifications = read_specifications(wanted)
        causes = dict.fromkeys(specifications.models, "; ".join(error.problems))
        return regression.RegressionFit({}, specifications, causes, fitted_rows=ok[["status"]])


def _logarithm(cells: pd.Series) -> str:
    return f"ln({cells.name})" if (cells.dropna() > 0).all() else str(cells.name)


def _terms(cells: pd.Series) -> list[str]:
    if not _is_text(cells):
        return [_logarithm(cells)] if cells.nunique() > 1 else []
    levels = [x for x in sorted(cells.unique()) if re.fullmatch(r"[\w .#-]{1,40}", x, re.ASCII)]
    return [f'{cells.name} == "{level}"' for level in levels[1:]] if len(levels) <= 10 else []
