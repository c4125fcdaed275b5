"""Against published values for real records, which are not in the repository."""

import io

import numpy as np
import pandas as pd
import pytest

from hazdur.records.batch import measure_files
from hazdur.records.formats import read_records
from hazdur.records.formats.record import RecordSource
from hazdur.records.request import MeasureOptions, ReadingOptions


@pytest.fixture(scope="module")
def california(data):
    folder = data / "records" / "california"
    index = pd.read_csv(folder / "index.csv")
    batch = measure_files(
        [RecordSource(folder / row.file, row.dt) for row in index.itertuples()], ReadingOptions(units="g")
    )
    assert not batch.failures
    return index, batch.measures.assign_coords(record=index.file.values)


def test_durations_and_arias_intensities_match_the_index(california):
    index, measures = california
    assert measures.d5_95.values == pytest.approx(index.d595_s.values, abs=0.1)
    # The index has three decimals, which is coarser than 1% for weak records.
    assert measures.arias.values == pytest.approx(index.arias_m_s.values, rel=0.01, abs=0.0005)


@pytest.mark.parametrize(
    ("record", "d5_95", "s0"), [("Kern_County_1952/TAF-111", 28.82, 10.72), ("Parkfield_1966/TMB-295", 5.48, 1.39)]
)
def test_vanmarcke_lai_table_2(california, record, d5_95, s0):
    result = california[1].sel(record=record)
    assert result.d5_95 == pytest.approx(d5_95, abs=0.05)
    assert result.vanmarcke_lai == pytest.approx(s0, rel=0.02)


def test_vanmarcke_lai_el_centro(data):
    result = measure_files([data / "records" / "elcentro_NS_full.dat"], ReadingOptions(units="g")).measures.isel(
        record=0
    )
    assert result.vanmarcke_lai / result.peak_factor**2 == pytest.approx(0.975, rel=0.005)
    assert result.predominant_period == pytest.approx(0.3, abs=0.03)
    assert result.vanmarcke_lai == pytest.approx(7.5, rel=0.02)
    assert result.peak_factor == pytest.approx(2.75, rel=0.02)


# The length, step and peak that each file's own header states.
@pytest.mark.parametrize(
    ("name", "samples", "dt", "units", "peak"),
    [
        ("RSN763_LOMAP_GIL067.AT2", 7999, 0.005, "g", None),
        ("NIS090.AT2", 4096, 0.01, "g", None),
        ("ce36456p_CE36456.V2", 3251, 0.02, "cm/s2", 267.957),
        ("Cosmos12TimeSeriesTest.v1", 7000, 0.01, "cm/s2", 161.962),
        ("0111a.smc", 6001, 0.005, "cm/s2", 104.4078),
        ("AOM0011801241951.EW", 10200, 0.01, "cm/s2", 4.078),
        ("HI.ARS1..HNE.D.20190728.160908.C.ACC.ASC", 19128, 0.005, "cm/s2", 0.300022),
        ("CE89146.V1", 13200, 0.005, "g", 0.0791795),
        ("20180212_211557_WPWS_20.V2A", 5800, 0.02, "mm/s2", 41.6),
        ("20170720223109_0921.txt", 28683, 0.01, "cm/s2", 13.200332),
        ("1-EAS.dat", 6000, 0.02, "cm/s2", 2.273),
        ("CI.CLC..HNE.mseed", 39001, 0.01, "m/s2", None),
    ],
)
def test_agency_files_agree_with_their_headers(data, name, samples, dt, units, peak):
    if name.endswith("mseed"):
        pytest.importorskip("obspy")
    record = read_records(data / "records" / "formats" / name, column="horizontal")[0]
    assert (len(record.values), record.dt, record.units, record.orientation) == (samples, dt, units, "horizontal")
    assert peak is None or np.abs(record.values).max() == pytest.approx(peak, rel=2e-4)


def test_clean_records_seldom_draw_a_warning_of_a_fault(california):
    notes = california[1].notes.values
    assert (
        sum(any(word in note for word in ("second event", "noise", "clipped", "spike", "padded")) for note in notes)
        < 10
    )


def test_the_ridgecrest_main_shock_is_found_among_its_aftershocks(data):
    pytest.importorskip("obspy")
    path = data / "records" / "formats" / "CI.JRC2..HNE.mseed"
    assert "second event" in measure_files([path]).notes[0]
    assert 21 <= measure_files([path], options=MeasureOptions(auto_window=True)).measures.d5_95.item() <= 24


def test_equation_3_2_is_near_the_records_up_to_magnitude_6_7(cli, data):
    index = data / "records" / "california" / "index.csv"
    result = cli("residuals", index, "--units", "g", "--max-magnitude", 6.7, "--format", "csv")
    summary = pd.read_csv(io.StringIO(result.out)).query("0.37 <= frequency <= 7.2")
    assert (result.status, len(summary)) == (0, 7)
    assert summary.bias.between(0.75, 1.3).all()
