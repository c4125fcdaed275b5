"""The engine's GSIM for each ground-motion model of nshmp-haz, and where the two differ."""

from typing import NamedTuple

ACTIVE = "Active Shallow Crust"
STABLE = "Stable Shallow Crust"
INTERFACE = "Subduction Interface"
SLAB = "Subduction IntraSlab"


class Coverage(NamedTuple):
    """The measures besides PGA for which a GSIM of the engine has coefficients."""

    shortest: float = 0.01  # s
    longest: float = 10.0  # s
    has_pgv: bool = False


# By the start of a GSIM's name. The rest are the NGA models, which have every period and PGV.
_COVERAGE = {
    "AbrahamsonEtAl2015": Coverage(0.02),
    "AtkinsonBoore2003SSlabCascadia": Coverage(0.04, 3),
    "AtkinsonBoore2003": Coverage(0.04, 4),
    "AtkinsonBoore2006": Coverage(0.03, 5, has_pgv=True),
    "AtkinsonMacias2009": Coverage(0.05),
    "Campbell2003": Coverage(0.1, 2),
    "FrankelEtAl1996": Coverage(0.1, 2),
    "Idriss2014": Coverage(),
    "PezeshkEtAl2011": Coverage(),
    "SadighEtAl1997": Coverage(0.075, 4),
    "SilvaEtAl2002": Coverage(0.1, 5),
    "SomervilleEtAl2001": Coverage(0.1, 2),
    "TavakoliPezeshk2005": Coverage(0.05, 4),
    "ToroEtAl1997": Coverage(0.1, 2),
    "YoungsEtAl1997": Coverage(0.075, 4),
    "ZhaoEtAl2006": Coverage(0.05, 5),
}


class Gsim(NamedTuple):
    """`options` are lines of TOML. A GSIM with a `difference` is a stand-in."""

    name: str
    region: str
    options: tuple[str, ...] = ()
    difference: str = ""

    @property
    def coverage(self) -> Coverage:
        listed = (coverage for start, coverage in _COVERAGE.items() if self.name.startswith(start))
        return next(listed, Coverage(has_pgv=True))


_DEEP_BASINS = "usgs_basin_scaling = true"
_CALIFORNIA = 'region = "CAL"'
_NO_BASIN = "has no basin term, so it is too low beyond 0.5 s where z2.5 is over 3 km"
_SOIL_STEP = "takes the hypocentre's depth for the top's, and steps from rock to soil below Vs30 760 m/s"
_CRUSTAL_PGA = "drives its nonlinear site term with a crustal PGA"
_HYPOCENTRE = "takes the distance to the hypocentre, as published, where the USGS takes that to the rupture"
_SATURATION = "saturates at M 8.0, not 7.8"

