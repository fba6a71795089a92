"""For editors and type checkers, which read keywords.pyi in place of this file."""


class Keywords:
    pass
