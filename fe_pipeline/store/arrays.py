"""A study as labelled arrays: its rows, their histories and the applied ground motion.

Experiments differ in their time step and length, so the series are read twice: once for the shape
of the arrays, and once to fill them. Only one experiment's samples are held at a time.
"""

import json
import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import h5py
import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from fe_pipeline._version import __version__
from fe_pipeline.errors import InputError
from fe_pipeline.files import atomic
from fe_pipeline.motions.applied import EXCERPTS, applied_acceleration
from fe_pipeline.motions.motion import Motion, turned
from fe_pipeline.motions.processing import resample
from fe_pipeline.store.dictionary import MOTION, RESPONSE, chosen
from fe_pipeline.store.entry import CURVES, TEXT, Entry, Field
from fe_pipeline.store.folder import Place, despite_other_runs, keep_better, open_snapshot
from fe_pipeline.store.format import CHUNK_CACHE_BYTES, ShieldedFile
from fe_pipeline.store.layout import ResultsFile
from fe_pipeline.units import Array

if TYPE_CHECKING:
    import xarray

T = TypeVar("T")
EXPERIMENT, TIME, STEP, PUSHOVER_STEP = "experiment", "time", "step", "pushover_step"
GROUND = {
    f"ground_acceleration_{axis}_m_s2": Field("m/s2", f"as applied along {axis}", MOTION)
    for axis in "xy"
}
TIME_STEPS_S = 1e-4, 1.0
MOST_BYTES_IN_MEMORY = 4e9
CHUNK = 4096
RECORDS_HELD = 64
_NAME = re.compile(r"\w([^/\x00-\x1f]*[^/\s])?")


@dataclass(frozen=True)
class Choice:
    """What a user asks of the arrays."""

    variables: Sequence[str] | None = None
    time_step_s: float | None = None
    float32: bool = False

    def __post_init__(self) -> None:
        step, (low, high) = self.time_step_s, TIME_STEPS_S
        if step is not None and not (isinstance(step, Real) and low <= step <= high):
            raise InputError(f"time step: give from {low:g} to {high:g} s, not {step!r}")

    @property
    def dtype(self) -> str:
        return "f4" if self.float32 else "f8"


class _NoMotion(Exception):
    """Says why an experiment's ground motion cannot be had."""


class _Folders:
    """The open folders that a table's rows came from."""

    def __init__(self, stack: ExitStack, paths: Sequence[Path]) -> None:
        self.series: dict[str, Field] = {}
        self._places: dict[str, Place] = {}
        self._files: list[ResultsFile] = []
        for path in paths:
            snapshot = stack.enter_context(open_snapshot(path))
            self._files.append(results := snapshot.results)
            self.series |= results.manifest.series
            for key, place in snapshot.places.items():
                keep_better(self._places, key, place)
        self._motion = lru_cache(RECORDS_HELD)(self._read_motion)
        self.is_open = bool(paths)

    def entry(self, key: str) -> Entry:
        if key not in self._places:
            folders = ", ".join(str(results.path) for results in self._files)
            raise InputError(f"{folders}: no finished experiment has the id '{key}'")
        return self._places[key].read()

    def time_steps(self, table: pd.DataFrame) -> list[float]:
        """Of the rows that were shaken."""
        if not self.is_open:
            return []
        if "time_step_s" in table:
            return table["time_step_s"].dropna().tolist()
        rows = (self.entry(key).row for key in table["experiment_id"])
        return [float(row["time_step_s"]) for row in rows if "time_step_s" in row]

    def ground(self, entry: Entry, new_step: float) -> Array:
        """From the stored record, for as long as the history. In a sequence, the last shock's."""
        row, inputs, length = entry.row, self._inputs(entry), _history_length(entry)
        if not {"protocol", "motion"} <= inputs.keys():
            raise _NoMotion("their inputs were lost to damage; run the study again")
        motion = turned(self._motion(inputs["motion"]["checksum"]), float(row.get("angle_deg", 0)))
        try:
            scale, step = float(row["scale"]), float(row["time_step_s"])
            if inputs["protocol"]["kind"] == "custom":  # a user's function gets the whole record
                whole = scale * resample(motion.acceleration, motion.dt, new_step)
                count = _resampled_count(length, step, new_step) if length else whole.shape[1]
                return np.pad(whole, ((0, 0), (0, count)))[:, :count]
            period, excerpt = float(row["period_s"]), EXCERPTS[inputs["protocol"]["fidelity"]]
        except KeyError as lacking:
            raise _NoMotion(f"they were stored without {lacking}") from None
        whole = applied_acceleration(motion, scale, step, period, *excerpt)
        count, was_finished = length or whole.shape[1], "peak_drift" in row
        if count > whole.shape[1] or (was_finished and count != whole.shape[1]):
            raise _NoMotion("the version that ran them cut records differently; run them again")
        return resample(whole, step, new_step)[:, : _resampled_count(count, step, new_step)]

    def _inputs(self, entry: Entry) -> dict[str, Any]:
        keys = entry.details["inputs"].split()
        for results in self._files:
            if all(key in results.inputs for key in keys):
                return {x["role"]: x for x in (json.loads(results.inputs[key]) for key in keys)}
        return {}

    def _read_motion(self, checksum: str) -> Motion:
        for results in self._files:
            if checksum in results.record_checksums:
                record = results.record(checksum)
                motion = Motion(checksum, record.dt, record.acceleration)
                if motion.checksum == checksum:
                    return motion
        raise _NoMotion("their records were lost to damage; run the study again")


