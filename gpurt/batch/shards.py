"""A job's frames, divided among runs that fill one folder at the same time."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from gpurt.errors import GpurtError, InputError, one_line
from gpurt.formats.files import make_folder
from gpurt.system import locks

_CLAIM = ".gpurt-batch-{}-of-{}.lock"


class Shard(NamedTuple):
    """Every `total`th frame, from the one at `number`, which counts from 1."""

    number: int = 1
    total: int = 1

    @classmethod
    def of(cls, value: Any) -> "Shard":
        if value is None:
            return cls()
        text = "/".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
        if not (found and 1 <= int(found[1]) <= int(found[2])):
            raise InputError(f"shard = {value!r:.60}: must be K/N with K from 1 to N, as in 2/8")
        return cls(int(found[1]), int(found[2]))

    def indices(self, count: int) -> range:
        return range(self.number - 1, count, self.total)


def manifest_lock(folder: Path) -> contextlib.AbstractContextManager[None]:
    """The lock on what the shards share: the list of claims, and the manifest."""
    return locks.holding(folder / ".gpurt-manifest.lock")


@contextlib.contextmanager
def claimed(folder: Path, shard: Shard) -> Iterator[None]:
    """Hold the folder against every batch but the other shards of the same split."""
    make_folder(folder)
    with contextlib.ExitStack() as stack:
        try:
            with manifest_lock(folder):
                for claim in folder.glob(_CLAIM.format("*", "*")):
                    if not locks.is_held(claim):
                        claim.unlink(missing_ok=True)
                    elif _collide(shard, claim):
                        raise GpurtError(f"another batch is writing to {folder}")
                stack.enter_context(locks.holding(folder / _CLAIM.format(*shard)))
        except OSError as error:
            raise InputError(f"output = {folder}: cannot write there: {one_line(error)}") from None
        yield


def _collide(shard: Shard, claim: Path) -> bool:
    same_split = claim.match(_CLAIM.format("*", shard.total))
    return not same_split or claim.name == _CLAIM.format(*shard)
