"""Renewal-theory life-cycle analysis (Kumar 2012, section 5): a whole life from one cycle."""

from fe_pipeline.lifecycle.renewal.cycle import Cycle, SampledCycles
from fe_pipeline.lifecycle.renewal.repairs import RepairWork, simulate_cycles
from fe_pipeline.lifecycle.renewal.solver import (
    Economics,
    LifeCycle,
    discretisation_error,
    life_cycle,
    sampling_error,
)

__all__ = [
    "Cycle",
    "Economics",
    "LifeCycle",
    "RepairWork",
    "SampledCycles",
    "discretisation_error",
    "life_cycle",
    "sampling_error",
    "simulate_cycles",
]
