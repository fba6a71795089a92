"""The viewer's server, without a browser. Each test starts its own."""

import asyncio
import http.client
import io
import json
import os
import shlex
import signal
import sys
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import aiohttp
import numpy as np
import pytest
from PIL import Image

import gpurt
from gpurt.cli import run
from gpurt.scene.presets import PRESETS
from gpurt.viewer import server
from gpurt.viewer.snippets import _quoted

from bench.viewer import fly, serving, turning
from support import HANG_SECONDS, ROOT, most_apart, pixels_of

SIZE = {"width": 96, "height": 64}


@pytest.fixture
def url():
    with gpurt.view(browser=False) as viewer:
        yield viewer.url


def ask(url, path, body=None, headers=(), **query):
    """The status, and the answer. A token of None is left out."""
    own = urlsplit(url)
    query = {"token": own.query.removeprefix("token=")} | query
    query = urlencode({name: value for name, value in query.items() if value is not None})
    link = http.client.HTTPConnection(own.hostname, own.port, timeout=HANG_SECONDS)
    data = json.dumps(body) if isinstance(body, dict) else body
    link.request("GET" if body is None else "POST", f"{path}?{query}", data, dict(headers))
    with link.getresponse() as response:
        answer = response.read()
    link.close()
    is_json = "json" in response.getheader("Content-Type", "")
    return response.status, json.loads(answer) if is_json else answer


def talk(url, conversation):
    async def connected():
        address = url.replace("/?", "/live?")
        async with aiohttp.ClientSession() as session, session.ws_connect(address) as live:
            return await asyncio.wait_for(conversation(live), HANG_SECONDS)

    return asyncio.run(connected())


async def until_sharp(live, number=0):
    """The numbers of the frames that came until that one was sharp, and its pixels. An earlier
    frame is sharpened too if the requests pause for a moment, as they may on a busy machine."""
    numbers = []
    while True:
        data = await live.receive_bytes()
        await live.send_json({"kind": "seen"})
        end = 4 + int.from_bytes(data[:4])
        numbers.append((about := json.loads(data[4:end]))["number"])
        if about["sharp"] and about["number"] == number:
            return numbers, pixels_of(io.BytesIO(data[end:]))


def sharp_frame(url, options):
    async def conversation(live):
        await live.send_json({"kind": "frame", "options": options} | SIZE)
        return (await until_sharp(live))[1]

    return talk(url, conversation)


ROUTES = {
    "/": None, "/start": None, "/live": None, "/page/main.js": None, "/saved/x": None,
    "/nothing": None, "/check": {"options": {}}, "/ray": {}, "/texts": {}, "/upload": b"x",
    "/path": {}, "/join": {}, "/hear": None, "/thumbnails/blaze.jpg": None, "/a/b/start": None,
}  # fmt: skip


def test_only_its_owner_is_served(url):
    own = urlsplit(url)
    assert own.hostname == "127.0.0.1"
    strangers = [{"Host": host} for host in ("example.org", "localhost.example.org", "")]
    strangers += [{"Origin": at} for at in ("http://example.org", "null", "http://127.0.0.1:1")]
    for path, body in ROUTES.items():
        for token in (None, "", "wrong", "é", own.query[6:-1]):
            assert ask(url, path, body, token=token)[0] == 403, path
        for headers in strangers:
            assert ask(url, path, body, headers)[0] == 403, (path, headers)
    tunnel = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert ask(url, "/check", {"options": {}}, tunnel) == (200, {})
    with gpurt.view(browser=False) as other:
        assert urlsplit(other.url).query != own.query


def test_a_browser_is_started_with_a_token_that_works_once(monkeypatch):
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr("webbrowser.open", (opened := []).append)
    with gpurt.view(browser=True) as viewer:
        assert opened != [viewer.url]
        assert [ask(opened[0], "/")[0] for _ in range(2)] == [302, 403]


