"""Where the public data is, which is not ours to redistribute."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("HAZDUR_DATA", ROOT.parent / "shared" / "data"))
