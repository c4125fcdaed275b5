"""Rates by magnitude, against formulas written out here."""

import numpy as np
import pytest
from scipy import integrate
from usgs import samples
from usgs.samples import ALEATORY, EPISTEMIC, SINGLE, convert, fault_set, grid_set, moment, rates, source, sources


def close(expected):
    return pytest.approx(expected, rel=2e-5)


def test_set_and_mfd_weights_multiply(tmp_path):
    report = convert(tmp_path, fault_set(source(SINGLE.replace('weight="1.0"', 'weight="0.25"')), weight=0.4))
    assert rates(report) == close({7.0: 0.002 * 0.25 * 0.4})


def test_a_is_logarithmic_on_faults_and_gaps_come_from_the_defaults(tmp_path):
    report = convert(tmp_path, fault_set(source('<IncrementalMfd type="GR" a="2" mMax="7.7501"/>')))
    magnitudes = [round(6.55 + 0.1 * step, 2) for step in range(13)]  # past the default's mMax of 7.5
    assert rates(report) == close({m: 10 ** (2 - 0.8 * m) for m in magnitudes})


def test_a_is_linear_on_grid_nodes(tmp_path):
    report = convert(tmp_path, grid_set('<Node type="GR" a="100" mMax="5.25">-118,34,0</Node>', weight=0.5))
    assert rates(report) == close({m: 50 * 10**-m for m in (5.05, 5.15, 5.25)})


def test_a_magnitude_between_steps_keeps_its_rate_and_moment(tmp_path):
    found = rates(convert(tmp_path, fault_set(source(SINGLE.replace("7.0", "7.029")))))
    assert list(found) == [7.0, 7.05]
    assert (sum(found.values()), moment(found)) == close((0.002, moment({7.029: 0.002})))


def test_aleatory_spread_is_a_normal_cut_at_two_sigma(tmp_path):
    spread = '<Aleatory count="5" cutoff="6.5" moBalance="false" sigma="0.1"/>'
    heights = {6.8: 0.05399, 6.9: 0.24197, 7.0: 0.39894, 7.1: 0.24197, 7.2: 0.05399}  # tabulated normal density
    expected = {m: 0.002 * height / sum(heights.values()) for m, height in heights.items()}
    assert rates(convert(tmp_path, fault_set(uncertainty=spread))) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("uncertainty", [ALEATORY, EPISTEMIC, EPISTEMIC + ALEATORY])
def test_balanced_uncertainty_keeps_the_moment_rate(tmp_path, uncertainty):
    found = rates(convert(tmp_path, fault_set(uncertainty=uncertainty)))
    assert min(found) <= 6.8 and max(found) >= 7.2
    assert moment(found) == close(moment({7.0: 0.002}))


def test_each_epistemic_branch_spends_the_same_moment(tmp_path):
    found = rates(convert(tmp_path, fault_set(uncertainty=EPISTEMIC)))
    assert found == close({6.8: 0.2 * 0.002 * 10**0.3, 7.0: 0.6 * 0.002, 7.2: 0.2 * 0.002 / 10**0.3})


def test_epistemic_branches_move_the_maximum_of_gutenberg_richter(tmp_path):
    mfd = '<IncrementalMfd type="GR" a="-3" b="0" mMax="6.75"/>'
    budget = moment(dict.fromkeys((6.55, 6.65, 6.75), 1e-3))
    magnitudes = (6.55, 6.65, 6.75, 6.85, 6.95)
    low, high = 0.2 * budget / moment({6.55: 1}), 0.2 * budget / moment(dict.fromkeys(magnitudes, 1))
    expected = dict(zip(magnitudes, [low + 6e-4 + high, 6e-4 + high, 6e-4 + high, high, high], strict=True))
    assert rates(convert(tmp_path, fault_set(source(mfd), uncertainty=EPISTEMIC))) == close(expected)


@pytest.mark.parametrize(
    ("mfd", "expected"),
    [
        ('<IncrementalMfd type="GR" a="-3" b="0" mMax="6.65"/>', {6.55: 1e-3, 6.65: 1e-3}),
        ('<IncrementalMfd type="SINGLE" m="6.6" rate="0.001" floats="true" weight="1"/>', {6.6: 1e-3}),
        ('<IncrementalMfd type="INCR" mags="[7.0, 7.2]" rates="[4e-3, 2e-3]" weight="0.5"/>', {7: 2e-3, 7.2: 1e-3}),
    ],
)
def test_uncertainty_spares_small_floating_ruptures_and_listed_rates(tmp_path, mfd, expected):
    assert rates(convert(tmp_path, fault_set(source(mfd), uncertainty=EPISTEMIC + ALEATORY))) == close(expected)


