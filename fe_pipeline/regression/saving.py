"""The file of a fit. Its layout is the `_Record` classes here, and follows no other class.

To change the layout, raise `VERSION` and add a migration. The three formats of the first release
are migrated to this one as they are read.
"""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model, model_validator

from fe_pipeline import shipped
from fe_pipeline._version import __version__
from fe_pipeline.errors import InputError
from fe_pipeline.files import write_text
from fe_pipeline.regression.mcmc import JointPosterior
from fe_pipeline.regression.model import RegressionModel, model_of
from fe_pipeline.regression.posterior import (
    Diagnostics,
    Matrix,
    Posterior,
    VarianceComponents,
    Vector,
)
from fe_pipeline.regression.selection import Step
from fe_pipeline.regression.specification import CAPACITY, Specifications, shipped_specifications
from fe_pipeline.regression.validation import Comparison, Score, Validation

FORMAT, VERSION = "fe-pipeline regression models", 1
FAULTS_NAMED = 20
_STRICT = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)
_LIST_OF_VALUES = re.compile(r'\[\n(?:\s*(?:"(?:[^"\\]|\\.)*"|[-\w.+]+),?\n)++\s*\]')

Document = dict[str, Any]
Fit = TypeVar("Fit")
Layout = TypeVar("Layout", bound=BaseModel)
_Undefined = Annotated[float, Field(allow_inf_nan=True)] | None  # NaN is written as null


class _Record(BaseModel):
    """A part of the file, which is read into a `kind`."""

    model_config = _STRICT
    kind: ClassVar[Callable[..., Any]]
    nan_for_null: ClassVar[tuple[str, ...]] = ()

    def fields(self) -> dict[str, Any]:
        nans = {key: math.nan for key in self.nan_for_null if getattr(self, key) is None}
        return {key: _value(value) for key, value in self} | nans


def _value(part: Any) -> Any:
    if isinstance(part, _Record):
        return type(part).kind(**part.fields())
    return tuple(map(_value, part)) if isinstance(part, tuple) else part


class _Diagnostics(_Record):
    kind, nan_for_null = Diagnostics, ("r_hat",)
    r_hat: _Undefined
    effective_size: float
    acceptance: float
    draws: int


class _Components(_Record):
    kind = VarianceComponents
    between: float
    between_sd: float
    within: float
    within_sd: float
    groups: int


class _Posterior(_Record):
    kind = Posterior
    mean: Vector
    covariance: Matrix
    sigma: float
    sigma_sd: float
    n: int | None
    components: _Components | None = None
    diagnostics: _Diagnostics | None = None


class _Joint(_Record):
    kind = JointPosterior
    parameters: tuple[str, ...]
    mean: Vector
    sd: Vector
    correlation: Matrix
    n: int
    diagnostics: _Diagnostics


class _Step(_Record):
    kind = Step
    term: str
    cov: float
    cov_limit: float | None
    sigma_with: float | None
    sigma_without: float
    deleted: bool


class _Score(_Record):
    kind = Score
    rows: int
    rmse: float
    bias: float
    coverage: float | None


class _Comparison(_Record):
    kind, nan_for_null = Comparison, ("reduction_se",)
    against: str
    ours: _Score
    theirs: _Score
    reduction: float
    reduction_se: _Undefined


class _Validation(_Record):
    kind = Validation
    column: str
    folds: int
    score: _Score
    comparison: _Comparison | None


class _Model(_Record):
    """A bound of null in `ranges` is an unknown one."""

    terms: tuple[str, ...]
    posterior: _Posterior
    ranges: dict[str, tuple[_Undefined, _Undefined]]
    levels: dict[str, tuple[str, ...]] = {}
    left_out: dict[str, int] = {}
    censored: int = 0
    specimens: int | None = None
    steps: tuple[_Step, ...] = ()
    validation: tuple[_Validation, ...] = ()
    notes: tuple[str, ...] = ()

    def model(self, specifications: Specifications, name: str) -> RegressionModel:
        if name not in specifications.models:
            raise ValueError("the model has no specification")
        if any(end is not None and math.isnan(end) for r in self.ranges.values() for end in r):
            raise ValueError("a range must be of finite numbers")
        ranges = {
            column: (-math.inf if low is None else low, math.inf if high is None else high)
            for column, (low, high) in self.ranges.items()
        }
        fields: dict[str, Any] = self.fields() | {"ranges": ranges}
        return model_of(specifications, name, **fields)


class _Rows(_Record):
    """The columns that mixed models were fitted to, which updating them needs."""

    labels: dict[str, list[str]]
    numbers: dict[str, list[float | None]]

    @model_validator(mode="after")
    def _of_one_length(self) -> Self:
        if len({*map(len, self.labels.values()), *map(len, self.numbers.values())}) != 1:
            raise ValueError("the fitted rows are incomplete")
        return self


