"""CSMIP's downloads are read whole, and a format that is not read is named."""

import numpy as np
import pytest
from records import samples
from records.samples import DT, GALS, TIME, G, rows

import hazdur
from hazdur.records.batch import measure_files
from hazdur.records.request import ReadingOptions

INTEGERS = rows(np.zeros(32), "%5d", 16)
VOLUME_3 = (
    "Response and Fourier amplitude spectra (78 periods,  .04 -  6.0 sec)   for      \n"
    "Corrected accelerogram   00000-TEST       Chan  1: 360 Deg     from   \nUncorrected Accelerogram Data\n"
    f"{INTEGERS}{rows(TIME, '%10.3f', 8)}/&   ----------  End of spectral data for channel  1  ----------\n"
)
USC = (
    "FILE     0 OF UNCORRECTED ACCELEROGRAM DATA OF VOLUME I:\nINVENTED EARTHQUAKE        19\nCOMP N90E     9\n"
    f"UNITS ARE SEC AND G/10     22\n{INTEGERS}{rows(np.column_stack([TIME, G]).ravel(), '%7.3f', 10)}"
)
UNAM = (
    "*" * 80 + "\nINSTITUTO DE INGENIERIA, UNAM\n\n" + "*" * 80 + "\nARCHIVO ESTANDAR DE ACELERACION:\n"
    "VERSION DEL FORMATO : 2.0\n   CANAL-1   CANAL-2   CANAL-3\n" + samples.table("", GALS, -GALS, GALS[::-1])
)
UNREAD = {
    "USC": USC,
    "USC or Caltech": "CORRECTED ACCELEROGRAM IIA001  COMP S00E\n" + USC,
    "BHRC": f"* VOL1DS FILE:  0001/01\nInst Type = SSA-2\n\nCOMP L1\n{INTEGERS}{rows(G, '%13.6E', 10)}",
    "UNAM": UNAM,
    "Mexico": UNAM.replace("ESTANDAR DE ACELERACION", "ESTÁNDAR DE ACELERACIÓN"),
}


def digital_volume_1(values):
    return "".join(
        f"UNCORRECTED ACCELEROGRAM DATA              PROCESSED: 01/01/98\nINVENTED\nCHAN  {number}:  {name}\n"
        "NO. OF POINTS =    200  RECORD LENGTH =  1.990 SEC   AT 100 SAMPLES/SEC\nUNITS OF UNCOR ACCEL IS G.\n"
        f"{INTEGERS}  200 POINTS OF ACCEL DATA EQUALLY SPACED AT .010 SEC.  (UNITS: G)\n"
        f"{rows(sign * values + 0.01, '%9.6f', 8)}/&  END OF DATA FOR CHANNEL  {number}\n"
        for number, name, sign in ((1, "90 DEG", 1), (2, "UP", -1))
    )


def test_a_digital_volume_1_of_the_1990s_is_read_without_its_offset(tmp_path):
    (tmp_path / "A.RAW").write_text(digital_volume_1(10 * G))
    east, up = hazdur.read_records(tmp_path / "A.RAW")
    assert (east.dt, east.units, east.azimuth, up.orientation) == (DT, "g", 90, "vertical")
    assert east.values == pytest.approx(10 * G, abs=1e-6)
    assert up.values == pytest.approx(-10 * G, abs=1e-6)
    (tmp_path / "A.RAW").write_text(digital_volume_1(G)[:1500])
    with pytest.raises(hazdur.HazdurError, match="200 values should follow"):
        hazdur.read_records(tmp_path / "A.RAW")


@pytest.mark.parametrize("spectra", [VOLUME_3, VOLUME_3.upper(), "RESPONSE SPECTRA FOR\n" + USC], ids=range(3))
def test_volume_3_in_a_download_is_passed_over(tmp_path, spectra):
    inner = samples.zipped({"A.V2": samples.csmip(), "A.V3": spectra.replace("\n", "\r\n")})
    (tmp_path / "download.zip").write_bytes(samples.zipped({"station.zip": inner}))
    batch = measure_files([tmp_path / "download.zip"])
    assert (batch.measures.sizes["record"], batch.failures) == (2, [])
    assert "A.V3: holds a response or Fourier spectrum" in batch.passed_over[0]


@pytest.mark.parametrize("name", UNREAD)
def test_an_agencys_format_is_named_and_fails_a_folder(tmp_path, name):
    (tmp_path / "record").write_bytes(UNREAD[name].replace("\n", "\r\n").encode("cp1252"))
    (failure,) = measure_files([tmp_path], ReadingOptions(dt=DT, units="g")).failures
    assert name in failure
    assert "which hazdur does not read; save its samples" in failure


@pytest.mark.parametrize(
    ("format", "name"), [("GSE2", "GSE"), ("SLIST", "SLIST"), ("TSPAIR", "TSPAIR"), ("SACXY", "SAC's text form")]
)
def test_the_text_formats_that_obspy_writes_are_named(tmp_path, format, name):
    obspy = pytest.importorskip("obspy")
    obspy.Trace((1000 * GALS).astype(np.int32), {"delta": DT}).write(str(tmp_path / "record"), format=format)
    with pytest.raises(hazdur.HazdurError, match=f"{name}.*does not read; convert it"):
        hazdur.read_records(tmp_path / "record", dt=DT, units="g")


def test_a_recorders_own_file_and_a_response_file_are_named_and_passed_over(tmp_path):
    (tmp_path / "a.evt").write_bytes(b"K\1\1" + bytes(13) + b"KMI" + bytes(range(256)))
    (tmp_path / "a.pz").write_text("* NETWORK : XX\n* STATION : TEST\nZEROS 2\n0 0\n0 0\nPOLES 1\n-9 9\nCONSTANT 1\n")
    recorder, response = measure_files([tmp_path], ReadingOptions(dt=DT, units="g")).passed_over
    assert "Kinemetrics' EVT format" in recorder
    assert "pole-zero" in response
