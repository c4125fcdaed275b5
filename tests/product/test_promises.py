"""Programs written against a release keep working, and its files keep opening.

Each surface_COMMIT.json and stored_COMMIT.zip was written by that commit (see pin_release.py), and version_1/ by
2c53558. Never write them again.
"""

import inspect
import json
import shutil
import zipfile
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import oracle
import pandas as pd
import pytest
import typer
import xarray as xr
from jobkit import QUAKES

import hazdur
from hazdur.cli import _application

HERE = Path(__file__).parent
SURFACES = {file.stem.removeprefix("surface_"): json.loads(file.read_text()) for file in HERE.glob("surface_*.json")}
WITH_JOB_OPTIONS = sorted(release for release, surface in SURFACES.items() if "gsims" in surface)
VERSION_1 = HERE / "version_1"
ARCHIVES = {file.stem.removeprefix("stored_"): file for file in sorted(HERE.glob("stored_*.zip"))}
STORED_NETCDF = [
    f"{release}/{name}"
    for release, file in ARCHIVES.items()
    for name in zipfile.ZipFile(file).namelist()
    if name.endswith(".nc")
]
STORED_FOLDERS = sorted({name.rpartition("/")[0] for name in STORED_NETCDF} - set(ARCHIVES))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """For each release, the folder in which it ran its commands."""
    folder = tmp_path_factory.mktemp("stored")
    for release, file in ARCHIVES.items():
        shutil.unpack_archive(file, folder / release)
    return folder


def still_takes(function, released):
    """Every call that the released signature took still binds, to the same names."""
    now = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    by_name = {p.name: p for p in now}
    for place, (name, kind, default) in enumerate(released):
        assert name in by_name, f"{name} is gone"
        if kind == "POSITIONAL_OR_KEYWORD":
            assert (now[place].name, now[place].kind.name) == (name, kind)
        if default is not None:
            assert by_name[name].default is not inspect.Parameter.empty, f"{name} lost its default"
            assert repr(by_name[name].default) in (default, "None")
    added = [p for p in now if p.name not in {name for name, *_ in released}]
    assert all(p.default is not p.empty or p.kind.name.startswith("VAR") for p in added)


@pytest.mark.parametrize(
    ("release", "module"),
    sorted({(release, path.partition(":")[0]) for release in SURFACES for path in SURFACES[release]["names"]}),
)
def test_released_names_keep_their_arguments(release, module):
    for path, released in SURFACES[release]["names"].items():
        home, _, name = path.partition(":")
        if home == module:
            found = reduce(getattr, name.split("."), import_module(home))
            if released is not None:
                still_takes(found, released)


@pytest.mark.parametrize("release", sorted(SURFACES))
def test_released_commands_keep_their_options(release):
    commands = typer.main.get_command(_application()).commands
    for name, options in SURFACES[release]["commands"].items():
        now = {word: option for option in commands[name].params for word in option.opts + option.secondary_opts}
        released = {word: need for words, need in options.items() for word in words.split()}
        assert released.keys() <= now.keys(), name
        assert all(released.get(word) == "required" for word in now if now[word].required), name
        arguments = [word for word in released if not word.startswith("-")]
        assert [word for word in now if not word.startswith("-")][: len(arguments)] == arguments, name


@pytest.mark.parametrize("release", WITH_JOB_OPTIONS)
def test_every_released_gsim_is_there_with_every_option(release):
    import_module("hazdur.plugin")
    from openquake.hazardlib.gsim.base import registry

    from hazdur.plugin.gsims import option_names

    for name, options in SURFACES[release]["gsims"].items():
        assert set(options) <= set(option_names(registry[name].model_class)), name


@pytest.mark.parametrize(("section", "table"), [("settings", "RULES"), ("site_columns", "COLUMN_RULES")])
@pytest.mark.parametrize("release", WITH_JOB_OPTIONS)
def test_what_a_job_could_say_is_still_honoured_or_at_least_taken(release, section, table):
    from hazdur.calculator.job import support

    for name, uses in SURFACES[release][section].items():
        for command, then in zip(("run", "joint", "disagg", "conditional"), uses.split(), strict=True):
            now = getattr(support, table)[name].use(command).value
            assert now == "honoured" if then == "honoured" else now != "refused" or then == "refused", (name, command)


def test_released_gsims_keep_their_options():
    from openquake.hazardlib import valid

    import_module("hazdur.plugin")
    options = {
        "NovikovaTrifunac1994": 'equation = "3.6"\ncomponent = "vertical"\nsoil_class = 2\ngeology_class = 0\n'
        'min_intensity = 6\nintensity_model = "AllenEtAl2012"\nchannel_correlation = "full"\nsite_range = 20',
        "TrifunacWestermo1976": 'motion = "velocity"',
        "TrifunacLee1979": 'z_sed = 2\ndamping = 0.02\nequation = "4"',
        "LeeGreenBracketed": "vs30 = 400",
    }
    for name, text in options.items():
        assert type(valid.gsim(f"[{name}]\n{text}")).__name__ == name


def assert_opens_whole(file):
    stored = xr.load_dataset(file, engine="h5netcdf", decode_timedelta=False, decode_times=False)
    opened = hazdur.open_result(file)
    assert stored.attrs.keys() <= opened.attrs.keys()
    for name, variable in stored.variables.items():
        xr.testing.assert_equal(opened[name].variable, variable)


