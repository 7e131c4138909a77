"""A virtual laboratory for the seismic degradation of reinforced-concrete bridges."""

from fe_pipeline._version import __version__
from fe_pipeline.errors import InputError

__all__ = ["InputError", "__version__"]