def _history_length(entry: Entry) -> int:
    return max((len(x) for n, x in entry.series.items() if not n.startswith(CURVES)), default=0)


class _Arrays:
    """The layout of the arrays, and the source of their rows. `step` is that of the time axis."""

    def __init__(
        self, table: pd.DataFrame, fields: Mapping[str, Field], folders: _Folders, choice: Choice
    ) -> None:
        self.table, self._folders, self.dtype = table, folders, choice.dtype
        self.notes: list[str] = []
        self.step = _time_step(folders.time_steps(table), choice)
        series = {n: replace(f, role=RESPONSE) for n, f in folders.series.items()}
        series |= GROUND if self._is_timed else {}
        self.notes += [
            f"the series {n} is left out for a column so named" for n in series.keys() & fields
        ]
        series = {n: f for n, f in series.items() if n not in fields}
        named = [choice.variables] if isinstance(choice.variables, str) else choice.variables or ()
        offered = {n: f for n, f in series.items() if n in named or not n.startswith(CURVES)}
        wanted = chosen({**fields, **offered}, named, hints=series)
        self.columns = {name: each for name, each in fields.items() if name in wanted}
        self.series = {name: each for name, each in offered.items() if name in wanted}
        self.sizes = {EXPERIMENT: len(table)}
        held = self._measure()
        if absent := [name for name in named if name in self.series and name not in held]:
            raise InputError(
                f"none of these experiments has the series {', '.join(absent)}; "
                "[outputs] series in the study says which are stored"
            )
        if not folders.is_open and not named:
            self.notes.append("only the columns are given: histories need the study's folder")
        elif "motion_id" in table and not (self._is_timed or named):
            self.notes.append("no experiment has a time_step_s, so there are no motions in time")
        elif set(self.series) - set(GROUND) and not held - set(GROUND):
            self.notes.append("no response histories were stored for these experiments")
        self.series = {name: each for name, each in self.series.items() if name in held}

    @property
    def _is_timed(self) -> bool:
        return not math.isnan(self.step)

    def dimension(self, name: str) -> str:
        return PUSHOVER_STEP if name.startswith(CURVES) else TIME if self._is_timed else STEP

    def shape(self, name: str) -> tuple[int, int]:
        return len(self.table), self.sizes[self.dimension(name)]

    def _measure(self) -> set[str]:
        """Find the sizes, and return the series that any row has."""
        held = set(GROUND) if self._is_timed else set()
        self.sizes |= {TIME: 1} if held & self.series.keys() else {}
        for entry in self._entries():
            counts = {name: len(samples) for name, samples in self._stored(entry).items()}
            counts |= dict.fromkeys(self._to_recover(entry), _history_length(entry))
            for name, count in counts.items():
                if not count:  # no history says how long its motion is
                    count = len(self._recovered(entry, Counter()).get(name, ()))
                elif self.dimension(name) == TIME:
                    count = _resampled_count(count, float(entry.row["time_step_s"]), self.step)
                dimension = self.dimension(name)
                self.sizes[dimension] = max(self.sizes.get(dimension, 0), count)
                held.add(name)
        return held

    def fill(self, targets: Mapping[str, Any], check: Callable[[], None] = lambda: None) -> None:
        """Each target is an array of NaN, in memory or in a file. `check` may end the work."""
        causes = Counter[str]()
        for number, entry in enumerate(self._entries()):
            check()
            found = self._recovered(entry, causes)
            for name, samples in self._stored(entry).items():
                if self.dimension(name) == TIME:
                    own_step = float(entry.row["time_step_s"])
                    samples = _on_step(samples, own_step, self.step, name in GROUND)
                found[name] = samples
            for name, samples in found.items():
                targets[name][number, : len(samples)] = samples
        self.notes += [
            f"{count:,} of {len(self.table):,} experiments have NaN for a ground motion: {cause}"
            for cause, count in causes.items()
        ]

    def _entries(self) -> Iterator[Entry]:
        return map(self._folders.entry, self.table["experiment_id"] if self.series else ())

    def _stored(self, entry: Entry) -> dict[str, Array]:
        """On the experiment's own step. One that was never shaken has none in time."""
        return {
            name: samples
            for name, samples in entry.series.items()
            if name in self.series and ("time_step_s" in entry.row or self.dimension(name) != TIME)
        }

    def _to_recover(self, entry: Entry) -> list[str]:
        wanted = self.series.keys() - entry.series.keys() if "time_step_s" in entry.row else ()
        return [name for name in GROUND if name in wanted]

    def _recovered(self, entry: Entry, causes: Counter[str]) -> dict[str, Array]:
        """The ground motions that were not stored, on the common step."""
        if not (names := self._to_recover(entry)):
            return {}
        try:
            both = dict(zip(GROUND, self._folders.ground(entry, self.step), strict=True))
        except _NoMotion as cause:
            causes[str(cause)] += 1
            return {}
        return {name: both[name] for name in names}

    def fixed(self) -> Iterator[tuple[str, str, Any, dict[str, str]]]:
        """The name, dimension, values and attributes of each coordinate and column."""
        ids = self.table.get("experiment_id", self.table.index)
        yield EXPERIMENT, EXPERIMENT, _values(pd.Series(ids)), {}
        if TIME in self.sizes:
            about = Field("s", "time from the start of the experiment's shaking")
            yield TIME, TIME, np.arange(self.sizes[TIME]) * self.step, _attributes(about)
        for name, about in self.columns.items():
            if not isinstance(name, str) or name in self.sizes or not _NAME.fullmatch(name):
                raise InputError(f"column {name!r}: netCDF cannot hold this name; rename it")
            yield name, EXPERIMENT, _values(self.table[name]), _attributes(about)

    def attributes(self) -> dict[str, str]:
        about = {"source": f"fe-pipeline {__version__}", "comment": "; ".join(self.notes)}
        return {name: text for name, text in about.items() if text}


