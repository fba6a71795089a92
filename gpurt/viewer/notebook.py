"""Shows the viewer in a notebook's cell, by whichever route leads there from the browser."""

import html
import json
import os
import secrets
import sys
from pathlib import Path
from urllib.parse import urlsplit

from gpurt.viewer.access import TOKEN_NAMES

# The names under which Colab's proxy shows a port.
_COLAB_HOSTS = ("*.googleusercontent.com", "*.colab.dev")
_SCRIPT = Path(__file__).with_name("notebook.js")


def is_in_notebook() -> bool:
    return "ipykernel" in sys.modules


def is_on_colab() -> bool:
    return "google.colab" in sys.modules


def hosts_of_notebook() -> tuple[str, ...]:
    return _COLAB_HOSTS if is_on_colab() else ()


def hub_route(port: int) -> str:
    """The path at which jupyter-server-proxy shows that port; empty unless this is a JupyterHub."""
    prefix = os.environ.get("JUPYTERHUB_SERVICE_PREFIX")
    return f"{prefix.rstrip('/')}/proxy/{port}/" if prefix else ""


def cell_output(url: str, token: str, route: str) -> str:
    """A frame with the likeliest address, and a script that finds a better one or says why there is
    none. A notebook that runs no scripts still has the frame. `route` is any `hub_route`."""
    port, query = urlsplit(url).port or 0, f"?{TOKEN_NAMES[0]}={token}"
    name, address = f"gpurt-{secrets.token_hex(6)}", route + query if route else url
    facts = {
        "id": name,
        "url": url,
        "port": port,
        "query": query,
        "hub": route,
        "colab": is_on_colab(),
    }
    source = "" if is_on_colab() else f'src="{html.escape(address)}" '
    looks = 'title="gpurt" style="width: 100%; height: 620px; border: 0" allow="clipboard-write"'
    arguments = json.dumps(facts).replace("<", "\\u003c")
    return (
        f'<div id="{name}"><iframe {source}{looks}></iframe></div>\n'
        f"<script>(\n{_SCRIPT.read_text(encoding='utf-8')})({arguments})</script>"
    )
