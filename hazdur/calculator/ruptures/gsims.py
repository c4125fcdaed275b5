"""From contexts to ground motions, by any of the engine's GSIMs.

contexts.py comes before. sums/curves.py and sums/site_hazard.py come after.
"""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from openquake.hazardlib.contexts import ContextMaker
from openquake.hazardlib.gsim.mgmpe.avg_poe_gmpe import AvgPoeGMPE
from openquake.hazardlib.gsim.mgmpe.generic_gmpe_avgsa import GenericGmpeAvgSA, GmpeIndirectAvgSA

from hazdur.base.engine_types import Cmaker, Gsim, Oq
from hazdur.base.errors import HazdurError
from hazdur.calculator.ruptures.arrays import OF_CONTEXTS
from hazdur.calculator.ruptures.contexts import Contexts
from hazdur.distributions.families import Gaussian, Lognormal
from hazdur.models.prediction.floored import take
from hazdur.sums.ground_motions import GroundMotions

_BLOCK = 16_000  # contexts a call, so that a GSIM's temporaries stay in cache
_PROBE_SIZE = 24
_LN_NO_MOTION = -700  # about the least logarithm that double precision can undo


class GsimModel:
    """One of the engine's GSIMs, ready to give the ground motions of contexts.

    `imts` has the name of each measure that it predicts, by that measure's index in the job. Its distribution is
    lognormal, or normal for MMI, or a mixture of those. As in the engine, it is also given the inputs that the `others`
    of its region require, since some GSIMs read more than they declare.
    """

    def __init__(self, gsim: Gsim, others: Sequence[Gsim], region: str, imts: Mapping[int, str], oq: Oq) -> None:
        averages = any(name.startswith("AvgSA") for name in imts.values())
        if isinstance(gsim, GenericGmpeAvgSA | GmpeIndirectAvgSA) and not averages:  # those fail without one
            gsim = gsim.gmpe
        self.gsim = gsim
        self.imts = imts
        self.one_magnitude_a_call = True
        self._probed_magnitudes = np.empty(0)  # a few that span those of the probe
        settings = {
            "imtls": {name: [1.0] for name in imts.values()},
            "truncation_level": getattr(oq, "truncation_level", 99.0),
            # The conversions are published for amplitudes.
            "horiz_comp_to_geom_mean": oq.horiz_comp_to_geom_mean and not any("RSD" in n for n in imts.values()),
        }
        self._whole = ContextMaker(region, [gsim, *others], settings | {"horiz_comp_to_geom_mean": False})
        packed = self._whole.new_ctx(1).dtype  # NumPy is quicker on fields that are aligned
        self._context = np.dtype([(name, packed[name]) for name in packed.names], align=True)
        self._region, self._settings = region, settings
        self._cmakers = self._makers()
        self._by_periods: dict[tuple[float, ...], GsimModel] = {}

    def _makers(self) -> list[tuple[float, ContextMaker]]:
        """The weight and the ContextMaker of each GSIM that this one averages; of itself, if it is no average."""
        settings = self._settings | {"imtls": {name: [1.0] for name in self.imts.values()}}
        if not isinstance(self.gsim, AvgPoeGMPE):
            return [(1.0, ContextMaker(self._region, [self.gsim], settings))]
        averaged = zip(self.gsim.weights, self.gsim.gsims, strict=True)
        return [(weight, ContextMaker(self._region, [gsim], settings)) for weight, gsim in averaged]

    @property
    def requires(self) -> frozenset[str]:
        cmaker = self._whole
        return frozenset({"mag"}.union(*(getattr(cmaker, f"REQUIRES_{what}") for what in cmaker.REQUIRES)) | {"rrup"})

    def _columns(self, contexts: Contexts) -> dict[str, Any]:
        columns = {name: contexts.column(name) for name in self.requires}
        return columns | {"sids": contexts.site, "occurrence_rate": contexts.rate}

    def probe(self, contexts: Contexts, magnitudes: np.ndarray) -> None:
        """Learn whether the GSIM may be given several magnitudes in one call, which the engine never does.

        It may if that changes nothing, for some of `contexts` at magnitudes that span the ascending `magnitudes`.
        """
        sample = take(self._columns(contexts), np.linspace(0, len(contexts) - 1, _PROBE_SIZE).astype(int))
        sample["mag"] = magnitudes[np.linspace(0, len(magnitudes) - 1, _PROBE_SIZE).astype(int)]
        try:
            with np.errstate(all="ignore"):
                _, apart = self._normals(sample, one_magnitude_a_call=True)
                _, together = self._normals(sample, one_magnitude_a_call=False)
        except Exception:  # it unpacks one magnitude, say. A real error will show again, on real contexts
            return
        self._probed_magnitudes = magnitudes[[0, len(magnitudes) // 2, -1]]
        self.one_magnitude_a_call = not np.allclose(together, apart, rtol=1e-7, atol=1e-9)

    def ground_motions(self, contexts: Contexts) -> GroundMotions | None:
        if not self.imts:  # its weight is 0 for every measure
            return None
        weights, moments = self._normals(self._columns(contexts), self.one_magnitude_a_call)
        if not np.isfinite(moments).all():
            moments = self._finite(moments, contexts)
        distributions = {}
        for k, (m, name) in enumerate(self.imts.items()):
            mean, sigma = moments[:, k].reshape(2, -1)
            distributions[m] = Gaussian(mean, sigma) if name == "MMI" else Lognormal(mean, sigma)
        return GroundMotions(*contexts.components(weights), distributions)

    def spectra(self, contexts: Contexts, periods: np.ndarray) -> GroundMotions:
        """The ground motions of some contexts with SA at some periods (s) as the measures, in place of `imts`."""
        key = tuple(periods.tolist())
        try:
            if key not in self._by_periods:
                self._by_periods[key] = self._at_periods(key, contexts)
            ground_motions = self._by_periods[key].ground_motions(contexts)
        except Exception as error:  # a period beyond its table raises any of several kinds
            lacking = [f"{period:g}" for period in key if not self._gives(period, contexts)]
            if not lacking:
                raise
            name = type(self.gsim).__name__
            raise HazdurError(f"{name} does not give SA at {', '.join(lacking)} s; ask for other periods") from error
        assert ground_motions
        return ground_motions

    def _at_periods(self, periods: Sequence[float], contexts: Contexts) -> "GsimModel":
        model = copy.copy(self)
        model.imts = {number: f"SA({period})" for number, period in enumerate(periods)}
        model._cmakers, model._by_periods = model._makers(), {}
        if not self.one_magnitude_a_call:  # which may be needed at other periods than those probed
            model.one_magnitude_a_call = True
            model.probe(contexts, self._probed_magnitudes)
        return model

    def _gives(self, period: float, contexts: Contexts) -> bool:
        """Whether the GSIM gives SA at a period in s, for some contexts."""
        try:
            self._at_periods([period], contexts).ground_motions(contexts)
        except Exception:
            return False
        return True

    def _finite(self, moments: np.ndarray, contexts: Contexts) -> np.ndarray:
        """The moments, with a finite stand-in for an ln mean of minus infinity, which means no motion at all.

        Any other value that is not finite is an error.
        """
        moments[0][np.isneginf(moments[0])] = _LN_NO_MOTION
        bad = np.flatnonzero(~np.isfinite(moments).all((0, 1, 3)))
        if len(bad):
            inputs = ", ".join(
                f"{n} {np.broadcast_to(contexts.column(n), len(contexts))[bad[0]]!s:.8}" for n in sorted(self.requires)
            )
            reads_sites = self.requires - OF_CONTEXTS
            fix = "check the site parameters that it requires" if reads_sites else "set a minimum_distance"
            raise HazdurError(f"{type(self.gsim).__name__} gave no finite mean and sigma for {inputs}; {fix}")
        return moments

    def _normals(self, columns: Mapping[str, Any], one_magnitude_a_call: bool) -> tuple[np.ndarray, np.ndarray]:
        """The mixture's weights, and its means and sigmas in an array of shape (2, measures, contexts, components)."""
        magnitudes = columns["mag"]
        if one_magnitude_a_call:
            order = np.argsort(magnitudes, kind="stable")
            calls: list[Any] = np.split(order, np.flatnonzero(np.diff(magnitudes[order])) + 1)
        else:
            calls = [slice(start, start + _BLOCK) for start in range(0, len(magnitudes), _BLOCK)]
        out = np.empty(0)
        for rows in calls:
            ctx = np.zeros(len(magnitudes[rows]), self._context).view(np.recarray)
            for name, values in take(columns, rows).items():
                ctx[name] = values
            normals: list[tuple[float, np.ndarray, np.ndarray]] = []
            for share, cmaker in self._cmakers:  # a GSIM may alter its contexts, so no two get the same
                normals += _mixture(cmaker, ctx.copy() if len(self._cmakers) > 1 else ctx, share)
            if not out.size:
                out = np.empty((2, len(self.imts), len(magnitudes), len(normals)))
            for k, (_, mean, sigma) in enumerate(normals):
                out[0, :, :, k][:, rows] = mean
                out[1, :, :, k][:, rows] = sigma
        return np.array([weight for weight, _, _ in normals]), out


def _mixture(cmaker: Cmaker, ctx: np.recarray, share: float) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """The weight, mean and sigma of each normal that one GSIM is made of."""
    [gsim] = cmaker.gsims
    mean, sigma = cmaker.get_mean_stds([ctx], split_by_mag=False)[:2, 0]
    if hasattr(gsim, "weights_signs"):  # an epistemic spread of the median
        total = sum(weight for weight, _ in gsim.weights_signs)
        for weight, sign in gsim.weights_signs:
            yield share * weight / total, mean + sign * gsim.adj, sigma
    elif hasattr(gsim, "mixture_model"):
        for weight, factor in zip(gsim.mixture_model["weights"], gsim.mixture_model["factors"], strict=True):
            yield share * weight, mean, factor * sigma
    else:
        yield share, mean, sigma
