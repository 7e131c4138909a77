"""A set of models as plain text."""

from collections.abc import Mapping

from fe_pipeline.regression import text
from fe_pipeline.regression.sets.model import FormulaModel
from fe_pipeline.regression.sets.recipe import Recipes
from fe_pipeline.regression.sets.scores import Score, Validation


def equation(model: FormulaModel) -> str:
    recipe, grouped = model.recipe, model.posterior.groups > 0
    if recipe.is_probability:
        return f"P({recipe.response}) = Phi(terms{' + sigma_between u' * grouped})"
    error = "sigma_between u + sigma_within e" if grouped else "sigma e"
    error = error if recipe.scatter == "1" else f"({recipe.scatter}) ({error})"
    offset = "" if recipe.offset == "0" else f"{recipe.offset} + "
    return f"{recipe.response} = {offset}terms + {error}"


def describe_model(model: FormulaModel, recipes: Recipes) -> str:
    lines = [equation(model), *text.statistics(model.statistics())]
    lines += [f"{name} = {formula}" for name, formula in model.definitions.items()]
    if model.measured_inputs:
        lines.append(f"measured in the earthquake: {', '.join(model.measured_inputs)}")
    if model.censored:
        limit = f"{model.response} at or under {model.recipe.negligible:g}"
        lines.append(f"{model.censored} rows censored, with {limit}")
    lines += text.describe_left_out(model.left_out)
    groups = f" in {model.posterior.groups} groups by {recipes.group}" if recipes.group else ""
    return text.block(f"{model.name}, n = {model.n}{groups}", lines)


def by_column(models: Mapping[str, FormulaModel]) -> dict[str, dict[str, Validation]]:
    """For each column that was left out, the outcome of each model."""
    found: dict[str, dict[str, Validation]] = {}
    for name, model in models.items():
        for validation in model.validation:
            found.setdefault(validation.column, {})[name] = validation
    return found


def describe_validation(models: Mapping[str, FormulaModel]) -> list[str]:
    blocks = []
    for column, outcomes in by_column(models).items():
        width = max(26, *map(len, outcomes))
        lines = [f"{'':{width}} {'rows':>7} {'RMSE':>9} {'bias':>9} {'in 90 %':>8}"]
        for name, outcome in outcomes.items():
            lines.append(_line(name, outcome.score, width))
            if rival := outcome.comparison:
                if rival.ours != outcome.score:
                    lines.append(_line("  on the paper's rows", rival.ours, width))
                gain = f"  ours is lower by {rival.reduction:.0%} +- {rival.reduction_se:.0%}"
                lines.append(_line(f"  {rival.against}", rival.theirs, width) + gain)
        what = f"whole values of {column}" if column else "single rows"
        blocks.append(text.block(f"cross-validation, leaving out {what}", lines))
    return blocks


def _line(name: str, score: Score, width: int) -> str:
    coverage = "" if score.coverage is None else f"{score.coverage:.1%}"
    bias = f"{score.bias:+.3f}" if score.rmse >= 0.01 else f"{score.bias:+.1e}"
    return f"{name:{width}} {score.rows:>7} {score.rmse:>#9.3g} {bias:>9} {coverage:>8}"
