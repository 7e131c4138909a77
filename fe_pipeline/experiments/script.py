"""Writes one experiment as a stand-alone OpenSeesPy script.

The script carries the source of the very modules that ran the experiment, so it cannot drift from
them. They may import only each other, the standard library, numpy and rainflow.
"""

import ast
import inspect
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from fe_pipeline import errors, units
from fe_pipeline.engines import analyses, protocol, stepping
from fe_pipeline.engines.opensees import engine, library, ports
from fe_pipeline.engines.opensees.commands import Command, translate
from fe_pipeline.experiments import (
    cyclic_test,
    fatigue,
    pushover,
    restarts,
    result,
    sequence_test,
    shake_test,
)
from fe_pipeline.experiments.bridge import BridgeExperiment
from fe_pipeline.experiments.column import ColumnExperiment
from fe_pipeline.experiments.sequence import SequenceExperiment

Experiment = BridgeExperiment | ColumnExperiment | SequenceExperiment

ENGINE_MODULES = (
    units,
    ports,
    library,
    protocol,
    stepping,
    analyses,
    engine,
    result,
    restarts,
    fatigue,
    pushover,
)

MAIN = """
def new_engine(substeps):
    ops = import_opensees()
    build_model(ops)
    return OpenSeesEngine(ops, TAGS, TOLERANCES, substeps)


if __name__ == "__main__":
    result = run()
    print(json.dumps({"status": result.status, "reason": result.reason, **result.values}, indent=1))
"""


@dataclass(frozen=True)
class ScriptWriter:
    """A task, because the time step, the damping and the amplitude follow from a pushover."""

    experiment: Experiment
    stored: Mapping[str, Any]
    notes: Sequence[str]

    def __call__(self) -> str:
        specimen = self.experiment.specimen
        tolerances = specimen.tolerances
        commands, tags = translate(specimen.model, tolerances)
        modules, test = _protocol(self.experiment)
        imports, bodies = _sources((*ENGINE_MODULES, *modules))
        sections = [
            self._header(),
            "\n".join(imports),
            _title("The model. Units are N, m, s, Pa and kg; pushovers go along y, and z is up."),
            "def build_model(ops):\n" + "\n".join(map(_call, commands)),
            inspect.getsource(errors.RunError),
            *bodies,
            _title("This experiment"),
            "\n".join(map(_wrapped, [f"TAGS = {tags!r}", f"TOLERANCES = {tolerances!r}"])),
            test,
            MAIN,
        ]
        return "\n\n\n".join(section.strip("\n") for section in sections) + "\n"

    def _header(self) -> str:
        """Users' names go through repr, so that they stay inside their comment."""
        lines = [
            f"Experiment {self.stored['experiment_id']}, written out by fe-pipeline.",
            "It needs only: pip install openseespy numpy rainflow",
            "It prints its results as JSON. The stored row was:",
            *(f"    {name} = {value!r}" for name, value in self.stored.items()),
            *self.notes,
        ]
        return "\n".join(f"# {line}" for line in lines)


def _protocol(experiment: Experiment) -> tuple[list[ModuleType], str]:
    """The modules that hold the experiment's protocol, and the code that calls it."""
    if isinstance(experiment, BridgeExperiment):
        call = "shake_and_measure(new_engine, TEST, intact, SHAKINGS[0])"
        return [shake_test], _shake_test([experiment], call)
    if isinstance(experiment, SequenceExperiment):
        analyse = "lambda count: shake_in_turn(new_engine, TEST, intact, SHAKINGS[:count])"
        call = f"last_row(\n        {analyse},\n        len(SHAKINGS),\n        TEST.height,\n    )"
        return [shake_test, sequence_test], _shake_test(experiment.shocks, call)
    test = _wrapped(f"TEST = {experiment.test!r}")
    return [cyclic_test], f"{test}\n\n\ndef run():\n    return cycle_and_push(new_engine, TEST)"


def _shake_test(shocks: Sequence[BridgeExperiment], call: str) -> str:
    shakings = "\n".join(_shaking(shock.shaking()) for shock in shocks)
    return f"""
{_wrapped(f"TEST = {shocks[0].specimen.test!r}")}

# Ground acceleration in m/s2, already scaled, resampled and trimmed.
SHAKINGS = []
{shakings}

def run():
    intact = measure_intact(new_engine, TEST)
    return {call}
"""


def _shaking(shaking: protocol.Shaking) -> str:
    along, across = (_wrapped(repr(row)) for row in shaking.acceleration.tolist())
    return f"""\
ALONG = {along}
ACROSS = {across}
SHAKING = Shaking(
    np.array([ALONG, ACROSS]),
    step={shaking.step!r},
    mass_damping={shaking.mass_damping!r},
    stiffness_damping={shaking.stiffness_damping!r},
)
SHAKINGS.append(SHAKING)
"""


def _sources(modules: Sequence[ModuleType]) -> tuple[list[str], list[str]]:
    """The modules' outside imports, and their code under the titles that their docstrings give."""
    imports, bodies = {"import json"}, []
    for module in modules:
        source = inspect.getsource(module)
        tree = ast.parse(source)
        found = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
        imports |= {line for line in map(ast.unparse, found) if "fe_pipeline" not in line}
        bodies.append(_title(str(ast.get_docstring(tree)).splitlines()[0]))
        bodies.append("\n".join(source.splitlines()[found[-1].end_lineno :]))
    return sorted(imports, key=lambda line: (line.startswith("from"), line)), bodies


def _call(command: Command) -> str:
    note = f"  # {command.note}" if command.note else ""
    return f"    ops.{command.name}({', '.join(map(repr, command.arguments))}){note}"


def _title(text: str) -> str:
    return f"# {'-' * 98}\n# {text}\n# {'-' * 98}"


def _wrapped(code: str) -> str:
    return textwrap.fill(
        code, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )
