"""What the verdicts of `select` and `check-suite` rest on: measured accelerograms, and facts that are stated."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import suitekit
from records.samples import DT, at2, one_column, quake
from suitekit import CRUST, INTERFACE, LEVEL

import hazdur
from hazdur import HazdurError, HazdurWarning
from hazdur.output.netcdf import write_result

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
TARGET = suitekit.target().assign_attrs(amplitude_component_codes="RotD50", warnings="")
RECORDS = suitekit.catalogue()
PAIRS = {f"r{k}": (quake(k, 12 + 5 * k), quake(20 + k, 12 + 5 * k)) for k in range(4)}
ANY_SCALE = {"region": CRUST, "max_scale": 1000}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def selected(records, n, target=TARGET, **options):
    records.to_csv("some.csv", index=False)
    return hazdur.select(target, "some.csv", n, **options)


def said(lines):
    return "\n".join(lines)


def d5_75(trace):
    energy = np.cumsum(trace**2) / np.sum(trace**2)
    return np.sum((energy > 0.05) & (energy < 0.75)) * DT


def flatfile(pairs=PAIRS, folder="."):
    """Write the pairs' files, and return a table that is true to them."""
    Path(folder).mkdir(exist_ok=True)
    rows = []
    for name, (first, second) in pairs.items():
        Path(folder, f"{name}_090.AT2").write_text(at2(first, "90", name))
        Path(folder, f"{name}_360.AT2").write_text(at2(second, "360", name))
        spectrum = hazdur.measure(first, DT, periods=[0.2, 1, 3], other_horizontal=second).sa_rotd50.values
        row = {"record": name, "d575_s": np.sqrt(d5_75(first) * d5_75(second))}
        row |= dict(zip(["rotd50_0.2_g", "rotd50_1_g", "rotd50_3_g"], spectrum, strict=True))
        rows.append(row | {"file_h1": f"{name}_090.AT2", "file_h2": f"{name}_360.AT2"})
    return pd.DataFrame(rows)


def test_a_suite_is_judged_on_its_accelerograms_and_differences_are_named():
    true = flatfile()
    assert "its files give" not in said([*(suite := selected(true, 4, **ANY_SCALE)).problems, *suite.notes])
    listed = true.assign(
        d575_s=true.d575_s * [1, 1.15, 0.5, 1], **{"rotd50_1_g": true["rotd50_1_g"] * [1.15, 1, 1, 1.4]}
    )
    suite = selected(listed, 4, **ANY_SCALE)
    records = suite.records.set_index("record").loc[true.record]
    assert records["D5-75"].tolist() == pytest.approx(true.d575_s.tolist(), abs=2 * DT)
    assert records["SA(1.0)"].tolist() == pytest.approx(LEVEL / np.array([1, 1, 1, 1.4]), rel=1e-3)
    assert suite.scores.geomean[0] == pytest.approx(np.exp(np.log(true.d575_s).mean()), rel=0.01)
    assert records.scale["r0"] == pytest.approx(LEVEL / true["rotd50_1_g"][0], rel=1e-3)
    assert "record r1: its files give 0.8" in said(suite.notes)
    ratios = dict(re.findall(r"record (\w+): its files give ([\d.]+) times", said(suite.problems)))
    assert {name: float(ratio) for name, ratio in ratios.items()} == pytest.approx({"r2": 2, "r3": 1 / 1.4}, rel=0.02)


def test_a_wrong_time_step_shows_and_the_catalogues_own_outranks_the_option():
    table = flatfile().head(2).replace(r"\.AT2", ".txt", regex=True)
    for row in table.itertuples():
        Path(row.file_h1).write_text(one_column(PAIRS[row.record][0]))
        Path(row.file_h2).write_text(one_column(PAIRS[row.record][1]))
    options = {"dt": 2 * DT, "units": "g", **ANY_SCALE}
    suite = selected(table, 2, **options)
    assert suite.records["D5-75"].tolist() == pytest.approx(sorted(2 * table.d575_s), abs=4 * DT)
    assert said(suite.problems).count("its files give") == 2
    suite = selected(table.assign(dt=DT), 2, **options)
    assert {trace.dt for trace in suite.traces} == {DT} and "the catalogue's time step" in said(suite.cautions)


def test_a_file_that_is_vertical_unreadable_or_named_for_both_horizontals_is_a_problem():
    table = flatfile()
    Path("r0_360.AT2").write_text(at2(PAIRS["r0"][1], "UP", "r0"))
    Path("r1_360.AT2").write_text("")
    table.loc[2, "file_h2"] = table.file_h1[2]
    problems = said(selected(table, 4, **ANY_SCALE).problems)
    assert "record r0 is not written" in problems and "record r1 is not written" in problems
    assert "record r2: its two horizontals are the same trace" in problems and "record r3" not in problems


