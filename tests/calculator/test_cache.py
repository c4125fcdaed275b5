"""The cache of ruptures gives, in every digit, what a run without it gives; and never what other inputs gave."""

import logging
import shutil

import pytest
import xarray as xr
from jobkit import ACTIVE, STABLE, branch_set, logic_tree, make_job, point, source_model
from openquake.baselib import config, hdf5
from openquake.hazardlib import logictree, source_reader
from source_kinds import SECTIONS, SOURCES, multi_fault, non_parametric, timed

import hazdur.jobs
from hazdur import HazdurError
from hazdur.calculator.job.support import RULES, Use, rule_for
from hazdur.calculator.sources.cache import key, stored

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
PGA = {"levels": {"PGA": [0.01, 0.1]}, "truncation_level": 3}
NEAR, FAR = (10.3, 50.15), (0.0, 0.2)


def hazard(job, **options):
    return hazdur.jobs.run(job, **options)["hazard"]


def assert_same(found, expected):
    how_it_was_run = dict.fromkeys(["rupture_cache", "command_line", "python_call"], "")
    xr.testing.assert_identical(found.assign_attrs(how_it_was_run), expected.assign_attrs(how_it_was_run))


@pytest.fixture
def warm(monkeypatch):
    """Check that a command gives the same from the cache alone as without it."""

    def check(command, *arguments, **options):
        expected = command(*arguments, **options, cache=False)
        with monkeypatch.context() as patch:
            patch.setattr(source_reader, "get_csm", lambda *_: pytest.fail("the sources were read"))
            patch.setattr(logictree, "get_trt_by_src", lambda source_model_file, source_id="": pytest.fail("scanned"))
            found = command(*arguments, **options)
        assert (expected.rupture_cache, found.rupture_cache) == ("not used", "used")
        assert_same(found, expected)
        return found

    return check


def every_kind(folder, gsim, **settings):
    kinds = [SOURCES[kind] for kind in ("area", "multi-point", "simple", "kite", "characteristic")]
    kinds += [SOURCES["complex"], multi_fault(), non_parametric()[0], point()]
    sources = "".join(kinds).replace('minMag="5.5"', 'minMag="6.5"')
    files = {"sources.xml": timed(source_model({ACTIVE: sources})), "sections.xml": SECTIONS}
    own = {"source_model_file": "sources.xml sections.xml", "reference_depth_to_2pt5km_per_sec": 2}
    return make_job(folder, gsim, files=files, **PGA | own | settings)


def test_one_run_serves_other_sites_models_and_commands(tmp_path, warm):
    first = every_kind(tmp_path / "first", "NovikovaTrifunac1994", levels={"DUR(1.1)": [5.0]})
    cold = hazard(first, site=FAR)
    assert cold.rupture_cache == "written"
    assert_same(cold, warm(hazard, first, site=FAR))
    warm(hazard, first, site=NEAR, floors=[7])

    other = every_kind(tmp_path / "other", "AbrahamsonEtAl2014", truncation_level=2, minimum_distance=5)
    assert warm(hazard, other, site=NEAR, vs30=700)["poe"].min() > 0
    assert "system: system" in warm(hazdur.jobs.disaggregate, other, site=NEAR, level=0.1)["source"]
    warm(hazdur.jobs.conditional, other, "SA(1.0)", site=NEAR, return_period=475, duration="D5-75")
    warm(hazard, other, site=NEAR, min_shaking="PGA=0.1")
    assert len(hazdur.jobs.list_cache()) == 1


def test_a_merged_map_is_the_same(tmp_path, warm):
    sites = ", ".join(f"{10 + k / 5} 50.1" for k in range(11))
    job = make_job(tmp_path, "BooreAtkinson2008", SOURCES["area"], sites=sites, area_source_discretization=3, **PGA)
    hazard(job, site=NEAR)
    assert warm(hazard, job).summation != "direct"


def test_only_what_is_in_reach_is_loaded(tmp_path, monkeypatch):
    job = make_job(tmp_path, "SadighEtAl1997", SOURCES["simple"] + SOURCES["area"] + point(), **PGA)
    hazard(job, site=NEAR)
    loaded, load = [], stored._table
    monkeypatch.setattr(stored, "_table", lambda *given: loaded.append(load(*given)) or loaded[-1])
    hazard(job, site=FAR)
    assert [len(table.nodes) for table in loaded] == [1]


