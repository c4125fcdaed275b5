"""Reading catalogues. The rows here are invented, under each provider's headings."""

import gzip

import numpy as np
import pandas as pd
import pytest
from records.samples import DT, at2, quake, search_results

import hazdur
from hazdur import HazdurError, HazdurWarning
from hazdur.records.flatfiles.accelerograms import Measurer
from hazdur.records.flatfiles.reading import read_catalogue
from hazdur.records.flatfiles.record_list import sources_of
from hazdur.records.request import MeasureOptions, ReadingOptions

pytestmark = pytest.mark.filterwarnings("ignore:.*longer horizontal")
MEASURES = ["SA(1.0)", "SA(2.0)", "PGA", "D5-95"]
PEER = (
    "Record Sequence Number;EQID;Earthquake Magnitude;Unused Column;Unused Column;ClstD (km);"
    "Vs30 (m/s) selected for analysis;Lowest Usable Freq - Ave. Component (Hz);PGA (g);T1.000S;T4.000S;Damping (%);"
    "RotD percentile\n7;0005;6.5;x;x;12;400;0.2;0.3;4.00E-01;0.1;5;50\n8;0005;6.5;x;x;20;-999;-999;-999;-999;-999;5;50"
)
SEARCH = (
    "PEER Ground Motion Database\nDamping Ratio:, 0.05\n\n"
    "Result ID, Record Sequence Number, Scale Factor, 5-95% Duration (sec), Magnitude, Rrup (km), Vs30 (m/sec), "
    "Lowest Useable Frequency (Hz), Horizontal-1 Acc. Filename\n1, 7, 2.0, 20, 6.5, 12, 400, 0.2, RSN7_A.AT2\n\n"
    " -- Scaled Spectra --\nPeriod (sec),Arithmetic Mean pSa (g),RSN-7 {} pSa (g)\n0.01,1,0.6\n1,1,0.8\n4,1,0.2\n\n"
    " -- Unscaled --\nPeriod (sec),RSN-7 Horizontal-1 pSa (g),RSN-7 Horizontal-2 pSa (g),RSN-7 Vertical pSa (g)\n"
    "0.01,0.9,0.1,\n1,0.8,0.2,\n4,0.2,0.05,\n"
)
GMPROCESS = (
    "EarthquakeId,EarthquakeMagnitude,Network,StationCode,StationID,RuptureDistance,Vs30,H1Highpass,H2Highpass,PGA,{},{}"
    "\nE1,6.5,IT,ABC,IT.ABC.HN,12,400,0.16,0.1,30,40,10,20"
)
NZGMDB = "record_id,evid,sta,mag,tect_class,r_rup,Vs30,fmin_max,HPF,component,PGA,Ds595,pSA_1.0,pSA_4.0\n"
NZ_ROW = "A1,e1,ABC,6.5,Slab,12,400,0.2,0.1,"
LAYOUTS = {
    "plain": [
        "Record;Mag;Rrup (km);Vs30;min_usable_hz;D5-95 (s);PGA (g);SA(1);sa_4,0_g\n7;6,5;12;400;0,2;20;0,3;0,4;0,1"
    ],
    "peer": ["record,d595_s\n8,5\n7,20", PEER],
    "search by RotD50": [SEARCH.format("RotD50")],
    "search by SRSS": [SEARCH.format("SRSS").replace("1,1,0.8", "1,1,9")],
    "nga-sub": [
        "NGAsubRSN,Earthquake_Magnitude,Intra_Inter_Flag,ClstD_km,Vs30_Selected_for_Analysis_m_s,"
        "Longest_Usable_Period_for_PSa_Ave_Component_sec,PGA_g,T1pt000S,T4pt000S\n7.0,6.5,1.0,12,400,5,0.3,0.4,0.1",
        "NGAsubRSN,H1_Duration_0pt05_0pt95,H2_Duration_0pt05_0pt95\n7,10,40",
    ],
    "esm": [
        "event_id;ML;Mw;network_code;station_code;vs30_m_sec;vs30_m_sec_WA;epi_dist;rup_dist;U_hp;V_hp;rotD50_pga;"
        "U_T90;V_T90;W_T90;U_T1_000;rotD50_T1_000;rotD100_T1_000;rotD50_T4_000\n"
        "E1;6;6.5;IT;ABC;;400;30;12;0.1;0.16;294.2;10;40;3;1;392.27;500;98.07"
    ],
    "geonet": [
        "CuspID,Record,Mw,TectClass,Rrup_km,Vs30,fmin,f1.0000SA_RotD50,f0.2500SA_RotD50,f1.0000SA_RotD100,PGA_RotD50\n"
        "1,A1,6.5,Slab,12,400,0.2,0.4,0.1,0.5,0.3",
        "CuspID,Record,Mw,Rrup_km,D5_95_H1_sec,D5_95_H2_sec,D5_95_GM_sec\n1,A1,6.5,12,10,40,20",
    ],
    "esm's web service": [
        "esm_event_id,,mw,network_code,station_code,location_code,channel_code,vs30_m_s,vs30_m_s_wa,rup_dist,u_hp,v_hp,"
        "rotd50_pga,u_t90,v_t90,rotd50_t1_000,rotd50_t4_000\nE1,,6.5,IT,ABC,00,HN,,400,12,0.1,0.16,294.2,10,40,392.27,98.07"
    ],
    "gmprocess": [GMPROCESS.format("SA(1.000),SA(4.000)", "DURATION5-95")],
    "gmprocess 2": [GMPROCESS.format('"SA(T=1.0000, D=0.050)","SA(T=4.0000, D=0.050)"', "Duration(5-95)")],
    "gmprocess retyped": [GMPROCESS.format("SA(1),SA(4)", "D5-95").replace("EarthquakeId", "earthquake_id")],
    "nzgmdb": [NZGMDB + NZ_ROW + "ver,1,1,1,1\n" + NZ_ROW + "rotd100,1,1,1,1\n" + NZ_ROW + "rotd50,0.3,20,0.4,0.1"],
    "nzgmdb's horizontals": [NZGMDB + NZ_ROW + part for part in ("000,0.9,10,0.8,0.2", "090,0.1,40,0.2,0.05")],
    "stated units": [
        "record,mag,rrup_km,vs30,fmin,d595_s,PGA (%g),sa_1_gal,SA(4) (m/s2)\n7,6.5,12,400,0.2,20,30,392.27,0.9807"
    ],
}


