"""What each heading of a table of records means: in our layout, and for PEER, NGA-Sub, ESM, GeoNet and gmprocess."""

import re
from functools import lru_cache
from typing import NamedTuple

from hazdur.base.names import display_name, percentages
from hazdur.models.prediction.inputs import COLUMN_ALIASES, INPUTS
from hazdur.records.units import GRAVITY

ROTD50, ROTD100, GEOMETRIC_MEAN, VERTICAL = "rotd50", "rotd100", "geometric mean", "vertical"
FIRST, SECOND, LONGER, UNSTATED = "h1", "h2", "longer horizontal", ""
AMPLITUDES = ("SA", "PGA", "PGV")


class Column(NamedTuple):
    """The `field` that a column holds. Of two columns for one field, that of lower `rank` is preferred.

    A field is a measure ("SA" at a `period` in s, "PGA", "PGV", a duration) of some `component`, or else a key of
    FACTS. `factor` gives our unit, and is None if the heading states none. `unit` is any other that it has in brackets.
    """

    field: str
    rank: int = 0
    factor: float | None = None
    period: float = 0.0
    component: str = UNSTATED
    unit: str | None = None


# For each fact, its other headings in order of preference. Case, spaces and punctuation do not count.
_HEADINGS = {
    "rsn": "record_sequence_number ngasubrsn",
    "record": "record_id record_name",
    "event_id": "eqid ngasubeqid cuspid evid esm_event_id earthquake_id",
    "event": "earthquake earthquake_name event_name",
    "station": "station_code sitecode sta",
    "network_code": "network",
    "instrument_code": "channel_code",
    "tectonic": "setting tectonic_setting tectonic_region tectonic_region_type trt tect_class tect_type",
    "late_trigger": "s_trigger_flag late_s_trigger late_triggered_event_01 late_triggered_flag_01 "
    "late_p_trigger_flag_1ptyes_0ptno",
    "magnitude": "mag mw earthquake_magnitude emec_mw",
    "rupture_distance": "clstd rup_dist",
    "rjb": "jb_dist joyner_boore_dist joyner_boore_distance",
    "epicentral_distance": "epid epi_dist",
    "hypocentral_distance": "rhyp hypd hyp_dist",
    "depth": "hypocenter_depth hyp_depth ev_depth earthquake_depth",
    "rake": "rake_angle es_rake",
    "vs30": "vs30_m_sec vs30_m_s_selected_for_analysis vs30_selected_for_analysis preferred_vs30 vs30_m_sec_wa "
    "vs30_m_s_wa",
    "z1pt0": "z1pt0_selected_for_analysis",
    "usable_frequency": "min_usable_hz fmin fmin_max fmin_x fmin_y fmin_mean_x fmin_mean_y "
    "lowest_usable_freq_ave_component_hz lowest_useable_frequency_hz",
    "longest_period": "max_usable_s longest_usable_period_for_psa_ave_component_sec",
    "filter_corner": "u_hp v_hp h1_highpass h2_highpass hpf hpf_h",
    "scale": "scale_factor sf",
    "units": "unit",
    "file": "path file_name",
    "file_h1": "file_name_horizontal_1 horizontal_1_acc_filename accfilepathh1",
    "file_h2": "file_name_horizontal_2 horizontal_2_acc_filename accfilepathh2",
    "file_v": "file_name_vertical vertical_acc_filename accfilepathv",
}
_PLAIN = """station_id station_name location_code intra_inter_flag ml distance_km mechanism component orientation
    duration_component rotd_percentile damping dt column start end"""
FACTS = dict.fromkeys([*INPUTS, *_PLAIN.split()], "") | _HEADINGS
_COMPONENT_WORDS = {
    UNSTATED: "horizontal",
    GEOMETRIC_MEAN: "geometricmean geomean geom gm",
    FIRST: "h1 000 0 ns",
    SECOND: "h2 090 90 ew",
    LONGER: "longerhorizontal",
    VERTICAL: "vertical vert ver v z up ud",
}
_COMPONENTS = {word: name for name, words in _COMPONENT_WORDS.items() for word in words.split()}
_IN_G = {"g": 1.0, "percentg": 0.01, "gal": 1 / GRAVITY, "cms2": 1 / GRAVITY, "ms2": 100 / GRAVITY}
_IN_CM_PER_S = {"cms": 1.0, "ms": 100.0}
_NUMBER = r"(\d+(?:\.\d+)?)"
_UNIT = r"(?:_(g|percentg|gal|c?m_?s(?:ec)?(?:_?2)?))?"
_OUR_SPECTRUM = re.compile(rf"(p?sa|rotd\d+|geomean)_{_NUMBER}(?:_?s)?{_UNIT}")  # sa_0.2_g, SA(0.2), pSA_0.2
_PEAK = re.compile(rf"(?:(rotd\d+)_)?(pg[av])(?:_(rotd\d+))?{_UNIT}")  # PGA (g), rotD50_pga, PGV_RotD50
_GMPROCESS_SPECTRUM = re.compile(rf"(p?sa)_t_{_NUMBER}_d_(?:0\.050*|5\.0*)")  # SA(T=0.2000, D=0.050)
_PEER_SPECTRUM = re.compile(rf"t{_NUMBER}s|t_{_NUMBER}")  # T0.200S, T0pt200S, T = 0.2
_ESM_SPECTRUM = re.compile(r"rot_?d(50|100)_t(\d+)_(\d+)")  # rotD50_T0_200
_GEONET_SPECTRUM = re.compile(rf"f{_NUMBER}sa_(rotd50|rotd100|gm|geomean)")  # f5.0000SA_RotD50
_DURATIONS = {  # each provider's spelling, and ours
    r"^h([12])_duration_0\.0?(\d+)_0\.(\d\d)$": r"d\2_\3_h\1",  # NGA-Sub's H1_Duration_0pt05_0pt75
    r"^duration_?(?:intervals?_)?(\d+_\d\d)$": r"d\1",  # gmprocess's DURATION5-75
    r"^u_t90$": "d5_95_h1",
    r"^v_t90$": "d5_95_h2",
}
_PEER_DURATION = re.compile(r"(\d+)_(\d+)_duration(?:_sec|_s)?")  # 5-75% Duration (sec)
_DURATION = re.compile(r"(.+?)(?:_(h[12]|gm|geomean))?(?:_seconds|_sec|_s)?")  # d575_s, D5_75_H1_sec, duration_1.1


