"""Print constraints.txt with each of hazdur's own dependencies at the oldest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLLOW_OTHERS = {"llvmlite"}  # the version of numba decides it

project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
floors = {}
for requirement in project["dependencies"] + project["optional-dependencies"]["obspy"]:
    name, has_floor, versions = requirement.partition(">=")
    if not has_floor:
        raise SystemExit(f"pyproject.toml: {requirement} has no floor; give it one, as NAME>=VERSION")
    floors[name.lower()] = versions.partition(",")[0]

pinned = re.findall(r"^(\S+)==(\S+)", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
for name, version in ({name.lower(): version for name, version in pinned} | floors).items():
    if name not in FOLLOW_OTHERS:
        print(f"{name}=={version}")
