"""The versions of the model and the engine, which are part of every experiment's id."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fe_pipeline.engines import REFERENCE, native
from fe_pipeline.errors import RunError
from fe_pipeline.experiments.result import Result
from fe_pipeline.versions import package_versions

# Raise it with any change to the model, its default assumptions or a protocol that moves a result,
# so that no stored result is reused. tests/release/test_compatibility.py notices such a change.
MODEL_VERSION = 2
# Added to it for a change that moves one kind of study only.
REVISIONS = {"column": 1}
# And for one that moves only the bridges of one named model.
BRIDGE_REVISIONS = {"validated": 2}


def software_of(engine: str, kind: str, model: str) -> dict[str, Any]:
    version = package_versions()["openseespy"] if engine == REFERENCE else native.ENGINE_VERSION
    revision = REVISIONS.get(kind, BRIDGE_REVISIONS.get(model, 0))
    return {"model_version": MODEL_VERSION + revision, "engine_version": version}


@dataclass(frozen=True, slots=True)
class SameSoftware:
    """Runs an experiment only on a worker that has the software which its id stands for.

    It also drops the series, where the study stores none.
    """

    experiment: Any  # called without arguments, it gives a Result
    protocol: Mapping[str, Any]

    def __call__(self) -> Result:
        for name, here in software_of(
            *(self.protocol[x] for x in ("engine", "kind", "model"))
        ).items():
            if here != self.protocol[name]:
                raise RunError(
                    f"a worker has {name} {here}, and the study was planned with "
                    f"{self.protocol[name]}; install the same versions on every machine"
                )
        result = self.experiment()
        return replace(result, series={}) if self.protocol.get("series") == "none" else result
