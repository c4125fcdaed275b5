"""Agency formats, directions, plain tables, folders and archives."""

import gzip
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import samples
from records.samples import DT, GALS, TIME, G, one_column, quake, rows, table, two_columns

from hazdur import HazdurError, HazdurWarning, read_records
from hazdur.base import limits
from hazdur.records.batch import measure_files
from hazdur.records.flatfiles import record_list
from hazdur.records.formats.record import orientation_of
from hazdur.records.request import ReadingOptions
from hazdur.records.units import parse_units

A, B, C = (quake(seed, seconds=6) for seed in range(3))
SECONDS = np.arange(600) * DT


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="record", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_records(tmp_path / name, **options)

    return write_and_read


def in_g(record):
    return record.values * parse_units(record.units).scale / 980.665


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (samples.csmip_volume_1(), "1: 360 Deg horizontal, 2: Up vertical"),
        (samples.geonet(), "N28W horizontal, S62W horizontal, Up vertical"),
        (samples.afad(headings="L  T  V"), "L horizontal, T horizontal, V vertical"),
        (samples.cwb("U(+); N(+); E(+)"), "U vertical, N horizontal, E horizontal"),
        (samples.cosmos(azimuth=0).replace("| invented", "|<SCNL>STA.HNZ.XX.01"), "HNZ vertical"),
        (samples.cosmos(azimuth=360).replace("| invented", "|<SCNL>STA.BNZ.XX.--"), "BNZ vertical"),
        (samples.cosmos(azimuth=-999).replace("text\n", "Sta Chan   2: Up (Rcrdr Chan 2)\n", 1), "Up vertical"),
        (samples.cosmos(azimuth=0), " "),
        (samples.cosmos(azimuth=701), "H2 horizontal"),
        ("# Component: UD\n# dt: 0.01\n# units: g\n" + one_column(), "UD vertical"),
        (two_columns("time,acc_z (g)\n"), "z vertical"),
    ],
    ids=range(11),
)
def test_directions_are_read_wherever_a_file_states_them(read, text, expected):
    assert ", ".join(f"{record.component} {record.orientation}" for record in read(text)) == expected


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("BHZ00 HNZ.01 HHZ_10 HLZ-- 00.HNZ V1 DWN U-D UD2 -UP", "vertical"),
        ("BHN00 HNE.01 S69E L1 T1 FN NS2 000 Long", "horizontal"),
        ("BH100 HN2 HN3 other 999", ""),
    ],
)
def test_names_of_directions(names, expected):
    assert {orientation_of(name) for name in names.split()} == {expected}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("a-UP.txt", "vertical"),
        ("C05DWN.acc", "vertical"),
        ("XX.STA.HNZ.txt", "vertical"),
        ("setup.txt", ""),
        ("a_v2", ""),
    ],
)
def test_a_vertical_is_known_by_its_file_name(read, name, expected):
    assert read(two_columns(), name)[0].orientation == expected


def test_the_dip_of_station_xml_outranks_a_numbered_channel(read, tmp_path):
    pytest.importorskip("obspy")
    counts = np.round(GALS * 1000).astype(np.int32)
    for dip, expected in (("<Dip>-90</Dip>", "vertical"), ("<Dip>0</Dip>", "horizontal"), ("", "")):
        stations = samples.station_xml(channel="HN1", dip=dip)
        archive = samples.zipped({"a.mseed": samples.seismic("MSEED", counts, "HN1"), "XX.TEST.xml": stations})
        with pytest.warns(HazdurWarning, match="station metadata"):
            assert read(archive, "a.zip")[0].orientation == expected


@pytest.mark.parametrize(
    ("spelling", "units"),
    [
        ("g.     ", "g"),
        ("cm/sec/sec", "cm/s2"),
        (" cm/s/s ", "cm/s2"),
        ("micro g", "ug"),
        ("in/sec2", "in/s2"),
        ("", "cm/s2"),
    ],
)
def test_cosmos_spellings_of_units(read, spelling, units):
    assert read(samples.cosmos(units=spelling))[0].units == units


