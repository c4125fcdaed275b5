"""One small invented motion, written in every format."""

import io
import re

import numpy as np
from hypothesis import strategies as st

DT = 0.01
TIME = np.arange(200) * DT
GALS = np.round(120 * np.sin(2 * np.pi * 3 * TIME + 0.3) * np.sin(np.pi * TIME / 2) ** 2, 3)
GALS[-1] -= GALS.sum()  # no mean, so that readers of raw formats have only their own offset to remove
G = GALS / 980.665


def rows(values, pattern, across):
    cells = [pattern % value for value in values]
    return "".join("".join(cells[at : at + across]) + "\n" for at in range(0, len(cells), across))


def peer(sizes="NPTS=  200, DT= .0100 SEC,", kind="ACCELERATION TIME SERIES IN UNITS OF G", pattern="%15.7E", values=G):
    return f"PEER NGA RECORD\nInvented, 1/1/2000, Test (yard), 230 (XYZ)\n{kind}\n{sizes}\n{rows(values, pattern, 5)}"


def csmip(scale=1):
    return "".join(
        f"Corrected accelerogram   00000-TEST   Chan  {number}: {name}     from\nInvented\n    1    2    3\n"
        f"  200 points of accel data equally spaced at  .010 sec, in cm/sec2. (8f10.3)\n"
        f"{rows(sign * scale * GALS, '%10.3f', 8)}"
        f"  200 points of veloc data equally spaced at  .010 sec, in cm/sec.  (8f10.3)\n{rows(TIME, '%10.3f', 8)}"
        f"/&  ----------  End of data for channel  {number}  ----------\n"
        for number, name, sign in ((1, " 90 Deg", 1), (2, "Up", -1))
    )


def cosmos(stage=2, azimuth=90, units="cm/sec2", offset=0, step=10.0):
    integers, reals = np.full(100, -999), np.full(100, -999.0)
    integers[[0, 53]], reals[[33, 61]] = (stage, azimuth), (0.005, step)
    return (
        "Corrected acceleration    (Format v01.20 with 13 text lines) Src: none\n" + "text\n" * 12
        + f" 100 Integer-header values follow on  10 lines, Format= (10I8)\n{rows(integers, '%8d', 10)}"
        + f" 100 Real-header values follow on  17 lines, Format= (6F13.6)\n{rows(reals, '%13.6f', 6)}"
        + '  1 Comment line(s) follow, each starting with a "|":\n| invented\n'
        + f"    200  acceleration pts, approx    2 secs, units={units}(04),Format=(8F10.5)\n"
        + f"{rows(GALS + offset, '%10.5f', 8)}End-of-data for Chan 1\n"
    )  # fmt: skip


def smc(title="2 CORRECTED ACCELEROGRAM", rate=100.0):
    integers, reals = np.full(48, -32768), np.full(50, 1.7e38)
    integers[[12, 13, 15, 16]], reals[1] = (90, 45, 1, 200), rate
    body = rows([f"{value:10.4E}".replace("E+0", "E+").replace("E-0", "E-") for value in np.round(GALS, 3)], "%10s", 8)
    return f"{title}\n" + "*\n" * 10 + rows(integers, "%10d", 8) + rows(reals, "%15.7E", 5) + "| invented\n" + body


def knet(direction="N-S"):
    return (
        "Origin Time       2000/01/01 00:00:00\nStation Code      TST001\nSampling Freq(Hz) 100Hz\n"
        f"Duration Time(s)  2\nDir.              {direction}\nScale Factor      2000(gal)/2000000\nMemo.\n"
    ) + rows(np.round(GALS * 1000) - 12000, "%8d ", 8)


def esm(kind="ACCELERATION", units="cm/s^2"):
    return (
        f"EVENT_NAME: INVENTED\nSAMPLING_INTERVAL_S: 0.010000\nNDATA: 200\nSTREAM: HNZ\nUNITS: {units}\n"
        f"HEADER_FORMAT: DYNA 1.2\nDATA_TYPE: {kind}\nUSER5: \n{rows(GALS, '%.6f', 1)}"
    )


def two_columns(header="time (s),acceleration (g)\n", row="{:.2f},{:.8f}\n", time=TIME, values=G):
    return header + "".join(row.format(*pair) for pair in zip(time, values, strict=True))


def one_column(values=G):
    return rows(values, "%.8e", 1)


TEXTS = {
    "peer": peer(),
    "old peer": peer("200   0.0100   NPTS, DT"),
    "csmip": csmip(),
    "cosmos": cosmos(),
    "smc": smc(),
    "knet": knet(),
    "esm": esm(),
    "two columns": two_columns(),
    "one column": "units: g\n" + one_column(),
}


def seismic(format, values, channel="HNE", starts=(0,), **header):
    import obspy

    stats = {"network": "XX", "station": "TEST", "channel": channel, "delta": DT, **header}
    traces = [obspy.Trace(values.copy(), stats | {"starttime": obspy.UTCDateTime(1e9 + start)}) for start in starts]
    file = io.BytesIO()
    obspy.Stream(traces).write(file, format=format, **({"reclen": 512} if format == "MSEED" else {}))
    return file.getvalue()


def station_xml(units="M/S**2"):
    place = "<Latitude>0</Latitude><Longitude>0</Longitude><Elevation>0</Elevation>"
    return (
        '<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.1"><Source>test</Source>'
        f'<Created>2000-01-01T00:00:00</Created><Network code="XX"><Station code="TEST">{place}'
        '<Site><Name>test</Name></Site><Channel code="HNE" locationCode="" startDate="2000-01-01T00:00:00">'
        f"{place}<Depth>0</Depth><Response><InstrumentSensitivity><Value>100000</Value><Frequency>1</Frequency>"
        f"<InputUnits><Name>{units}</Name></InputUnits><OutputUnits><Name>COUNTS</Name></OutputUnits>"
        "</InstrumentSensitivity></Response></Channel></Station></Network></FDSNStationXML>"
    )


def quake(seed=0, seconds=40.0, dt=DT, peak=0.3):
    """Random motion in g that builds up and dies away."""
    time = np.arange(0, seconds, dt)
    noise = np.convolve(np.random.default_rng(seed).normal(size=len(time)), np.hanning(7), "same")
    motion = noise * time**2 * np.exp(-time * 14 / seconds)
    motion -= motion.mean()
    return peak * motion / np.abs(motion).max()


_SPLICES = [
    b"",
    b"\n",
    b" ",
    b",",
    b";",
    b'"',
    b"-",
    b".",
    b"0",
    b"nan",
    b"1e308",
    b"9" * 12,
    b"\0",
    b"\xff",
    b"(",
    b":",
]


@st.composite
def mutants(draw, content):
    """The content with a few stretches replaced, often in its header or right on a number, and perhaps cut short."""
    for _ in range(draw(st.integers(1, 3))):
        numbers = [match.span() for match in re.finditer(rb"[\d.]+", content)] or [(0, 0)]
        start = draw(st.integers(0, min(len(content), draw(st.sampled_from([80, 500, 10**6])))))
        start, end = draw(st.sampled_from(numbers[:12]) | st.sampled_from(numbers) | st.just((start, start + 1)))
        splice = draw(st.sampled_from(_SPLICES) | st.binary(min_size=1, max_size=2))
        content = content[:start] + splice + content[end + draw(st.sampled_from([0, 0, 0, 1, 40])) :]
    return content[: draw(st.none() | st.none() | st.integers(0, len(content)))]
