"""Nothing that is written in a duration tree goes unread in silence."""

import re
import warnings

import pytest
from jobkit import branch_set, logic_tree

import hazdur
from hazdur import HazdurError, HazdurWarning
from hazdur.models.trees.tree import duration_tree

CRUST = "Active Shallow Crust"
TWO = {"[KemptonStewart2006]\nln_shift = -0.2": {"": 0.25, "RSD575": 1}, "PinillaRamos2024": {"": 0.75, "RSD575": 0}}
BY_FREQUENCY = {"NovikovaTrifunac1994": {"": 0.5, "DUR(1.1)": 1}, "TrifunacWestermo1976": {"": 0.5, "DUR(1.1)": 0}}


@pytest.fixture
def write(tmp_path):
    def written(old="", new="", branches=TWO, regions=(CRUST, "*")):
        sets = [
            branch_set(f"s{n}", "gmpeModel", branches, f'applyToTectonicRegionType="{region}"')
            for n, region in enumerate(regions)
        ]
        assert old in logic_tree(*sets)
        (tmp_path / "tree.xml").write_text(logic_tree(*sets).replace(old, new))
        return tmp_path / "tree.xml"

    return written


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("RSD575", "RSD757", 'imt="RSD757", which is no duration .* did you mean RSD575'),
        ("RSD575", "D5-57", "no duration that any model gives"),
        ("RSD575", "DBRACKET(0.1)", "no duration that any model gives"),
        ("RSD575", "DUR(1.1)", "none of its models gives"),
        ("imt=", "IMT=", "branch s00: <uncertaintyWeight> takes no attribute IMT, only imt"),
        ('branchID="s01"', 'branchID="s01" ln_shift="0.2"', "branch s01: .* takes no attribute ln_shift"),
        ('branchSetID="s0"', 'branchSetID="s0" applyToSources="a"', "takes no attribute applyToSources"),
        ("</uncertaintyModel>", "</uncertaintyModel>sigma_factor = 2", "the text 'sigma_factor = 2' is loose"),
        ("</uncertaintyModel>", "<vs30>400</vs30></uncertaintyModel>", "<uncertaintyModel> takes no <vs30>"),
        ("</logicTreeBranch>", '<uncertaintyweight imt="RSD595"/></logicTreeBranch>', "takes no <uncertaintyweight>"),
        ("</logicTree>", "<logicTreeBranchset/></logicTree>", "takes no <logicTreeBranchset>"),
        ("</logicTree>", "<logicTreeBranch/></logicTree>", "<logicTree> takes no <logicTreeBranch>"),
        ("<uncertaintyModel>[", '<uncertaintyModel ln_shift="0.1">[', "ln_shift is set both"),
        (">PinillaRamos2024", ">[PinillaRamos2024]\nlnshift = 1", "branch s01: unknown option 'lnshift'"),
        (">PinillaRamos2024", ">[BommerEtAl2009RSD]\nshift = 1", "branch s01: unknown option 'shift'"),
        (">PinillaRamos2024", ">[NovikovaTrifunac1994]\nz_sed = 1\nsediment_depth = 2", "are one option"),
        ('Type="*"', 'Type="active_shallow_crust"', "has a branch set already"),
    ],
)
def test_a_slip_is_refused_with_its_place(write, old, new, problem):
    with pytest.raises(HazdurError, match=rf"tree\.xml.*{problem}"):
        hazdur.tree_model(write(old, new))


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("RSD575", "SA(1.0)", r"weights for SA\(1.0\) change no duration"),
        ('branchID="s01"', 'branchID="s00"', "two branches have the branchID s00"),
        (">PinillaRamos2024", ">[KemptonStewart2006]\nln_shift = -0.2", "s00 and s01 are both"),
        ("</logicTree>", "<description>ours</description></logicTree>", "takes no <description>, so it is not read"),
        (CRUST, "Actve Shallow Crust", "\"\\*\" is used, and not that for 'Actve Shallow Crust'"),
    ],
)
def test_what_may_be_meant_draws_a_warning(write, old, new, problem):
    with pytest.warns(HazdurWarning) as caught:
        hazdur.tree_model(write(old, new))
    assert any(re.search(problem, str(warning.message)) for warning in caught)


def test_a_sound_tree_is_read_in_silence(write):
    path = write(
        "<logicTreeBranchSet", '<logicTreeBranchingLevel branchingLevelID="a"><!-- ours --><logicTreeBranchSet'
    )
    text = path.read_text().replace("</logicTreeBranchSet>", "</logicTreeBranchSet></logicTreeBranchingLevel>")
    path.write_text(text.replace("<nrml ", '<nrml gml:id="n" ').replace("RSD575", "d5-75"))
    with warnings.catch_warnings(action="error"):
        assert [branch.id for branch in hazdur.tree_model(path).branches] == ["s00"]


def test_weights_by_frequency_are_used_or_warned_of(write):
    def weights(path, duration):
        return [branch.weight for branch in hazdur.tree_model(path, duration=duration).branches]

    assert weights(write(branches=BY_FREQUENCY), "DUR(1.10)") == [1]
    with pytest.warns(HazdurWarning, match=r"weights for DUR\(1.1\) do not apply to the whole spectrum"):
        assert weights(write(branches=BY_FREQUENCY), "DUR") == [0.5, 0.5]
    assert weights(write("DUR(1.1)", "DUR", BY_FREQUENCY), "DUR(2.7)") == [1]


def test_a_branch_set_for_no_region_of_a_job_is_warned_of(write):
    tree = duration_tree(write(regions=("Zone 1", "Zone2", "Subduction Interface", "*")))
    with pytest.warns(HazdurWarning, match="'Zone2' has the name of no region of the job; did you mean 'Zone 2'"):
        tree.warn_of_unmatched(["Zone 1", "Zone 2"])
    with warnings.catch_warnings(action="error"):
        tree.warn_of_unmatched(["Zone 1"])
        tree.warn_of_unmatched(["zone_1", "Zone2", "Cascadia megathrust", "Zone 3"])
