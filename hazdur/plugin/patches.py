"""Every change that hazdur makes to the engine, each with the signature that it expects and checks.

- `HOOKS` wrap functions for good. Those that touch a calculation pass straight through unless one of our models, types
  or commands is involved, so other results stay bit-identical.
- `TEMPORARY` functions are replaced only while one of our commands reads a job, so `oq` never meets that.
- `install` also adds our two intensity measure types, our site columns and our GSIMs to the engine's lists.
- To fork its workers, a command sets two variables of the engine, `parallel.mp_context` and `zeromq.context`.
"""

import functools
import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from openquake import baselib
from openquake.hazardlib import imt, site, valid

from hazdur.base.engine_types import Cmaker, Datastore, FieldComputer, Gsim, Oq, SiteCollection
from hazdur.base.errors import HazdurError
from hazdur.base.names import engine_spelling
from hazdur.plugin import checks, classical, corrections, fields, handover, imts, network, vetting
from hazdur.plugin.adjusted_gsim import adjusted_text
from hazdur.plugin.gsims import Adapter, update_engine
from hazdur.plugin.inputs import NEW_SITE_COLUMNS
from hazdur.plugin.versions import TRIED

Original = Callable[..., Any]


class Hook(NamedTuple):
    """A function `name` of the engine's `module`, whose first parameters must be `parameters`, with * for any name.

    Our `wrapper` is called with the original function, and then with every one of its arguments by position.
    """

    module: str
    name: str
    parameters: tuple[str, ...]
    wrapper: Original

    def find(self) -> tuple[Any, str, Original]:
        """The module or class that holds the function, its name there, and the function."""
        *path, attribute = self.name.split(".")
        try:
            owner = functools.reduce(getattr, path, import_module(self.module))
            original = getattr(owner, attribute)
            names = list(inspect.signature(original).parameters)
            inspect.signature(self.wrapper).bind(original, *names)
            first = names[: len(self.parameters)]
            if all(wanted in ("*", actual) for wanted, actual in zip(self.parameters, first, strict=True)):
                return owner, attribute, original
        except (ImportError, AttributeError, TypeError, ValueError):
            pass
        raise HazdurError(
            f"OpenQuake engine {baselib.__version__} lacks the hook {self.module}.{self.name}"
            f"({', '.join(self.parameters)}) that hazdur needs; install engine {' or '.join(TRIED)}"
        )


def standing_in(original: Original, replacement: Original) -> Original:
    """A function that is called like `original`, keywords included, and gives `replacement` all by position."""
    signature = inspect.signature(original)
    count = len(signature.parameters)

    @functools.wraps(original)
    def stand_in(*args: Any, **kwargs: Any) -> Any:
        if len(args) == count and not kwargs:
            return replacement(*args)
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        return replacement(*call.args, **call.kwargs)

    return stand_in


HOOKS: list[Hook] = []
TEMPORARY: dict[str, Hook] = {}


def _patch(module: str, name: str, *parameters: str) -> Callable[[Original], Original]:
    """Register a wrapper for openquake.`module`.`name`, whose signature must have `parameters`, * for any name."""

    def register(wrapper: Original) -> Original:
        HOOKS.append(Hook(f"openquake.{module}", name, parameters, wrapper))
        return wrapper

    return register


def _any_ours(gsims: Iterable[Gsim]) -> bool:
    return any(isinstance(gsim, Adapter) for gsim in gsims)


@_patch("baselib.zeromq", "Socket.__init__", "self", "end_point", "socket_type", "mode")
def _listen(original: Original, socket: Any, *args: Any) -> None:
    original(socket, *args)
    if socket.mode == "bind":
        socket.end_point = network.listening_address(socket.end_point)


@_patch("baselib.parallel", "get_return_ip", "receiver_host")
def _return_address(original: Original, receiver_host: str) -> str:
    return original(receiver_host) if network.has_remote_workers() else network.LOOPBACK


@_patch("baselib.workerpool", "WorkerMaster.start", "self")
def _start_workers(original: Original, master: Any) -> str:
    return original(master) if network.has_remote_workers() else network.start_local_pool(master)


