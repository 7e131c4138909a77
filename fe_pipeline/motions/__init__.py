"""Ground motions: record files, record sets, spectra, intensity measures and selection."""

from fe_pipeline.motions.assignment import assign
from fe_pipeline.motions.measures import Intensity, intensity
from fe_pipeline.motions.motion import Motion, RecordSet
from fe_pipeline.motions.resampling import resample
from fe_pipeline.motions.scaling import Scaling, scalings
from fe_pipeline.motions.sets import load_motions
from fe_pipeline.motions.settings import MotionSettings
from fe_pipeline.motions.spectra import response_spectrum, rotd50

__all__ = [
    "Intensity",
    "Motion",
    "MotionSettings",
    "RecordSet",
    "Scaling",
    "assign",
    "intensity",
    "load_motions",
    "resample",
    "response_spectrum",
    "rotd50",
    "scalings",
]
