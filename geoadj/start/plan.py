"""Starting positions in plan: growth from the control, then local figures, and at last a choice."""

import math
from dataclasses import dataclass, field
from operator import attrgetter

from geoadj.start.figure import Figure
from geoadj.start.fitting import TrialPlacement, fit
from geoadj.start.links import Links
from geoadj.start.local import local_figures
from geoadj.start.mirrors import MIN_DECISIVE_COST, grow_through_mirrors
from geoadj.start.tolerances import SLACK

MAX_NEARER_RATIO = 0.8  # of the distances from two mirror images; hints about as far from both must not decide


@dataclass
class PlanStart:
    """The figure that grows on the control, and what stays open about the stations that it lacks."""

    figure: Figure
    hints: dict[int, complex]  # approximations that are not trusted, except to settle what is otherwise open
    ambiguous: dict[int, tuple[complex, complex]] = field(default_factory=dict)  # stations with two positions
    loose_figures: list[TrialPlacement] = field(default_factory=list)  # those that could not be fitted
    hinted: list[int] = field(default_factory=list)  # stations whose mirror image only a hint ruled out
    own_frame: bool = False  # the control was too little to place the first figure
    may_be_mirrored: bool = False

    @classmethod
    def grown(cls, links: Links, control: dict[int, complex], hints: dict[int, complex], variant: int) -> "PlanStart":
        """Return the plan with all that can be placed.

        Variant 0 grows from the control. The others first build a figure without it, each from another station.
        """
        plan = cls(Figure.on_control(links, control), hints)
        if variant > 0:
            plan._begin_without_control(control, variant - 1)
        plan._grow([station for station in links.neighbours if station not in control])
        has_grown = True
        while has_grown:
            has_grown = plan._fit_local_figures() or plan._follow_hints() or plan._adopt_frame()
        plan._gather_ambiguous()
        return plan

    def _begin_without_control(self, control: dict[int, complex], variant: int) -> None:
        """Build one figure from the observations alone, and place it if it reaches enough control."""
        hands = next(local_figures(self.figure.links, {}, variant), None)
        if hands is None:
            return
        common = hands[0].points.keys() & control.keys()
        needed = 2 if len(hands) == 1 else 3  # it takes a third station to tell mirror images apart
        if len(common) >= needed:
            placements = [fit(hand, control) for hand in hands]
            self._place(min(placements, key=attrgetter("cost")).points)

    def _grow(self, candidates: list[int]) -> None:
        self.figure.grow(candidates)
        grow_through_mirrors(self.figure)

    def _place(self, points: dict[int, complex]) -> None:
        """Add those of the points that are new, and grow on from them."""
        new_points = {station: point for station, point in points.items() if station not in self.figure.points}
        self._grow(self.figure.add(new_points))

    def _fit_local_figures(self) -> bool:
        """Place each local figure that fits the placed stations in one way only. Return whether any did."""
        placed = self.figure.points
        count_before = len(placed)
        self.loose_figures = []
        for hands in local_figures(self.figure.links, placed):
            best, rival = self._best_and_rival(hands)
            if not best.determined:
                self.loose_figures.append(best)
                if rival is not None and len(placed) < 2:
                    self.may_be_mirrored = True
            elif rival is None:
                self._place(best.points)
            else:
                self._note_ambiguity(best, rival)
        return len(placed) > count_before

    def _best_and_rival(self, hands: list[Figure]) -> tuple[TrialPlacement, TrialPlacement | None]:
        """Return the best placement of a local figure, and that of its mirror image unless something rules it out."""
        placed = self.figure.points
        placements = sorted((fit(hand, placed) for hand in hands), key=attrgetter("cost"))
        best = placements[0]
        rival = None
        if len(placements) > 1 and placements[1].cost < best.cost + MIN_DECISIVE_COST:
            rival = placements[1]

        is_settled = best.determined and rival is None
        if is_settled or len(best.points) <= 2:
            return best, rival
        has_hints = any(station in self.hints and station not in placed for station in best.points)
        if not has_hints:
            return best, rival
        return self._by_hints(hands, best, rival)

    def _by_hints(
        self, hands: list[Figure], best: TrialPlacement, rival: TrialPlacement | None
    ) -> tuple[TrialPlacement, TrialPlacement | None]:
        """Return the best placement and its rival, once the hints have settled what the placed stations leave open."""
        placed = self.figure.points
        rough = {}
        for station in best.points:
            if station in placed:
                rough[station] = placed[station]
            elif station in self.hints:
                rough[station] = self.hints[station]

        if rival is None:  # the observations have settled the handedness
            return fit(min(hands, key=attrgetter("cost")), rough, robust=False), None
        options = [best, rival] if best.determined else [fit(hand, rough, robust=False) for hand in hands]
        nearer = _clearly_nearer([_distance_from(rough, option) for option in options])
        if nearer is None:
            return options[0], options[1]
        self.hinted += [station for station in best.points if station not in placed]
        return options[nearer], None

    def _note_ambiguity(self, best: TrialPlacement, rival: TrialPlacement) -> None:
        """Record the station that two placements of a figure put farthest apart."""
        common = [station for station in best.points if station in rival.points]
        farthest = max(common, key=lambda station: abs(best.points[station] - rival.points[station]))
        self.ambiguous[farthest] = (best.points[farthest], rival.points[farthest])

    def _follow_hints(self) -> bool:
        """Place each ambiguous station whose hint is clearly nearer to one of its points. Return whether any was."""
        count_before = len(self.figure.points)
        with_hints = [station for station in self.figure.ambiguous if station in self.hints]
        for station in with_hints:
            if station not in self.figure.ambiguous:  # it was placed in the meantime
                continue
            options = self.figure.ambiguous[station].both_points
            nearer = _clearly_nearer([abs(point - self.hints[station]) for point in options])
            if nearer is not None:
                self._place({station: options[nearer]})
                self.hinted.append(station)
        return len(self.figure.points) > count_before

    def _adopt_frame(self) -> bool:
        """With at most one station known, let the largest figure on it set the frame. Return whether one did."""
        placed = self.figure.points
        if len(placed) > 1:
            return False
        figures = [figure for figure in self.loose_figures if placed.keys() <= figure.points.keys()]
        if not figures:
            return False
        self.own_frame = True
        largest = max(figures, key=lambda figure: len(figure.points))
        self._place(largest.points)
        return True

    def _gather_ambiguous(self) -> None:
        """Leave in `ambiguous` all the stations that have two positions and were never placed."""
        for station, fix in self.figure.ambiguous.items():
            self.ambiguous[station] = fix.both_points
        placed = self.figure.points
        self.ambiguous = {station: points for station, points in self.ambiguous.items() if station not in placed}


def _distance_from(points: dict[int, complex], placement: TrialPlacement) -> float:
    """Return the root of the sum of the squared distances, in metres, over the stations that both have."""
    distances = [abs(placement.points.get(station, point) - point) for station, point in points.items()]
    return math.hypot(*distances)


def _clearly_nearer(distances: list[float]) -> int | None:
    """Return which of two distances is clearly the smaller, or None if neither is."""
    if min(distances) + SLACK < MAX_NEARER_RATIO * max(distances):
        return distances.index(min(distances))
    return None
