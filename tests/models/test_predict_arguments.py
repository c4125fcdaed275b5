"""What `predict` takes and shows: tables, grids with gaps, its own inputs, and a Generator as a seed."""

import inspect
import pydoc
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import hazdur
from hazdur.models.prediction.inputs import INPUTS
from hazdur.models.registry import MODELS

MODEL = hazdur.AfshariStewart2016()
USUAL = {"magnitude": 6.5, "rupture_distance": 30, "vs30": 400, "intensity": 7, "hypocentral_distance": 30}
USUAL |= {"sediment_depth": 2}
FRAME = pd.DataFrame({"mag": [6, 7.0], "Rrup": [10, 50], "vs30": [300, 760]}, index=["near", "far"])
COLUMNS = {"magnitude": [6, 7], "rupture_distance": [10, 50], "vs30": [300, 760]}


@pytest.mark.parametrize("model", [*(cls() for cls in MODELS.values()), hazdur.tree_model()], ids=lambda m: m.name)
def test_a_nan_cell_gives_nan_and_leaves_the_others_as_they_were(model):
    inputs = {name: value for name, value in USUAL.items() if name in model.inputs}
    name = "intensity" if "intensity" in inputs else "magnitude"
    grid = inputs[name] + np.array([[0, 0.1], [0.2, 0.3]])
    gaps = np.array([[True, False], [False, False]])
    whole = model.predict(**inputs | {name: grid})
    holed = model.predict(**inputs | {name: np.where(gaps, np.nan, grid)})
    asks = [lambda p: p.estimate, lambda p: p.outside_share]
    if whole.has_scatter:
        asks += [lambda p: p.median, lambda p: p.mean, lambda p: p.sf([5, 9]), lambda p: p.sample(4, seed=1)]
    for ask in asks:
        expected = ask(whole).where(~xr.DataArray(gaps, dims=["scenario_0", "scenario_1"]))
        xr.testing.assert_equal(ask(holed), expected)


def test_a_table_shows_the_inputs_of_a_gap_as_they_were_given():
    data = MODEL.predict(magnitude=[6, 7], rupture_distance=20, vs30=np.ma.array([400, 1], mask=[0, 1])).to_dataset()
    assert data["magnitude"].values.tolist() == [6, 7]
    for name in ("vs30", "median", "tau", "outside_share"):
        assert data[name].isnull().values.tolist() == [False, True]


def test_gaps_are_not_counted_as_outside_the_data():
    with pytest.warns(hazdur.RangeWarning, match="^1 of 3"):
        MODEL.predict(magnitude=[9, np.nan, 7], rupture_distance=20, vs30=400)


def test_a_mixture_has_the_gaps_of_all_its_models_and_so_have_its_members():
    one = MODEL.predict(magnitude=[np.nan, 6, 7], rupture_distance=stats.uniform(10, 10), vs30=400)
    other = hazdur.KemptonStewart2006().predict(magnitude=[5, 6, np.nan], rupture_distance=20, vs30=400)
    both = hazdur.mixture([one, other])
    summary = hazdur.sampling.summarise(both, hazdur.sampling.sample(both, 8, seed=1, epistemic=2))
    for values in (both.median, both.fractiles()[0], summary["variance"][0], summary["fractiles"][0, 0]):
        assert values.isnull().values.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"vs30": [np.nan, np.nan]}, "vs30 is missing"),
        ({"vs30": [np.nan, 400], "magnitude": [7, np.nan]}, "every scenario has a NaN"),
        ({"vs30": [np.nan, 0.4]}, "km/s"),
    ],
)
def test_no_complete_scenario_and_an_impossible_one_are_refused(inputs, words):
    with pytest.raises(hazdur.HazdurError, match=words):
        MODEL.predict(**{"magnitude": 7, "rupture_distance": 20} | inputs)


@pytest.mark.parametrize("model", [MODEL, hazdur.tree_model()], ids=["one", "tree"])
def test_a_data_frame_is_its_columns_and_keeps_its_labels(model):
    table = FRAME.assign(lon=[-118, -117], lat=34, duration="D5-95")
    median = model.predict(table, rake=0).median
    np.testing.assert_array_equal(median, model.predict(**COLUMNS, rake=0, duration="D5-95").median)
    assert median["scenario"].values.tolist() == ["near", "far"]
    assert median["lon"].values.tolist() == [-118, -117]


def test_frames_of_every_kind():
    expected = MODEL.predict(**COLUMNS, rake=[0, 90]).median.values
    table = FRAME.assign(rake=["strike-slip", "reverse"])
    for kind in (table.set_index([table.index, [1, 2]]), table.set_axis([0, 0]), table.to_xarray()):
        np.testing.assert_array_equal(MODEL.predict(kind).to_dataframe()["median"], expected)
    nullable = table.assign(vs30=pd.array([300, None], "Int64"))
    np.testing.assert_array_equal(MODEL.predict(nullable).median, [expected[0], np.nan])


def test_a_column_that_may_be_misspelt_is_named():
    with pytest.warns(hazdur.HazdurWarning, match="not used by AfshariStewart2016: z1p0") as caught:
        MODEL.predict(FRAME.assign(z1p0=300))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("table", "keywords", "words"),
    [
        (FRAME, {"vs30": 400}, "both a column and an argument"),
        (FRAME.assign(magnitude=6), {}, "two columns give magnitude"),
        (FRAME.assign(duration=["D5-75", "D5-95"]), {}, "groupby"),
        (pd.DataFrame({"a": [1]}), {}, "no column is an input"),
        (7, {}, "by name"),
    ],
)
def test_a_doubtful_frame_is_refused(table, keywords, words):
    with pytest.raises(hazdur.HazdurError, match=words):
        MODEL.predict(table, **keywords)


@dataclass(frozen=True, kw_only=True)
class Mine(hazdur.KemptonStewart2006):
    inputs = (*hazdur.KemptonStewart2006.inputs, "ztor")
    stretch: float = 1.0


class WithItsOwnPredict(Mine):
    def predict(self, **given):
        return super().predict(**given)


@pytest.mark.parametrize("cls", [*MODELS.values(), Mine, WithItsOwnPredict, hazdur.tree_model])
def test_predict_shows_the_models_own_arguments(cls):
    model = cls()
    for method in (model.predict, getattr(cls, "predict", model.predict)):
        shown = inspect.signature(method).parameters.values()
        assert {p.name for p in shown if p.kind is p.KEYWORD_ONLY} == set(model.arguments)
        text = pydoc.render_doc(method, renderer=pydoc.plaintext)
        assert all(f"{name}: {INPUTS[name].meaning}" in text for name in model.inputs)
    assert "vs30: mean shear-wave speed of the top 30 m (m/s)" in MODEL.predict.__doc__


def test_the_help_of_a_class_has_its_inputs_and_a_warning_still_names_the_caller():
    assert "ztor: depth to the top" in pydoc.render_doc(Mine, renderer=pydoc.plaintext)
    with warnings.catch_warnings(record=True, action="always") as caught:
        Mine().predict(magnitude=9.5, rupture_distance=20, vs30=400)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("draw", [hazdur.Prediction.sample, hazdur.sampling.sample])
def test_a_generator_is_a_seed_that_moves_on_and_is_recorded(draw):
    prediction, generator = MODEL.predict(**COLUMNS), np.random.default_rng(5)
    first, second = draw(prediction, 4, generator), draw(prediction, 4, generator)
    assert not first.equals(second)
    xr.testing.assert_identical(first, draw(prediction, n=4, seed=np.random.default_rng(5)))
    xr.testing.assert_identical(second, draw(prediction, 4, second.attrs["seed"]))
