"""Second names for arguments, so that what one function calls `model` its siblings take under that name too."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from hazdur.base.errors import HazdurError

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
