"""Reading catalogues. The rows here are invented, under each provider's headings."""

import gzip

import numpy as np
import pytest

from hazdur import HazdurError
from hazdur.io.catalogues.accelerograms import Measurer
from hazdur.io.catalogues.reading import read_catalogue
from hazdur.records.settings import Settings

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
}


def read(folder, texts, component="rotd50"):
    paths = [folder / f"{number}.csv.gz" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_bytes(gzip.compress(text.encode()))
    return read_catalogue(paths, MEASURES, component, Measurer(Settings(), {}))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_record(tmp_path, layout):
    catalogue = read(tmp_path, LAYOUTS[layout])
    record = catalogue.table.iloc[0]
    found = record[[*MEASURES, "magnitude", "distance", "vs30", "longest_period"]].tolist()
    assert found == pytest.approx([0.4, 0.2, 0.3, 20, 6.5, 12, 400, 5], rel=1e-3)
    assert record.record == {"esm": "E1.IT.ABC", "geonet": "A1"}.get(layout, "7")
    assert record.kind == {"plain": "", "esm": "", "nga-sub": "slab", "geonet": "slab"}.get(layout, "crust")
    assert not catalogue.problems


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
    ],
)
def test_a_broken_table_is_refused(tmp_path, text, message):
    with pytest.raises(HazdurError, match=message):
        read(tmp_path, [text])


def test_the_providers_own_files(data):
    def table(*names):
        paths = [data / "selection" / f"{name}.csv.gz" for name in names]
        return read_catalogue(paths, MEASURES, "rotd50", Measurer(Settings(), {})).table.set_index("record")

    search, flat = table("formats/peer_SearchResults"), table("catalogues/nga_west2_first_1000")
    ratios = (search[MEASURES] / flat[MEASURES]).dropna()
    assert len(search) == 86 and len(ratios) > 30 and ratios.median().tolist() == pytest.approx([1] * 4, abs=0.06)
    tohoku = table("formats/nga_sub_flatfile_60_rows")["SA(2.0)"] / table("catalogues/tohoku")["SA(2.0)"]
    assert tohoku.count() > 10 and tohoku.dropna().to_numpy() == pytest.approx(1, rel=1e-4)
    esm = table("formats/esm_2018_flatfile_sample").loc["AL-2016-0001.AC.KBN.0.HN"]
    assert esm[["SA(1.0)", "D5-95"]].tolist() == pytest.approx([0.0264735 / 980.665, np.sqrt(49.715 * 44.9)])
