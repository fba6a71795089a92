"""Orders the frames of a job so that each snapshot is read once, and one large one is in memory."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.disks.simulation import Simulation

_LARGE = 1 << 18  # cells


class GasKey(NamedTuple):
    """Frames with equal keys share all of their gas's arrays."""

    snapshot: Any = None
    electrons: tuple[Any, ...] = ()  # their model, and the gas's two edges

    @classmethod
    def of(cls, scene: Scene) -> "GasKey":
        if not isinstance(model := model_of(scene), Simulation):
            return NO_SNAPSHOT
        return cls(model.disk, (model.electrons, model.r_in, model.r_out))

    @property
    def is_large(self) -> bool:
        return bool(self.snapshot and math.prod(self.snapshot.header.shape) > _LARGE)


NO_SNAPSHOT = GasKey()


def reading_order(keys: Sequence[GasKey]) -> list[int]:
    """The frames' indices, by snapshot and then by electrons, each as it first appears."""
    found: dict[Any, dict[GasKey, list[int]]] = {}
    for index, key in enumerate(keys):
        found.setdefault(key.snapshot, {}).setdefault(key, []).append(index)
    return [index for models in found.values() for same in models.values() for index in same]


def rounds(
    keys: Sequence[GasKey], order: Sequence[int], at_once: int
) -> Iterator[tuple[list[int], int]]:
    """Runs of that order, each of which is to end before the next begins; and how many of a run's
    frames to render side by side. A few frames of a large snapshot share their bands instead."""
    for key, run in itertools.groupby(order, lambda index: keys[index].is_large and keys[index]):
        indices = list(run)
        yield indices, 1 if key and len(indices) < at_once else at_once
