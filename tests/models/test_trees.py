"""A user's logic tree of duration models: reading it, predicting with it, and drawing from it."""

import numpy as np
import pytest
import xarray as xr
from jobkit import branch_set, logic_tree
from scipy import stats

import hazdur
from hazdur import HazdurError, HazdurWarning, sampling
from hazdur.models.model import Setting
from hazdur.models.trees.tree import duration_tree

CRUST = "Active Shallow Crust"
SCENARIO = {"magnitude": 7, "rupture_distance": 20, "vs30": 400}
# Kempton and Stewart's D5-75 there: Brune's source, the path and the site. Its sigma is 0.53.
MEDIAN = (10 ** (1.5 * 7 + 16.05) / np.exp(6.02)) ** (1 / 3) / (4.9e6 * 3.2) + 0.07 * 20 + 0.82 - 0.0013 * 400
SHIFTS, FACTORS, WEIGHTS = np.array([-0.2, 0.0, 0.3]), np.array([1.5, 1.0, 0.5]), np.array([0.2, 0.5, 0.3])
THREE = {
    f"[KemptonStewart2006]\n  ln_shift = {shift}\n  sigma_factor = {factor}": weight
    for shift, factor, weight in zip(SHIFTS, FACTORS, WEIGHTS, strict=True)
}


@pytest.fixture
def write(tmp_path):
    def written(by_region, edit=lambda text: text):
        sets = [
            branch_set(f"s{n}", "gmpeModel", branches, f'applyToTectonicRegionType="{region}"')
            for n, (region, branches) in enumerate(by_region.items())
        ]
        (tmp_path / "tree.xml").write_text(edit(logic_tree(*sets)))
        return tmp_path / "tree.xml"

    return written


def test_the_prediction_is_the_mixture_and_fractiles_are_branches_own_values(write):
    prediction = hazdur.tree_model(write({CRUST: THREE})).predict(**SCENARIO)
    distributions = stats.lognorm(0.53 * FACTORS, scale=MEDIAN * np.exp(SHIFTS))
    assert prediction.sf(12.0) == pytest.approx(WEIGHTS @ distributions.sf(12))
    np.testing.assert_allclose(
        prediction.fractiles([0.05, 0.2, 0.21, 0.7, 0.95]), distributions.median()[[0, 0, 1, 1, 2]]
    )
    # At the 95th percentile the order of the branches is the reverse.
    np.testing.assert_allclose(prediction.fractiles([0.3, 0.31, 0.81], 0.95), distributions.ppf(0.95)[[2, 1, 0]])


def test_members_are_drawn_by_weight_and_give_the_same_fractiles(write):
    prediction = hazdur.tree_model(write({CRUST: THREE})).predict(**SCENARIO)
    draws = sampling.sample(prediction, 1001, 1, epistemic=100, method="latin-hypercube")
    assert np.bincount(draws["branch"]).tolist() == [20, 50, 30]
    medians = sampling.summarise(prediction, draws, fractiles=[0.2, 0.5, 0.95])["fractiles"].sel(quantile=0.5)
    np.testing.assert_allclose(medians, MEDIAN * np.exp(SHIFTS), rtol=2e-3)
    xr.testing.assert_identical(draws, sampling.sample(prediction, 1001, 1, epistemic=100, method="latin-hypercube"))


def test_a_region_matches_by_name_then_by_setting_then_as_a_star(write):
    models = {"Cascadia interface": "PinillaRamosInterface", "Zone 7": "KemptonStewart2006", "*": "PinillaRamos2024"}
    tree = duration_tree(write({region: {model: 1} for region, model in models.items()}))
    asked = [("zone_7", Setting.INTERFACE), ("Megathrust", Setting.INTERFACE), ("Zone 8", None)]
    assert [tree.branches(*place, "D5-75")[0].name for place in asked] == [
        "KemptonStewart2006",
        "PinillaRamosInterface",
        "PinillaRamos2024",
    ]
    two = write({"North slab": {"PinillaRamosSlab": 1}, "South slab": {'[PinillaRamosSlab]\nregion = "taiwan"': 1}})
    assert hazdur.tree_model(two, "south slab").models[0].region == "taiwan"
    with pytest.raises(HazdurError, match="'North slab' and 'South slab' all suit"):
        hazdur.tree_model(two, "slab")
    with pytest.raises(HazdurError, match="no branch set is for active crust"):
        hazdur.tree_model(two)


