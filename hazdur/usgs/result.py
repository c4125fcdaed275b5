"""The report of an import: what was converted, what was left out, and what stands in for what."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element

from hazdur._version import __version__
from hazdur.base.box import REPORT_FILE
from hazdur.usgs.fields import Unsupported, source_name
from hazdur.usgs.folder import SetFile

# It takes an element, its name, and the place to name in an error. It returns whether it kept anything.
SourceConverter = Callable[[Element, str, str], bool]


@dataclass(frozen=True)
class ImportReport:
    """The outcome of `import_nshm`.

    Attributes:
        entry_file: the file to give as `source_model_logic_tree_file`.
        faults: distinct fault surfaces converted.
        grid_nodes: distinct grid locations converted.
        not_converted: a line for each thing that was left out, with the reason.
        notes: what else to know before using this model.
        system_ruptures: distinct ruptures of fault systems converted.
        job_file: the job that was written, unless the model does not say which ground-motion models to use.
    """

    entry_file: Path
    faults: int
    grid_nodes: int
    not_converted: tuple[str, ...]
    notes: tuple[str, ...]
    system_ruptures: int = 0
    job_file: Path | None = None


@dataclass
class Log:
    """The lines of the report, collected while the source sets are read."""

    converted: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    files_by_region: dict[str, list[SetFile]] = field(default_factory=dict)  # those that gave a source
    _accounted_for: set[str] = field(default_factory=set)
    _left_out: Counter[str] = field(default_factory=Counter)
    _labels: dict[tuple[str, str], str] = field(default_factory=dict)

    def leave_out(self, what: str, reason: object, times: int = 1) -> None:
        self._left_out[f"{what}: {reason}"] += times

    def convert_set(
        self, root: Element, file: SetFile, region: str, weight: float, what: str, convert: SourceConverter
    ) -> None:
        """Convert each source or cluster of a set, and report the set and those that are unsupported.

        `what` they are is "faults", "interfaces", "areas" or "clusters".
        """
        kind = "cluster" if what == "clusters" else "source"
        elements = root.findall(kind.title())
        kept = 0
        for number, element in enumerate(elements, 1):
            name = source_name(element, number)
            try:
                kept += convert(element, name, f"{file.path}: {kind} {name!r}")
            except Unsupported as reason:
                self.leave_out(f"{file.label}: {kind} {name!r}", reason)
        self.done(file, root.get("name", ""), region, weight, kept, f"{len(elements):,} {what}")

    def account_for(self, path: Path) -> None:
        """Note that a file was read for the sake of another."""
        self._accounted_for.add(os.path.realpath(path))

    def is_accounted_for(self, path: Path) -> bool:
        return os.path.realpath(path) in self._accounted_for

    def done(self, file: SetFile, name: str, region: str, weight: float, kept: int, total: str) -> None:
        """Report a source set as converted: `kept` of its `total` sources or nodes."""
        label = file.label
        if name and (first := self._labels.setdefault((name, total), label)) != label:
            self.notes.append(f"{label} and {first} both hold a set named {name[:60]!r}; if one is a copy, remove it")
        self.converted.append(f"{label}: weight {weight:g}, {kept:,} of {total}, {region}")
        if kept:
            self.files_by_region.setdefault(region, []).append(file)

    def not_converted(self) -> tuple[str, ...]:
        return tuple(line + (f" ({count:,} times)" if count > 1 else "") for line, count in self._left_out.items())

    def write(self, folder: Path) -> None:
        sections = {
            "Not converted": self.not_converted() or ["nothing"],
            "Notes": self.notes,
            "Converted (the rest lie outside the box, have no events, or are named above)": self.converted,
        }
        lines = [f"USGS nshmp-haz model, converted by hazdur {__version__}"]
        for title, entries in sections.items():
            lines += ["", title, *(f"- {entry}" for entry in entries)]
        (folder / REPORT_FILE).write_text("\n".join([*lines, ""]), encoding="utf-8", errors="backslashreplace")