def read(folder, texts, component="rotd50", names="012"):
    paths = [folder / f"{name}.csv.gz" for name in names[: len(texts)]]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(gzip.compress(text.encode()))
    return read_catalogue(paths, MEASURES, component, Measurer(MeasureOptions(), ReadingOptions()))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_record(tmp_path, layout):
    catalogue = read(tmp_path, LAYOUTS[layout])
    record = catalogue.table.iloc[0]
    found = record[[*MEASURES, "magnitude", "distance", "vs30", "longest_period"]].tolist()
    duration = 20 / np.exp(0.078 - 0.015 * 0.5) if layout.startswith("search") else 20
    assert found == pytest.approx([0.4, 0.2, 0.3, duration, 6.5, 12, 400, 5], rel=1e-3)
    names = {"esm": "E1.IT.ABC", "esm's": "E1.IT.ABC.00.HN", "gmprocess": "E1.IT.ABC.HN"}
    kinds = {"peer": "crust", "search": "crust", "nga-sub": "slab"}
    for provider in ("geonet", "nzgmdb", "nzgmdb's"):
        names[provider], kinds[provider] = "A1", "slab"
    assert (record.record, record.kind) == (names.get(layout.split()[0], "7"), kinds.get(layout.split()[0], ""))
    assert not catalogue.problems and len(catalogue.table) == 1 + (layout == "peer")


def test_another_component_or_damping_is_never_taken_in_silence(tmp_path):
    assert read(tmp_path, LAYOUTS["geonet"], "rotd100").table["SA(1.0)"][0] == 0.5
    rotd100 = read(tmp_path, [PEER.replace(";50", ";100")])
    assert rotd100.table["SA(1.0)"].isna().all() and "are RotD100, so they are not used" in rotd100.notes[0]
    assert "0.5% damping" in read(tmp_path, [PEER.replace(";5;", ";0.5;")]).problems[0]
    assert "2% damping" in read(tmp_path, [SEARCH.format("SRSS").replace("0.05\n\nR", "0.02\n\nR")]).problems[0]


