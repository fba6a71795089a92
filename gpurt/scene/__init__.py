"""The one list of options: units, presets, disk models, and the settings that files store."""

from gpurt.scene.scene import Scene

__all__ = ["Scene"]
