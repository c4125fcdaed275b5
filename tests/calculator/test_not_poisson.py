"""Ruptures with probabilities, mutually exclusive ones and clusters, against their definitions written out here."""

import numpy as np
import oracle
import pytest
from jobkit import ACTIVE, HEAD, make_job, moments, point
from scipy import optimize, stats

import hazdur

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
GSIM, BOMMER, TIME, KM = "SadighEtAl1997", "BommerEtAl2009RSD", 50, oracle.km(0.2)
BACKGROUND = (5.5, 0.001)  # a Poisson source beside each group
SMALL, LARGE = 6.0, 7.0
_CORNERS = {"topLeft": (0, 8), "topRight": (1e-4, 8), "bottomLeft": (0, 8.01), "bottomRight": (1e-4, 8.01)}
SPECK = "".join(f'<{name} lon="{lon}" lat="0" depth="{depth}"/>' for name, (lon, depth) in _CORNERS.items())


def listed(name, *ruptures, attributes=""):
    """A source of ruptures as small as points, each a magnitude and the probabilities of 0, 1, 2 ... events."""
    body = "".join(
        f'<singlePlaneRupture probs_occur="{probabilities}"><magnitude>{magnitude}</magnitude><rake>0</rake>'
        f'<hypocenter lon="0" lat="0" depth="8"/><planarSurface>{SPECK}</planarSurface></singlePlaneRupture>'
        for magnitude, probabilities in ruptures
    )
    return f'<nonParametricSeismicSource id="{name}" name="n" {attributes}> {body}</nonParametricSeismicSource>'


def counted(name, magnitude, rate):
    return point(name, quakes=[(magnitude, rate)])


CLUSTER = 'cluster="true" tom="PoissonTOM" occurrence_rate="0.004"'
# Each kind: the group's attributes and sources; the chance that none exceeds, from that of one small and of one large
# event; and the mean numbers of small and of large events in TIME.
KINDS = {
    "probabilities": (
        "",
        listed("a", (SMALL, "0.3 0.5 0.2"), (LARGE, "0.6 0.4 0"), (LARGE, "0.9999 0.0001 0")),
        lambda a, b: (0.3 + 0.5 * (1 - a) + 0.2 * (1 - a) ** 2) * (1 - 0.4 * b) * (1 - 1e-4 * b),
        (0.9, 0.4001),
    ),
    "exclusive sources": (
        'src_interdep="mutex" srcs_weights="0.25 0.75" grp_probability="0.8"',
        listed("s:0", (SMALL, "0 1"), (LARGE, "0.5 0.5")) + listed("s:1", (LARGE, "0.4 0.6")),
        lambda a, b: 1 - 0.8 * (0.25 * (1 - (1 - a) * (1 - 0.5 * b)) + 0.75 * 0.6 * b),
        (0.8 * 0.25, 0.8 * (0.25 * 0.5 + 0.75 * 0.6)),
    ),
    "cluster": (
        CLUSTER,
        counted("a", SMALL, 1.0) + counted("b", LARGE, 0.3),
        lambda a, b: np.exp(-0.004 * TIME * (1 - (1 - a) * (1 - b))),
        (0.004 * TIME, 0.004 * TIME),
    ),
    "cluster of exclusive ruptures": (
        f'{CLUSTER} rup_interdep="mutex"',
        listed("a", (SMALL, "0 1"), (LARGE, "0 1"), attributes='rup_weights="0.7 0.3"')
        + listed("b", (LARGE, "0 1"), attributes='rup_weights="1"'),
        lambda a, b: np.exp(-0.004 * TIME * (1 - (1 - 0.7 * a - 0.3 * b) * (1 - b))),
        (0.004 * TIME * 0.7, 0.004 * TIME * 1.3),
    ),
    "negative binomial": (
        "",
        counted("a", LARGE, 0.01).replace("name=", 'tom="NegativeBinomialTOM" mu="0.01" alpha="2" name='),
        lambda a, b: sum(stats.nbinom.pmf(k, 0.5, 0.5 / (0.5 + 0.01 * TIME)) * (1 - b) ** k for k in range(60)),
        (0, 0.01 * TIME),
    ),
}