class _ShippedRows(_Record):
    """In the file of a shipped fit, the table that is shipped beside it stands for its rows."""

    table: Literal["overpasses"]
    labels: tuple[str, ...]
    numbers: tuple[str, ...]

    def fields(self) -> dict[str, Any]:
        path = shipped.ROOT / "results" / "reference" / f"{self.table}.parquet"
        table = pd.read_parquet(path, columns=[*self.labels, *self.numbers])
        return {key: dict(table[list(getattr(self, key))].items()) for key in ("labels", "numbers")}


class _File(_Record):
    """`specifications` has the keys of a TOML file of models, with every default filled in."""

    format: str
    version: int
    written_by: str
    seed: int
    specifications: Specifications
    models: dict[str, _Model]
    not_fitted: dict[str, str]
    joint: _Joint | None
    notes: tuple[str, ...]
    rows: _Rows | None
    shipped_rows: _ShippedRows | None = None


def write_fit(fit: Any, path: str | Path, shipped_table: str | None = None) -> None:
    """Write a RegressionFit. Each list of values takes one line."""
    specifications = fit.specifications.model_copy(
        update={
            "models": fit.specifications.models | {n: m.specification for n, m in fit.items()},
            "define": fit.specifications.define
            | {key: text for model in fit.values() for key, text in model.definitions.items()},
        }
    )
    document = {
        **{"format": FORMAT, "version": VERSION, "written_by": __version__, "seed": fit.seed},
        **{"specifications": specifications, "models": fit.models, "not_fitted": fit.not_fitted},
        **{"joint": fit.joint, "notes": fit.notes},
        "rows": columns_of(fit.rows) if fit.method == "mixed" else None,
    }
    if shipped_table:
        names = {key: tuple(columns) for key, columns in document["rows"].items()}
        document |= {"rows": None, "shipped_rows": {"table": shipped_table, **names}}
    file = _File.model_validate(document, strict=False, from_attributes=True)
    unused = None if shipped_table else {"shipped_rows"}
    text = file.model_dump_json(indent=2, exclude=unused) + "\n"
    write_text(Path(path), _LIST_OF_VALUES.sub(lambda found: re.sub(r"\n\s*", "", found[0]), text))


def read_fit(path: str | Path, build: Callable[..., Fit]) -> Fit:
    """Read a file of any format, and call `build` with the fields of a RegressionFit."""
    document = _read(path)[1]
    if isinstance(found := document.get("format"), str) and found in _MIGRATIONS:
        _check_header(document, path, found, 1)
        with _damage(path, "fit"):
            document = {**document, **_MIGRATIONS[found](**document["fit"]), "version": VERSION}
            del document["fit"]
    else:
        _check_header(document, path, FORMAT, VERSION)
    file, models = _validated(json.dumps(document), _File, path), {}
    for name, model in file.models.items():
        with _damage(path, f"models.{name}"):
            models[name] = model.model(file.specifications, name)
    with _damage(path, "joint"):
        joint = _value(file.joint)
    with _damage(path, "rows"):
        kept = file.rows or file.shipped_rows
        table = table_of(**kept.fields()) if kept else pd.DataFrame()
        return build(
            models, file.specifications, file.not_fitted, joint, file.notes, file.seed, table
        )


def columns_of(table: pd.DataFrame) -> dict[str, dict[str, list[Any]]]:
    """A typed table as lists, with None for what is not finite."""
    numeric = table.select_dtypes(float)
    return {
        "labels": {name: table[name].tolist() for name in table if name not in numeric},
        "numbers": numeric.astype(object).where(np.isfinite(numeric), None).to_dict("list"),
    }