@_patch("hazardlib.imt", "imt2tup", "string")
def _parse_imt(original: Original, string: str) -> Any:
    return tuple(imts.parse(string))[:2] if imts.is_ours(string) else original(engine_spelling(string))


@_patch("hazardlib.valid", "gsim", "value", "basedir")
def _read_gsim(original: Original, value: Any, basedir: str) -> Any:
    update_engine()
    return original(adjusted_text(valid.to_toml(value)) or value, basedir)


@_patch("commonlib.oqvalidation", "OqParam.check_gsims", "self", "gsims")
def _check_job(original: Original, oq: Oq, gsims: list[Gsim]) -> None:
    checks.check_job(oq, gsims)
    if _any_ours(gsims):
        corrections.apply(oq)
    if others := [gsim for gsim in gsims if not isinstance(gsim, Adapter)]:
        original(oq, others)


@_patch("hazardlib.contexts", "ContextMaker._init2", "self", "param", "extraparams")
def _widen_contexts(original: Original, cmaker: Cmaker, param: Any, extraparams: Any) -> None:
    checks.check_gsims(cmaker.gsims, list(cmaker.imtls))
    vetting.log_concerns(cmaker)
    extra = set()
    for gsim in cmaker.gsims:
        if isinstance(gsim, Adapter):
            extra |= gsim.floored.optional & set(param.get("req_site_params", ()))
            extra |= {"lon", "lat"} if gsim.site_range is not None else set()
    original(cmaker, param, (*extraparams, *extra) if extra else extraparams)


@_patch("hazardlib.contexts", "ContextMaker._gen_poes", "self", "ctx")
def _exceedance(original: Original, cmaker: Cmaker, ctx: Any) -> Any:
    return classical.generate_poes(original, cmaker, ctx) if _any_ours(cmaker.gsims) else original(cmaker, ctx)


@_patch("hazardlib.contexts", "set_poes", "gsim")
def _normal_exceedance(original: Original, gsim: Gsim, *args: Any) -> Any:
    if isinstance(gsim, Adapter):
        checks.refuse("set_poes assumes a lognormal residual", "use ContextMaker.gen_poes")
    return original(gsim, *args)


@_patch("hazardlib.calc.gmf", "GmfComputer.compute_all", "self")
def _fields(original: Original, computer: FieldComputer, *args: Any) -> Any:
    run = functools.partial(fields.compute_all, original) if _any_ours(computer.cmaker.gsims) else original
    return run(computer, *args)


@_patch("hazardlib.contexts", "ContextMaker.get_4MN", "self", "ctxs", "gsim")
def _medians(original: Original, cmaker: Cmaker, ctxs: Any, gsim: Gsim) -> Any:
    if isinstance(gsim, Adapter) and fields.is_drawing():
        return fields.log_medians(cmaker, ctxs[0], gsim)
    if _any_ours(cmaker.gsims) or corrections.applies(cmaker.oq):
        ctxs = [ctx.copy() for ctx in ctxs]  # a GSIM may alter its contexts, which the next model would then read
    return original(cmaker, ctxs, gsim)


@_patch("hazardlib.calc.gmf", "GmfComputer._compute", "self", "mean_stds", "m", "imt", "gsim", "*", "idxs")
def _field(original: Original, computer: FieldComputer, moments: Any, m: int, name: Any, gsim: Gsim, *args: Any) -> Any:
    if isinstance(gsim, Adapter):
        return fields.field(computer, m, gsim, args[1])
    return original(computer, moments, m, name, gsim, *args)


# The engine's uniform-hazard spectra have columns for PGA and SA alone.


@_patch("commonlib.oqvalidation", "OqParam.check_uniform_hazard_spectra", "self")
def _allow_spectra(original: Original, oq: Oq) -> None:
    if not any(map(imts.is_ours, oq.imtls)):
        original(oq)


