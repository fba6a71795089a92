"""The machinery behind the one list of options.

An option is declared once, in its group or its disk model. Its flag, its key in a file, its
keyword and its help all follow from that.
"""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar, overload

from gpurt.errors import InputError, quoted, suggestion
from gpurt.scene.conditions import Use, When
from gpurt.scene.sources import ConflictError, Options, Source, merge, source_of
from gpurt.scene.units import Choice, Number, flux, flux_or_zero, is_relative, with_unit

T = TypeVar("T")
F = TypeVar("F")
S = TypeVar("S", bound="OptionSet")


@dataclass(eq=False)
class Option(Generic[T]):
    """`automatic` says in words what a default of None stands for. `common` ones come first.

    The option has an effect only `when` all those conditions hold, and those of its group.
    """

    default: Any
    parse: Callable[[Any], Any]
    help: str
    automatic: str = ""
    common: bool = False
    when: Sequence[When] = ()
    name: str = ""
    group: str = ""
    conditions: Sequence[When] = ()  # its own and its group's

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
        return isinstance(self.parse, Number) or self.parse in (flux, flux_or_zero)

    def read(self, value: object) -> Any:
        """The checked value, or None for one that asks for the default."""
        words = ("auto", self.automatic.lower()) if self.automatic.isalpha() else ("auto",)
        if value is None or (self.automatic and isinstance(value, str) and value.lower() in words):
            return None
        return checked(self.name, value, self.parse)

    def unmet_needs(self, use: Use) -> str:
        """What the option lacks to have an effect, in words; empty if it has one."""
        return " and ".join(when.needs for when in self.conditions if not when.holds(use))

    def describe(self) -> tuple[str, str]:
        """The option's help, and its default in words."""
        parse, default = self.parse, self.automatic or self.default
        choices = f" One of: {', '.join(parse.words)}." if isinstance(parse, Choice) else ""
        if isinstance(default, float):
            default = f"{default:g} {getattr(parse, 'unit', '')}".strip()
        elif isinstance(default, tuple):
            default = ",".join(f"{value:g}" for value in default) or None
        words = {"None": "none", "False": "off", "True": "on"}
        return self.help + choices, words.get(str(default), str(default))


def checked(name: str, value: object, parse: Callable[[Any], Any]) -> Any:
    """What `parse` makes of a value, or an error that names it and says what is allowed."""
    try:
        return parse(value)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name} = {quoted(value)}: must be {error}") from None


def declared(owner: type) -> dict[str, Option[Any]]:
    """The options in the body of a class."""
    return {name: value for name, value in vars(owner).items() if isinstance(value, Option)}


def documented(options: Mapping[str, Option[Any]]) -> Callable[[F], F]:
    """Spell out the `**options` of a class or function for `help` and for notebooks."""

    def decorate(target: Any) -> Any:
        keyword = inspect.Parameter.KEYWORD_ONLY
        own = inspect.signature(target)
        parameters = [p for p in own.parameters.values() if p.kind != p.VAR_KEYWORD]
        parameters += [inspect.Parameter(k, keyword, default=v.default) for k, v in options.items()]
        target.__signature__ = own.replace(parameters=parameters)
        lines, group = [inspect.cleandoc(target.__doc__ or "")], ""
        for name, option in options.items():
            if group != (group := option.group):
                lines.append(f"\n{group}:")
            lines.append("    {}: {} Default: {}.".format(name, *option.describe()))
        target.__doc__ = "\n".join(lines)
        return target

    return decorate


class OptionDict(dict[str, Option[Any]]):
    """Options by name. It also finds, but does not list, those that `more` makes from a name."""

    def __init__(
        self, listed: Mapping[str, Option[Any]], more: Callable[[str], Option[Any] | None]
    ) -> None:
        super().__init__(listed)
        self._more = more

    def __missing__(self, name: str) -> Option[Any]:
        if not (option := isinstance(name, str) and self._more(name)):
            raise KeyError(name)
        return option

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or bool(isinstance(name, str) and self._more(name))

    def and_among(self, names: Iterable[str]) -> dict[str, Option[Any]]:
        """The listed options, and any others among those names."""
        return {name: self[name] for name in (*self, *names) if name in self}


class OptionSet:
    """An immutable, checked set of options. It remembers which of them were given.

    A group of options is a subclass with a title, and a flat set is a subclass of its groups.
    """

    OPTIONS: ClassVar[OptionDict]
    DEFAULTS: ClassVar[dict[str, Any]]  # as plain data
    given: Options

    def __init_subclass__(
        cls, title: str = "", more: Mapping[str, Option[Any]] = {}, when: Sequence[When] = ()
    ) -> None:
        """`when` has the conditions that all the group's options share."""
        for name, option in {**declared(cls), **more}.items():
            option.group = title
            option.conditions = (*option.when, *when)
            setattr(cls, name, option)
        listed = {k: v for group in reversed(cls.__mro__) for k, v in declared(group).items()}
        cls.OPTIONS = OptionDict(listed, cls.more_options)
        cls.DEFAULTS = {name: plain(option.default) for name, option in cls.OPTIONS.items()}

    @staticmethod
    def more_options(name: str) -> Option[Any] | None:
        """An option that no list can hold, as the user chooses its name."""
        return None

    def __init__(self, /, **options: Any) -> None:
        self._build(merge(options))

    def _build(self, options: Options) -> None:
        """Checks the options. A preset's values give way wherever they cause a conflict."""
        options = self._expanded(options)
        conflicts: dict[tuple[str, ...], InputError] = {}
        while True:
            try:
                return self._check(options)
            except ConflictError as error:
                first = conflicts.setdefault(error.yielding, error)
                presets = [k for k in error.yielding if source_of(options, k) is Source.PRESET]
                if not presets:
                    raise _as_written(first, options) from None
                options = merge(options, dict.fromkeys(presets))
                vars(self).clear()

    def _check(self, options: Options) -> None:
        given = Options({})
        for name, value in options.items():
            if name not in self.OPTIONS:
                raise InputError(f"unknown option {name!r}{suggestion(name, self.OPTIONS)}")
            if (parsed := self.OPTIONS[name].read(value)) is not None:
                given[name] = parsed
        given.sources = {name: source for name, source in options.sources.items() if name in given}
        given.preset = options.preset
        vars(self).update(given, given=given)
        for group in reversed(type(self).__mro__):
            if complete := vars(group).get("_complete"):
                complete(self)

    @classmethod
    def _expanded(cls, options: Options) -> Options:
        return options

    def _complete(self) -> None:
        """Work out one group's automatic values and check it, after the groups it derives from."""

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some options changed. Automatic values are worked out anew."""
        return built(type(self), merge(self.given, changes))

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


def built(kind: type[S], options: Options) -> S:
    """`kind(**options)`, which keeps the options' sources."""
    instance = kind.__new__(kind)
    instance._build(options)
    return instance


def _as_written(error: InputError, options: Options) -> InputError:
    """Where a message begins with a value that was converted, it gets the user's own before it."""
    found = re.match(r"(\w+) = ([-+.\de]+)(:.*)", str(error), re.S)
    written = plain(options.get(found[1])) if found else None
    if not found or written is None or re.fullmatch(r"[-+.\deE]+", str(written)):
        return InputError(str(error))
    return InputError(f"{found[1]} = {quoted(written)}{found[3]} (here it comes to {found[2]})")


def plain(value: Any) -> Any:
    """A checked value as JSON holds it."""
    if isinstance(value, float):
        return with_unit(value) if is_relative(value) else float(value)
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    return value.to_dict() if hasattr(value, "to_dict") else value
