"""Starting positions in plan: growth from the control, then local figures, and at last a choice."""

import math
from dataclasses import dataclass, field
from itertools import islice

from geoadj.start.figure import Figure
from geoadj.start.links import Links
from geoadj.start.local import TrialPlacement, fit, local_figures
from geoadj.start.loci import SLACK
from geoadj.start.mirrors import DECISIVE, grow_through_mirrors


@dataclass
class PlanStart:
    figure: Figure
    hints: dict[int, complex]  # approximations that are not trusted, except to settle what is otherwise open
    ambiguous: dict[int, tuple[complex, complex]] = field(default_factory=dict)
    loose_figures: list[TrialPlacement] = field(default_factory=list)  # those that could not be fitted
    hinted: list[int] = field(default_factory=list)  # stations whose mirror image only a hint ruled out
    own_frame: bool = False  # the control was too little to place the first figure
    may_be_mirrored: bool = False

    @classmethod
    def grown(cls, links: Links, control: dict[int, complex], hints: dict[int, complex], variant: int) -> "PlanStart":
        """Variant 0 grows from the control. The others first build a figure without it, each from another station."""
        plan = cls(Figure.on_control(links, control), hints)
        for hands in islice(local_figures(links, {}, variant - 1), 1 if variant else 0):
            if len(hands[0].points.keys() & control.keys()) >= 1 + len(hands):
                plan._place(min((fit(hand, control) for hand in hands), key=lambda placement: placement.cost).points)
        plan._grow([station for station in links.neighbours if station not in control])
        while plan._fit_local_figures() or plan._follow_hint() or plan._adopt_frame():
            pass
        for station, found in plan.figure.ambiguous.items():
            plan.ambiguous[station] = (found.point, found.rival or found.point)
        plan.ambiguous = {s: points for s, points in plan.ambiguous.items() if s not in plan.figure.points}
        return plan

    def _grow(self, candidates: list[int]) -> None:
        self.figure.grow(candidates)
        grow_through_mirrors(self.figure)

    def _place(self, points: dict[int, complex]) -> None:
        self._grow(self.figure.add({s: point for s, point in points.items() if s not in self.figure.points}))

    def _fit_local_figures(self) -> bool:
        placed = self.figure.points
        before, self.loose_figures = len(placed), []
        for hands in local_figures(self.figure.links, placed):
            best, *others = sorted((fit(hand, placed) for hand in hands), key=lambda placement: placement.cost)
            rival = next((other for other in others if other.cost < best.cost + DECISIVE), None)
            if (rival or not best.determined) and len(best.points) > 2:
                best, rival = self._by_hints(hands, best, rival)
            if best.determined and not rival:
                self._place(best.points)
            elif best.determined and rival:
                shared = [station for station in best.points if station in rival.points]
                station = max(shared, key=lambda station: abs(best.points[station] - rival.points[station]))
                self.ambiguous[station] = (best.points[station], rival.points[station])
            else:
                self.loose_figures.append(best)
                self.may_be_mirrored |= rival is not None and len(placed) < 2
        return len(placed) > before

    def _by_hints(
        self, hands: list[Figure], best: TrialPlacement, rival: TrialPlacement | None
    ) -> tuple[TrialPlacement, TrialPlacement | None]:
        placed = self.figure.points
        if not any(station in self.hints and station not in placed for station in best.points):
            return best, rival
        rough = {s: placed.get(s, self.hints.get(s, 0j)) for s in best.points if s in placed or s in self.hints}
        options = [best, rival] if rival and best.determined else [fit(hand, rough, robust=False) for hand in hands]
        if rival is None:  # the observations have settled the handedness
            return fit(min(hands, key=lambda hand: hand.cost), rough, robust=False), None
        misses = [
            math.hypot(*(abs(option.points.get(s, point) - point) for s, point in rough.items())) for option in options
        ]
        nearer = _clearly_nearer(misses)
        self.hinted += [] if nearer is None else [station for station in best.points if station not in placed]
        return (options[0], options[1]) if nearer is None else (options[nearer], None)

    def _follow_hint(self) -> bool:
        before = len(self.figure.points)
        for station in [station for station in self.figure.ambiguous if station in self.hints]:
            if found := self.figure.ambiguous.get(station):
                options = (found.point, found.rival or found.point)
                if (nearer := _clearly_nearer([abs(point - self.hints[station]) for point in options])) is not None:
                    self._place({station: options[nearer]})
                    self.hinted.append(station)
        return len(self.figure.points) > before

    def _adopt_frame(self) -> bool:
        """With at most one station known, the largest figure on it sets the frame."""
        placed = self.figure.points
        figures = [figure for figure in self.loose_figures if placed.keys() <= figure.points.keys()]
        if len(placed) > 1 or not figures:
            return False
        self.own_frame = True
        self._place(max(figures, key=lambda figure: len(figure.points)).points)
        return True


def _clearly_nearer(misses: list[float]) -> int | None:
    return misses.index(min(misses)) if min(misses) + SLACK < 0.8 * max(misses) else None
