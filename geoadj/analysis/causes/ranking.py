"""From the costs of explanations to the probabilities of their causes.

An explanation has the weight e^(−cost / 2). The probability of a cause is the share of all weight that lies with the
explanations that contain it.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property

from geoadj.analysis.causes.explanation import ALL_SIGMAS, Explanation, Identities
from geoadj.analysis.causes.rule import RIVAL_WINDOW
from geoadj.value_classes import value_class

# Rounding makes ties of what differs only by arithmetic, and the order of the search then decides them.
SQUARES_DECIMALS = 1  # of a sum of squares, in variances
WEIGHT_DECIMALS = 3  # of a weight, where the likeliest explanation has 1


@value_class
class Contender:
    """A set of causes that has a share in the probability.

    An explanation that scales all sigmas gives two: itself, and the same mistakes with the sigmas as stated.
    """

    identities: Identities
    weight: float  # relative to the likeliest explanation
    explanation: Explanation

    @property
    def is_whole(self) -> bool:
        """Whether it has all the causes of its explanation."""
        return self.identities == self.explanation.identities


class Ranking:
    """The explanations weighed against each other: which is best, and how probable each cause is."""

    def __init__(self, explanations: Sequence[Explanation]) -> None:
        """The explanations come likeliest first."""
        self.contenders = _contenders(explanations)
        # Several contenders have the same causes, if they have other variants of a mistake.
        self._weights: dict[Identities, float] = defaultdict(float)
        for contender in self.contenders:
            self._weights[contender.identities] += contender.weight

    @cached_property
    def best(self) -> Explanation | None:
        """The explanation to report, which need not be the cheapest.

        Explanations that the data cannot tell apart at all, such as the sections of a loop, stand together. The best
        is the likeliest of the group that has most weight.
        """
        groups: dict[Hashable, list[Contender]] = defaultdict(list)
        for contender in self.contenders:
            if contender.is_whole:
                explanation = contender.explanation
                misfit = round(explanation.squares / explanation.variance, SQUARES_DECIMALS)
                groups[misfit, explanation.dof, len(contender.identities)].append(contender)
        if not groups:
            return None
        heaviest = max(groups.values(), key=lambda group: sum(contender.weight for contender in group))
        return max(heaviest, key=self._standing).explanation

    def _standing(self, contender: Contender) -> tuple[float, float]:
        """Return what to compare contenders by: the weight of their causes in all variants, and then their own."""
        return round(self._weights[contender.identities], WEIGHT_DECIMALS), round(contender.weight, WEIGHT_DECIMALS)

    def by_weight_of_causes(self) -> list[Contender]:
        """Return the contenders, beginning with those whose causes have most weight in all their variants."""
        return sorted(self.contenders, key=lambda contender: -self._weights[contender.identities])

    def rivals(self) -> list[Explanation]:
        """Return the explanations that have a share in the probability, other than the best and its own parts."""
        best = self.best
        if best is None:
            return []
        rivals = []
        for contender in self.contenders:
            if not contender.is_whole or contender.explanation is best:
                continue
            is_part_of_best = contender.identities < best.identities
            if not is_part_of_best:
                rivals.append(contender.explanation)
        return rivals

    def probability(self, identity: Hashable) -> float:
        """Return the probability of one of the best explanation's causes.

        With many mistakes, not every combination of their rivals is weighed, and the plain share is too high. But the
        rivals of this cause were all weighed beside the best's other causes, so its share among those is a limit.
        """
        assert self.best is not None
        other_causes = self.best.identities - {identity}
        beside_the_others = {causes: weight for causes, weight in self._weights.items() if other_causes <= causes}
        return min(_share(identity, self._weights), _share(identity, beside_the_others)) * self._trust

    def rival_probability(self, identity: Hashable, replaced: Identities) -> float:
        """Return the probability of a cause that the best explanation lacks, and that would replace these of its own.

        Here the plain share may be too low, for the same reason. So a rival gets at least its share of the probability
        that a cause which it replaces is wrong.
        """
        shares = [_share(identity, self._weights)]
        for cause in replaced:
            chance_of_being_wrong = 1 - self.probability(cause) / self._trust
            without_it = {causes: weight for causes, weight in self._weights.items() if cause not in causes}
            shares.append(chance_of_being_wrong * _share(identity, without_it))
        return self._trust * max(shares)

    @cached_property
    def _trust(self) -> float:
        """The factor on every probability for what the search may have missed.

        Enough gross mistakes fit anything, and their rivals lie far off, where the search may not have been. So the
        share of the checks that two or more of them use up is taken off.
        """
        assert self.best is not None
        parameter_counts = [len(size) for size in self.best.gross_sizes.values() if len(size) > 0]
        if len(parameter_counts) < 2:
            return 1.0
        used_up = sum(parameter_counts)
        return 1 - used_up / (self.best.dof + used_up + 1)


def relative_weight(extra_cost: float) -> float:
    """Return how likely something is, relative to what costs this much less."""
    return math.exp(-extra_cost / 2) if math.isfinite(extra_cost) else 0.0


def _contenders(explanations: Sequence[Explanation]) -> list[Contender]:
    """Return what is worth weighing, by Madigan and Raftery's Occam's window.

    That leaves out an explanation that is far less likely than the first, and one that a part of itself beats.
    """
    if not explanations:
        return []
    lowest_cost = explanations[0].cost
    within_window = [explanation for explanation in explanations if explanation.cost < lowest_cost + RIVAL_WINDOW]

    contenders: list[Contender] = []
    for explanation in within_window:
        identities = explanation.identities
        weight = relative_weight(explanation.cost - lowest_cost)
        if any(simpler.identities < identities and simpler.weight >= weight for simpler in contenders):
            continue
        contenders.append(Contender(identities, weight, explanation))
        if explanation.scale_gain:
            weight_as_stated = relative_weight(explanation.cost + explanation.scale_gain - lowest_cost)
            contenders.append(Contender(identities - {ALL_SIGMAS}, weight_as_stated, explanation))
    return contenders


def _share(identity: Hashable, weights: Mapping[Identities, float]) -> float:
    """Return the share of these weights that lies with the sets of causes that contain this one."""
    total = sum(weights.values())
    if total == 0:
        return 0.0
    return sum(weight for causes, weight in weights.items() if identity in causes) / total
