"""The capacity of a structure, and its fit to an incremental dynamic analysis."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hazdur import HazdurError, HazdurWarning
from hazdur.risk.capacity import Capacity, fit_capacity, question, question_durations

FRAME = Path(__file__).parents[2] / "configs" / "concrete-frame-ida.csv"


@pytest.fixture
def frame():
    return pd.read_csv(FRAME, comment="#")


@pytest.fixture
def fitted(tmp_path):
    def fit(table, *arguments, **options):
        table.to_csv(tmp_path / "ida.csv", index=False)
        return fit_capacity(tmp_path / "ida.csv", *arguments, **options)

    return fit


def terms(capacity):
    return np.log(capacity.median), capacity.duration_slope, capacity.shape_slope, capacity.beta


def test_the_concrete_frame_has_its_reference_fit():
    capacity = fit_capacity(FRAME, 1.0, 1.71)
    assert terms(capacity) == pytest.approx((-0.67874, -0.13233, 1.07257, 0.21962), abs=1e-5)
    assert capacity.standard_errors[1:] == pytest.approx((0.028, 0.079), abs=5e-4)
    assert capacity.fit.left_out_error == pytest.approx(0.228, abs=5e-4)
    assert capacity.fit.left_out_error_without_duration == pytest.approx(0.273, abs=5e-4)
    assert capacity.duration_range == pytest.approx((2.6, 87), rel=0.02)


def test_the_near_field_table_has_its_reference_fit(data):
    capacity = fit_capacity(data / "collapse" / "ida_near_field.csv", 1.0)
    assert terms(capacity) == pytest.approx((-0.03220, -0.12007, 1.06641, 0.17711), abs=1e-5)
    assert capacity.standard_errors[1:] == pytest.approx((0.046, 0.091), abs=5e-4)


def test_the_reference_moves_only_the_median():
    capacity = fit_capacity(FRAME, 5.0)
    assert terms(capacity) == pytest.approx((-0.67874 - 0.13233 * np.log(5), -0.13233, 1.07257, 0.21962), abs=2e-5)
    assert not capacity.reference_from_records


def test_without_shape_it_is_a_straight_line_through_the_records_own_middle(frame, fitted):
    capacity = fitted(frame[["sa_collapse_g", "d575_s"]])
    x, y = np.log(frame.d575_s.to_numpy()), np.log(frame.sa_collapse_g.to_numpy())
    line = stats.linregress(x, y)
    assert (capacity.duration_slope, capacity.standard_errors[1]) == pytest.approx((line.slope, line.stderr))
    assert capacity.reference_from_records
    assert capacity.reference_duration == pytest.approx(stats.gmean(frame.d575_s))
    assert (capacity.median, capacity.shape_slope) == pytest.approx((stats.gmean(frame.sa_collapse_g), 0))
    errors = [y[k] - np.polyval(np.polyfit(np.delete(x, k), np.delete(y, k), 1), x[k]) for k in range(len(x))]
    assert capacity.fit.left_out_error == pytest.approx(np.sqrt(np.mean(np.square(errors))))
    with pytest.warns(HazdurWarning) as caught:
        question(capacity)
    assert any("spectral shape is left out" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.head(9), "9 different record"),
        (lambda table: pd.concat([table.head(4)] * 10), "4 different record"),
        (lambda table: table.assign(d575_s=np.linspace(9, 12, 49)), "d575_s runs only from 9 to 12"),
        (lambda table: table.assign(sa_ratio=1.0), "sa_ratio runs only from 1 to 1"),
        (lambda table: table.assign(sa_ratio=table.d575_s**0.3), "collinear"),
        (lambda table: table.assign(d575_s=[60, *np.linspace(9, 10, 48)]), "row 2: this record alone"),
        (lambda table: table.assign(sa_collapse_g=0.4), "the same in every row"),
        (lambda table: table.assign(sa_collapse_g=981 * table.sa_collapse_g), "row 2, column sa_collapse_g.* in g"),
        (lambda table: table.assign(sa_ratio=np.log(table.sa_ratio)), "not its logarithm"),
        (lambda table: table.assign(d575_s=[0, *table.d575_s[1:]]), "row 2, column d575_s"),
        (lambda table: table.assign(d575_s=[np.nan, *table.d575_s[1:]]), "blank"),
        (lambda table: table.assign(period_s=[1.71] * 48 + [1.0]), "one structure's table"),
        (lambda table: table.rename(columns={"d575_s": "d595_s"}), "D5-75"),
        (lambda table: table.assign(record=[*table.record[1:], "Median"]), "row 50.* is no record"),
        (lambda table: table.drop(columns="d575_s"), "has no column d575_s"),
    ],
)
def test_a_table_that_cannot_give_the_slopes_is_refused(change, words, frame, fitted):
    with pytest.raises(HazdurError, match=f"ida.csv.*{words}"):
        fitted(change(frame))


def test_another_period_and_repeated_rows_are_questioned(frame, fitted):
    with pytest.warns(HazdurWarning, match=r"of SA\(1.71\), but the hazard is of SA\(1\)"):
        fit_capacity(FRAME, period=1.0)
    with pytest.warns(HazdurWarning, match="3 row.* repeat"):
        fitted(pd.concat([frame, frame.head(3)]))


@pytest.mark.parametrize(
    ("slopes", "words"), [((0.13, 1), "duration slope is positive"), ((-0.13, -1), "negative"), ((-1.3, 1), "steep")]
)
def test_an_unlikely_slope_is_questioned(slopes, words):
    with pytest.warns(HazdurWarning, match=words):
        question(Capacity(0.4, *slopes, 0.2, 5))


def test_a_fit_is_questioned_like_given_slopes(frame, fitted):
    with pytest.warns(HazdurWarning, match="fitted duration slope is positive"):
        question(fitted(frame.assign(d575_s=200 / frame.d575_s)))
    with pytest.warns(HazdurWarning, match="cannot be told from 0"):
        question(fitted(frame.assign(sa_collapse_g=frame.sa_collapse_g * frame.d575_s**0.12)))
    with pytest.warns(HazdurWarning, match="reference duration of 1 s lies beyond"):
        question(fit_capacity(FRAME, 1.0))


def test_durations_beyond_the_table_are_questioned_and_a_sound_fit_is_not():
    capacity = fit_capacity(FRAME, 5.0, 1.7)
    with pytest.warns(HazdurWarning, match="at 1 of 3 sites, up to 40% of the rate"):
        question_durations(capacity, np.array([0.02, 0.4, np.nan]))
    with warnings.catch_warnings(action="error"):
        question(capacity)
        question_durations(capacity, np.array([0.02]))