def test_raw_agency_files(read):
    assert in_g(read(samples.geonet("Uncorrected", offset=-50))[0]) == pytest.approx(G, abs=1e-5)
    assert in_g(read(samples.geonet(scale=15))[0]) == pytest.approx(15 * G, abs=1e-5)  # its fields run together
    assert in_g(read(samples.afad("mG"))[0]) == pytest.approx(GALS / 1000, abs=1e-8)
    uneven = np.sort(np.append(TIME, TIME[:-1:3] + 0.003))
    (film,) = read(samples.csmip_film(uneven, np.interp(uneven, TIME, G)))
    assert in_g(film)[::2] == pytest.approx(G, abs=1e-4)
    assert "interpolated" in film.notes[0]


@pytest.mark.parametrize(
    "text",
    [
        "# dt = 0.01 s\n# units: g\n" + one_column(A),
        "Sampling rate: 100 Hz\nAcceleration in m/s2\n" + one_column(A * 9.80665),
        "Time step (ms): 10\nUnit = cm/s^2\n" + one_column(A * 980.665),
        "SampleRate(Hz);100\nunits;gal\n" + one_column(A * 980.665).replace(".", ","),
        "100 samples per second, in units of mg\n" + one_column(A * 1000),
        "Velocity pulse near a fault, depth 8 (m)\nPGA 294 cm/s2\ndt,0.01\nacceleration [g]\n" + one_column(A),
        "Spectrum-matched displacement-based design record\n" + table("time (s)  acc (g)\n", SECONDS, A),
        table("time_s,acc_m/s2\n", SECONDS, A * 9.80665, pattern="%.8f,"),
        table("Time (s)  Acceleration (m/s2)\n--------  --------\n", SECONDS, A * 9.80665),
        table("Time  Acceleration\n(s)  (cm/s2)\n", SECONDS, A * 980.665),
        table("NPTS= 600, DT= 0.01 SEC\nunits: g\n", SECONDS, A),
        "Acceleration in m/s2\nNPTS= 600, DT= 0.01 SEC\n" + rows(A * 9.80665, "%15.7E", 5),
        table("units: g\ndt = 0.01\n", np.arange(600), A),
        table(",time,acc (g)\n", np.arange(600), SECONDS, A, pattern="%.8f,"),
        "units: g\n600 0.0100\n" + one_column(A),
        "units: g\n0.01, 600\n" + rows(A, "%15.7E", 7),
        "units: g\n600\n0.01\n" + one_column(A) + "END\n",
        "units: g\n600 0.01\n" + table("", SECONDS, A),
        "units: g, dt = 0.01\n" + rows(A, "%15.7E", 3),
        "units: g, dt = 0.01\n" + rows(A, "%11.8f", 8),
        "units: g\n" + rows(np.column_stack([SECONDS, A]).ravel(), " %.8f", 8),
        "units: g\n" + rows(np.column_stack([SECONDS[::5], A.reshape(-1, 5)]).ravel(), " %.8f", 6),
        samples.at2(A) + "*** End of data ***\n",
        samples.at2(A).rstrip() + "  END\n 1 2 3\n",
        "delta = 0.5 deg\nsampling: 100 Hz\nunits: g\n" + one_column(A),
        "dt = 0.01\nunits: g\nTime history of the ground\n" + rows(A, "%15.7E", 5),
    ],
    ids=range(26),
)
def test_a_header_and_a_layout_outrank_wrong_options(read, text):
    (record,) = read(text, dt=0.5, units="ft/s2")
    assert record.dt == pytest.approx(DT)
    assert in_g(record) == pytest.approx(A, abs=1e-6)
    assert [note[:14] for note in record.notes] == ["the file's own"] * 2


