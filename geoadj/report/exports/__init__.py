"""Results for other programs: spreadsheets, GIS, CAD and adjusters. Each format is imported only when it is written."""

from collections.abc import Callable, Iterable
from importlib import import_module

import numpy as np

from geoadj.adjustment.solution import Solution
from geoadj.errors import listing
from geoadj.network.kinds import EAST


def export_writers(solution: Solution) -> dict[str, Callable[[], Iterable[bytes]]]:
    return {
        ".csv": lambda: [import_module(f"{__name__}.tables").stations_csv(solution)],
        ".geojson": lambda: import_module(f"{__name__}.geojson").geojson_bytes(solution),
        ".dxf": lambda: [import_module(f"{__name__}.dxf").dxf_bytes(solution)],
        ".snx": lambda: import_module(f"{__name__}.sinex").sinex_bytes(solution),
    }


def export_warnings(solution: Solution, suffix: str) -> list[str]:
    network, warnings = solution.network, []
    if suffix == ".snx":
        warnings += import_module(f"{__name__}.sinex").sinex_warnings(solution)
    if suffix == ".geojson" and not network.grid:
        warnings.append(
            "there is no `crs`, so the GeoJSON holds local east and north, which a GIS will take for degrees"
        )
    lacking = np.isnan(solution.stations.values[:, EAST]) & np.isnan(network.stations.coordinates[:, EAST])
    if suffix in (".geojson", ".dxf") and lacking.any():
        warnings.append(
            f"not drawn in the {suffix[1:]} file, for lack of a position: {listing(network.stations.names(lacking))}"
        )
    unplaced = np.isnan(solution.stations.values[:, EAST])
    if suffix == ".csv" and network.settings.point_format and unplaced.any():
        warnings.append(f"not in the point file, for lack of a position: {listing(network.stations.names(unplaced))}")
    return warnings
