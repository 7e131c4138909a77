"""The outcome of fitting a column study, as text and as a JSON file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from fe_pipeline import shipped
from fe_pipeline._version import __version__
from fe_pipeline.errors import InputError
from fe_pipeline.files import write_text
from fe_pipeline.regression import text
from fe_pipeline.regression.capacity.form import NAME
from fe_pipeline.regression.capacity.model import CapacityModel
from fe_pipeline.regression.result import read_saved

FORMAT = "fe-pipeline curvature capacity model"
VERSION = 1


@dataclass(frozen=True)
class CapacityFit:
    """`messages` is what to read before quoting the model, or else why there is none."""

    model: CapacityModel | None
    messages: tuple[str, ...]
    seed: int

    def summary(self) -> str:
        blocks = [_describe(self.model)] if self.model else []
        if self.messages:
            blocks.append(text.describe_messages(self.messages))
        return "\n\n".join(blocks)

    def coefficients(self) -> dict[str, dict[str, Any]]:
        """What `fe-pipeline fit --json` prints."""
        if (model := self.model) is None:
            return {}
        return {
            NAME: {
                "terms": list(model.parameters),
                "mean": list(model.mean),
                "sd": list(model.sd),
                "sigma": model.sigma,
                "sigma_sd": model.posterior.sigma_sd,
                "n": model.n,
                "left_out": dict(model.left_out),
            }
        }

    def save(self, path: str | Path) -> None:
        """Write a JSON file that `load_capacity_model` reads."""
        file = _File(format=FORMAT, version=VERSION, written_by=__version__, fit=self)
        write_text(Path(path), file.model_dump_json(indent=2) + "\n")


class _File(BaseModel):
    """The fields of the dataclasses under `fit` are the format: to change one, raise VERSION."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    format: str
    version: int
    written_by: str
    fit: CapacityFit


def load_capacity_model(name: str | Path = "kumar-2012-columns") -> CapacityModel:
    """From a saved file, or by name. The default is the fit to the shipped column study."""
    path = shipped.find(name, "results/reference", ".json")
    fit = read_saved(path, _File, FORMAT, VERSION).fit
    if fit.model is None:
        raise InputError(f"{path}: holds no model: {'; '.join(fit.messages)}")
    return fit.model


def _describe(model: CapacityModel) -> str:
    sds = (*model.sd, model.posterior.sigma_sd)
    lines = [
        "curvature_ratio = min(1, ((1 - DI) / (1 - DI_tr))^eta) + sigma e",
        "DI_tr = the sum of each term times its coefficient, held to 0 to 1",
        *text.statistics((*model.parameters, "sigma"), (*model.mean, model.sigma), sds),
        text.describe_diagnostics(model.diagnostics),
    ]
    if left_out := model.left_out:
        lines.append(f"{sum(left_out.values())} rows left out: {text.counts(left_out)}")
    lines += [
        f"deleted {step.term}: c.o.v. {step.cov:.3g}, sigma {step.sigma:.4g} without it"
        for step in model.steps
    ]
    return text.block(f"{NAME} (Eq. 2-18 and 2-19, by MCMC), n = {model.n}", lines)
