"""Which motions shake which bridge."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fe_pipeline.errors import InputError
from fe_pipeline.motions.motion import Motion, soil_class


def assign(
    bridge_id: str,
    motions: Sequence[Motion],
    per_bridge: int | None,
    seed: int,
    soil: str | None = None,
) -> list[Motion]:
    """The first `per_bridge` motions (all, if None), ranked by a hash of seed, bridge and motion.

    A rank depends on nothing else, so more bridges or a larger `per_bridge` leave earlier
    assignments as they were. With `soil`, only motions recorded on that class take part.
    """
    if soil is not None:
        motions = [motion for motion in motions if soil_class(motion.vs30_m_s) == soil]
    if len(motions) < (per_bridge or 1):
        where = "" if soil is None else f" with a Vs30 of soil {soil}"
        wanted = "a bridge needs one" if per_bridge is None else f"per_bridge is {per_bridge}"
        raise InputError(f"motions: {wanted}, but the set has {len(motions)} motions{where}")
    keys = np.array([_hash(motion.id) for motion in motions], dtype=np.uint64)
    ranks = _mix(keys ^ np.uint64(_hash(f"{seed}/{bridge_id}")))
    return [motions[i] for i in np.argsort(ranks, kind="stable")[:per_bridge]]


@lru_cache(maxsize=65_536)
def _hash(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:8], "little")


def _mix(keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The output function of SplitMix64: every bit of a key affects every bit of its rank."""
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))
