"""Reading a logic tree of duration models from the engine's format for GSIM logic trees, without the engine."""

import ast
import itertools
import math
import os
import re
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from hazdur.base.errors import HazdurError, HazdurWarning, choose, fold, located, nearest
from hazdur.base.text import PathLike, to_number
from hazdur.base.xml import read_xml
from hazdur.models.model.adjustments import ADJUSTMENTS
from hazdur.models.registry import ENGINE_MODELS, MODELS
from hazdur.models.trees.branch import Branch, check_option_names, duration_frequency, duration_key, duration_kind

_WEIGHT_TOLERANCE = 2e-3  # so that three weights of 0.333 will do
_AMPLITUDE = re.compile(r"PG[AVD]|MMI|IA|CAV|(AVG)?SA(\([\d.]+\))?")  # some GSIMs of duration give these too


@dataclass(frozen=True)
class BranchSet:
    """The branches of one region. `weights_by_duration` has any weights for particular durations."""

    branches: tuple[Branch, ...]
    weights_by_duration: Mapping[str, tuple[float, ...]]

    def for_duration(self, duration: str) -> tuple[Branch, ...]:
        """The branches that have weight for a duration. Their weights sum to 1."""
        weights = self.weights_by_duration.get(duration_kind(duration)) or [branch.weight for branch in self.branches]
        weights = self.weights_by_duration.get(duration_key(duration), weights)
        weighted = zip(self.branches, weights, strict=True)
        return tuple(replace(branch, weight=weight / math.fsum(weights)) for branch, weight in weighted if weight)


def read_branch_sets(path: PathLike) -> dict[str, BranchSet]:
    """The branch set of each tectonic region that a file names."""
    root = read_xml(path)
    elements = root.findall(".//{*}logicTreeBranchSet")
    if not elements:
        raise HazdurError(f"{path}: has no logicTreeBranchSet; `hazdur tree` writes a duration tree to start from")
    check_layout(root, path)
    branch_sets: dict[str, BranchSet] = {}
    for number, element in enumerate(elements, 1):
        place = f"{path}, branch set {element.get('branchSetID') or number}"
        with located(place):
            region = _region(element)
            if fold(region) in map(fold, branch_sets):
                raise HazdurError(f"the region {region!r} has a branch set already; join the two")
            branch_sets[region] = _branch_set(element, Path(path).parent)
        for text in _likely_mistakes(branch_sets[region]):
            warnings.warn(f"{place}: {text}", HazdurWarning, stacklevel=2)
    _warn_of_shared_names(path, elements)
    return branch_sets


def _region(element: Element) -> str:
    kind = element.get("uncertaintyType")
    if kind != "gmpeModel":
        raise HazdurError(f'uncertaintyType is {kind!r}; a duration tree is a GSIM logic tree, with "gmpeModel"')
    region = element.get("applyToTectonicRegionType", "").strip()
    if not region:
        raise HazdurError('applyToTectonicRegionType is missing; give a region, such as "Active Shallow Crust"')
    return region


def _branch_set(element: Element, folder: Path) -> BranchSet:
    branches, weights_by_branch = [], []
    for number, child in enumerate(element.findall("{*}logicTreeBranch"), 1):
        branch_id = child.get("branchID") or str(number)
        with located(f"branch {branch_id}"):
            name, options = _name_and_options(child, folder)
            weight, by_duration = _weights(child)
            name = choose("duration model", name.removeprefix("Hazdur"), [*MODELS, *ENGINE_MODELS])
            check_option_names(MODELS.get(name), options)
        branches.append(Branch(name, options, weight, branch_id))
        weights_by_branch.append(by_duration)
    if not branches:
        raise HazdurError("it has no logicTreeBranch; add one")

    _require_sum_of_one([branch.weight for branch in branches], "")
    weights_by_duration = {}
    for duration in dict.fromkeys(duration for of_branch in weights_by_branch for duration in of_branch):
        _require_known(duration, branches)
        weights = [
            of_branch.get(duration, of_branch.get(duration_kind(duration), branch.weight))
            for branch, of_branch in zip(branches, weights_by_branch, strict=True)
        ]
        _require_sum_of_one(weights, f" for {duration}")
        weights_by_duration[duration] = tuple(weights)
    return BranchSet(tuple(branches), weights_by_duration)


