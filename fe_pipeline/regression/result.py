"""The outcome of fitting a dataset, and its JSON file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fe_pipeline.regression import text
from fe_pipeline.regression.joint import JointPosterior
from fe_pipeline.regression.model import DegradationModel
from fe_pipeline.regression.saving import Format, locate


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
        return text.gather_messages(self.not_fitted, self.models, self.notes)

    def summary(self) -> str:
        blocks = [text.describe_model(model) for model in self.models.values()]
        if self.joint:
            blocks.append(text.describe_joint(self.joint))
        if self.messages:
            blocks.append(text.describe_messages(self.messages))
        return "\n\n".join(blocks)

    def coefficients(self) -> dict[str, dict[str, Any]]:
        """What `fe-pipeline fit --json` prints."""
        return {name: model.coefficients() for name, model in self.models.items()}

    def save(self, path: str | Path) -> None:
        """Write a JSON file that `load_models` reads."""
        FORMAT.write(self, path)


FORMAT = Format("fe-pipeline degradation models", 1, DegradationFit)


def load_models(path: str | Path) -> DegradationFit:
    """Read a file written by `DegradationFit.save` or `fe-pipeline fit -o`.

    The name "reference" gives the fit to the shipped study `kumar-2012`.
    """
    return FORMAT.read(locate(path, "kumar-2012-forms.json"))
