"""Slips in the duration tree of a job, and in the weights of a job's own tree of duration models."""

import numpy as np
import pytest
from jobkit import ACTIVE, branch_set, logic_tree, make_job

import hazdur
from hazdur import HazdurError, HazdurWarning
from hazdur.calculator.durations.by_region import Durations


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
def test_a_jobs_own_tree_takes_any_spelling_of_a_duration_and_refuses_a_slip(tmp_path):
    def poe(gsims):
        return hazdur.jobs.run(make_job(tmp_path, gsims, levels={"RSD575": [5.0]}))["hazard"]["poe"]

    def weighted(imt):
        return {"KemptonStewart2006": {"": 0.5, imt: 1}, "PinillaRamos2024": {"": 0.5, imt: 0}}

    np.testing.assert_allclose(poe(weighted("D5-75")), poe("KemptonStewart2006"), rtol=1e-6)
    with pytest.raises(HazdurError, match="RSD757"):
        poe(weighted("RSD757"))


def durations(path, by_region):
    sets = [
        branch_set(f"s{n}", "gmpeModel", {model: 1}, f'applyToTectonicRegionType="{region}"')
        for n, (region, model) in enumerate(by_region.items())
    ]
    path.write_text(logic_tree(*sets))
    return Durations("D5-75", None, None, path)


def test_a_misspelt_region_is_warned_of(tmp_path):
    asked = durations(tmp_path / "tree.xml", {"Actve Shallow Crust": "KemptonStewart2006", "*": "PinillaRamos2024"})
    with pytest.warns(HazdurWarning, match="'Actve Shallow Crust' has the name of no region"):
        asked.by_region({ACTIVE: []})


def test_an_option_that_the_engines_model_lacks_is_refused(tmp_path):
    with pytest.raises(HazdurError, match="takes ln_shift and sigma_factor only; remove vs30"):
        durations(tmp_path / "tree.xml", {ACTIVE: "[BommerEtAl2009RSD]\nvs30 = 400"}).by_region({ACTIVE: []})
