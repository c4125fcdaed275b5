"""Every sh and python block of the docs runs, page by page in an empty folder, unless marked "not run"."""

import glob
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from jobkit import environment, program

from hazdur.models.registry import MODELS

ROOT = Path(__file__).parents[2]
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
BLOCK = re.compile(r"(?<!<!-- not run -->\n)^```(sh|python)\n(.*?)^```", re.M | re.S)


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if BLOCK.search(page.read_text("utf-8"))])
def test_examples_run(name, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, code in BLOCK.findall(PAGES[name].read_text("utf-8")):
        lines = code.replace("\\\n", " ").splitlines()
        if language == "python":
            exec(code, namespace)
        elif all(line.startswith("hazdur ") and not re.search(r"[|>$]", line) for line in lines):
            for line in lines:  # in this process, to load the engine only once
                words = shlex.split(line, comments=True)[1:]
                done = cli(*(match for word in words for match in (sorted(glob.glob(word)) if "*" in word else [word])))
                assert done.status == 0, f"{line}\n{done.err}"
        else:
            variables = environment(PATH=f"{Path(program('hazdur')).parent}:{environment()['PATH']}")
            done = subprocess.run(["bash", "-ec", code], env=variables, capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stderr}"


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target in re.findall(r"\]\((?!http)([^)#]+)", PAGES[name].read_text("utf-8")):
        assert (PAGES[name].parent / target).exists(), target


def test_every_noted_row_is_listed():
    page = PAGES["coefficient-tables.md"].read_text("utf-8")
    for layout in (layout for model in MODELS.values() for layout in model.layouts):
        for (first, second, *_), row in ((key, row) for key, row in layout.shipped.items() if row.note):
            assert f"| {first} | {second:g} | {row.status} | {row.note.partition(': ')[2]} |" in page
