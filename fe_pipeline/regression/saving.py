"""The JSON file of a fit: a header that names its format, and the fit's fields."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from fe_pipeline import shipped
from fe_pipeline._version import __version__
from fe_pipeline.errors import InputError
from fe_pipeline.files import expanded, write_text

Fit = TypeVar("Fit")
Layout = TypeVar("Layout", bound=BaseModel)
REFERENCE = "reference"
FAULTS_NAMED = 20


@dataclass(frozen=True)
class Format(Generic[Fit]):
    """The fields of the dataclasses under `fit` are the format: to change one, raise `version`."""

    name: str
    version: int
    fit: type[Fit]

    def write(self, fit: Fit, path: str | Path) -> None:
        write_text(Path(path), self.text(fit))

    def text(self, fit: Fit) -> str:
        file = self._layout(format=self.name, version=self.version, written_by=__version__, fit=fit)
        return file.model_dump_json(indent=2) + "\n"

    def read(self, path: str | Path) -> Fit:
        file: Any = read_saved(path, self._layout, self.name, self.version)
        return file.fit

    def is_of(self, path: str | Path) -> bool:
        return _read(path)[1].get("format") == self.name

    @cached_property
    def _layout(self) -> type[BaseModel]:
        return create_model(
            "File",
            __config__=ConfigDict(strict=True, extra="forbid", allow_inf_nan=False),
            format=(str, ...),
            version=(int, ...),
            written_by=(str, ...),
            fit=(self.fit, ...),
        )


def locate(source: str | Path, reference: str, relative_to: Path = Path()) -> Path:
    """The user's path; or for the name "reference", unless a file has it, the shipped file."""
    own = Path(relative_to) / expanded(source)
    if source == REFERENCE and not own.is_file():
        return shipped.ROOT / "results/reference" / reference
    return own


def read_saved(path: str | Path, layout: type[Layout], name: str, newest: int) -> Layout:
    """Read a JSON file whose `format` is `name`."""
    content, header = _read(path)
    _check_header(header, path, name, newest)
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
