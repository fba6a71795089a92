"""One page's link: its requests come in, and frames and the progress of a save go out."""

import asyncio
import contextlib
import functools
import json
import shutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar, cast

from gpurt.errors import InputError, collecting_warnings
from gpurt.formats.registry import FORMATS
from gpurt.output.files import render_configured
from gpurt.viewer.frames import (
    CancelledError,
    FrameRenderer,
    FrameRequest,
    RenderedFrame,
    error_reply,
)
from gpurt.viewer.links import Link
from gpurt.viewer.session import Session

R = TypeVar("R")

_IDLE_SECONDS = 0.15
_MAX_UNACKNOWLEDGED = 3  # frames that may be on their way to a page


async def in_thread(work: Callable[..., R], *arguments: Any) -> R:
    """Runs work on a daemon thread. An executor's threads would keep Python from ending."""
    future: Future[R] = Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work(*arguments))
            except BaseException as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


class Saver:
    """One save at a time, of which the last is kept for its download."""

    def __init__(self, session: Session) -> None:
        self._session, self._busy = session, threading.Lock()
        self.ready: Path | None = None

    def save(self, message: dict[str, Any], progress: Callable[[int, int], None]) -> dict[str, Any]:
        name = f"blackhole{ending_in(message)}"
        if not self._busy.acquire(timeout=2):
            raise InputError("another picture is being saved; wait for it, or cancel it")
        spare = None
        try:
            spare = path = self._session.new_path(name)
            with collecting_warnings() as notices:
                scene, settings = self._session.configure(message.get("options"))
                render_configured(scene, settings, path, progress=progress)
            self.ready, spare = path, self.ready
            return {"saved": path.parent.name, "name": name, "notices": notices}
        finally:
            if spare:
                shutil.rmtree(spare.parent, ignore_errors=True)
            self._busy.release()


def ending_in(message: dict[str, Any]) -> str:
    if (ending := message.get("ending")) not in tuple(FORMATS):
        raise InputError(f"the ending must be one of {', '.join(FORMATS)}")
    return str(ending)


class Connection:
    def __init__(self, link: Link, session: Session, saver: Saver) -> None:
        self._link, self._session, self._saver = link, session, saver
        self._renderer = FrameRenderer(session)
        self._request: FrameRequest | None = None  # the newest; those before it are dropped
        self._requested, self._acknowledged = asyncio.Event(), asyncio.Event()
        self._unacknowledged, self._closed = 0, False
        self._saving: asyncio.Task[None] | None = None
        self._save_cancelled = threading.Event()

    async def serve(self) -> None:
        rendering = asyncio.create_task(self._render_forever())
        try:
            async for text in self._link.received():
                try:
                    await self._handle(json.loads(text))
                except (ValueError, KeyError, TypeError, RecursionError) as error:
                    await self._link.send(error_reply(error, self._session))
        finally:
            self._closed = True
            self._save_cancelled.set()
            rendering.cancel()

    async def _handle(self, message: dict[str, Any]) -> None:
        match message["kind"]:
            case "frame":
                self._request = FrameRequest.of(message)
                self._requested.set()
            case "ping":
                await self._link.send({"kind": "pong"})
            case "seen":
                self._unacknowledged = max(self._unacknowledged - 1, 0)
                self._acknowledged.set()
            case "save" if not self._saving or self._saving.done():
                self._save_cancelled.clear()
                self._saving = asyncio.create_task(self._save(message))
            case "cancel":
                self._save_cancelled.set()
            case _:
                raise InputError("that request is unknown, or a save is under way")

    async def _render_forever(self) -> None:
        sending: asyncio.Task[None] | None = None
        sharp = False
        while True:
            if not sharp:
                await self._requested.wait()
            start = time.perf_counter()
            while self._unacknowledged >= _MAX_UNACKNOWLEDGED:
                self._acknowledged.clear()
                await self._acknowledged.wait()
            sharp = sharp and not self._requested.is_set()
            self._requested.clear()
            request = cast(FrameRequest, self._request)
            try:
                is_stale = functools.partial(self._is_stale, request, sharp, time.perf_counter())
                picture = await in_thread(self._renderer.render, request, sharp, is_stale)
            except Exception as error:
                if not isinstance(error, CancelledError):
                    reply = error_reply(error, self._session)
                    await self._link.send(reply | {"number": request.number})
                picture = None
            if sending:
                await sending
            if not (sharp or request.fine):  # a slow link counts as a slow render does
                self._renderer.adapt(request, time.perf_counter() - start)
            if picture:  # it is encoded while the next is rendered
                self._unacknowledged += 1
                sending = asyncio.create_task(self._send_frame(picture))
            sharp = bool(picture) and not (sharp or request.in_loop) and await self._is_idle()

    def _is_stale(self, request: FrameRequest, sharp: bool, start: float) -> bool:
        """A coarse frame gets a second to finish, or a continuous drag would show nothing."""
        overdue = sharp or request.in_loop or (not request.fine and time.perf_counter() - start > 1)
        return self._closed or (overdue and self._request is not request)

    async def _is_idle(self) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_IDLE_SECONDS):
                await self._requested.wait()
        return not self._requested.is_set()

    async def _send_frame(self, picture: RenderedFrame) -> None:
        await self._link.send(await in_thread(picture.packed))

    async def _save(self, message: dict[str, Any]) -> None:
        fraction = 0.0

        def progress(done: int, total: int) -> None:
            nonlocal fraction
            fraction = done / total
            if self._save_cancelled.is_set():
                raise CancelledError

        work = asyncio.ensure_future(in_thread(self._saver.save, message, progress))
        while not (await asyncio.wait([work], timeout=0.1))[0]:
            await self._link.send({"kind": "save", "fraction": fraction})
        try:
            outcome = work.result()
        except Exception as error:
            outcome = error_reply(error, self._session)
        outcome = {"cancelled": True} if self._save_cancelled.is_set() else outcome
        await self._link.send({"kind": "save"} | outcome)
