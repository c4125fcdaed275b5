"""A cached kernel follows an edit to whatever it was built from, in any file."""

import re
import sys
from importlib import import_module, invalidate_caches
from pathlib import Path

import hazdur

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
