"""gmm.xml: the ground-motion models of a folder, and the branches of the engine's logic tree that stand for them."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.xml import read_xml
from hazdur.usgs import gsims
from hazdur.usgs.fields import Unsupported, fields, optional

# The spread of the median that the engine's NSHMP2014 has built in, in natural logs. As in gmm.xml, magnitude
# (below 6, below 7, above) runs fastest, then distance (below 10 km, below 30 km, beyond).
_ENGINE_SPREAD = (0.37, 0.25, 0.40, 0.22, 0.23, 0.36, 0.22, 0.23, 0.33)
_ENGINE_WEIGHTS = (0.185, 0.63, 0.185)
_NEAR_ENOUGH = 0.03  # the 2008 spread is within 0.025
_FAR = 300.0  # km; other weights beyond this change little

GMM_FILE = "gmm.xml"

Branch = tuple[str, float]  # a GSIM as the engine's TOML, and its weight


@dataclass(frozen=True)
class GmmSet:
    """One gmm.xml. Two are equal when they give the same shaking."""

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
        if missing := [name for name in self.names if gsims.find(name) is None]:
            raise Unsupported(f"no GSIM of the engine is known for {', '.join(missing)[:200]}")
        branches, notes = [], []
        total = sum(weight for _, weight in self.weights)
        for name, weight in self.weights:
            gsim = gsims.find(name)
            assert gsim is not None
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

    def _with_spread(self, gsim: gsims.Gsim) -> list[Branch]:
        if not self.spread:
            return [("\n".join([f"[{gsim.name}]", *gsim.options]), 1.0)]
        if len(self.spread) == 1:
            wrapped = f"[ModifiableGMPE]\ngmpe.{gsim.name} = {{{', '.join(gsim.options)}}}"
            factors = [math.exp(sign * self.spread[0]) for sign in (-1, 0, 1)]
            texts = [f"{wrapped}\nset_scale_median_scalar.scaling_factor = {factor:.6f}" for factor in factors]
            return list(zip(texts, self.spread_weights, strict=True))
        same_weights = np.allclose(self.spread_weights, _ENGINE_WEIGHTS)
        if (
            gsim.region != gsims.ACTIVE
            or not same_weights
            or not np.allclose(self.spread, _ENGINE_SPREAD, 0, _NEAR_ENOUGH)
        ):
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
