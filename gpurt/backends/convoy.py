"""Many small frames on one GPU, in few launches.

A frame of 64² would leave most of a GPU idle, and cost a dozen launches. So each frame of a convoy
gets a thread and a workspace that only notes its launches. When all are waiting for results, like
launches are made as one.
"""

import collections
import itertools
import threading
from typing import TYPE_CHECKING, Any, NamedTuple

from gpurt.backends.source import Variant
from gpurt.backends.workspace import Workspace
from gpurt.physics import Array

if TYPE_CHECKING:
    from gpurt.backends.cuda import DeviceWorkspace


class Launch(NamedTuple):
    first: bytes
    second: bytes
    span: range
    cost: float


class Convoy:
    def __init__(self, leader: "DeviceWorkspace", size: int) -> None:
        self.leader = leader
        self.members = [Member(self) for _ in range(size)]
        self.turn = threading.Condition()
        self._moving, self._waiting, self._rounds = size, 0, 0
        self._failure: BaseException | None = None

    def catch_up(self) -> None:
        """Wait until all that has been noted is launched."""
        with self.turn:
            self._waiting, rounds = self._waiting + 1, self._rounds
            self._launch_if_all_wait()
            self.turn.wait_for(lambda: self._rounds > rounds)
            if self._failure:
                raise self._failure

    def leave(self) -> None:
        with self.turn:
            self._moving -= 1
            self._launch_if_all_wait()

    def _launch_if_all_wait(self) -> None:
        if self._waiting < self._moving:
            return
        try:
            for step in itertools.zip_longest(*(member.noted for member in self.members)):
                alike = collections.defaultdict(list)
                for variant, kernel, launch in filter(None, step):
                    alike[variant, kernel].append(launch)
                for (variant, kernel), launches in alike.items():
                    self.leader.launch_many(variant, kernel, launches)
        except Exception as error:
            self._failure = error
        for member in self.members:
            member.noted.clear()
        self._waiting, self._rounds = 0, self._rounds + 1
        self.turn.notify_all()


class Member(Workspace):
    def __init__(self, convoy: Convoy) -> None:
        super().__init__()
        self._convoy, self._leader = convoy, convoy.leader
        self.home = convoy.leader.home
        self.noted: list[tuple[Variant, str, Launch]] = []

    def allocate(self, size: int) -> Any:
        return self._leader.allocate(size)

    def constant(self, array: Array) -> Any:
        return self._leader.constant(array)

    def address(self, array: Any) -> int:
        return self._leader.address(array)

    def samples_at_once(self, cost: float) -> int:
        return self._leader.samples_at_once(cost)

    def upload(self, target: Any, array: Array) -> None:
        if self.noted:
            self._convoy.catch_up()
        self._leader.upload(target, array)

    def download(self, array: Any) -> Array:
        if self.noted:
            self._convoy.catch_up()
        with self._convoy.turn:
            return self._leader.download(array).copy()

    def launch(
        self, variant: Variant, kernel: str, first: Array, second: Array, span: range, cost: float
    ) -> None:
        self.noted.append((variant, kernel, Launch(first.tobytes(), second.tobytes(), span, cost)))
