"""Two of the engine's duration GSIMs that can give nonsense, under new names and made safe. The originals stay."""

from typing import Any

import numpy as np
from openquake.hazardlib import imt
from openquake.hazardlib.gsim.bahrampouri_2021_duration import BahrampouriEtAldm2021SInter
from openquake.hazardlib.gsim.wang_2025_turkey import WangEtAl2025

from hazdur.base.errors import HazdurError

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
