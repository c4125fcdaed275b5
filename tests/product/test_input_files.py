"""Files as people save them, files past the limits, and damaged files."""

import io
import re
import subprocess
import sys
import warnings
from contextlib import suppress

import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jobkit import HEAD, NT, environment, make_job, point, program

import hazdur
from hazdur import HazdurError
from hazdur.base.xml import read_xml
from hazdur.calculator.job.settings import read_ini
from hazdur.calculator.job.site_table import read_sites
from hazdur.models.novikova_trifunac_1994 import LAYOUT
from hazdur.sampling.compute import read_correlation
from hazdur.sampling.compute_predict import predicted
from hazdur.sampling.request import PredictRequest
from hazdur.sampling.typed_inputs import input_value

SCENARIOS = "name,intensity,hypocentral_distance,geology_class\nCa\u00f1ada,7.5,30.25,0\nPier,6,120,2\n"
SITES = "lon,lat,geology_class,z_sed\n-118.25,34.05,0,2.5\n-117.125,33.5,2,0.5\n"
COEFFICIENTS = "".join(LAYOUT.path.read_text().splitlines(True)[k] for k in (0, 6)).replace(
    ",10.0,12.8,", ",11.5,12.8,"
)
JOB = (oracle.REFERENCE / "point_source" / "job.ini").read_text()
SETTINGS = re.findall(r"(?m)^(\w+) =", JOB)


def workbook(text):
    content = io.BytesIO()
    pd.read_csv(io.StringIO(text)).to_excel(content, index=False, startrow=2, startcol=1)
    return content.getvalue()


def retype_header(text):
    header, _, body = text.partition("\n")
    return f"{header.upper().replace('_', ' ').replace(',', ' , ')}\n{body}".encode()


ENCODINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows-1252 and CRLF": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "a title and empty rows": lambda text: ("Site survey, June\n\n" + text.replace("\n", "\n\n")).encode(),
}
SAVINGS = ENCODINGS | {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "other case and spaces": retype_header,
    "xlsx": workbook,
}


def scenarios(path):
    predictions, _ = predicted(PredictRequest(path, inputs={"frequency": [1.1]}))
    return [prediction.estimate.values.tolist() for prediction in predictions]


def sites(path):
    return read_sites(path, {"lon": float, "lat": float})


def coefficients(path):
    return (
        hazdur.NovikovaTrifunac1994("3.2", coefficients=path)
        .predict(intensity=7, hypocentral_distance=30, frequency=1.1)
        .estimate.item()
    )


@pytest.mark.parametrize("saving", SAVINGS)
def test_tables_however_saved(tmp_path, saving):
    files = []
    for name, text in {"scenarios": SCENARIOS, "sites": SITES, "coefficients": COEFFICIENTS}.items():
        files.append(tmp_path / f"{name}.{'xlsx' if saving == 'xlsx' else 'csv'}")
        files[-1].write_bytes(SAVINGS[saving](text))
    expected = [5.8 - 0.23 * i + 0.093 * d + 0.014 * i * d + s for i, d, s in ((7.5, 30.25, 3.83), (6, 120, 0))]
    np.testing.assert_allclose(np.ravel(scenarios(files[0])), expected)
    assert sites(files[1]) == pd.read_csv(io.StringIO(SITES)).to_dict("list")
    assert coefficients(files[2]) == pytest.approx(12.95 + 1.5)


@pytest.mark.parametrize("saving", [*ENCODINGS, "retyped"])
def test_jobs_however_saved(tmp_path, saving):
    retyped = JOB.replace("calculation_mode = classical", "  Calculation Mode = Classical  # not scenario").replace(
        "0.1 0.02", "0,1 0,02"
    )
    retyped = retyped.replace("width_of_mfd_bin = 0.1", "width_of_mfd_bin = 0,1")
    (tmp_path / "job.ini").write_bytes(retyped.encode() if saving == "retyped" else ENCODINGS[saving](JOB))
    assert read_ini(tmp_path / "job.ini", SETTINGS) == dict(re.findall(r"(?m)^(\w+) = (.*)", JOB))


