"""An OpenQuake job, read by the engine after we have checked and tidied its files."""

import copy
import hashlib
import logging
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from openquake import baselib
from openquake.commonlib import oqvalidation, readinput
from openquake.hazardlib import site as engine_site
from openquake.hazardlib import valid
from openquake.hazardlib.gsim.base import registry
from openquake.hazardlib.gsim_lt import GsimLogicTree
from openquake.hazardlib.imt import IMT

from hazdur._version import __version__
from hazdur.base.engine_types import CompositeModel, Gsim, Oq, SiteCollection, Source
from hazdur.base.errors import HazdurError, HazdurWarning, nearest
from hazdur.base.text import PathLike
from hazdur.calculator.job import import_box, parent, sites, sources
from hazdur.calculator.job.files import JobFiles
from hazdur.calculator.job.settings import fit_to_command, read_ini
from hazdur.calculator.job.site_model import SiteChoice, SiteModel, joined_tables
from hazdur.calculator.job.site_table import Columns
from hazdur.calculator.job.support import COLUMN_RULES, RULES, WITHHELD, Command
from hazdur.calculator.labels import site_coords
from hazdur.models.prediction.inputs import INPUTS, UNKNOWN
from hazdur.plugin import corrections
from hazdur.plugin.shortcuts import quick_reading

_PARALLEL_READ_BYTES = 50_000_000
_JOB_SITES = SiteChoice()  # nothing replaces them
log = logging.getLogger("hazdur")


