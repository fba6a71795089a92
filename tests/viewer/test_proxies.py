"""The viewer behind proxies, all on this machine: Jupyter's own, and one that passes only GET."""

import asyncio
import contextlib
import http.client
import http.server
import json
import os
import socket
import subprocess
import sys
import threading
import time
import types
from urllib.parse import urlsplit

import aiohttp
import pytest

import gpurt
from gpurt.viewer import links

from support import HANG_SECONDS, most_apart, pixels_of
from support.pages import expect, opened, shown

SCENE = {"inclination": 70, "fov": 16}
# Chromium takes any name under localhost for this machine. To the viewer it is a stranger.
NAME = "lab.localhost"


def get(port, path, headers=()):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, HANG_SECONDS)) as link:
        link.request("GET", path, headers=dict(headers))
        response = link.getresponse()
        return response.status, response.getheaders(), response.read()


def parts_of(viewer):
    own = urlsplit(viewer.url)
    return own.port, f"?{own.query}"


def assert_works(page, link):
    height, width, _ = (picture := shown(page)).shape
    assert most_apart(picture, gpurt.render(**SCENE, res=(width, height)).rgb) == 0
    assert page.get_attribute("#picture", "data-link") == link


@contextlib.contextmanager
def plain_proxy(port, strips, notebook=""):
    """It shows that port at /some/where, and the `notebook` at /. It knows no WebSockets and no
    POST, as Colab's may not."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path == "/":
                status, headers, body = 200, [("Content-Type", "text/html")], notebook.encode()
            elif "Upgrade" in self.headers or not self.path.startswith("/some/where"):
                status, headers, body = 404, [], b""
            else:
                rest = "/" + self.path.removeprefix("/some/where").lstrip("/")
                status, headers, body = get(port, rest if strips else self.path, self.headers)
            with contextlib.suppress(ConnectionError):
                self.send_response(status)
                for header in headers:
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # a poll that the viewer's end cuts off
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://{NAME}:{server.server_port}"
        server.shutdown()


def test_a_name_must_be_allowed_and_the_token_still_guards_it():
    names = ["Lab.example.org:8443", "*.hub.example.org"]
    with gpurt.view(browser=False, allow_host=names) as viewer:
        port, token = parts_of(viewer)
        for host in ("lab.example.org", "a.hub.example.org:444", "127.0.0.1"):
            headers = {"Host": host, "Origin": "https://lab.example.org"}
            assert get(port, f"/any/prefix/start{token}", headers)[0] == 200
            assert get(port, "/any/prefix/start?token=wrong", headers)[0] == 403
        for host in ("example.org", "hub.example.org", "xhub.example.org", "lab.example.org.evil"):
            for headers in ({"Host": host}, {"Origin": f"https://{host}"}):
                status, _, text = get(port, f"/start{token}", headers)
                assert status == 403 and f"--allow-host {host}".encode() in text
    for name in ("*", "*.org", "", "a b", "example.org/path"):
        with pytest.raises(gpurt.InputError, match="allow_host"):
            gpurt.view(browser=False, allow_host=name)


def test_the_flag_reaches_the_server():
    from bench.viewer import serving

    with serving("--allow-host a.example.org --allow-host b.example.org") as (_, url):
        own = urlsplit(url)
        found = [get(own.port, f"/?{own.query}", {"Host": f"{x}.example.org"})[0] for x in "abc"]
    assert found == [200, 200, 403]


def test_a_page_that_stops_polling_frees_its_place(monkeypatch):
    monkeypatch.setattr("gpurt.viewer.server.MAX_PAGES", 1)

    async def conversation():
        async with aiohttp.ClientSession() as session:

            async def join():
                async with session.get(viewer.url.replace("/?", "/join?")) as answer:
                    return answer.status

            monkeypatch.setattr(links, "GONE_SECONDS", 0)
            assert await join() == 200
            monkeypatch.setattr(links, "GONE_SECONDS", HANG_SECONDS)
            while await join() != 200:
                await asyncio.sleep(0.01)
            return await join()

    with gpurt.view(browser=False) as viewer:
        assert asyncio.run(asyncio.wait_for(conversation(), HANG_SECONDS)) == 429


@pytest.mark.parametrize(
    ("strips", "size"),
    [(True, (700, 400)), pytest.param(False, (360, 640), marks=pytest.mark.slow)],
)
def test_with_a_prefix_and_neither_websockets_nor_post(browser, strips, size):
    with gpurt.view(browser=False, allow_host=NAME, **SCENE) as viewer:
        port, token = parts_of(viewer)
        with (
            plain_proxy(port, strips) as proxy,
            opened(browser, f"{proxy}/some/where{token}", *size) as page,
        ):
            assert_works(page, "polling")
            page.mouse.click(size[0] / 3, 100)
            expect(page.locator("#ray-story")).not_to_be_empty()
            page.keyboard.press("Escape")
            page.click("#export-open")
            page.fill("#option-res", "30x20")
            with page.expect_download() as download:
                page.click("#save")
            assert pixels_of(download.value.path()).shape == (20, 30, 3)
            page.keyboard.press("Escape")
            with page.expect_file_chooser() as chooser:
                page.click("#open")
            chooser.value.set_files(download.value.path())
            expect(page.locator("#notices")).to_contain_text("proxy did not let that file through")


def test_on_colab_the_cell_asks_for_the_ports_address(browser, monkeypatch):
    """Colab's script is mocked, by its documented `proxyPort`."""
    monkeypatch.setitem(sys.modules, "google.colab", types.ModuleType("google.colab"))
    with gpurt.view(browser=False, allow_host=NAME, **SCENE) as viewer:
        port, token = parts_of(viewer)
        for host in ("8000-m-abc.us-west1-0.prod.colab.dev", "x-8000-colab.googleusercontent.com"):
            assert get(port, f"/start{token}", {"Host": host})[0] == 200
        colab = """<script>google = { colab: { kernel: { accessAllowed: true,
            proxyPort: async (port) => `${location.origin}/some/where/#${port}` } } }</script>"""
        with (
            plain_proxy(port, True, colab + viewer._repr_html_()) as proxy,
            opened(browser, f"{proxy}/", 700, 700) as page,
        ):
            assert_works(page.wait_for_selector("iframe[src]").content_frame(), "polling")


