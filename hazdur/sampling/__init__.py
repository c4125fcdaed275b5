"""`hazdur predict`, `compare` and `sample`: the durations of scenarios, as distributions and as random draws."""

from typing import TYPE_CHECKING

from hazdur.base.lazy import lazy_names

# Loaded on first use, so that a command can read its request without them. No module here may have one of these names.
if TYPE_CHECKING:
    from hazdur.sampling.ensemble import sample as sample
    from hazdur.sampling.ensemble import summarise as summarise
else:
    __all__, __getattr__, __dir__ = lazy_names(__name__)
