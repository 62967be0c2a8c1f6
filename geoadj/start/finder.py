"""One attempt at starting coordinates: strategies in the order of their sureness, until nothing is missing."""

from dataclasses import dataclass, field

import numpy as np

from geoadj.arrays import Floats, Indices, Mask, any_in_row, components, distinct, groups
from geoadj.network import kinds
from geoadj.network.columns import Observations
from geoadj.network.kinds import EAST, NORTH, UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.start.figure import Figure
from geoadj.start.frontier import polar_figure
from geoadj.start.heights import carry_heights
from geoadj.start.links import Links, gather_links
from geoadj.start.local import fit
from geoadj.start.plan import PlanStart
from geoadj.start.search import search
from geoadj.start.tetrahedron import first_tetrahedron

MAX_CLUSTER = 12  # stations that are searched for together
MAX_FRUITLESS_SEARCHES = 20
MANY_STATIONS = 500  # beyond which placing them one by one takes longer than the adjustment


@dataclass
class Start:
    coordinates: Floats
    computed: Mask
    guessed: Mask  # not found from the observations, and put somewhere so that the diagnosis can run
    ambiguous: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)  # stations with two positions
    hinted: list[int] = field(default_factory=list)  # placed by approximations that were not trusted
    own_frame: bool = False
    may_be_mirrored: bool = False


