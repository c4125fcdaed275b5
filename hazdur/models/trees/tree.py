"""A logic tree of duration models: weighted branches for each tectonic region."""

import os
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from hazdur.base.errors import HazdurError, HazdurWarning, first_few, fold, nearest
from hazdur.base.names import display_name, engine_spelling
from hazdur.base.text import PathLike
from hazdur.models.model import Setting
from hazdur.models.prediction.scenarios import STANDARD, tree_name
from hazdur.models.prediction.settings import settings_named
from hazdur.models.trees.branch import Branch, duration_frequency, duration_key
from hazdur.models.trees.standard_tree import standard_branches
from hazdur.models.trees.tree_file import BranchSet, read_branch_sets

__all__ = ["STANDARD", "DurationTree", "TreeSource", "duration_tree"]

_EVERY_REGION = "*"


@dataclass(frozen=True)
class DurationTree:
    """Weighted duration models for each tectonic region. Get one from `duration_tree`.

    `source` is the path of its file, or "standard". `branch_sets` is None for the standard tree, whose branches are
    made for the setting and the duration that are asked for.
    """

    source: str
    branch_sets: Mapping[str, BranchSet] | None = None

    @property
    def name(self) -> str:
        """How messages and figures name the tree."""
        return tree_name(self.source)

    @property
    def _written(self) -> list[Branch]:
        """Every branch of a file."""
        return [branch for branch_set in (self.branch_sets or {}).values() for branch in branch_set.branches]

    @property
    def has_engine_models(self) -> bool:
        """Whether any branch is one of the engine's GSIMs."""
        return any(branch.model_class is None for branch in self._written)

    def usual_duration(self, given: Collection[str]) -> str:
        """The duration that is meant if none is named: that of a file's first model, or else D5-75.

        The standard tree gives duration by frequency if the names of the `given` inputs point to it.
        """
        if self.branch_sets is None:
            return "DUR" if {"frequency", "intensity", "epicentral_distance"} & set(given) else "D5-75"
        cls = self._written[0].model_class
        return display_name(cls().measure.imt or "D5-75") if cls else "D5-75"

    def branches(self, region: str | None, setting: Setting | None, duration: str) -> tuple[Branch, ...]:
        """The branches that apply in a region. Their weights are above 0 and sum to 1.

        Parameters:
            region: the name of the tectonic region, or None. A branch set of that name comes first.
            setting: its tectonic setting, or None if that is not known. Failing the name, the branch set whose own
                name tells this setting applies, and failing that, one for the region "*".
            duration: such as "D5-75", "RSD595", "D20-80", "DUR", "DUR(1.1)" or "DBRACKET".
        """
        if self.branch_sets is None:
            return standard_branches(setting, duration)
        branch_set = self.branch_sets[self._matching(region, setting)]
        branches = branch_set.for_duration(duration)
        by_frequency = [name for name in branch_set.weights_by_duration if duration_frequency(name) is not None]
        if by_frequency and duration_key(duration) == "DUR":
            self._warn(
                f"its weights for {first_few(by_frequency, 3)} do not apply to the whole spectrum, DUR; to use them, "
                f"ask for the duration {by_frequency[0]}"
            )
        if lacking := next((branch for branch in branches if not branch.gives(duration)), None):
            imt = engine_spelling(duration.strip().upper())
            raise HazdurError(
                f"{self.source}, branch {lacking.id}: {lacking.name} does not give {display_name(imt)}; remove the "
                f'branch, or give it a weight of 0 for that with <uncertaintyWeight imt="{imt}">'
            )
        return branches

    def warn_of_unmatched(self, regions: Collection[str]) -> None:
        """Warn of each branch set that is for none of a job's regions, and so may be misspelt.

        A tree may serve many jobs. So it is silent if every region has a branch set of its own name, and on a name
        that tells its setting, unless it is nearly that of a region which tells none.
        """
        names = list(self.branch_sets or ())
        unmatched = [region for region in regions if fold(region) not in map(fold, names)]
        for name in names:
            if name == _EVERY_REGION or fold(name) in map(fold, regions):
                continue
            settings = settings_named(name)
            guess = nearest(name, [region for region in unmatched if len(settings_named(region)) > 1], 0.85)
            if guess or (unmatched and len(settings) > 1):
                fix = f"did you mean {guess!r}?" if guess else f"the job has {first_few(list(map(repr, regions)), 6)}"
                self._warn(f"the branch set for {name!r} has the name of no region of the job; {fix}")

    def _warn(self, problem: str) -> None:
        warnings.warn(f"{self.source}: {problem}", HazdurWarning, stacklevel=3)

    def _matching(self, region: str | None, setting: Setting | None) -> str:
        """The name of the branch set that applies."""
        names = list(self.branch_sets or ())
        by_name = [name for name in names if region is not None and fold(name) == fold(region)]
        by_setting = [name for name in names if settings_named(name) == {setting}]
        matches = by_name or by_setting or [name for name in names if name == _EVERY_REGION]
        unplaced = [name for name in names if name != _EVERY_REGION and len(settings_named(name)) > 1]
        if matches == [_EVERY_REGION] and unplaced and region is None:
            self._warn(
                f'the branch set for "*" is used, and not that for {first_few(list(map(repr, unplaced)), 3)}, whose '
                "name tells no tectonic setting; mend the name, or give it as the setting"
            )
        if len(matches) == 1:
            return matches[0]
        place = f"the region {region!r}" if region else str(setting or "an unknown setting")
        if matches:
            problem = f"the branch sets for {' and '.join(map(repr, matches))} all suit {place}"
        else:
            problem = f"no branch set is for {place}, only for {first_few(list(map(repr, names)), 6)}"
        fix = "give one of them that region's name" if matches and region else "keep one" if matches else "add one"
        raise HazdurError(f"{self.source}: {problem}; {fix}")


TreeSource = PathLike | DurationTree


def duration_tree(source: TreeSource) -> DurationTree:
    """A logic tree of duration models.

    Parameters:
        source: "standard" for this project's proposal; or the path of a GSIM logic tree in the engine's format
            (NRML), with a branch set of duration models for each tectonic region; or a tree, which is returned.
    """
    if isinstance(source, DurationTree):
        return source
    if not isinstance(source, str | os.PathLike):
        raise HazdurError(f'the duration tree is {source!r:.60}; give the path of a logic tree, or "{STANDARD}"')
    if fold(os.fspath(source)) == STANDARD:
        return DurationTree(STANDARD)
    return DurationTree(os.fspath(source), read_branch_sets(source))