def test_hot_gas_is_shown_and_its_file_must_be_uploaded(url):
    flow = {"preset": "sgra-riaf", "field": "vertical"}
    assert most_apart(sharp_frame(url, flow), gpurt.render(**flow, res=(96, 64)).rgb) == 0
    assert ask(url, "/ray", {"options": flow, "across": 0.3, "down": 0.5} | SIZE)[1]["hits"] == []
    stored = gpurt.render_to_file(None, "flow.png", disk="riaf", field="vertical", res=8)
    opened = ask(url, "/upload", stored.read_bytes(), name="flow.png")[1]["options"]
    assert opened == {"disk": "riaf", "field": [0, 0, 1], "res": 8}

    np.savez("gas.npz", emissivity=1e-23, r=[2, 5], theta=[0, np.pi])
    picture = gpurt.render_to_file(None, "gas.png", disk="gas.npz", res=8).read_bytes()
    assert (
        "gas.npz, which is not here" in ask(url, "/upload", picture, name="a.png")[1]["notices"][0]
    )
    ask(url, "/upload", Path("gas.npz").read_bytes(), name="gas.npz", option="disk")
    assert ask(url, "/upload", picture, name="a.png")[1]["options"]["disk"] == "file:1"


def test_a_page_cannot_name_a_path(url):
    Image.new("RGB", (8, 4), "red").save("private.png")
    Path("private.csv").write_text("r,T\n3,5000\n7,4000\n")
    for option, name in (("sky", "private.png"), ("disk", "private.csv")):
        for path in (name, os.path.abspath(name), "file:1", [name], {"file": name}):
            status, answer = ask(url, "/check", {"options": {option: path}})
            assert (status, answer["option"]) == (400, option)
        scene = f"{option} = {json.dumps(os.path.abspath(name))}".encode()
        answer = ask(url, "/upload", scene, name="scene.toml")[1]
        assert answer["options"] == {}
        assert "is not here" in answer["notices"][0]
    for path in ("/page/../server.py", "/page/..%2Fserver.py", "/saved/..%2F..%2Fprivate.png"):
        assert ask(url, path)[0] == 404
    for option, value in (("scheduler", "x"), ("threads", 2), ("backend", "numpy")):
        assert ask(url, "/check", {"options": {option: value}})[0] == 400

    picture = Path("private.png").read_bytes()
    answer = ask(url, "/upload", picture, name=f"{os.getcwd()}/../out.png", option="sky")[1]
    assert answer["files"] == [{"handle": "file:1", "option": "sky", "name": "out.png"}]
    assert not Path("../out.png").exists()


def test_the_files_of_the_command_line_are_there_by_handle():
    Image.new("RGB", (8, 4), "red").save("my sky.png")
    with gpurt.view(sky="my sky.png", spin=0.5, browser=False) as viewer:
        options = ask(viewer.url, "/start")[1]["options"]
        assert options == {"sky": "file:1", "spin": 0.5}
        made = gpurt.render(sky="my sky.png", spin=0.5, res=(96, 64))
        assert most_apart(sharp_frame(viewer.url, options), made.rgb) == 0
        made.save("made.png")
        opened = ask(viewer.url, "/upload", Path("made.png").read_bytes(), name="made.png")[1]
        assert opened["options"]["sky"] == "file:1"


def test_a_python_metric_follows_its_parameter():
    with gpurt.view(metric=lambda r, q: 1 - 2 / r + (q / r) ** 2, browser=False) as viewer:
        options = ask(viewer.url, "/start")[1]["options"] | {"metric_parameter": 0.8}
        expected = gpurt.render(metric="reissner-nordstrom", metric_parameter=0.8, res=(96, 64))
        assert most_apart(sharp_frame(viewer.url, options), expected.rgb) <= 1
        texts = ask(viewer.url, "/texts", {"options": options, "ending": ".png"})[1]
    Path("view.toml").write_text(texts["toml"])
    assert gpurt.radii(gpurt.load_scene("view.toml")).horizon == pytest.approx(0.8)


def test_limits(url, monkeypatch):
    assert ask(url, "/check", {"options": {"spin": "0" * server.MESSAGE_BYTES}})[0] == 413
    assert "4096" in ask(url, "/ray", {"width": 4097, "height": 1})[1]["error"]
    monkeypatch.setattr(server, "UPLOAD_BYTES", 100)
    assert ask(url, "/upload", b"x" * 101, name="a.png")[0] == 413
    monkeypatch.setattr(server, "MAX_PAGES", 1)

    async def conversation(live):
        for nonsense in ("{", "[]", '{"kind": "frame"}', '{"kind": "save", "ending": "/x"}'):
            await live.send_str(nonsense)
            assert (await live.receive_json())["error"]
        return ask(url, "/live")[0]

    assert talk(url, conversation) == 429
    monkeypatch.setattr(server, "MAX_REQUESTS", 0)
    assert ask(url, "/start")[0] == 429