class Finder:
    def __init__(self, network: ReducedNetwork, start: Start, variant: int, *, searching: bool) -> None:
        self.network, self.start, self.coordinates = network, start, start.coordinates
        self.variant = variant
        self.hints = network.stations.coordinates
        self.loose_figures: list[dict[int, complex]] = []
        self.mirrors: dict[int, tuple[Floats, Floats]] = {}
        self.fruitless = 0 if searching else MAX_FRUITLESS_SEARCHES

    @property
    def missing(self) -> Mask:
        return self.network.observed & np.isnan(self.coordinates)

    def run(self) -> None:
        """Go back to the surest strategy whenever a less sure one has placed something."""
        strategies = (
            self._heights,
            self._plan,
            self._tetrahedron,
            self._height_origin,
            self._search,
            self._hints,
            self._guess,
        )
        while count := self.missing.sum():
            for strategy in strategies:
                strategy()
                if self.missing.sum() < count:
                    break

    def sweep(self) -> bool:
        """Place all that polar sights reach, if the control tells where that lies. Returns whether it did."""
        self._heights()
        used, observed = self.network.used, self.network.observed[:, EAST]
        points, control = polar_figure(used, self.coordinates, self.variant), _as_points(self.coordinates, observed)
        reached = np.flatnonzero(~np.isnan(points))
        placement = fit(Figure(Links(), dict(zip(reached.tolist(), points[reached].tolist(), strict=True))), control)
        is_unplaced = (
            not control and np.isnan(self.hints[:, EAST]).all() and not used.of(*kinds.AZIMUTHS, *kinds.VECTORS).any()
        )
        if placement.determined or is_unplaced:
            self._fill_plan(placement.points)
            self.start.own_frame |= bool(is_unplaced)
        return placement.determined or bool(is_unplaced)

    def _fill(self, stations: Indices | list[int], values: Floats) -> None:
        self.coordinates[stations] = np.where(self.missing[stations], values, self.coordinates[stations])

    def _fill_plan(self, points: dict[int, complex]) -> None:
        self._fill(list(points), _as_coordinates(list(points.values())))

    def _heights(self) -> None:
        if self.missing[:, UP].any():
            carry_heights(self.network.used, self.coordinates)

    def _near_missing(self) -> Observations:
        """In a large network, only the observations of the stations that lack a position and of their neighbours."""
        used, near = self.network.used, any_in_row(self.missing[:, :UP])
        if len(near) - near.sum() <= MANY_STATIONS:
            return used
        rows, starts, ends = used.sights()
        touching = near[starts] | near[ends]
        near[starts[touching]] = near[ends[touching]] = True
        return used.take(distinct(rows[near[starts] | near[ends]]))

    def _plan(self) -> None:
        if not self.missing[:, :UP].any():
            return
        links = gather_links(self.network, self._near_missing(), self.coordinates)
        observed = self.network.observed[:, EAST]
        plan = PlanStart.grown(
            links, _as_points(self.coordinates, observed), _as_points(self.hints, observed), self.variant
        )
        self._fill_plan(plan.figure.points)
        self.loose_figures = [figure.points for figure in plan.loose_figures]
        pairs = {station: _as_coordinates(list(points)) for station, points in plan.ambiguous.items()}
        self.mirrors = {station: (first, second) for station, (first, second) in pairs.items()}
        self.start.hinted += plan.hinted
        self.start.own_frame |= plan.own_frame
        self.start.may_be_mirrored |= plan.own_frame and plan.may_be_mirrored

    def _tetrahedron(self) -> None:
        nothing_known = np.isnan(self.coordinates).all() and np.isnan(self.hints).all()
        if nothing_known and (found := first_tetrahedron(self.network.used)):
            self._fill(*found)
            self.start.own_frame = self.start.may_be_mirrored = True

    def _height_origin(self) -> None:
        observed = self.network.observed[:, UP]
        if observed.any() and self.missing[observed, UP].all():
            hinted = observed & ~np.isnan(self.hints[:, UP])
            station = (hinted if hinted.any() else observed).argmax()
            self.coordinates[station, UP] = np.nan_to_num(self.hints[station, UP])
            self.start.own_frame |= not hinted.any()

    def _hints(self) -> None:
        self.start.hinted += np.flatnonzero(any_in_row(self.missing & ~np.isnan(self.hints))).tolist()
        self._fill(np.arange(len(self.hints)), self.hints)

    def _clusters(self) -> list[Indices]:
        """Sets of connected stations that lack a coordinate."""
        lacking = any_in_row(self.missing)
        _, starts, ends = self.network.used.sights()
        inside = lacking[starts] & lacking[ends]
        labels, stations = components(len(lacking), starts[inside], ends[inside]), np.flatnonzero(lacking)
        return [stations[members] for members in groups(labels[stations])]

    def _search(self) -> None:
        for cluster in self._clusters():
            whole = len(cluster) <= MAX_CLUSTER
            for stations in [cluster] if whole else self._best_connected(cluster)[:, None]:
                if self.fruitless >= MAX_FRUITLESS_SEARCHES:
                    return
                found = search(self.network, self.coordinates, stations)
                if found and found.determined and found.rival is None:
                    self._fill(stations, found.coordinates)
                    continue
                self.fruitless += 1
                if found and whole and np.isnan(self.hints[stations][self.missing[stations]]).all():
                    self.start.guessed[stations] |= self.missing[stations]
                    self._fill(stations, found.coordinates)
                    if found.rival is not None:
                        farthest = np.nan_to_num(np.abs(found.rival - found.coordinates)).sum(axis=1).argmax()
                        self.start.ambiguous[int(stations[farthest])] = (
                            found.coordinates[farthest],
                            found.rival[farthest],
                        )
                    return  # the guess may orient a set, whose other targets then need no search

    def _best_connected(self, cluster: Indices) -> Indices:
        """Those with more observations to known stations than they lack coordinates."""
        lacking = self.missing.sum(axis=1)
        _, starts, ends = self.network.used.sights()
        ties = np.bincount(
            np.concatenate([starts[lacking[ends] == 0], ends[lacking[starts] == 0]]), minlength=len(lacking)
        )
        enough: Indices = cluster[ties[cluster] > lacking[cluster]]
        return enough[np.argsort(-ties[enough], kind="stable")]

    def _guess(self) -> None:
        """Put the rest anywhere that is not special, keeping the shape of what has one."""
        before = self.missing
        mirrors = {station: pair for station, pair in self.mirrors.items() if before[station, EAST]}
        self.start.ambiguous |= mirrors
        for station, (first, _) in mirrors.items():
            self.coordinates[station, :UP] = first[:UP]
        if not mirrors:
            generator, known = np.random.default_rng(0), self.network.observed & ~before
            centre = np.where(known, self.coordinates, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
            spread = np.abs(np.where(known, self.coordinates - centre, 0)).max() or 100.0
            for points in sorted(self.loose_figures, key=len, reverse=True):
                if len(points) > 2 and self.missing[list(points), EAST].all():
                    offset = complex(*generator.normal(centre, spread)[[NORTH, EAST]])
                    self._fill_plan({station: point + offset for station, point in points.items()})
            self._fill(np.arange(len(before)), generator.normal(centre, spread, before.shape))
        self.start.guessed |= before & ~self.missing


def _as_points(coordinates: Floats, wanted: Mask) -> dict[int, complex]:
    stations = np.flatnonzero(wanted & ~np.isnan(coordinates[:, :UP]).any(axis=1))
    points = coordinates[stations, NORTH] + 1j * coordinates[stations, EAST]
    return dict(zip(stations.tolist(), points.tolist(), strict=True))


def _as_coordinates(points: list[complex]) -> Floats:
    plan = np.array(points, complex)
    return np.column_stack([plan.imag, plan.real, np.full(len(plan), np.nan)])