class Job:
    """A job, whose sites and sources are read on first use. Use it in a `with` block, which removes its scratch files.

    `edit` may change the settings, which are text, before the engine sees them. `params` are for the engine's own
    calculator, and `oq` is for ours, which needs no ps_grid_spacing. Neither has the `settings` that are `withheld`
    from the engine because hazdur follows them itself.
    """

    def __init__(
        self,
        path: PathLike,
        edit: Callable[[dict[str, str]], None] = lambda settings: None,
        choice: SiteChoice = _JOB_SITES,
        withheld: Sequence[str] = (),
    ) -> None:
        self.path = Path(path) / "job.ini" if Path(path).is_dir() else Path(path)
        self.choice = choice
        self.disagg_levels: dict[str, float] = {}
        self.meshed_faults: dict[Any, Any] = {}  # see quick_reading
        self.small_sources: list[Source] = []  # left out of `sources`
        self._scratch = tempfile.TemporaryDirectory(prefix="hazdur-")
        self.scratch = Path(self._scratch.name)
        try:
            self._files = JobFiles(self.path, self.scratch)
            with self.errors():
                self._read(edit, withheld)
        except BaseException:
            self._scratch.cleanup()
            raise

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    @contextmanager
    def errors(self) -> Iterator[None]:
        """`engine_errors`, naming the user's files and not our copies of them."""
        try:
            with engine_errors(self.path):
                yield
        except HazdurError as error:
            if missing := _missing_site_input(error.__cause__):
                name, fix = missing
                error.args = (f"{self.path}: {self._readers(name)} needs {name}{fix}",)
            error.args = (self._files.in_users_words(str(error)),)
            raise

    def _read(self, edit: Callable[[dict[str, str]], None], withheld: Sequence[str]) -> None:
        files = self._files
        self.settings = read_ini(files.ini, RULES)
        edit(self.settings)
        self.params = params = files.params(self.settings)
        for name in withheld:
            params.pop(name, None)
        params["export_dir"], params["exports"] = str(self.scratch), ""
        if hasattr(oqvalidation.OqParam, "strict"):  # or the engine guesses a country from the path, and asks more
            params.setdefault("strict", "false")
        if "source_model" in params["inputs"] and len(params.get("source_id", "").split()) == 1:
            params["source_id"] += f" {params['source_id']}"  # for just one, the engine looks for a logic tree
        inherited = {}
        if written := params.pop("hazard_calculation_id", ""):
            params["hazard_calculation_id"] = calculation = parent.locate(written, files.folder, self.path)
            inherited = parent.site_table(calculation) if self.choice != _JOB_SITES else {}
        self._site_model = SiteModel(params, files, self.choice, inherited)
        exact = self.copied_params()
        exact.pop("ps_grid_spacing", None)
        self.oq = readinput.get_oqparam(exact)
        self.adjust(self.oq)
        if self.oq.hazard_calculation_id:
            parent.inherit(self.oq)
        if self.oq.calculation_mode in ("classical", "event_based") and not self.oq.investigation_time:
            raise HazdurError(f"{self.path}: has no investigation_time; set it to 50 (years), say")
        sites.check_grid(self.oq, self.path)

    def copied_params(self) -> dict[str, Any]:
        """The settings as the engine takes them, in a copy that it may alter."""
        return copy.deepcopy(self.params)

    def adjust(self, oq: Oq) -> None:
        """Apply our corrections to the engine's parameters, so that its calculator and ours read the job alike."""
        corrections.apply(oq)
        if oq.site_labels:  # or sites that are not the table's own rows would lose their label
            oq.req_site_params = sorted({*oq.req_site_params, "ilabel"})

    @property
    def left_to_engine(self) -> str | None:
        """What the job has that only the engine's own calculator takes into account, if anything."""
        if "amplification" in self.oq.inputs:
            return "the job uses amplification"
        if self.oq.hazard_calculation_id:
            theirs = parent.settings(self.oq)
            if theirs.ps_grid_spacing or "delta_rates" in theirs.inputs:
                return "its parent calculation (hazard_calculation_id) has ps_grid_spacing or delta_rates"
        return None

    @cached_property
    def tree_gsims(self) -> dict[str, list[Gsim]]:
        """The GSIMs of each region of the job's own logic tree, or of "*" for all. The sources are not read for it."""
        params = self.params
        if params.get("hazard_calculation_id"):  # its parent has the models
            return {}
        with engine_errors(self.path), warnings.catch_warnings(action="ignore"):  # the engine has warned of them
            if "gsim_logic_tree" not in params["inputs"]:
                return {"*": [valid.gsim(params["gsim"], params["base_path"])]} if params.get("gsim") else {}
            by_region = GsimLogicTree(str(Path(params["base_path"], params["inputs"]["gsim_logic_tree"])), ["*"]).values
        discarded = {region.strip() for region in params.get("discard_trts", "").split(",")}
        return {str(region): list(gsims) for region, gsims in by_region.items() if region not in discarded}

    def _readers(self, name: str) -> str:
        """The GSIMs that read a site input, for a message."""
        gsims = [gsim for of_region in self.tree_gsims.values() for gsim in of_region]
        names = dict.fromkeys(type(gsim).__name__ for gsim in gsims if name in gsim.REQUIRES_SITES_PARAMETERS)
        return next(iter(names), "a model") + (f", like {len(names) - 1} more," if len(names) > 1 else "")

    @cached_property
    def sources(self) -> CompositeModel:
        """The engine's composite source model, with its logic trees, less the sources that are too small to count."""
        oq = self.oq
        with self.errors(), quick_reading(self.meshed_faults):
            if oq.hazard_calculation_id:
                composite = parent.sources(oq, self.path)
            elif {"source_model", "source_model_logic_tree"} & oq.inputs.keys():
                size = sum(file.stat().st_size for file in self._files.read)
                composite = sources.read_sources(oq, self._sites, self.scratch, in_parallel=size > _PARALLEL_READ_BYTES)
                sources.warn_of_unknown_regions(composite.full_lt, oq, self.path)
            else:
                raise HazdurError(f"{self.path}: has no sources; set source_model_file or source_model_logic_tree_file")
            if oq.calculation_mode == "classical":
                self.small_sources = sources.prepare(composite, oq, self.path)
        return composite

    @property
    def site_table(self) -> Columns:
        """The columns of the job's own site tables; none if it has no table."""
        return self._site_model.columns

    def named_site_table(self, names: str) -> Columns:
        """The columns of the tables that a setting `names`. One that is yet to be made is passed over."""
        folder = self._files.folder
        paths = [folder / names] if (folder / names).is_file() else [folder / name for name in names.split()]
        existing = [str(path) for path in paths if path.is_file()]
        return joined_tables(existing) if existing else {}

    @property
    def has_mapped_z1pt0(self) -> bool:
        """Whether z1pt0 comes from a table in which it differs from place to place."""
        return self._site_model.has_mapped_z1pt0

    def check_import_box(self) -> None:
        """Refuse sites outside the box of an import that the sources come from, and warn of those near its edge."""
        if records := import_box.recorded_boxes(self._files.read):
            points = np.column_stack([self._sites.lons, self._sites.lats])
            import_box.check_sites(records, points, self.oq.maximum_distance, self.path)

    def require_site_inputs(self, gsims: Sequence[Gsim]) -> None:
        """Add to `sites` the inputs of some GSIMs that are not in the job's tree. Refuse any input that it lacks."""
        with self.errors():
            needed = sites.required_inputs(self.oq, gsims, self.path)
        if needed != self.oq.req_site_params:
            self.oq.req_site_params = needed
            for cached in ("sites", "_sites"):
                vars(self).pop(cached, None)

    @cached_property
    def _sites(self) -> SiteCollection:
        with self.errors():
            return sites.site_collection(self.oq, self.scratch, self.path)

    @cached_property
    def sites(self) -> SiteCollection:
        """The engine's site collection, with the site model's values on it."""
        read = self.oq.req_site_params
        sites.check_basin_depths(self._sites, read, self.path, self._readers)
        sites.warn_of_zero_inputs(self.oq, self.path, self._readers)
        if replaced := [name for name in self._site_model.replaced_depths if name in read]:
            options = " and ".join(f"--{name}" for name in replaced)
            message = (
                f"{self.path}: its {' and '.join(replaced)} went with another Vs30, so the engine's California mean "
                f"for {self.choice.vs30:g} m/s is used instead; give the site's own with {options}"
            )
            warnings.warn(message, HazdurWarning, stacklevel=2)
        return self._sites

    def warn_of_unread_choices(self) -> None:
        """Name any Vs30 or basin depth that the user chose and that none of the models reads."""
        read = set(self.oq.req_site_params)
        unread = [name for name, depth in self.choice.depths.items() if name not in read and depth != UNKNOWN]
        sets_a_depth = read & ({"z1pt0", "z2pt5"} - self.choice.depths.keys())
        if self.choice.vs30 is not None and "vs30" not in read and not sets_a_depth:
            unread.insert(0, "vs30")
        for name in unread:
            message = f"--{name} changes nothing, since none of the models of {self.path} reads it"
            warnings.warn(message, HazdurWarning, stacklevel=2)

    def site_coords(self, collection: SiteCollection = None) -> dict[str, Any]:
        """The labels of the job's sites in a result; or of a `collection` of them from the engine's datastore."""
        collection = self.sites if collection is None else collection
        coords = site_coords(collection.lons, collection.lats)
        named = self._site_model.names()
        if self.oq.hazard_calculation_id:
            named = parent.site_names(self.oq) | named
        names = sites.site_names(collection, named, self.oq)
        if any(names):
            coords["site_name"] = "site", np.array(names)
        if "vs30" in collection.array.dtype.names and np.all(collection.vs30 > 0):
            coords["vs30"] = "site", collection.vs30.astype(float), {"units": "m/s", "long_name": "Vs30"}
        for name in ("z1pt0", "z2pt5"):
            if name in self.oq.req_site_params and name in collection.array.dtype.names:
                depths = np.where(collection.array[name] >= 0, collection.array[name], np.nan).astype(float)
                if np.isfinite(depths).any():
                    coords[name] = "site", depths, {"units": INPUTS[name].unit, "long_name": INPUTS[name].meaning}
        return coords

    def provenance(self) -> dict[str, Any]:
        """The attributes that every result of this job carries."""
        chosen = () if self.choice == _JOB_SITES else (self.choice.place, self.choice.vs30, *self.choice.depths.items())
        digest = hashlib.sha256(repr([*sorted(self.settings.items()), *chosen]).encode())
        for file in self._files.read:
            with file.open("rb") as content:
                digest.update(hashlib.file_digest(content, "sha256").digest())
        level = getattr(self.oq, "truncation_level", 99.0)  # a scenario may have none, and is then not truncated
        attrs = {
            "title": self.settings.get("description", self.path.name),
            "calculation_mode": self.oq.calculation_mode,
            "truncation_level": 0.0 if level < 1e-8 else float(level),
            "hazdur_version": __version__,
            "engine_version": baselib.__version__,
            "input_checksum": f"sha256:{digest.hexdigest()}",
        }
        if self.oq.investigation_time:
            attrs["investigation_time"] = float(self.oq.investigation_time)
        if self.choice.vs30 is not None:
            attrs["vs30"] = float(self.choice.vs30)
        return attrs | self.choice.depths


