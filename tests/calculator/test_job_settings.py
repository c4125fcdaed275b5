"""Every setting, input file and site column of the engine has a declared use, and each command keeps to it."""

import re
from pathlib import Path

import pytest
from jobkit import make_job
from openquake.commonlib.oqvalidation import OqParam
from openquake.hazardlib import site, valid
from openquake.hazardlib.gsim.base import registry

from hazdur import HazdurError, HazdurWarning
from hazdur.calculator.job.job import open_job
from hazdur.calculator.job.support import COLUMN_RULES, COMMANDS, RULES, SETTINGS, SITE_COLUMNS, Use, rule_for

PAGE = Path(__file__).parents[2] / "docs" / "job-settings.md"
WORDS = {Use.HONOURED: "honoured", Use.PASSED: "harmless", Use.UNUSED: "harmless"}
WORDS |= {Use.WARNED: "warned", Use.REFUSED: "refused"}


def test_the_engines_lists_are_covered():
    settings = {name for name, value in vars(OqParam).items() if isinstance(value, valid.Param)}
    files = {f"{name}_file" for name in OqParam.KNOWN_INPUTS}
    assert len(settings) > 130
    assert {*settings, *OqParam.ALIASES, *files} - RULES.keys() == set()
    assert site.site_param_dt.keys() - COLUMN_RULES.keys() == set()


def test_no_name_has_two_rules():
    for table, by_name in ((SETTINGS, RULES), (SITE_COLUMNS, COLUMN_RULES)):
        assert sum(len(rule.names.split()) for rule in table) == len(by_name)


def test_every_column_that_a_gsim_reads_is_honoured():
    required = [getattr(gsim, "REQUIRES_SITES_PARAMETERS", ()) for gsim in registry.values()]
    read = {name for names in required if isinstance(names, set | frozenset) for name in names}
    assert {COLUMN_RULES[name].conditional for name in read & site.site_param_dt.keys()} == {Use.HONOURED}


@pytest.mark.parametrize("command", COMMANDS)
def test_what_is_not_honoured_is_named(tmp_path, command):
    def used_as(use):
        return [name for name, rule in RULES.items() if rule.use(command) is use]

    job = make_job(tmp_path, **dict.fromkeys(used_as(Use.WARNED) + used_as(Use.UNUSED), "2"))
    with pytest.warns(HazdurWarning) as caught, open_job(job, command) as opened:
        assert not {*used_as(Use.WARNED), *used_as(Use.UNUSED)} & opened.settings.keys()
    assert [re.search(r"(\w+) is ignored", str(w.message))[1] for w in caught] == used_as(Use.WARNED)
    for name in used_as(Use.REFUSED):
        with pytest.raises(HazdurError, match=f"{name} cannot be used"):
            open_job(make_job(tmp_path, **{name: "x"}), command)


def test_a_file_has_one_rule_under_any_ending():
    assert rule_for("amplification_csv") is RULES["amplification_file"]


@pytest.mark.filterwarnings("error::hazdur.HazdurWarning")
def test_a_setting_that_is_off_is_not_named(tmp_path):
    with open_job(make_job(tmp_path, individual_rlzs="false", std="False"), "run") as job:
        assert not job.oq.std
    with pytest.warns(HazdurWarning, match="rlz_index"):
        open_job(make_job(tmp_path, rlz_index=0), "run")


def test_a_misspelt_setting_is_named(tmp_path):
    with pytest.warns(HazdurWarning, match="'minimun_magnitude', so it is ignored; did you mean 'minimum_magnitude'"):
        assert open_job(make_job(tmp_path, minimun_magnitude=6), "run").oq.minimum_magnitude == {"default": 0}
    with pytest.raises(HazdurError, match="did you mean 'site_model_file'"):
        open_job(make_job(tmp_path, site_modle_file="s.csv"), "run")


def test_the_page_shows_the_table():
    rows = {line.split(" | ")[0]: line for line in PAGE.read_text("utf-8").splitlines() if line.startswith("| ")}
    for rule in (*SETTINGS, *SITE_COLUMNS):
        row = rows[f"| {rule.topic}"]
        assert row.endswith(" | ".join(WORDS[rule.use(command)] for command in COMMANDS) + " |")
        if {rule.use(command) for command in COMMANDS} & {Use.WARNED, Use.REFUSED}:
            assert set(re.findall(r"`(\w+)`", row)) == set(rule.names.split())


def test_a_disaggregation_job_keeps_its_targets(tmp_path):
    settings = {"calculation_mode": "disaggregation", "levels": None, "rlz_index": 0, "mag_bin_width": 0.5}
    job = make_job(tmp_path, iml_disagg={"DUR(1.1)": 20, "DUR(4.2)": 9}, disagg_bin_edges={"mag": [5, 7]}, **settings)
    with open_job(job, "disagg", imts=["DUR(4.2)"]) as opened:
        assert opened.disagg_levels == {"DUR(1.1)": 20, "DUR(4.2)": 9}
        assert list(opened.oq.imtls["DUR(4.2)"]) == [9]
        assert (opened.oq.rlz_index, opened.oq.disagg_bin_edges, opened.oq.mag_bin_width) == ([0], {"mag": [5, 7]}, 0.5)
    with open_job(make_job(tmp_path, poes_disagg=0.02), "conditional") as opened:
        assert opened.oq.poes == [0.02]
    with pytest.raises(HazdurError, match=r"iml_disagg gives DUR\(1.1\) \[10, 20\]"):
        open_job(make_job(tmp_path, iml_disagg={"DUR(1.1)": [10, 20]}, **settings), "disagg")


def test_a_significant_duration_in_either_spelling(tmp_path):
    job = make_job(tmp_path, "HazdurAfshariStewart2016", levels={"D5-75": [1, 2], "d5-95": [3, 4]})
    with open_job(job, "run") as opened:
        assert {name: list(levels) for name, levels in opened.oq.imtls.items()} == {"RSD575": [1, 2], "RSD595": [3, 4]}
