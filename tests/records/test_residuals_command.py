import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from records import samples

import hazdur
from hazdur import HazdurError
from hazdur.records.residuals.table import read_record_list

MODEL = hazdur.NovikovaTrifunac1994()
LIST = """file,dt,units,component,intensity,hypocentral_distance,station
0.txt,0.02,g,vertical,VII,30.5,A
1.txt,0.02,g,,6,50,B
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    lengths = np.random.default_rng(0).gamma(12, 2.5, 40)
    for seed, seconds in enumerate(lengths):
        np.savetxt(folder / f"{seed}.txt", samples.quake(seed, seconds, dt=0.02))
    table = {"File": [f"{seed}.txt" for seed in range(40)], "Mw": np.linspace(5, 6.4, 40), "repi_km": 30, "rhyp_km": 34}
    pd.DataFrame(table).to_csv(folder / "many.csv", index=False)
    (folder / "two.V2").write_text(samples.csmip())
    return folder


def read(folder, text, model=MODEL, encoding="utf-8", **options):
    (folder / "list.csv").write_bytes(text.encode(encoding))
    return read_record_list(folder / "list.csv", model, **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LIST, "utf-8"),
        ("My records\r\n\r\n" + LIST.replace(",", ";").replace("0.0", "0,0").replace("30.5", "30,5"), "utf-16"),
    ],
    ids=["clean", "spreadsheet"],
)
def test_a_list_as_people_save_it(folder, text, encoding):
    listed = read(folder, text, encoding=encoding)
    assert [(s.path, s.dt, s.units, s.orientation) for s in listed.sources] == [
        (folder / "0.txt", 0.02, "g", "vertical"),
        (folder / "1.txt", 0.02, "g", ""),
    ]
    assert {name: values.tolist() for name, values in listed.inputs.items()} == {
        "intensity": [7, 6],
        "hypocentral_distance": [30.5, 50],
    }


def test_depth_follows_from_the_two_distances(folder):
    assert read_record_list(folder / "many.csv", MODEL).inputs["depth"] == pytest.approx(16)


def test_a_blank_keeps_its_row_out_unless_the_equation_does_without(folder):
    blank = LIST.replace("30.5", "")
    assert "row 2, column hypocentral_distance: the cell is blank" in read(folder, blank).failures[0]
    assert len(read(folder, blank, hazdur.NovikovaTrifunac1994("3.2")).sources) == 1
    assert len(read(folder, blank, hazdur.NovikovaTrifunac1994("3.3")).sources) == 2
    assert np.isnan(read(folder, LIST.replace("30.5", "unknown")).inputs["hypocentral_distance"][0])
    assert "repeats row 3" in read(folder, LIST + LIST.splitlines()[2]).failures[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("30.5", "30500", "row 2, column hypocentral_distance: .*metres"),
        ("0.02,g,v", "50,g,v", "row 2, column dt: .*sampling rate"),
        ("g,v", "gg,v", "row 2, column units"),
        ("vertical", "090", "row 2, column component"),
        ("intensity", "note", "needs intensity"),
        ("file", "record", "has no column file"),
    ],
)
def test_errors_name_the_cell(folder, old, new, message):
    with pytest.raises(HazdurError, match=f"list.csv.*{message}"):
        read(folder, LIST.replace(old, new))


@given(content=samples.mutants(LIST.encode()))
def test_a_mutated_list_gives_rows_or_our_own_error(folder, content):
    (folder / "mutant.csv").write_bytes(content)
    try:
        listed = read_record_list(folder / "mutant.csv", MODEL)
    except HazdurError as error:
        assert "mutant.csv" in str(error)
    else:
        assert len(listed.inputs["intensity"]) == len(listed.sources)
        assert listed.sources or listed.failures


def test_rows_keep_their_own_inputs_past_a_failure(cli, folder, tmp_path):
    (folder / "mixed.csv").write_text("file,intensity\nabsent,4\ntwo.V2,5\n0.txt,7\n1.txt,8\n")
    options = ["--dt", 0.02, "--units", "g", "--component", "vertical", "-o", tmp_path / "out"]
    result = cli("residuals", folder / "mixed.csv", *options)
    scores = pd.read_csv(tmp_path / "out" / "scores.csv").query("frequency == 1.1")
    assert result.status == 2
    assert "absent: no such file" in result.err
    assert scores.estimate.tolist() == pytest.approx([30.9 - 2.05 * 7, 30.9 - 2.05 * 8])  # the V2 is too short


def test_a_refitted_table_is_accepted_and_removes_the_bias(cli, folder, tmp_path):
    words = ["residuals", folder / "many.csv", "--dt", 0.02, "--units", "g", "--equation", "3.3", "--format", "csv"]
    before = cli(*words, "--refit", "-o", tmp_path)
    after = cli(*words, "--coefficients", tmp_path / "coefficients.csv")
    bias = [pd.read_csv(io.StringIO(run.out)).set_index("frequency").bias[1.1] for run in (before, after)]
    assert (before.status, after.status) == (0, 0)
    assert bias[0] < 0.7
    assert bias[1] == pytest.approx(1, abs=0.01)
    assert (tmp_path / "summary.csv").read_text() == before.out
    assert (tmp_path / "residuals.png").read_bytes().startswith(b"\x89PNG")
    assert "--overwrite" in cli(*words, "-o", tmp_path).err


def test_a_broadband_model(cli, folder, tmp_path):
    (folder / "east.csv").write_text("file,magnitude,rrup,vs30\n0.txt,6,20,760\n1.txt,7,20,760\n")
    options = ["--dt", 0.02, "--units", "g", "--model", "leegreenbracketed", "--max-magnitude", 6, "-o", tmp_path]
    assert cli("residuals", folder / "east.csv", *options).status == 0
    (estimate,) = pd.read_csv(tmp_path / "scores.csv").estimate
    assert estimate == pytest.approx(np.expm1(2.67 - 0.0058 * 20) / (1 + np.exp(9.47 - 2.28 * 6 + 0.042 * 20)))


@pytest.mark.parametrize("options", ["--refit", "--model Housner1965", "--model Novikova", "--min-magnitude 9"])
def test_a_mistake_is_one_line(cli, folder, options):
    result = cli("residuals", folder / "many.csv", *options.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
