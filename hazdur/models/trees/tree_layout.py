"""What may stand where in the file of a duration tree, so that nothing written there goes unread in silence."""

import warnings
from typing import NamedTuple
from xml.etree.ElementTree import Element

from hazdur.base.errors import HazdurError, HazdurWarning, nearest
from hazdur.base.text import PathLike
from hazdur.models.model.adjustments import ADJUSTMENTS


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
            is_slip = not allowed.children or any(_is_meaningful(_tag(inner)) for inner in child.iter())
            _unread(f"{place}: <{tag}> takes no <{_tag(child)}>", allowed.children, is_slip)
    for text in (element.text, *(child.tail for child in element)) if allowed.children else ():
        if text and text.strip():
            _unread(f"{place}: the text {text.strip()[:40]!r} is loose in <{tag}>", (), "=" in text)


def _tag(element: Element) -> str:
    """The name of an element without its namespace."""
    return element.tag.rpartition("}")[2]


def _is_meaningful(name: str) -> bool:
    return nearest(name, _MEANINGFUL, _LIKENESS) is not None


def _unread(problem: str, allowed: tuple[str, ...], is_slip: bool) -> None:
    """Refuse what was meant to change the tree. Anything else, such as a description, draws a warning."""
    if not is_slip:
        warnings.warn(f"{problem}, so it is not read; write remarks as <!-- comments -->", HazdurWarning, stacklevel=2)
        return
    only = f", only {' and '.join(allowed)}" if allowed else ""
    raise HazdurError(f"{problem}{only}; mend or remove it. A model's options are lines in its <uncertaintyModel>")
