"""The small jobs that come with hazdur: what `hazdur example` lists and copies."""

import re
import shutil
from pathlib import Path

from hazdur.base import inputs
from hazdur.base.atomic import atomic_folder
from hazdur.base.errors import choose
from hazdur.base.options import also_takes
from hazdur.base.text import PathLike

CATALOGUE = "made-up-catalogue"
_FIRST = "southern-california"
IDA_TABLE = "concrete-frame-ida.csv"
_BESIDE_THE_JOB = {"concrete-frame": (IDA_TABLE, "concrete-frame-LICENSE.txt")}


def list_examples() -> dict[str, str]:
    """The examples that `write_example` can copy.

    Returns:
        What each is, by its name.

    >>> "southern-california" in list_examples()
    True
    """
    jobs = _jobs()
    names = sorted(jobs, key=lambda name: (name != _FIRST, "usgs" in name, name))
    descriptions = {name: re.findall(r"description = (.*)", jobs[name])[0] for name in names}
    return descriptions | {CATALOGUE: "Random records, to try `hazdur select` without a real catalogue"}


@also_takes(path="folder")
@inputs.keeps_inputs
def write_example(name: str, folder: PathLike | None = None, *, overwrite: bool = False) -> Path:
    """Copy a small job with the files that it needs, or write a made-up catalogue, as `hazdur example` does.

    Parameters:
        name: one of `list_examples()`, such as "southern-california".
        folder: where to put it; by default a folder of its name.
        path: another name for `folder`.
        overwrite: replace files of the same names there.

    Returns:
        The path of its job.ini, or of the catalogue.
    """
    jobs = _jobs()
    name = choose("example", name, [*sorted(jobs), CATALOGUE])
    target = Path(folder or name)
    main_file = f"{CATALOGUE}.csv" if name == CATALOGUE else "job.ini"
    with atomic_folder(target, overwrite=overwrite) as staged:
        (staged / main_file).write_text(_catalogue() if name == CATALOGUE else jobs[name], encoding="utf-8")
        for file in (*files_named(jobs.get(name, "")), *_BESIDE_THE_JOB.get(name, ())):
            if (_configs() / file).is_file():
                inputs.note(_configs() / file)
                shutil.copyfile(_configs() / file, staged / file)
    return target / main_file


def files_named(job: str) -> list[str]:
    """The files that the text of a job names."""
    return re.findall(r"(?m)^\w+_file = (\S+)", job)


def _catalogue() -> str:
    from hazdur.output.tables import csv_text
    from hazdur.suites.made_up import LABEL, made_up_catalogue

    return f"# {LABEL}\n{csv_text(made_up_catalogue())}"


def _jobs() -> dict[str, str]:
    return {path.stem: path.read_text(encoding="utf-8") for path in _configs().glob("*.ini")}


def _configs() -> Path:
    """The wheel carries configs/ inside the package; a checkout has it alongside."""
    package = Path(__file__).parent
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
