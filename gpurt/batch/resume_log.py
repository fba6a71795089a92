"""Keeps the finished nodes of a table model in a file beside it, until the whole table is there.

Each line is the JSON of one node, which is found again by its key. So a run with a wider grid can
use them too, and a line that a killed run cut short is simply made again.
"""

import base64
import contextlib
import json
from pathlib import Path
from typing import Self

import numpy as np

from gpurt.errors import InputError
from gpurt.physics import Array


class ResumeLog:
    def __init__(self, output: Path) -> None:
        self._path = output.with_name(f".{output.name}.gpurt-resume")
        self.nodes: dict[str, tuple[Array, list[str]]] = {}  # by key: its spectrum and its warnings

    def __enter__(self) -> Self:
        self._file = self._path.open("a+b")
        self._file.seek(0)
        for line in self._file:
            with contextlib.suppress(ValueError, TypeError):
                key, spectrum, warnings = json.loads(line)
                self.nodes[key] = np.frombuffer(base64.b64decode(spectrum), "<f4"), warnings
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
        if not self.nodes:
            self.discard()

    def add(self, key: str, spectrum: Array, warnings: list[str]) -> None:
        if not (abs(spectrum) < np.finfo(np.float32).max).all():
            raise InputError("the spectrum is too bright for single precision, which XSPEC has")
        self.nodes[key] = (single := spectrum.astype("<f4")), warnings
        line = json.dumps([key, base64.b64encode(single.tobytes()).decode(), warnings])
        self._file.write(b"\n" + line.encode())
        self._file.flush()

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)
