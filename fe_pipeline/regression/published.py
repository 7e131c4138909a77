"""The models of Kumar (2012), Tables 3-2 and 3-3."""

import numpy as np

from fe_pipeline.regression.forms import FORMS
from fe_pipeline.regression.linear import Posterior, Vector, as_matrix
from fe_pipeline.regression.model import DegradationModel


def published_models() -> dict[str, DegradationModel]:
    """The paper's three models. Eq. 3-4 takes ln(drift), where the paper prints ln(ductility)."""
    posteriors = {
        "stiffness": _posterior(
            mean=(-0.735, 0.347, 0.124),
            sd=(0.018, 0.25, 0.033),
            correlations=(-0.45, -0.37, -0.61),
            sigma=(0.120, 0.0053),
        ),
        "yield_displacement": _posterior(
            mean=(-0.967,), sd=(0.0029,), correlations=(), sigma=(0.050, 0.005)
        ),
        "damage_index": _posterior(
            mean=(5.816, 2.395, -2.074),
            sd=(0.271, 0.080, 0.111),
            correlations=(0.930, -0.22, -0.52),
            sigma=(1.44, 0.076),
        ),
    }
    return {
        name: DegradationModel(
            name,
            FORMS[name].paper,
            posterior,
            ranges={"ductility": (1.0, None)} if name == "stiffness" else {},
        )
        for name, posterior in posteriors.items()
    }


def _posterior(
    mean: Vector, sd: Vector, correlations: Vector, sigma: tuple[float, float]
) -> Posterior:
    """`correlations` lists the upper triangle by rows; `sigma` is its mean and its sd."""
    upper = np.zeros((len(mean), len(mean)))
    upper[np.triu_indices(len(mean), 1)] = correlations
    correlation = upper + upper.T + np.eye(len(mean))
    return Posterior(mean, as_matrix(correlation * np.outer(sd, sd)), *sigma, n=None)