def test_each_chosen_records_defects_are_named_in_its_findings():
    spiked = PAIRS["r1"][0].copy()
    spiked[-100] = 3.0
    late = tuple(trace[len(trace) // 7 :] for trace in PAIRS["r2"])
    suite = selected(flatfile(PAIRS | {"r1": (spiked, PAIRS["r1"][1]), "r2": late}), 4, **ANY_SCALE)
    hazdur.write_suite(suite, "out", figures=False)
    findings = Path("out/findings.txt").read_text()
    assert "warning: record r1: h1: a spike" in findings and "nothing was found wrong" not in findings
    assert "warning: record r2: h2: the record begins in strong shaking" in findings
    assert pd.read_csv("out/suite.csv").dropna(subset="defects").record.sort_values().tolist() == ["r1", "r2"]
    checked = said(hazdur.check_records(TARGET, "out/records.csv").cautions)
    assert "r1_h1.txt: a spike" in checked and "r2_h2.txt: the record begins in strong shaking" in checked


def test_a_copy_at_another_scale_sign_and_start_is_never_in_the_suite():
    table = flatfile(PAIRS | {"copy": tuple(np.pad(-2 * trace, 150) for trace in PAIRS["r1"][::-1])})
    for seed in range(2):
        chosen = set(selected(table, 4, seed=seed, keep="copy", **ANY_SCALE).records.record)
        assert chosen == {"r0", "copy", "r2", "r3"}
    with pytest.raises(HazdurError, match="1 repeat another record's accelerograms; 4 are left"):
        selected(table, 5, **ANY_SCALE)
    with pytest.raises(HazdurError, match="cannot be kept"):
        selected(table, 3, keep=["r1", "copy"], **ANY_SCALE)
    problems = said(hazdur.check_records(TARGET, sorted(Path().glob("*.AT2"))).problems)
    assert problems.count("in the suite twice") == 1 and "r1_090.AT2 is the same record as copy_090.AT2" in problems


def test_each_row_takes_its_files_from_its_own_folder():
    for folder, names in (("short", ["r0", "r1"]), ("long", ["r2", "r3"])):
        table = flatfile({str(number): PAIRS[name] for number, name in enumerate(names)}, folder)
        table.assign(record=names).to_csv(f"{folder}/catalogue.csv", index=False)
    catalogues = ["short/catalogue.csv", "long/catalogue.csv"]
    suite = hazdur.select(TARGET, catalogues, 4, **ANY_SCALE)
    assert suite.records.record.tolist() == ["r0", "r1", "r2", "r3"]
    assert [Path(trace.file).parent.name for trace in suite.traces] == 4 * ["short"] + 4 * ["long"]
    Path("short/0_090.AT2").unlink()
    suite = hazdur.select(TARGET, catalogues, 4, **ANY_SCALE)
    assert len(suite.traces) == 6 and "the accelerograms of r0 are sound" in said(suite.unchecked)


def test_a_lone_horizontal_is_chosen_only_for_want_of_pairs_and_is_then_a_problem():
    flatfile(folder="files")
    Path("files/r1_360.AT2").unlink()
    suite = hazdur.select(TARGET, "files", 3, **ANY_SCALE)
    assert len(suite.traces) == 6 and "1 have only one horizontal" in said(suite.notes)
    words = "only one horizontal stands for the pair in record"
    assert f"{words} r1" in said(hazdur.select(TARGET, "files", 4, **ANY_SCALE).problems)
    assert f"{words} files/r1_090.AT2" in said(hazdur.check_records(TARGET, "files").problems)
    assert words not in said(hazdur.check_records(TARGET, "files", horizontal="each").problems)


def test_a_late_trigger_is_chosen_only_for_want_of_others_and_is_then_a_problem():
    late = RECORDS.assign(late_trigger=(RECORDS.record % 3 > 0).astype(int))
    suite = selected(late, 20)
    assert suite.passes and not (suite.records.record.astype(int) % 3).any()
    assert "a late trigger cut off the start of all 20 records" in said(
        selected(late[late.late_trigger == 1], 20).problems
    )
    assert "a late trigger cut off the start of record 1," in said(selected(late, 20, keep=1).problems)
    assert "late trigger" in said(selected(RECORDS, 20).unchecked) and "late trigger" not in said(suite.unchecked)


def test_only_a_subduction_record_stands_for_a_subduction_region_unasked():
    unstated = RECORDS.drop(columns="tectonic")
    assert "records of unstated kind stand in" in selected(unstated, 20).problems[0]
    assert selected(unstated, 20, any_kind=True).passes
    crustal = RECORDS.record[(RECORDS.tectonic == "crustal") & RECORDS["sa_1.0_g"].between(0.2, 0.8)].head(1)
    for kind in ("crustal", ""):
        records = RECORDS.replace("crustal", kind)
        problems = said(selected(records, 20, region=INTERFACE, keep=crustal.tolist()).problems)
        assert "is not known to be a subduction interface record" in problems


def test_check_suite_takes_kinds_and_late_triggers_from_a_table():
    table = flatfile().assign(tectonic="crustal", late_trigger=[0, 1, 0, 0], min_usable_hz=[0.1, 0.1, 0.1, 1])
    table.to_csv("flat.csv", index=False)
    hazdur.write_suite(hazdur.select(TARGET, "flat.csv", 4, keep="r3", **ANY_SCALE), "out", figures=False)
    for given in ("flat.csv", "out/records.csv"):
        problems = said(hazdur.check_records(TARGET, given).problems)
        assert "subduction interface ones are at most 0" in problems
        assert [line for line in problems.splitlines() if "late trigger" in line and "r1" in line and "r2" not in line]
    suite = hazdur.check_records(TARGET, "flat.csv", any_kind=True)
    assert "at most" not in said(suite.problems) and "of record r3_090.AT2 leave too little" in said(suite.cautions)


def test_check_suite_judges_a_flatfile_without_accelerograms_as_listed(cli):
    write_result(TARGET, "target.nc")
    suite = selected(RECORDS, 20)
    rows = RECORDS.set_index("record").loc[suite.records.record.astype(int)].reset_index()
    rows.assign(scale=LEVEL / rows["sa_1.0_g"]).to_csv("scaled.csv", index=False)
    done = cli("check-suite", "target.nc", "scaled.csv", "--strict", "-o", "out")
    assert done.status == 0 and "D5-75 and spectrum, as listed" in done.out and "accelerograms are sound" in done.err
    assert pd.read_csv("out/scores.csv").ks_distance.tolist() == pytest.approx(suite.scores.ks_distance[:3].tolist())
    assert "times the level" in said(hazdur.check_records(TARGET, "scaled.csv", scale=10).problems)
    assert hazdur.check_records(TARGET, "scaled.csv", scale=10, scale_to_level=True).passes
    pd.concat([rows, rows.head(1)]).to_csv("twice.csv", index=False)
    assert "in the suite twice" in said(hazdur.check_records(TARGET, "twice.csv", scale_to_level=True).problems)


@pytest.mark.parametrize(
    "attrs",
    [
        {"amplitude_component_codes": "RotD50; VERTICAL"},
        {"amplitude_component_codes": "VERTICAL_TO_HORIZONTAL_RATIO"},
        {"amplitude_components": "Vertical"},
    ],
)
def test_a_target_of_vertical_amplitudes_is_refused(attrs):
    vertical = suitekit.target().assign_attrs(attrs)
    with pytest.raises(HazdurError, match="for vertical shaking"):
        selected(RECORDS, 7, vertical, spectrum=([0.2, 1], [0.9, 0.4]))
    with pytest.raises(HazdurError, match="for vertical shaking"):
        hazdur.check_records(vertical.drop_dims(["period", "deviate"]), "any.AT2")


@pytest.mark.parametrize(
    ("attrs", "is_biased", "is_checked"),
    [
        ({"amplitude_component_codes": "RotD50; GREATER_OF_TWO_HORIZONTAL"}, True, True),
        (
            {"amplitude_component_codes": "GEOMETRIC_MEAN", "amplitude_components": "Greater of two horizontal"},
            False,
            True,
        ),
        ({"amplitude_components": "Average Horizontal (RotD50); Greater of two horizontal"}, True, True),
        ({"amplitude_component_codes": "RotD50; UNDECLARED"}, False, False),
        ({}, False, False),
    ],
)
def test_the_targets_component_is_judged_with_or_without_a_spectrum(attrs, is_biased, is_checked):
    target = suitekit.target().assign_attrs(attrs)
    for own in (target, target.drop_dims(["period", "deviate"])):
        suite = selected(RECORDS, 20, own)
        assert suite.passes != is_biased and ("biases the scales" in said(suite.problems)) == is_biased
        assert ("amplitude models" not in said(suite.unchecked)) == is_checked


@pytest.mark.parametrize("periods", [[0.2, 1, 3], [0.2, 0.5]])
@pytest.mark.parametrize(("factor", "found"), [(1, ""), (1.35, "cautions"), (3.5, "problems"), (0.3, "problems")])
def test_a_users_spectrum_is_set_against_the_level_of_the_durations(periods, factor, found):
    shape = np.exp(np.interp(np.log(periods), np.log([0.2, 1, 3]), np.log([0.9, LEVEL, 0.07])))
    suite = selected(RECORDS, 11, spectrum=(periods, factor * shape), region=CRUST, max_scale=20)
    holding = [name for name in ("problems", "cautions") if "the level of 0.4 g" in said(getattr(suite, name))]
    assert holding == [found] * bool(found)
    if found and 1 in periods:
        assert f"SA(1.0) is {factor:.2f} times" in said(getattr(suite, found))


def test_the_findings_carry_the_targets_warnings_and_say_what_was_checked(cli):
    write_result(TARGET.assign_attrs(warnings="half is outside the data\nthe basin is left out"), "target.nc")
    RECORDS.to_csv("records.csv", index=False)
    done = cli("select", "target.nc", "records.csv", "-n", 20, "--strict", "--no-figures", "-o", "out")
    lines = Path("out/findings.txt").read_text().splitlines()
    unchecked = [line for line in lines if line.startswith("not checked: ")]
    assert (
        done.status == 0 and lines[2][1:] in " ".join(done.out.split()) and all(line in done.err for line in unchecked)
    )
    assert lines[2].startswith("nothing was found wrong with the suite's D5-75 and spectrum, as listed")
    assert lines[2].endswith(f"{len(unchecked)} things could not be checked; the target has 2 warnings")
    assert {"warning of the target: half is outside the data", "warning of the target: the basin is left out"} < {
        *lines
    }
    assert "accelerograms" in said(unchecked) and "usable up to 3 s" in said(unchecked)


@pytest.mark.parametrize(("usable", "is_taken"), [(3.3, True), (3.0, True), (2.99, True), (2.97, False), (2.5, False)])
def test_a_record_must_be_usable_at_the_longest_period_but_for_rounding(usable, is_taken):
    records = RECORDS.assign(min_usable_hz=np.where(RECORDS.record <= 100, 1 / usable, 0.1))
    assert ("100 are not usable up to 3 s" in said(selected(records, 5).notes)) != is_taken


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        (None, [0.3, 0.35, 0.35]),
        ({"duration": 0.8}, [0.8, 0.1, 0.1]),
        ({"spectrum": 0.8}, [0.2, 0.4, 0.4]),
        ({"SA(0.2)": 6}, [0.3, 0.6, 0.1]),
    ],
)
def test_the_duration_counts_three_tenths_and_the_spectrum_seven(weights, expected):
    suite = selected(RECORDS, 10, region=CRUST, weights=weights)
    assert suite.scores.measure.tolist() == ["D5-75", "SA(0.2)", "SA(3.0)"]
    assert suite.scores.weight.tolist() == pytest.approx(expected)
    assert suite.score == pytest.approx(np.dot(expected, suite.scores.ks_distance**2))


