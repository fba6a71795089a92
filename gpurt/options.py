"""The machinery behind the one list of options.

An option is declared once, on `Scene` or `Settings`. Its flag, its key in a file, its keyword and
its help all follow from that.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar, overload

from gpurt.errors import InputError, suggestion
from gpurt.units import Number, SkyAngle

T = TypeVar("T")

# Two ways to say one thing. A later layer of options that gives one drops the other.
_RIVALS = {"inclination": "tilt", "tilt": "inclination", "fov": "view_angle", "view_angle": "fov"}


@dataclass
class Option(Generic[T]):
    """`automatic` says in words what a default of None stands for."""

    group: str
    default: Any
    parse: Callable[[Any], Any]
    help: str
    automatic: str = ""
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type) -> T: ...
    def __get__(self, instance: object, owner: type) -> Any:
        return self if instance is None else self.default

    @property
    def is_number(self) -> bool:
        return isinstance(self.parse, Number) or self.name == "total_flux"

    def read(self, value: object) -> Any:
        """The checked value, or None for one that asks for the default."""
        if value is None or (self.automatic and isinstance(value, str) and value.lower() == "auto"):
            return None
        try:
            return self.parse(value)
        except InputError:
            raise
        except ValueError as error:
            shown = f"{value!r:.80}" if isinstance(value, str) else " ".join(str(value).split())
            raise InputError(f"{self.name} = {shown:.80}: must be {error}") from None


class OptionSet:
    """An immutable, checked set of options. It remembers which of them were given."""

    OPTIONS: ClassVar[dict[str, Option[Any]]]
    DEFAULTS: ClassVar[dict[str, Any]]  # as plain data
    given: Mapping[str, Any]

    def __init_subclass__(cls) -> None:
        cls.OPTIONS = {k: v for k, v in vars(cls).items() if isinstance(v, Option)}
        cls.DEFAULTS = {name: plain(option.default) for name, option in cls.OPTIONS.items()}
        keyword = inspect.Parameter.KEYWORD_ONLY
        cls.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
            [inspect.Parameter(k, keyword, default=v.default) for k, v in cls.OPTIONS.items()]
        )

    def __init__(self, /, **options: Any) -> None:
        given = {}
        for name, value in options.items():
            if name not in self.OPTIONS:
                raise InputError(f"unknown option {name!r}{suggestion(name, self.OPTIONS)}")
            if (parsed := self.OPTIONS[name].read(value)) is not None:
                given[name] = parsed
        vars(self).update(given, given=given)
        self._complete()

    def _complete(self) -> None:
        """Work out the automatic values, and check the options against each other."""

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some options changed. Automatic values are worked out anew."""
        return type(self)(**merge(self.given, changes))

    def to_dict(self) -> dict[str, Any]:
        """Every option as plain data, with None for an automatic one. It reads back the same."""
        return self.DEFAULTS | {name: plain(value) for name, value in self.given.items()}

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot change; use .replace({name}=...)")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self.to_dict()))

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={plain(value)!r:.80}" for name, value in self.given.items())
        return f"{type(self).__name__}({given})"


def plain(value: Any) -> Any:
    """A checked value as JSON holds it."""
    if isinstance(value, float):
        return f"{float(value)!r} uas" if isinstance(value, SkyAngle) else float(value)
    return value.to_dict() if hasattr(value, "to_dict") else value


def merge(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Options from several sources, each overriding those before it."""
    merged: dict[str, Any] = {}
    for layer in layers:
        for name in layer.keys() & _RIVALS.keys():
            if layer[name] is not None:
                merged.pop(_RIVALS[name], None)
        merged.update(layer)
    return merged