def open_job(
    path: PathLike,
    command: Command,
    *,
    site: tuple[float, float] | None = None,
    vs30: float | None = None,
    z1pt0: float | None = None,
    z2pt5: float | None = None,
    imts: Sequence[str] = (),
    quantiles: Sequence[float] = (),
) -> Job:
    """The job as a command takes it. `site` replaces its sites, and `imts` its intensity measure types.

    `vs30` (m/s) and the basin depths `z1pt0` (m) and `z2pt5` (km) replace the job's own at every site.
    `quantiles` of the logic tree are added to those of a classical job.
    """
    levels: dict[str, float] = {}

    def edit(settings: dict[str, str]) -> None:
        levels.update(fit_to_command(settings, command, path, imts, quantiles))

    with ExitStack() as on_failure:
        job = on_failure.enter_context(Job(path, edit, SiteChoice(site, vs30, z1pt0, z2pt5), WITHHELD.get(command, ())))
        job.disagg_levels = levels
        job.check_import_box()
        on_failure.pop_all()
    return job


@contextmanager
def engine_errors(where: PathLike) -> Iterator[None]:
    """Report whatever the engine raises about a user's input as one line."""
    try:
        yield
    except (KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # the engine also calls sys.exit
        log.debug("the engine stopped", exc_info=True)
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, HazdurError):
            cause = cause.__cause__
        text = str(error).strip()
        if text.startswith("File "):  # an error from a worker comes with its traceback
            text = re.split(r"\n\w+: ", text)[-1]
        elif isinstance(error, HazdurError):
            raise
        if plain := _in_plain_words(error):
            raise HazdurError(f"{where}: {plain}") from error
        if (name := re.search(r"Unknown GSIM: (\w+)", text)) and (guess := nearest(name[1], registry)):
            text += f"; did you mean {guess!r}?"
        kind = "" if cause or isinstance(error, ValueError | OSError) else f"{type(error).__name__}: "
        raise HazdurError(f"{where}: {kind}{' '.join(text.split())[:600]}") from error