def test_components_in_columns_and_choosing_one(read):
    headed, bare = table("t  N-S (g)  E-W (g)  U-D (g)\n", SECONDS, A, B, C), table("", A, B, C)
    assert [record.orientation for record in read(headed)] == ["horizontal", "horizontal", "vertical"]
    assert [record.component for record in read(bare, dt=DT, units="g")] == ["column 1", "column 2", "column 3"]
    for text, column in ((headed, "ew"), (headed, 3), (bare, 2)):
        (record,) = read(text, dt=DT, units="g", column=column)
        assert record.values == pytest.approx(B)
    assert len(read(bare, dt=DT, units="g", column="across")[0].values) == 1800
    assert read(samples.csmip(), column="up")[0].component == "2: Up"
    with pytest.raises(HazdurError, match=r"no component '1'.* 2 \(N-S\), 3 \(E-W\)"):
        read(headed, column=1)


def test_headings_survive_an_unheaded_time_and_a_damaged_first_row(read):
    assert read(table("N-S(g) E-W(g) U-D(g)\n", SECONDS, A, B, C))[2].orientation == "vertical"
    records = read(table("t,NS (g),UD (g)\n0.00,n/a,#DIV/0!\n", SECONDS, A, B, pattern="%.8f,"))
    assert records[1].orientation == "vertical"
    assert "line 2 was taken as a heading" in records[1].notes[0]


def test_units_that_are_not_known_are_left_to_the_user_with_a_warning(read):
    assert "units of 'si'" in read("units: SI\n" + one_column(), dt=DT, units="m/s2")[0].notes[0]


def test_a_place_name_in_any_code_page(read):
    assert len(read(samples.cwb().replace("Information", "\u3000\u6771").encode("cp932"))) == 3


def test_columns_that_the_numbers_cannot_tell_apart_are_not_guessed_in_silence(read):
    white = np.random.default_rng(0).normal(size=600)
    assert "taken as one series" in read(rows(white, " %.6f", 5), dt=DT, units="g")[0].notes[0]
    with pytest.raises(HazdurError, match="--column all"):
        read(rows(white, " %.6f", 4), dt=DT, units="g")


