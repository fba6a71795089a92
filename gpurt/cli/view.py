"""gpurt view"""

import gc
from typing import Any
from urllib.parse import urlsplit

import gpurt
from gpurt.cli.console import say
from gpurt.cli.flags import SceneFile, command, stored_in, switch_flag, value_flag


@command()
def view(
    scene: SceneFile = None,
    port: int = value_flag(0, "N", "To listen on; 0 is any that is free."),
    no_browser: bool = switch_flag("--no-browser", "Only print the address."),
    **flags: Any,
) -> None:
    """Turn the black hole in a browser. Try --preset cinema. Ctrl-C ends it."""
    stored: Any = stored_in(scene)
    with gpurt.view(stored, port=port, browser=not no_browser, **flags) as viewer:
        print(viewer.url, flush=True)
        own = urlsplit(viewer.url).port
        say(f"Open that address. From another machine, first: ssh -L {own}:127.0.0.1:{own} HOST")
        gc.set_threshold(2000)  # unlike the other commands, it lives long enough to make garbage
        viewer.wait()