def test_a_saved_job_and_site_table_reach_the_engine(tmp_path):
    clean = make_job(
        tmp_path / "a",
        f'{NT}\nequation = "3.4"',
        files={"s.csv": "lon,lat,geology_class\n0,0.1,2\n0,0.5,0\n"},
        sites=None,
        site_model_file="s.csv",
    )
    saved = make_job(tmp_path / "b", f'{NT}\nequation = "3.4"', sites=None, site_model_file="s.xlsx")
    saved.with_name("s.xlsx").write_bytes(workbook("Longitude,Latitude,Geology Class\n0,0.1,Rock\n0,0.5,sediments\n"))
    saved.write_bytes(saved.read_text().encode("utf-16"))
    for engine in (False, True):
        assert hazdur.jobs.run(saved, engine=engine)["hazard"]["poe"].equals(
            hazdur.jobs.run(clean, engine=engine)["hazard"]["poe"]
        )


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (scenarios, SCENARIOS.replace(",2\n", ",\n"), "row 3, column geology_class: the cell is blank"),
        (scenarios, SCENARIOS.replace("geology_class", "geology_clas"), "did you mean 'geology_class'"),
        (scenarios, SCENARIOS.replace("distance", "distance (m)"), "convert hypocentral_distance to km"),
        (scenarios, SCENARIOS.replace("120", '"1,200"'), "row 3.*thousands separator"),
        (scenarios, SCENARIOS.replace("7.5", "7,5"), "row 2: has more cells"),
        (scenarios, SCENARIOS.replace("intensity", "x"), "row 2.*needs intensity"),
        (scenarios, SCENARIOS.replace("7.5", "XIV"), "row 2, column intensity"),
        (sites, SITES.replace("2.5\n", "2500\n"), "row 2, column sediment_depth.*metres"),
        (sites, SITES.replace("lon,lat", "lat,lon"), "row 2, column lat.*swapped"),
        (sites, SITES.replace(",0.5", ","), "row 3, column sediment_depth: the cell is blank"),
        (sites, SITES + SITES.splitlines()[1], "row 4.*repeats the site of row 2"),
        (
            lambda p: read_ini(p, SETTINGS),
            JOB.replace("truncation_level", "truncation_levl"),
            "line 15.*did you mean 'truncation_level'",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*columns not used")
def test_errors_name_the_file_row_column_and_fix(tmp_path, read, text, words):
    (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
    with pytest.raises(HazdurError, match=rf"mine\.csv.*{words}"):
        read(tmp_path / "mine.csv")


def test_a_missing_site_column_names_the_users_file(tmp_path):
    job = make_job(tmp_path, f'{NT}\nequation = "3.4"', files={"s.txt": "lon;lat\n0;0,1\n"}, site_model_file="s.txt")
    with pytest.raises(HazdurError, match=f"{tmp_path}/s.txt: .* needs geology_class"):
        hazdur.jobs.run(job)


def test_sites_swapped_within_range_are_caught(tmp_path):
    with pytest.raises(HazdurError, match="lon and lat are swapped"):
        hazdur.jobs.run(make_job(tmp_path, sources=point(at="13 42"), sites="42.1 13.1"))


@pytest.mark.parametrize("name", ["sources.xml", "gsims.xml"])
def test_xml_entities_are_refused(tmp_path, name):
    job = make_job(tmp_path)
    declared = (
        job.with_name(name)
        .read_text()
        .replace("?><nrml", '?><!DOCTYPE nrml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><nrml')
    )
    job.with_name(name).write_text(declared)
    with pytest.raises(HazdurError, match=f"{name}: XML entity expansion is refused"):
        hazdur.jobs.run(job)


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with Linux's RLIMIT_AS")
def test_limits_refuse_before_allocating(tmp_path):
    import resource

    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(8_000_000_000)  # sparse
    (tmp_path / "long.csv").write_text("intensity\n" + "7\n" * 1_100_000)
    grid = make_job(tmp_path, sites=None, region="0 0, 5 0, 5 5, 0 5", region_grid_spacing=0.01)
    for words in (
        ["sample", "--intensity", "7", "-n", "10000000000"],
        ["predict", "--scenarios", tmp_path / "huge.csv"],
        ["predict", "--scenarios", tmp_path / "long.csv"],
        ["run", grid, "-o", tmp_path / "out"],
    ):
        done = subprocess.run(
            [program("hazdur"), *words],
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (3_000_000_000,) * 2),
            env=environment(OPENBLAS_NUM_THREADS="1"),
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert (done.returncode, "over the limit" in " ".join(done.stderr.split())) == (2, True), done.stderr


PIECES = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"\t",
    b"\x00",
    b"\xff",
    b"-",
    b"9e999",
    b"nan",
    b"=",
    b"[",
    b"(",
    b" ",
    b"#",
    b"VII",
    b"<",
    b"0",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4)),
    min_size=1,
    max_size=5,
)


def mutated(content, edits):
    for where, length, piece in edits:
        at = int(where * len(content))
        content = content[:at] + piece + content[at + length :]
    return content


PARSERS = {
    "scenarios": (scenarios, SCENARIOS.encode()),
    "workbook": (scenarios, workbook(SCENARIOS)),
    "sites": (sites, SITES.encode()),
    "bare sites": (sites, b"-118.25,34.05\n-117.1,33.5\n"),
    "coefficients": (coefficients, COEFFICIENTS.encode()),
    "correlation": (
        lambda path: read_correlation(path, "frequency", [1.1, 2.5]),
        b"frequency,1.1,2.5\n1.1,1,0.4\n2.5,0.4,1\n",
    ),
    "job": (lambda path: read_ini(path, SETTINGS), JOB.encode()),
    "xml": (read_xml, f"{HEAD}<a b='1'>text</a></nrml>".encode()),
    "option": (lambda path: input_value("depth", path.read_text("latin-1")), b"triang(0.5, loc=2, scale=10)"),
}


@pytest.mark.parametrize("parser", PARSERS)
@given(edits=EDITS)
def test_a_damaged_file_gives_a_result_or_our_error(tmp_path, parser, edits):
    read, content = PARSERS[parser]
    (tmp_path / "file").write_bytes(mutated(content, edits))
    with suppress(HazdurError), warnings.catch_warnings(action="ignore"):
        assert read(tmp_path / "file") is not None


@given(edits=EDITS)
def test_a_damaged_job_runs_or_gives_our_error(tmp_path, edits):
    job = make_job(tmp_path)
    job.write_bytes(mutated(job.read_bytes(), edits))
    with suppress(HazdurError), warnings.catch_warnings(action="ignore"):
        assert np.isfinite(hazdur.jobs.run(job)["hazard"]["poe"]).all()
