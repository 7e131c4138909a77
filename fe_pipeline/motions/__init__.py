"""Ground motions: record files, record sets, spectra, intensity measures and selection."""

from fe_pipeline.motions.assignment import assign
from fe_pipeline.motions.formats import read
from fe_pipeline.motions.measures import Intensity, average_sa_g, intensity
from fe_pipeline.motions.motion import Motion, RecordSet
from fe_pipeline.motions.record import Record
from fe_pipeline.motions.resampling import resample
from fe_pipeline.motions.scaling import Scaling, scalings
from fe_pipeline.motions.sets import load_motions
from fe_pipeline.motions.settings import MotionSettings
from fe_pipeline.motions.spectra import response_spectrum, rotd50

__all__ = [
    "Intensity",
    "Motion",
    "MotionSettings",
    "Record",
    "RecordSet",
    "Scaling",
    "assign",
    "average_sa_g",
    "intensity",
    "load_motions",
    "read",
    "resample",
    "response_spectrum",
    "rotd50",
    "scalings",
]
