"""What becomes of the other tasks when one of them fails."""

import contextlib
import threading

import pytest

import gpurt
from gpurt.rendering.executors.threads import threaded_map
from gpurt.rendering.plan import Plan

from support import HANG_SECONDS


def test_no_band_is_still_running_when_a_render_fails(backend, monkeypatch):
    second_began, caught = threading.Event(), threading.Event()
    running, pixels = set(), Plan.pixels

    def failing(plan, rows):
        if rows.start == 0:
            assert second_began.wait(HANG_SECONDS)
            raise MemoryError
        running.add(rows)
        second_began.set()
        caught.wait(0.1)  # time for an error that does not wait to reach the caller
        result = pixels(plan, rows)
        running.remove(rows)
        return result

    monkeypatch.setattr(Plan, "bands", lambda *_: [range(4), range(4, 8)])
    monkeypatch.setattr(Plan, "pixels", failing)
    with pytest.raises(MemoryError):
        gpurt.render_to_file(None, "a.png", res=8, backend=backend, threads=2)
    left = set(running)
    caught.set()
    assert not left


def test_no_task_begins_after_one_has_failed():
    begun = []

    def task(number):
        begun.append(number)
        return 1 / (2 - number)

    results = threaded_map(task, range(6), threads=1)
    assert [next(results), next(results)] == [0.5, 1]
    with pytest.raises(ZeroDivisionError):
        next(results)
    assert begun == [0, 1, 2]


def test_the_error_is_that_of_the_first_item_which_fails():
    second_failed = threading.Event()

    def task(number):
        if number == 0:
            assert second_failed.wait(HANG_SECONDS)
        second_failed.set()
        raise ValueError(f"item {number}")

    with pytest.raises(ValueError, match="item 0"):
        list(threaded_map(task, range(6), threads=2))


def test_ctrl_c_does_not_wait_for_running_tasks():
    began, released, ended = (threading.Event() for _ in range(3))

    def task(_):
        began.set()
        released.wait(HANG_SECONDS)
        ended.set()

    def interrupted():
        yield 0
        assert began.wait(HANG_SECONDS)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(threaded_map(task, interrupted(), threads=1))
    assert not ended.is_set()
    released.set()


@pytest.mark.parametrize("film", [False, True], ids=["stack", "film"])
def test_an_error_on_a_cluster_does_not_wait_for_its_queue(monkeypatch, film):
    queued, released, ended = (threading.Event() for _ in range(3))

    class BusyCluster:
        def slots(self):
            return 2

        def run_together(self, frames, task):
            if frames[0][0].inclination == 10:
                assert queued.wait(HANG_SECONDS)
            else:
                queued.set()
                released.wait(HANG_SECONDS)
                ended.set()
            raise gpurt.BackendError("the cluster failed")

    for module in ("output.stacks", "batch.film"):
        monkeypatch.setattr(
            f"gpurt.{module}.cluster_at", lambda _: contextlib.nullcontext(BusyCluster())
        )
    options = {"res": 16, "scheduler": "busy"}
    with pytest.raises(gpurt.BackendError, match="the cluster failed"):
        if film:
            gpurt.animate(None, "a.gif", vary={"inclination": (10, 20)}, frames=2, **options)
        else:
            gpurt.render_stack([{"inclination": 10}, {"inclination": 20}], **options)
    assert not ended.is_set()
    released.set()


def test_a_film_that_is_stopped_renders_none_of_its_queued_frames(monkeypatch):
    released, threads, assemble = threading.Event(), [], Plan.assemble

    def paused_after_the_first(plan, task):
        threads.append(threading.current_thread())
        if len(threads) > 1:
            released.wait(HANG_SECONDS)
        return assemble(plan, task)

    def stop(done, total):
        raise KeyboardInterrupt

    monkeypatch.setattr(Plan, "assemble", paused_after_the_first)
    film = {"vary": {"inclination": (10, 20)}, "frames": 6, "res": 16, "threads": 1}
    with pytest.raises(KeyboardInterrupt) as kept:  # noqa: F841, as a notebook keeps the traceback
        gpurt.animate(None, "a.gif", progress=stop, **film)
    released.set()
    threads[0].join(HANG_SECONDS)
    assert len(threads) <= 2  # the second may have been under way
