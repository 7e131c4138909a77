"""The last resort against non-convergence: start again, with every step cut into several."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from fe_pipeline.engines.protocol import Engine, NonConvergence, Retry
from fe_pipeline.experiments.result import Result

SUBSTEPS = (1, 3, 8)

NewEngine = Callable[[int], Engine]
Found = TypeVar("Found")


def first_to_converge(new_engine: NewEngine, analysis: Callable[[Engine], Found]) -> Found:
    for substeps in SUBSTEPS[:-1]:
        with suppress(NonConvergence):
            return analysis(new_engine(substeps))
    return analysis(new_engine(SUBSTEPS[-1]))


def with_restarts(new_engine: NewEngine, test: Callable[[Engine, Result], None]) -> Result:
    """Run a test that fills in a Result. The last one is kept, with every attempt's retries."""
    retries: list[Retry] = []
    for substeps in SUBSTEPS:
        if substeps > 1:
            retries.append(Retry("restart", 0, f"{substeps} substeps in every step"))
        engine, result = new_engine(substeps), Result(retries=retries)
        try:
            test(engine, result)
        except NonConvergence as failure:
            result.status, result.reason = "nonconverged", str(failure)
        retries += engine.retries
        if result.status != "nonconverged":
            break
    return result
