"""Pinilla-Ramos and others (2024): any D5-X in active crust and in subduction zones, with a power-normal distribution."""

from hazdur.models.pinilla_ramos_2024.crustal import PinillaRamos2024
from hazdur.models.pinilla_ramos_2024.subduction import PinillaRamosInterface, PinillaRamosSlab

__all__ = ["PinillaRamos2024", "PinillaRamosInterface", "PinillaRamosSlab"]
