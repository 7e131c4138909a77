"""Whether a column is like those that its models were fitted to."""

import warnings
from collections.abc import Mapping

from fe_pipeline.errors import InputError
from fe_pipeline.regression import ExtrapolationWarning
from fe_pipeline.reliability.capacity.fatigue import fatigue_inputs
from fe_pipeline.reliability.capacity.model import ColumnModel


def warn_outside_ranges(model: ColumnModel, means: Mapping[str, float], damaged: bool) -> None:
    """Check the mean column. The fatigue model matters only if it is `damaged`."""
    sample = model.sample(means)
    pushover = sample.pushover
    if not pushover.yield_shear > 0:
        raise InputError("the column's section cannot carry its axial load; check its unit")
    both = {"drift": pushover.drift(), "shear": pushover.shear(pushover.ductility)}
    checks = [
        (f"{mode} capacity", name, float(value), model.parameters.ranges.get(f"{mode}_{name}"))
        for mode, regressors in both.items()
        for name, value in regressors.terms.items()
    ]
    if damaged:
        inputs = fatigue_inputs(sample.columns)
        checks += [("fatigue", n, float(inputs[n]), r) for n, r in model.fatigue.ranges.items()]
    for which, name, value, fitted in checks:
        if fitted and not fitted[0] <= value <= fitted[1]:
            message = (
                f"{which} model: the column's {name} term, {value:.3g}, is outside the fitted "
                f"range, {fitted[0]:.3g} to {fitted[1]:.3g}"
            )
            warnings.warn(message, ExtrapolationWarning, stacklevel=2)
