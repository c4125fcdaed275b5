"""XML without entity expansion."""

from xml.etree import ElementTree
from xml.parsers import expat

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike, read_bytes


class _RootReached(Exception):
    """Entities are declared before the root element, so the check can stop there."""


def refuse_entities(data: bytes, source: PathLike) -> None:
    """Refuse a document that declares a DTD, where entities that expand without bound are defined."""

    def doctype(*_: object) -> None:
        raise HazdurError(f"{source}: XML entity expansion is refused; remove the <!DOCTYPE ...> declaration")

    def root(*_: object) -> None:
        raise _RootReached

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler = root
    try:
        parser.Parse(data, True)
    except _RootReached:
        return
    except HazdurError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise _malformed(source, error) from None


def read_xml(path: PathLike) -> ElementTree.Element:
    """The root element of a user's XML file."""
    data = read_bytes(path)
    refuse_entities(data, path)
    try:
        return ElementTree.fromstring(data)
    except ElementTree.ParseError as error:
        raise _malformed(path, error) from None


def _malformed(source: PathLike, error: Exception) -> HazdurError:
    return HazdurError(f"{source}: is not well-formed XML ({error}); mend it there and save it as UTF-8")
