"""The two ways in which a page's messages travel: a WebSocket, or long polling where a proxy
lets none through."""

import abc
import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Any, TypeAlias

from aiohttp import WSMsgType, web

from gpurt.errors import InputError

Message: TypeAlias = dict[str, Any] | bytes

POLL_SECONDS = 15  # after which a poll is answered with nothing, before any proxy gives up
GONE_SECONDS = 45  # without a poll, after which a page counts as closed
_MAX_WAITING = 256  # messages, each way


class Link(abc.ABC):
    @abc.abstractmethod
    def received(self) -> AsyncIterator[str]:
        """The page's messages, until it is closed."""

    @abc.abstractmethod
    async def send(self, message: Message) -> None: ...


class SocketLink(Link):
    def __init__(self, socket: web.WebSocketResponse) -> None:
        self._socket = socket

    async def received(self) -> AsyncIterator[str]:
        async for message in self._socket:
            if message.type == WSMsgType.TEXT:
                yield message.data

    async def send(self, message: Message) -> None:
        with contextlib.suppress(ConnectionError):
            if isinstance(message, bytes):
                await self._socket.send_bytes(message)
            else:
                await self._socket.send_json(message)


class PolledLink(Link):
    def __init__(self) -> None:
        self._from_page: asyncio.Queue[str | None] = asyncio.Queue()
        self._to_page: asyncio.Queue[Message] = asyncio.Queue(_MAX_WAITING)
        self._expiry = asyncio.get_running_loop().call_later(GONE_SECONDS, self.close)

    async def received(self) -> AsyncIterator[str]:
        while (text := await self._from_page.get()) is not None:
            yield text

    async def send(self, message: Message) -> None:
        if self._to_page.full():  # so the page has stopped polling
            self.close()
        else:
            self._to_page.put_nowait(message)

    def deliver(self, texts: list[str]) -> None:
        if self._from_page.qsize() + len(texts) > _MAX_WAITING:
            raise InputError(f"a page may send up to {_MAX_WAITING} messages at once")
        for text in texts:
            self._from_page.put_nowait(str(text))

    async def poll(self) -> Message | None:
        self._expiry.cancel()
        self._expiry = asyncio.get_running_loop().call_later(GONE_SECONDS, self.close)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(POLL_SECONDS):
                return await self._to_page.get()
        return None

    def close(self) -> None:
        self._expiry.cancel()
        self._from_page.put_nowait(None)
        with contextlib.suppress(asyncio.QueueFull):  # which ends a poll that is waiting
            self._to_page.put_nowait({"kind": "closed"})
