"""The engine's GSIMs of significant duration under new names: repaired, or with `ln_shift` and `sigma_factor`."""

import tomllib
from typing import Any

import numpy as np
from openquake.hazardlib import const, imt, valid
from openquake.hazardlib.gsim.bahrampouri_2021_duration import BahrampouriEtAldm2021SInter
from openquake.hazardlib.gsim.base import GMPE
from openquake.hazardlib.gsim.wang_2025_turkey import WangEtAl2025

from hazdur.base.errors import HazdurError
from hazdur.models.model.adjustments import ADJUSTMENTS, Adjustable
from hazdur.models.registry import ENGINE_MODELS
from hazdur.models.trees.branch import gsim_toml
from hazdur.plugin.imts import is_significant

# Two of the engine's duration GSIMs that can give nonsense, under new names and made safe. The originals stay.

_TAU_MAGNITUDES = 6.0, 6.5  # Wang's tau runs linearly from tau1 to tau2 between these
_PHI_MAGNITUDES = 5.0, 6.5  # and phi from phi1 to phi2 between these


class HazdurWangEtAl2025(WangEtAl2025):
    """With the standard deviations of its table. Outside magnitude 6-6.5 the original returns magnitudes for them."""

    def compute(
        self, ctx: np.recarray, imts: Any, mean: np.ndarray, sig: np.ndarray, tau: np.ndarray, phi: np.ndarray
    ) -> None:
        super().compute(ctx, imts, mean, sig, tau, phi)
        for m, measure in enumerate(imts):
            row = self.COEFFS[measure]
            tau[m] = np.interp(ctx.mag, _TAU_MAGNITUDES, (row["tau1"], row["tau2"]))
            phi[m] = np.interp(ctx.mag, _PHI_MAGNITUDES, (row["phi1"], row["phi2"]))
            sig[m] = np.hypot(tau[m], phi[m])


class HazdurBahrampouriEtAldm2021SInter(BahrampouriEtAldm2021SInter):
    """Refuses the ruptures for which its D5-75 is longer than its D5-95."""

    def compute(
        self, ctx: np.recarray, imts: Any, mean: np.ndarray, sig: np.ndarray, tau: np.ndarray, phi: np.ndarray
    ) -> None:
        both = np.zeros((4, 2, len(ctx)))
        super().compute(ctx, [imt.RSD575(), imt.RSD595()], *both)
        ln_d575, ln_d595 = both[0]
        impossible = ln_d575 > ln_d595
        if impossible.any():
            raise HazdurError(
                f"the engine's BahrampouriEtAldm2021SInter gives D5-75 above D5-95, which is impossible, at magnitude "
                f"{ctx.mag[impossible][0]:g} and {ctx.rrup[impossible][0]:.0f} km; use PinillaRamosInterface"
            )
        super().compute(ctx, imts, mean, sig, tau, phi)


REPAIRED = {"WangEtAl2025": HazdurWangEtAl2025, "BahrampouriEtAldm2021SInter": HazdurBahrampouriEtAldm2021SInter}


# The engine's AfshariStewart2016 is not among ENGINE_MODELS, because our commands mean our own by that name.
_ADJUSTABLE = {*ENGINE_MODELS, "AfshariStewart2016", *(cls.__name__ for cls in REPAIRED.values())}


class HazdurAdjusted(GMPE):
    """The GSIM `gsim_name`, with `ln_shift` added to its ln median, and its sigma, tau and phi times `sigma_factor`.

    Amplitudes that the same GSIM predicts are left as they are.
    """

    DEFINED_FOR_TECTONIC_REGION_TYPE = ""
    DEFINED_FOR_INTENSITY_MEASURE_COMPONENT = ""
    DEFINED_FOR_INTENSITY_MEASURE_TYPES = frozenset[Any]()
    DEFINED_FOR_STANDARD_DEVIATION_TYPES = frozenset({const.StdDev.TOTAL})
    REQUIRES_SITES_PARAMETERS = REQUIRES_RUPTURE_PARAMETERS = REQUIRES_DISTANCES = frozenset[str]()

    def __init__(self, gsim_name: str, ln_shift: float = 0.0, sigma_factor: float = 1.0) -> None:
        Adjustable(ln_shift=ln_shift, sigma_factor=sigma_factor)  # refuses what our own models would
        self.ln_shift, self.sigma_factor = ln_shift, sigma_factor
        self.gmpe = valid.gsim(gsim_name)
        for name in dir(self.gmpe):
            if name.startswith(("DEFINED_FOR_", "REQUIRES_")):
                setattr(self, name, getattr(self.gmpe, name))

    def compute(
        self, ctx: np.recarray, imts: Any, mean: np.ndarray, sig: np.ndarray, tau: np.ndarray, phi: np.ndarray
    ) -> None:
        self.gmpe.compute(ctx, imts, mean, sig, tau, phi)
        for m, measure in enumerate(imts):
            if is_significant(measure.string):
                mean[m] += self.ln_shift
                for deviation in (sig, tau, phi):
                    deviation[m] *= self.sigma_factor


def adjusted_text(text: str) -> str | None:
    """The TOML of `HazdurAdjusted`, if `text` asks for one of the engine's duration GSIMs with either option."""
    name = text.partition("]")[0].strip("[ ")
    if name not in _ADJUSTABLE or not any(option in text for option in ADJUSTMENTS):
        return None
    options = tomllib.loads(text)[name]
    if strangers := [option for option in options if option not in ADJUSTMENTS]:
        raise HazdurError(f"[{name}] takes {' and '.join(ADJUSTMENTS)} only; remove {strangers[0]}")
    return gsim_toml(HazdurAdjusted.__name__, {"gsim_name": name, **options})
