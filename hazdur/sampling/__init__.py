"""Random draws: epistemic ensembles, fields over sites, and events. Arrays in, arrays out."""

from hazdur.sampling.ensemble import sample, summarise

__all__ = ["sample", "summarise"]
