"""Record a release's public surface and a small result of every kind, for test_promises.py.

Run it once for each release, from outside any checkout, with that release's folder first on the path:

    PYTHONPATH=RELEASE:RELEASE/tests python pin_release.py COMMIT

It writes surface_COMMIT.json and stored_COMMIT.zip beside itself, and never replaces them.
"""

import contextlib
import inspect
import json
import os
import shlex
import sys
import tempfile
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import typer

PACKAGES = ("hazdur", *(f"hazdur.{name}" for name in ("hazard", "jobs", "plots", "plugin", "sampling", "usgs")))
IN_THE_DOCS = {
    "hazdur.models.model": "Horizontal Measure Model Setting SignificantDuration",
    "hazdur.distributions.families": "Lognormal Normal Scaled TransformedNormal",
    "hazdur.distributions.distribution": "Distribution",
    "hazdur.distributions.law": "Law",
    "hazdur.distributions.ratio": "RatioResidual",
}
AMPLITUDES = {
    "PGA": np.geomspace(0.005, 3, 8).round(4).tolist(),
    "SA(1.0)": np.geomspace(0.005, 3, 8).round(4).tolist(),
}
GRID = "0 0.1, 0 0.2, 0.1 0.1, 0.1 0.2"
SITES = "lon,lat,vs30,site_name\n0,0.1,400,Near\n0,0.5,400,Far\n"
SCENARIO = "--magnitude 7 --rupture-distance 20 --vs30 400 --model AfshariStewart2016"
COMMANDS = (
    "run jobs/duration -o run --return-period 475,2475 --floors VI --coefficient-draws 3 --fractiles 0.5",
    "run jobs/mixed -o run_mixed --return-period 475",
    "run jobs/amplitude -o run_min_shaking --return-period 475 --duration D5-75 --min-shaking PGA=0.1",
    "run jobs/scenario -o run_scenario",
    "run jobs/events -o run_events --return-period 475",
    "disagg jobs/duration -o disagg --level 10",
    "conditional jobs/amplitude -o conditional --given PGA --return-period 475 --duration D5-75 --draws 4 --seed 1 "
    "--joint --site 0,0.1",
    "conditional jobs/amplitude -o conditional_map --given PGA --given SA(1.0) --return-period 475,2475 "
    "--duration D5-95",
    "conditional jobs/amplitude -o conditional_spectrum --given PGA --level 0.2 --duration DUR --site 0,0.1",
    "sample --intensity VII --hypocentral-distance 30 --frequency 1.1,4.2 -n 8 --epistemic 3 --seed 1 -o epistemic.nc",
    f"sample {SCENARIO} -n 8 --seed 1 -o draws.nc",
    f"sample {SCENARIO} -n 8 --seed 1 -o draws.csv",
    "sample --rupture jobs/scenario/rupture.xml --sites sites.csv --frequency 1.1 -n 4 --seed 1 -o over_sites.nc",
    "site-model --bbox=-118.2,34.1,-118,34.3 --spacing 10 --vs30 vs30.csv -o site_model.csv",
    "import-nshm usgs/model -o imported --bbox=-120,32,-116,37",
    "residuals records/list.csv --dt 0.02 --units g --refit -o residuals",
    "conditional jobs/amplitude -o target --given SA(1.0) --return-period 475 --duration D5-75,D5-95 --site 0,0.1 "
    "--periods 0.2,0.5,2 --duration-tree standard --draws 20 --seed 1",
    "run jobs/amplitude -o run_tree --return-period 475 --duration D5-75 --min-shaking PGA=0.1 "
    "--duration-tree standard --fractiles 0.05,0.95",
    "tree -o standard_tree.xml",
    "example made-up-catalogue catalogue",
    "select target catalogue/made-up-catalogue.csv -n 5 -o suite --no-figures",
)


def parameters(found):
    """The name, kind and default of each parameter; None for what is not called."""
    if not callable(found) or (inspect.isclass(found) and issubclass(found, Exception)):
        return None
    listed = [p for p in inspect.signature(found).parameters.values() if p.name != "self"]
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed]


def names():
    """Every public name, and the members of every public class."""
    homes = {package: import_module(package).__all__ for package in PACKAGES}
    homes |= {module: words.split() for module, words in IN_THE_DOCS.items()}
    surface = {}
    for home, public in homes.items():
        for name in public:
            found = getattr(import_module(home), name)
            is_enumeration = hasattr(found, "__members__")
            surface[f"{home}:{name}"] = None if is_enumeration else parameters(found)
            ours = [cls for cls in getattr(found, "__mro__", ()) if cls.__module__.startswith("hazdur")]
            for member in sorted({member for cls in ours for member in vars(cls) if not member.startswith("_")}):
                surface[f"{home}:{name}.{member}"] = parameters(getattr(found, member))
    return surface


