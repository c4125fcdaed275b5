import sys

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import samples
from records.samples import DT, GALS, TEXTS, TIME, G, two_columns

from hazdur import HazdurError
from hazdur.base import limits
from hazdur.records.batch import measure_files
from hazdur.records.formats import read_records
from hazdur.records.request import ReadingOptions

PER_GAL = {"g": 980.665, "cm/s2": 1, "m/s2": 100, "mm/s2": 0.1, "g/10": 98.0665}
COUNTS = (np.round(GALS * 1000) + 777).astype(np.int32)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "record"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_records(path, **options)

    return write_and_read


def assert_the_motion(record, scale=1):
    assert record.dt == pytest.approx(DT)
    assert record.values * PER_GAL[record.units] == pytest.approx(scale * GALS, abs=0.006)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("kind", TEXTS)
def test_every_text_format_however_saved(read, kind, encoding):
    text = TEXTS[kind] if encoding == "utf-8" else ("Caf\u00e9\n\n" + TEXTS[kind]).replace("\n", " \r\n")
    assert_the_motion(read(text.encode(encoding), dt=DT if kind == "one column" else None)[0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (samples.peer(), [("230", "horizontal")]),
        (samples.csmip(), [("1: 90 Deg", "horizontal"), ("2: Up", "vertical")]),
        (samples.cosmos() + samples.cosmos(azimuth=400), [("90 deg", "horizontal"), ("up", "vertical")]),
        (samples.smc(), [("45 deg", "horizontal")]),
        (samples.knet("6"), [("UD2", "vertical")]),
        (samples.esm(), [("HNZ", "vertical")]),
        (two_columns(), [("", "")]),
    ],
    ids=range(7),
)
def test_components(read, text, expected):
    assert [(record.component, record.orientation) for record in read(text)] == expected


def test_numbers_run_together(read):
    assert_the_motion(read(samples.peer(pattern="%13.6E"))[0])
    fortran = [f"{value * 10:.7f}E-01".replace("0.", ".", 1) if abs(value) < 0.1 else f" {value:.8f} " for value in G]
    assert_the_motion(read(samples.peer(pattern="%s", values=fortran))[0])
    assert_the_motion(read(samples.csmip(scale=-800))[0], scale=-800)
    assert read(samples.cosmos(offset=2000))[0].values == pytest.approx(GALS + 2000)


def test_surplus_peer_values_are_left_out(read):
    (padded,), (longer,) = (read(samples.peer(values=[*G, extra, extra])) for extra in (0, 0.5))
    assert_the_motion(padded)
    assert_the_motion(longer)
    assert not padded.notes
    assert "2 values after" in longer.notes[0]


def test_an_uncorrected_record_loses_its_offset(read):
    assert_the_motion(read(samples.cosmos(stage=1, offset=30))[0])


@pytest.mark.parametrize(
    "text",
    [
        samples.peer(kind="VELOCITY TIME SERIES IN UNITS OF CM/S"),
        samples.peer(kind="DISPLACEMENT TIME HISTORY IN UNITS OF CM. FILTER POINTS: HP=0.1 Hz"),
        samples.peer(kind="VELOCITY TIME SERIES"),
        samples.peer(kind="VELOCITY TIME SERIES IN UNITS OF G"),
        samples.peer(kind="velocity"),
        samples.smc("3 VELOCITY"),
        samples.esm("VELOCITY", "cm/s"),
        samples.cosmos(units="cm/sec"),
        two_columns("time,velocity\n"),
        two_columns("t (s),v (cm/s)\n"),
    ],
    ids=range(10),
)
def test_other_motions_are_never_measured_as_acceleration(tmp_path, text):
    (tmp_path / "record").write_text(text)
    batch = measure_files([tmp_path / "record"], ReadingOptions(units="g"))
    assert batch.measures.sizes["record"] == 0
    assert "velocity" in batch.failures[0] or "displacement" in batch.failures[0]