def _time_step(steps: list[float], choice: Choice) -> float:
    """NaN if no row was shaken."""
    if choice.time_step_s and not steps:
        raise InputError("time step: these experiments have no histories in time")
    return float(choice.time_step_s or min(steps, default=math.nan))


def _resampled_count(count: int, step: float, new_step: float) -> int:
    return math.floor((count - 1) / (new_step / step) + 1e-6) + 1


def _on_step(samples: Array, step: float, new_step: float, is_ground: bool) -> Array:
    """The ground motion is filtered against aliasing. A response is smooth and may end far from
    zero, where a filter would ring, so it is read off a spline through its samples."""
    if math.isclose(step, new_step, rel_tol=1e-9) or len(samples) < 2:
        return samples
    if is_ground:
        return resample(samples, step, new_step)
    times = np.arange(_resampled_count(len(samples), step, new_step)) * new_step
    own_times = np.arange(len(samples)) * step
    if not np.isfinite(samples).all():
        return np.interp(times, own_times, samples)
    return CubicSpline(own_times, samples)(times)


def _values(column: pd.Series) -> Any:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    return column.astype(object).where(column.notna(), "").map(str).to_numpy(object)


def _attributes(about: Field) -> dict[str, str]:
    unit = "" if about.unit == TEXT else about.unit
    meaning = about.description.removesuffix(", every time_step_s")
    named = {"units": unit, "long_name": meaning, "role": about.role}
    return {name: text for name, text in named.items() if text}


