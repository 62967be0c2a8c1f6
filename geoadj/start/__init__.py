"""Starting coordinates, for every coordinate that is observed and not given."""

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
from geoadj.start.loci import RELATIVE_SLACK, SLACK, VIOLATED

__all__ = ["VARIANTS", "Start", "fewer_approximations", "misfit_cost", "relative_misclosures", "starting_coordinates"]

MAX_MISFITS = 0.002  # of the observations; a wrong turn leaves more, all along its seam
VARIANTS = 4  # ways in; a large network gets only one of the slow kind


def starting_coordinates(
    network: ReducedNetwork, trusted: Mask | None = None, variants: int = VARIANTS, *, searching: bool = True
) -> Start:
    """If only some given coordinates are `trusted`, the others just settle what the observations leave open.

    Without `searching`, the slow last resort is left out.
    """
    given = network.stations.coordinates
    coordinates = given.copy() if trusted is None else np.where(trusted, given, np.nan)
    coordinates = np.where(np.isnan(coordinates), observed_coordinates(network), coordinates)
    missing = network.observed & np.isnan(coordinates)
    if missing.any():
        if network.grid and kinds.GNSS_VECTOR[0] in network.used.by_kind:
            coordinates = np.where(missing, _far_coordinates(Frame(network, coordinates)), coordinates)
        network = roughly_in_plane(network, np.where(np.isnan(coordinates), given, coordinates))
    starts: list[tuple[float, Start]] = []
    if missing[:, EAST].sum() > MANY_STATIONS:
        for start in _by_frontier(network, coordinates, missing, variants, searching=searching):
            misses = relative_misclosures(network, start.coordinates)
            if (misses > VIOLATED).mean() <= MAX_MISFITS:
                return start
            starts.append((misfit_cost(misses), start))
        if starts and not searching:
            return _cheapest(starts)
    for variant in range(variants if 0 < missing[:, EAST].sum() <= MANY_STATIONS else 1):
        start = Start(coordinates.copy(), missing, np.zeros_like(missing))
        Finder(network, start, variant, searching=searching).run()
        if start.guessed.any() or not missing.any():
            return _cheapest(starts) if starts else start
        misses = relative_misclosures(network, start.coordinates)
        starts.append((misfit_cost(misses), start))
        # One gross misclosure is a blunder that was kept out. More may mean a wrong turn, so try another way in.
        if (misses > VIOLATED).sum() <= 1:
            break
    return _cheapest(starts)


def misfit_cost(misses: Floats) -> float:
    """Of relative misclosures. It grows with the logarithm of each, so that a gross one cannot rule it."""
    return float(np.log1p(misses**2).sum())


def _cheapest(starts: list[tuple[float, Start]]) -> Start:
    return min(starts, key=lambda tried: tried[0])[1]


def _by_frontier(
    network: ReducedNetwork, coordinates: Floats, missing: Mask, variants: int, *, searching: bool
) -> Iterator[Start]:
    """The quick way for a large network, from one set-up after another. Nothing if it does not apply."""
    for variant in range(variants if kinds.DIRECTION in network.used.by_kind else 0):
        start = Start(coordinates.copy(), missing, np.zeros_like(missing))
        finder = Finder(network, start, variant, searching=searching)
        if not finder.sweep():
            return
        finder.run()
        if start.guessed.any():
            return
        yield start


def _far_coordinates(frame: Frame) -> Floats:
    longitude, latitude, height = far_places(frame.network.observations, frame.grid, frame.points).T
    above_geoid = height - undulations(frame.network, np.array([longitude, latitude]))
    return np.column_stack([frame.grid.from_geographic(longitude, latitude), above_geoid])


def relative_misclosures(network: ReducedNetwork, coordinates: Floats) -> Floats:
    """Of the used observations, in their sigmas widened by what the errors of a start add."""
    used, equations = network.used, Equations(network, network.used)
    slack = np.where(used.angular, RELATIVE_SLACK, SLACK + RELATIVE_SLACK * np.nan_to_num(used.length))
    misses: Floats = np.abs(equations.misclosures(equations.state(coordinates)))
    misses /= standard_deviations(network, used, coordinates) + slack
    return misses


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
