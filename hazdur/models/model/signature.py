"""What `help` and `inspect.signature` show of a model's `predict`: that model's own inputs and options."""

import functools
import inspect
import types
from collections.abc import Callable
from typing import Any

from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.prediction.interface import AXIS_UNITS

_LAST_ENTRY = "    inputs:"  # the model's own entries go before this one in the docstring


class ShowsInputs:
    """Stands for a `predict` method in its class, and gives each model a copy that names its own arguments.

    It is worked out when the method is looked up, because a dataclass has no fields yet while its class is being made,
    and a tree's inputs are known only to each instance.
    """

    def __init__(self, method: Callable[..., Any]) -> None:
        functools.update_wrapper(self, method)  # type: ignore[arg-type]
        self._method = method

    def __get__(self, model: object, owner: type | None = None) -> Any:
        source: Any = owner if model is None else model
        inputs = getattr(source, "inputs", ())
        options = source.option_names() if inspect.ismethod(source.option_names) else ()
        if not isinstance(inputs, tuple | list) or not inputs:
            return self._method.__get__(model, owner)
        axis = source.axis if isinstance(source.axis, str) else None
        described = _described(self._method, _docstring(owner or type(model)), tuple(inputs), tuple(options), axis)
        return described.__get__(model, owner)


def _docstring(cls: type) -> str:
    """That of the nearest `predict` which has one."""
    methods = (vars(parent).get("predict") for parent in cls.__mro__)
    return next((method.__doc__ for method in methods if method is not None and method.__doc__), "")


@functools.lru_cache(maxsize=256)
def _described(
    method: Any, docstring: str, inputs: tuple[str, ...], options: tuple[str, ...], axis: str | None
) -> types.FunctionType:
    """A copy of the method, whose signature and docstring name what its `**inputs` takes."""
    meanings = {name: INPUTS[name].description for name in inputs if name in INPUTS}
    if axis in AXIS_UNITS:
        meanings[str(axis)] = f"one or several, in {AXIS_UNITS[str(axis)]}; by default the model's own"
    meanings |= {name: "the model's option of that name, for this call alone" for name in options}

    signature = inspect.signature(method)
    *named, rest = signature.parameters.values()
    if rest.kind is not rest.VAR_KEYWORD:  # a user's own method, which names its arguments itself
        return method
    meanings = {name: words for name, words in meanings.items() if name not in signature.parameters}
    added = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in meanings]
    entries = "".join(f"    {name}: {words}.\n" for name, words in meanings.items())
    text = inspect.cleandoc(docstring)
    if _LAST_ENTRY in text:
        text = text.replace(_LAST_ENTRY, entries + _LAST_ENTRY, 1)
    else:
        text += f"\n\nParameters:\n{entries}"

    # A copy and not a wrapper, so that warnings still point at the caller's line.
    copy = types.FunctionType(method.__code__, method.__globals__, None, method.__defaults__, method.__closure__)
    functools.update_wrapper(copy, method)
    copy.__kwdefaults__ = method.__kwdefaults__
    copy.__doc__ = text
    copy.__signature__ = signature.replace(parameters=[*named, *added, rest])  # type: ignore[attr-defined]
    return copy
