"""From a scene to bands of light and pixels, on any backend."""
