"""What MkDocs does here beyond its defaults: the README as the home page, the reference, and equations as MathML."""

import csv
import json
import re
import sys
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

sys.path.insert(0, str(Path(__file__).parent))
from reference import command_reference, escaped, markdown_table, python_reference

ROOT = Path(__file__).parents[2]
GENERATED = {"<!-- generated: commands -->": command_reference, "<!-- generated: python -->": python_reference}
ROOT_FILES = {"LICENSE": "LICENSE.txt", "CITATION.cff": "CITATION.txt"}  # named so that a browser shows them
EQUATIONS = re.compile(r"^```math\n(.*?)^```", re.MULTILINE | re.DOTALL)
OPTIONS = re.compile(r"--[a-z][a-z0-9-]*")
FUNCTIONS = re.compile(r"<m[io]>(ln|log|exp|min|max)</m[io]>")


def on_config(config: MkDocsConfig) -> None:
    config.extra_javascript.append("site/search.js")


def on_post_build(config: MkDocsConfig) -> None:
    """Index each option as one word, as search.js asks for it, and also as its plain words."""
    file = Path(config.site_dir) / "search" / "search_index.json"
    index = json.loads(file.read_text("utf-8"))
    for entry in index["docs"]:
        if options := OPTIONS.findall(entry["text"]):
            text = OPTIONS.sub(lambda option: option[0].replace("-", "\N{NON-BREAKING HYPHEN}"), entry["text"])
            entry["text"] = f"{text} <p>{' '.join(dict.fromkeys(options))}</p>"
    file.write_text(json.dumps(index), "utf-8")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the README, the files beside it that it links to, and a page for each CSV table."""
    home = (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](").replace('src="docs/', 'src="')
    for name, name_in_site in ROOT_FILES.items():
        home = home.replace(f"]({name})", f"]({name_in_site})")
        files.append(File.generated(config, name_in_site, abs_src_path=str(ROOT / name)))
    files.append(File.generated(config, "index.md", content=home))
    for table in sorted((ROOT / "docs" / "tables").glob("*.csv")):
        files.append(File.generated(config, f"tables/{table.stem}.md", content=_table_page(table)))
    return files


def _table_page(table: Path) -> str:
    """A long table as a page, so that it can be read and searched without a spreadsheet."""
    with table.open(encoding="utf-8", newline="") as file:
        header, *rows = ([escaped(cell) for cell in row] for row in csv.reader(file))
    title = table.stem.replace("-", " ").capitalize().replace("Usgs", "USGS")
    return f"# {title}\n\n[The same as a CSV file]({table.name})\n\n{markdown_table(header, rows)}"


def on_page_markdown(markdown: str, **_: object) -> str:
    """Fill in the reference, point links at the tables' pages, and typeset the equations."""
    for marker, write in GENERATED.items():
        if marker in markdown:
            markdown = markdown.replace(marker, write())
    markdown = re.sub(r"\]\((tables/[\w-]+)\.csv\)", r"](\1.md)", markdown)
    return EQUATIONS.sub(_typeset, markdown)


def _typeset(block: re.Match[str]) -> str:
    """Browsers draw MathML themselves, so no script or font is fetched."""
    mathml = convert(block[1].strip(), display="block")
    if unknown := re.search(r"\\[A-Za-z]+", mathml):
        raise ValueError(f"the LaTeX command {unknown[0]} cannot be typeset, in: {block[1]}")
    mathml = FUNCTIONS.sub(r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', mathml)  # the converter leaves them unspaced
    return f'<div class="equation">{mathml}</div>'
