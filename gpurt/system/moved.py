"""Pickles name the module of each class, so modules that have moved keep their old names too."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "gpurt.backends.crossing": "gpurt.physics.polarization",
    "gpurt.hits": "gpurt.analysis.hits",
    "gpurt.image": "gpurt.output.image",
    "gpurt.profiles": "gpurt.scene.profiles",
    "gpurt.rays": "gpurt.analysis.rays",
    "gpurt.settings": "gpurt.scene.settings",
    "gpurt.units": "gpurt.scene.units",
}


class _OldNames:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED[module.__name__])


def install_aliases() -> None:
    sys.meta_path.append(_OldNames())
