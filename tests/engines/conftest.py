import pytest

from fe_pipeline.engines import ENGINES


@pytest.fixture(params=ENGINES)
def engine_name(request):
    """A test that asks for it is part of the conformance suite, which every engine must pass."""
    return request.param
