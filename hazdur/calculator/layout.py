"""ALIAS"""

from hazdur.calculator.model_setup import ModelSetup as ModelSetup  # ALIAS
