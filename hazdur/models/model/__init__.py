"""What a model must provide, and what it gets in return. docs/adding-a-model.md shows how to write one."""

from hazdur.models.model.base import COMPONENTS, Model
from hazdur.models.model.significant import SignificantDuration
from hazdur.models.prediction.interface import (
    AXIS_UNITS,
    Channel,
    Horizontal,
    Measure,
    drawn_model,
    neighbours,
    shared_channels,
)
from hazdur.models.prediction.settings import Setting

__all__ = [
    "AXIS_UNITS",
    "COMPONENTS",
    "Channel",
    "Horizontal",
    "Measure",
    "Model",
    "Setting",
    "SignificantDuration",
    "drawn_model",
    "neighbours",
    "shared_channels",
]