@pytest.mark.parametrize("floats", ["true", "false"])
@pytest.mark.parametrize(
    "mfd",
    [
        'type="INCR" mags="[6.0,6.1]" rates="[1e-3,1e-3]"',
        'type="GR" a="-3" b="0" dMag="0.1" mMin="6.0" mMax="6.1" m="7.5" rate="1"',
    ],
)
def test_only_a_single_magnitude_can_refuse_to_float_and_other_kinds_attributes_do_not_count(tmp_path, mfd, floats):
    report = convert(tmp_path, fault_set(source(f'<IncrementalMfd {mfd} floats="{floats}" weight="1"/>'), defaults=""))
    assert rates(report) == close({6.0: 1e-3, 6.1: 1e-3})
    assert all(each.tag.endswith("simpleFaultSource") for each in sources(report))


def test_on_an_interface_a_single_magnitude_is_spread_but_never_shifted(tmp_path):
    spread = '<Aleatory count="3" cutoff="6.5" moBalance="true" sigma="0.05"/>'
    floating = '<IncrementalMfd type="SINGLE" m="8.0" rate="0.01" floats="true" weight="1"/>'
    files = samples.interface_set(floating, uncertainty=EPISTEMIC.replace("6.5", "9") + spread)
    shape = {7.9: np.exp(-2), 8.0: 1, 8.1: np.exp(-2)}
    scale = moment({8.0: 0.01}) / moment(shape)
    assert rates(convert(tmp_path, files)) == close({m: scale * height for m, height in shape.items()})


def test_on_an_interface_the_maximum_is_shifted_whatever_the_cutoff(tmp_path):
    shifts = '<Epistemic cutoff="9" deltas="[-0.1, 0.0]" weights="[0.5, 0.5]"/>'
    mfd = '<IncrementalMfd type="GR" a="-3" b="0" dMag="0.1" mMin="8.0" mMax="8.1" weight="1"/>'
    files = samples.interface_set(mfd, uncertainty=shifts)
    files["Interface/set.xml"] = files["Interface/set.xml"].replace(samples.GR_DEFAULT, "")
    assert rates(convert(tmp_path, files)) == close({8.0: 5e-4 + 5e-4 * (1 + 10**0.15), 8.1: 5e-4})


def test_a_node_takes_only_the_first_of_several_listed_defaults(tmp_path):
    default = '<IncrementalMfd type="INCR" mags="[5.0,5.1]" rates="[0,0]" weight="{}"/>'
    node = '<Node type="INCR" rates="[0.2,0.1]">-118,34,0</Node>'
    report = convert(tmp_path, grid_set(node, defaults=default.format(0.75) + default.format(0.25)))
    assert rates(report) == close({5.0: 0.15, 5.1: 0.075})


def test_several_defaults_are_a_logic_tree_that_a_node_can_cap(tmp_path):
    branch = '<IncrementalMfd type="GR" a="0" b="0" dMag="0.1" mMin="5.05" mMax="{}" weight="{}"/>'
    defaults = branch.format(5.05, 0.75) + branch.format(5.45, 0.25)
    report = convert(tmp_path, grid_set('<Node type="GR" a="0.01" mMax="5.15">-118,34,0</Node>', defaults=defaults))
    assert rates(report) == close({5.05: 0.01, 5.15: 0.0025})


def test_tapered_rates_follow_the_tapered_pareto_density(tmp_path):
    default = '<IncrementalMfd type="GR_TAPER" a="0" b="0.8" cMag="7.5" dMag="0.1" mMin="5.05" mMax="7.95" weight="1"/>'
    found = rates(convert(tmp_path, grid_set('<Node type="GR_TAPER" a="10">-118,34,0</Node>', defaults=default)))

    def count(centre, corner):  # Kagan's density, per unit of magnitude
        def density(m):
            x = 10 ** (1.5 * (m - corner))
            return (0.8 / 1.5 + x) * 10 ** (-0.8 * m) * np.exp(-x)

        return integrate.quad(density, centre - 0.05, centre + 0.05, epsabs=0)[0]

    assert len(found) == 30
    assert found == pytest.approx({m: 10 ** (1 - 0.8 * m) * count(m, 7.5) / count(m, 9.05) for m in found}, rel=1e-4)


def test_sets_that_share_a_surface_or_a_node_become_one_source(tmp_path):
    node = '<Node type="INCR" mags="[5.05,5.15,5.35]" rates="[0.3,0.2,0.1]" weight="1">-118,34,0</Node>'
    files = {"a.xml": fault_set(weight=0.3), "b.xml": fault_set(weight=0.5)}
    files |= {"c.xml": grid_set(node, weight=0.25), "d.xml": grid_set(node, weight=0.25)}
    report = convert(tmp_path, files)
    assert (report.faults, report.grid_nodes, len(sources(report))) == (1, 1, 2)
    assert rates(report) == close({5.05: 0.15, 5.15: 0.1, 5.35: 0.05, 7.0: 0.0016})
    assert "b.xml and a.xml both hold a set named 'faults'" in report.notes[0]
