"""A figure: stations placed in one plane frame, which grows station by station, surest first."""

import cmath
import heapq
import math
from collections.abc import Container, Iterable
from dataclasses import dataclass, field, replace
from itertools import count, pairwise

from geoadj.start.links import NORTH_BUNDLE, BundleReading, Links
from geoadj.start.loci import Arc, Circle, Fix, Locus, Ray, fix

AGREEING = 0.01  # radians
ENOUGH_VOTES = 5  # an orientation with this many is not computed again
MAX_LOCI = 6  # of each shape
WEAK_DILUTION = 10.0
SCATTER = 0.382  # the golden section: steps of this share of a list spread over it evenly


@dataclass
class Figure:
    links: Links
    points: dict[int, complex] = field(default_factory=dict)
    orientations: dict[int, float] = field(default_factory=dict)
    votes: dict[int, int] = field(default_factory=dict)
    scaled: bool = True
    cost: float = 0.0
    ambiguous: dict[int, Fix] = field(default_factory=dict)

    @classmethod
    def on_control(cls, links: Links, points: dict[int, complex]) -> "Figure":
        figure = cls(links, orientations={NORTH_BUNDLE: 0.0}, votes={NORTH_BUNDLE: ENOUGH_VOTES})
        figure.add(points)
        return figure

    def copy(self) -> "Figure":
        return replace(
            self, points=dict(self.points), orientations=dict(self.orientations), votes=dict(self.votes), ambiguous={}
        )

    def add(self, points: dict[int, complex]) -> list[int]:
        """Place stations. Returns those not yet placed that have gained a locus by it."""
        self.points.update(points)
        bundles: dict[int, None] = {}
        gained: list[int] = []
        for station in points:
            self.ambiguous.pop(station, None)
            gained += self.links.neighbours[station]
            bundles |= dict.fromkeys(self.links.bundles_at[station])
            bundles |= dict.fromkeys(r.bundle for r in self.links.readings_to[station] if r.origin in self.points)
        pending = list(bundles)
        for bundle in pending:
            if self._orient(bundle):
                readings = self.links.bundles[bundle]
                gained += [reading.target for reading in readings]
                beside = self.links.bundles_at[readings[0].origin] if bundle != NORTH_BUNDLE else []
                pending += [other for other in beside if other not in self.orientations]
        return [station for station in gained if station not in self.points]

    def loci(self, station: int) -> list[Locus]:
        points, links = self.points, self.links
        rays = [
            Ray(points[reading.origin], reading.angle + self.orientations[reading.bundle], reading.sigma)
            for reading in links.readings_to[station]
            if reading.bundle in self.orientations and reading.origin in points
        ]
        lengths = links.lengths[station] if self.scaled else []
        circles = [Circle(points[other], length, sigma) for other, length, sigma in lengths if other in points]
        arcs = []
        for bundle in links.bundles_at[station]:
            seen = [reading for reading in links.bundles[bundle] if reading.target in points]
            arcs += [
                Arc(points[first.target], points[second.target], second.angle - first.angle, first.sigma + second.sigma)
                for first, second in pairwise(seen + seen[:1] if len(seen) > 3 else seen)
                if points[first.target] != points[second.target]
            ]
        # Interleaved, so that the first pairs to be tried cross each other well.
        shapes: list[list[Locus]] = [_varied(circles), _varied(rays), _varied(arcs)]
        return [shape[number] for number in range(MAX_LOCI) for shape in shapes if number < len(shape)]

    def grow(self, candidates: Iterable[int], boundary: Container[int] = ()) -> None:
        """Place all that can be placed without a guess. Growth does not go on from a station in `boundary`."""
        promising: list[tuple[int, int, int]] = []
        doubtful: list[tuple[bool, float, int]] = []
        support: dict[int, int] = {}
        clock = count()

        def offer(stations: Iterable[int]) -> None:
            for station in stations:
                support[station] = support.get(station, 0) + 1
                heapq.heappush(promising, (-support[station], next(clock), station))

        offer(candidates)
        while promising or doubtful:
            last_resort = not promising
            if last_resort:
                station = heapq.heappop(doubtful)[2]
            else:
                priority, _, station = heapq.heappop(promising)
                if -priority != support[station]:
                    continue
            if station in self.points or (found := fix(loci := self.loci(station))) is None:
                continue
            agreeing = len(loci) - len(found.violated)
            if found.rival is not None:
                self.ambiguous[station] = found
            elif last_resort or (agreeing > max(2, len(found.violated)) and found.dilution < WEAK_DILUTION):
                self.cost += found.cost
                gained = self.add({station: found.point})
                offer(other for other in gained if station not in boundary or other not in boundary)
            else:
                heapq.heappush(doubtful, (bool(found.violated), found.dilution, station))

    def _orient(self, bundle: int) -> bool:
        """Orient a bundle by the majority of its lines. True if it had no orientation before."""
        if self.votes.get(bundle, 0) >= ENOUGH_VOTES:
            return False
        ballots = (self._vote(reading) for reading in self.links.bundles[bundle] if reading.origin in self.points)
        votes = [vote for vote in ballots if vote is not None][: 4 * ENOUGH_VOTES]
        if not votes:
            return False
        parties = ([vote for vote in votes if abs(cmath.phase(vote / leader)) < AGREEING] for leader in votes)
        majority = next((party for party in parties if 2 * len(party) > len(votes)), None) or [max(votes, key=abs)]
        new = bundle not in self.orientations
        self.orientations[bundle], self.votes[bundle] = cmath.phase(sum(majority)), len(majority)
        return new

    def _vote(self, reading: BundleReading) -> complex | None:
        """The orientation that one line gives, as a phase, with the weight as its length."""
        origin, target = reading.origin, reading.target
        sight = self.points[target] - self.points[origin] if target in self.points else None
        # An azimuth carried by readings alone is free of the errors of the points, so it is preferred if it agrees.
        for line, turn in (((origin, target), 0.0), ((target, origin), math.pi)):
            for other in self.links.along.get(line, ()):
                if other.bundle != reading.bundle and other.bundle in self.orientations:
                    carried = cmath.rect(abs(sight or 1), other.angle + self.orientations[other.bundle] + turn)
                    if not sight or abs(cmath.phase(carried / sight)) < AGREEING:
                        return carried * cmath.rect(1, -reading.angle)
        return sight * cmath.rect(1, -reading.angle) if sight else None


def _varied(loci: list[Ray] | list[Circle] | list[Arc]) -> list[Locus]:
    """Repeated observations last, so that they do not crowd out the ones that cross them."""
    first: dict[complex, Locus] = {}
    repeats = [locus for locus in loci if first.setdefault(locus.anchor, locus) is not locus]
    return [*first.values(), *repeats]
