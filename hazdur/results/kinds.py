"""Telling the kinds of result apart."""

import xarray as xr

from hazdur.base.errors import HazdurError


def kind_of(result: xr.Dataset) -> str:
    """One of "hazard", "conditional", "disaggregation" and "fields". The draws of `sample` count as fields."""
    if not isinstance(result, xr.Dataset):
        raise HazdurError(f"a {type(result).__name__} is not a result; give a Dataset from hazdur.jobs or open_result")
    if "uniform_hazard" in result:
        return "hazard"
    if "percentile" in result and "given" in result.attrs:
        return "conditional"
    if "by_magnitude" in result:
        return "disaggregation"
    if drawn_names(result):
        return "fields"
    raise HazdurError("this is not a result of run, conditional, disagg or sample; give one, such as hazard.nc")


def drawn_names(result: xr.Dataset) -> list[str]:
    """The variables that hold random draws."""
    return [str(name) for name, values in result.data_vars.items() if "sample" in values.dims]


def require(result: xr.Dataset, kind: str, command: str) -> None:
    if (found := kind_of(result)) != kind:
        raise HazdurError(f"this is a {found} result; give one from `hazdur {command}`")
