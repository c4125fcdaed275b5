"""ALIAS"""

from hazdur.sums.maps import DEFAULT_FREQUENCY as DEFAULT_FREQUENCY  # ALIAS
from hazdur.sums.maps import default_channel as default_channel  # ALIAS