def test_logic_trees_and_clusters_come_from_the_cache(tmp_path, warm):
    """The second job has the regions of its GSIM tree in the other order."""
    cluster = 'cluster="true" tom="PoissonTOM" occurrence_rate="0.004"'
    files = {
        "a.xml": source_model({ACTIVE: point("a"), STABLE: point("b", "0.1 0.3")}),
        "b.xml": source_model({STABLE: point("c", quakes=[(6, 1)]) + point("d", quakes=[(7, 1)])}, cluster),
        "tree.xml": logic_tree(branch_set("s", "sourceModel", {"a.xml": 0.7, "b.xml": 0.3})),
    }
    models = {ACTIVE: {"SadighEtAl1997": 0.4, "BooreAtkinson2008": 0.6}, STABLE: {"ToroEtAl2002": 1}}
    sets = [branch_set(r[0], "gmpeModel", own, f'applyToTectonicRegionType="{r}"') for r, own in models.items()]
    settings = PGA | {"source_model_file": None, "source_model_logic_tree_file": "tree.xml", "quantiles": "0.2 0.9"}
    first = make_job(tmp_path / "a", files=files | {"gsims.xml": logic_tree(*sets)}, **settings)
    second = make_job(tmp_path / "b", files=files | {"gsims.xml": logic_tree(*sets[::-1])}, **settings)
    xr.testing.assert_allclose(hazard(first)["poe"], warm(hazard, second)["poe"])
    assert warm(hazdur.jobs.disaggregate, second, level=0.1).equivalent_rates == "c, d"

    (tmp_path / "b" / "a.xml").write_text(files["a.xml"].replace("0.05", "0.06"))
    assert hazard(second).rupture_cache == "written"


def test_refusals_and_warnings_are_the_same_from_the_cache(tmp_path, warm, caplog, monkeypatch):
    read = source_reader.get_csm

    def read_and_warn(oq, full_lt, dstore=None):
        root = logging.getLogger()
        root.handle(root.makeRecord("root", logging.WARNING, source_reader.__file__, 1, "a bent plane", (), None))
        return read(oq, full_lt, dstore)

    monkeypatch.setattr(source_reader, "get_csm", read_and_warn)
    settings = {"gsim": "SadighEtAl1997", "gsim_logic_tree_file": None, "sites": "10 50"}
    job = make_job(tmp_path, sources=SOURCES["simple"], maximum_distance={"default": 200, "Sea": 9}, **PGA | settings)
    hazard(job)
    caplog.clear()
    assert "names the region 'Sea'" in warm(hazard, job).warnings
    assert caplog.messages.count("a bent plane") == 2
    monkeypatch.setattr(source_reader, "get_csm", None)
    with pytest.raises(HazdurError, match="lon and lat are swapped"):
        hazard(job, site=(50, 10))
    with pytest.raises(HazdurError, match="does not give SA at 9 s"):
        hazdur.jobs.disaggregate(job, imt="SA(9.0)", level=0.1)


def test_what_only_the_engine_can_measure_is_read_again(tmp_path, warm):
    files = {"sources.xml": timed(source_model({ACTIVE: non_parametric()[1] + point()}))}
    by_rrup = make_job(tmp_path / "a", "SadighEtAl1997", files=files, **PGA)
    by_rjb = make_job(tmp_path / "b", "BooreAtkinson2008", files=files, **PGA)
    hazard(by_rrup, site=FAR)
    warm(hazard, by_rrup, site=NEAR)
    warm(hazard, by_rjb, site=FAR)
    read_again = hazard(by_rjb, site=NEAR)
    assert read_again.attrs["rupture_cache"] == "not used"
    assert_same(read_again, hazard(by_rjb, site=NEAR, cache=False))


def test_a_faulty_source_stops_only_the_sites_that_it_reaches(tmp_path, warm):
    files = {"deltas.csv": "source_id,rup_id,delta\nsimple,0,-9\n"}
    job = make_job(tmp_path, sources=SOURCES["simple"] + point(), files=files, delta_rates_file="deltas.csv")
    hazard(job, site=FAR)
    warm(hazard, job, site=FAR)
    with pytest.raises(HazdurError, match="raise its delta"):
        hazard(job, site=NEAR)