@pytest.fixture
def on_hub(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    monkeypatch.setenv("JUPYTERHUB_SERVICE_PREFIX", "/user/ada/")


def test_a_hub_with_no_proxy_is_told_what_to_install(browser, on_hub):
    with (
        gpurt.view(**SCENE) as viewer,
        plain_proxy(0, True, viewer._repr_html_()) as proxy,
        opened(browser, f"{proxy}/", 700, 700) as page,
    ):
        expect(page.locator("div")).to_contain_text("install jupyter-server-proxy")
        port, token = parts_of(viewer)
        assert get(port, f"/{token}", {"Host": NAME})[0] == 403  # which came by no route


@pytest.fixture(scope="module")
def jupyter(tmp_path_factory):
    """A Jupyter server with jupyter-server-proxy, at a hub's kind of prefix. Gives its address."""
    folder = tmp_path_factory.mktemp("jupyter")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = {"ip": "127.0.0.1", "port": port, "port_retries": 0, "base_url": "/user/ada/"}
    settings |= {"allow_root": True, "allow_remote_access": True, "root_dir": folder}
    line = [sys.executable, "-m", "jupyter_server", "--IdentityProvider.token=secret"]
    line += [f"--ServerApp.{name}={value}" for name, value in settings.items()]
    own = {f"JUPYTER_{kind}_DIR": str(folder) for kind in ("CONFIG", "DATA", "RUNTIME")}
    with subprocess.Popen(line, env=os.environ | own, stderr=subprocess.DEVNULL) as server:
        try:
            for _ in range(10 * HANG_SECONDS):
                assert server.poll() is None
                with contextlib.suppress(ConnectionError):
                    assert "version" in json.loads(get(port, "/user/ada/api")[2])
                    break
                time.sleep(0.1)
            yield f"http://{NAME}:{port}/user/ada/"
        finally:
            server.kill()


@contextlib.contextmanager
def notebook_with(browser, jupyter, output, size):
    """A page of that server, logged in, which holds a cell's output."""
    with browser.new_context(viewport={"width": size[0], "height": size[1]}) as window:
        page = window.new_page()
        page.set_default_timeout(1000 * HANG_SECONDS)
        page.goto(f"{jupyter}?token=secret")
        config = '<script id="jupyter-config-data" type="json">{"baseUrl": "/user/ada/"}</script>'
        page.route("**/lab", lambda to: to.fulfill(body=config + output, content_type="text/html"))
        # The kernel's own port is out of reach, as it is from another machine.
        page.route("http://127.0.0.1:*/**", lambda to: to.abort())
        page.goto(f"{jupyter}lab")
        yield page


@pytest.mark.slow
@pytest.mark.parametrize("size", [(900, 700), (360, 640)], ids=["desk", "phone"])
def test_on_a_hub_the_cell_goes_through_jupyter_server_proxy(browser, jupyter, on_hub, size):
    with (
        gpurt.view(**SCENE) as viewer,
        notebook_with(browser, jupyter, viewer._repr_html_(), size) as page,
    ):
        assert_works(page.wait_for_selector("iframe").content_frame(), "socket")
        route = f"{jupyter}proxy/{parts_of(viewer)[0]}/"
        assert page.goto(f"{route}?viewer_token=wrong").status == 403


@pytest.mark.slow
def test_a_remote_notebook_finds_the_proxy_or_names_the_host_to_allow(browser, jupyter):
    for allowed in (None, NAME):
        with (
            gpurt.view(browser=False, allow_host=allowed, **SCENE) as viewer,
            notebook_with(browser, jupyter, viewer._repr_html_(), (900, 700)) as page,
        ):
            if allowed:
                frame = page.wait_for_selector("iframe[src*=proxy]").content_frame()
                assert_works(frame, "socket")
            else:
                expect(page.locator("div")).to_contain_text(f'allow_host="{NAME}"')


@pytest.mark.slow
def test_jupyter_server_proxy_may_leave_its_prefix_on(browser, jupyter):
    with (
        gpurt.view(browser=False, allow_host=NAME, **SCENE) as viewer,
        notebook_with(browser, jupyter, "", (700, 400)) as page,
    ):
        port, token = parts_of(viewer)
        page.goto(f"{jupyter}proxy/absolute/{port}/{token}")
        assert_works(page, "socket")
