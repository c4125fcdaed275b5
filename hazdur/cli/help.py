"""How `--help` is laid out: commands and options in groups, whole sentences, and examples that can be pasted."""

import inspect
import re
from typing import Any

from typer.core import TyperCommand, TyperGroup

from hazdur.cli.layout import continued

_WIDTH = 78  # of the text, which is indented by two
_EXAMPLE = "Example:"
_UNBROKEN = "\b"  # on a line of its own, it keeps the next paragraph from being wrapped
_LIST_TYPE = re.compile(r"<list\[(\w+)\]>")
_COMMANDS = {
    "Design for a site": ("conditional", "select", "check-suite", "risk"),
    "Hazard maps": ("run", "disagg", "plot"),
    "One earthquake": ("predict", "sample", "compare"),
    "Records": ("measure", "residuals"),
    "A job's inputs": ("example", "import-nshm", "site-model", "tree"),
}
_OTHER_COMMANDS = "Models and housekeeping"
ASKED = "What is asked"
_ARGUMENTS, _OUTPUT = "Arguments", "Output"
# The heading of the options that each class of request declares. A product's own come first, under ASKED.
_HEADINGS = {
    "ModelRequest": "Models",
    "ScenarioRequest": "Models",
    "ModelArguments": "The earthquake, the site and the models' options",
    "DurationOptions": "Duration models and their logic tree",
    "JobRequest": "The site, and how the job is run",
    "TargetOptions": "Which target, of several",
    "SelectionOptions": "Which records may be chosen",
    "ReadingOptions": "Reading records",
    "ProcessingOptions": "Processing records",
    "WindowOptions": "Processing records",
    "MeasureOptions": ASKED,
    "CheckOptions": ASKED,
}
_OF_OUTPUT = ("output", "overwrite", "plot", "fan_chart", "map")  # as are all flags that no request declares


def heading_of(request: type, name: str) -> str:
    """The heading in `--help` of one option of a request."""
    if name in _OF_OUTPUT:
        return _OUTPUT
    declaring = next(cls for cls in request.__mro__ if name in inspect.get_annotations(cls))
    return _HEADINGS.get(declaring.__name__, ASKED)


class Commands(TyperGroup):
    """The list of commands, by what they are for."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        others = [name for name in self.commands if not any(name in names for names in _COMMANDS.values())]
        longest = max(map(len, self.commands))
        for heading, names in (*_COMMANDS.items(), (_OTHER_COMMANDS, others)):
            if rows := [(n.ljust(longest), self.commands[n].short_help) for n in names if n in self.commands]:
                with formatter.section(heading):
                    formatter.write_dl(rows)


class Command(TyperCommand):
    """A command whose first sentence stands whole in the list of commands."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        paragraphs = inspect.cleandoc(self.help or "").split("\n\n")
        self.short_help = re.split(r"(?<=\.) (?=[A-Z])", " ".join(paragraphs[0].split()))[0]
        self.help = "\n\n".join(_example(text) if text.startswith(_EXAMPLE) else text for text in paragraphs)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """A command that has no request has few options, and they stay together."""
        panels = {parameter: getattr(parameter, "rich_help_panel", None) for parameter in self.get_params(ctx)}
        own = _OUTPUT if any(panels.values()) else "Options"
        groups: dict[str, list[tuple[str, str]]] = {_ARGUMENTS: [], ASKED: []}
        for parameter, panel in panels.items():
            if row := parameter.get_help_record(ctx):
                groups.setdefault(_ARGUMENTS if parameter.param_type_name == "argument" else panel or own, []).append(
                    row
                )
        for heading in sorted(filter(groups.get, groups), key=lambda heading: heading == _OUTPUT):
            with formatter.section(heading):
                formatter.write_dl(groups[heading])

    def get_help(self, ctx: Any) -> str:
        """Typer writes a value that may be repeated as a Python type. The padding keeps the columns."""
        return _LIST_TYPE.sub(lambda found: f"<{found[1].lower()}>...".ljust(len(found[0])), super().get_help(ctx))


def _example(paragraph: str) -> str:
    return "\n".join([_UNBROKEN, *continued(" ".join(paragraph.split()), _WIDTH)])
