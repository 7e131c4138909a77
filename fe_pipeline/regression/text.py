"""Fitted models as plain ASCII text."""

from collections.abc import Mapping, Sequence
from typing import Any

from fe_pipeline.regression.forms import FORMS
from fe_pipeline.regression.joint import JointPosterior
from fe_pipeline.regression.mcmc import Diagnostics
from fe_pipeline.regression.model import DegradationModel
from fe_pipeline.regression.stepwise import Step


def counts(by_reason: Mapping[str, int]) -> str:
    return ", ".join(f"{reason} in {count}" for reason, count in by_reason.items())


def describe_left_out(left_out: Mapping[str, int]) -> list[str]:
    return [f"{sum(left_out.values())} rows left out: {counts(left_out)}"] if left_out else []


def describe_model(model: DegradationModel) -> str:
    lines = [_equation(model), *statistics(model.statistics()), *describe_left_out(model.left_out)]
    lines += map(describe_step, model.steps)
    return block(f"{model.name} (Eq. {FORMS[model.name].equation}), n = {model.n}", lines)


def describe_joint(joint: JointPosterior) -> str:
    return block(
        f"joint (Eq. 3-1 and 3-2 with correlated errors, by MCMC), n = {joint.n}",
        [
            *statistics(joint.statistics()),
            describe_diagnostics(joint.diagnostics),
        ],
    )


def describe_diagnostics(checks: Diagnostics) -> str:
    verdict = "converged" if checks.converged else "NOT CONVERGED"
    return (
        f"{verdict}: split R-hat {checks.r_hat:.3f}, effective sample size "
        f"{checks.effective_size:.0f} of {checks.draws}, acceptance {checks.acceptance:.2f}"
    )


def gather_messages(
    not_fitted: Mapping[str, str], models: Mapping[str, Any], notes: Sequence[str]
) -> list[str]:
    return [
        *(f"{name} not fitted: {cause}" for name, cause in not_fitted.items()),
        *(f"{name}: {note}" for name, model in models.items() for note in model.notes),
        *notes,
    ]


def describe_messages(messages: Sequence[str]) -> str:
    return block("messages", [f"- {message}" for message in messages])


def _equation(model: DegradationModel) -> str:
    parts = [
        f"{'-' if mean < 0 else '+'} {abs(mean):.4g}" + ("" if term == "1" else f" {term}")
        for term, mean in zip(model.terms, model.mean, strict=True)
    ]
    total = " ".join(parts).removeprefix("+ ")
    return f"ln({model.response}) = {total} + {model.sigma:.4g} e"


def statistics(rows: Sequence[tuple[str, float, float]]) -> list[str]:
    width = max(len(name) for name, _, _ in rows)
    return [f"{'':{width}} {'mean':>11} {'sd':>11}"] + [
        f"{name:{width}} {mean:>#11.4g} {sd:>#11.3g}" for name, mean, sd in rows
    ]


def describe_step(step: Step) -> str:
    return (
        f"{'deleted' if step.deleted else 'stopped at'} {step.term}: "
        f"c.o.v. {step.cov:.3g} (limit {step.cov_limit:.3g}), "
        f"sigma {step.sigma_with:.4g} with it and {step.sigma_without:.4g} without"
    )


def block(title: str, lines: Sequence[str]) -> str:
    return "\n  ".join([title, *lines])
