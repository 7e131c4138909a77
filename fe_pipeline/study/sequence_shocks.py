"""Which records follow which, and how strongly."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from fe_pipeline.errors import InputError, suggest
from fe_pipeline.motions import Motion, Scaling, scalings
from fe_pipeline.study.bridges import assigned_motions
from fe_pipeline.study.sequence_settings import IdaSettings, SequenceStudySettings, ShockSettings

Motions = tuple[Motion, ...]


class Shock(NamedTuple):
    motion: Motion
    scaling: Scaling


def sequences_of(
    settings: SequenceStudySettings, bridge: Mapping[str, Any], motions: Motions, path: Path
) -> Iterator[list[Shock]]:
    """The records of a bridge form a ring, so that each comes once at every place of a sequence."""
    chains, ida = _chains(settings), settings.ida

    def ring(least: int) -> tuple[int, list[Motion]]:
        """How many records start a sequence, and those with any more that are needed."""
        starts = len(assigned_motions(settings, bridge, motions, path))
        every = settings.motions.model_copy(update={"per_bridge": None})
        ranked = assigned_motions(
            settings.model_copy(update={"motions": every}), bridge, motions, path
        )
        if len(ranked) < least:
            raise InputError(
                f"{path}: motions: {least} different records must follow each other, and bridge "
                f"{bridge['bridge_id']} has {len(ranked)}; set repeat = true to use one again"
            )
        return starts, ranked[: max(starts, least)]

    if chains:
        if chains.records:
            records = _listed(chains.records, motions, path)
        else:
            records = _in_turn(chains, *ring(1 if chains.repeat else chains.shocks))
        yield from _scaled(records, scalings(settings.motions), chains)
    if ida:
        yield from _incremental(ida, *ring(1 if ida.repeat or not ida.first_sa_g else 2))


def count_shocks(settings: SequenceStudySettings, motions: int) -> int:
    """For one bridge, and at most: sequences may share rows."""
    chains, ida = _chains(settings), settings.ida
    starts, count = min(settings.motions.per_bridge or motions, motions), 0
    if chains:
        shocks = sum(map(len, chains.records)) if chains.records else starts * chains.shocks
        count += shocks * len(scalings(settings.motions))
    if ida:
        count += starts * ((1 + len(ida.first_sa_g or ())) * (1 + len(ida.sa_g)) - 1)
    return count


def _chains(settings: SequenceStudySettings) -> ShockSettings | None:
    return settings.sequence or (None if settings.ida else ShockSettings())


def _in_turn(chains: ShockSettings, starts: int, ring: list[Motion]) -> list[list[Motion]]:
    step = 0 if chains.repeat else 1
    return [[ring[(i + step * n) % len(ring)] for n in range(chains.shocks)] for i in range(starts)]


def _listed(records: Sequence[Sequence[str]], motions: Motions, path: Path) -> list[list[Motion]]:
    by_id = {motion.id: motion for motion in motions}
    if unknown := dict.fromkeys(name for names in records for name in names if name not in by_id):
        where = f"{path}: sequence.records"
        raise InputError(*(f"{where}: no record '{n}'; {suggest(n, by_id)}" for n in unknown))
    return [[by_id[name] for name in names] for names in records]


def _scaled(
    records: list[list[Motion]], levels: Sequence[Scaling], chains: ShockSettings
) -> Iterator[list[Shock]]:
    shares = chains.relative_scale or (1.0,) * chains.longest
    for motions, level in product(records, levels):
        yield [
            Shock(motion, replace(level, target=level.target * share))
            for motion, share in zip(motions, shares, strict=False)
        ]


def _incremental(ida: IdaSettings, starts: int, ring: list[Motion]) -> Iterator[list[Shock]]:
    for number, motion in enumerate(ring[:starts]):
        before = motion if ida.repeat else ring[number - 1]
        pasts = [[], *([Shock(before, Scaling("sa", level))] for level in ida.first_sa_g or ())]
        for past, level in product(pasts, ida.sa_g):
            yield [*past, Shock(motion, Scaling("sa", level))]
