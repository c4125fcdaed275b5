from hazdur.base.box import BoxRecord as BoxRecord  # ALIAS
from hazdur.base.box import MissingInterfaces as MissingInterfaces  # ALIAS
