"""Large simulated networks, as lines of the text form."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer

SPACING, SIGMA_LENGTH, SIGMA_GON = 400.0, 0.003, 0.0005
ORIGIN = np.array([450_000.0, 5_200_000.0, 300.0])
GON = 200 / math.pi
HEADING = ("title Simulated", "units m gon")
FORWARD = ((1, 0), (1, 1), (0, 1), (-1, 1))


class Lattice:
    """Stations scattered about the nodes of a lattice, and the lines from each to its neighbours."""

    def __init__(self, stations: int, rows: int | None = None, spacing: float = SPACING) -> None:
        self.random = np.random.default_rng(1)
        self.observed_kinds: set[str] = set()
        self.rows = rows or round(math.sqrt(stations))
        self.count = stations // self.rows * self.rows
        self.column, self.row = np.divmod(np.arange(self.count), self.rows)
        nodes = np.column_stack([self.column, self.row, np.zeros(self.count)])
        self.truth = ORIGIN + spacing * (nodes + self.random.uniform(-1, 1, nodes.shape) * [0.3, 0.3, 0.05])
        self.corners = [0, self.rows - 1, self.count - self.rows, self.count - 1]

    def lines(self, steps: tuple[tuple[int, int], ...] = FORWARD) -> NDArray:
        pairs = []
        for right, up in steps:
            column, row = self.column + right, self.row + up
            inside = (column >= 0) & (column <= self.column[-1]) & (row < self.rows)
            pairs.append(np.column_stack([np.flatnonzero(inside), (column * self.rows + row)[inside]]))
        return np.vstack(pairs)

    def stations(self, fixed: list[int], *, approximate: bool = True, axes: int = 2) -> Iterator[str]:
        yield from HEADING
        rough, held = self.truth + self.random.normal(0, 0.05, self.truth.shape), set(fixed)
        for number in range(self.count) if approximate else fixed:
            point = (self.truth if number in held else rough)[number, :axes]
            yield f"station S{number} {' '.join(f'{value:.4f}' for value in point)}{' fixed' * (number in held)}"

    def observe(self, kind: str, lines: NDArray, values: NDArray, sigma: float) -> Iterator[str]:
        if kind not in self.observed_kinds:
            self.observed_kinds.add(kind)
            yield f"sigma {kind} {sigma * 1000:g}{'mgon' if kind in ('direction', 'zenith') else 'mm'}"
        noisy = values + self.random.normal(0, sigma, len(values))
        for (start, end), value in zip(lines.tolist(), noisy.tolist(), strict=True):
            yield f"{kind} S{start} S{end} {value:.6f}"

    def sights(self, lines: NDArray) -> NDArray:
        return self.truth[lines[:, 1]] - self.truth[lines[:, 0]]

    def directions(self, lines: NDArray) -> Iterator[str]:
        lines = lines[np.argsort(lines[:, 0], kind="stable")]
        zero = self.random.uniform(0, 400, self.count)[lines[:, 0]]
        return self.observe("direction", lines, (np.arctan2(*self.sights(lines).T[:2]) * GON - zero) % 400, SIGMA_GON)

    def distances(self, lines: NDArray) -> Iterator[str]:
        return self.observe("distance", lines, np.hypot(*self.sights(lines).T[:2]), SIGMA_LENGTH)

    def total_station(self) -> Iterator[str]:
        lines = self.lines()
        yield from self.directions(np.vstack([lines, lines[:, ::-1]]))
        yield from self.distances(lines)


def grid(stations: int) -> Iterator[str]:
    """Directions to eight neighbours and distances to four; the corners are fixed."""
    lattice = Lattice(stations)
    yield from lattice.stations(lattice.corners)
    yield from lattice.total_station()


def long_links(stations: int) -> Iterator[str]:
    """The grid, and 500 distances between stations far apart."""
    lattice = Lattice(stations)
    yield from lattice.stations(lattice.corners)
    yield from lattice.total_station()
    yield from lattice.distances(lattice.random.choice(lattice.count, (min(500, stations // 2), 2), replace=False))


def no_approximations(stations: int) -> Iterator[str]:
    lattice = Lattice(stations)
    yield from lattice.stations(lattice.corners, approximate=False)
    yield from lattice.total_station()


def free(stations: int) -> Iterator[str]:
    lattice = Lattice(stations)
    yield from lattice.stations([])
    yield "datum free"
    yield from lattice.total_station()


def corridor(stations: int) -> Iterator[str]:
    """Three stations wide, with control in every hundredth section."""
    lattice = Lattice(stations, rows=3, spacing=60)
    yield from lattice.stations([*range(0, lattice.count, 300), lattice.count - 1])
    yield from lattice.total_station()


def levelling(stations: int) -> Iterator[str]:
    """Loops of four lines, with no positions at all."""
    lattice = Lattice(stations)
    lines = lattice.lines(((1, 0), (0, 1)))
    yield "station S0 h=300 fixed"
    yield from lattice.observe("height_difference", lines, lattice.sights(lines)[:, 2], SIGMA_LENGTH)


def gnss_base(stations: int) -> Iterator[str]:
    """A vector from one base to everything, and one from each station to the next."""
    lattice = Lattice(stations)
    yield from lattice.stations([], axes=3)
    yield "coordinate S0 e={:.4f} n={:.4f} h={:.4f} sigma=5mm".format(*lattice.truth[0])
    yield "sigma vector 3mm"
    others = np.arange(1, lattice.count)
    lines = np.vstack([np.column_stack([0 * others, others]), lattice.lines(((0, 1),))[1:]])
    vectors = lattice.sights(lines) + lattice.random.normal(0, SIGMA_LENGTH, (len(lines), 3))
    for (start, end), (east, north, up) in zip(lines.tolist(), vectors.tolist(), strict=True):
        yield f"vector S{start} S{end} {east:.4f} {north:.4f} {up:.4f}"


def ellipsoid(stations: int) -> Iterator[str]:
    """Directions, zenith angles and slope distances in a UTM zone, made from geocentric coordinates."""
    lattice = Lattice(stations, spacing=200)
    yield from (*lattice.stations(lattice.corners, axes=3), "crs EPSG:32633", "refraction 0")
    longitude, latitude = Transformer.from_crs(32633, 4326, always_xy=True).transform(*lattice.truth.T[:2])
    points = np.column_stack(Transformer.from_crs(4979, 4978).transform(latitude, longitude, lattice.truth[:, 2]))
    forward = lattice.lines()
    lines = np.vstack([forward, forward[:, ::-1]])
    lines = lines[np.argsort(lines[:, 0], kind="stable")]
    x, y, z = (points[lines[:, 1]] - points[lines[:, 0]]).T
    level = (x + 1j * y) * np.exp(-1j * np.radians(longitude[lines[:, 0]]))
    upright = (level.real + 1j * z) * np.exp(-1j * np.radians(latitude[lines[:, 0]]))
    east, north, up, once = level.imag, upright.imag, upright.real, lines[:, 0] < lines[:, 1]
    yield from lattice.observe("direction", lines, np.arctan2(east, north) * GON % 400, SIGMA_GON)
    yield from lattice.observe("zenith", lines[once], np.arctan2(np.hypot(east, north), up)[once] * GON, SIGMA_GON)
    yield from lattice.observe("slope_distance", lines[once], np.sqrt(x**2 + y**2 + z**2)[once], SIGMA_LENGTH)


def side_shots(stations: int) -> Iterator[str]:
    """A hundred set-ups in a traverse, each with an equal share of the other stations as side shots."""
    lattice = Lattice(stations, rows=stations // 100, spacing=200)
    setups = np.arange(0, lattice.count, lattice.rows)
    lattice.truth[:, 1] = ORIGIN[1] + lattice.random.uniform(20, 300, lattice.count) * (lattice.row > 0)
    yield from lattice.stations(setups[[0, -1]].tolist(), approximate=False)
    legs, shots = np.column_stack([setups[:-1], setups[1:]]), np.flatnonzero(lattice.row)
    shots = np.column_stack([setups[lattice.column[shots]], shots])
    yield from lattice.directions(np.vstack([legs, legs[:, ::-1], shots]))
    yield from lattice.distances(np.vstack([legs, shots]))


SHAPES = {
    shape.__name__.replace("_", "-"): shape
    for shape in (grid, long_links, no_approximations, free, corridor, levelling, gnss_base, side_shots, ellipsoid)
}