def _in_plain_words(error: BaseException) -> str | None:
    """The cause of an error whose message from the engine is a bare name, or does not say what to change."""
    if "infer the geometry" in " ".join(str(error).split()):
        return "has no sites, or sets them twice; set one of sites, site_model_file, and region with its grid spacing"
    name = error.args[0] if len(error.args) == 1 else None
    if isinstance(error, KeyError) and isinstance(name, IMT):
        return f"one of its GSIMs has no coefficients for {name.string}; choose a type that they all cover"
    if undeclared := re.search(r"recarray has no attribute (\w+)", str(error)):
        return (
            f"one of its GSIMs reads {undeclared[1]} without declaring it, which fails in `oq` too; replace that GSIM"
        )
    if not isinstance(name, str):
        return None
    if isinstance(error, AttributeError) and name in RULES:
        return f"has no {name}; set it"
    return None


def _missing_site_input(error: BaseException | None) -> tuple[str, str] | None:
    """The site input for whose lack the engine stopped, if it did, and the words that go on to the fix."""
    if isinstance(error, KeyError) and len(error.args) == 1 and error.args[0] in COLUMN_RULES:
        return error.args[0], " at every site; add that column to its site model"
    for name, setting in engine_site.param.items():
        if f"{setting} not specified" in str(error):
            return name, f"; set {setting}"
    return None
