"""The job and the ground-motion logic tree of an import."""

import numpy as np
import pytest
from openquake.commonlib import readinput
from openquake.hazardlib import valid
from usgs import samples
from usgs.samples import convert, fault_set, gmm

import hazdur.plugin  # noqa: F401
from hazdur import jobs
from hazdur.base.errors import HazdurWarning
from hazdur.hazard.result import split_measures
from hazdur.usgs import gsims

WESTERN = {
    "Fault/set.xml": fault_set(),
    "Fault/gmm.xml": gmm({"ASK_14_BASIN": 0.25, "BSSA_14_BASIN": 0.75}, samples.SPREAD),
    **samples.interface_set(),
    "Interface/gmm.xml": gmm({"AM_09_INTERFACE_BASIN": 0.3333, "BCHYDRO_12_INTERFACE": 0.6666}, distance=1000),
    **samples.slab_set(),
    "Slab/gmm.xml": gmm({"ZHAO_06_SLAB": 1}, distance=200),
}


def branches(report):
    tree = readinput.get_gsim_lt(readinput.get_oqparam(str(report.job_file)))
    return [(branch.trt, branch.gsim, branch.weight["weight"]) for branch in tree.branches]


def test_each_region_gets_its_models_weights_and_distance(tmp_path):
    report = convert(tmp_path, WESTERN)
    found = branches(report)
    assert [(region, getattr(gsim, "gmpe_name", type(gsim).__name__)) for region, gsim, _ in found] == [
        ("Active Shallow Crust", "AbrahamsonEtAl2014"),
        ("Active Shallow Crust", "BooreEtAl2014"),
        ("Subduction Interface", "AtkinsonMacias2009"),
        ("Subduction Interface", "AbrahamsonEtAl2015SInter"),
        ("Subduction IntraSlab", "ZhaoEtAl2006SSlab"),
    ]
    assert [weight for _, _, weight in found] == pytest.approx([0.25, 0.75, 1 / 3, 2 / 3, 1])
    assert found[0][1].weights_signs == [(0.185, -1), (0.63, 0), (0.185, 1)]
    job = readinput.get_oqparam(str(report.job_file))
    distances = [job.maximum_distance(region)(7.0) for region in (gsims.ACTIVE, gsims.INTERFACE, gsims.SLAB)]
    assert distances == [300, 1000, 200]
    assert -job.investigation_time / np.log1p(-np.array(job.poes)) == pytest.approx([475, 2475])
    assert any("stand-in for AM_09_INTERFACE_BASIN" in note and "no basin term" in note for note in report.notes)


def test_the_job_runs_as_it_is_with_the_exact_rates_of_a_fault_system(tmp_path):
    """The site is on the fault, so every rupture exceeds the lowest level."""
    report = convert(tmp_path, {**samples.system(), "gmm.xml": WESTERN["Fault/gmm.xml"]})
    for layer in split_measures(jobs.run(report.job_file)["hazard"]):
        assert -np.log1p(-layer.data.poe.max().item()) == pytest.approx(0.024, rel=1e-3)


def test_every_listed_gsim_is_in_the_engine_and_of_its_region():
    for gsim in gsims.GSIMS.values():
        built = valid.gsim("\n".join([f"[{gsim.name}]", *gsim.options]))
        assert built.DEFINED_FOR_TECTONIC_REGION_TYPE.value == gsim.region or gsim.name == "Atkinson2008prime", gsim


def test_a_constant_spread_becomes_three_branches(tmp_path):
    spread = '<Uncertainty values="[0.4]" weights="[0.2, 0.5, 0.3]"/>'
    found = branches(convert(tmp_path, {"f.xml": fault_set(), "gmm.xml": gmm({"BSSA_14": 1}, spread)}))
    factors = [gsim.params["set_scale_median_scalar"]["scaling_factor"] for _, gsim, _ in found]
    assert np.log(factors) == pytest.approx([-0.4, 0, 0.4], abs=1e-5)
    assert [weight for _, _, weight in found] == pytest.approx([0.2, 0.5, 0.3])


def test_config_can_switch_the_spread_off_and_set_the_truncation(tmp_path):
    config = '{"hazard": {"gmmUncertainty": false, "truncationLevel": 2.5}}'
    files = {"f.xml": fault_set(), "gmm.xml": gmm({"BA_08": 1}, samples.SPREAD), "config.json": config}
    report = convert(tmp_path, files)
    assert [type(gsim).__name__ for _, gsim, _ in branches(report)] == ["BooreAtkinson2008"]
    assert "truncation_level = 2.5" in report.job_file.read_text()


def test_no_job_is_written_with_a_spread_that_the_engine_lacks(tmp_path):
    files = {"f.xml": fault_set(), "gmm.xml": gmm({"BA_08": 1}, samples.SPREAD.replace("0.37", "0.6"))}
    with pytest.warns(HazdurWarning, match="no epistemic spread like this"):
        report = convert(tmp_path, files)
    assert report.job_file is None and not (tmp_path / "out" / "gsim_logic_tree.xml").exists()


def test_sets_of_one_region_with_other_models_are_named(tmp_path):
    files = {"a/f.xml": fault_set(), "a/g.xml": samples.grid_set(), "a/gmm.xml": gmm({"BA_08": 1})}
    report = convert(tmp_path, {**files, "b/f.xml": fault_set(), "b/gmm.xml": gmm({"CB_08": 1})})
    assert any(note.startswith("b/f.xml: given the models of a/gmm.xml") for note in report.notes)


@pytest.mark.filterwarnings("ignore:.*changed since")
@pytest.mark.parametrize("earlier_import", [False, True])
def test_a_job_or_tree_of_the_users_is_never_replaced(tmp_path, earlier_import):
    out = tmp_path / "out"
    out.mkdir()
    if earlier_import:
        convert(tmp_path, WESTERN)
        assert convert(tmp_path, WESTERN, overwrite=True).job_file == out / "job.ini"
    for name in ("job.ini", "gsim_logic_tree.xml"):
        (out / name).write_text("mine")
    report = convert(tmp_path, WESTERN, overwrite=earlier_import)
    assert (out / "job.ini").read_text() == (out / "gsim_logic_tree.xml").read_text() == "mine"
    assert report.job_file == out / "job.imported-1.ini" and len(branches(report)) == 5
    assert convert(tmp_path, WESTERN, overwrite=True).job_file == report.job_file
