"""From a study's [motions] table to its motions."""

from pathlib import Path

from fe_pipeline.errors import Problems
from fe_pipeline.motions.formats.base import Given
from fe_pipeline.motions.formats.checks import DRIFTS, UNCORRECTED
from fe_pipeline.motions.motion import Motion, RecordSet
from fe_pipeline.motions.processing import filtered
from fe_pipeline.motions.settings import MotionSettings, ScaleRule


def load_motions(settings: MotionSettings, relative_to: Path = Path()) -> RecordSet:
    """Read, pair, correct and select the motions. One InputError lists every problem."""
    from fe_pipeline.motions.loading import Loader
    from fe_pipeline.motions.selection import select

    loader = Loader(Given(settings.unit, settings.dt_s), settings.baseline)
    found = loader.load(settings.source, relative_to)
    motions, problems = [], Problems()
    for motion in sorted(found.motions, key=lambda motion: motion.id):
        with problems.collect():
            motions.append(filtered(motion, settings))
    problems.raise_if_any()
    cured = (UNCORRECTED, DRIFTS) if settings.baseline != "none" or settings.highpass_hz else ()
    warnings = [warning for warning in found.warnings if not warning.endswith(cured)]
    records = RecordSet(tuple(motions), found.skipped, (*warnings, *_repeats(motions)))
    if settings.select is not None:
        records = select(records, settings.select, relative_to)
    return RecordSet(
        records.motions, records.skipped, (*records.warnings, *_own_factors(records, settings))
    )


def _repeats(motions: list[Motion]) -> list[str]:
    first: dict[tuple[str, float], str] = {}
    return [
        f"{motion.id}: has the same samples as {original}"
        for motion in motions
        if (original := first.setdefault((motion.checksum, motion.scale), motion.id)) != motion.id
    ]


def _own_factors(records: RecordSet, settings: MotionSettings) -> list[str]:
    """A report or a manifest in a folder can scale motions without the user's knowing."""
    factors = [motion.scale for motion in records.motions if motion.scale != 1]
    if not factors:
        return []
    fate = (
        "the scaling rule replaces"
        if isinstance(settings.scale, ScaleRule)
        else "`scale` multiplies"
    )
    return [
        f"{len(factors)} motions have a scale factor of their own "
        f"({min(factors):.3g} to {max(factors):.3g}), which {fate}"
    ]
