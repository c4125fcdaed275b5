"""A product describes its result once, and an older file is brought up to date once."""

from dataclasses import replace
from pathlib import Path

import pytest
import resultkit
import xarray as xr

import hazdur
from hazdur.output.older_files import up_to_date
from hazdur.results import folders, kinds

VERSION_1 = Path(__file__).parents[1] / "product" / "version_1"


@pytest.mark.parametrize("file", sorted(VERSION_1.glob("*.nc")), ids=lambda file: file.name)
def test_an_older_file_only_gains_facts_and_gains_them_once(file):
    stored = xr.load_dataset(file, engine="h5netcdf", decode_timedelta=False, decode_times=False)
    opened = hazdur.open_result(file)
    assert {name: str(opened.attrs[name]) for name in stored.attrs} == {
        name: str(stored.attrs[name]) for name in stored.attrs
    }
    assert up_to_date(opened) is opened


def test_an_older_target_gains_its_correlation_and_motion():
    target = hazdur.open_result(VERSION_1 / "conditional.nc")
    assert target["residual_correlation"].values.tolist() == [target.attrs["correlation"]]
    assert (target.attrs["component"], target.attrs["motion"]) == ("horizontal", "acceleration")


def test_a_new_kind_of_result_needs_only_its_place_in_the_list(monkeypatch, tmp_path):
    new = replace(
        kinds.HAZARD, name="loss", command="loss", heading="Losses", recognises=lambda result: "loss" in result.attrs
    )
    for module in (kinds, folders):
        monkeypatch.setattr(module, "KINDS", (new, *module.KINDS))
    result = resultkit.hazard(*resultkit.grid(km=100)).assign_attrs(loss="yes")
    for overwrite in (False, True):
        assert tmp_path / "loss.nc" in hazdur.write_results(result, tmp_path, overwrite=overwrite, figures=False)
    assert hazdur.summary(hazdur.open_result(tmp_path)).startswith("Losses")
    assert b"Losses" in kinds.report_page(result)