def test_records_that_share_a_number_are_one_only_if_they_are_the_same(tmp_path):
    other = "record,mag,sa_1.0_g\n7,6.5,0.9"
    assert read(tmp_path, [PEER, other]).table["SA(1.0)"].tolist() == pytest.approx([0.4, np.nan, 0.9], nan_ok=True)
    assert len(read(tmp_path, [PEER, other.replace("record", "rsn")]).table) == 2
    assert read(tmp_path, [PEER, "rsn,mag,d595_s\n7,4,20"]).table["D5-95"].notna().tolist() == [False, False, True]
    with pytest.raises(HazdurError, match="its record 7 could be that of"):
        read(tmp_path, [PEER, other, "record,d595_s\n7,20"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("record,sa_1.0_g\n1,high", "row 2, column sa_1.0_g"),
        ("record,sa_1.0_g\n1,0,4", "row 2: has more cells"),
        ("mag,sa_1.0_g\n6,0.4", "has no column record"),
        ("record,PGA,SA(1.0)\n1,0.3,0.1\n2,48,3", "row 3, column pga: no earthquake gives 48 g"),
        ("record,SA(1.0),SA(4.0)\n1,8,3", "no earthquake gives 3 g"),
        ("record,PGA,PGV,SA(1.0)\n1,3,2.5,2", "PGV is typically 0.833 cm/s for each g"),
        ("record,sa_1_g,SA(1.0)\n1,0.1,0.2", "hold the same measure"),
        ("record,Rrup (m),SA(1.0)\n1,900,0.2", "convert rupture_distance to km"),
        (GMPROCESS.format("SA(1),SA(4)", "D5-95").replace("E1", ""), "row 2, column event_id: the cell is blank"),
        (NZGMDB + NZ_ROW + "ver,1,1,1,1", "is of the vertical component"),
    ],
)
def test_a_broken_table_is_refused(tmp_path, text, message):
    with pytest.raises(HazdurError, match=message):
        read(tmp_path, [text])


def test_the_component_comes_from_headings_and_columns_not_from_their_order(tmp_path):
    for text in ("record,sa_1_g,rotd50_1_g\n1,0.3,0.4", "record,rotd50_1_g,sa_1_g\n1,0.4,0.3"):
        assert read(tmp_path, [text]).table.loc[0, ["SA(1.0)", "component"]].tolist() == [0.4, "rotd50"]
    tables = [NZGMDB + NZ_ROW + "geom,0.2,20,0.3,0.1", NZGMDB + NZ_ROW + "rotd50,0.3,21,0.4,0.1"]
    for order in (tables, tables[::-1]):
        assert read(tmp_path, order).table[["SA(1.0)", "D5-95"]].values.tolist() == [[0.4, 20]]
    with pytest.warns(HazdurWarning, match="are of one horizontal"):
        alone = read(tmp_path, LAYOUTS["nzgmdb's horizontals"][:1]).table
    assert alone.loc[0, ["component", "duration_component", "horizontals"]].tolist() == [*["one horizontal"] * 2, 1]


def test_only_a_providers_own_name_for_its_file_tells_the_component(tmp_path):
    for name in ("no_vertical", "not_RotD100_d020", "project_metrics_z"):
        catalogue = read(tmp_path, LAYOUTS["plain"], names=[name])
        assert catalogue.table.loc[0, ["SA(1.0)", "component"]].tolist() == [0.4, ""] and not catalogue.problems
    assert (
        read(tmp_path, LAYOUTS["gmprocess"], names=["a_metrics_rotd(percentile=50.0)"]).table.component[0] == "rotd50"
    )
    with pytest.raises(HazdurError, match="vertical component"):
        read(tmp_path, LAYOUTS["gmprocess"], names=["project_metrics_z"])
    assert "10% damping" in read(tmp_path, LAYOUTS["geonet"][:1], names=["NZdatabase_flatfile_PSA_10pc"]).problems[0]


