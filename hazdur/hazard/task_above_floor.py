"""ALIAS"""

from hazdur.hazard.task import JointTask as JointTask  # ALIAS