@pytest.mark.parametrize("header", ["", "time acc(g) vel(cm/s) disp(cm)\n"])
def test_velocity_and_displacement_columns_are_not_components(tmp_path, header):
    velocity = np.cumsum(np.append(0, A[1:] + A[:-1]))
    (tmp_path / "a.txt").write_text(table(header, SECONDS, A, velocity, np.cumsum(velocity)))
    assert measure_files([tmp_path / "a.txt"], ReadingOptions(units="g")).measures.pga.values == pytest.approx([0.3])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("Period (s)  Sa (g)\n", TIME + DT, abs(G)), "spectrum"),
        (table("5% damped response spectrum\n", TIME + DT, abs(G)), "spectrum"),
        (samples.cosmos(stage=3), "spectrum"),
        ("RESPONSE AND FOURIER AMPLITUDE SPECTRA  CHAN 1: 90 DEG  FROM\n" + samples.csmip(), "spectrum"),
        (samples.esm("ACCELERATION RESPONSE SPECTRUM"), "spectrum"),
        ("<!DOCTYPE html><html>Sign in</html>", "web page"),
        (b"%PDF-1.4\n\xff\0", "PDF"),
        (gzip.compress(samples.peer().encode()), "gzip archive"),
        (samples.zipped({"a.AT2": samples.peer()})[:300], "damaged or incomplete zip"),
        (samples.zipped({"a.AT2": samples.peer()}, zipfile.ZIP_BZIP2), "unusual compression"),
        (samples.zipped({"[Content_Types].xml": "<a/>", "word/document.xml": "<a/>"}), "office document"),
        (bytes(range(256)) * 9, "not text, miniSEED or SAC"),
        (table("t,N-S,E-W,U-D\n", TIME, G, -G, pattern="%.8f,"), "4 headings but 3 columns"),
        ("quantity: velocity\nunits: g\n" + one_column(), "says 'velocity'"),
        ("dt = 0.02\n" + two_columns(), "step of 0.02 s, but the times one of 0.01"),
        ("dt = 0.01\nsampling rate = 50\n" + one_column(), "steps of 0.01 and 0.02"),
        ("300 0.01\n" + one_column(), "300 values should follow but 200"),
        (samples.afad()[: samples.afad().index("\n", 3000)], "200 values should follow"),
        (samples.cwb().replace("(sec): 2", "(sec): 9"), "9 s should follow"),
        (samples.geonet()[:2000], "200 values should follow"),
        (samples.csmip_volume_1()[:1400], "200 values should follow"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_refusal_gives_the_true_cause(read, content, message):
    with pytest.raises(HazdurError, match=f"record[,:] .*{message}"):
        read(content, dt=DT, units="g")


DOWNLOAD = {
    "set/a090.AT2": samples.peer(),
    "set/a090.VT2": samples.peer(kind="VELOCITY TIME SERIES IN UNITS OF CM/S"),
    "set/readme.txt": "Thank you for downloading.",
    "set/more.zip": samples.zipped({"b.V2": samples.csmip()}),
    "__MACOSX/._a090.AT2": b"\0\5",
}


def test_a_folder_and_its_archive_give_the_same(tmp_path):
    (tmp_path / "all.zip").write_bytes(samples.zipped(DOWNLOAD))
    zipfile.ZipFile(tmp_path / "all.zip").extractall(tmp_path / "all")
    for name in ("all", "all.zip"):
        batch = measure_files([tmp_path / name])
        assert [file.partition("set/")[2] for file in batch.measures.file.values] == [
            "a090.AT2",
            *["more.zip/b.V2"] * 2,
        ]
        assert (batch.failures, len(batch.passed_over)) == ([], 2)
    assert len(read_records(tmp_path / "all.zip" / "set" / "more.zip" / "b.V2")) == 2


def test_a_damaged_member_is_an_error_and_so_is_a_folder_of_no_records(tmp_path):
    (tmp_path / "a.zip").write_bytes(samples.zipped({"../cut.AT2": samples.peer()[:900], "b.AT2": samples.peer()}))
    (tmp_path / "empty").mkdir()
    batch = measure_files([tmp_path / "a.zip", tmp_path / "empty"])
    assert batch.measures.sizes["record"] == 1
    assert "a.zip/cut.AT2, line 4: NPTS is 200" in batch.failures[0]
    assert "empty: holds no accelerogram" in batch.failures[1]


def test_an_archive_is_held_to_the_limit_with_all_that_is_inside_it(read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 50_000)
    inner = samples.zipped({"a.txt": "0\n" * 15_000})
    with pytest.raises(HazdurError, match=r"unpacked size in bytes: 6\d,\d+ is over the limit"):
        read(samples.zipped({"1.zip": inner, "2.zip": inner}))
    with pytest.raises(HazdurError, match="archives inside one another"):
        read(samples.zipped({"1.zip": samples.zipped({"2.zip": samples.zipped({"3.zip": inner})})}))


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
@given(data=st.data(), method=st.sampled_from([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED]))
def test_a_mutated_archive_gives_measures_or_our_own_error(tmp_path_factory, data, method):
    path = tmp_path_factory.getbasetemp() / "mutant.zip"
    path.write_bytes(data.draw(samples.mutants(samples.zipped(DOWNLOAD, method))))
    batch = measure_files([path])
    assert batch.failures or batch.measures.sizes["record"]
    assert all("mutant" in failure for failure in batch.failures)


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
@given(content=samples.mutants(samples.search_results((1.5, "Yard", "a.AT2", "b.AT2", "-----")).encode()))
def test_mutated_search_results_give_sources_or_our_own_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "mutant.csv"
    path.write_bytes(content)
    try:
        assert record_list.sources_of([path])
    except HazdurError as error:
        assert "mutant.csv" in str(error)
