"""On small jobs drawn at random, every command and calculator has the same ruptures and sites."""

import numpy as np
import pytest
from jobkit import ACTIVE, NT, STABLE, make_job, point
from source_kinds import SOURCES

import hazdur.jobs

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
# Nearly every rupture exceeds the first level of each, so that a lost one shows however distant it is.
MEASURES = {
    "PGA": ([1e-4, 0.05], ["BooreAtkinson2008", "SadighEtAl1997"]),
    "DUR(1.1)": ([1.0, 20.0], [f"{NT}\n  min_intensity = 0", "TrifunacWestermo1976"]),
}
KINDS = ("area", "multi-point", "simple", "characteristic")
CHOICES = {
    "maximum_distance": [
        150,
        {ACTIVE: 45, "default": 200},
        [(5, 30), (6.5, 90), (8, 250)],
        {STABLE: [(5.5, 60), (7.5, 160)], ACTIVE: 100},
    ],
    "minimum_magnitude": [None, 5.9, {STABLE: 6.4, "default": 5}, {ACTIVE: 5.2, "default": 6.4}],
    "minimum_distance": [None, 15],
    "pointsource_distance": [None, 30, {ACTIVE: 1000, "default": 20}],
    "shift_hypo": [None, "true"],
    "truncation_level": [3, 99],
    "discard_trts": [None, None, None, STABLE],
}


def draw_job(folder, random, imt):
    def pick(choices):
        return choices[random.integers(len(choices))]

    levels, gsims = MEASURES[imt]
    settings = {name: pick(choices) for name, choices in CHOICES.items()}
    # Conditional targets give a mean rate, which only then is that of the mean probability.
    settings["use_rates"] = imt == "PGA"
    if random.random() < 0.5:
        settings |= {"gsim": gsims[0], "gsim_logic_tree_file": None}
    elif isinstance(settings["maximum_distance"], dict) and STABLE in settings["maximum_distance"]:
        settings["discard_trts"] = None  # the engine refuses a distance for a region that is not in the tree
    places = np.round([10.4, 50.1] + random.normal(size=(pick([2, 3, 11]), 2)) * [0.5, 0.35], 3)
    places[0] = 10.3, 50.15  # one that every job reaches
    settings["sites"] = ", ".join(f"{lon} {lat}" for lon, lat in places)
    sources = {
        ACTIVE: SOURCES[pick(KINDS)] + point("small", "10.2 50.2", [(4.6, 0.1)]),
        STABLE: point("far", "11.2 50.5"),
    }
    return make_job(folder, dict(zip(gsims, (0.7, 0.3), strict=True)), sources, levels={imt: levels}, **settings)


@pytest.mark.parametrize("seed", range(10))
def test_commands_agree(tmp_path, seed):
    imt = list(MEASURES)[seed % 2]
    job = draw_job(tmp_path, np.random.default_rng(seed), imt)
    engine = hazdur.jobs.run(job, engine=True)["hazard"]
    fast = hazdur.jobs.run(job)["hazard"]
    assert fast.calculator == "hazdur"
    assert fast["lon"].equals(engine["lon"])
    np.testing.assert_allclose(fast["poe"], engine["poe"], rtol=5e-3, atol=1e-6)

    for index, level in enumerate(MEASURES[imt][0]):
        wanted = engine["poe"][:, 0, index]
        parts = hazdur.jobs.disaggregate(job, level=level)
        np.testing.assert_allclose(parts["poe"].reindex_like(wanted, fill_value=0), wanted, rtol=1e-3, atol=1e-6)
    if imt == "PGA":
        model = {"duration": "D5-75", "duration_model": "AbrahamsonSilva1996"}
        target = hazdur.jobs.conditional(job, imt, level=level, **model)
        np.testing.assert_allclose(-np.expm1(-50 * target["rate"].fillna(0)), wanted, rtol=5e-3, atol=1e-6)
