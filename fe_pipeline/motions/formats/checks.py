"""What every record must satisfy, and what makes one doubtful."""

from collections.abc import Iterator

import numpy as np

from fe_pipeline.errors import InputError
from fe_pipeline.motions.formats.samples import point_count
from fe_pipeline.motions.limits import LONGEST_STEP_S, SHORTEST_STEP_S
from fe_pipeline.motions.measures import integrate
from fe_pipeline.motions.record import Record

_HIGH_G = 2.0  # a few records exceed it; most in m/s² or gal that are taken for g do
_LOW_G = 0.002  # a strong record in g that is taken for gal falls below it
_ABSURD_G = 1e12
_REMEDY = "set `baseline` or `highpass_hz` to correct it"
UNCORRECTED = f"is an uncorrected record; {_REMEDY}"
DRIFTS = f"looks uncorrected, as its velocity does not return to zero; {_REMEDY}"


def check(record: Record) -> None:
    point_count(len(record.acceleration))
    if not SHORTEST_STEP_S <= record.dt <= LONGEST_STEP_S:
        raise InputError(
            f"the time step is {record.dt:g} s; "
            f"it must be from {SHORTEST_STEP_S:g} to {LONGEST_STEP_S:g} s"
        )
    if np.isnan(record.acceleration).any():
        raise InputError(f"sample {np.isnan(record.acceleration).argmax() + 1} is NaN")
    if record.pga_g > _ABSURD_G:
        raise InputError(f"the peak is {record.pga_g:.3g} g; a value or the unit is damaged")


def doubts(record: Record) -> Iterator[str]:
    peak, stated = record.pga_g, record.stated_pga_g
    unit_is_sure = record.format not in ("plain", "miniseed", "sac")
    if peak == 0:
        yield "every sample is zero"
    elif peak > _HIGH_G or (peak < _LOW_G and not unit_is_sure):
        yield f"the peak is {peak:.3g} g; check the unit"
    if stated > 0 and abs(peak - stated) > 0.05 * stated + 1e-4:
        yield f"the peak is {peak:.4g} g, but the header says {stated:.4g} g"
    velocity = np.abs(integrate(record.acceleration, record.dt))
    if not record.corrected:
        yield UNCORRECTED
    elif velocity[-1] > 0.7 * velocity.max():
        yield DRIFTS
