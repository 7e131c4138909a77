import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fe_pipeline.execution.isolation import ONE_THREAD

# Before numpy loads. The matrices are small, and idle threads spin on the other tests' cores.
os.environ.update(ONE_THREAD)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all the libraries that the tests import


@pytest.fixture(scope="session")
def shared_data():
    """The folder of third-party records and laboratory tests, which the project does not ship."""
    folder = Path(os.environ.get("FE_PIPELINE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("third-party data not found; set FE_PIPELINE_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Run the command line in a process of its own, as a user does."""

    def run(*arguments, cwd=None):
        done = subprocess.run(
            [sys.executable, "-m", "fe_pipeline", *map(str, arguments)],
            capture_output=True,
            text=True,
            cwd=cwd,
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def example_row():
    """The example bridge of Kumar (2012), Table 3-4, as a row of a design table."""
    return {
        "bridge_id": "example",
        "skew_deg": 30.0,
        "span_m": 29.45,
        "span_ratio": 1.36,
        "height_m": 8.5,
        "diameter_m": 1.5,
        "fy_mpa": 642.15,
        "fc_mpa": 40.55,
        "rho_l": 0.022,
        "rho_s": 0.009,
        "extra_dead_load": 0.6,
        "soil": "D",
        "abutment": "C",
    }
