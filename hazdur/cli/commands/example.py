"""hazdur example."""

import re
import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from hazdur.base.atomic import atomic_folder
from hazdur.base.errors import choose
from hazdur.cli.output import OverwriteOption, say

_CATALOGUE = "made-up-catalogue"


def _write_catalogue(folder: Path, overwrite: bool) -> None:
    from hazdur.io.export import csv_text
    from hazdur.suites.made_up import LABEL, made_up_catalogue

    with atomic_folder(folder, overwrite=overwrite) as staged:
        (staged / f"{_CATALOGUE}.csv").write_text(f"# {LABEL}\n{csv_text(made_up_catalogue())}", encoding="utf-8")
    say(f"wrote {folder / _CATALOGUE}.csv. {LABEL}")


def _configs() -> Path:
    """The wheel carries configs/ inside the package; a checkout has it alongside."""
    package = Path(__file__).parents[2]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def command(
    name: Annotated[str | None, typer.Argument(help="The example. Leave it out to list them.")] = None,
    folder: Annotated[Path | None, typer.Argument(help="Where to put it; by default a folder of its name.")] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Copy a small job, as job.ini with the files that it needs.

    Example: hazdur example southern-california job
    """
    jobs = {path.stem: path.read_text(encoding="utf-8") for path in _configs().glob("*.ini")}
    if name is None:
        for known in sorted(jobs, key=lambda known: (known != "southern-california", "usgs" in known, known)):
            print(f"{known:28}{re.findall(r'description = (.*)', jobs[known])[0]}")
        print(f"{_CATALOGUE:28}Random records, to try `hazdur select` without a real catalogue")
        return
    name = choose("example", name, [*sorted(jobs), _CATALOGUE])
    if name == _CATALOGUE:
        _write_catalogue(folder or Path(name), overwrite)
        return
    target, files = folder or Path(name), re.findall(r"(?m)^\w+_file = (\S+)", jobs[name])
    shipped = [file for file in files if (_configs() / file).is_file()]
    with atomic_folder(target, overwrite=overwrite) as staged:
        (staged / "job.ini").write_text(jobs[name], encoding="utf-8")
        for file in shipped:
            shutil.copyfile(_configs() / file, staged / file)
    job = shlex.quote(str(target / "job.ini"))
    steps = [f"hazdur run {job} -o results"]
    if '"SA(1.0)"' in jobs[name]:
        steps = [f'hazdur conditional {job} --given "SA(1.0)" --return-period 2475 --duration D5-75 -o results']
    if shipped != files:
        steps.insert(0, f"hazdur import-nshm USGS_MODEL -o {shlex.quote(str(target / 'sources'))}")
    say(f"wrote {target}; next: {', then '.join(steps)}")
