"""A figure: stations placed in one plane frame, which grows station by station, surest first."""

import cmath
import heapq
import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise

from geoadj.start.fixes import Fix, find_fix
from geoadj.start.links import NORTH_BUNDLE, BundleReading, Links
from geoadj.start.loci import Arc, Circle, Locus, Ray
from geoadj.start.tolerances import MAX_DISAGREEMENT

MIN_SETTLING_VOTES = 5  # lines that agree on an orientation; it is then not computed again, which saves time
MAX_VOTES = 4 * MIN_SETTLING_VOTES  # lines that are asked, as each may have to be compared with every other
MAX_LOCI = 6  # of each shape; more would add time, and little to a majority
MIN_SURE_LOCI = 3  # that agree: two to give the point, and one to check it
MAX_SURE_DILUTION = 10.0  # times the error of a polar point; a weaker fix waits, as a better one may come


@dataclass
class Figure:
    """The stations that are placed so far, as north + i · east, and the bundles that they orient."""

    links: Links
    points: dict[int, complex] = field(default_factory=dict)
    orientations: dict[int, float] = field(default_factory=dict)  # by bundle: the azimuth of its zero, in radians
    votes: dict[int, int] = field(default_factory=dict)  # by bundle: how many lines agree on its orientation
    scaled: bool = True  # False if its size is arbitrary, so that measured lengths do not apply in it
    cost: float = 0.0  # the sum over the fixes that built it
    ambiguous: dict[int, Fix] = field(default_factory=dict)  # stations that wait, as two points fit them

    @classmethod
    def on_control(cls, links: Links, points: dict[int, complex]) -> "Figure":
        """Return the figure of the known stations, in whose frame azimuths hold as they were observed."""
        figure = cls(links, orientations={NORTH_BUNDLE: 0.0}, votes={NORTH_BUNDLE: MIN_SETTLING_VOTES})
        figure.add(points)
        return figure

    def copy(self) -> "Figure":
        """Return a figure that can grow apart from this one, with no station waiting."""
        return replace(
            self, points=dict(self.points), orientations=dict(self.orientations), votes=dict(self.votes), ambiguous={}
        )

    def add(self, points: dict[int, complex]) -> list[int]:
        """Place stations, and orient what they allow. Return the stations not yet placed that gain a locus by it."""
        links = self.links
        self.points.update(points)
        gained: list[int] = []
        bundles: dict[int, None] = {}  # a set that keeps its order
        for station in points:
            self.ambiguous.pop(station, None)
            gained += links.neighbours[station]
            for bundle in links.bundles_at[station]:
                bundles[bundle] = None
            for reading in links.readings_to[station]:
                if reading.origin in self.points:
                    bundles[reading.bundle] = None

        pending = list(bundles)
        for bundle in pending:  # which grows, as one bundle may orient the others at its station
            is_newly_oriented = self._orient(bundle)
            if not is_newly_oriented:
                continue
            readings = links.bundles[bundle]
            gained += [reading.target for reading in readings]
            if bundle != NORTH_BUNDLE:
                at_same_station = links.bundles_at[readings[0].origin]
                pending += [other for other in at_same_station if other not in self.orientations]
        return [station for station in gained if station not in self.points]

    def loci(self, station: int) -> list[Locus]:
        """Return the lines of position that the placed stations give to another."""
        points = self.points
        links = self.links

        circles = []
        if self.scaled:
            for other, length, sigma in links.lengths[station]:
                if other in points:
                    circles.append(Circle(points[other], length, sigma))

        rays = []
        for reading in links.readings_to[station]:
            if reading.bundle in self.orientations and reading.origin in points:
                azimuth = reading.angle + self.orientations[reading.bundle]
                rays.append(Ray(points[reading.origin], azimuth, reading.sigma))

        arcs = []
        for bundle in links.bundles_at[station]:
            seen = [reading for reading in links.bundles[bundle] if reading.target in points]
            if len(seen) > 3:  # close the round, so that every target is in two arcs
                seen.append(seen[0])
            for back, fore in pairwise(seen):
                if points[back.target] != points[fore.target]:
                    angle = fore.angle - back.angle
                    arcs.append(Arc(points[back.target], points[fore.target], angle, back.sigma + fore.sigma))

        # Interleaved, so that the first pairs to be tried cross each other well.
        shapes = [_repeats_last(circles), _repeats_last(rays), _repeats_last(arcs)]
        return [shape[number] for number in range(MAX_LOCI) for shape in shapes if number < len(shape)]

    def grow(self, candidates: Iterable[int], boundary: Container[int] = ()) -> None:
        """Place all that can be placed without a guess, beginning with the candidates.

        The station that was offered most often is tried first. One whose fix is unchecked or weak is put off until no
        other is left. Growth does not go on from one station of the `boundary` to another.
        """
        offers: dict[int, int] = {}
        promising: list[tuple[int, int, int]] = []  # a heap of (−offers, order of arrival, station)
        doubtful: list[tuple[bool, float, int]] = []  # a heap of (whether it violates a locus, dilution, station)
        arrivals = count()

        def offer(stations: Iterable[int]) -> None:
            for station in stations:
                offers[station] = offers.get(station, 0) + 1
                heapq.heappush(promising, (-offers[station], next(arrivals), station))

        offer(candidates)
        while promising or doubtful:
            is_last_resort = not promising
            if is_last_resort:
                _, _, station = heapq.heappop(doubtful)
            else:
                priority, _, station = heapq.heappop(promising)
                if -priority != offers[station]:  # a later offer has replaced this one
                    continue
            if station in self.points:
                continue
            loci = self.loci(station)
            fix = find_fix(loci)
            if fix is None:
                continue
            if fix.rival is not None:
                self.ambiguous[station] = fix
                continue

            agreeing = len(loci) - len(fix.violated)
            is_checked = agreeing >= MIN_SURE_LOCI and agreeing > len(fix.violated)
            is_sure = is_checked and fix.dilution < MAX_SURE_DILUTION
            if not is_sure and not is_last_resort:
                heapq.heappush(doubtful, (bool(fix.violated), fix.dilution, station))
                continue

            self.cost += fix.cost
            gained = self.add({station: fix.point})
            if station in boundary:
                gained = [other for other in gained if other not in boundary]
            offer(gained)

    def _orient(self, bundle: int) -> bool:
        """Orient a bundle by the majority of its lines. Return whether that is its first orientation."""
        if self.votes.get(bundle, 0) >= MIN_SETTLING_VOTES:
            return False
        votes = []
        for reading in self.links.bundles[bundle]:
            if reading.origin in self.points:
                vote = self._vote(reading)
                if vote is not None:
                    votes.append(vote)
        if not votes:
            return False
        majority = _majority(votes[:MAX_VOTES])
        is_first = bundle not in self.orientations
        self.orientations[bundle] = cmath.phase(sum(majority))
        self.votes[bundle] = len(majority)
        return is_first

    def _vote(self, reading: BundleReading) -> complex | None:
        """Return the orientation that one line gives, as the phase of a number whose length is its weight."""
        origin = reading.origin
        target = reading.target
        sight = 0j  # as long as the points give the line no azimuth
        if target in self.points:
            sight = self.points[target] - self.points[origin]

        # An azimuth carried by readings alone is free of the errors of the points, so it is preferred if it agrees.
        for line, turn in (((origin, target), 0.0), ((target, origin), math.pi)):
            for other in self.links.along.get(line, ()):
                if other.bundle == reading.bundle or other.bundle not in self.orientations:
                    continue
                weight = abs(sight) if sight else 1.0
                carried = cmath.rect(weight, other.angle + self.orientations[other.bundle] + turn)
                if not sight or abs(cmath.phase(carried / sight)) < MAX_DISAGREEMENT:
                    return carried * cmath.rect(1, -reading.angle)
        if not sight:
            return None
        return sight * cmath.rect(1, -reading.angle)


def _majority(votes: list[complex]) -> list[complex]:
    """Return the votes that agree in phase, if they are more than half; or else the weightiest alone."""
    for leader in votes:
        agreeing = [vote for vote in votes if abs(cmath.phase(vote / leader)) < MAX_DISAGREEMENT]
        if 2 * len(agreeing) > len(votes):
            return agreeing
    return [max(votes, key=abs)]


def _repeats_last(loci: Sequence[Locus]) -> list[Locus]:
    """Return the loci with repeated observations last, so that they do not crowd out the ones that cross them."""
    first_at: dict[complex, Locus] = {}
    repeats = []
    for locus in loci:
        if locus.anchor in first_at:
            repeats.append(locus)
        else:
            first_at[locus.anchor] = locus
    return [*first_at.values(), *repeats]
