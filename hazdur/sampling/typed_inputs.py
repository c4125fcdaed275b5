"""A model input as it is typed: one value, a list, a range or a distribution."""

import ast
import re
from collections.abc import Sequence
from typing import Any

from hazdur.base.errors import HazdurError, fold
from hazdur.models.prediction.inputs import INPUTS, Input

_RANGE = re.compile(r"(.+) to (.+)")
_CALL = re.compile(r"(\w+)\(.*\)")
_TWO_WHOLE_NUMBERS = re.compile(r"([+-]?\d+),(\d+)", re.ASCII)


def input_value(name: str, typed: Sequence[str]) -> Any:
    """What was typed for an input, each time that its option was given.

    A range such as "VII to VIII" and a scipy.stats call such as "triang(0.5, 5, 10)" give a distribution.

    >>> input_value("intensity", ["VII"]), input_value("depth", ["5,10", "15"])
    (7, [5.0, 10.0, 15.0])
    """
    spec = INPUTS[name]
    texts = [text.strip() for text in typed]
    if any(_RANGE.fullmatch(text) or _CALL.fullmatch(text) for text in texts):
        if len(texts) > 1:
            raise HazdurError(f"{name}: give one range or distribution, or a list of plain values")
        ends = _RANGE.fullmatch(texts[0])
        return _uniform(spec, ends[1], ends[2]) if ends else _distribution(name, texts[0])
    values = [spec.parse(word) for text in texts for word in _words(spec, text)]
    return values[0] if len(values) == 1 else values


def _words(spec: Input, text: str) -> list[str]:
    """The values of a list, which has commas or spaces between them."""
    _refuse_ambiguous(spec, text)
    words = []
    for piece in text.split(","):
        is_one_word = fold(piece) in spec.words or not piece.strip()  # such as "deep soil"
        words += [piece] if is_one_word else piece.split()
    return words


def _refuse_ambiguous(spec: Input, text: str) -> None:
    """Refuse a comma or a space that reads better as a decimal mark or a thousands separator."""
    grouped = re.fullmatch(r"([1-9]\d{0,2})[, ](\d{3})", text, re.ASCII)
    if grouped and int(grouped[1] + grouped[2]) <= spec.high:
        raise _ambiguous(spec, text, grouped[1] + grouped[2], *grouped.groups())
    pair = _TWO_WHOLE_NUMBERS.fullmatch(text)
    if pair and not spec.whole:
        whole, rest = pair.groups()
        leading_zero = len(rest) > 1 and rest.startswith("0")
        could_be_decimals = len(rest) == 1 or (len(rest) == 2 and not rest.endswith("0"))
        rises = 0 < abs(int(whole)) < int(rest)
        if leading_zero or (could_be_decimals and not rises):
            raise _ambiguous(spec, text, f"{whole}.{rest}", whole, rest)


def _ambiguous(spec: Input, text: str, one_value: str, first: str, second: str) -> HazdurError:
    return HazdurError(
        f'{spec.name}: {text!r} could be one value or two; write {one_value} for one, or "{first}, {second}" for two'
    )


def _uniform(spec: Input, first: str, second: str) -> Any:
    from scipy import stats

    if "," in first + second:
        raise HazdurError(f"{spec.name}: a range has two ends and no comma; write it like '6.5 to 7'")
    spec.checked([first, second])
    start, end = spec.parse(first), spec.parse(second)  # as typed, so that a rake of "170 to 190" passes through 180
    if spec.is_direction and start > 180 and start - end > 180:  # and one of "350 to 10" through 0
        start -= 360
    low, high = sorted((start, end))
    if spec.whole:
        return stats.randint(int(low), int(high) + 1)
    return stats.uniform(low, high - low) if high > low else low


def _distribution(name: str, text: str) -> Any:
    from scipy import stats

    family = getattr(stats, text.partition("(")[0], None)
    try:
        call: Any = ast.parse(text, mode="eval").body
        if isinstance(family, stats.rv_continuous | stats.rv_discrete):
            keywords = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
            return family(*map(ast.literal_eval, call.args), **keywords)
    except (SyntaxError, ValueError, TypeError, AttributeError):
        pass
    raise HazdurError(f"{name}: {text!r} is not a scipy.stats distribution; write it like uniform(loc=5, scale=10)")
