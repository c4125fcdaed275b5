"""What a job may not ask of our models, refused by name before any work is done."""

import itertools
import logging
import math
import os
import re
from collections.abc import Collection, Iterable
from typing import NoReturn

from openquake.commonlib import datastore
from openquake.hazardlib import nrml, site
from openquake.hazardlib.gsim_lt import GsimLogicTree

from hazdur.base.engine_types import Gsim, Oq
from hazdur.base.errors import HazdurError
from hazdur.models.prediction.interface import AnyModel, Channel
from hazdur.plugin import imts
from hazdur.plugin.gsims import GSIM_NAMES, Adapter, channels, input_names
from hazdur.plugin.inputs import NEW_SITE_COLUMNS, engine_name
from hazdur.sums.ranges import RangeTally

_WARNED: set[str] = set()
_BASIN_DEPTHS = ("z1pt0", "z2pt5")
_RISK_TYPES = ("RSD", "AvgSA", "PGA", "PGV", "SA", "MMI", "LSD")
_FOR_AMPLITUDE_JOBS = (
    "take it out of the job. For the duration that goes with this job's amplitudes, run `hazdur conditional` on it, "
    "or `hazdur run --min-shaking`; for a duration alone, use a duration model, in a job of its own"
)
_LOGNORMAL = "assumes a lognormal residual"
_ACCELERATION = "treats every measure as an acceleration"
# Job settings that are refused when set, with the reason and the way forward.
_SETTINGS = {
    "ground_motion_correlation_model": (_ACCELERATION, "use the GSIM option site_range"),
    "cross_correl": (_ACCELERATION, "remove cross_correlation and use the GSIM option channel_correlation"),
    "horiz_comp_to_geom_mean": (_LOGNORMAL, "remove it"),
    "with_betw_ratio": (_LOGNORMAL, "remove it"),
    "mea_tau_phi": (_LOGNORMAL, "remove it"),
    "imt_ref": (f"asks for conditional spectra, which {_LOGNORMAL}", "use hazdur conditional"),
    "postproc_func": (f"(conditional spectra and the like) {_LOGNORMAL}", "use hazdur conditional or hazdur disagg"),
}
_INPUTS = {
    "amplification": f"site amplification {_LOGNORMAL} and scales it as an acceleration",
    "station_data": f"conditioning fields on station_data {_LOGNORMAL}",
}


def refuse(what: str, fix: str) -> NoReturn:
    """Stop, naming the part of the engine that cannot take our models."""
    raise HazdurError(f"{what}, so hazdur's models cannot be used with it; {fix}")


def warn_once(topic: str, message: str) -> None:
    """Log a caveat once in each process: the engine calls our hooks thousands of times."""
    if topic not in _WARNED:
        _WARNED.add(topic)
        logging.warning("hazdur: %s", message)


def warn_of_range(model: AnyModel, tally: RangeTally) -> None:
    """Say that a model is used outside its data, if it is."""
    if message := tally.message(model):
        warn_once(model.name, f"{message}, in the first batch that had any")


def check_gsims(gsims: Iterable[Gsim], names: Collection[str]) -> bool:
    """Refuse the engine's wrappers around our models, and the engine's GSIMs for our intensity measure types.

    Returns whether any of the `gsims`, or of the types `names`, is hazdur's.
    """
    ours = [name for name in names if imts.is_ours(name)]
    involved = bool(ours)
    for gsim in gsims:
        kind = type(gsim).__name__
        if isinstance(gsim, Adapter):
            involved = True
            if hasattr(gsim, "mixture_model"):
                refuse(f"mixture_model {_LOGNORMAL}", "remove it")
        elif inner := re.search(rf"\b({'|'.join(GSIM_NAMES.values())})\b", repr(getattr(gsim, "kwargs", ""))):
            refuse(
                f"the wrapper {kind} around {inner[1]} {_LOGNORMAL}", "make each model a logic-tree branch of its own"
            )
        elif ours and kind not in ("FromFile", "DummyGMPE"):
            fix = "use one of hazdur's models for it, in a job of its own"
            raise HazdurError(
                f"{kind} does not define {ours[0]}; {_FOR_AMPLITUDE_JOBS if _gives_only_amplitudes(gsim) else fix}"
            )
    return involved


def check_job(oq: Oq, gsims: Collection[Gsim]) -> None:
    """Check a job against one region's GSIMs, and note the site columns that ours will read."""
    _refuse_added_duration(oq, gsims)
    if not check_gsims(gsims, list(oq.imtls)):
        return
    if oq.calculation_mode == "disaggregation":
        refuse(f"the engine's disaggregation {_LOGNORMAL}", "run `hazdur disagg` on this job")
    for name, (why, fix) in _SETTINGS.items():
        if getattr(oq, name, None) not in (None, False, "", "dummy.main"):
            refuse(f"{name.replace('cross_correl', 'cross_correlation')} {why}", fix)
    for name, why in _INPUTS.items():
        if name in oq.inputs:
            refuse(why, f"remove the {name} file")
    for gsim in gsims:
        if isinstance(gsim, Adapter):
            sampled = oq.calculation_mode.startswith(("scenario", "event_based")) or oq.number_of_logic_tree_samples
            for channel in channels(gsim, oq.imtls, weighted=not sampled).values():
                _require_scatter(gsim.floored.model, channel)
            oq.req_site_params.update(site_columns(oq, gsim))


