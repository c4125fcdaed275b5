"""The manual's examples: finding them, running them, and comparing what they print with what the page shows."""

import glob
import re
import shlex
import subprocess
from pathlib import Path
from typing import NamedTuple

from jobkit import environment, program

ROOT = Path(__file__).parents[1]
PAGES = {"README.md": ROOT / "README.md"}
PAGES |= {page.relative_to(ROOT / "docs").as_posix(): page for page in sorted((ROOT / "docs").rglob("*.md"))}

# An sh or python block, unless marked "not run". A text block right after it shows what it prints.
EXAMPLE = re.compile(
    r"(?<!<!-- not run -->\n)^```(sh|python)\n((?:(?!```).*\n)*)```\n(?:\n```text\n((?:(?!```).*\n)*)```\n)?", re.M
)
NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d*)?(?:e[-+]?\d+)?)")


class Example(NamedTuple):
    language: str
    code: str
    shown: str


def examples(name):
    return [Example(*parts) for parts in EXAMPLE.findall(PAGES[name].read_text("utf-8"))]


def run(example, namespace, cli, capsys):
    """Run an example in the current folder, and return its standard output."""
    if example.language == "python":
        capsys.readouterr()
        exec(example.code, namespace)
        return capsys.readouterr().out
    lines = example.code.replace("\\\n", " ").splitlines()
    if all(line.startswith("hazdur ") and not re.search(r"[|>$]", line) for line in lines):
        return "".join(_run_in_process(line, cli) for line in lines)  # to load the engine only once
    variables = environment(PATH=f"{Path(program('hazdur')).parent}:{environment()['PATH']}")
    done = subprocess.run(["bash", "-ec", example.code], env=variables, capture_output=True, text=True)
    assert done.returncode == 0, f"{example.code}\n{done.stderr}"
    return done.stdout


def _run_in_process(line, cli):
    words = shlex.split(line, comments=True)[1:]
    done = cli(*(match for word in words for match in (sorted(glob.glob(word)) if "*" in word else [word])))
    assert done.status == 0, f"{line}\n{done.err}"
    return done.out


def same_line(shown, printed):
    """Are they equal, but for spacing and for 1 in the last digit of each decimal? "..." ends a line that is cut."""
    is_cut = shown.endswith(" ...")
    ours, theirs = (NUMBER.split(" ".join(line.split())) for line in (shown.removesuffix(" ..."), printed))
    if is_cut and len(theirs) >= len(ours):
        theirs = [*theirs[: len(ours) - 1], theirs[len(ours) - 1][: len(ours[-1])]]
    if ours[::2] != theirs[::2]:
        return False
    pairs = zip(ours[1::2], theirs[1::2], strict=True)
    return all(_same_number(one, other) for one, other in pairs)


def _same_number(one, other):
    """Two whole numbers are counts or names, and must be equal. Tables drop trailing zeros, so the longer one rules."""
    if not re.search(r"[.e]", one + other):
        return one == other
    return abs(float(one) - float(other)) <= 1.001 * min(_last_digit(one), _last_digit(other))


def _last_digit(number):
    digits, _, exponent = number.partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def first_missing(shown, printed):
    """The first line of `shown` that was not printed in its turn, or None. A page may leave lines out."""
    remaining = iter(printed.splitlines())
    for line in shown.splitlines():
        if line.strip() not in ("", "...") and not any(same_line(line, other) for other in remaining):
            return line
    return None
