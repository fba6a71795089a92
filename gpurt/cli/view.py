"""gpurt view"""

import gc
from typing import Annotated, Any
from urllib.parse import urlsplit

import typer

import gpurt
from gpurt.cli.console import say
from gpurt.cli.flags import SceneFile, command, gather


@command()
def view(
    scene: SceneFile = None,
    port: Annotated[
        int, typer.Option(metavar="N", help="To listen on; 0 is any that is free.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    **flags: Any,
) -> None:
    """Turn the black hole in a browser. Try --preset cinema. Ctrl-C ends it."""
    with gpurt.view(None, port=port, browser=not no_browser, **gather(scene, flags)) as viewer:
        print(viewer.url, flush=True)
        own = urlsplit(viewer.url).port
        say(f"Open that address. From another machine, first: ssh -L {own}:127.0.0.1:{own} HOST")
        gc.set_threshold(2000)  # unlike the other commands, it lives long enough to make garbage
        viewer.wait()
