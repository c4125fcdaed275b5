"""The correlation of each duration with amplitude and with other durations."""

import numpy as np
import pytest

from hazdur import HazdurError
from hazdur.distributions.scores import matrix_root
from hazdur.models.correlation.amplitude import Correlation, duration_correlation
from hazdur.models.correlation.channels import OF_2026, correlation_matrix, root_given_amplitude
from hazdur.models.model.significant import EVERY_D5_X


@pytest.mark.parametrize("table", ["Bradley2011", "BakerBradley2017"])
@pytest.mark.parametrize("given", [("PGA", None), ("PGV", None), ("SA", 0.07), ("SA", 1), ("SA", 10)])
def test_every_d5_x_joins_its_neighbours_smoothly(table, given):
    values = [duration_correlation(name, *given, table=table).value for name in EVERY_D5_X]
    assert np.abs(np.diff(values)).max() < 0.06


def test_published_values_stay_and_a_models_own_is_joined():
    assert [duration_correlation(name, "PGA").value for name in ("D5-75", "D5-95")] == [-0.442, -0.405]
    own = Correlation(-0.539, "a model's own")
    assert duration_correlation("D5-75", "PGA", at_75=own) == own
    for name in ("D5-70", "D5-80"):
        assert duration_correlation(name, "PGA", at_75=own).value == pytest.approx(-0.53, abs=0.03)


def test_a_channel_goes_most_with_the_amplitude_at_its_own_period():
    def r(frequency, period, **options):
        return duration_correlation("DUR", "SA", period, frequency=frequency, **options).value

    assert -0.5 < r(1.1, 1) < -0.3  # -0.41 to -0.48 with every station weighed alike
    assert r(1.1, 1) < min(r(7.2, 1), r(1.1, 0.1), r(1.1, 5))
    assert r(1.1, 1) < r(1.4, 1) < r(1.7, 1)
    assert r(1.1, 1) < r(1.1, 1, residual=OF_2026) < 0
    with pytest.raises(HazdurError, match=r"0\.01-10 s"):
        r(1.1, 20)


def test_all_d5_x_can_be_drawn_together():
    matrix, _ = correlation_matrix("fitted", EVERY_D5_X, "RSD575")
    root = matrix_root(matrix)
    np.testing.assert_allclose(root @ root.T, matrix, atol=1e-4)
    assert matrix[EVERY_D5_X.index("D5-75"), -1] == 0.843
    with pytest.raises(HazdurError, match="no correlation of D20-80 with D5-50"):
        duration_correlation("D20-80", "D5-50")


def test_a_stated_correlation_that_the_channels_cannot_have_still_gives_a_root():
    root = root_given_amplitude(np.eye(3), np.full(3, -0.9))
    np.testing.assert_allclose(np.diag(root @ root.T), 1)
