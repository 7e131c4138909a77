"""A study's plan: every experiment, with an id that is the hash of its inputs."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from fe_pipeline.errors import InputError
from fe_pipeline.experiments.result import Result
from fe_pipeline.store.entry import Field, Record, canonical, experiment_id, input_key

MAX_EXPERIMENTS = 1_000_000


@dataclass(frozen=True, slots=True)
class Planned:
    """`labels` is what its row says whatever happens. `seconds` and `size` are rough estimates."""

    id: str
    inputs: tuple[str, ...]
    labels: tuple[Mapping[str, Any], ...]
    task: Callable[[], Result]
    seconds: float
    size: int

    @property
    def shocks(self) -> int:
        """The inputs are the protocol and the structure, and then two for each shock."""
        return max(len(self.inputs) // 2 - 1, 1)


@dataclass
class Plan:
    """`notes` are on the records, and `cautions` on settings that do not do what they seem to.

    `parameters` has those that the study states, each with its default or None. `fields` are
    further columns of its table.
    """

    experiments: list[Planned] = field(default_factory=list)
    inputs: dict[str, str] = field(default_factory=dict)
    records: dict[str, Record] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    fields: dict[str, Field] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def defaults(self) -> dict[str, Any]:
        """What a row has where it leaves one of the stated assumptions blank."""
        return {name: value for name, value in self.parameters.items() if value is not None}

    def register(self, role: str, values: Mapping[str, Any]) -> str:
        """Keep one input of the experiments, and return its key."""
        text = canonical({"role": role, **values})
        self.inputs[key := input_key(text)] = text
        return key

    def add(
        self,
        inputs: tuple[str, ...],
        labels: tuple[Mapping[str, Any], ...],
        task: Callable[[], Result],
        seconds: float,
        size: int,
    ) -> None:
        self.experiments.append(Planned(experiment_id(inputs), inputs, labels, task, seconds, size))

    def shard(self, shard: str | None) -> list[Planned]:
        """Shard "I/N" by id, so that an experiment stays in its shard when the study grows."""
        if shard is None:
            return self.experiments
        index, count = parse_shard(shard)
        return [e for e in self.experiments if int(e.id[1:], 16) % count == index - 1]


def longest_first(experiments: Iterable[Planned]) -> list[Planned]:
    """Structure by structure, and sequence by sequence; the shocks of one keep their order."""
    experiments, seconds = list(experiments), defaultdict[tuple[str, ...], float](float)
    for experiment in experiments:
        seconds[experiment.inputs[:2]] += experiment.seconds
        seconds[experiment.inputs[:4]] += experiment.seconds

    def order(experiment: Planned) -> tuple[Any, ...]:
        structure, sequence = experiment.inputs[:2], experiment.inputs[:4]
        return -seconds[structure], structure, -seconds[sequence], sequence

    return sorted(experiments, key=order)


def batch_lengths(experiments: Sequence[Planned], jobs: int) -> list[int]:
    """A worker gets a structure's experiments together, as it then pushes that over only once.

    Toward the end the batches shrink, so that the workers finish together. A shock always stays
    with the one just before it, whose state it starts from.
    """
    lengths, left = list[int](), sum(experiment.seconds for experiment in experiments)
    for _, of_one_structure in groupby(experiments, lambda experiment: experiment.inputs[:2]):
        room, previous = 0.0, tuple[str, ...]()
        for experiment in of_one_structure:
            if not previous or (experiment.seconds > room and experiment.inputs[:-2] != previous):
                lengths.append(0)
                room = left / (2 * jobs)
            lengths[-1] += 1
            room, left = room - experiment.seconds, left - experiment.seconds
            previous = experiment.inputs
    return lengths


def uniform(*names: Any) -> float:
    """From 0 to 1, by a hash, so that adding to a study leaves its other draws alone."""
    key = input_key(canonical(list(names)))
    return int(key, 16) / 16 ** len(key)


def parse_shard(shard: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", shard)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise InputError(f"shard: expected I/N with I from 1 to N, such as 1/4, not '{shard}'")
    return int(match[1]), int(match[2])


def check_size(count: int, source: str) -> None:
    if count > MAX_EXPERIMENTS:
        raise InputError(
            f"{source}: plans {count:,} experiments, and the limit is {MAX_EXPERIMENTS:,}; "
            "split it into several studies"
        )