def surface():
    from hazdur.calculator.job import support
    from hazdur.cli import _application
    from hazdur.plugin import gsims

    commands = typer.main.get_command(_application()).commands
    adapters = {name: getattr(gsims, name) for name in gsims.GSIM_NAMES.values()}

    def uses(rules):
        return {name: " ".join(rule.use(command).value for command in support.COMMANDS) for name, rule in rules.items()}

    def options(command):
        return {" ".join(p.opts + p.secondary_opts): "required" if p.required else "optional" for p in command.params}

    return {
        "commands": {name: options(command) for name, command in commands.items()},
        "names": names(),
        "gsims": {name: gsims.option_names(adapter.model_class) for name, adapter in adapters.items()},
        "settings": uses(support.RULES),
        "site_columns": uses(support.COLUMN_RULES),
    }


def write_inputs():
    from jobkit import NT, make_job, make_scenario
    from records.samples import quake
    from usgs import samples as usgs

    tree = {NT: 0.6, '[NovikovaTrifunac1994]\nequation = "3.3"': 0.4}
    named = {"files": {"sites.csv": SITES}, "sites": None, "site_model_file": "sites.csv"}
    mixed = {"RSD575": [2.0, 5.0, 10.0, 20.0], "RSD595": [2.0, 5.0, 10.0, 20.0]}
    make_job("jobs/duration", tree, sites=GRID, quantiles=0.5)
    make_job("jobs/mixed", "[HazdurAfshariStewart2016]", levels=mixed, **named)
    make_job("jobs/amplitude", "[BooreAtkinson2008]", sites=GRID, levels=AMPLITUDES, truncation_level=3)
    make_job("jobs/events", calculation_mode="event_based", ses_per_logic_tree_path=4, minimum_intensity=0.01)
    make_scenario("jobs/scenario", count=4)
    Path("sites.csv").write_text(SITES)
    nodes = [f"{lon / 10},{lat / 10},400\n" for lon in range(-1183, -1178) for lat in range(340, 345)]
    Path("vs30.csv").write_text("lon,lat,vs30\n" + "".join(nodes))
    Path("usgs").mkdir()
    usgs.write(Path("usgs"), {"faults.xml": usgs.fault_set(), "gmm.xml": usgs.gmm({"BSSA_14": 1})})
    Path("records").mkdir()
    rows = ["file,magnitude,epicentral_distance,depth\n"]
    for seed, seconds in enumerate(np.random.default_rng(0).gamma(12, 2.5, 40)):
        np.savetxt(f"records/{seed}.txt", quake(seed, seconds, dt=0.02))
        rows.append(f"{seed}.txt,{5 + seed / 30:.2f},{10 + 7 * seed % 50},8\n")
    Path("records/list.csv").write_text("".join(rows))


def write_stored(archive):
    """Run each command in the present folder, and keep all that is there but the records, catalogue and pictures."""
    from hazdur.cli import main

    write_inputs()
    for command in COMMANDS:
        words = shlex.split(command)
        assert main(words + ["--no-figures"] * (words[0] in ("run", "disagg", "conditional"))) == 0, command
    with open("measured.csv", "w", encoding="utf-8") as table, contextlib.redirect_stdout(table):
        assert main(shlex.split("measure records/0.txt records/1.txt --dt 0.02 --units g --format csv")) == 0
    with zipfile.ZipFile(archive, "x", zipfile.ZIP_DEFLATED, compresslevel=9) as stored:
        for file in sorted(Path().rglob("*")):
            if file.is_file() and file.parts[0] not in ("records", "catalogue") and file.suffix != ".png":
                assert os.getcwd().encode() not in file.read_bytes(), f"{file} holds a path of this machine"
                stored.write(file)


def one_entry_a_line(sections):
    def lines(entries):
        return ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())

    return "{\n" + ",\n".join(f'"{title}": {{\n{lines(entries)}\n}}' for title, entries in sections.items()) + "\n}\n"


if __name__ == "__main__":
    here, commit = Path(__file__).resolve().parent, sys.argv[1]
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ.update(HOME=home, OQ_DATADIR=home, OQ_DISTRIBUTE="no", CI="true")
        text = one_entry_a_line(surface())
        write_stored(here / f"stored_{commit}.zip")
    with (here / f"surface_{commit}.json").open("x") as file:
        file.write(text)
