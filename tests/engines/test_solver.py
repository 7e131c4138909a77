from unittest.mock import Mock

import pytest

from fe_pipeline.engines.opensees.solver import RETRIES, Solver
from fe_pipeline.engines.protocol import NonConvergence, Retry


def solver(substeps=1):
    solver = Solver(Mock(), 1.0, substeps)
    solver.begin("pushover", "Static")
    return solver


@pytest.mark.parametrize("substeps", [1, 3])
def test_retries_share_one_step_without_overshooting_it(substeps):
    stepper, taken = solver(substeps), []

    def advance(fraction):
        hard = sum(taken) > 0.2 / substeps
        if fraction > (0.07 if hard else 0.25) / substeps:
            return -3
        taken.append(fraction)
        return 0

    stepper.step(advance)
    assert sum(taken) == pytest.approx(1)
    assert taken[0] == 0.25 / substeps
    assert stepper.retries[0] == Retry("pushover", 1, "krylov, 16 substeps")


def test_every_strategy_is_tried_in_order_at_one_tolerance_before_giving_up():
    stepper = solver()
    with pytest.raises(NonConvergence, match="step 1 of the pushover"):
        stepper.step(lambda fraction: -3)
    algorithms = [call.args for call in stepper.ops.algorithm.call_args_list]
    assert algorithms[1:] == [strategy.algorithm for strategy in RETRIES]
    assert {call.args[:2] for call in stepper.ops.test.call_args_list} == {("NormUnbalance", 1.0)}
