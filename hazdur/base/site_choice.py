"""Which of a result's sites a user means by a number, a name or a place."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from hazdur.base.arguments import place
from hazdur.base.errors import HazdurError, HazdurWarning, first_few, fold, nearest
from hazdur.base.sphere import EARTH_RADIUS, unit_vectors

FEW_SITES = 8  # up to this many are shown one by one, and not as a coloured map
SiteChoice = int | str | tuple[float, float]
_NEAR_ENOUGH = 1.0  # km
_FAR = 20.0  # km
_LISTED = 12


def find_site(choice: SiteChoice, numbers: np.ndarray, names: Sequence[str], lon: np.ndarray, lat: np.ndarray) -> int:
    """The index of the site with this number or name, or of the one at (lon, lat) or "lon,lat".

    A text that is one site's number and another's name is refused. An integer is always a number.
    """
    if np.size(choice) != 1 or isinstance(choice, Mapping):
        return _nearest(*place(choice), numbers, lon, lat)
    choice = np.asarray(choice).item()
    text = str(choice).strip()
    named = [k for k, name in enumerate(names) if name and name == text]
    named = named or [k for k, name in enumerate(names) if name and fold(name) == fold(text)]
    numbered = np.flatnonzero(numbers.astype(str) == text).tolist()

    def described(k: int) -> str:
        name = f"named {names[k]}, " if names[k] else ""
        return f"{lon[k]:.5f},{lat[k]:.5f} ({name}number {numbers[k]})"

    if numbered and not isinstance(choice, str):
        if named and numbered[0] not in named:
            message = (
                f"site={text} is taken as a number, so it is the site at {described(numbered[0])}; "
                f"for the site named {text}, give its place, {described(named[0])}"
            )
            warnings.warn(message, HazdurWarning, stacklevel=2)
        return numbered[0]
    found = list(dict.fromkeys([*named, *numbered]))
    if len(found) > 1:
        places = " or ".join(map(described, found[:3]))
        raise HazdurError(f"the site {text!r} is ambiguous, as {len(found)} sites answer to it; give a place: {places}")
    if found:
        return found[0]
    try:
        east, north = map(float, text.replace(",", " ").split())
    except ValueError:
        guess = None if text.isdecimal() else nearest(text, filter(None, names))
        hint = f"did you mean {guess!r}?" if guess else "give a site's number, name or LON,LAT"
        raise HazdurError(f"there is no site {text[:60]!r} among {site_list(numbers, names)}; {hint}") from None
    return _nearest(east, north, numbers, lon, lat)


def site_list(numbers: np.ndarray, names: Sequence[str]) -> str:
    """For a message: the first sites, each by its number and any name."""
    labels = [f"{number} ({name})" if name else str(number) for number, name in zip(numbers, names, strict=True)]
    return f"the sites {first_few(labels, _LISTED)}"


def _nearest(east: float, north: float, numbers: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> int:
    """The nearest site. Among many, a place may lie between them; a few must be hit."""
    if not (abs(east) <= 360 and abs(north) <= 90):
        raise HazdurError(f"{east:g},{north:g} is not a longitude and then a latitude; write it like -118.25,34.05")
    points = EARTH_RADIUS * unit_vectors(lon, lat)
    distance = np.linalg.norm(points - EARTH_RADIUS * unit_vectors(east, north), axis=1)
    index = int(distance.argmin())
    apart = np.linalg.norm(points - points[index], axis=1)
    spacing = 0.0 if len(points) <= FEW_SITES else np.partition(apart, 1)[1]
    if not distance[index] <= max(spacing, _NEAR_ENOUGH):
        raise HazdurError(
            f"no site is at {east:g},{north:g}; the nearest, site {numbers[index]} "
            f"({lon[index]:.3f}, {lat[index]:.3f}), is {distance[index]:,.0f} km away"
        )
    if (apart == 0).sum() > 1:
        sharing = first_few(numbers[apart == 0].astype(str).tolist(), _LISTED)
        raise HazdurError(f"the sites {sharing} are all at {east:g},{north:g}; choose one by its number or name")
    if distance[index] > _FAR:
        message = f"the nearest site to {east:g},{north:g}, site {numbers[index]}, is {distance[index]:,.0f} km away"
        warnings.warn(message, HazdurWarning, stacklevel=3)
    return index
