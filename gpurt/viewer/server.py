"""The viewer's server, which answers only requests that carry its token."""

import asyncio
import base64
import contextlib
import hashlib
import json
import re
import secrets
import shutil
import socket
import threading
from collections.abc import Awaitable, Callable, Iterable
from pathlib import Path
from typing import Any

from aiohttp import web

from gpurt.backends import get_backend
from gpurt.errors import InputError, collecting_warnings, one_line
from gpurt.formats.registry import FORMATS
from gpurt.viewer import notebook
from gpurt.viewer.access import TOKEN_NAMES, Access, socket_sources
from gpurt.viewer.connection import Connection, Saver, ending_in, in_thread
from gpurt.viewer.controls import controls, files_of, parameter_controls, presets
from gpurt.viewer.frames import MAX_SIDE, error_reply
from gpurt.viewer.keys import MAX_KEYS, path_of
from gpurt.viewer.links import Link, PolledLink, SocketLink
from gpurt.viewer.rays import ray_report
from gpurt.viewer.session import Session
from gpurt.viewer.snippets import snippets_of

MAX_PAGES = 8
MAX_REQUESTS = 32  # at once, besides the pages' sockets
MESSAGE_BYTES = 1 << 18
UPLOAD_BYTES, ALL_UPLOADS_BYTES = 2 << 30, 8 << 30

