import math

import numpy as np
import oracle
import pytest
from scipy import stats

import hazdur
from hazdur import HazdurError, RangeWarning

westermo, green, lee = (
    cls().predict for cls in (hazdur.TrifunacWestermo1976, hazdur.LeeGreenBracketed, hazdur.TrifunacLee1979)
)


def test_1976_duration_is_a_normal_cut_at_zero():
    p, mu = westermo(intensity=7, frequency=18), 28.0 - 2.45 * 7
    distribution = stats.truncnorm(-mu / 8.61, np.inf, mu, 8.61)
    np.testing.assert_allclose(
        [p.estimate, p.mean, p.median, p.sf(20)], [mu, distribution.mean(), distribution.median(), distribution.sf(20)]
    )
    with pytest.warns(RangeWarning, match="negative"):
        high = westermo(intensity=12)
    assert high.estimate.min() == 0
    assert (high.ppf(0.001) > 0).all()


def test_1976_energy_is_a_plain_normal():
    p = westermo(intensity=6, frequency=18, quantity="log10_energy", motion="displacement", component="vertical")
    assert p.ppf(stats.norm.cdf(-1)) == pytest.approx(-10.07 + 0.64 * 6 - 0.82)
    assert p.median.units == "lg(re 1 cm2 s)"


@pytest.mark.parametrize(("vs30", "soil"), [(360, 0), (359, 1)])
def test_bracketed_survival(vs30, soil):
    p = green(magnitude=6.5, rupture_distance=20, vs30=vs30)
    np.testing.assert_allclose(p.sf([0, 3, 40]), [oracle.bracketed_sf(d, 6.5, 20, soil) for d in (0, 3, 40)])
    assert p.sf(-1) == 1


def test_bracketed_quantiles_inside_the_atom_are_zero():
    p, atom = green(magnitude=5, rupture_distance=70, vs30=760), 1 - oracle.bracketed_sf(0, 5, 70, 0)
    assert p.ppf([0, 0.5, atom - 1e-6]).values.tolist() == [0, 0, 0]
    assert p.ppf(atom + 1e-3) > 0
    assert p.estimate == pytest.approx(math.expm1(2.67 - 0.75 - 0.406) / (1 + math.exp(9.47 - 11.4 + 2.94)))


def test_1979_equation_4():
    p, inches = (
        lee(intensity=8, sediment_depth=2, period=0.5, component="vertical"),
        10 ** (0.287 * 8 - 1.24 + 0.0256 - 0.366),
    )
    assert (float(p.estimate), p.estimate.units) == (pytest.approx(2.54 * inches), "cm/s")
    assert p.cdf(p.estimate * 10**0.2) == pytest.approx((1 - math.exp(-math.exp(2.67 * 0.2 + 0.185))) ** 2)
    sa = lee(intensity=8, sediment_depth=2, period=0.5, component="vertical", quantity="sa")
    assert sa.estimate == pytest.approx(2.54 * inches * 4 * math.pi / 980.665)


def test_1979_interpolates_in_log_period_but_not_across_a_lost_row():
    low, middle, high = lee(intensity=7, sediment_depth=1, period=[0.9, 1.2, 1.6]).estimate.values
    assert middle == pytest.approx(math.sqrt(low * high))
    for period in (0.25, 0.34, 0.4):
        with pytest.raises(HazdurError, match=r"intensity\.csv has lost the row for damping 0, period 0\.34"):
            lee(intensity=7, sediment_depth=1, damping=0, period=period)
    with pytest.raises(HazdurError, match="fraction of critical"):
        lee(intensity=7, sediment_depth=1, damping=5)


@pytest.mark.parametrize(
    ("magnitude", "first", "inner"), [(6.5, 6.5, 6.5), (3, 3, 0.755 / 0.208), (9, *[1.755 / 0.208] * 2)]
)
def test_1979_equation_1_saturates(magnitude, first, inner):
    p = lee(magnitude=magnitude, epicentral_distance=15, sediment_depth=2, damping=0.1, period=0.5)
    expected = first - 1.716 + 0.755 * inner - 4.17 + 0.0448 - 0.104 * inner**2 + 0.00322 * 15
    assert (p.equation, float(p.estimate)) == ("1", pytest.approx(2.54 * 10**expected))
    assert p.cdf(p.estimate) == pytest.approx((1 - math.exp(-math.exp(0.999))) ** 10)


def test_1979_equation_1_offers_only_what_is_legible():
    scenario = {"magnitude": 6, "epicentral_distance": 15, "sediment_depth": 2}
    p = lee(**scenario, damping=0.1)
    assert p.estimate["period"].values.tolist() == [0.11, 0.5, 1.6, 2.8, 4.4]
    with pytest.raises(HazdurError, match="lost N"):
        p.sf(1)
    for asked in ({"damping": 0.05}, {"damping": 0.1, "period": 0.3}):
        with pytest.raises(HazdurError, match="has lost the row"):
            lee(**scenario, **asked)


def test_estimates_without_scatter():
    housner = hazdur.Housner1965().predict(magnitude=[4, 7])
    esteva = hazdur.EstevaRosenblueth1964().predict(magnitude=7, epicentral_distance=40, depth=9)
    assert housner.estimate.values.tolist() == [0, 24]
    assert esteva.estimate == pytest.approx(0.02 * math.exp(5.18) + 12.3)
    for ask in (lambda p: p.median, lambda p: p.mean, lambda p: p.sf(1), lambda p: p.pdf(1), lambda p: p.sample(2)):
        for p in (housner, esteva):
            with pytest.raises(HazdurError, match="without scatter"):
                ask(p)


def test_mixture_is_the_weighted_sum():
    first, second = (
        hazdur.NovikovaTrifunac1994().predict(intensity=[6, 7], frequency=1.1),
        westermo(intensity=[6, 7], frequency=1.1),
    )
    both = hazdur.mixture([first, second], [0.7, 0.3])
    for name in ("sf", "pdf"):
        np.testing.assert_allclose(
            getattr(both, name)(20), 0.7 * getattr(first, name)(20) + 0.3 * getattr(second, name)(20)
        )
    np.testing.assert_allclose(both.mean, 0.7 * first.mean + 0.3 * second.mean)
    np.testing.assert_allclose(both.sf(both.isf(1e-9)), 1e-9, rtol=1e-6)
    with pytest.raises(HazdurError, match="summing to 1"):
        hazdur.mixture([first, second], [0.7, 0.7])
    with pytest.raises(HazdurError, match="channels differ"):
        hazdur.mixture([first, westermo(intensity=[6, 7])])
    with pytest.raises(HazdurError, match="cannot mix"):
        hazdur.mixture([first, green(magnitude=6, rupture_distance=9, vs30=400)])


def test_mixture_keeps_an_atom():
    both = hazdur.mixture([green(magnitude=5, rupture_distance=r, vs30=760) for r in (20, 150)])
    atom = 1 - (oracle.bracketed_sf(0, 5, 20, 0) + oracle.bracketed_sf(0, 5, 150, 0)) / 2
    assert both.ppf(atom - 0.01) == 0
    assert both.cdf(both.ppf(atom + 0.01)) == pytest.approx(atom + 0.01)
