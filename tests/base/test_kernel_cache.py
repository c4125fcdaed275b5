"""A cached kernel follows an edit to whatever it was built from, in any file."""

import os
import re
import shutil
import subprocess
import sys
from importlib import import_module, invalidate_caches
from pathlib import Path

import pytest

import hazdur
from hazdur.base.kernels import kernel

FILES = {
    "__init__.py": "",
    "far.py": "import numpy as np\nRADIUS = 1.0\nTABLE = np.array([0.0, 10.0])\nSHIFT = 100.0\n",
    "near.py": "from hazdur.base.kernels import kernel\nfrom edited.far import RADIUS, TABLE\n"
    "@kernel(inline='always')\ndef inner(x):\n    return 1000.0 * x + RADIUS + TABLE[1]\n",
    "top.py": "from hazdur.base.kernels import kernel\nfrom edited import far\nfrom edited.near import inner\n"
    "@kernel()\ndef outer(x):\n    return inner(x) + far.SHIFT\n",
}
EDITS = [
    ("near.py", "1000.0", "2000.0", 2111),  # a kernel that it calls
    ("far.py", "RADIUS = 1.0", "RADIUS = 2.0", 2112),  # a constant of that kernel, from a third file
    ("far.py", "10.0]", "20.0]", 2122),  # an array
    ("far.py", "100.0", "200.0", 2222),  # a constant read through its module
]


def test_a_cached_kernel_follows_edits_to_other_files(tmp_path, monkeypatch):
    def as_a_new_process():
        invalidate_caches()
        outer = import_module("edited.top").outer
        answer = outer(1.0), "cached" if outer.stats.cache_hits else "compiled"
        for name in [name for name in sys.modules if name.partition(".")[0] == "edited"]:
            del sys.modules[name]
        return answer

    package = tmp_path / "edited"
    package.mkdir()
    for name, text in FILES.items():
        (package / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python's own cache misses an edit within a second

    assert as_a_new_process() == (1111, "compiled")
    assert as_a_new_process() == (1111, "cached")
    for name, old, new, expected in EDITS:
        (package / name).write_text((package / name).read_text().replace(old, new))
        assert as_a_new_process() == (expected, "compiled")
    (package / "far.py").write_text((package / "far.py").read_text() + "UNUSED = 1\n")
    assert as_a_new_process() == (2222, "cached")


def test_no_kernel_uses_the_cache_of_numba_itself():
    texts = {file.name: file.read_text() for file in Path(hazdur.__file__).parent.rglob("*.py")}
    caching = [name for name, text in texts.items() if "numba" in text and re.search(r'cache(=|": )True', text)]
    assert caching == ["kernels.py"], "use hazdur.base.kernels.kernel"  # whose docstrings name what it replaces


def test_a_kernel_runs_where_numba_has_no_folder():
    namespace = {"__name__": "nowhere"}
    exec(compile("def twice(x):\n    return 2 * x", "/no/such/folder/nowhere.py", "exec"), namespace)
    assert kernel()(namespace["twice"])(4) == 8


READ_ONLY = """
import hazdur, beside
print(beside.like_the_engines(1), beside.like_ours(1))
"""
BESIDE = """
import numba
from hazdur.base.kernels import kernel
like_the_engines = numba.njit(cache=True)(lambda x: x + 1)
like_ours = kernel()(lambda x: x + 2)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the home folder is /dev/null")
@pytest.mark.parametrize("is_open_to_others", [False, True])
def test_a_read_only_install_compiles_into_a_private_temporary_folder(tmp_path, is_open_to_others):
    """A file named __pycache__ keeps even root from making that folder."""
    package, install = Path(hazdur.__file__).parent, tmp_path / "install"
    shutil.copytree(package / "base", install / "hazdur" / "base", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("__init__.py", "_version.py"):
        shutil.copy(package / name, install / "hazdur")
    (install / "beside.py").write_text(BESIDE)
    for folder in (install, install / "hazdur", install / "hazdur" / "base"):
        (folder / "__pycache__").touch()
    lasting = tmp_path / f"hazdur-numba-{os.geteuid()}"
    if is_open_to_others:
        lasting.mkdir()
        lasting.chmod(0o777)
    variables = {"HOME": "/dev/null", "TMPDIR": str(tmp_path), "PYTHONPATH": str(install)}
    done = subprocess.run([sys.executable, "-c", READ_ONLY], cwd=install, env=variables, capture_output=True, text=True)
    assert done.stdout.split()[:2] == ["2", "3"], done.stderr
    assert bool(list(lasting.rglob("*.nbi"))) != is_open_to_others
    assert list(tmp_path.glob("hazdur-numba-*")) == [lasting]
