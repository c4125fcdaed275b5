"""The files of ITACA, of Chile's CSN and RENADIC, and of Ecuador's RENAC. The samples and stations are made up."""

import numpy as np
import pytest
from records.samples import quake

from hazdur import HazdurError, read_records
from hazdur.records.batch import measure_files
from hazdur.records.request import ReadingOptions

G = 9.80665
NORTH, EAST, UP = (quake(seed, seconds=20) for seed in range(3))  # in g, at 0.01 s


def across(values, pattern, count):
    cells = [pattern % value for value in values]
    return "".join("".join(cells[at : at + count]) + "\n" for at in range(0, len(cells), count))


def itaca(values=NORTH, direction="NS", time="01:32:39", title="Accelaration time series in m/s/s"):
    return (
        f"Event Date & Time             : 2000-01-01 {time}\n"
        "Station Code / Name           : 1 / Spectral Hill, Italy\n"
        "Network                       : Made up\n"
        f"Orientation                   : {direction}\n"
        "Filter Cut-off Frequency (Hz) : 0.100 - 50.000\n"
        "Time Increment (s)            : 0.01\n"
        f"Number of Data                : {len(values)}\n"
        f"PGA (m/s/s)                   : {np.abs(values).max() * G:.7E}\n"
        f"{title}\n{across(values * G, '%14.7E', 5)}"
    )


def csn(values=NORTH, channel="HNN", time="00:00:00", station="X01A", units="m/seg/seg"):
    return (
        f"# Tiempo de Origen: 2000-01-01T{time}.000000Z\n# Tasa de muestreo: 100.0 muestras/seg\n"
        f"# Numero total de muestras: {len(values)}\n# Estacion: {station} Componente: {channel}\n"
        f"# Latitud: -30.0 Longitud: -70.0\n# Unidades: {units}\n{across(values * G, '%.6e', 1)}"
    )


def renac(values=NORTH, direction="N"):
    return (
        "Red Nacional de Acelerógrafos (RENAC)\n\nEvento: 200001010000\n"
        "Fecha del evento UTM (aammdd):  2000    1    1\nHora del registro UTM (hhmmss): 00   00 45.00\n"
        f"Estación:      XXXX \nComponente:        {direction}\nFrecuencia de muestreo (Hz):    1.000000e+02\n"
        f"Unidades: cm/s^2\n{'_' * 45}\n{across(values * G * 100, '%.4f ', 6)}"
    )


def renadic(dt=0.01, **channels):
    text = ""
    for number, (name, values) in enumerate(channels.items(), 1):
        pairs = np.column_stack([dt * np.arange(len(values)), 10 * values])
        text += (
            "UNCORRECTED ACCELEROGRAM DATA              PROCESSED: 01/02/2000\nMADE UP\nLA PEÑA S/N 1\n"
            f"CHAN  {number}: {name:8} (STA CHN:  {number})\nUNIVERSIDAD DE CHILE - RENADIC\n"
            f"NO. OF POINTS = {len(values):6}  RECORD LENGTH ={dt * len(values):7.3f} SEC\n"
            "UNITS OF UNCOR ACCEL ARE SEC AND G/10.     MAX  =  0.300 G, AT   5.000 SEC\n"
            f"{across([0] * 100, '%5d', 16)}{across([0] * 50, '%10.3f', 8)}{across(pairs.ravel(), '%7.3f', 10)}"
            f"/&  ----------  END OF DATA FOR CHANNEL {number}  ----------\n"
        )
    return text


def folder_of(tmp_path, files):
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode("latin-1"))
    return tmp_path


def pairs_in(batch):
    """The directions of each station that has two."""
    measures = batch.measures
    stations = [measures.component.values[measures.station.values == each] for each in set(measures.station.values)]
    return sorted(sorted(names.tolist()) for names in stations if len(names) == 2)


@pytest.mark.parametrize(
    ("text", "units", "in_g", "component"),
    [
        (itaca(), "m/s2", G, "NS"),
        (csn(), "m/s2", G, "HNN"),
        (renac(), "cm/s2", 100 * G, "N"),
        (renadic(NS=NORTH), "g/10", 10, "1: NS"),
    ],
    ids=["ITACA", "CSN", "RENAC", "RENADIC"],
)
def test_the_header_says_all_that_is_needed(tmp_path, text, units, in_g, component):
    [record] = read_records(folder_of(tmp_path, {"a": text}) / "a")
    assert (record.dt, record.units, record.component, record.notes) == (0.01, units, component, ())
    assert (record.orientation, record.azimuth) == ("horizontal", 0)
    expected = NORTH - NORTH.mean() if units == "g/10" else NORTH
    assert record.values / in_g == pytest.approx(expected, abs=1e-4 if units == "g/10" else 1e-6)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (itaca()[:-142], "2,000 values should follow but 1,990 do"),
        (csn()[:-500].rpartition("\n")[0], "2,000 values should follow"),
        (itaca(title="Velocity time series in m/s/s"), "no unit of the quantity"),
        (itaca(title=""), "does not give a line like"),
        (csn(units="cuentas"), "give its units"),
    ],
    ids=range(5),
)
def test_a_damaged_file_is_refused(tmp_path, text, complaint):
    with pytest.raises(HazdurError, match=complaint):
        read_records(folder_of(tmp_path, {"a": text}) / "a")


