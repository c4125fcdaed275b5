"""The manual's reference pages as Markdown, from the commands' help and the public docstrings."""

import inspect
import re
import textwrap
from collections.abc import Iterator, Sequence
from enum import Enum
from importlib import import_module
from typing import Any

import typer

from hazdur.cli import _application

PACKAGES = ("hazdur", *(f"hazdur.{name}" for name in ("jobs", "hazard", "sampling", "plots", "plugin", "usgs")))
CLASSES_TO_EXTEND = {
    "hazdur.models.model": ("Model", "SignificantDuration"),
    "hazdur.distributions.distribution": ("Distribution",),
}
SECTION = re.compile(r"(Parameters|Inputs|Options|Attributes|Returns|Raises|Warns|Examples?):\n")
UNDERLINED_SECTION = re.compile(r"(\w+)\n-+\n(.*)", re.DOTALL)  # NumPy's style
ENTRY = re.compile(r"(\*{0,2}\w+(?:, \w+)*)( \([^)]*\))?: (.*)", re.DOTALL)
LONGEST_SIGNATURE = 90  # characters; a longer one is wrapped


def command_reference() -> str:
    """A section for each command, with a table of its arguments and options."""
    commands = typer.main.get_command(_application()).commands
    parts = []
    for name, command in sorted(commands.items()):
        description, *examples = inspect.cleandoc(command.help).replace("\b\n", "").split("Example: ")
        parts += [f"## hazdur {name}", escaped(description)]
        parts += [f"```sh\n{example.strip()}\n```" for example in examples]
        rows = [_parameter_row(parameter) for parameter in command.params if not getattr(parameter, "hidden", False)]
        if rows:
            parts.append(markdown_table(("argument or option", "meaning", "default"), rows))
    return "\n\n".join(parts)


def _parameter_row(parameter: Any) -> tuple[str, str, str]:
    is_option = parameter.opts[0].startswith("-")
    names = [*parameter.opts, *parameter.secondary_opts] if is_option else [parameter.name.upper()]
    meaning = escaped(parameter.help or "")
    if isinstance(parameter.default, Enum):
        choices = ", ".join(f"`{choice.value}`" for choice in type(parameter.default))
        meaning += f" One of {choices}."
    if parameter.required:
        default = "required"
    elif parameter.default is None or parameter.default is False:
        default = ""
    else:
        default = "on" if parameter.default is True else f"`{getattr(parameter.default, 'value', parameter.default)}`"
    if is_option and parameter.metavar:
        names[0] += f" {parameter.metavar}"
    return ", ".join(f"`{name}`" for name in names), meaning, default


def python_reference() -> str:
    """A section for each public package, with everything in its `__all__`."""
    parts = []
    for package in map(import_module, PACKAGES):
        parts += [f"## {package.__name__}", _docstring(package)]
        for name in sorted(package.__all__, key=lambda name: (name[0].isupper(), name)):
            if not name.startswith("_"):
                parts += _entry(package.__name__, name)
    parts.append("## Classes to extend")
    for module, names in CLASSES_TO_EXTEND.items():
        for name in names:
            parts += _entry(module, name)
    return "\n\n".join(parts)


def _entry(module: str, name: str) -> Iterator[str]:
    """One function, or one class with its documented members."""
    thing = getattr(import_module(module), name)
    path = f"{module}.{name}"
    yield f"### {name} {{#{path}}}"
    yield _signature(path, thing)
    yield _docstring(thing)
    if not inspect.isclass(thing) or issubclass(thing, BaseException):
        return
    is_shipped_model = hasattr(thing, "citation")
    if is_shipped_model:
        yield f"*{escaped(thing.citation)}*"
    for member_name, member in inspect.getmembers(thing):
        if member_name.startswith("_") or (is_shipped_model and member_name != "predict"):
            continue
        is_method = inspect.isroutine(member) and not inspect.ismethoddescriptor(member)
        if (is_method or inspect.isdatadescriptor(member) or inspect.ismethoddescriptor(member)) and member.__doc__:
            yield f"#### {name}.{member_name} {{#{path}.{member_name}}}"
            yield _signature(member_name, member) if is_method else ""
            yield _docstring(member)


def _signature(name: str, thing: Any) -> str:
    """The call, without types: the docstring says in words what each parameter takes."""
    if inspect.isclass(thing) and issubclass(thing, BaseException):
        return f"```python\nclass {name}({thing.__base__.__name__})\n```"
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self"
    ]
    call = f"{name}{inspect.Signature(parameters)}"
    lines = textwrap.wrap(call, LONGEST_SIGNATURE, subsequent_indent="    ", break_long_words=False)
    return "```python\n" + "\n".join(lines) + "\n```"


def _docstring(thing: Any) -> str:
    paragraphs = re.split(r"\n\s*\n", inspect.getdoc(thing) or "")
    return "\n\n".join(map(_paragraph, paragraphs))


def _paragraph(text: str) -> str:
    """Prose, an example, an indented equation, or a section such as "Parameters:"."""
    if text.lstrip().startswith(">>>"):
        return f"```pycon\n{textwrap.dedent(text)}\n```"
    if text.startswith("    "):
        return f"```text\n{textwrap.dedent(text)}\n```"
    if underlined := UNDERLINED_SECTION.fullmatch(text):
        entries = re.sub(r"(?m)^(\S.*)\n +", r"\1: ", underlined[2])
        text = f"{underlined[1]}:\n{entries}"
    section = SECTION.match(text)
    if not section:
        return re.sub(r"\bdocs/([\w-]+\.md)", r"[\1](../\1)", escaped(text))
    body = textwrap.dedent(text[section.end() :])
    entries = [ENTRY.fullmatch(entry) for entry in re.split(r"\n(?=\S)", body)]
    if not all(entries):
        return f"*{section[1]}:*\n\n{_paragraph(body)}"
    rows = [(f"`{entry[1]}`{entry[2] or ''}", _paragraph(entry[3])) for entry in entries if entry]
    return markdown_table((section[1].lower(), "meaning"), rows)


def escaped(text: str) -> str:
    """Keep Markdown from reading plain text as markup, but for code in backticks."""
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = [re.sub(r"([*\[])", r"\\\1", piece).replace("<", "&lt;") for piece in pieces[::2]]
    return "".join(pieces)


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table whose cells are Markdown already."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.replace("|", "\\|").split()) for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
