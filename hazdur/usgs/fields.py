"""Checked values out of nshmp-haz XML, with errors that say where they stood."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError, choose, fold, nearest
from hazdur.base.sphere import LONGITUDES, wrapped
from hazdur.base.tables import Table
from hazdur.base.text import to_number

LIST_LENGTH = 400  # magnitudes in a distribution, or entries in any other list
TRACE_POINTS = 1_000
WEIGHT_TOLERANCE = 1e-3


class Unsupported(Exception):
    """Valid input that has no equal in the engine, or is unknown. Its source or set is left out, and reported."""


@dataclass(frozen=True)
class Fields:
    """The attributes of one element, and the place to name in an error."""

    values: Mapping[str, str]
    where: str

    def error(self, name: str, problem: str) -> HazdurError:
        return HazdurError(f"{self.where}: {name}: {problem}")

    def text(self, name: str) -> str:
        if not self.values.get(name, "").strip():
            raise self.error(name, f'is missing or empty; add {name}="..."')
        return self.values[name].strip()

    def keyword(self, name: str) -> str:
        """A name such as GR_TAPER, in any letter case."""
        return fold(self.text(name)).upper()

    def flag(self, name: str) -> bool:
        text = self.text(name)
        try:
            return choose("value", text, ["true", "false"]) == "true"
        except HazdurError as error:
            raise self.error(name, str(error)) from None

    def parse(self, name: str, text: str, low: float, high: float) -> float:
        """A number that is `text`, a part of the field `name`."""
        try:
            value = to_number(text)
        except HazdurError as error:
            raise self.error(name, str(error)) from None
        if not low <= value <= high:
            raise self.error(name, f"{value:g} is out of range; give a value from {low:g} to {high:g}")
        return value

    def number(self, name: str, low: float, high: float) -> float:
        return self.parse(name, self.text(name), low, high)

    def items(self, name: str, text: str, separator: str = ",") -> list[str]:
        """The entries of a list in square brackets."""
        text = text.strip()
        if not (text.startswith("[") and text.endswith("]")):
            raise self.error(name, f"{text[:40]!r} is not a list; put it in square brackets")
        limits.check(text.count(separator) + 1, LIST_LENGTH, f"{self.where}: {name}: entries", "shorten the list")
        return text[1:-1].split(separator)

    def numbers(self, name: str, low: float, high: float) -> np.ndarray:
        return np.array([self.parse(name, item, low, high) for item in self.items(name, self.text(name))])

    def pairs(self, name: str, text: str, separator: str = ",", colon: str = ":") -> list[tuple[str, str]]:
        """The keys and values of a list such as [key:value, key:value]."""
        parts = [item.partition(colon) for item in self.items(name, text, separator)]
        for key, has_colon, _ in parts:
            if not has_colon:
                raise self.error(name, f"{key.strip()[:40]!r} has no value; write key{colon}value")
        return [(key, value) for key, _, value in parts]

    def check_weights(self, name: str, weights: Collection[float]) -> None:
        if not math.isclose(sum(weights), 1, abs_tol=WEIGHT_TOLERANCE):
            raise self.error(name, f"the weights add up to {sum(weights):g}; make them add up to 1")

    def points(self, name: str, text: str | None, most: int) -> list[tuple[float, float, float]]:
        """Longitudes, latitudes and depths from lon,lat,depth triples. nshmp-haz uses the depths only on interfaces."""
        triples = re.sub(r" ?, ?", ",", " ".join((text or "").split())).split() or [""]
        limits.check(len(triples), most, f"{self.where}: {name}: points", "give fewer")
        points = []
        for triple in triples:
            parts = triple.split(",")
            if len(parts) != 3:
                raise self.error(name, f"{triple[:40]!r} is not a point; write lon,lat,depth like -118.2,34.1,0.0")
            depth = self.parse(f"{name} depth", parts[2], -5, 700)
            lat = self.parse(f"{name} latitude (the second number)", parts[1], -89, 89)
            lon = self.parse(f"{name} longitude", parts[0], *LONGITUDES)
            points.append((lon if abs(lon) <= 180 else float(wrapped(lon)), lat, depth))
        return points


def refuse_unknown(what: str, names: Collection[str], known: Collection[str]) -> None:
    """Raise `Unsupported` for any of `names` that is not `known`. What we cannot interpret might change the rates."""
    for name in names:
        if name not in known and not name.startswith("{http://www.w3.org/"):  # xml:lang, xsi:schemaLocation
            raise Unsupported(f"unknown {what} {with_guess(name, known)}")


def with_guess(name: str, known: Collection[str]) -> str:
    """An unknown name in quotes, with the known one that was probably meant."""
    guess = nearest(name[:60], known, cutoff=0.75)
    return repr(name[:60]) + (f" (did you mean {guess!r}?)" if guess else "")


def fields(element: Element, where: str, attributes: Collection[str] = (), children: Collection[str] = ()) -> Fields:
    """The attributes of an element that holds nothing but what is listed."""
    refuse_unknown(f"<{element.tag}> attribute", element.attrib, attributes)
    refuse_unknown(f"element in <{element.tag}>:", [child.tag for child in element], children)
    return Fields(element.attrib, where)


def optional(parent: Element, tag: str, where: str) -> Element | None:
    children = parent.findall(tag)
    if len(children) > 1:
        raise HazdurError(f"{where}: <{parent.tag}> holds {len(children)} <{tag}> elements; keep one")
    return children[0] if children else None


def required(parent: Element, tag: str, where: str) -> Element:
    child = optional(parent, tag, where)
    if child is None:
        raise HazdurError(f"{where}: <{parent.tag}> holds no <{tag}>; add one")
    return child


def read_line(parent: Element, tag: str, where: str) -> np.ndarray:
    """The longitude, latitude and depth of each point of a trace or a border."""
    line = required(parent, tag, where)
    return np.array(fields(line, where).points(tag, line.text, TRACE_POINTS))


def set_weight(root: Element, where: str, children: Collection[str]) -> float:
    """The logic-tree weight of a source set, which multiplies all its rates."""
    return fields(root, where, ["id", "name", "weight"], children).number("weight", 0, 1)


def source_name(source: Element, number: int) -> str:
    return " ".join(source.get("name", "").split())[:120] or f"number {number}"


def numbers_within(table: Table, column: str, low: float, high: float) -> np.ndarray:
    """A column of a table, all of it in a range."""
    values = table.numbers(column)
    wrong = np.flatnonzero((values < low) | (values > high))
    if len(wrong):
        problem = f"{values[wrong[0]]:g} is out of range; give a value from {low:g} to {high:g}"
        raise table.error(int(wrong[0]), column, problem)
    return values
