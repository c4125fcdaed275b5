"""ALIAS"""

from hazdur.calculator.sources.cache.folder import CachedModel as CachedModel  # ALIAS
from hazdur.calculator.sources.cache.folder import clear_cache as clear_cache  # ALIAS
from hazdur.calculator.sources.cache.folder import list_cache as list_cache  # ALIAS