def _require_known(imt: str, branches: Sequence[Branch]) -> None:
    """Refuse a weight for a duration that no model gives, since it could never apply."""
    if _AMPLITUDE.fullmatch(imt):
        return
    known = sorted({name for cls in MODELS.values() for name in cls.build(cls.engine_options).imts} - {"SA"})
    if duration_frequency(imt) is None and imt not in known:
        guess = nearest(imt, known)
        hint = f"did you mean {guess}?" if guess else "write one such as RSD575, RSD595, DUR(1.1) or DBRACKET"
        raise HazdurError(f'it has a weight for imt="{imt[:40]}", which is no duration that any model gives; {hint}')
    if duration_frequency(imt) is not None and not any(branch.gives(imt) for branch in branches):
        raise HazdurError(f'it has a weight for imt="{imt}", which none of its models gives; mend that frequency')


def _likely_mistakes(branch_set: BranchSet) -> list[str]:
    """The warnings of what a branch set may say on purpose, but more likely says by mistake."""
    texts = [
        f'its weights for {imt} change no duration; to weigh one, name it, as in imt="RSD575"'
        for imt in branch_set.weights_by_duration
        if _AMPLITUDE.fullmatch(imt)
    ]
    for first, second in itertools.combinations(branch_set.branches, 2):
        if first.id == second.id:
            texts.append(f"two branches have the branchID {first.id}; rename one, so that results tell them apart")
        if (first.name, first.options) == (second.name, second.options):
            texts.append(f"the branches {first.id} and {second.id} are both {first.label}; change one, or join them")
    return texts


def _require_sum_of_one(weights: list[float], which: str) -> None:
    if abs(math.fsum(weights) - 1) > _WEIGHT_TOLERANCE:
        raise HazdurError(f"its weights{which} sum to {math.fsum(weights):g}; make them sum to 1")


def _name_and_options(branch: Element, folder: Path) -> tuple[str, dict[str, Any]]:
    """The engine takes a bare name or a TOML table, and more options as attributes of the element."""
    elements = branch.findall("{*}uncertaintyModel")
    text = (elements[0].text or "").strip() if len(elements) == 1 else ""
    if not text:
        raise HazdurError("give it one uncertaintyModel, with the name of a duration model")
    example = "write [Name], and then a line such as ln_shift = 0.1 for each option, with text in quotes"
    try:
        tables = tomllib.loads(text if text.startswith("[") else f"[{text}]")
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise HazdurError(f"uncertaintyModel is not TOML ({error}); {example}") from None
    name, options = next(iter(tables.items()))
    if len(tables) > 1 or not isinstance(options, dict):
        raise HazdurError(f"uncertaintyModel must hold one model; {example}")

    if twice := sorted(options.keys() & elements[0].attrib.keys()):
        raise HazdurError(f"{twice[0]} is set both as an attribute and as a line of uncertaintyModel; remove one")
    options |= {key: _attribute_value(value) for key, value in elements[0].attrib.items()}
    if "coefficients_file" in options:
        options["coefficients_file"] = os.path.abspath(folder / str(options["coefficients_file"]))
    return name, options


def _attribute_value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError, TypeError, RecursionError):
        return text


def _weights(branch: Element) -> tuple[float, dict[str, float]]:
    """The weight of a branch, and those that it has for particular durations."""
    weights: dict[str, float] = {}
    for element in branch.findall("{*}uncertaintyWeight"):
        duration = duration_key(element.get("imt", ""))
        with located("uncertaintyWeight"):
            weight = to_number((element.text or "").strip())
        if not 0 <= weight <= 1:
            raise HazdurError(f"uncertaintyWeight is {weight:g}; give a number from 0 to 1")
        if duration in weights:
            raise HazdurError(f"it has two weights for {duration or 'every duration'}; remove one")
        weights[duration] = weight
    if "" not in weights:
        raise HazdurError("it has no uncertaintyWeight without an imt; add one")
    return weights.pop(""), weights


