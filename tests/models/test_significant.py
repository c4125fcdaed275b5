"""The models of significant duration, against other implementations' tables and formulas written out here."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hazdur
from hazdur import HazdurError, RangeWarning
from hazdur.base.names import display_name, engine_spelling

GIVEN = {"magnitude": 7, "rupture_distance": 20, "vs30": 400}
RAKES = {"normal": -90, "reverse": 90, "strike_slip": 0, "unknown": None}
ONE_SIGMA = stats.norm.cdf(1)


def check_rows(checks, name):
    table = pd.read_csv(checks / f"{name}_expected.csv")
    return list(table.astype(object).where(table.notna(), None).itertuples())


def scenario(row):
    return {"magnitude": row.magnitude, "rupture_distance": row.rrup_km}


def test_afshari_stewart_matches_its_check_values(model_checks):
    for row in check_rows(model_checks, "afshari_stewart_2016"):
        model = hazdur.AfshariStewart2016(duration=row.measure, basin_region=row.basin_region)
        p = model.predict(**scenario(row), vs30=row.vs30, rake=RAKES[row.mechanism], z1pt0=row.z1_m)
        assert p.median.item() == pytest.approx(row.median_s, rel=1e-6), row
        if row.tau:
            assert model.tau_phi(scenario(row), None) == pytest.approx((row.tau, row.phi))
            assert np.log(p.ppf(ONE_SIGMA) / p.median).item() == pytest.approx(np.hypot(row.tau, row.phi))


@pytest.mark.parametrize("table", ["crustal", "subduction"])
def test_pinilla_ramos_matches_its_check_values(model_checks, table):
    for row in check_rows(model_checks, f"pinilla_ramos_{table}"):
        if table == "crustal":
            model, power = hazdur.PinillaRamos2024(), 0.3
        elif row.event == "interface":
            model, power = hazdur.PinillaRamosInterface(region=row.region), 0.15
        else:
            model, power = hazdur.PinillaRamosSlab(region=row.region), 0.25
        p = model.predict(**scenario(row), vs30=row.vs30, duration=f"D5-{row.x}")
        low, median, high = p.ppf([1 - ONE_SIGMA, 0.5, ONE_SIGMA]).values
        found = (median, high**power - median**power, low, high)
        expected = (row.median_s, row.sigma_power, row.minus_one_sigma_s, row.plus_one_sigma_s)
        for value, wanted in zip(found, expected, strict=True):
            assert wanted is None or value == pytest.approx(wanted, rel=1e-6), row


def test_kempton_stewart_matches_its_check_values(model_checks):
    for row in check_rows(model_checks, "kempton_stewart_2006"):
        p = hazdur.KemptonStewart2006(motion=row.motion).predict(**scenario(row), vs30=row.vs30, duration=row.measure)
        assert p.median.item() == pytest.approx(row.median_s, rel=1e-6), row


def test_abrahamson_silva_matches_its_spreadsheet(data):
    for row in check_rows(data / "model_checks", "abrahamson_silva_1996"):
        model = hazdur.AbrahamsonSilva1996(component=row.component, duration=f"D5-{row.x}")
        p = model.predict(**scenario(row), vs30=300 if row.soil else 760)
        assert p.ppf([0.5, ONE_SIGMA]).values == pytest.approx([row.median_s, row.plus_one_sigma_s], rel=0.002), row


@pytest.mark.parametrize(("magnitude", "distance", "vs30"), [(5, 4, 300), (6, 21, 760), (7.4, 120, 599)])
@pytest.mark.parametrize(
    ("component", "b1", "b2", "c1", "c2", "e", "sigmas"),
    [
        ("horizontal", 5.204, 0.851, 0.805, 0.063, (-0.532, 0.552, -0.0262), {10: 0.843, 45: 0.636, 95: 0.493}),
        ("vertical", 4.635, 1.536, 1.076, 0.107, (-0.466, 0.540, -0.0537), {10: 0.915, 45: 0.609, 95: 0.449}),
    ],
)
def test_abrahamson_silva_follows_its_formula(magnitude, distance, vs30, component, b1, b2, c1, c2, e, sigmas):
    corner = 4.9e6 * 3.2 * (np.exp(b1 + b2 * (magnitude - 6)) / 10 ** (1.5 * magnitude + 16.05)) ** (1 / 3)
    base = 1 / corner + c1 * (vs30 < 600) + c2 * max(distance - 10, 0)
    for x, sigma in sigmas.items():
        u = np.log((x - 5) / (100 - x))
        median = base * np.exp(e[0] + e[1] * u + e[2] * u**2)
        model = hazdur.AbrahamsonSilva1996(component=component, duration=f"D5-{x}")
        p = model.predict(magnitude=magnitude, rupture_distance=distance, vs30=vs30)
        assert p.ppf([0.5, ONE_SIGMA]).values == pytest.approx([median, median * np.exp(sigma)])


def test_a_basin_of_usual_depth_changes_nothing():
    def median(model=None, **basin):
        return (model or hazdur.AfshariStewart2016()).predict(**GIVEN | {"vs30": 300}, **basin).median.item()

    assert median(z1pt0=459.1) == pytest.approx(median(), rel=1e-4)
    assert median(z1pt0=-999) == median()
    assert median(z1pt0=2000) == pytest.approx(median() * np.exp(0.0006 * 200))
    assert median(hazdur.AfshariStewart2016(basin_region="none"), z1pt0=2000) == median()
    with pytest.raises(HazdurError, match="if it is in km, multiply by 1000"):
        median(z1pt0=0.459)


def test_faulting_is_strike_slip_within_30_degrees():
    by_rake = hazdur.AfshariStewart2016().predict(**GIVEN, rake=[0, 30, -150, 180, 40, 90, -40, -90]).median.values
    assert by_rake[0] == by_rake[1] == by_rake[2] == by_rake[3]
    assert by_rake[4] == by_rake[5] < by_rake[0] < by_rake[6] == by_rake[7]


def test_the_power_normal_distribution_keeps_its_negative_mass_at_zero():
    p = hazdur.PinillaRamos2024().predict(magnitude=5, rupture_distance=0, vs30=760)
    normal = stats.norm(1.15961457**0.3, 0.396585231)
    assert p.cdf([-1, 0, 3]).values == pytest.approx([0, normal.cdf(0), normal.cdf(3**0.3)], rel=1e-6)
    assert p.ppf(normal.cdf(0) / 2) == 0
    assert p.mean.item() == pytest.approx(normal.expect(lambda y: y ** (1 / 0.3), lb=0), rel=1e-6)


def test_a_negative_median_is_warned_of():
    with pytest.warns(RangeWarning, match="negative on rock"):
        hazdur.KemptonStewart2006().predict(magnitude=5, rupture_distance=0, vs30=1200)


@pytest.mark.parametrize("spelt", ["D5-95", "d5_95", "RSD595", "rsd595", "Ds5-95", "D5\u201395%", " D595 "])
def test_a_duration_has_many_spellings(spelt):
    assert (engine_spelling(spelt), display_name(spelt)) == ("RSD595", "D5-95")
    assert hazdur.KemptonStewart2006(duration=spelt).measure.imt == "RSD595"


def test_errors_name_the_model_that_suits():
    with pytest.raises(HazdurError, match="suits AfshariStewart2016, PinillaRamos2024"):
        hazdur.NovikovaTrifunac1994().predict(**GIVEN)
    with pytest.raises(HazdurError, match="suits NovikovaTrifunac1994"):
        hazdur.AfshariStewart2016().predict(intensity=7)
    with pytest.raises(HazdurError, match="not 'D5-20'; use PinillaRamos2024"):
        hazdur.AfshariStewart2016(duration="D5-20")


def test_a_crustal_model_warns_of_a_deep_earthquake():
    with pytest.warns(RangeWarning, match="outside its tectonic setting, active crust.*PinillaRamosSlab"):
        hazdur.NovikovaTrifunac1994().predict(magnitude=6.5, epicentral_distance=20, depth=110)
    with pytest.warns(RangeWarning, match="outside its tectonic setting"):
        hazdur.AfshariStewart2016().predict(**GIVEN, depth=110)


@pytest.mark.parametrize("model", [hazdur.NovikovaTrifunac1994(), hazdur.TrifunacWestermo1976()], ids=lambda m: m.name)
def test_any_two_sides_of_the_triangle_give_the_third(model):
    expected = model.predict(magnitude=6, epicentral_distance=12, depth=5).estimate
    np.testing.assert_allclose(model.predict(magnitude=6, hypocentral_distance=13, depth=5).estimate, expected)
    both = model.predict(magnitude=6, hypocentral_distance=13, epicentral_distance=12)
    np.testing.assert_allclose(both.estimate, expected)
    assert "unused_inputs" not in both.attrs
    with pytest.raises(HazdurError, match="less than depth"):
        model.predict(magnitude=6, hypocentral_distance=4, depth=5)