@pytest.mark.parametrize("written", ["{:04}", "{}"])
@pytest.mark.parametrize("asked", ["{:04}", "{}", "RSN{:03}", "{}.0", "some.csv:{:04}"])
def test_barred_and_kept_numbers_match_with_or_without_leading_zeros(written, asked):
    records = RECORDS.head(8).assign(record=[written.format(number) for number in range(1, 9)])
    options = {"bar": [asked.format(number) for number in range(1, 5)], "keep": asked.format(5), "any_kind": True}
    suite = selected(records, 4, **options, **ANY_SCALE)
    assert sorted(suite.records.record.astype(int)) == [5, 6, 7, 8] and not suite.cautions


def test_a_barred_record_that_is_not_found_draws_a_warning():
    with pytest.warns(HazdurWarning, match="the barred record 9999 is not in the catalogue"):
        selected(RECORDS, 5, bar=[9999])


def test_a_period_at_which_a_region_has_no_spectrum_is_listed_as_not_checked():
    is_known = (TARGET.region != INTERFACE) | (TARGET.period != 3)
    suite = selected(RECORDS, 20, TARGET.assign(spectrum_median=TARGET.spectrum_median.where(is_known)))
    assert set(suite.scores.measure) == {"D5-75", "SA(0.2)"} and "SA(3.0), where the target" in said(suite.unchecked)