@pytest.mark.parametrize(
    "text",
    [
        two_columns("", "{:.2f} \t {:.8f} \n"),
        two_columns("Zeit;Wert\n", "{:.2f};{:.8f};;\n").replace(".", ","),
        two_columns("", "{:.2f}\t{:.8e}\n").replace(".", ","),
        two_columns("", "{:.2f} {:.8f}\n").replace(".", ","),
        two_columns('"t","a"\n', '"{:.2f}"#"{:.8f}"\n').replace(".", ",").replace("#", ","),
        two_columns("1940 El Centro\n\n# comment\n", ",{:.2f}, {:.8f}\n,,\n") + "# end\n",
        two_columns("", "{:.2f} {:.8E}\n").replace("E", "D").replace(" -", " \u2212"),
        two_columns("a,t\n", "{1:.8f},{0:.2f}\n"),
        two_columns("Time [ms],Acc [G]\n", time=TIME * 1000),
        two_columns(time=TIME + 100),
        samples.one_column().replace(".", ","),
        samples.rows(G, "%.8f", 1).replace(".", ","),
    ],
    ids=range(12),
)
def test_columns_as_people_save_them(read, text):
    (record,) = read(text, dt=DT, units="g")
    assert_the_motion(record)
    assert not record.notes


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Time (s)", "Acceleration (gal)"), *zip(TIME, GALS, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "record.xlsx")
    assert_the_motion(read_records(tmp_path / "record.xlsx")[0])


def test_rounded_times_give_the_true_step(read):
    assert read(two_columns(row="{:.3f},{:.8f}\n", time=np.arange(200) / 128))[0].dt == pytest.approx(1 / 128, rel=5e-4)


def test_the_file_outranks_the_user_and_says_so(read):
    (record,) = read(samples.peer(), dt=0.02, units="m/s2")
    assert_the_motion(record)
    assert len(record.notes) == 2


def test_skipped_lines_are_noted(read):
    assert "damaged sample" in read(two_columns().replace("0.00,", "n/a,", 1), units="g")[0].notes[0]
    assert "1 lines without a number" in read("0.1\n0.2\n\n0.3\n", dt=DT, units="g")[0].notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a known kind"),
        (samples.one_column(), r"time step .*--dt.* and its units"),
        (two_columns(""), "its units"),
        (two_columns(time=np.delete(np.arange(201), 50) * DT), "line 52: the time steps are uneven"),
        (two_columns(time=G), "time does not rise"),
        (two_columns(time=np.arange(200)), "time step in seconds"),
        ("0,0.1\n0.01,\n0.02,0.3\n", "line 2: has 1 cells"),
        ("nan\n0.1\n0.2\n", "line 1: 'nan' is not a number"),
        ("0.1\n0.2\n1_0\n", "line 3: '1_0' is not a number"),
        (samples.one_column(TIME), "like times"),
        (samples.csmip().replace("200 points of accel", "x points of accel", 1), "does not give the number"),
        ("1,50\n2,70\n3,60\n", "may be a decimal mark"),
        ("0.1 0.2 0.3\n0.1 0.2 0.3\n", "has 3 columns"),
        (samples.peer(values=G[:150]), "NPTS is 200 but 150"),
        (samples.peer("NPTS=999999999, DT=0.01"), "over the limit"),
        (samples.peer("NPTS=200, DT=0"), "dt: 0"),
        (samples.peer(values=["0.1234-100"] * 200, pattern=" %s"), "is not a number"),
        (samples.csmip()[:1500], "200 values should follow"),
        (samples.cosmos(step=-999), "time step, is not set"),
        (samples.smc(rate=1.7e38), "uneven"),
        (samples.smc("5 RESPONSE SPECTRA"), "not a ground motion"),
        (samples.knet()[:700], "2 s should follow"),
        (samples.esm("ACCELERATION RESPONSE SPECTRUM"), "not a time series"),
        (samples.station_xml(), "station metadata"),
    ],
    ids=lambda value: value[:25],
)
def test_errors_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(HazdurError, match=f"record[,:] .*{message}"):
        read(text)


@pytest.mark.parametrize("kind", TEXTS)
def test_the_limit_on_samples(read, monkeypatch, kind):
    monkeypatch.setattr(limits, "RECORD_SAMPLES", 150)
    with pytest.raises(HazdurError, match="over the limit"):
        read(TEXTS[kind], dt=DT)


