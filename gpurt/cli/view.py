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
    allow_host: list[str] | None = value_flag(
        None, "NAME", "Also answer a proxy that shows the page under this name."
    ),
    **flags: Any,
) -> None:
    """Turn the black hole in a browser. Ctrl-C ends it."""
    stored: Any = stored_in(scene)
    with gpurt.view(
        stored, port=port, browser=not no_browser, allow_host=allow_host, **flags
    ) as viewer:
        print(viewer.url, flush=True)
        own = urlsplit(viewer.url).port
        if allow_host:
            say(f"Point your proxy at 127.0.0.1:{own}, and open its address with that ?token=.")
        else:
            tunnel = f"ssh -L {own}:127.0.0.1:{own} HOST"
            say(f"Open that address. From another machine, first: {tunnel}")
        gc.set_threshold(2000)  # unlike the other commands, it lives long enough to make garbage
        viewer.wait()