def test_a_duration_may_have_its_own_weights_and_is_otherwise_refused(write):
    path = write({CRUST: {"KemptonStewart2006": {"": 0.4, "RSD550": 0}, "PinillaRamos2024": {"": 0.6, "D5-50": 1}}})
    assert [(b.name, b.weight) for b in hazdur.tree_model(path, duration="D5-50").branches] == [("PinillaRamos2024", 1)]
    assert [branch.weight for branch in hazdur.tree_model(path).branches] == [0.4, 0.6]
    with pytest.raises(HazdurError, match="branch s00: KemptonStewart2006 does not give D5-60"):
        hazdur.tree_model(path, duration="D5-60")


def test_options_of_a_gsim_keep_their_meaning(write, tmp_path):
    row = "acceleration,D5-75,6.02,0,0.07,2.82,-0.0013,0.32,0.42,0.53"  # 2 s more than the shipped one
    (tmp_path / "mine.csv").write_text(f"motion,measure,b1,b2,c2,c4,c5,tau,phi,sigma\n{row}\n")
    text = '[KemptonStewart2006]\ncoefficients_file = "mine.csv"\nvs30 = 400\nsite_range = 20'
    as_attribute = lambda text: text.replace("<uncertaintyModel>", '<uncertaintyModel ln_shift="0.1">')  # noqa: E731
    model = hazdur.tree_model(write({CRUST: {text: 1}}, as_attribute))
    with pytest.warns(HazdurWarning, match="site_range of its branches applies in jobs only"):
        assert model.predict(magnitude=7, rupture_distance=20).median == pytest.approx((MEDIAN + 2) * np.exp(0.1))


def test_each_branch_gets_the_inputs_that_it_takes(write):
    model = hazdur.tree_model(write({CRUST: {"HazdurAfshariStewart2016": 0.5, "KemptonStewart2006": 0.5}}))
    rake = xr.DataArray([0, 90], {"fault": ["strike-slip", "reverse"]})
    own = hazdur.AfshariStewart2016().predict(**SCENARIO, rake=rake).median
    xr.testing.assert_allclose(model.predict(**SCENARIO, rake=rake).estimate, (own + MEDIAN) / 2)


def test_outside_share_is_the_weight_beyond_the_data(write):
    model = hazdur.tree_model(write({CRUST: {"HazdurAfshariStewart2016": 0.7, "KemptonStewart2006": 0.3}}))
    assert model.predict(**SCENARIO | {"magnitude": [7, 7.8, 8.2]}).outside_share.values.tolist() == [0, 0.3, 1]
    uncertain = model.predict(**SCENARIO | {"magnitude": stats.uniform(7.4, 0.4)})
    assert uncertain.outside_share == pytest.approx(0.15)


@pytest.mark.parametrize(
    ("branches", "problem"),
    [
        ({"KemptonStewart2006": 0.5, "PinillaRamos2024": 0.4}, "s0: its weights sum to 0.9"),
        ({"KemptonStewart2006": -0.5, "PinillaRamos2024": 1.5}, "branch s00: uncertaintyWeight is -0.5"),
        ({"KemptonStewart2006": "half"}, "branch s00: uncertaintyWeight"),
        ({"KemptonStewart2005": 1}, "did you mean 'KemptonStewart2006'"),
        ({"[PinillaRamosSlab]\nregion = taiwan": 1}, "is not TOML"),
        ({"[KemptonStewart2006]\nlnshift = 0.1": 1}, "branch s00: unknown option .* did you mean 'ln_shift'"),
        ({"[KemptonStewart2006]\nsigma_factor = -1": 1}, "branch s00: sigma_factor is -1"),
        ({'[KemptonStewart2006]\nmotion = "velocity"': 0.5, "PinillaRamos2024": 0.5}, "of velocity"),
        ({"": 1}, "give it one uncertaintyModel"),
        ({}, "has no logicTreeBranch"),
    ],
)
def test_a_faulty_tree_is_refused_with_its_place(write, branches, problem):
    with pytest.raises(HazdurError, match=rf"tree\.xml.*{problem}"):
        hazdur.tree_model(write({CRUST: branches}))


def test_a_name_that_means_another_model_under_oq_is_warned_of(write):
    with pytest.warns(HazdurWarning, match="write HazdurAfshariStewart2016"):
        duration_tree(write({CRUST: {"[AfshariStewart2016]\nln_shift = 0.1": 1}}))