class TestObsPy:
    @pytest.fixture(autouse=True)
    def _needs_obspy(self):
        pytest.importorskip("obspy")

    def test_counts_are_calibrated_by_station_xml(self, read, tmp_path):
        content = samples.seismic("MSEED", COUNTS)
        with pytest.raises(HazdurError, match="--inventory"):
            read(content)
        (tmp_path / "stations.xml").write_text(samples.station_xml())
        assert_the_motion(read(content, inventory=tmp_path / "stations.xml")[0])
        (tmp_path / "stations.xml").rename(tmp_path / "XX.TEST.xml")
        assert_the_motion(read(content)[0])

    def test_sac_takes_its_units_from_the_user(self, read):
        content = samples.seismic("SAC", (G + 0.02).astype(np.float32), sac={"idep": 8})
        with pytest.raises(HazdurError, match="--units"):
            read(content)
        assert_the_motion(read(content, units="g")[0])

    def test_refusals(self, read, tmp_path):
        (tmp_path / "velocity.xml").write_text(samples.station_xml("M/S"))
        (tmp_path / "entity.xml").write_text('<!DOCTYPE a [<!ENTITY b "c">]>' + samples.station_xml())
        for content, inventory, message in [
            (samples.seismic("MSEED", COUNTS, starts=(0, 10)), None, "gaps"),
            (samples.seismic("MSEED", COUNTS, channel="HHE"), None, "holds velocity"),
            (samples.seismic("SAC", G.astype(np.float32), sac={"idep": 7}), None, "holds velocity"),
            (samples.seismic("MSEED", COUNTS)[:-200], None, "damaged"),
            (samples.seismic("MSEED", COUNTS), tmp_path / "velocity.xml", "as an accelerometer"),
            (samples.seismic("MSEED", COUNTS), tmp_path / "entity.xml", "entity expansion"),
            (samples.seismic("MSEED", COUNTS, channel="HNN"), tmp_path / "velocity.xml", "no sensitivity"),
        ]:
            with pytest.raises(HazdurError, match=message):
                read(content, units="counts", inventory=inventory)

    def test_a_corrupt_block_with_an_unprintable_name(self, read):
        content = bytearray(samples.seismic("MSEED", COUNTS))
        content[8] = content[512 + 8] = 0xD9
        content[100] ^= 0x55
        with pytest.raises(HazdurError, match="fetch the file again"):
            read(bytes(content), units="counts")

    def test_without_obspy(self, read, monkeypatch):
        content = samples.seismic("MSEED", COUNTS)
        monkeypatch.setitem(sys.modules, "obspy", None)
        with pytest.raises(HazdurError, match="pip install obspy"):
            read(content)

    @pytest.mark.parametrize("format", ["MSEED", "SAC", "StationXML"])
    @given(data=st.data())
    def test_mutated_files(self, tmp_path_factory, format, data):
        folder = tmp_path_factory.getbasetemp()
        record, stations = (
            samples.seismic("SAC" if format == "SAC" else "MSEED", COUNTS),
            samples.station_xml().encode(),
        )
        (folder / "mutant").write_bytes(record if format == "StationXML" else data.draw(samples.mutants(record)))
        (folder / "mutant.xml").write_bytes(
            data.draw(samples.mutants(stations)) if format == "StationXML" else stations
        )
        assert_an_answer(measure_files([folder / "mutant"], ReadingOptions(inventory=folder / "mutant.xml")))


def assert_an_answer(batch):
    assert batch.failures or batch.measures.sizes["record"]
    assert all("mutant" in failure and "\n" not in failure for failure in batch.failures)
    assert not (batch.measures.duration <= 0).any()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", TEXTS)
@given(data=st.data())
def test_mutated_text_gives_measures_or_our_own_error(tmp_path_factory, kind, data):
    path = tmp_path_factory.getbasetemp() / "mutant"
    path.write_bytes(data.draw(samples.mutants(TEXTS[kind].encode())))
    assert_an_answer(measure_files([path], ReadingOptions(dt=DT, units="g")))
