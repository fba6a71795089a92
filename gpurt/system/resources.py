"""Files that ship with gpurt: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_INSTALLED = (_PACKAGE / "kernels").is_dir()

KERNELS = _PACKAGE / "kernels" if _INSTALLED else _PACKAGE.parent / "kernels"
EXAMPLES = _PACKAGE / "examples" if _INSTALLED else _PACKAGE.parent / "docs" / "examples"