@pytest.mark.parametrize("file", sorted(VERSION_1.glob("*.nc")), ids=lambda file: file.name)
def test_every_kind_of_version_1_file_opens_whole(file):
    assert_opens_whole(file)


@pytest.mark.parametrize("name", STORED_NETCDF)
def test_every_kind_of_stored_file_opens_whole(stored, name):
    assert_opens_whole(stored / name)


@pytest.mark.parametrize("name", STORED_FOLDERS)
def test_a_stored_result_gives_its_files_and_columns_again_in_its_own_folder(stored, name, tmp_path):
    then, now = stored / name, shutil.copytree(stored / name, tmp_path / name)
    kinds = [kind for kind in ("hazard", "fields", "conditional", "disaggregation") if (then / f"{kind}.nc").exists()]
    results = {kind: hazdur.open_result(then / f"{kind}.nc") for kind in kinds}
    hazdur.write_results(results, now, overwrite=True, figures=False)
    assert not list(now.glob("kept-*")), "the release's record of its files was not understood"
    assert {file.name for file in then.iterdir()} <= {file.name for file in now.iterdir()}
    for file in then.glob("*.csv"):
        old, new = pd.read_csv(file), pd.read_csv(now / file.name)
        assert set(old) <= set(new), file.name
        numbers = old.select_dtypes("number")
        pd.testing.assert_frame_equal(new[numbers.columns], numbers)
    for file in then.glob("*.geojson"):
        old, new = (json.loads(path.read_text())["features"][0]["properties"] for path in (file, now / file.name))
        assert old.keys() <= new.keys()


@pytest.mark.parametrize("name", [name for name in STORED_FOLDERS if not name.endswith("run_events")])
def test_a_stored_result_is_still_summarised_and_shown(stored, name, tmp_path, cli):
    assert len(hazdur.summary(hazdur.open_result(stored / name))) > 0
    done = cli("plot", stored / name, "-o", tmp_path / "page.html")
    assert done.status == 0, done.err


@pytest.mark.parametrize("release", ARCHIVES)
def test_a_stored_refit_is_still_a_coefficient_table(stored, release):
    table = stored / release / "residuals" / "coefficients.csv"
    row = pd.read_csv(table, comment="#").iloc[3]
    predicted = hazdur.NovikovaTrifunac1994(coefficients=table).predict(
        intensity=7, hypocentral_distance=30, frequency=1.1
    )
    assert predicted.estimate.item() == pytest.approx(row.a1h + row.a19 * 7 + row.a4 * 30 + row.a20 * 7 * 30)


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
@pytest.mark.parametrize("release", ARCHIVES)
def test_a_stored_import_still_runs_on_a_stored_site_model(stored, release):
    job = stored / release / "imported" / "with_sites.ini"
    text = job.with_name("job.ini").read_text()
    job.write_text(text.replace("sites = -118 34.5", "site_model_file = ../site_model.csv"))
    result = hazdur.jobs.run(job)["hazard"]
    assert result["vs30"].values.tolist() == [400] * 6
    # Its one fault breaks 0.002 times a year, within 20 km of each site, which any weak level of shaking shows.
    np.testing.assert_allclose(result["poe"].sel(imt="PGA").max("level"), -np.expm1(-0.002), rtol=1e-3)


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
def test_a_stored_target_still_gives_a_suite_in_the_stored_suites_folder(stored, tmp_path):
    then, now = stored / "8a84306" / "suite", shutil.copytree(stored / "8a84306" / "suite", tmp_path / "suite")
    hazdur.write_example("made-up-catalogue", tmp_path / "catalogue")
    suite = hazdur.select(stored / "8a84306" / "target", tmp_path / "catalogue" / "made-up-catalogue.csv", 5)
    hazdur.write_suite(suite, now, overwrite=True, figures=False)
    assert not list(now.glob("kept-*")), "the release's record of its files was not understood"
    for file in then.glob("*.csv"):
        assert set(pd.read_csv(file)) <= set(pd.read_csv(now / file.name)), file.name


def test_a_stored_duration_tree_is_still_read(stored):
    tree = hazdur.tree_model(stored / "8a84306" / "standard_tree.xml", "interface", "D5-75")
    assert sum(branch.weight for branch in tree.branches) == pytest.approx(1)


def test_version_1_files_still_mean_what_they_did():
    by_magnitude = hazdur.open_result(VERSION_1 / "disaggregation.nc")["by_magnitude"].sel(site=0)
    rates = [rate * oracle.duration_sf(10, 1.1, magnitude, oracle.km(0.1), 8) for magnitude, rate in QUAKES]
    np.testing.assert_allclose(by_magnitude[by_magnitude > 0], rates, rtol=1e-4)
    assert hazdur.open_result(VERSION_1 / "fields.nc")["duration"].sizes == {"sample": 4, "site": 3, "frequency": 3}
    assert hazdur.open_result(VERSION_1 / "draws.nc")["duration"].sizes == {"epistemic": 3, "sample": 8, "frequency": 2}

    target = hazdur.open_result(VERSION_1 / "conditional.nc")
    percentiles = target["percentile"].sel(site=0, region="all").values
    records = xr.Dataset({"duration": (("frequency", "record"), percentiles)}, {"frequency": [1.1]})
    assert hazdur.hazard.check_suite(target, records)["ks_distance"].item() == pytest.approx(0.84 - 2 / 3, abs=0.002)
