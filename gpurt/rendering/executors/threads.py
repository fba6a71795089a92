"""Runs work on threads, in order and in bounded memory."""

import collections
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TypeAlias, TypeVar

from gpurt.backends import get_backend
from gpurt.scene import Scene
from gpurt.scene.settings import Settings
from gpurt.system.machine import usable_cores, usable_memory

T = TypeVar("T")
R = TypeVar("R")

Progress: TypeAlias = Callable[[int, int], None]  # called with the work done, and its total

MAX_KEPT_PIXELS = 1 << 22  # of a picture whose whole light may be kept, for its bloom
_KEPT_BYTES = 40  # for each of those: seven planes, and their pyramid
_SMALL_FRAME = 1 << 22  # pixels
_THREAD_BYTES = 100e6  # for the bands of the widest picture, with room to spare


def workers_for(settings: Settings) -> int:
    wanted = max(usable_cores(), get_backend(settings.backend, settings.devices).streams)
    return settings.threads or max(int(min(wanted, usable_memory() / _THREAD_BYTES)), 1)


def frames_at_once(scene: Scene, settings: Settings, count: int, bytes_each: float) -> int:
    """Many small frames go one to a thread. Few or large ones take turns, and share their bands."""
    workers, pixels = workers_for(settings), math.prod(settings.size(scene))
    fit = (bytes_each + _KEPT_BYTES * pixels * bool(scene.bloom)) * workers < usable_memory() / 2
    return workers if pixels <= _SMALL_FRAME and count >= workers and fit else 1


def in_order(submit: Callable[[T], "Future[R]"], items: Iterable[T], ahead: int) -> Iterator[R]:
    """The results of the futures that `submit` makes, with at most `ahead` of them waiting."""
    waiting: collections.deque[Future[R]] = collections.deque()
    try:
        for item in items:
            waiting.append(submit(item))
            if len(waiting) > ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def threaded_map(
    function: Callable[[T], R], items: Iterable[T], threads: int, *, remote: bool = False
) -> Generator[R, None, None]:
    """An ordered map. It always uses a pool, so that the caller's thread can notice Ctrl-C.

    When an item fails, no later one begins, and those under way end before the error is raised.
    So a caller that tries again has the memory and the GPU to itself. Ctrl-C does not wait. Nor
    does `remote` work, whose items may be far back in a cluster's queue.
    """
    pool = ThreadPoolExecutor(threads, thread_name_prefix="gpurt")
    failed: list[int] = []

    def run(index: int, item: T) -> R:
        if failed and min(failed) < index:
            raise CancelledError  # which the caller never sees: the earlier error comes first
        try:
            return function(item)
        except Exception:
            failed.append(index)
            raise

    try:
        yield from in_order(lambda pair: pool.submit(run, *pair), enumerate(items), 2 * threads + 4)
    except Exception:
        pool.shutdown(wait=not remote, cancel_futures=True)
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