def test_sources_that_the_engines_calculator_has_had_are_not_kept(tmp_path):
    hazard(make_job(tmp_path), engine=True)
    assert hazdur.jobs.list_cache() == []


# Every setting that reaches a classical calculation and is in the key. Those of the last line do no harm there.
IN_KEY = """investigation_time source_model_file source_model_logic_tree_file rupture_mesh_spacing
complex_fault_mesh_spacing width_of_mfd_bin area_source_discretization floating_x_step floating_y_step source_id
source_nodes smlt_branch discard_trts keep_trt infer_occur_rates minimum_magnitude maximum_distance pointsource_distance
shift_hypo reqv_file reqv_ignore_sources number_of_logic_tree_samples sampling_method random_seed delta_rates_file
split_sources ignore_encoding_errors hazard_calculation_id
calculation_mode minimum_engine_version split_time split_by_gsim tiling collapse_level max_weight max_data_transfer
max_potential_gmfs max_potential_paths max_sites_correl gmf_max_gb cholesky_limit oversampling strict
ignore_missing_costs discard_assets iml_disagg poes_disagg"""


def test_every_setting_is_in_the_key_unless_it_is_known_to_shape_no_rupture():
    plain = key.job_key({}, {})
    in_key = {name for name in [*RULES, "one_that_is_new"] if key.job_key({name: "1"}, {}) != plain}
    in_use = {name for name, rule in RULES.items() if {rule.conditional, rule.disagg} & {Use.HONOURED, Use.PASSED}}
    assert in_key & in_use == set(IN_KEY.split())
    assert "one_that_is_new" in in_key
    assert all(map(rule_for, key.NOT_IN_KEY))


def edit_sources(folder, monkeypatch):
    """To the same size and time."""
    shutil.copy2(folder / "sources.xml", folder / "before.xml")
    (folder / "sources.xml").write_text((folder / "before.xml").read_text().replace("0.05", "0.07"))
    shutil.copystat(folder / "before.xml", folder / "sources.xml")


CHANGES = {
    "sources": edit_sources,
    "arrays beside them": lambda folder, _: hdf5.File(str(folder / "sources.hdf5"), "w").close(),
    "added rates": lambda folder, _: (folder / "deltas.csv").write_text("source_id,rup_id,delta\np,0,0.5\n"),
    "a setting": lambda folder, _: (folder / "job.ini").open("a").write("minimum_magnitude = 5.5\n"),
    "hazdur": lambda _, patch: patch.setattr(key, "__version__", "99"),
    "the engine": lambda _, patch: patch.setattr(key.baselib, "__version__", key.baselib.__version__ + "1"),
    "the code": lambda _, patch: patch.setattr(key, "_CODE", key._CODE[1:]),
    "a variable": lambda _, patch: patch.setenv("OQ_POINTLIKE", "1"),
    "the engine's configuration": lambda _, patch: patch.setitem(config.performance, "pointsource_distance", "1"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_never_answered_from_the_cache(tmp_path, monkeypatch, change):
    files = {"deltas.csv": "source_id,rup_id,delta\np,0,0.1\n"}
    job = make_job(tmp_path, files=files, delta_rates_file="deltas.csv")
    hazard(job)
    CHANGES[change](tmp_path, monkeypatch)
    assert hazard(job).rupture_cache == "written"


def test_the_key_holds_the_code_that_lays_out_ruptures():
    files = [hazdur.calculator.ruptures.faults, hazdur.calculator.job.sources, hazdur.plugin.shortcuts, source_reader]
    assert {key._file_digest(key.Path(module.__file__)) for module in files} <= set(key._code_digests())


def test_sources_that_change_while_they_are_read_are_not_kept(tmp_path, monkeypatch):
    read = source_reader.get_csm

    def edit_and_read(oq, full_lt, dstore=None):
        edit_sources(tmp_path, monkeypatch)
        return read(oq, full_lt, dstore)

    monkeypatch.setattr(source_reader, "get_csm", edit_and_read)
    assert hazard(make_job(tmp_path)).rupture_cache == "not used"
    assert hazdur.jobs.list_cache() == []
