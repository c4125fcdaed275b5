"""ALIAS"""

from hazdur.sums.fractiles import Realizations as Realizations  # ALIAS
from hazdur.sums.fractiles import distinct as distinct  # ALIAS