def _key(heading: str) -> str:
    key = re.sub(r"(?<=\d)(pt|,)(?=\d)", ".", heading.lower().replace("%g", "percentg").replace("\u00b2", "2"))
    return re.sub(r"([^a-z0-9.]|\.(?!\d))+", "_", key).strip("_")


def _facts_by_letters() -> dict[str, Column]:
    facts = {"z2.5m": Column("z2pt5", 9, 0.001), "z1.0km": Column("z1pt0", 9, 1000.0)}
    for name, others in FACTS.items():
        headings = [name, *(alias for alias, ours in COLUMN_ALIASES.items() if ours == name), *others.split()]
        if name in INPUTS:  # flatfiles put the unit in a column's name
            unit = INPUTS[name].unit.replace("degree", "deg")
            headings = [spelling for heading in headings for spelling in (heading, f"{heading}_{unit}")]
        for rank, heading in enumerate(headings):
            facts.setdefault(_key(heading).replace("_", ""), Column(name, rank))
    return facts


_FACTS_BY_LETTERS = _facts_by_letters()


@lru_cache(maxsize=10_000)
def column_of(heading: str) -> Column | None:
    """What a heading stands for, or None if it is nothing that we read.

    >>> column_of("T0pt200S").period, column_of("f0.3333SA_RotD50").period, column_of("D5_75_GM_sec").field
    (0.2, 3.0, 'D5-75')
    """
    key = _key(heading)
    if column := _FACTS_BY_LETTERS.get(key.replace("_", "")) or _amplitude(key) or _duration(key):
        return column
    with_unit = re.fullmatch(r"([^(\[]+)[(\[]([^)\]]*)[)\]]", heading.strip())
    fact = with_unit and _FACTS_BY_LETTERS.get(_key(with_unit[1]).replace("_", ""))
    return fact._replace(unit=with_unit[2]) if with_unit and fact else None


def component_named(word: str) -> str:
    """Our name for a provider's component. One that we do not know is returned in lower case.

    >>> [component_named(word) for word in ("RotD50.0", "geom", "ver", "090", "EAS")]
    ['rotd50', 'geometric mean', 'vertical', 'h2', 'eas']
    """
    letters = _key(word).replace("_", "")
    if rotated := re.fullmatch(r"rotd(?:percentile)?(\d{1,3})(?:\.0*)?", letters):
        return f"rotd{int(rotated[1])}"
    return _COMPONENTS.get(letters.removeprefix("channelscomponent"), word.lower())


def _amplitude(key: str) -> Column | None:
    def factor(unit: str | None, factors: dict[str, float]) -> float | None:
        return None if unit is None else factors.get(unit.replace("_", "").replace("sec", "s"), 0.0)

    if match := _PEAK.fullmatch(key):
        name = match[2].upper()
        esm, geonet = (1 / GRAVITY, 1.0) if name == "PGA" else (1.0, 100.0)
        implied = esm if match[1] else geonet if match[3] else None
        stated = factor(match[4], _IN_G if name == "PGA" else _IN_CM_PER_S)
        column = Column(name, 0, implied if stated is None else stated, component=match[1] or match[3] or UNSTATED)
    elif match := _OUR_SPECTRUM.fullmatch(key):
        component = UNSTATED if match[1].endswith("sa") else component_named(match[1])
        column = Column("SA", 1 + (match[1] == "sa"), factor(match[3], _IN_G), float(match[2]), component)
    elif match := _GMPROCESS_SPECTRUM.fullmatch(key):
        column = Column("SA", 1 + (match[1] == "sa"), period=float(match[2]))
    elif match := _PEER_SPECTRUM.fullmatch(key):
        column = Column("SA", 1, 1.0, float(match[1] or match[2]))
    elif match := _ESM_SPECTRUM.fullmatch(key):
        column = Column("SA", 1, 1 / GRAVITY, float(f"{match[2]}.{match[3]}"), f"rotd{match[1]}")
    elif (match := _GEONET_SPECTRUM.fullmatch(key)) and float(match[1]):
        column = Column("SA", 1, 1.0, float(f"{1 / float(match[1]):.3g}"), component_named(match[2]))
    else:
        return None
    if column.factor == 0:  # a unit of another quantity
        return None
    return column._replace(field="PGA") if column.field == "SA" and not column.period else column


def _duration(key: str) -> Column | None:
    if match := _PEER_DURATION.fullmatch(key):
        return Column(f"D{match[1]}-{match[2]}", component=LONGER)
    for theirs, ours in _DURATIONS.items():
        key = re.sub(theirs, ours, key)
    if not (match := _DURATION.fullmatch(key)):
        return None
    component = component_named(match[2] or "")
    if percentages(match[1]):
        return Column(display_name(match[1]), component=component)
    if match[1] in ("bracketed", "dbracket"):
        return Column("DBRACKET", component=component)
    channel = re.fullmatch(rf"(?:duration|dur)_{_NUMBER}", match[1])
    return Column(f"DUR({float(channel[1])})", component=component) if channel else None
