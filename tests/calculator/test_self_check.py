"""A merged run measures its own error, stores it, and refines or warns."""

import numpy as np
import pytest
from jobkit import make_job
from openquake.hazardlib import valid
from source_kinds import AREA

import hazdur
from hazdur import HazdurWarning
from hazdur.calculator import model_setup, tiled_sum
from hazdur.calculator.ruptures.contexts import SiteArrays
from hazdur.calculator.self_check import checked_sum, site_errors, varied_sites

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
DESIGN = {"return_period": 2475, "duration": "D5-75"}
GSIM = "SadighEtAl1997"


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.setattr(model_setup, "_FEW_RUPTURES", 0)
    sites = ", ".join(f"{10.3 + 0.12 * k:.2f} 50.2" for k in range(14))
    settings = {"truncation_level": 3, "area_source_discretization": 10, "width_of_mfd_bin": 0.04}
    return make_job(tmp_path, GSIM, AREA, sites=sites, levels={"PGA": np.geomspace(0.01, 3, 40).tolist()}, **settings)


def doubles_where(monkeypatch, step):
    """Make the GSIM one whose median doubles wherever `step` of its context is true."""

    def compute(self, ctx, imts, mean, sig, tau, phi):
        mean[:] = ctx.mag - 5 - np.log(ctx.rrup + 10) + np.log(2) * step(ctx)
        sig[:] = 0.6

    monkeypatch.setattr(type(valid.gsim(GSIM)), "compute", compute)


def in_stripes(ctx):
    """True at every magnitude of the source, and at none between, so that no mean is like its ruptures."""
    return np.abs(ctx.mag / 0.04 % 1 - 0.5) < 1e-4


def ripples(ctx):
    """Steps every few metres of distance."""
    return np.sin(ctx.rrup * 300) > 0.5


def test_the_stored_error_is_the_true_one_at_the_checked_sites(job, cli):
    asked = "--given", "PGA", "--return-period", 2475, "--duration", "D5-75"
    done = cli("conditional", job, *asked, "--no-figures", "--verbose", "-o", job.parent / "o")
    merged, direct = hazdur.open_result(job.parent / "o"), hazdur.jobs.conditional(job, "PGA", direct=True, **DESIGN)
    errors = [abs(merged[name] / direct[name] - 1).values.reshape(14, -1).max(1) for name in ("level", "percentile")]
    errors = np.max(errors, axis=0)[merged.checked_sites]
    assert 4 <= len(set(merged.checked_sites)) <= 8
    np.testing.assert_allclose(merged.checked_site_errors, errors, atol=5e-6)
    assert 1e-4 < merged.merging_error == pytest.approx(errors.max(), abs=5e-6)
    assert f"within {merged.merging_error:.2%} of the direct sum" in done.err
    assert "merging_error" not in direct.attrs


@pytest.mark.parametrize("floor", [None, "PGA=0.1"])
def test_maps_are_checked_too(job, floor):
    merged, direct = (hazdur.jobs.run(job, min_shaking=floor, direct=direct)["hazard"] for direct in (False, True))
    found, right = (result["uniform_hazard"].values.reshape(14, -1) for result in (merged, direct))
    errors = (abs(found - right) / np.where(right > 0, right, 1)).max(1)
    assert (merged.summation, merged.merging_refinements) == ("merged", 0)
    np.testing.assert_allclose(merged.checked_site_errors, errors[merged.checked_sites], atol=1e-6)
    assert 0 < errors.max() < 0.01


def test_a_map_is_summed_directly_where_it_falls_steeply_to_0(job):
    shaken = hazdur.jobs.conditional(job, "PGA", level=0.1, duration="D5-75", direct=True)["rate"][8].item()
    options = {"min_shaking": "PGA=0.1", "return_periods": [1.01 / shaken]}
    merged, direct = (hazdur.jobs.run(job, direct=own, **options)["hazard"]["uniform_hazard"] for own in (False, True))
    assert merged[8].item() == direct[8].item() > 0
    assert merged[0].item() != direct[0].item()


def test_a_level_that_few_ruptures_reach_is_summed_directly(job):
    rarest = hazdur.jobs.conditional(job, "PGA", return_period=1e8, duration="D5-75", direct=True)["level"][13].item()
    merged, direct = (hazdur.jobs.conditional(job, "PGA", level=rarest, duration="D5-75", direct=d) for d in (0, 1))
    assert merged.summation == "merged"
    assert merged["rate"][13] == pytest.approx(1e-8, rel=1e-4)
    np.testing.assert_allclose(merged["percentile"][13], direct["percentile"][13], rtol=1e-9)


def test_a_gsim_that_steps_inside_the_cells_is_refined(job, monkeypatch):
    doubles_where(monkeypatch, in_stripes)
    monkeypatch.setattr("hazdur.calculator.ruptures.merging._FEW_CELLS", 0)
    result, direct = (hazdur.jobs.conditional(job, "PGA", direct=direct, **DESIGN) for direct in (False, True))
    assert result.merging_error_unrefined > 0.05
    assert (result.summation, result.merging_refinements) == ("merged", 2)
    np.testing.assert_allclose(result["level"], direct["level"], rtol=0.005)


def test_a_gsim_that_no_cells_can_follow_is_summed_directly_or_warned_of(job, monkeypatch):
    doubles_where(monkeypatch, ripples)
    result, direct = (hazdur.jobs.run(job, direct=direct)["hazard"] for direct in (False, True))
    assert (result.summation, result.merging_error) == ("direct", 0)
    np.testing.assert_array_equal(result["poe"], direct["poe"])

    monkeypatch.setattr(tiled_sum, "_AFFORDABLE", 0)
    with pytest.warns(HazdurWarning, match=r"% from the direct sum at site \d+ .* --direct"):
        result = hazdur.jobs.run(job)["hazard"]
    errors = abs(result["uniform_hazard"] / direct["uniform_hazard"] - 1).values
    assert 0.01 < result.merging_error == pytest.approx(errors[result.checked_sites].max(), rel=1e-3)
    assert f"{result.merging_error:.1%} from the direct sum" in result.warnings


def line_of_sites(count, **columns):
    return SiteArrays({"lon": np.linspace(0, 1, count), "lat": np.zeros(count), "depth": np.zeros(count), **columns})


def test_the_sites_are_the_strongest_the_weakest_and_those_on_other_ground():
    level = np.append(np.roll(np.geomspace(1, 0.01, 99), 30), 0)
    vs30 = np.where(np.arange(100) == 55, 150.0, 760.0)
    chosen = varied_sites({"level": level}, line_of_sites(100, vs30=vs30), 4).tolist()
    assert chosen[:2] == [30, 29]
    assert 55 in chosen
    assert 99 not in chosen  # it has no result


def test_the_one_site_that_is_sensitive_to_merging_is_found():
    def summation(sites, refinement):
        error = 0 if refinement is None else 0.02 / 4.0**refinement
        return {"level": (1 + sites) * (1 + error * (sites == 11))}

    arrays, check = checked_sum(summation, dict, line_of_sites(30), may_be_direct=True)
    assert 11 in check.sites
    assert (check.first_error, check.refinement) == (pytest.approx(0.02), 1)
    assert arrays["level"][11] == pytest.approx(12 * 1.005)


def test_a_value_that_should_be_0_or_should_not_is_wholly_wrong():
    found, right = np.array([0, 2, 0, np.nan, 1.1]), np.array([3, 0, 0, 1, 1.0])
    np.testing.assert_allclose(site_errors({"level": found}, {"level": right}), [1, 1, 0, 0, 0.1])
