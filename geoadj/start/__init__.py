"""Starting coordinates, for every coordinate that is observed and not given.

This page tries variants of a start, and keeps the best. `finder` makes one, from these strategies, surest first:

- `heights` carries heights from station to station;
- `plan` grows a `figure` from the control, by `fixes` of one station where its `loci` meet. Where that stops, it
  decides `mirrors`, and builds `local` figures for `fitting` onto the control;
- `tetrahedron` begins a network of slope distances alone;
- `search` solves for a few stations together, from random starts.

In a large network, `frontier` first places all that polar sights reach.
"""

from collections.abc import Iterator

import numpy as np

from geoadj.arrays import Floats, Mask, any_in_row
from geoadj.earth.frame import Frame
from geoadj.earth.geoid import undulations
from geoadj.earth.positions import observed_coordinates
from geoadj.earth.vectors import far_places
from geoadj.equations.equations import Equations
from geoadj.equations.plane import roughly_in_plane
from geoadj.equations.sigmas import standard_deviations
from geoadj.network import kinds
from geoadj.network.kinds import EAST, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.start.finder import MANY_STATIONS, Finder, Start
from geoadj.start.tolerances import MAX_MISS, slack_of
from geoadj.start.variants import VARIANTS

__all__ = ["VARIANTS", "Start", "fewer_approximations", "misfit_cost", "relative_misclosures", "starting_coordinates"]

MAX_GROSS_SHARE = 0.002  # of the observations of a large network; a wrong turn leaves more, all along its seam
MAX_GROSS_COUNT = 1  # in any other start. One is a blunder that was kept out, and more may mean a wrong turn


def starting_coordinates(
    network: ReducedNetwork, trusted: Mask | None = None, variants: int = VARIANTS, *, searching: bool = True
) -> Start:
    """Return the start of the first variant that fits the observations, or else of the one that fits them best.

    If only some given coordinates are `trusted`, the others just settle what the observations leave open.
    Without `searching`, the slow last resort is left out.
    """
    coordinates = _known_coordinates(network, trusted)
    missing = network.observed & np.isnan(coordinates)
    if missing.any():
        if network.grid and kinds.GNSS_VECTOR[0] in network.used.by_kind:
            coordinates = np.where(missing, _far_coordinates(Frame(network, coordinates)), coordinates)
        approximate = np.where(np.isnan(coordinates), network.stations.coordinates, coordinates)
        network = roughly_in_plane(network, approximate)
    missing_positions = missing[:, EAST].sum()
    is_large = missing_positions > MANY_STATIONS

    misfits: list[tuple[float, Start]] = []  # each with its cost
    if is_large:
        for start in _by_frontier(network, coordinates, missing, variants, searching=searching):
            misses = relative_misclosures(network, start.coordinates)
            if (misses > MAX_MISS).mean() <= MAX_GROSS_SHARE:
                return start
            misfits.append((misfit_cost(misses), start))
        if misfits and not searching:
            return _cheapest(misfits)

    # Station by station, a large network is too slow to try twice. And the variants differ only in plan.
    slow_variants = 1 if is_large or missing_positions == 0 else variants
    for variant in range(slow_variants):
        start = _unfilled_start(coordinates, missing)
        Finder(network, start, variant, searching=searching).run()
        if start.guessed.any() or not missing.any():
            return _cheapest(misfits) if misfits else start
        misses = relative_misclosures(network, start.coordinates)
        misfits.append((misfit_cost(misses), start))
        if np.count_nonzero(misses > MAX_MISS) <= MAX_GROSS_COUNT:
            break
    return _cheapest(misfits)


def _known_coordinates(network: ReducedNetwork, trusted: Mask | None) -> Floats:
    """Return the coordinates that are given and trusted, or else observed directly; and NaN for the rest."""
    given = network.stations.coordinates
    if trusted is not None:
        given = np.where(trusted, given, np.nan)
    return np.where(np.isnan(given), observed_coordinates(network), given)


def _far_coordinates(frame: Frame) -> Floats:
    """Return the grid coordinates that GNSS vectors lead to, if any leads far from the known stations; or else NaN."""
    longitude, latitude, height = far_places(frame.network.observations, frame.grid, frame.points).T
    above_geoid = height - undulations(frame.network, np.array([longitude, latitude]))
    return np.column_stack([frame.grid.from_geographic(longitude, latitude), above_geoid])


def _unfilled_start(coordinates: Floats, missing: Mask) -> Start:
    return Start(coordinates.copy(), computed=missing, guessed=np.zeros_like(missing))


def _by_frontier(
    network: ReducedNetwork, coordinates: Floats, missing: Mask, variants: int, *, searching: bool
) -> Iterator[Start]:
    """Yield a start for each variant by the quick way for a large network, for as long as that needs no guess."""
    if kinds.DIRECTION not in network.used.by_kind:
        return
    for variant in range(variants):
        start = _unfilled_start(coordinates, missing)
        finder = Finder(network, start, variant, searching=searching)
        if not finder.sweep():
            return
        finder.run()
        if start.guessed.any():
            return
        yield start


def _cheapest(misfits: list[tuple[float, Start]]) -> Start:
    _, start = min(misfits, key=lambda misfit: misfit[0])
    return start


def relative_misclosures(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """Return the size of each used observation's misclosure, in its sigma widened by the errors of a start."""
    used = network.used
    equations = Equations(network, used)
    slack = slack_of(used.angular, np.nan_to_num(used.length))
    misses: Floats = np.abs(equations.misclosures(equations.state(coordinates)))
    misses /= standard_deviations(network, used, coordinates) + slack
    return misses


def misfit_cost(misses: Floats) -> float:
    """Return the sum of log(1 + miss²) over relative misclosures, which a gross one cannot rule."""
    return float(np.log1p(misses**2).sum())


def fewer_approximations(network: ReducedNetwork) -> list[Mask]:
    """Return the coordinates to trust in each further start, if that from all the approximations goes badly.

    The plan position of a station that is fixed in east or north alone is given up last.
    """
    fixed = network.stations.fixed
    approximated = network.adjustable & ~np.isnan(network.stations.coordinates)
    partly_fixed = fixed.copy()
    partly_fixed[any_in_row(fixed[:, :UP]), :UP] = True
    choices = [partly_fixed, fixed] if (partly_fixed & approximated).any() else [fixed]
    return [trusted for trusted in choices if (approximated & ~trusted).any()]
