"""How `--help` is laid out: whole sentences, plain names for values, and examples that can be pasted."""

import inspect
import re
from typing import Any

from typer.core import TyperCommand

_WIDTH = 78  # of the text, which is indented by two
_EXAMPLE = "Example:"
_UNBROKEN = "\b"  # on a line of its own, it keeps the next paragraph from being wrapped
_OPTION_OR_WORD = re.compile(r'(?:-\S+ (?!-\D|&&))?(?:"[^"]*"|\S)+')
_LIST_TYPE = re.compile(r"<list\[(\w+)\]>")


class Command(TyperCommand):
    """A command whose first sentence stands whole in the list of commands."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        paragraphs = inspect.cleandoc(self.help or "").split("\n\n")
        self.short_help = re.split(r"(?<=\.) (?=[A-Z])", " ".join(paragraphs[0].split()))[0]
        self.help = "\n\n".join(_example(text) if text.startswith(_EXAMPLE) else text for text in paragraphs)

    def get_help(self, ctx: Any) -> str:
        """Typer writes a value that may be repeated as a Python type. The padding keeps the columns."""
        return _LIST_TYPE.sub(lambda found: f"<{found[1].lower()}>...".ljust(len(found[0])), super().get_help(ctx))


def _example(paragraph: str) -> str:
    """An example, continued with backslashes. No option is parted from its value."""
    lines = [""]
    for piece in _OPTION_OR_WORD.findall(" ".join(paragraph.split())):
        if len(f"{lines[-1]} {piece} \\") > _WIDTH:
            lines[-1] += " \\"
            lines.append("   ")
        lines[-1] += f" {piece}" if lines[-1] else piece
    return "\n".join([_UNBROKEN, *lines])
