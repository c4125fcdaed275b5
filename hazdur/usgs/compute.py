"""`hazdur import-nshm`: an nshmp-haz model as the engine's NRML. docs/usgs-model.md says what is kept."""

import warnings
from pathlib import Path

import numpy as np

from hazdur.base.atomic import atomic_folder, earlier_files
from hazdur.base.box import REPORT_FILE, Box, BoxRecord
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.options import takes
from hazdur.base.sphere import trace_length
from hazdur.base.xml import read_xml
from hazdur.usgs import gsims, job, nrml, systems
from hazdur.usgs.clusters import CLUSTER_FILE, Clusters
from hazdur.usgs.faults import LEAST_SIDE, Faults
from hazdur.usgs.fields import Unsupported
from hazdur.usgs.folder import RUPTURE_FILES, SECTIONS_FILE, SetFile, is_source, model_files, unpacked
from hazdur.usgs.grids import Grids
from hazdur.usgs.gsims import GMM_FILE, read_gmm
from hazdur.usgs.interface import Interfaces
from hazdur.usgs.request import ImportRequest
from hazdur.usgs.result import ImportReport, Log

_FAULTS, _GRIDS, _INTERFACE, _SLAB = "nshm_faults.xml", "nshm_grids.xml", "nshm_interface.xml", "nshm_slab.xml"
_SOURCE_FILES = (_FAULTS, CLUSTER_FILE, _GRIDS, _INTERFACE, _SLAB, systems.GEOMETRY_FILE, systems.SOURCE_FILE)
_SHOWN = 30  # warnings; the report has them all


@takes(ImportRequest)
def import_nshm(request: ImportRequest) -> ImportReport:
    """Convert an nshmp-haz XML model to NRML, with its ground-motion logic tree and a job that runs.

    The logic tree of source sets becomes one branch, whose rates are the weighted sum over the sets. That gives the
    mean annual rate of exceedance. Whatever is left out raises a `HazdurWarning`, and is listed in the result and in
    `import_report.txt`.

    Returns:
        An `ImportReport`, with the `job_file` to run and what was `not_converted`.
    """
    box = None if request.bbox is None else Box(*request.bbox)
    source, target, log = Path(request.source), Path(request.output), Log()
    model = _Model(box, log)
    names = [nrml.ENTRY_FILE, REPORT_FILE]
    with (
        atomic_folder(
            request.output, overwrite=request.overwrite, kind=job.KIND, names=names, released=_unrecorded_import
        ) as folder,
        unpacked(source) as root,
    ):
        model.read_all(root, {(target / name).resolve() for name in earlier_files(target, job.KIND)})
        if not log.files_by_region:
            raise _nothing_to_write(source, box, log)
        if request.independent_clusters:
            model.clusters.make_independent(model.faults)
        if box:
            log.notes.append(
                f"box {box}: grid nodes outside it are left out, and faults that reach into it are kept whole; "
                "hazard is too low at sites within maximum_distance of its edges, so leave that margin"
            )
        log.notes.append(f"tectonic regions: {', '.join(sorted(log.files_by_region))}")
        job_name = model.write(folder, target)
        log.write(folder)
    left_out = log.not_converted()
    for line in left_out[:_SHOWN]:
        warnings.warn(f"not converted: {line}", HazdurWarning, stacklevel=2)
    if len(left_out) > _SHOWN:
        warnings.warn(f"not converted: {len(left_out) - _SHOWN} more, in {REPORT_FILE}", HazdurWarning, stacklevel=2)
    return ImportReport(
        entry_file=target / nrml.ENTRY_FILE,
        faults=len(model.faults.names.keys() | model.clusters.fault_names.keys()) + len(model.interfaces),
        grid_nodes=len(model.grids),
        not_converted=left_out,
        notes=tuple(log.notes),
        system_ruptures=len(model.systems),
        job_file=target / job_name if job_name else None,
    )