def _with_arrays(
    table: pd.DataFrame,
    fields: Mapping[str, Field],
    results: Sequence[Path],
    choice: Choice,
    use: Callable[[_Arrays], T],
) -> T:
    def attempt() -> tuple[T, list[str]]:
        with ExitStack() as stack:
            folders = _Folders(stack, results if "experiment_id" in table else ())
            arrays = _Arrays(table, fields, folders, choice)
            return use(arrays), arrays.notes

    made, notes = despite_other_runs(attempt)
    for note in notes:
        warnings.warn(note, stacklevel=4)
    return made


def in_memory(
    table: pd.DataFrame, fields: Mapping[str, Field], results: Sequence[Path], choice: Choice
) -> "xarray.Dataset":
    import xarray

    def gather(arrays: _Arrays) -> "xarray.Dataset":
        shapes = {name: arrays.shape(name) for name in arrays.series}
        size = sum(map(math.prod, shapes.values())) * np.dtype(arrays.dtype).itemsize
        if size > MOST_BYTES_IN_MEMORY:
            raise InputError(
                f"these arrays would take {size / 1e9:.1f} GB of memory; choose fewer rows or "
                "variables or a longer time step, or export to a .nc file and open that"
            )
        variables: dict[str, Any] = {name: rest for name, *rest in arrays.fixed()}
        targets = {name: np.full(shape, np.nan, arrays.dtype) for name, shape in shapes.items()}
        arrays.fill(targets)
        for name, about in arrays.series.items():
            variables[name] = (
                (EXPERIMENT, arrays.dimension(name)),
                targets[name],
                _attributes(about),
            )
        return xarray.Dataset(
            {n: tuple(v) for n, v in variables.items()}, attrs=arrays.attributes()
        )

    return _with_arrays(table, fields, results, choice, gather)


def write_netcdf(
    table: pd.DataFrame,
    fields: Mapping[str, Field],
    results: Sequence[Path],
    choice: Choice,
    path: Path,
) -> None:
    """Padding takes no room: a chunk that is never written reads as NaN."""
    import h5netcdf

    def lay_out(arrays: _Arrays, file: Any) -> None:
        file.dimensions = arrays.sizes
        for name, dimension, values, attributes in arrays.fixed():
            dtype = h5py.string_dtype() if values.dtype == object else values.dtype
            file.create_variable(name, (dimension,), dtype, data=values).attrs.update(attributes)
        for name, about in arrays.series.items():
            variable = file.create_variable(
                name,
                (EXPERIMENT, arrays.dimension(name)),
                arrays.dtype,
                fillvalue=np.nan,
                chunks=(1, min(arrays.shape(name)[1], CHUNK)),
                compression="gzip",
                compression_opts=1,
                shuffle=True,
            )
            variable.attrs.update(_attributes(about))

    def write(arrays: _Arrays, target: ShieldedFile) -> None:
        with h5netcdf.File(target, "w") as file:
            lay_out(arrays, file)
        target.check()
        # h5py writes a row in half of the time.
        with h5py.File(target, "r+", rdcc_nbytes=CHUNK_CACHE_BYTES) as file:
            arrays.fill({name: file[name] for name in arrays.series}, target.check)
            file.attrs.update(arrays.attributes())

    def save(arrays: _Arrays) -> None:
        with atomic(path) as temporary, ShieldedFile(temporary) as target:
            target.in_own_thread(lambda: write(arrays, target))

    if table.empty:
        raise InputError(f"{path}: there are no rows to write")
    _with_arrays(table, fields, results, choice, save)
