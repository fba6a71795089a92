"""Who may reach the viewer: the names under which it answers, and its tokens."""

import re
import secrets
from collections.abc import Iterable, Mapping

from gpurt.errors import InputError, quoted

# Jupyter's servers read a `token` in an address as their own, so behind them it has the first name.
TOKEN_NAMES = ("viewer_token", "token")
_OWN = ("127.0.0.1", "localhost", "[::1]")
_HOST = re.compile(r"([a-z0-9_.-]+|\[[0-9a-f:.]+\])(?::\d{1,5})?")
_ALLOWED = re.compile(rf"(?:https?://)?(\*\.(?=.*\.))?{_HOST.pattern}/?")


def allowed_hosts(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """The option `allow_host`, checked. Ports are dropped, as a tunnel's end may have any."""
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else names
    found = []
    for name in (part for each in listed if each is not None for part in str(each).split(",")):
        if not (match := _ALLOWED.fullmatch(name.strip().lower())):
            raise InputError(
                f"allow_host = {quoted(name)}: must be the name in the browser's address, as "
                "lab.example.org or *.example.org, with no path"
            )
        found.append((match[1] or "") + match[2])
    return tuple(found)


class Access:
    """On a JupyterHub the name is not known ahead. It is learnt from a request that has the token,
    and that jupyter-server-proxy has marked as coming by the `hub_route`."""

    def __init__(self, allowed: Iterable[str], hub_route: str = "") -> None:
        self._allowed, self._hub_route = set(allowed), hub_route.rstrip("/")
        self.token, self._single_use_token = secrets.token_urlsafe(24), ""

    def single_use_token(self) -> str:
        """For a browser's command line, which other users of the machine can read."""
        self._single_use_token = secrets.token_urlsafe(24)
        return self._single_use_token

    def takes_single_use(self, query: Mapping[str, str]) -> bool:
        if is_right := bool(self._single_use_token) and _has(query, self._single_use_token):
            self._single_use_token = ""
        return is_right

    def has_token(self, query: Mapping[str, str]) -> bool:
        return _has(query, self.token)

    def refusal(self, headers: Mapping[str, str], query: Mapping[str, str]) -> str:
        """Why a request is not served under its name; empty if it is."""
        host = headers.get("Host", "").lower()
        by_hub = self._hub_route and headers.get("X-Forwarded-Context") == self._hub_route
        if by_hub and _name_of(host) not in ("", *_OWN) and self.has_token(query):
            self._allowed.add(_name_of(host))
        if not (_name_of(host) in _OWN or self._is_allowed(host)):
            return _advice(host)
        # A proxy may put its own Host in place of the one that the browser sent.
        origin = re.sub(r"^https?://", "", headers.get("Origin", host).lower())
        return "" if origin == host or self._is_allowed(origin) else _advice(origin)

    def _is_allowed(self, host: str) -> bool:
        name = _name_of(host)
        return any(
            name.endswith(each[1:]) if each[0] == "*" else name == each for each in self._allowed
        )


def socket_sources(headers: Mapping[str, str]) -> str:
    """For a Content-Security-Policy, in which older Safari needs the WebSocket's host named."""
    host = headers.get("Host", "").lower()
    return f" ws://{host} wss://{host}" if _name_of(host) else ""


def _name_of(host: str) -> str:
    """Without its port; empty for anything but a host."""
    return match[1] if (match := _HOST.fullmatch(host)) else ""


def _has(query: Mapping[str, str], token: str) -> bool:
    given = next(filter(None, map(query.get, TOKEN_NAMES)), "")
    return secrets.compare_digest(given.encode(errors="replace"), token.encode())


def _advice(host: str) -> str:
    if (name := _name_of(host)) in ("", *_OWN):
        return "This viewer answers only its own page."
    return (
        f"This viewer does not answer as {name}. If that is your proxy, start it with "
        f'--allow-host {name}, or with gpurt.view(allow_host="{name}").'
    )