def _warn_of_shared_names(path: PathLike, branch_sets: list[Element]) -> None:
    """Where the engine has a GSIM of our model's name, the file would mean another model under `oq`."""
    texts = [element.text or "" for each in branch_sets for element in each.findall(".//{*}uncertaintyModel")]
    first_words = {text.replace("[", " ").replace("]", " ").split()[0] for text in texts if text.strip("[] \t\n")}
    for name, cls in MODELS.items():
        if cls.gsim_name and name in first_words:
            message = (
                f"{path}: {name} is taken as hazdur's model, but under oq it is the engine's GSIM of that name; "
                f"write {cls.gsim_name} to get hazdur's in both"
            )
            warnings.warn(message, HazdurWarning, stacklevel=2)


# What may stand where in the file of a duration tree, so that nothing written there goes unread in silence.


class _Allowed(NamedTuple):
    """The attributes of an element, the first of which is its identifier, and the elements inside it."""

    attributes: tuple[str, ...]
    children: tuple[str, ...]


_LAYOUT = {
    "nrml": _Allowed((), ("logicTree",)),
    "logicTree": _Allowed(("logicTreeID",), ("logicTreeBranchSet", "logicTreeBranchingLevel")),
    "logicTreeBranchingLevel": _Allowed(("branchingLevelID",), ("logicTreeBranchSet",)),
    "logicTreeBranchSet": _Allowed(
        ("branchSetID", "uncertaintyType", "applyToTectonicRegionType"), ("logicTreeBranch",)
    ),
    "logicTreeBranch": _Allowed(("branchID",), ("uncertaintyModel", "uncertaintyWeight")),
    "uncertaintyModel": _Allowed((), ()),  # its attributes are options, and are checked as such
    "uncertaintyWeight": _Allowed(("imt",), ()),
}
# Names that ask for something, wherever they stand. The last two are for source models, and mean nothing here.
_MEANINGFUL = (
    *_LAYOUT,
    *(name for allowed in _LAYOUT.values() for name in allowed.attributes),
    *ADJUSTMENTS,
    "weight",
    "applyToBranches",
    "applyToSources",
)
_LIKENESS = 0.75


def check_layout(element: Element, place: PathLike) -> None:
    """Refuse an element, attribute or setting that is misspelt or misplaced, and warn of any other that is not read."""
    tag = _tag(element)
    if tag not in _LAYOUT:
        raise HazdurError(f"{place}: the file starts with <{tag}>; a logic tree starts with <nrml>")
    allowed = _LAYOUT[tag]
    if tag in ("logicTreeBranchSet", "logicTreeBranch") and (identifier := element.get(allowed.attributes[0])):
        place = f"{place}, {'branch set' if tag == 'logicTreeBranchSet' else 'branch'} {identifier}"

    for name in element.attrib if tag != "uncertaintyModel" else ():
        if name not in allowed.attributes and not name.startswith("{"):  # such as xsi:schemaLocation
            _unread(f"{place}: <{tag}> takes no attribute {name}", allowed.attributes, _is_meaningful(name))
    for child in element:
        if _tag(child) in allowed.children:
            check_layout(child, place)
        else:
            is_mistake = not allowed.children or any(_is_meaningful(_tag(inner)) for inner in child.iter())
            _unread(f"{place}: <{tag}> takes no <{_tag(child)}>", allowed.children, is_mistake)
    for text in (element.text, *(child.tail for child in element)) if allowed.children else ():
        if text and text.strip():
            _unread(f"{place}: the text {text.strip()[:40]!r} is loose in <{tag}>", (), "=" in text)


def _tag(element: Element) -> str:
    """The name of an element without its namespace."""
    return element.tag.rpartition("}")[2]


def _is_meaningful(name: str) -> bool:
    return nearest(name, _MEANINGFUL, _LIKENESS) is not None


def _unread(problem: str, allowed: tuple[str, ...], is_mistake: bool) -> None:
    """Refuse what was meant to change the tree. Anything else, such as a description, draws a warning."""
    if not is_mistake:
        warnings.warn(f"{problem}, so it is not read; write remarks as <!-- comments -->", HazdurWarning, stacklevel=2)
        return
    only = f", only {' and '.join(allowed)}" if allowed else ""
    raise HazdurError(f"{problem}{only}; mend or remove it. A model's options are lines in its <uncertaintyModel>")
