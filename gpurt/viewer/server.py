"""The viewer's server, which answers only requests that carry its token."""

import asyncio
import contextlib
import re
import secrets
import shutil
import socket
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from aiohttp import web

from gpurt.backends import get_backend
from gpurt.errors import InputError, collecting_warnings, one_line
from gpurt.formats.registry import FORMATS
from gpurt.viewer.connection import Connection, Saver, ending_in, in_thread
from gpurt.viewer.controls import controls, files_of
from gpurt.viewer.frames import MAX_SIDE, error_reply
from gpurt.viewer.rays import ray_report
from gpurt.viewer.session import Session
from gpurt.viewer.snippets import snippets_of

MAX_PAGES = 8
MAX_REQUESTS = 32  # at once, besides the pages' sockets
MESSAGE_BYTES = 1 << 18
UPLOAD_BYTES, ALL_UPLOADS_BYTES = 2 << 30, 8 << 30

_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
# Any port, since a tunnel's end may have another.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.I)

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Server:
    """The server runs on a thread of its own, so a notebook's kernel stays free."""

    def __init__(self, session: Session, port: int) -> None:
        try:
            listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            session.clear()
            cause = one_line(error).partition(" (")[0]
            raise InputError(f"port = {port}: cannot listen there: {cause}") from None
        self._session, self._saver = session, Saver(session)
        self._token, self._single_use_token = secrets.token_urlsafe(24), ""
        self._address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token="
        self.url = self._address + self._token
        self._pages = self._requests = self._uploaded = 0
        self._loop = asyncio.new_event_loop()
        self._stopping, self.stopped = asyncio.Event(), threading.Event()
        threading.Thread(target=self._run, args=[listener], daemon=True).start()

    def single_use_url(self) -> str:
        """A URL for a browser's command line, which other users of the machine can read."""
        self._single_use_token = secrets.token_urlsafe(24)
        return self._address + self._single_use_token

    def stop(self) -> None:
        with contextlib.suppress(RuntimeError):  # it has stopped already
            self._loop.call_soon_threadsafe(self._stopping.set)
        self.stopped.wait(0.5)
        self._session.clear()

    def _run(self, listener: socket.socket) -> None:
        try:
            with listener, asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(self._serve(listener))
        finally:
            self.stopped.set()

    async def _serve(self, listener: socket.socket) -> None:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            return await self._guarded(request, handler)

        app = web.Application(middlewares=[guard], client_max_size=MESSAGE_BYTES)
        app.on_response_prepare.append(_add_headers)
        app.add_routes(
            [
                web.get("/", self._asset),
                web.get("/start", self._start),
                web.get("/live", self._live),
                web.get("/saved/{key}", self._download),
                web.get("/page/{name}", self._asset),
                web.post("/upload", self._upload),
                web.post("/{question:check|ray|texts}", self._answer),
            ]
        )
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.05)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self._stopping.wait()
        await runner.cleanup()

    async def _guarded(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        own = f"http://{host}".lower()
        if not _OWN_HOST.fullmatch(host) or request.headers.get("Origin", own).lower() != own:
            raise web.HTTPForbidden(text="This viewer answers only its own page, on 127.0.0.1.")
        token = request.query.get("token", "").encode(errors="replace")
        single_use = self._single_use_token.encode()
        if single_use and request.path == "/" and secrets.compare_digest(token, single_use):
            self._single_use_token = ""
            raise web.HTTPFound(f"/?token={self._token}")
        if not secrets.compare_digest(token, self._token.encode()):
            raise web.HTTPForbidden(
                text="Open the whole address that gpurt printed, with its token."
            )
        if self._requests - self._pages >= MAX_REQUESTS:
            return web.json_response({"error": "the viewer is busy; try again"}, status=429)
        self._requests += 1
        try:
            return await handler(request)
        except web.HTTPException:
            raise
        except Exception as error:
            return web.json_response(error_reply(error, self._session), status=400)
        finally:
            self._requests -= 1

    async def _asset(self, request: web.Request) -> web.StreamResponse:
        files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}
        if not (path := files.get(request.match_info.get("name", "index.html"))):
            raise web.HTTPNotFound
        text = path.read_text(encoding="utf-8").replace("?token=TOKEN", f"?token={self._token}")
        return web.Response(text=text, content_type=_TYPES[path.suffix])

    async def _start(self, request: web.Request) -> web.StreamResponse:
        session, endings = self._session, {kind: end for end, kind in reversed(FORMATS.items())}
        backend = get_backend(session.hardware.get("backend"), session.hardware.get("devices"))
        return web.json_response(
            {
                "controls": await in_thread(controls),
                "options": session.initial_options,
                "files": files_of(session),
                "endings": [end for end in FORMATS if end in endings.values()],
                "backend": backend.name,
                "side": MAX_SIDE,
                "upload": UPLOAD_BYTES,
            }
        )

    async def _live(self, request: web.Request) -> web.StreamResponse:
        if self._pages >= MAX_PAGES:
            raise web.HTTPTooManyRequests(text=f"A viewer serves up to {MAX_PAGES} pages.")
        live = web.WebSocketResponse(max_msg_size=MESSAGE_BYTES, compress=False, heartbeat=60)
        self._pages += 1
        try:
            await live.prepare(request)
            await Connection(live, self._session, self._saver).serve()
        finally:
            self._pages -= 1
        return live

    async def _answer(self, request: web.Request) -> web.StreamResponse:
        message, session = await request.json(), self._session

        def answer() -> dict[str, Any]:
            with collecting_warnings():  # the frames bring the notices
                match request.match_info["question"]:
                    case "ray":
                        return ray_report(session, message)
                    case "texts":
                        return snippets_of(session, message["options"], ending_in(message))
                session.configure(message["options"])
                return {}

        return web.json_response(await in_thread(answer))

    async def _upload(self, request: web.Request) -> web.StreamResponse:
        """The body is a file for the `option` that is named, or a picture or scene to open."""
        size, option = request.content_length, request.query.get("option")
        if size is None or size > min(UPLOAD_BYTES, ALL_UPLOADS_BYTES - self._uploaded):
            limits = f"{UPLOAD_BYTES / 2**30:g} GiB, and all together {ALL_UPLOADS_BYTES / 2**30:g}"
            return web.json_response({"error": f"an upload may have up to {limits}"}, status=413)
        if "Content-Encoding" in request.headers:
            raise InputError("an upload must not be compressed on its way")
        name = re.split(r"[/\\]", request.query.get("name", ""))[-1][-255:]
        path, kept = self._session.new_path(name), False

        def use() -> dict[str, Any]:
            with collecting_warnings() as notices:
                if option:
                    handle = self._session.add_upload(option, path, name)
                    return {"handle": handle, "notices": notices}
                return {"options": self._session.open(path), "notices": notices}

        self._uploaded += size
        try:
            with path.open("wb") as file:
                async for chunk in request.content.iter_any():
                    file.write(chunk)
            outcome, kept = await in_thread(use), bool(option)
        finally:
            if not kept:
                self._uploaded -= size
                shutil.rmtree(path.parent, ignore_errors=True)
        return web.json_response(outcome | {"files": files_of(self._session)})

    async def _download(self, request: web.Request) -> web.StreamResponse:
        if not (path := self._saver.ready) or path.parent.name != request.match_info["key"]:
            raise web.HTTPNotFound(text="Only the last picture that was saved is kept.")
        headers = {"Content-Disposition": f'attachment; filename="{path.name}"'}
        return web.FileResponse(path, headers=headers)


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    host = request.headers.get("Host", "")
    sockets = f" ws://{host}" if _OWN_HOST.fullmatch(host) else ""  # older Safari needs it named
    policy = f"default-src 'self'; connect-src 'self'{sockets}; img-src data:; base-uri 'none'"
    response.headers["Content-Security-Policy"] = policy
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cache-Control"] = "no-store"