def test_samples_that_miss_itacas_own_peak_draw_a_note(tmp_path):
    text = itaca().partition("Accelaration")[0] + "".join(itaca(NORTH / 2).partition("Accelaration")[1:])
    assert "but the header says" in read_records(folder_of(tmp_path, {"a": text}) / "a")[0].notes[0]


def test_a_download_of_itaca_gives_its_accelerograms_only_and_their_pairs(tmp_path):
    spectrum = "Per(s)PSA @ damp 02% PSA @ damp 05% (m/s/s)\n" + "".join(f"{k / 100:.3f} 5.1 4.2\n" for k in range(70))
    files = {
        "1_H1.cor.acc": itaca(),
        "1_H2.cor.acc": itaca(EAST, "WE"),
        "1_V.cor.acc": itaca(UP, "UP"),
        "later.acc": itaca(EAST, "WE", time="09:00:00"),
        "1_H1.cor.vel": itaca(title="Velocity time series in m/s"),
        "1_H1.cor.dis": itaca(title="Displacement time series in m"),
        "1_H1.rs": spectrum,
        "1_H2.rs": itaca(title="Acceleration response spectrum in m/s/s"),
        "1.metadata": "event.name,station.code\nMade up,1\n",
    }
    batch = measure_files([folder_of(tmp_path, files)], ReadingOptions(dt=0.01, units="g"), rotd50=True)
    assert batch.failures == [] and len(batch.passed_over) == 5
    assert batch.measures.orientation.values.tolist() == ["horizontal", "horizontal", "vertical", "horizontal"]
    assert np.isfinite(batch.measures.d5_75_rotd50.values).tolist() == [True, True, False, False]


def test_the_horizontals_of_csn_pair_by_station_sensor_and_time(tmp_path):
    texts = [
        csn(),
        csn(EAST, "HNE", time="00:00:01"),
        csn(UP, "HNZ"),
        csn(EAST, "HNE", time="03:00:00"),
        csn(EAST, "HLE"),
        csn(NORTH, "HNN", station="X02A"),
        csn(EAST, "HNE", station="X03A"),
    ]
    batch = measure_files([folder_of(tmp_path, dict(zip("abcdefg", texts, strict=True)))])
    assert batch.measures.station.values.tolist() == [0, 0, 1, 2, 3, 4, 5]
    assert batch.measures.orientation.values[2] == "vertical"


def test_the_horizontals_of_renac_pair(tmp_path):
    files = {f"XXXX_200001010000_{d}_100.txt": renac(v, d) for d, v in zip("NEZ", (NORTH, EAST, UP), strict=True)}
    assert pairs_in(measure_files([folder_of(tmp_path, files)])) == [["E", "N"]]


def test_renadic_has_an_idle_fourth_channel_and_times_that_fill_their_fields(tmp_path):
    text = renadic(dt=0.08, L=NORTH, V=UP, T=EAST, INTC=0 * UP)
    batch = measure_files([folder_of(tmp_path, {"a.v1": text})])
    assert batch.failures == []
    assert batch.measures.end.values == pytest.approx([1999 * 0.08] * 3)
    assert pairs_in(batch) == [["1: L", "3: T"]]


def test_a_part_of_a_renadic_recording_is_called_one(tmp_path):
    [record] = read_records(folder_of(tmp_path, {"site0001011parte2.v1": renadic(NS=NORTH)}))
    assert "only part 2 of the recording" in record.notes[0]


def test_a_header_in_spanish_can_say_that_a_record_is_velocity(tmp_path):
    text = f"Velocidad (cm/seg)\nIntervalo de muestreo: 0.02 s\n{across(NORTH, '%.6e', 1)}"
    [record] = read_records(folder_of(tmp_path, {"a": text}))
    assert (record.dt, record.units) == (0.02, "cm/s")


def test_a_title_with_a_word_for_each_column_does_not_head_one_as_time(tmp_path):
    text = f"Acceleration time series in m/s/s\n{across(NORTH, '%14.7E', 5)}"
    [record] = read_records(folder_of(tmp_path, {"a": text}) / "a", dt=0.01, column="across")
    assert record.units == "m/s2" and record.values == pytest.approx(NORTH)
