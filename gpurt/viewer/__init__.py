"""A live page in the browser, drawn by the real backends."""

import os
import sys
import webbrowser
from collections.abc import Iterable
from typing import Any, Self

from gpurt.backends import get_backend
from gpurt.errors import require, tell
from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.options import checked
from gpurt.scene.settings import HARDWARE, configure
from gpurt.scene.sources import merge
from gpurt.scene.units import Number
from gpurt.viewer import notebook
from gpurt.viewer.access import allowed_hosts
from gpurt.viewer.session import Session

_FIRST_PRESET = "blaze"


class Viewer:
    """What `view` returns. It serves at `url` until it is closed, or Python ends."""

    def __init__(self, session: Session, port: int, hosts: Iterable[str] = ()) -> None:
        from gpurt.viewer.server import Server

        self._server = Server(session, port, hosts)
        self.url = self._server.url

    def wait(self) -> None:
        """Serve until Ctrl-C, as a script must."""
        with self:
            while not self._server.stopped.wait(0.2):  # Windows cannot interrupt a longer wait
                pass

    def close(self) -> None:
        """Stop serving, and delete what was uploaded."""
        self._server.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _repr_html_(self) -> str:
        return notebook.cell_output(self.url, self._server.access.token, self._server.hub_route)

    def __repr__(self) -> str:
        return f"<Viewer at {self.url}>"


def view(
    scene: Scene | None = None,
    *,
    port: int = 0,
    browser: bool | None = None,
    allow_host: str | Iterable[str] | None = None,
    **options: Any,
) -> Viewer:
    """Serve a page on which to turn the scene, on this machine alone, and return at once.

    A notebook shows the result. Elsewhere the address is printed, and opened unless `browser` is
    false. A `port` of 0 is any that is free. `allow_host` has the names under which a proxy shows
    the page. `options` are as for `render`. With no scene, it opens on the preset `blaze`.
    """
    port, hosts = checked("port", port, Number(0, 65535, whole=True)), allowed_hosts(allow_host)
    preset = merge(scene if isinstance(scene, dict) else {}, options).get("preset")
    is_empty = not (isinstance(scene, Scene) or scene or options.keys() - set(HARDWARE))
    scene, settings = configure(scene, options)
    warn_of_idle_options(scene, settings, Output.IMAGE, options)
    for module in ("aiohttp", "tomli_w"):
        require(module, "view", "the viewer")
    backend = get_backend(settings.backend, settings.devices)
    session = Session({name: value for name, value in settings.given.items() if name in HARDWARE})
    session.initial_options = session.for_page(scene, settings, preset)
    if is_empty and backend.name != "numpy":  # on which that would take minutes
        session.initial_options = {"preset": _FIRST_PRESET}
    viewer, in_notebook = Viewer(session, port, hosts), notebook.is_in_notebook()
    if browser is None and not in_notebook:
        tell(f"gpurt: the viewer is at {viewer.url}")
    if (not in_notebook if browser is None else browser) and _has_screen():
        webbrowser.open(viewer._server.single_use_url())
    return viewer


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in the terminal."""
    named = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    return named or sys.platform in ("darwin", "win32")
