"""Runs work on threads, in order and in bounded memory."""

import collections
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeAlias, TypeVar

T = TypeVar("T")
R = TypeVar("R")

Progress: TypeAlias = Callable[[int, int], None]  # called with the work done, and its total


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


def threaded_map(function: Callable[[T], R], items: Iterable[T], threads: int) -> Iterator[R]:
    """Even one thread is a worker, so that the caller's stays free to notice Ctrl-C."""
    pool = ThreadPoolExecutor(threads, thread_name_prefix="gpurt")
    try:
        yield from in_order(lambda item: pool.submit(function, item), items, 2 * threads + 4)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
