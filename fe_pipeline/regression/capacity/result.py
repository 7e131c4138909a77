"""The outcome of fitting a column study, as text and as a JSON file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fe_pipeline import shipped
from fe_pipeline.errors import InputError
from fe_pipeline.regression import text
from fe_pipeline.regression.capacity.form import NAME
from fe_pipeline.regression.capacity.model import CapacityModel
from fe_pipeline.regression.saving import Format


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
        return {NAME: self.model.coefficients()} if self.model else {}

    def save(self, path: str | Path) -> None:
        """Write a JSON file that `load_capacity_model` reads."""
        FORMAT.write(self, path)


FORMAT = Format("fe-pipeline curvature capacity model", 1, CapacityFit)


def load_capacity_model(name: str | Path = "kumar-2012-columns") -> CapacityModel:
    """From a saved file, or by name. The default is the fit to the shipped column study."""
    path = shipped.find(name, "results/reference", ".json")
    fit = FORMAT.read(path)
    if fit.model is None:
        raise InputError(f"{path}: holds no model: {'; '.join(fit.messages)}")
    return fit.model


def _describe(model: CapacityModel) -> str:
    lines = [
        "curvature_ratio = min(1, ((1 - DI) / (1 - DI_tr))^eta) + sigma e",
        "DI_tr = the sum of each term times its coefficient, held to 0 to 1",
        *text.statistics(model.statistics()),
        text.describe_diagnostics(model.diagnostics),
        *text.describe_left_out(model.left_out),
    ]
    lines += [
        f"deleted {step.term}: c.o.v. {step.cov:.3g}, sigma {step.sigma:.4g} without it"
        for step in model.steps
    ]
    return text.block(f"{NAME} (Eq. 2-18 and 2-19, by MCMC), n = {model.n}", lines)