@_patch("commonlib.oqvalidation", "OqParam.uhs_dt", "self")
def _spectrum_columns(original: Original, oq: Oq) -> np.dtype:
    layout = original(oq)
    ours = [(name, np.float32) for name in oq.imtls if imts.is_ours(name)]
    return np.dtype([(poe, [*layout[poe].descr, *ours]) for poe in layout.names]) if ours else layout


@_patch("commonlib.calc", "make_uhs", "hmap", "info")
def _spectrum_values(original: Original, hmap: np.ndarray, info: Any) -> np.ndarray:
    spectra = original(hmap, info)
    for m, name in enumerate(info["imtls"]):
        for p, poe in enumerate(spectra.dtype.names if imts.is_ours(name) else ()):
            spectra[poe][name] = hmap[:, m, p]
    return spectra


# Where the engine would not do as the job says: see corrections.py.


@_patch("hazardlib.calc.filters", "IntegrationDistance.cut", "self", "min_mag_by_trt")
def _remember_distances(original: Original, distances: Any, minimum_magnitude: Any) -> None:
    distances.as_written = dict(distances)
    original(distances, minimum_magnitude)


@_patch("commonlib.readinput", "get_gsim_lt", "oqparam", "trts")
def _gsim_tree(original: Original, oq: Oq, regions: Any) -> Any:
    if corrections.applies(oq) and "gsim_logic_tree" not in oq.inputs and set(regions) - {"*"}:
        return corrections.tree_by_region(oq, regions)
    return original(oq, regions)


@_patch("commonlib.oqvalidation", "OqParam.hazard_stats", "self")
def _statistics(original: Original, oq: Oq) -> Any:
    return corrections.with_weighted_quantiles(original(oq), oq) if corrections.applies(oq) else original(oq)


@_patch("hazardlib.contexts", "ContextMaker.genctxs", "self", "same_mag_rups", "sites", "src_id")
def _contexts(original: Original, cmaker: Cmaker, *args: Any) -> Any:
    by_sections = bool(cmaker.dparam)
    if by_sections and (_any_ours(cmaker.gsims) or corrections.applies(cmaker.oq)):
        return corrections.with_every_distance(original, cmaker, *args)
    return original(cmaker, *args)


@_patch("calculators.event_based", "close_ruptures", "ruptures", "sitecol", "assetcol", "h5")
def _close_ruptures(original: Original, ruptures: Any, sites: SiteCollection, assets: Any, h5: Any, *args: Any) -> Any:
    if h5 is not None and corrections.applies(h5["oqparam"]):
        return corrections.ruptures_in_reach(ruptures, sites, h5["oqparam"])
    return original(ruptures, sites, assets, h5, *args)


@_patch("calculators.event_based", "_event_based", "proxies", "cmaker", "*", "srcfilter")
def _close_sites(original: Original, ruptures: Any, cmaker: Cmaker, extra: Any, source_filter: Any, *args: Any) -> Any:
    if corrections.applies(cmaker.oq):
        source_filter.close_sids = functools.partial(corrections.sites_in_reach, source_filter)
    return original(ruptures, cmaker, extra, source_filter, *args)


@_patch("calculators.event_based", "EventBasedCalculator.save_avg_gmf", "self")
def _average_fields(original: Original, calculator: Any) -> None:
    if corrections.applies(calculator.oqparam) and not len(calculator.datastore["gmf_data/eid"]):
        raise corrections.NoFields
    original(calculator)


@_patch("calculators.event_based", "build_slice_by_event", "eids")
def _slices_of_events(original: Original, events: np.ndarray, *args: Any) -> Any:
    # From 1,000 sites on, the engine hands pandas 3's read-only arrays to compiled code that refuses them.
    return original(np.array(events), *args)


@_patch("hazardlib.logictree", "SourceModelLogicTree.trivial", "source_model_file")
def _source_model_in_any_folder(original: Original, path: str, *args: Any) -> Any:
    tree = original(path, *args)
    if re.search(r"\s", path):  # the engine would cut the path there; it looks for a bare name beside the tree
        tree.branches["br0"].value = os.path.basename(path)
    return tree