GSIMS = {
    "SADIGH_97": Gsim("SadighEtAl1997", ACTIVE, (), "is the published model; it was not compared with nshmp-haz's"),
    "BA_08": Gsim("BooreAtkinson2008", ACTIVE),
    "CB_08": Gsim("CampbellBozorgnia2008", ACTIVE),
    "CY_08": Gsim("ChiouYoungs2008", ACTIVE),
    "ASK_14": Gsim("AbrahamsonEtAl2014", ACTIVE),
    "BSSA_14": Gsim("BooreEtAl2014", ACTIVE, (_CALIFORNIA,)),
    "CB_14": Gsim("CampbellBozorgnia2014", ACTIVE),
    "CY_14": Gsim("ChiouYoungs2014", ACTIVE),
    "IDRISS_14": Gsim("Idriss2014", ACTIVE),
    "ASK_14_BASIN": Gsim("AbrahamsonEtAl2014", ACTIVE, (_DEEP_BASINS,)),
    "BSSA_14_BASIN": Gsim("BooreEtAl2014", ACTIVE, (_CALIFORNIA, _DEEP_BASINS)),
    # The engine's usgs_basin_scaling removes this model's basin term from deep basins, so it is not set.
    "CB_14_BASIN": Gsim("CampbellBozorgnia2014", ACTIVE, (), "applies a given z2.5 at every period and depth"),
    "CY_14_BASIN": Gsim("ChiouYoungs2014", ACTIVE, (_DEEP_BASINS,)),
    "AB_03_GLOBAL_INTERFACE": Gsim("AtkinsonBoore2003SInterNSHMP2008", INTERFACE),
    "YOUNGS_97_INTERFACE": Gsim("YoungsEtAl1997SInter", INTERFACE, (), _SOIL_STEP),
    "ZHAO_06_INTERFACE": Gsim("ZhaoEtAl2006SInterNSHMP2008", INTERFACE),
    "AM_09_INTERFACE": Gsim("AtkinsonMacias2009", INTERFACE, ("ba08_site_term = true",), _CRUSTAL_PGA),
    "BCHYDRO_12_INTERFACE": Gsim("AbrahamsonEtAl2015SInter", INTERFACE),
    "AB_03_GLOBAL_SLAB": Gsim("AtkinsonBoore2003SSlabNSHMP2008", SLAB),
    "AB_03_CASCADIA_SLAB": Gsim("AtkinsonBoore2003SSlabCascadiaNSHMP2008", SLAB),
    "AB_03_GLOBAL_SLAB_LOW_SAT": Gsim("AtkinsonBoore2003SSlabNSHMP2008", SLAB, (), _SATURATION),
    "AB_03_CASCADIA_SLAB_LOW_SAT": Gsim("AtkinsonBoore2003SSlabCascadiaNSHMP2008", SLAB, (), _SATURATION),
    "YOUNGS_97_SLAB": Gsim("YoungsEtAl1997SSlab", SLAB, (), "steps from rock to soil below Vs30 760 m/s"),
    "ZHAO_06_SLAB": Gsim("ZhaoEtAl2006SSlab", SLAB),
    "BCHYDRO_12_SLAB": Gsim("AbrahamsonEtAl2015SSlab", SLAB, (), _HYPOCENTRE),
    "AB_06_140BAR": Gsim("AtkinsonBoore2006Mwbar140NSHMP2008", STABLE),
    "AB_06_200BAR": Gsim("AtkinsonBoore2006Mwbar200NSHMP2008", STABLE),
    "AB_06_PRIME": Gsim("AtkinsonBoore2006Modified2011", STABLE),
    "ATKINSON_08_PRIME": Gsim("Atkinson2008prime", STABLE),
    "CAMPBELL_03": Gsim("Campbell2003MwNSHMP2008", STABLE),
    "FRANKEL_96": Gsim("FrankelEtAl1996MwNSHMP2008", STABLE),
    "PEZESHK_11": Gsim("PezeshkEtAl2011NEHRPBC", STABLE, (), "is for Vs30 760 m/s at every site"),
    "SILVA_02": Gsim("SilvaEtAl2002MwNSHMP2008", STABLE),
    "SOMERVILLE_01": Gsim("SomervilleEtAl2001NSHMP2008", STABLE),
    "TP_05": Gsim("TavakoliPezeshk2005MwNSHMP2008", STABLE),
    "TORO_97_MW": Gsim("ToroEtAl1997MwNSHMP2008", STABLE),
}


def find(identifier: str) -> Gsim | None:
    """The GSIM for a model's name in gmm.xml, if the engine has one."""
    if identifier in GSIMS:
        return GSIMS[identifier]
    plain = GSIMS.get(identifier.removesuffix("_BASIN"))
    if plain is None or plain.region not in (INTERFACE, SLAB):
        return None
    return plain._replace(difference=", and ".join(filter(None, [plain.difference, _NO_BASIN])))


def takes_body_wave_magnitudes(identifier: str) -> bool:
    """The 2008 eastern grids are in mb, and say so only through models that convert it."""
    return identifier.endswith(("_J", "_AB", "_MB"))


def region(identifier: str) -> str | None:
    """The tectonic region of a model, which for NGA-East is known although we name no GSIM for it."""
    if identifier.startswith("NGA_EAST") or takes_body_wave_magnitudes(identifier):
        return STABLE
    gsim = find(identifier)
    return gsim.region if gsim else None
