"""A model's gmm.xml as branches of the engine's logic tree: the GSIM for each Gmm of nshmp-haz, and how they differ."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hazdur.base.box import INTERFACE
from hazdur.base.errors import HazdurError
from hazdur.base.xml import read_xml
from hazdur.usgs.fields import Unsupported, fields, optional

ACTIVE = "Active Shallow Crust"
STABLE = "Stable Shallow Crust"
SLAB = "Subduction IntraSlab"

# The spread of the median that the engine's NSHMP2014 has built in, in natural logs. As in gmm.xml, magnitude
# (below 6, below 7, above) runs fastest, then distance (below 10 km, below 30 km, beyond).
_ENGINE_SPREAD = (0.37, 0.25, 0.40, 0.22, 0.23, 0.36, 0.22, 0.23, 0.33)
_ENGINE_WEIGHTS = (0.185, 0.63, 0.185)
_NEAR_ENOUGH = 0.03  # the 2008 spread is within 0.025
_FAR = 300.0  # km; other weights beyond this change little

GMM_FILE = "gmm.xml"

Branch = tuple[str, float]  # a GSIM as the engine's TOML, and its weight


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


@dataclass(frozen=True)
class GmmSet:
    """One gmm.xml: its ground-motion models with their weights. Two are equal when they give the same shaking.

    `spread` has the values of its <Uncertainty>, the additional epistemic uncertainty of the median in natural logs.
    """

    path: Path = field(compare=False)
    weights: tuple[tuple[str, float], ...]
    maximum_distance: float
    changes_at: float | None = None  # km, beyond which nshmp-haz takes other weights
    spread: tuple[float, ...] = ()
    spread_weights: tuple[float, ...] = ()
    has_unused_spread: bool = field(default=False, compare=False)  # one that config.json does not switch on

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.weights]

    @property
    def changes_nearby(self) -> bool:
        """Whether nshmp-haz turns to other weights at a distance that matters to the hazard."""
        return self.changes_at is not None and self.changes_at < _FAR

    def branches(self) -> tuple[list[Branch], list[str]]:
        """The engine's branches, and a note on each way in which they differ from the USGS's."""
        gsims = {name: gsim for name in self.names if (gsim := find(name))}
        if missing := [name for name in self.names if name not in gsims]:
            raise Unsupported(f"no GSIM of the engine is known for {', '.join(missing)[:200]}")
        branches, notes = [], []
        total = sum(weight for _, weight in self.weights)
        for name, weight in self.weights:
            gsim = gsims[name]
            branches += [(text, share * weight / total) for text, share in self._with_spread(gsim)]
            if gsim.difference:
                notes.append(f"stand-in for {name}: {gsim.name}, which {gsim.difference}")
        if len(self.spread) > 1:
            gap = np.abs(np.subtract(self.spread, _ENGINE_SPREAD)).max()
            values = f", and differs by up to {gap:.3f} in ln(shaking)" if gap > 1e-6 else ""
            notes.append(f"stand-in for the epistemic spread: NSHMP2014, which goes by Rrup in place of Rjb{values}")
        if self.has_unused_spread:
            notes.append(
                "gmm.xml's <Uncertainty> is not applied: as in nshmp-haz, it needs gmmUncertainty in config.json"
            )
        if self.changes_at and not self.changes_nearby:
            notes.append(f"the first <ModelSet>'s weights are also used beyond {self.changes_at:g} km")
        return branches, notes

    def _with_spread(self, gsim: Gsim) -> list[Branch]:
        if not self.spread:
            return [("\n".join([f"[{gsim.name}]", *gsim.options]), 1.0)]
        if len(self.spread) == 1:
            wrapped = f"[ModifiableGMPE]\ngmpe.{gsim.name} = {{{', '.join(gsim.options)}}}"
            factors = [math.exp(sign * self.spread[0]) for sign in (-1, 0, 1)]
            texts = [f"{wrapped}\nset_scale_median_scalar.scaling_factor = {factor:.6f}" for factor in factors]
            return list(zip(texts, self.spread_weights, strict=True))
        same_weights = np.allclose(self.spread_weights, _ENGINE_WEIGHTS)
        if gsim.region != ACTIVE or not same_weights or not np.allclose(self.spread, _ENGINE_SPREAD, 0, _NEAR_ENOUGH):
            raise Unsupported("the engine has no epistemic spread like this <Uncertainty>")
        # With sgn = 0, one branch mixes the low, middle and high medians.
        return [("\n".join(["[NSHMP2014]", f'gmpe_name = "{gsim.name}"', "sgn = 0", *gsim.options]), 1.0)]


def read_gmm(path: Path) -> GmmSet:
    root, where = read_xml(path), str(path)
    if root.tag != "GroundMotionModels":
        raise Unsupported("it holds no <GroundMotionModels>")
    fields(root, where, children=["ModelSet", "Uncertainty"])
    sets = root.findall("ModelSet")
    if len(sets) not in (1, 2):
        raise HazdurError(f"{where}: holds {len(sets)} <ModelSet> elements; give one, or a second for far sources")
    headers = [fields(each, f"{where}: ModelSet", ["maxDistance"], ["Model"]) for each in sets]
    distances = [header.number("maxDistance", 1, 2000) for header in headers]
    weights: dict[str, float] = {}
    for element in sets[0]:
        model = fields(element, f"{where}: Model", ["id", "weight"])
        name = model.keyword("id")[:60]
        if name in weights:
            raise model.error("id", f"{name} is listed twice; keep one")
        weights[name] = model.number("weight", 0, 1)
    headers[0].check_weights("Model", weights.values())
    used = tuple(sorted((name, weight) for name, weight in weights.items() if weight))
    changes_at = distances[0] if len(sets) > 1 else None
    uncertainty = optional(root, "Uncertainty", where)
    if uncertainty is None:
        return GmmSet(path, used, max(distances), changes_at)
    given = fields(uncertainty, f"{where}: Uncertainty", ["values", "weights"])
    spread, shares = given.numbers("values", 0, 2), given.numbers("weights", 0, 1)
    if len(spread) not in (1, 9) or len(shares) != 3:
        raise given.error("values", "give one or nine values, and three weights")
    given.check_weights("weights", shares)
    return GmmSet(
        path, used, max(distances), changes_at, tuple(spread.tolist()), tuple((shares / shares.sum()).tolist())
    )
