"""What each heading of a catalogue means: in our own layout, and in those of PEER, NGA-Sub, ESM and GeoNet."""

import re
from functools import lru_cache
from typing import NamedTuple

from hazdur.base.names import display_name, percentages
from hazdur.records.units import GRAVITY

ROTD50, GEOMETRIC_MEAN, ROTD100, UNSTATED = "RotD50", "geometric mean", "RotD100", "unstated"
_CM_PER_S2 = 1 / GRAVITY  # in g


class Column(NamedTuple):
    """The `field` that a column holds, and the `factor` to our unit. Of two for one field, the lower `rank` is used.

    A field is a column of a Catalogue, "SA" at a `period` (s), or one of the raw fields in _RANKED below. An amplitude
    has a `component`. A duration may be of one `horizontal`, 1 or 2.
    """

    field: str
    rank: int = 0
    factor: float = 1.0
    period: float = 0.0
    component: str = UNSTATED
    horizontal: int = 0


# For each field, its headings in order of preference, with their letters in lower case and all else as "_".
_RANKED = {
    "rsn": "rsn record_sequence_number ngasubrsn",
    "record": "record record_id record_name",
    "event": "event_id eqid ngasubeqid cuspid evid",
    "event_name": "earthquake_name event event_name earthquake",
    "station": "station_name station sitecode station_code",
    "network": "network_code",
    "sensor_location": "location_code",
    "instrument": "instrument_code",
    "tectonic": "tectonic tectclass setting tectonic_setting tectonic_region trt",
    "intra_inter_flag": "intra_inter_flag",
    "magnitude": "mag magnitude earthquake_magnitude mw emec_mw ml",
    "distance": "rrup_km rrup rupture_distance rupture_distance_km clstd_km rup_dist distance_km "
    "rjb_km rjb jb_dist repi_km epi_dist",
    "vs30": "vs30 vs30_m_s vs30_ms vs30_m_sec vs30_m_s_selected_for_analysis "
    "vs30_selected_for_analysis_m_s vs30_m_sec_wa",
    "usable_frequency": "min_usable_hz fmin lowest_usable_freq_ave_component_hz lowest_useable_frequency_hz",
    "longest_period": "max_usable_s longest_usable_period_for_psa_ave_component_sec",
    "first_corner": "u_hp",
    "second_corner": "v_hp",
    "scale": "scale_factor",
    "damping": "damping",
    "rotd_percentile": "rotd_percentile",
    "file": "file path filename file_name",
    "file_h1": "file_h1 file_name_horizontal_1 horizontal_1_acc_filename accfilepathh1",
    "file_h2": "file_h2 file_name_horizontal_2 horizontal_2_acc_filename accfilepathh2",
    "file_v": "file_v file_name_vertical vertical_acc_filename accfilepathv",
}
_FIXED = {
    heading: Column(field, rank) for field, headings in _RANKED.items() for rank, heading in enumerate(headings.split())
} | {
    "pga": Column("PGA"),
    "pga_g": Column("PGA"),
    "pgv_cms": Column("PGV"),
    "pgv_cm_s": Column("PGV"),
    "pgv_cm_sec": Column("PGV"),
    # GeoNet
    "pga_rotd50": Column("PGA", component=ROTD50),
    "pga_rotd100": Column("PGA", component=ROTD100),
    "pgv_rotd50": Column("PGV", factor=100, component=ROTD50),
    "pgv_rotd100": Column("PGV", factor=100, component=ROTD100),
    # ESM
    "rotd50_pga": Column("PGA", factor=_CM_PER_S2, component=ROTD50),
    "rotd100_pga": Column("PGA", factor=_CM_PER_S2, component=ROTD100),
    "rotd50_pgv": Column("PGV", component=ROTD50),
    "rotd100_pgv": Column("PGV", component=ROTD100),
    "u_t90": Column("D5-95", horizontal=1),
    "v_t90": Column("D5-95", horizontal=2),
}
_BY_LETTERS = {heading.replace("_", ""): column for heading, column in _FIXED.items()}
_COMPONENTS = {"rotd50": ROTD50, "rotd100": ROTD100, "gm": GEOMETRIC_MEAN, "geomean": GEOMETRIC_MEAN}
_NUMBER = r"(\d+(?:\.\d+)?)"
_OUR_SPECTRUM = re.compile(rf"(p?sa|rotd50|rotd100)_{_NUMBER}(?:_?s)?(?:_g)?")  # sa_0.2_g, SA(0.2)
_PEER_SPECTRUM = re.compile(rf"t{_NUMBER}s|t_{_NUMBER}")  # T0.200S, T0pt200S, T = 0.2
_ESM_SPECTRUM = re.compile(r"rot_?d(50|100)_t(\d+)_(\d+)")  # rotD50_T0_200
_GEONET_SPECTRUM = re.compile(rf"f{_NUMBER}sa_(rotd50|rotd100|gm|geomean)")  # f5.0000SA_RotD50
_NGA_SUB_DURATION = re.compile(r"h([12])_duration_0\.(\d\d)_0\.(\d\d)")  # H1_Duration_0pt05_0pt75
_PEER_DURATION = re.compile(r"(\d+)_(\d+)_duration(?:_sec|_s)?")  # 5-75% Duration (sec)
_DURATION = re.compile(r"(.+?)(?:_h([12])|_gm|_geomean)?(?:_sec|_s)?")  # d575_s, D5_75_H1_sec, duration_1.1


@lru_cache(maxsize=10_000)
def column_of(heading: str) -> Column | None:
    """What a heading stands for, or None if it is nothing that selection reads.

    >>> column_of("T0pt200S").period, column_of("f0.3333SA_RotD50").period, column_of("D5_75_GM_sec").field
    (0.2, 3.0, 'D5-75')
    """
    key = re.sub(r"(?<=\d)(pt|,)(?=\d)", ".", heading.lower())
    key = re.sub(r"[^a-z0-9.]+|\.(?!\d)", "_", key).replace("__", "_").strip("_")
    return _BY_LETTERS.get(key.replace("_", "")) or _spectrum(key) or _duration(key)


def _spectrum(key: str) -> Column | None:
    if match := _OUR_SPECTRUM.fullmatch(key):
        column = Column("SA", period=float(match[2]), component=_COMPONENTS.get(match[1], UNSTATED))
    elif match := _PEER_SPECTRUM.fullmatch(key):
        column = Column("SA", period=float(match[1] or match[2]))
    elif match := _ESM_SPECTRUM.fullmatch(key):
        column = Column("SA", 0, _CM_PER_S2, float(f"{match[2]}.{match[3]}"), f"RotD{match[1]}")
    elif (match := _GEONET_SPECTRUM.fullmatch(key)) and float(match[1]):
        column = Column("SA", period=float(f"{1 / float(match[1]):.3g}"), component=_COMPONENTS[match[2]])
    else:
        return None
    return column if column.period else column._replace(field="PGA", rank=1)


def _duration(key: str) -> Column | None:
    if match := _NGA_SUB_DURATION.fullmatch(key):
        return Column(f"D{int(match[2])}-{int(match[3])}", horizontal=int(match[1]))
    if match := _PEER_DURATION.fullmatch(key):
        return Column(f"D{match[1]}-{match[2]}")
    if not (match := _DURATION.fullmatch(key)):
        return None
    horizontal = int(match[2] or 0)
    if percentages(match[1]):
        return Column(display_name(match[1]), horizontal=horizontal)
    channel = re.fullmatch(rf"(?:duration|dur)_{_NUMBER}", match[1])
    return Column(f"DUR({float(channel[1])})", horizontal=horizontal) if channel else None
