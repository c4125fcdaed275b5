"""Options, each stated once. A function's signature, its command's flags and the manual's reference follow from them.

What can be asked of a product is a frozen dataclass, its *request*, with a field for each option:

>>> @dataclass(frozen=True)
... class Walk(Request):
...     distance: Annotated[float, Option("How far to go.", unit="km")]
...     speed: Annotated[float, Option("How fast.", unit="km/h", synonym="pace")] = 5.0
>>> @takes(Walk)
... def hours(request: Walk) -> float:
...     '''The time that a walk takes.'''
...     return request.distance / request.speed
>>> hours(10), hours(10, pace=4), list(inspect.signature(hours).parameters)
(2.0, 2.5, ['distance', 'speed', 'pace'])

Every command reads its request before it starts, so a module of requests imports nothing slow.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import MISSING, dataclass, fields
from typing import Annotated, Any, ParamSpec, TypeVar, cast, get_origin

from hazdur.base.arguments import check_unit
from hazdur.base.errors import HazdurError
from hazdur.base.inputs import keeps_inputs

Options = ParamSpec("Options")
Asked = TypeVar("Asked")
Result = TypeVar("Result")
_DOCSTRING_WIDTH = 116


@dataclass(frozen=True)
class Option:
    """All that is said of an option, apart from its name, type and default, which are those of its field.

    Attributes:
        help: what it does, in sentences. Another option is named in backticks, and `--help` shows that as its flag.
        unit: its unit. A value that states another is refused.
        check: takes the option's name and any value but None, and returns the value in its plain form or refuses it.
        synonym: a second name for it in Python.
        in_python: more help, on the forms that only Python takes.
        typed: more help, on how it is typed.
        parse: takes the flag and the text that was typed, and returns the value. A number, a word, a path and a switch
            need none.
        typed_as: the type that is typed, if the field's own does not show it.
        repeat: its flag may be given several times, and `parse` then takes a list of texts.
        flags: its flags, if they are not just its name with hyphens.
        argument: its name on the command line, if it has no flag there.
        metavar: what `--help` shows for its value.
        python_only: it has no flag.
        group: its heading in `--help`, if that is not the one of the class that declares it.
    """

    help: str
    unit: str = ""
    check: Callable[[str, Any], Any] | None = None
    synonym: str = ""
    in_python: str = ""
    typed: str = ""
    parse: Callable[[str, Any], Any] | None = None
    typed_as: Any = None
    repeat: bool = False
    flags: Sequence[str] = ()
    argument: str = ""
    metavar: str | None = None
    python_only: bool = False
    group: str = ""

    def described(self, more: str) -> str:
        """The help with its unit, and then `more`, which is for Python or for the command line."""
        return " ".join(filter(None, [self.help, self.unit and f"In {self.unit}.", more]))


class Request:
    """The base of every request. A request that exists has passed its checks, and None means the default."""

    def __post_init__(self) -> None:
        defaults = {field.name: field.default for field in fields(self)}  # type: ignore[arg-type]
        for name, (_, option) in options_of(cast(Any, type(self))).items():
            value = getattr(self, name)
            if value is None and not isinstance(defaults[name], bool):
                if defaults[name] is MISSING:
                    raise HazdurError(f"{name} is None; give it a value")
                value = defaults[name]
            if value is not None and option.unit:
                check_unit(name, value, option.unit)
            if value is not None and option.check:
                value = option.check(name, value)
            object.__setattr__(self, name, value)
        self.check()

    def check(self) -> None:
        """Refuse options that do not go together."""


@functools.cache
def options_of(request: Any) -> dict[str, tuple[Any, Option]]:
    """The type and the Option of each field of a request.

    Those that can be given by position come first, then the request's own, and then those that it inherits.
    """
    options: dict[str, tuple[Any, Option]] = {}
    for cls in request.__mro__:
        for name, annotation in inspect.get_annotations(cls).items():
            if get_origin(annotation) is Annotated:
                options.setdefault(name, (annotation.__origin__, annotation.__metadata__[0]))
    by_position = [field.name for field in fields(request) if not field.kw_only]
    return {name: options[name] for name in [*by_position, *options]}


def takes(request: Callable[Options, Asked]) -> Callable[[Callable[[Asked], Result]], Callable[Options, Result]]:
    """Turn a function of one request into a public function, whose arguments are that request's options.

    Editors and `help` show each option, and the docstring gains a section that explains them. The function never
    replaces a file that it reads.
    """
    options = options_of(request)

    def decorate(compute: Callable[[Asked], Result]) -> Callable[Options, Result]:
        @functools.wraps(compute)
        def public(*arguments: Any, **keywords: Any) -> Result:
            return compute(request(*arguments, **keywords))

        declared = inspect.signature(request).parameters
        parameters = [declared[name].replace(annotation=kind) for name, (kind, _) in options.items()]
        public.__signature__ = inspect.signature(compute).replace(parameters=parameters)  # type: ignore[attr-defined]
        public.__doc__ = _with_parameters(inspect.getdoc(compute) or "", {name: options[name][1] for name in options})
        synonyms = {option.synonym: name for name, (_, option) in options.items() if option.synonym}
        return also_takes(**synonyms)(keeps_inputs(public))

    return decorate


def _with_parameters(docstring: str, options: dict[str, Option]) -> str:
    """A docstring with the section "Parameters", before any section "Returns"."""
    entries = []
    for name, option in options.items():
        entries.append(f"{name}: {option.described(option.in_python)}")
        if option.synonym:
            entries.append(f"{option.synonym}: Another name for `{name}`.")
    wrapper = textwrap.TextWrapper(_DOCSTRING_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
    start, returns, rest = docstring.partition("\n\nReturns:")
    return "\n".join([start, "", "Parameters:", *map(wrapper.fill, entries)]) + returns + rest


Function = TypeVar("Function", bound=Callable[..., Any])


def also_takes(**synonyms: str) -> Callable[[Function], Function]:
    """Let a function take each keyword here in place of its own argument, which is the keyword's value.

    >>> @also_takes(n="count")
    ... def twice(count):
    ...     return 2 * count
    >>> twice(n=3), twice(count=3), str(inspect.signature(twice))
    (6, 6, '(count, *, n=None)')
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = list(signature.parameters.values())
        by_position = [parameter.name for parameter in own if parameter.kind is parameter.POSITIONAL_OR_KEYWORD]

        @functools.wraps(function)
        def with_synonyms(*arguments: Any, **keywords: Any) -> Any:
            for synonym, name in synonyms.items():
                value = keywords.pop(synonym, None)
                if value is None:
                    continue
                if keywords.get(name) is not None or name in by_position[: len(arguments)]:
                    raise HazdurError(f"{synonym} is another name for {name}; give one of them")
                keywords[name] = value
            return function(*arguments, **keywords)

        added = [inspect.Parameter(synonym, inspect.Parameter.KEYWORD_ONLY, default=None) for synonym in synonyms]
        in_order = sorted([*own, *added], key=lambda parameter: parameter.kind)
        with_synonyms.__signature__ = signature.replace(parameters=in_order)  # type: ignore[attr-defined]
        return cast(Function, with_synonyms)

    return decorate
