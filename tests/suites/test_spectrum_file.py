"""Reading a user's own spectrum. The numbers are invented, in the layouts that the engine exports."""

import pytest

from hazdur import HazdurError, HazdurWarning
from hazdur.suites.spectrum import read_spectrum

COMMENT = "#,,,\"generated_by='OpenQuake engine', kind='mean', investigation_time=50.0\"\n"
ONE = COMMENT + "lon,lat,0.020000~PGA,0.020000~SA(0.2),0.020000~SA(1.0)\n10,45,0.4,1.0,0.5\n"
SEVERAL = (
    COMMENT + "custom_site_id,lon,lat,0.100000~SA(0.2),0.100000~SA(1.0),0.020000~SA(0.2),0.020000~SA(1.0)\n"
    "a,10.1,45,1,2,3,4\nb,10,45,0.6,0.3,1.0,0.5\n"
)
CONDITIONAL = (
    '#,,,,"site_id=0, lon=10.0, lat=45.0"\npoe,stat,period,mea,std\n0.02,mean,0.2,1.0,0.4\n0.02,mean,1,0.5,0\n'
)
TARGET = {"site": (10.0, 45.0), "return_period": 2475}


def read(tmp_path, text, **target):
    (tmp_path / "spectrum.csv").write_text(text)
    return read_spectrum(tmp_path / "spectrum.csv", **target)


@pytest.mark.parametrize(
    "text",
    [
        ONE,
        SEVERAL,
        CONDITIONAL,
        "0 0.4\n0.2  1.0\n1 0.5\n",
        "0,2;1\n1;0,5",
        "# a code\n0.2, 1\n1, .5",
        "T,Sa\n1,.5\n.2,1",
    ],
)
def test_every_layout_gives_the_same_spectrum(tmp_path, text):
    spectrum = read(tmp_path, text, **TARGET)
    assert (spectrum.periods.tolist(), spectrum.accelerations.tolist()) == ([0.2, 1], [1, 0.5])
    assert (None if spectrum.sigmas is None else spectrum.sigmas.tolist()) == (
        [0.4, 0] if text == CONDITIONAL else None
    )


@pytest.mark.parametrize(
    ("text", "target", "message"),
    [
        (SEVERAL, {}, "for each site of 10.1 45"),
        (SEVERAL, TARGET | {"site": (10.05, 45)}, "for each site"),
        (SEVERAL, TARGET | {"return_period": 1000}, r"for each probability of 0.02 \(2475 years\)"),
        (CONDITIONAL + "0.1,mean,1,0.3,0\n", TARGET, "for each probability"),
        (ONE.replace("'mean'", "'std'"), TARGET, "standard deviations"),
        ("0.4 0\n1.0 0.2\n0.5 1\n", {}, "head its columns"),
        ("0.2 1 0.6\n1 0.5 0.6\n", {}, "head its columns"),
        ("1 0.5\n5 1.0\n100 0.4\n", {}, "head its columns"),
    ],
)
def test_nothing_is_guessed(tmp_path, text, target, message):
    with pytest.raises(HazdurError, match=message):
        read(tmp_path, text, **target)


@pytest.mark.parametrize("other", [{"site": (11, 45)}, {"return_period": 475}])
def test_a_spectrum_for_another_target_is_warned_of(tmp_path, other):
    with pytest.warns(HazdurWarning, match="which is not the target's"):
        read(tmp_path, ONE, **TARGET | other)
