"""One page's WebSocket: its wishes come in, and frames and the progress of a save go out."""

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

from aiohttp import WSMsgType, web

from gpurt.errors import InputError, listening
from gpurt.formats.registry import KINDS
from gpurt.output.files import render_to_file
from gpurt.viewer.frames import CancelledError, Painter, Picture, Wish, refusal
from gpurt.viewer.session import Desk

R = TypeVar("R")

_REST_SECONDS = 0.15
_UNSEEN = 3  # frames that may be on their way to a page


async def in_thread(work: Callable[..., R], *arguments: Any) -> R:
    """Unlike an executor's threads, this one does not keep Python from ending."""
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

    def __init__(self, desk: Desk) -> None:
        self._desk, self._busy = desk, threading.Lock()
        self.ready: Path | None = None

    def save(self, message: dict[str, Any], progress: Callable[[int, int], None]) -> dict[str, Any]:
        name = f"blackhole{ending_in(message)}"
        if not self._busy.acquire(timeout=2):
            raise InputError("another picture is being saved; wait for it, or cancel it")
        spare = None
        try:
            spare = path = self._desk.new_place(name)
            with listening() as notices:
                scene, settings = self._desk.configure(message.get("options"))
                render_to_file(scene, path, progress=progress, **settings.given)
            self.ready, spare = path, self.ready
            return {"saved": path.parent.name, "name": name, "notices": notices}
        finally:
            if spare:
                shutil.rmtree(spare.parent, ignore_errors=True)
            self._busy.release()


def ending_in(message: dict[str, Any]) -> str:
    if (ending := message.get("ending")) not in tuple(KINDS):
        raise InputError(f"the ending must be one of {', '.join(KINDS)}")
    return str(ending)


class Connection:
    def __init__(self, socket: web.WebSocketResponse, desk: Desk, saver: Saver) -> None:
        self._socket, self._desk, self._saver = socket, desk, saver
        self._painter = Painter(desk)
        self._wish: Wish | None = None  # the newest; those before it are dropped
        self._wished, self._room = asyncio.Event(), asyncio.Event()
        self._unseen, self._closed = 0, False
        self._saving: asyncio.Task[None] | None = None
        self._save_cancelled = threading.Event()

    async def serve(self) -> None:
        painting = asyncio.create_task(self._paint_forever())
        try:
            async for message in self._socket:
                if message.type == WSMsgType.TEXT:
                    try:
                        self._heed(json.loads(message.data))
                    except (ValueError, KeyError, TypeError, RecursionError) as error:
                        await self._tell(refusal(error, self._desk))
        finally:
            self._closed = True
            self._save_cancelled.set()
            painting.cancel()

    def _heed(self, message: dict[str, Any]) -> None:
        match message["kind"]:
            case "frame":
                self._wish = Wish.of(message)
                self._wished.set()
            case "seen":
                self._unseen = max(self._unseen - 1, 0)
                self._room.set()
            case "save" if not self._saving or self._saving.done():
                self._save_cancelled.clear()
                self._saving = asyncio.create_task(self._save(message))
            case "cancel":
                self._save_cancelled.set()
            case _:
                raise InputError("that request is unknown, or a save is under way")

    async def _tell(self, message: dict[str, Any] | bytes) -> None:
        with contextlib.suppress(ConnectionError):
            if isinstance(message, bytes):
                await self._socket.send_bytes(message)
            else:
                await self._socket.send_json(message)

    async def _paint_forever(self) -> None:
        sending: asyncio.Task[None] | None = None
        sharp = False
        while True:
            if not sharp:
                await self._wished.wait()
            start = time.perf_counter()
            while self._unseen >= _UNSEEN:
                self._room.clear()
                await self._room.wait()
            sharp = sharp and not self._wished.is_set()
            self._wished.clear()
            wish = cast(Wish, self._wish)
            try:
                unwanted = functools.partial(self._is_stale, wish, sharp, time.perf_counter())
                picture = await in_thread(self._painter.paint, wish, sharp, unwanted)
            except Exception as error:
                if not isinstance(error, CancelledError):
                    await self._tell(refusal(error, self._desk) | {"number": wish.number})
                picture = None
            if sending:
                await sending
            if not (sharp or wish.fine):  # a slow link counts as a slow render does
                self._painter.took(wish, time.perf_counter() - start)
            if picture:  # it is packed while the next is drawn
                self._unseen += 1
                sending = asyncio.create_task(self._send(picture))
            sharp = bool(picture) and not sharp and await self._rests()

    def _is_stale(self, wish: Wish, sharp: bool, start: float) -> bool:
        """A moving frame is let finish for a while, or a steady drag would show nothing."""
        overdue = sharp or (not wish.fine and time.perf_counter() - start > 1)
        return self._closed or (overdue and self._wish is not wish)

    async def _rests(self) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_REST_SECONDS):
                await self._wished.wait()
        return not self._wished.is_set()

    async def _send(self, picture: Picture) -> None:
        await self._tell(await in_thread(picture.packed))

    async def _save(self, message: dict[str, Any]) -> None:
        share = 0.0

        def progress(done: int, total: int) -> None:
            nonlocal share
            share = done / total
            if self._save_cancelled.is_set():
                raise CancelledError

        work = asyncio.ensure_future(in_thread(self._saver.save, message, progress))
        while not (await asyncio.wait([work], timeout=0.1))[0]:
            await self._tell({"kind": "save", "share": share})
        try:
            outcome = work.result()
        except Exception as error:
            outcome = refusal(error, self._desk)
        await self._tell(
            {"kind": "save"} | ({"cancelled": True} if self._save_cancelled.is_set() else outcome)
        )
