"""From a study's [motions] table to its motions."""

from pathlib import Path

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.motions import fema
from fe_pipeline.motions.motion import RecordSet
from fe_pipeline.motions.settings import MotionSettings


def load_motions(settings: MotionSettings, relative_to: Path = Path()) -> RecordSet:
    """Read the motions. One InputError lists every problem of the set."""
    if settings.source not in fema.SETS:
        raise InputError(f"{settings.source}: {suggest(settings.source, fema.SETS)}")
    return RecordSet(tuple(sorted(fema.read_set(settings.source), key=lambda motion: motion.id)))
