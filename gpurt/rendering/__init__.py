"""From a scene to bands of light and pixels, on any backend.

It is not called `render`, since importing it would then hide the function `gpurt.render`.
"""