def _refuse_added_duration(oq: Oq, gsims: Collection[Gsim]) -> None:
    """An amplitude model has no coefficients for a duration, and the engine would stop at a bare KeyError."""
    for name, gsim in itertools.product(filter(imts.is_significant, oq.imtls), gsims):
        has_weight = not hasattr(gsim, "weight") or gsim.weight.dic.get(name) != 0
        if has_weight and _gives_only_amplitudes(gsim) and _is_amplitude_job(oq):
            raise HazdurError(f"{type(gsim).__name__} does not define {name}; {_FOR_AMPLITUDE_JOBS}")


def _is_amplitude_job(oq: Oq) -> bool:
    """A job of durations alone may have amplitude models too, in regions of its tree that have no sources."""
    if "gsim_logic_tree" not in oq.inputs or not all(map(imts.is_significant, oq.imtls)):
        return True
    by_region = GsimLogicTree(os.path.join(oq.base_path, oq.inputs["gsim_logic_tree"]), ["*"]).values
    return all(_gives_only_amplitudes(gsim) for gsims in by_region.values() for gsim in gsims)


def _gives_only_amplitudes(gsim: Gsim) -> bool:
    declared = [kind.__name__ for kind in gsim.DEFINED_FOR_INTENSITY_MEASURE_TYPES or ()]
    return bool(declared) and not isinstance(gsim, Adapter) and not any(map(imts.is_significant, declared))


def _require_scatter(model: AnyModel, channel: Channel) -> None:
    """Refuse a channel without a distribution. Where that depends on the site, only the job's own sites can tell."""
    if not model.options.get("by_site_class"):
        model.evaluate(dict.fromkeys(model.needs, 1.0), channel)[1].median()


def has_only_known_risk_types(oq: Oq) -> bool:
    """Whether each type of the job's risk functions is a duration, or one that the engine takes there itself."""
    secondary = {name.partition("_")[2] for name in oq.sec_imts}
    others = [name for name in oq.risk_imtls if not imts.is_ours(name) and name not in secondary]
    return all(name.startswith(_RISK_TYPES) for name in others)


def available_columns(oq: Oq) -> set[str]:
    """The site inputs that a job gives: the columns of its site model or its parent's, and its reference depths."""
    parent = oq.hazard_calculation_id
    if parent and not str(parent).endswith(".ini") and "site_model" not in oq.inputs:
        with datastore.read(parent) as store:
            return set(store["sitecol"].array.dtype.names) if "sitecol" in store else set()
    tables = [_header(path) for path in oq.inputs.get("site_model", ())]
    columns = set.intersection(*tables) if tables else set()
    if _references_win(oq):
        columns -= set(_BASIN_DEPTHS)
    return columns | {name for name in _BASIN_DEPTHS if not math.isnan(getattr(oq, site.param[name]))}


def _header(path: str) -> set[str]:
    if path.endswith(".xml"):
        return set(nrml.read(path).siteModel[0].attrib)
    with open(path, encoding="utf-8-sig", errors="replace") as lines:
        header = next((line for line in lines if not line.startswith("#")), "")
    return {cell.strip() for cell in header.split(",")}


def _references_win(oq: Oq) -> bool:
    """Whether the engine lays the job's reference values over those of its sites_csv."""
    return bool(oq.prefer_global_site_params) and not math.isnan(oq.reference_vs30_value)


def site_columns(oq: Oq, gsim: Adapter) -> set[str]:
    """The site columns that a GSIM reads in this job. The engine would fill a missing one with zeros."""
    available, label = available_columns(oq), gsim.floored.model.label
    read = {engine_name(name) for name in input_names(gsim, available)}
    columns = read & {*gsim.REQUIRES_SITES_PARAMETERS, *gsim.floored.optional}
    for column in sorted(columns & {*NEW_SITE_COLUMNS, "z_sed"}):
        if column not in available:
            where = ", ".join(oq.inputs.get("site_model", ())) or oq.inputs["job_ini"]
            raise HazdurError(f"{where}: {label} needs {column}; add that site-model column, or set it in the GSIM")
        if (oq.sites or oq.region_grid_spacing) and _references_win(oq):
            raise HazdurError(f"{oq.inputs['job_ini']}: the engine drops {column} from sites_csv; use site_model_file")
    if "vs30" in columns - available and math.isnan(oq.reference_vs30_value):
        raise HazdurError(f"{oq.inputs['job_ini']}: {label} needs vs30; set reference_vs30_value or add a site model")
    for name in gsim.floored.constants:
        if engine_name(name) in available:
            logging.warning("%s: its constant %s overrides the site model's column", label, name)
    return columns
