"""Random variables, FORM and simulation. The modules below apply them to columns and bridges."""

from fe_pipeline.reliability.distributions import Variable
from fe_pipeline.reliability.first_order import ConvergenceWarning, DesignPoints, form
from fe_pipeline.reliability.simulation import Estimate, importance_sampling, monte_carlo
from fe_pipeline.reliability.variables import Variables

__all__ = [
    "ConvergenceWarning",
    "DesignPoints",
    "Estimate",
    "Variable",
    "Variables",
    "form",
    "importance_sampling",
    "monte_carlo",
]
