"""The outcome of fitting a dataset, and its JSON file."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from fe_pipeline._version import __version__
from fe_pipeline.errors import InputError
from fe_pipeline.files import write_text
from fe_pipeline.regression import text
from fe_pipeline.regression.joint import JointPosterior
from fe_pipeline.regression.model import DegradationModel

FORMAT = "fe-pipeline degradation models"
VERSION = 1

Layout = TypeVar("Layout", bound=BaseModel)


@dataclass(frozen=True)
class DegradationFit:
    """The models that were fitted, each with its exact posterior, and why the others were not.

    `joint` is the MCMC posterior of Eq. 3-1 and 3-2 together, where it could be sampled.
    """

    models: dict[str, DegradationModel]
    not_fitted: dict[str, str]
    joint: JointPosterior | None
    notes: tuple[str, ...]
    seed: int

    def __post_init__(self) -> None:
        if any(name != model.name for name, model in self.models.items()):
            raise ValueError("a model is listed under the name of another")

    @property
    def messages(self) -> list[str]:
        """All that the user should read before quoting the numbers."""
        return [
            *(f"{name} not fitted: {cause}" for name, cause in self.not_fitted.items()),
            *(f"{name}: {note}" for name, model in self.models.items() for note in model.notes),
            *self.notes,
        ]

    def summary(self) -> str:
        blocks = [text.describe_model(model) for model in self.models.values()]
        if self.joint:
            blocks.append(text.describe_joint(self.joint))
        if self.messages:
            blocks.append(text.describe_messages(self.messages))
        return "\n\n".join(blocks)

    def coefficients(self) -> dict[str, dict[str, Any]]:
        """What `fe-pipeline fit --json` prints."""
        return {
            name: {
                "terms": list(model.terms),
                "mean": list(model.mean),
                "sd": list(model.sd),
                "sigma": model.sigma,
                "sigma_sd": model.posterior.sigma_sd,
                "n": model.n,
                "left_out": dict(model.left_out),
            }
            for name, model in self.models.items()
        }

    def save(self, path: str | Path) -> None:
        """Write a JSON file that `load_models` reads."""
        file = _File(format=FORMAT, version=VERSION, written_by=__version__, fit=self)
        write_text(Path(path), file.model_dump_json(indent=2) + "\n")


class _File(BaseModel):
    """The fields of the dataclasses under `fit` are the format: to change one, raise VERSION."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    format: str
    version: int
    written_by: str
    fit: DegradationFit


def load_models(path: str | Path) -> DegradationFit:
    """Read a file written by `DegradationFit.save` or `fe-pipeline fit -o`."""
    return read_saved(path, _File, FORMAT, VERSION).fit


def read_saved(path: str | Path, layout: type[Layout], name: str, newest: int) -> Layout:
    """Read a JSON file whose `format` is `name`."""
    try:
        content = Path(path).read_text(encoding="utf-8-sig")
        _check_header(json.loads(content), path, name, newest)
        return layout.model_validate_json(content)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (UnicodeDecodeError, json.JSONDecodeError) as error:
        raise InputError(f"{path}: damaged, or not JSON: {error}") from None
    except ValidationError as error:
        raise InputError(
            *(
                f"{path}: damaged at {'.'.join(map(str, fault['loc']))}: {fault['msg']}"
                for fault in error.errors()
            )
        ) from None


def _check_header(content: object, path: str | Path, name: str, newest: int) -> None:
    found = content.get("format") if isinstance(content, dict) else None
    if found != name and str(found).startswith("fe-pipeline "):
        raise InputError(f"{path}: not a file of saved models of this kind; it holds {found}")
    if not isinstance(content, dict) or found != name:
        raise InputError(f"{path}: not a file of saved models; `fe-pipeline fit -o` writes one")
    version = content.get("version")
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"{path}: has format version {version}, and this fe-pipeline reads up to "
            f"{newest}; upgrade fe-pipeline"
        )
    if version != newest:
        raise InputError(f"{path}: damaged at version: {version!r} is not a format version")
