"""The entry point of the `gpurt` command, which `python -m gpurt` is too."""

import gc
from typing import NoReturn


def main() -> NoReturn:
    gc.set_threshold(200_000)  # imports make no garbage worth collecting, so this comes before them
    from gpurt import cli

    cli.main()


if __name__ == "__main__":
    main()