@pytest.mark.parametrize(
    "heading",
    ["late_trigger", "S_Trigger_Flag", "Late S-trigger", "late_triggered_event_01", "Late_P_trigger_flag_1ptYes_0ptNo"],
)
def test_late_triggers(tmp_path, heading):
    rows = [f"r{number},0.4,{flag}" for number, flag in enumerate(["1.0", "Y", "0", "N", "-999", "?"])]
    flags = read(tmp_path, ["\n".join([f"record,sa_1_g,{heading}", *rows])]).table.late_trigger
    assert flags.tolist() == pytest.approx([1, 1, 0, 0, np.nan, np.nan], nan_ok=True)


def test_a_stray_amplitude_is_named_and_the_table_kept(tmp_path):
    table = pd.DataFrame({"record": range(100), "sa_1_g": [30.0] + [0.4] * 99})
    assert "row 2, column sa_1_g: no earthquake gives 30 g" in read(tmp_path, [table.to_csv()]).notes[0]


def test_nga_subs_kinds_and_leading_zeros(tmp_path):
    rows = [f"000{number},0.4,{flag}" for number, flag in enumerate([0, 1, 5, 2, 4, -999])]
    table = read(tmp_path, ["\n".join(["record,sa_1_g,Intra_Inter_Flag", *rows])]).table
    assert table.kind.tolist() == ["interface", "slab", "slab", "crust", "outer rise", ""]
    assert table.record[1] == "0001"


WHOLE = "{},event,station,mag,rrup_km,sa_1_g,sa_2_g,pga_g,d595_s\n"


@pytest.mark.parametrize(
    ("other", "count"),
    [
        ("rsn:1,Omega,Yard,6.5,10,0.5,0.1,0.2,9", 2),
        ("rsn:1,Alpha,Yard,6.5,300,0.5,0.1,0.2,9", 2),
        ("rsn:1,Alpha,Pier,6.5,25,0.5,0.1,0.2,9", 2),
        ("rsn:2,Alpha,Yard,6.5,10,0.5,0.1,0.2,9", 2),
        ("rsn:0001,Alpha-01,The Yard,6.6,11,0.5,0.1,0.2,9", 1),
        ("record:copy,,,,,0.4,0.2,0.3,20", 1),
        ("record:other name,Alpha,Yard,6.5,10,0.41,0.21,0.31,21", 1),
        ("record:1,,,,,0.5,0.1,0.2,9", 2),
    ],
)
def test_a_record_comes_once_and_two_are_never_joined(tmp_path, other, count):
    heading, row = other.split(":")
    texts = [WHOLE.format("rsn") + "1,Alpha,Yard,6.5,10,0.4,0.2,0.3,20", WHOLE.format(heading) + row]
    assert len(read(tmp_path, texts).table) == count


def test_a_name_that_a_table_gives_twice(tmp_path):
    rows = ["A,Alpha,Yard,6.5,10,0.4,0.2,0.3,20"] * 2 + ["A,Alpha,Yard,6.5,10,0.1,0.2,0.3,30"]
    table = read(tmp_path, [WHOLE.format("record") + "\n".join(rows)]).table
    assert table[["record", "D5-95"]].values.tolist() == [["A", 20], ["A-2", 30]]


def measured(*paths, folders=()):
    return read_catalogue(paths, ["SA(1.0)", "D5-95"], "rotd50", Measurer(MeasureOptions(), ReadingOptions()), folders)


def d5_95(trace):
    energy = np.cumsum(trace**2)
    return DT * np.ptp(np.searchsorted(energy, [0.05 * energy[-1], 0.95 * energy[-1]]))


PAIR = [np.pad(quake(seed, seconds), (0, round((12 - seconds) / DT))) for seed, seconds in ((1, 6), (2, 12))]
MEAN = pytest.approx(np.sqrt(d5_95(PAIR[0]) * d5_95(PAIR[1])), abs=2 * DT)


def write_pair(folder, stem, scale=1):
    folder.mkdir(exist_ok=True)
    for trace, azimuth in zip(PAIR, ("090", "360"), strict=True):
        (folder / f"{stem}{azimuth}.AT2").write_text(at2(scale * trace, azimuth, stem))