class _Model:
    """The sources read so far, by kind."""

    def __init__(self, box: Box | None, log: Log) -> None:
        self._box, self._log = box, log
        self.faults = Faults(box, log)
        self.clusters = Clusters(box, log)
        self.grids = Grids(box, log)
        self.interfaces = Interfaces(box, log)
        self.systems = systems.Systems(box, log)

    def read_all(self, root: Path, earlier_import: set[Path]) -> None:
        """Read a folder, or one file, and log what is left out. An earlier import in the folder is no part of it."""
        paths = [path for path in model_files(root) if path == root or path.resolve() not in earlier_import]
        # Tables come last, when the sets that name them have been read.
        for path in sorted(paths, key=lambda path: path.suffix.lower() != ".xml"):
            file = SetFile(path, path.name if path == root else path.relative_to(root).as_posix())
            try:
                if not self._log.is_accounted_for(path) and (path == root or is_source(file)):
                    self._read(file)
            except Unsupported as reason:
                self._log.leave_out(file.label, reason)

    def _read(self, file: SetFile) -> None:
        if file.path.name in (SECTIONS_FILE, *RUPTURE_FILES):
            self.systems.read(file)
            return
        root = read_xml(file.path)
        if root.tag == "FaultSourceSet":
            self.faults.read(root, file)
        elif root.tag == "ClusterSourceSet":
            self.clusters.read(root, file)
        elif root.tag in ("GridSourceSet", "AreaSourceSet"):
            self.grids.read(root, file)
        elif root.tag == "SubductionSourceSet":
            self.interfaces.read(root, file)
        elif root.tag == "GroundMotionModels" and file.path.name == GMM_FILE:
            read_gmm(file.path)  # only to report what is wrong; `SetFile.gmm` reads it for each set
        else:
            kind = root.tag.rpartition("}")[2][:60]
            raise Unsupported(
                f"<{kind}> is not a kind of source set that is read, so any earthquakes in it are missing"
            )

    def write(self, folder: Path, output: Path) -> str | None:
        """Write everything into the staging `folder`. Returns the name of the job, if there can be one."""
        record = BoxRecord(self._box, self.interfaces.missing()) if self._box else None
        grids = self.grids.sources()
        nrml.write_sources(folder / _FAULTS, self.faults.sources(), record)
        nrml.write_sources(folder / _GRIDS, [source for source in grids if source.region != gsims.SLAB], record)
        nrml.write_sources(folder / _SLAB, [source for source in grids if source.region == gsims.SLAB], record)
        nrml.write_sources(folder / _INTERFACE, self.interfaces.sources(), record)
        self.clusters.write(folder, record)
        self.systems.write(folder, record)
        nrml.write_entry(folder, [name for name in _SOURCE_FILES if (folder / name).exists()])
        on_faults = [fault.trace for fault in (*self.faults.names, *self.clusters.fault_names)]
        points = np.vstack([*on_faults, self.grids.points(), self.interfaces.points(), self.systems.points()])
        mesh = min(job.MESH, self.faults.finest_mesh)
        for fault in self.clusters.fault_names:  # the engine's mesh must not be much coarser than a trace is long
            if (length := trace_length(np.array(fault.trace))) < LEAST_SIDE:
                mesh = min(mesh, float(f"{length:.2g}"))
        one_year = (job.FOR_SYSTEMS if self.systems else "") + (job.FOR_CLUSTERS if self.clusters else "")
        try:
            return job.write_job(folder, output, self._log, self._box, points, mesh, one_year)
        except Unsupported as reason:
            line = f"{job.JOB_FILE} and {job.TREE_FILE} are not written"
            advice = f"{reason}; choose models and maximum_distance in a job of your own"
            if any(file.gmm for files in self._log.files_by_region.values() for file in files):
                self._log.leave_out(line, advice)
            else:  # the model has nothing to convert them from
                self._log.notes.append(f"{line}: {advice}")
            return None


def _unrecorded_import(folder: Path) -> list[str]:
    """The files of an import from before folders kept a record. A job beside them is the user's."""
    return [nrml.ENTRY_FILE, _FAULTS, _GRIDS, REPORT_FILE] if (folder / REPORT_FILE).is_file() else []


def _nothing_to_write(model: Path, box: Box | None, log: Log) -> HazdurError:
    left_out = sorted(log.not_converted(), key=lambda line: "gmm.xml: " in line)
    example = f" (not converted: {left_out[0]})" if left_out else ""
    if box and log.converted:
        return HazdurError(f"{model}: no source lies in the box {box}; give west,south,east,north, west negative")
    return HazdurError(f"{model}: holds nothing to convert{example}; give an nshmp-haz XML model with sources")
