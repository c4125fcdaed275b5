"""The fast path against the engine's calculator, for every kind of source and logic tree."""

import sys
from pathlib import Path

import numpy as np
import oracle
import pytest
from jobkit import ACTIVE, NT, STABLE, branch_set, logic_tree, make_job, point, source_model
from source_kinds import AREA, SOURCES

import hazdur
from hazdur.models.model import drawn_model

GRID = {
    "sites": None,
    "region": "9 48.6, 13.2 48.6, 13.2 51.4, 9 51.4",
    "region_grid_spacing": 33,
    "truncation_level": 3,
}
GRID |= {"maximum_distance": [(5, 60), (8, 170)], "pointsource_distance": 30, "rupture_mesh_spacing": 5}
LEVELS = {"DUR(0.21)": [5.0, 20.0, 50.0, 120.0], "DUR(3.0)": [2.0, 8.0, 20.0, 60.0]}
UNFLOORED = "[TrifunacWestermo1976]\nmin_intensity = 0"


def agree(job):
    fast, direct = (hazdur.jobs.run(job, engine=engine)["hazard"] for engine in (False, True))
    assert fast.calculator == "hazdur"
    assert direct["poe"].max() > 1e-4
    for name in {"poe", "poe_quantile"} & set(direct):
        np.testing.assert_allclose(fast[name], direct[name], rtol=2e-3, atol=2e-8)
    return fast


@pytest.mark.parametrize("kind", SOURCES)
def test_every_source_type(tmp_path, kind):
    agree(make_job(tmp_path / "a", {NT: 0.6, UNFLOORED: 0.4}, SOURCES[kind], levels=LEVELS, **GRID))
    agree(make_job(tmp_path / "b", "LeeGreenBracketed", SOURCES[kind], levels={"DBRACKET": [1.0, 10.0, 40.0]}, **GRID))


@pytest.mark.parametrize(
    "settings",
    [
        {"shift_hypo": "true"},
        {"minimum_distance": 25, "minimum_magnitude": 6.2},
        {"split_sources": "false"},
        {"sites": "10.2 50.1, 11.5 50.9, 12 49", "region": None, "region_grid_spacing": None},
    ],
)
def test_settings_that_change_the_ruptures(tmp_path, settings):
    agree(make_job(tmp_path, {NT: 0.6, UNFLOORED: 0.4}, AREA + SOURCES["simple"], levels=LEVELS, **GRID | settings))


@pytest.mark.parametrize(
    "settings",
    [
        {"site_model_file": "s.csv", "region": "9.8 49.8, 10.8 49.8, 10.8 50.4, 9.8 50.4", "region_grid_spacing": 20},
        {"site_model_file": "s.csv", "sites": "10.51 50.2, 10.01 50, 10.5 50.21"},
        {"sites_csv": "s.csv"},
        {"sites_csv": "s.csv", "reference_vs30_value": None},
    ],
)
def test_sites_get_the_same_inputs(tmp_path, settings):
    files, levels = {"s.csv": "lon,lat,vs30\n10,50,300\n10.5,50.2,800\n"}, {"DBRACKET": [1.0, 10.0]}
    agree(make_job(tmp_path, "LeeGreenBracketed", AREA, files, levels=levels, **{"sites": None} | settings))


@pytest.mark.parametrize("settings", [{}, {"number_of_logic_tree_samples": 7}, {"use_rates": "true"}])
def test_logic_trees(tmp_path, settings):
    tree = logic_tree(
        branch_set("a", "sourceModel", {"sources.xml": 0.65, "other.xml": 0.35}),
        branch_set("b", "bGRRelative", {"0.1": 0.45, "-0.15": 0.55}, 'applyToSources="area" applyToBranches="a0"'),
    )
    other = source_model({ACTIVE: AREA, STABLE: point("q", "10.5 50.1")})
    files = {"tree.xml": tree, "other.xml": other}
    sources = {ACTIVE: AREA + SOURCES["simple"], STABLE: point("p", "10 50")}
    own = {
        "source_model_file": None,
        "source_model_logic_tree_file": "tree.xml",
        "quantiles": "0.15 0.5 0.85",
        "sites": "10.2 50.1, 10.9 50.3",
    }
    assert "poe_quantile" in agree(
        make_job(tmp_path, {NT: 0.6, UNFLOORED: 0.4}, sources, files, levels=LEVELS, **own | settings)
    )


@pytest.mark.parametrize(
    "demo", ["LogicTreeCase1ClassicalPSHA", "MultiPointClassicalPSHA", "CharacteristicFaultSourceCase3ClassicalPSHA"]
)
def test_some_of_the_engines_demos(tmp_path, monkeypatch, demo):
    folder = Path(sys.prefix) / "demos" / "hazard" / demo
    if not folder.is_dir():
        pytest.skip("this engine was installed without its demos")
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    from agreement import duration_job

    agree(duration_job(folder, tmp_path))


DENSE = {"DUR(0.075)": np.geomspace(5, 300, 45).tolist(), "DUR(2.5)": np.geomspace(1, 100, 45).tolist()}


def test_several_floors_equal_several_runs(tmp_path):
    result = hazdur.jobs.run(make_job(tmp_path, NT, AREA, levels=DENSE, **GRID), floors=[0, 7])["hazard"]
    for floor in (0, 7):
        alone = hazdur.jobs.run(make_job(tmp_path, f"{NT}\nmin_intensity = {floor}", AREA, levels=DENSE, **GRID))[
            "hazard"
        ]
        np.testing.assert_allclose(
            result["uniform_hazard_by_floor"].sel(min_intensity=floor), alone["uniform_hazard"], rtol=1e-5
        )
        np.testing.assert_array_equal(result["map_flag_by_floor"].sel(min_intensity=floor), alone["map_flag"])


def test_fractile_maps_equal_a_full_integration_of_each_draw(tmp_path):
    random = np.random.default_rng(1)
    north, quakes = (
        np.round(random.uniform(0.02, 1.3, 60), 3),
        [(m, 10 ** (2.6 - m)) for m in (5.0, 5.6, 6.2, 6.8, 7.4)],
    )
    sources = "".join(point(f"p{k}", f"0 {lat}", quakes) for k, lat in enumerate(north))
    job = make_job(
        tmp_path,
        NT,
        sources,
        levels=dict.fromkeys([*DENSE, "DUR(0.12)"], DENSE["DUR(0.075)"]),
        sites="0 0",
        truncation_level=3,
        random_seed=5,
    )
    found = hazdur.jobs.run(job, coefficient_draws=30, fractiles=[0.1, 0.9])["hazard"]["uniform_hazard_fractile"]
    magnitude, rate = np.array(quakes).T
    ruptures = {
        "rate": rate,
        "magnitude": magnitude,
        "epicentral_distance": oracle.km(1) * north[None, :, None],
        "depth": 8,
    }
    models = [drawn_model(hazdur.NovikovaTrifunac1994("3.2"), 5, k) for k in range(30)]
    maps = [
        hazdur.hazard.integrate(m, ruptures, DENSE["DUR(0.075)"], channels=[0.075, 0.12, 2.5], truncation_level=3)[
            "uniform_hazard"
        ]
        for m in models
    ]
    expected = np.moveaxis(np.quantile(maps, [0.1, 0.9], axis=0), 0, -1)
    assert np.all(expected[..., 1] > 1.01 * expected[..., 0])
    np.testing.assert_allclose(found, expected, rtol=3e-3)