def test_a_table_its_files_and_their_copies_are_one_record(tmp_path):
    own, table = tmp_path / "own", tmp_path / "own" / "table.csv"
    write_pair(own, "A")
    write_pair(tmp_path / "copies", "B", scale=2)
    table.write_text("record,mag,sa_1_g,d595_s,file_h1,file_h2,dt\nfirst,6,0.4,99,A090.AT2,A360.AT2,\n")
    for paths in ([own], [table, own], [own, own / ".." / "own"], [*own.glob("*")], [tmp_path / "copies", table, own]):
        (record,) = measured(*paths).table.to_dict("records")
        assert [record[name] for name in ("record", "magnitude", "measured", "D5-95")] == ["first", 6, 1, MEAN]
    (listed,) = measured(table, own / ".." / "own" / "table.csv").table.to_dict("records")
    assert [listed[name] for name in ("folder", "measured", "horizontals", "D5-95")] == [str(own), 0, 2, 99]
    assert [source.path.name for source in sources_of([table])] == ["A090.AT2", "A360.AT2"]


def test_peers_durations_are_measured_where_the_files_are_and_else_corrected(tmp_path):
    results = tmp_path / "_SearchResults.csv"
    results.write_text(search_results((2.0, "Yard", "RSN1_A090.AT2", "RSN1_A360.AT2", "-----")))
    with pytest.warns(HazdurWarning, match="are of the longer horizontal"):
        listed = measured(results).table.iloc[0]
    assert listed[["D5-95", "duration_component"]].tolist() == [
        pytest.approx(7.7 / np.exp(0.078 - 0.015 * 0.5)),
        "longer horizontal, corrected",
    ]
    compared = hazdur.record_residuals(results, duration="D5-95")
    assert [own.observed.item() for own in compared.results.values()] == [listed["D5-95"]]
    assert any("longer horizontal" in note for note in compared.notes)
    write_pair(tmp_path / "elsewhere", "RSN1_A")
    found = measured(results, folders=[tmp_path / "elsewhere"])
    assert found.table[["D5-95", "duration_component", "kind"]].values.tolist() == [[MEAN, "geometric mean", "crust"]]
    assert not any("longer" in note or "joined" in note for note in found.notes)
    write_pair(tmp_path, "RSN1_A")
    assert measured(results).table["D5-95"].tolist() == [MEAN]


def test_durations_that_look_like_peers_are_doubted_and_give_way(tmp_path):
    listed = pd.DataFrame({"rsn": range(1, 13), "sa_1_g": 0.4, "d595_s": 11.1})
    with pytest.warns(HazdurWarning, match="12 records are to 0.1 s"):
        assert read(tmp_path, [listed.to_csv()]).table["D5-95"][0] == 11.1
    assert read(tmp_path, [listed.to_csv(), "rsn,d595_s\n1,10.25"]).table["D5-95"][0] == 10.25
    stated = listed.assign(duration_component="longer horizontal").to_csv()
    assert read(tmp_path, [stated]).table["D5-95"][0] == pytest.approx(11.1 / np.exp(0.078))


def test_the_providers_own_files(data):
    def table(*names):
        paths = [data / "selection" / f"{name}.csv.gz" for name in names]
        return read_catalogue(paths, MEASURES, "rotd50", Measurer(MeasureOptions(), ReadingOptions())).table.set_index(
            "record"
        )

    search, flat = table("formats/peer_SearchResults"), table("catalogues/nga_west2_first_1000")
    ratios = (search[MEASURES] / flat[MEASURES]).dropna()
    assert len(search) == 86 and len(ratios) > 30 and ratios.median().tolist() == pytest.approx([1] * 4, abs=0.03)
    tohoku = table("formats/nga_sub_flatfile_60_rows")["SA(2.0)"] / table("catalogues/tohoku")["SA(2.0)"]
    assert tohoku.count() > 10 and tohoku.dropna().to_numpy() == pytest.approx(1, rel=1e-4)
    esm = table("formats/esm_2018_flatfile_sample").loc["AL-2016-0001.AC.KBN.0.HN"]
    assert esm[["SA(1.0)", "D5-95"]].tolist() == pytest.approx([0.0264735 / 980.665, np.sqrt(49.715 * 44.9)])