_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".jpg": "image/jpeg"}
_PREFIX = "{prefix:(?:.*/)?}"  # which a proxy may leave in front of every path
# A proxy that takes its prefix off cannot tell whether that ended in a slash, which the page's
# relative addresses need. So the page adds one, by the only script that it holds itself.
_ADD_SLASH = (
    'location.pathname.endsWith("/") || '
    'location.replace(location.pathname + "/" + location.search + location.hash)'
)
_ADD_SLASH_HASH = base64.b64encode(hashlib.sha256(_ADD_SLASH.encode()).digest()).decode()

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Server:
    """The server runs on a thread of its own, so a notebook's kernel stays free."""

    def __init__(self, session: Session, port: int, allowed_hosts: Iterable[str]) -> None:
        try:
            listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            session.clear()
            cause = one_line(error).partition(" (")[0]
            raise InputError(f"port = {port}: cannot listen there: {cause}") from None
        self._session, self._saver = session, Saver(session)
        port, in_notebook = listener.getsockname()[1], notebook.is_in_notebook()
        self.hub_route = notebook.hub_route(port) if in_notebook else ""
        self.access = Access([*allowed_hosts, *notebook.hosts_of_notebook()], self.hub_route)
        self._address = f"http://127.0.0.1:{port}/?token="
        self.url = self._address + self.access.token
        self._polled: dict[str, tuple[PolledLink, asyncio.Task[None]]] = {}
        self._pages = self._requests = self._uploaded = 0
        self._loop = asyncio.new_event_loop()
        self._stopping, self.stopped = asyncio.Event(), threading.Event()
        threading.Thread(target=self._run, args=[listener], daemon=True).start()

    def single_use_url(self) -> str:
        return self._address + self.access.single_use_token()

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
        # Some proxies let no POST through, so a question may also come as the `body` of a GET.
        questions = f"/{_PREFIX}{{question:check|ray|texts|path}}"
        polling = f"/{_PREFIX}{{action:join|tell|hear|leave}}"
        app.add_routes(
            [
                web.get(f"/{_PREFIX}", self._asset),
                web.get(f"/{_PREFIX}start", self._start),
                web.get(f"/{_PREFIX}live", self._live),
                web.get(f"/{_PREFIX}saved/{{key}}", self._download),
                web.get(f"/{_PREFIX}{{folder:page|thumbnails}}/{{name}}", self._asset),
                web.post(f"/{_PREFIX}upload", self._upload),
                *(method(questions, self._answer) for method in (web.get, web.post)),
                *(method(polling, self._poll) for method in (web.get, web.post)),
                web.get("/{path:.*}", self._unknown),
            ]
        )
        runner = web.AppRunner(
            app, access_log=None, shutdown_timeout=0.05, max_line_size=MESSAGE_BYTES
        )
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self._stopping.wait()
        await runner.cleanup()

    async def _guarded(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if refusal := self.access.refusal(request.headers, request.query):
            raise web.HTTPForbidden(text=refusal)
        if request.path == "/" and self.access.takes_single_use(request.query):
            raise web.HTTPFound(f"/?token={self.access.token}")
        if not self.access.has_token(request.query):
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
        folder = _PAGE.with_name(request.match_info.get("folder", _PAGE.name))
        files = {path.name: path for path in folder.iterdir() if path.suffix in _TYPES}
        if not (path := files.get(request.match_info.get("name", "index.html"))):
            raise web.HTTPNotFound
        if path.suffix == ".jpg":
            return web.Response(body=path.read_bytes(), content_type=_TYPES[path.suffix])
        text = path.read_text(encoding="utf-8").replace("ADD_SLASH", _ADD_SLASH)
        text = text.replace("?token=TOKEN", f"?{TOKEN_NAMES[0]}={self.access.token}")
        return web.Response(text=text, content_type=_TYPES[path.suffix])

    async def _unknown(self, request: web.Request) -> web.StreamResponse:
        """A browser that comes with no slash after a prefix gets the page, which adds one."""
        if "text/html" not in request.headers.get("Accept", ""):
            raise web.HTTPNotFound
        return await self._asset(request)

    async def _start(self, request: web.Request) -> web.StreamResponse:
        session, endings = self._session, {kind: end for end, kind in reversed(FORMATS.items())}
        backend = get_backend(session.hardware.get("backend"), session.hardware.get("devices"))
        return web.json_response(
            {
                "controls": await in_thread(controls),
                "presets": presets(),
                "most_keys": MAX_KEYS,
                "options": session.initial_options,
                "files": files_of(session),
                "endings": [end for end in FORMATS if end in endings.values()],
                "backend": backend.name,
                "side": MAX_SIDE,
                "upload": UPLOAD_BYTES,
            }
        )

    async def _live(self, request: web.Request) -> web.StreamResponse:
        live = web.WebSocketResponse(max_msg_size=MESSAGE_BYTES, compress=False, heartbeat=60)
        self._check_room()
        await live.prepare(request)
        await self._connect(SocketLink(live))
        return live

    def _check_room(self) -> None:
        if self._pages >= MAX_PAGES:
            raise web.HTTPTooManyRequests(text=f"A viewer serves up to {MAX_PAGES} pages.")

    def _connect(self, link: Link) -> "asyncio.Task[None]":
        def count_out(_: object) -> None:
            self._pages -= 1

        self._pages += 1
        serving = asyncio.create_task(Connection(link, self._session, self._saver).serve())
        serving.add_done_callback(count_out)
        return serving

    async def _poll(self, request: web.Request) -> web.StreamResponse:
        """A page with no WebSocket joins, tells its messages, hears the server's, and leaves."""
        action, key = request.match_info["action"], request.query.get("page", "")
        if action == "join":
            self._check_room()
            link, key = PolledLink(), secrets.token_urlsafe(12)
            self._polled[key] = link, (serving := self._connect(link))
            serving.add_done_callback(lambda _: self._polled.pop(key))
            return web.json_response({"page": key})
        if key not in self._polled:
            raise web.HTTPGone(text="This page was silent for too long.")
        link, message = self._polled[key][0], None
        if action == "tell":
            link.deliver(list(await _body_of(request)))
        elif action == "leave":
            link.close()
        elif isinstance(message := await link.poll(), bytes):
            return web.Response(body=message, content_type="application/octet-stream")
        return web.json_response(message or {"kind": "nothing"})

    async def _answer(self, request: web.Request) -> web.StreamResponse:
        message, session = await _body_of(request), self._session

        def answer() -> dict[str, Any]:
            with collecting_warnings():  # the frames bring the notices
                match request.match_info["question"]:
                    case "ray":
                        return ray_report(session, message)
                    case "path":
                        return path_of(session, message)
                    case "texts":
                        return snippets_of(session, message["options"], ending_in(message))
                try:
                    session.configure(message["options"])
                except InputError as error:  # a formula may lack values that have no controls yet
                    wanted = {"parameters": parameter_controls(message["options"])}
                    return error_reply(error, session) | wanted
                return {}

        reply = await in_thread(answer)
        return web.json_response(reply, status=400 if "error" in reply else 200)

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


async def _body_of(request: web.Request) -> Any:
    return json.loads(request.query["body"]) if request.method == "GET" else await request.json()


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers["Content-Security-Policy"] = (
        f"default-src 'self'; connect-src 'self'{socket_sources(request.headers)}; "
        f"script-src 'self' 'sha256-{_ADD_SLASH_HASH}'; img-src 'self' data:; base-uri 'none'"
    )
    response.headers["X-Gpurt"] = "viewer"  # by which a page tells our answers from a proxy's
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cache-Control"] = "no-store"
