"""What the papers say apart from their coefficients. docs/validation.md reports these, disagreements included."""

import numpy as np
import pytest
from scipy import signal

import hazdur

# Trifunac & Westermo (1976): observed means at intensities V, VI and VII, from 0.2 Hz up, as far as the scan has them.
TABLE_II = {
    ("acceleration", "vertical"): [
        [0.60, 0.88, 1.26, 1.89, 1.72, 0.74],
        [0.95, 1.49, 1.89, 2.20, 1.99, 0.98],
        [1.71, 2.31, 2.65, 2.98, 2.90, 2.04],
    ],
    ("acceleration", "horizontal"): [
        [0.89, 1.21, 1.86, 2.45, 1.99, 0.62],
        [1.47, 2.05, 2.56, 2.93, 2.46, 1.09],
        [2.55, 2.81, 3.28, 3.63, 3.28, 2.03],
    ],
    ("velocity", "vertical"): [
        [0.40, -0.01, 0.79, -0.47, -1.41, -3.21],
        [0.75, 0.56, 0.27, -0.14, -1.12, -2.98],
        [1.42, 1.39, 1.06, 0.62, -0.25, -1.92],
    ],
    ("velocity", "horizontal"): [
        [0.66, 0.27, 0.89, -0.10, -1.10, -3.30],
        [1.24, 1.05, 0.93, 0.59, -0.62, -2.83],
        [2.10, 1.90, 1.68, 1.28, 0.18, -1.90],
    ],
    ("displacement", "vertical"): [
        [0.32, -0.77, -1.81, -2.68, -4.41, -6.77],
        [0.62, -0.26, -1.27, -2.35, -4.12, -6.41],
        [1.19, 0.57, -0.46, -1.62, -3.28, -5.49],
    ],
    ("displacement", "horizontal"): [
        [0.59, -0.56, -1.33, -2.13, -4.09, -6.70],
        [1.13, 0.23, -0.63, -1.62, -3.61, -6.05],
        [1.93, 1.08, 0.15, -0.96, -2.81, -5.31],
    ],
}
TABLE_V = {
    ("acceleration", "vertical"): [
        [31.1, 27.8, 22.8, 15.7, 13.9],
        [32.1, 32.1, 24.5, 17.0, 12.9],
        [21.9, 22.0, 17.6, 12.9, 10.3],
    ],
    ("acceleration", "horizontal"): [
        [27.6, 25.7, 19.3, 14.3, 13.3],
        [29.5, 28.0, 20.9, 15.3, 11.6],
        [17.2, 19.6, 13.1, 10.1, 9.48],
    ],
    ("velocity", "vertical"): [
        [31.7, 26.4, 23.3, 16.3, 13.7],
        [33.1, 30.9, 26.0, 18.2, 12.7],
        [22.3, 21.5, 18.1, 13.5, 10.3],
    ],
    ("velocity", "horizontal"): [
        [28.2, 27.0, 19.9, 14.7, 13.1],
        [30.4, 29.1, 21.6, 16.1, 11.6],
        [18.0, 19.7, 13.8, 10.6, 9.49],
    ],
}


def misfits(table, quantity):
    """Line minus observed mean, by (motion, component, intensity, band)."""
    found = {}
    for (motion, component), means in table.items():
        line = hazdur.TrifunacWestermo1976(quantity, motion, component).predict(intensity=[5, 6, 7]).estimate
        for (i, band), mean in np.ndenumerate(means):
            found[motion, component, 5 + i, float(line["frequency"][band])] = float(line[i, band]) - mean
    return found


def test_1976_table_ii():
    off = {key for key, misfit in misfits(TABLE_II, "log10_energy").items() if abs(misfit) > 0.45}
    # These two scanned means exceed, or nearly equal, the ones at intensity VI: they look misread.
    assert off == {("velocity", "vertical", 5, 1.1), ("velocity", "horizontal", 5, 1.1)}


def test_1976_table_v():
    found = np.array(list(misfits(TABLE_V, "duration").values()))
    assert np.abs(found).max() < 12.3 / 3 + 1.1  # the means peak at VI, which no line can follow
    assert abs(found.mean()) < 1


def prolongation(equation, frequency, site, reference):
    model = hazdur.NovikovaTrifunac1994(equation)
    with_site, without = (
        model.predict(intensity=6, hypocentral_distance=30, frequency=frequency, **s) for s in (site, reference)
    )
    return float(with_site.estimate - without.estimate)


def test_1994_five_seconds_on_sediments():
    classes = {"geology_class": 0}, {"geology_class": 2}
    assert prolongation("3.5", 1.1, *classes) == pytest.approx(5, abs=1)
    # The text puts Eq. 3.4's peak at 1.1 Hz; the table has it one channel lower.
    assert prolongation("3.4", 0.63, *classes) == pytest.approx(5, abs=1)
    assert prolongation("3.4", 1.1, *classes) < 4


def test_1994_seven_seconds_on_deep_soil():
    assert prolongation("3.6", 1.1, *({"geology_class": 0, "soil_class": s} for s in (2, 0))) == pytest.approx(
        7, abs=0.5
    )


def test_1994_five_to_six_seconds_in_basins():
    assert 5 < prolongation("3.13", 1.1, {"sediment_depth": 2.5}, {"sediment_depth": 0}) < 6
    assert 5 < prolongation("3.10", 1.1, *({"rock_distance": r, "rock_angle": 0} for r in (35, 0))) < 6
    assert prolongation("3.12", 1.1, {"sediment_depth": 2.5}, {"sediment_depth": 0}) < 3  # with distance, half of it


@pytest.mark.parametrize("vs30", [300, 760])
def test_bracketed_duration_doubles_per_magnitude_unit(vs30):
    magnitude, distance = np.arange(4.5, 7.6)[:, None], np.linspace(0, 50, 11)
    estimate = (
        hazdur.LeeGreenBracketed().predict(magnitude=magnitude, rupture_distance=distance, vs30=vs30).estimate.values
    )
    assert (estimate[1:] / estimate[:-1]).min() >= 2


def test_el_centro_lies_inside_the_1979_band(data):
    time, g = np.loadtxt(data / "records" / "elcentro_NS_full.dat").T
    p = hazdur.TrifunacLee1979().predict(intensity=8, sediment_depth=5.94)
    omegas = 2 * np.pi / p.estimate["period"].values
    psv = np.array(
        [w * np.abs(signal.lsim(([1], [1, 0.1 * w, w * w]), 980.665 * g, time - time[0])[1]).max() for w in omegas]
    )
    assert np.all((p.ppf(0.1) < psv) & (psv < p.ppf(0.9)))
    assert np.any(psv > p.ppf(0.9) / 2.54)  # so the scan's unit cannot be cm/s