def test_stale_work_is_dropped_and_the_last_view_is_the_true_one(backend):
    async def conversation(live):
        for number in range(101):
            options = {"inclination": number * 0.8, "spin": 0.5}
            await live.send_json({"kind": "frame", "number": number, "options": options} | SIZE)
        return await until_sharp(live, 100)

    with gpurt.view(backend=backend, browser=False) as viewer:
        numbers, pixels = talk(viewer.url, conversation)
    assert len(numbers) < 30
    expected = gpurt.render(inclination=80, spin=0.5, res=(96, 64), backend=backend)
    assert most_apart(pixels, expected.rgb) == 0


@pytest.mark.parametrize("preset", PRESETS)
def test_a_view_survives_a_picture_and_a_command(url, preset):
    changes = {"preset": preset, "rotation": "cw", "center": (-1, 0.5), "res": (30, 20)}
    gpurt.render_to_file(None, "first.png", **changes)
    options = ask(url, "/upload", Path("first.png").read_bytes(), name="first.png")[1]["options"]
    command = ask(url, "/texts", {"options": options, "ending": ".png"})[1]["command"]
    assert run(shlex.split(command)[1:]) == 0
    assert gpurt.load_scene("blackhole.png") == gpurt.load_scene("first.png")
    assert most_apart(pixels_of("blackhole.png"), pixels_of("first.png")) == 0


def test_text_that_cannot_be_quoted_stays_out_of_a_command():
    assert _quoted("a b&c.png", windows=True) == '"a b&c.png"'
    for word, windows in (("%PATH%", True), ('a"b', True), ("a\nb", False), ("\x1b", False)):
        with pytest.raises(ValueError):
            _quoted(word, windows)


@pytest.mark.parametrize(
    "options",
    [{}, {"spin": 0.9}, {"spin": 0.9, "rotation": "cw", "inclination": 120, "camera_distance": 15}],
)
def test_a_rays_path_ends_at_its_hit(url, options):
    orders = set()
    options = options | {"r_out": 12, "fov": 16}
    ring = np.argwhere(gpurt.render(res=(96, 64), **options).order == 1)[::9, ::-1]
    for across, down in [*np.random.default_rng(3).random((20, 2)), *(ring + 0.5) / (96, 64)]:
        place = {"across": across, "down": down, "options": options}
        ray = ask(url, "/ray", place | SIZE)[1]
        points = np.array(ray["points"])
        if ray["hits"]:
            orders.add(ray["hits"][0]["order"])
            assert np.linalg.norm(points[-1]) == pytest.approx(ray["hits"][0]["radius"], abs=1e-3)
            before, last = np.diff(points[-3:], axis=0)  # the hit lies straight ahead
            assert np.linalg.norm(np.cross(before / np.linalg.norm(before), last)) < 0.02
        elif ray["fate"] == "captured":
            assert np.linalg.norm(points[-1]) == pytest.approx(ray["horizon"], rel=0.01)
    assert orders >= {0, 1}


def test_a_port_in_use_is_named(url, cli):
    status, _, error = cli("view --no-browser --port", urlsplit(url).port)
    assert status == 2
    assert "cannot listen there" in error


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
@pytest.mark.parametrize("end", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_ends_it_in_the_middle_of_a_save(end, tmp_path, monkeypatch):
    async def conversation(live):
        hours_of_work = {"res": 60000, "samples": 30}
        await live.send_json({"kind": "save", "options": hours_of_work, "ending": ".png"})
        while not (await live.receive_json())["fraction"]:
            pass
        process.send_signal(end)
        return process.wait(HANG_SECONDS)

    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with serving() as (process, url):
        assert talk(url, conversation) in (0, 128 + end)
        assert "Traceback" not in process.stderr.read()
    assert not list(tmp_path.glob("gpurt-view-*"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_memory_is_flat_over_2000_frames(cpu):
    def after(frames):
        scene = {"turbulence": 1, "sky": "grid"}
        # Coarse frames follow the machine's load, and the memory of their hit cache with them.
        request = {"width": 128, "height": 72, "fine": True}
        for option in ("inclination", "time"):
            asyncio.run(fly(url, turning(scene, option), frames // 2, **request))
        return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])

    with serving() as (process, url):
        assert 1.1 * after(400) > after(2000)


@pytest.mark.slow
def test_the_tutorial_runs():
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "docs/examples/tutorial.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=".", timeout=HANG_SECONDS)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert sum("image/png" in data for data in shown) >= 3
    assert any("<iframe" in data.get("text/html", "") for data in shown)