@_patch("commonlib.readinput", "get_composite_source_model", "oqparam", "dstore")
def _sources_once(original: Original, oq: Oq, store: Datastore) -> Any:
    composite = handover.take(oq, store)
    return original(oq, store) if composite is None else composite


# The engine's risk calculators know a fixed list of types.


@_patch("commonlib.oqvalidation", "OqParam.set_risk_imts", "self", "risklist")
def _risk_types(original: Original, oq: Oq, functions: Any) -> list[str]:
    try:
        return original(oq, functions)
    except ValueError as error:  # its last step
        if "not in the secondary IMTs" not in str(error) or not checks.has_only_known_risk_types(oq):
            raise
    return sorted({getattr(function, "peril", "groundshaking") for function in functions})


def _temporary(module: str, name: str, *parameters: str) -> None:
    """Register a function that `replaced` may stand in for. Its replacement is given only then."""
    TEMPORARY[name] = Hook(f"openquake.{module}", name, parameters, lambda *_: None)


_PLANE = "fault_trace", "upper_seismogenic_depth", "lower_seismogenic_depth", "dip", "mesh_spacing"
_SYSTEM = "self", "source_id", "name", "tectonic_region_type", "rupture_idxs"
_FILE = "fname", "branch", "converter", "applied", "sample", "monitor"
# Quicker ways to the same results: see shortcuts.py.
_temporary("hazardlib.source_reader", "read_source_model", *_FILE)
_temporary("hazardlib.logictree", "FullLogicTree.init", "self")
_temporary("hazardlib.source", "MultiFaultSource.__init__", *_SYSTEM)
_temporary("hazardlib.source", "MultiPointSource.get_magstrs", "self")
_temporary("hazardlib.source", "MultiPointSource.count_ruptures", "self")
_temporary("hazardlib.geo", "SimpleFaultSurface.from_fault_data", *_PLANE)
_temporary("hazardlib.geo", "ComplexFaultSurface.from_fault_data", "edges", "mesh_spacing")
_temporary("hazardlib.mfd.multi_mfd", "MultiMFD.get_min_max_mag", "self")
# For the cache, which keeps what the engine finds and logs while it reads the sources.
_temporary("hazardlib.source_reader", "get_csm", "oq", "full_lt", "dstore")
_temporary("hazardlib.logictree", "get_trt_by_src", "source_model_file", "source_id")
# The engine would stop our workers once it has read the sources.
_temporary("baselib.parallel", "Starmap.shutdown")


@contextmanager
def replaced(replacements: Mapping[str, Any]) -> Iterator[None]:
    """Put other functions in place of some of the `TEMPORARY` ones, by name, and then put the engine's back."""
    places = [TEMPORARY[name].find()[:2] for name in replacements]
    originals = [vars(owner).get(attribute) for owner, attribute in places]  # None for a method that is inherited
    try:
        for (owner, attribute), replacement in zip(places, replacements.values(), strict=True):
            setattr(owner, attribute, replacement)
        yield
    finally:
        for (owner, attribute), original in zip(places, originals, strict=True):
            if original is None:
                delattr(owner, attribute)
            else:
                setattr(owner, attribute, original)


def install() -> None:
    """Patch the engine, wholly or not at all."""
    if hasattr(imt, "DUR"):
        return
    for hook in TEMPORARY.values():
        hook.find()
    places = [hook.find() for hook in HOOKS]
    for hook, (owner, attribute, original) in zip(HOOKS, places, strict=True):
        setattr(owner, attribute, standing_in(original, functools.partial(hook.wrapper, original)))
    imt.DUR, imt.DBRACKET = imts.DUR, imts.DBRACKET
    site.site_param_dt.update(NEW_SITE_COLUMNS)
    # Workers are spawned afresh, and load whatever this variable names.
    packages = [*os.environ.get("OQ_IMPORT_PATH", "").split(":"), __package__]
    os.environ["OQ_IMPORT_PATH"] = ":".join(filter(None, dict.fromkeys(packages)))
    update_engine()