def job_of(folder, kind, gsim=GSIM, **settings):
    attributes, sources, *_ = KINDS[kind]
    groups = (
        f'<sourceGroup tectonicRegion="{ACTIVE}" name="g" {attributes}>{sources}</sourceGroup>'
        f'<sourceGroup tectonicRegion="{ACTIVE}">{counted("background", *BACKGROUND)}</sourceGroup>'
    )
    model = f'{HEAD}<sourceModel name="t" investigation_time="{TIME}">{groups}</sourceModel></nrml>'
    own = {"sites": "0 0.2, 0 0.21", "levels": {"PGA": [0.01, 0.1, 0.2]}}
    return make_job(folder, gsim, files={"sources.xml": model}, **own | settings)


def poe(kind, chance):
    """Of the group and the background together, from each magnitude's `chance` that one event exceeds."""
    of_background = np.exp(-BACKGROUND[1] * TIME * chance(BACKGROUND[0]))
    return 1 - KINDS[kind][2](chance(SMALL), chance(LARGE)) * of_background


def above(level):
    return lambda magnitude: stats.norm.sf(np.log(level), *moments(GSIM, "PGA", magnitude, KM))


@pytest.mark.parametrize("kind", KINDS)
def test_curves_are_exact_on_the_fast_path(tmp_path, kind):
    result = hazdur.jobs.run(job_of(tmp_path / "a", kind))["hazard"]
    assert result.calculator == "hazdur"
    np.testing.assert_allclose(result["poe"][0, 0], poe(kind, above(np.array([0.01, 0.1, 0.2]))), rtol=2e-3)

    ours = hazdur.jobs.run(job_of(tmp_path / "b", kind, "NovikovaTrifunac1994", levels={"DUR(1.1)": [12.0]}))["hazard"]
    expected = poe(kind, lambda magnitude: oracle.duration_sf(12, 1.1, magnitude, KM, 8))
    assert ours["poe"][0].item() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_the_level_is_on_the_exact_curve_and_ruptures_weigh_their_mean_number(tmp_path, kind):
    job = job_of(tmp_path, kind)
    level = optimize.brentq(lambda x: poe(kind, above(x)) + np.expm1(-TIME / 400), 1e-3, 3)
    magnitudes, events = np.array([SMALL, LARGE, BACKGROUND[0]]), np.array([*KINDS[kind][3], BACKGROUND[1] * TIME])
    mu, sigma = np.array([moments(GSIM, "PGA", magnitude, KM) for magnitude in magnitudes]).T

    design = hazdur.jobs.conditional(job, "PGA", return_period=400, duration="D5-75").sel(site=0, region="all")
    assert design["level"] == pytest.approx(level, rel=3e-3)
    weights = events * stats.norm.pdf(np.log(level), mu, sigma)
    assert design["mean_magnitude"] == pytest.approx(np.average(magnitudes, weights=weights), rel=3e-4)
    assert "background" not in design.equivalent_rates

    causes = hazdur.jobs.disaggregate(job, return_period=400).sel(site=0)
    weights = events * stats.norm.sf(np.log(level), mu, sigma)
    assert causes["mean_magnitude"] == pytest.approx(np.average(magnitudes, weights=weights), rel=3e-4)
    assert causes["by_magnitude"].sum() == pytest.approx(1 / 400, rel=1e-4)


@pytest.mark.parametrize("kind", ["exclusive sources", "cluster of exclusive ruptures"])
def test_a_map_above_a_floor_is_exact_too(tmp_path, kind):
    options = {"min_shaking": "PGA=0.05", "duration_model": BOMMER, "correlation": 0}
    found = hazdur.jobs.run(job_of(tmp_path, kind), **options)["hazard"]["poe"].squeeze()[0, 15]

    def both(magnitude):
        longer = stats.norm.sf(np.log(float(found["duration"])), *moments(BOMMER, "RSD575", magnitude, KM))
        return above(0.05)(magnitude) * longer

    assert found == pytest.approx(poe(kind, both), rel=3e-3)


@pytest.mark.parametrize("kind", ["exclusive sources", "cluster of exclusive ruptures"])
def test_the_engine_sums_them_so_too(tmp_path, kind):
    job = job_of(tmp_path, kind)
    ours, theirs = (hazdur.jobs.run(job, engine=engine)["hazard"]["poe"] for engine in (False, True))
    np.testing.assert_allclose(ours, theirs, rtol=2e-3)


def test_what_still_goes_to_the_engine_says_why_and_what_to_do(tmp_path, cli):
    fated = point().replace("name=", 'tom="FatedTOM" name=')
    done = cli("run", make_job(tmp_path, GSIM, fated, levels={"PGA": [0.1]}), "--site=0,0.2")
    assert "own calculator: source 'p' occurs by FatedTOM. It can be many times slower; to avoid it, give" in done.err
