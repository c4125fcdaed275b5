"""A job's delta_rates_file, against the same rates written into its sources and against the engine's stored curves."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from jobkit import make_job, point
from openquake import qa_tests_data
from source_kinds import SOURCES

import hazdur.jobs
from hazdur import HazdurError

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
AMPLITUDE = {"gsims": "BooreAtkinson2008", "levels": {"PGA": [0.01, 0.1]}, "truncation_level": 3}
DESIGN = {"given": "PGA", "return_period": 475, "duration": "D5-75", "duration_model": "AbrahamsonSilva1996"}


def with_deltas(folder, rows, sources=None, **settings):
    files = {"deltas.csv": f"source_id,rup_id,delta\n{rows}"}
    return make_job(folder, sources=sources, files=files, delta_rates_file="deltas.csv", **(AMPLITUDE | settings))


def test_added_rates_equal_a_source_that_has_them(tmp_path):
    other = point("other", "0.2 0.3")
    small = point("small", "0 0.2", [(4.0, 1.0)])
    added = with_deltas(tmp_path / "a", "p,2,0.004\np,0,-0.01\nsmall,0,1", point() + other + small, minimum_magnitude=5)
    summed = point(quakes=[(5.0, 0.04), (6.0, 0.01), (7.0, 0.006)])
    plain = make_job(tmp_path / "b", sources=summed + other, **AMPLITUDE)
    found, wanted = (hazdur.jobs.conditional(job, **DESIGN) for job in (added, plain))
    for name in ("level", "percentile", "mean_magnitude"):
        np.testing.assert_allclose(found[name], wanted[name], rtol=1e-4)
    found, wanted = (hazdur.jobs.disaggregate(job, level=0.05) for job in (added, plain))
    np.testing.assert_allclose(found["rate"], wanted["rate"], rtol=1e-4)


@pytest.mark.parametrize("kind", ["area", "simple"])
def test_ruptures_are_numbered_as_in_the_engine(tmp_path, kind):
    name = SOURCES[kind].split('id="')[1].split('"')[0]
    rows = f"{name},1,0.05\n{name},7,0.2"
    job = with_deltas(tmp_path, rows, SOURCES[kind], sites="10.3 50.15, 10.0 49.9", pointsource_distance=1000)
    fast, engine = (hazdur.jobs.run(job, engine=choice)["hazard"] for choice in (False, True))
    assert fast.calculator == "hazdur"
    np.testing.assert_allclose(np.log1p(-fast["poe"] * 0.999), np.log1p(-engine["poe"] * 0.999), rtol=5e-3)


def test_the_engines_own_case():
    case = Path(qa_tests_data.__file__).parent / "aftershock" / "case_1"
    stored = pd.read_csv(case / "expected" / "hcurves.csv", skiprows=1).filter(like="poe-")
    np.testing.assert_allclose(hazdur.jobs.run(case)["hazard"]["poe"][:, 0, :25], stored, rtol=0.01)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("q,0,0.1", "row 2, column source_id: the job has no source 'q'"),
        ("p,3,0.1", "row 2, column rup_id: must be a whole number from 0 to 2"),
        ("p,-1,0.1", "from 0 to 2"),
        ("p,0.5,0.1", "from 0 to 2"),
        ("p,1,0.1\np,1,0.2", "row 3, column rup_id: this rupture is listed twice"),
        ("p,1,nan", "row 2, column delta"),
        ("p,1,-0.02", "rupture 1 of source 'p' from 0.01 to -0.01"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, words):
    with pytest.raises(HazdurError, match=words):
        hazdur.jobs.conditional(with_deltas(tmp_path, rows), **DESIGN)