def table_of(labels: Mapping[str, Any], numbers: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({**labels, **{k: np.array(v, dtype=float) for k, v in numbers.items()}})


def _from_degradation_models(models: Document, **same: Any) -> Document:
    """The forms were built in, and only the columns of the paper's own models had no range."""
    paper = shipped_specifications("degradation")
    for name, model in models.items():
        _take_name(model, name)
        if name not in paper.models:
            raise ValueError(f"unknown model '{name}'")
        if unknown := set(model["terms"]) - set(paper.models[name].all_terms):
            raise ValueError(f"unknown terms {sorted(unknown)}")
        inputs = paper.inputs(name, model["terms"])
        ranges = dict.fromkeys(inputs, (None, None)) | model.get("ranges", {})
        model["ranges"] = {c: (ranges[c][0] or 0.0, ranges[c][1]) for c in inputs}
    return {"specifications": paper.model_dump(), "models": models, "rows": None, **same}


def _from_model_set(
    models: Document, recipes: Document, labels: Document, numbers: Document, **same: Any
) -> Document:
    """Each model repeated its specification and definitions, and its posterior was flat."""
    for name, model in models.items():
        _take_name(model, name)
        recipes["models"][name] = model.pop("recipe")
        recipes["define"] |= model.pop("definitions")
        del model["measured_inputs"]
        parts = {key: model["posterior"].pop(key) for key in _Components.model_fields}
        model["posterior"]["components"] = parts
    rows = {"labels": labels, "numbers": numbers}
    return {"specifications": recipes, "models": models, "joint": None, "rows": rows, **same}


def _from_capacity_model(model: Document | None, messages: list[str], **same: Any) -> Document:
    """It held one model without a name, or else a message that said why not."""
    if model is not None:
        model["posterior"]["diagnostics"] = model.pop("diagnostics")
        model["specimens"] = model.pop("columns")
        for step in model["steps"]:
            step |= {"sigma_without": step.pop("sigma"), "sigma_with": None}
            step |= {"cov_limit": None, "deleted": True}
    not_fitted, notes = split_capacity_messages(messages)
    return {
        "specifications": shipped_specifications("capacity").model_dump(),
        "models": {} if model is None else {CAPACITY: model},
        **{"not_fitted": not_fitted, "notes": notes, "joint": None, "rows": None, **same},
    }


def split_capacity_messages(messages: Any) -> tuple[dict[str, str], tuple[str, ...]]:
    """Why the capacity model was not fitted, and the other messages."""
    start = f"{CAPACITY} not fitted: "
    causes = [message.removeprefix(start) for message in messages if message.startswith(start)]
    others = tuple(message for message in messages if not message.startswith(start))
    return {CAPACITY: causes[0]} if causes else {}, others


def _take_name(model: Document, name: str) -> None:
    if model.pop("name") != name:
        raise ValueError("a model is listed under the name of another")


_MIGRATIONS: dict[str, Callable[..., Document]] = {
    "fe-pipeline degradation models": _from_degradation_models,
    "fe-pipeline model set": _from_model_set,
    "fe-pipeline curvature capacity model": _from_capacity_model,
}


@dataclass(frozen=True)
class Format(Generic[Fit]):
    """The file of another package's parameters: a header, and the fields of the dataclass `fit`."""

    name: str
    version: int
    fit: type[Fit]

    def write(self, fit: Fit, path: str | Path) -> None:
        file = self._layout(format=self.name, version=self.version, written_by=__version__, fit=fit)
        write_text(Path(path), file.model_dump_json(indent=2) + "\n")

    def read(self, path: str | Path) -> Fit:
        file: Any = read_saved(path, self._layout, self.name, self.version)
        return file.fit

    @cached_property
    def _layout(self) -> type[BaseModel]:
        header: dict[str, Any] = {"format": (str, ...), "version": (int, ...)}
        return create_model(
            "File", __config__=_STRICT, **header, written_by=(str, ...), fit=(self.fit, ...)
        )


def read_saved(path: str | Path, layout: type[Layout], name: str, newest: int) -> Layout:
    """Read a JSON file whose `format` is `name`."""
    content, header = _read(path)
    _check_header(header, path, name, newest)
    return _validated(content, layout, path)


@contextmanager
def _damage(path: str | Path, place: str) -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise InputError(f"{path}: damaged at {place}: {error} is missing") from None
    except (TypeError, AttributeError, IndexError):
        raise InputError(
            f"{path}: damaged at {place}: it is not laid out as its format is"
        ) from None
    except ValueError as error:
        raise InputError(f"{path}: damaged at {place}: {error}") from None


def _validated(content: str, layout: type[Layout], path: str | Path) -> Layout:
    try:
        return layout.model_validate_json(content)
    except ValidationError as error:
        raise InputError(
            *(
                f"{path}: damaged at {'.'.join(map(str, fault['loc']))}: {fault['msg']}"
                for fault in error.errors()[:FAULTS_NAMED]
            )
        ) from None


def _check_header(header: dict[str, Any], path: str | Path, name: str, newest: int) -> None:
    found, version = header.get("format"), header.get("version")
    if found != name and str(found).startswith("fe-pipeline "):
        raise InputError(f"{path}: not a file of saved models of this kind; it holds {found}")
    if found != name:
        raise InputError(f"{path}: not a file of saved models; `fe-pipeline fit -o` writes one")
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{path}: has format version {version}, and this fe-pipeline reads up to "
            f"{newest}; upgrade fe-pipeline"
        )
    if version != newest:
        raise InputError(f"{path}: damaged at version: {version!r} is not a format version")


def _read(path: str | Path) -> tuple[str, dict[str, Any]]:
    try:
        content = Path(path).read_text(encoding="utf-8-sig")
        parsed = json.loads(content)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: damaged, or not JSON: {error}") from None
    return content, parsed if isinstance(parsed, dict) else {}
