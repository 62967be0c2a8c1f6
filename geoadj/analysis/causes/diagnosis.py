"""The causes that the explanations name, each with its probability."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from geoadj.analysis.causes.combinations import WINDOW
from geoadj.analysis.causes.explanation import WRONG_SIGMAS, Explanation
from geoadj.analysis.causes.mistake import Description, Mistake, Noise
from geoadj.analysis.causes.noise import UNEXPLAINED
from geoadj.analysis.causes.rule import DECISIVE, MIN_SCALE, Rule
from geoadj.analysis.distributions import chi_square_critical
from geoadj.analysis.policy import LENIENCE
from geoadj.value_classes import value_class

MIN_PROBABILITY = 0.002  # of a rival that is listed


Identities = frozenset[Hashable]


@value_class
class Cause:
    description: Description
    probability: float
    explanation: int  # shared by causes that were found together; the likeliest is 1
    instead_of: tuple[int, ...] = ()  # for a rival: the places, among the causes, of those that it would replace
    mistake: Mistake | None = None  # None for wrong sigmas

    def record(self) -> dict[str, Any]:
        description = self.description
        places = sorted({place for place in description.places if place[1]})
        files = [file for file, _ in places]
        return {
            "kind": description.kind,
            "stations": list(description.stations),
            "file": files[0] if files else None,
            "lines": [line for _, line in places],
            **({"files": files} if len(set(files)) > 1 else {}),
            "probability": round(self.probability, 3),
            "explanation": self.explanation,
            "instead_of": list(self.instead_of),
            "text": description.text,
            "remedy": description.remedy,
            **description.figures,
        }


@value_class
class Account:
    """An explanation as it is weighed: its causes, and its probability, not yet normalised."""

    identities: Identities
    weight: float
    explanation: Explanation


@value_class
class Diagnosis:
    rule: Rule
    all_sigmas: Noise
    explanations: Sequence[Explanation] = ()  # likeliest first; none if nothing was detected
    adjusted: tuple[float, int] | None = None  # the sum of squares and dof of the data as they are, if they adjust
    is_within_sigmas: bool = True  # whether no residual is beyond what the stated sigmas allow

    @cached_property
    def accounts(self) -> list[Account]:
        """Those worth weighing. One that a part of itself beats is not: Madigan and Raftery's Occam's window."""
        accounts: list[Account] = []
        lowest = self.explanations[0].cost if self.explanations else 0.0
        for explanation in (each for each in self.explanations if each.cost < lowest + WINDOW):
            if any(
                account.identities < explanation.identities and account.weight >= _weight(explanation.cost - lowest)
                for account in accounts
            ):
                continue
            accounts.append(Account(explanation.identities, _weight(explanation.cost - lowest), explanation))
            if explanation.scale_gain:
                unscaled = _weight(explanation.cost + explanation.scale_gain - lowest)
                accounts.append(Account(explanation.identities - {WRONG_SIGMAS}, unscaled, explanation))
        return accounts

    @cached_property
    def best(self) -> Explanation | None:
        """Explanations that the data cannot tell apart at all, such as the sections of a loop, stand together."""
        alike: dict[Hashable, list[Account]] = defaultdict(list)
        for account in self.accounts:
            if account.identities == (explanation := account.explanation).identities:
                alike[
                    round(explanation.squares / explanation.variance, 1), explanation.dof, len(account.identities)
                ].append(account)
        if not alike:
            return None
        leading = max(alike.values(), key=lambda accounts: sum(account.weight for account in accounts))
        totals = self._totals
        return max(
            leading, key=lambda account: (round(totals[account.identities], 3), round(account.weight, 3))
        ).explanation

    @property
    def cause_class(self) -> str | None:
        """The coarse class of the leading cause, or None if there is none."""
        if not self.leading:
            return None
        first = self.leading[0]
        if first.description.kind == "sigmas":
            return "pessimistic sigmas" if first.description.blames_large_sigmas else "optimistic sigmas"
        if first.description.kind == "observation":
            return "blunder" if len(self.mistakes) == 1 else "blunders"
        return "blunders" if first.mistake is None else "common error"

    @cached_property
    def causes(self) -> list[Cause]:
        """Those of the best explanation, the weightiest first, and then their rivals, the likeliest first."""
        best = self.best
        found = [
            (gain, identity, Cause(description, self._probability(identity), 1, mistake=mistake))
            for identity, gain, description, mistake in (self._members(best) if best else ())
        ]
        if rescaled := self._rescaled():
            is_pessimistic = rescaled[1].description.blames_large_sigmas
            gain = rescaled[0] if not is_pessimistic else np.inf if self.is_within_sigmas else -np.inf
            found.append((gain, WRONG_SIGMAS, rescaled[1]))
        found.sort(key=lambda item: -item[0])
        causes = [cause for _, _, cause in found]
        if unexplained := [cause for cause in causes if cause.description.kind == UNEXPLAINED]:
            return [replace(unexplained[0], probability=1.0)]  # mistakes that leave so much are only guesses
        if best is None or not best.identities:
            return causes
        return causes + self._rivals(best, [identity for _, identity, _ in found])

    @property
    def leading(self) -> list[Cause]:
        return [cause for cause in self.causes if cause.explanation == 1]

    @property
    def mistakes(self) -> list[Mistake]:
        """Of the best explanation."""
        return list(self.best.mistakes) if self.best else []

    @property
    def is_unexplained(self) -> bool:
        return any(cause.description.kind == UNEXPLAINED for cause in self.leading)

    @property
    def rest_passes(self) -> bool:
        """Whether the data, with the best explanation's mistakes corrected, fit the sigmas as they are stated."""
        best = self.best
        if best is None or best.weighting or best.scale_gain:
            return False
        if self.rule.estimates_noise or best.dof < 1:
            return True
        return best.squares <= chi_square_critical(self.rule.policy.alpha / LENIENCE, best.dof)

    @cached_property
    def close_rivals(self) -> list[Explanation]:
        """Those that the best does not lead decisively, other than its own parts."""
        best = self.best
        return [
            account.explanation
            for account in self.accounts
            if best is not None
            and account.explanation is not best
            and account.identities == account.explanation.identities
            and not account.identities < best.identities
            and account.explanation.cost < best.cost + DECISIVE
        ]

    def records(self) -> list[dict[str, Any]]:
        return [cause.record() for cause in self.causes]

    def hints(self, row: int) -> list[str]:
        """The named slips that a wrong value in this row may be."""
        found = (
            hint
            for account in self.accounts
            for mistake, size in account.explanation.mistakes.items()
            if mistake.rejectable and row in mistake.rows
            for hint in mistake.hints(size)
        )
        return list(dict.fromkeys(found))

    @cached_property
    def _totals(self) -> dict[Identities, float]:
        totals: dict[Identities, float] = defaultdict(float)
        for account in self.accounts:
            totals[account.identities] += account.weight
        return totals

    def _share(self, having: Identities, among: Identities = frozenset(), lacking: Hashable = None) -> float:
        """Of the accounts that have all causes in `among`, and not the one `lacking`: the weight of those `having`."""
        weights = {key: total for key, total in self._totals.items() if among <= key and lacking not in key}
        return sum(total for key, total in weights.items() if having <= key) / (sum(weights.values()) or 1)

    def _probability(self, identity: Hashable) -> float:
        """With many mistakes, not every combination of their rivals is weighed, and the plain share is too high."""
        assert self.best is not None
        own = frozenset([identity])
        return min(self._share(own), self._share(own, among=self.best.identities - own)) * self._trust

    @cached_property
    def _trust(self) -> float:
        """Enough gross mistakes fit anything, and their rivals lie far off, where the search may not have been.

        So the share of the checks that two or more of them use up is taken off every probability.
        """
        assert self.best is not None
        counts = [len(size.values) for size in self.best.mistakes.values() if size.is_gross and len(size.values)]
        used_up = sum(counts) if len(counts) > 1 else 0
        return 1 - used_up / (self.best.dof + sum(counts) + 1)

    def _members(self, explanation: Explanation) -> Iterator[tuple[Hashable, float, Description, Mistake | None]]:
        for mistake, size in explanation.mistakes.items():
            yield (
                mistake.identity,
                explanation.gain(mistake),
                mistake.describe(size),
                mistake,
            )
        if weighting := explanation.weighting:
            noise = weighting.noise
            yield (
                (WRONG_SIGMAS, noise.name),
                weighting.gain,
                noise.describe(weighting.amounts, explanation.variance),
                None,
            )
        if explanation.scale_gain:
            yield (
                WRONG_SIGMAS,
                explanation.scale_gain,
                self.all_sigmas.describe(np.zeros(1), explanation.variance),
                None,
            )

    def _rivals(self, best: Explanation, leading: list[Hashable]) -> list[Cause]:
        rivals: dict[Hashable, tuple[float, Identities, Description, Mistake | None]] = {}
        for account in sorted(self.accounts, key=lambda account: -self._totals[account.identities]):
            replaced = best.identities - account.identities
            if not (new := account.identities - best.identities - rivals.keys()):
                continue
            for identity, _, description, mistake in self._members(account.explanation):
                if identity in new:
                    own = frozenset([identity])
                    shares = [
                        (1 - self._probability(other) / self._trust) * self._share(own, lacking=other)
                        for other in replaced
                    ]
                    rivals[identity] = (
                        self._trust * max([self._share(own), *shares]),
                        account.identities,
                        description,
                        mistake,
                    )
        numbers: dict[Identities, int] = {best.identities: 1}
        return [
            Cause(
                description,
                probability,
                numbers.setdefault(identities, len(numbers) + 1),
                tuple(place for place, identity in enumerate(leading) if identity in best.identities - identities),
                mistake,
            )
            for probability, identities, description, mistake in sorted(
                rivals.values(), key=lambda rival: -round(rival[0], 3)
            )
            if probability >= MIN_PROBABILITY
        ]

    def _rescaled(self) -> tuple[float, Cause] | None:
        """A factor on the sigmas that the search leaves aside: one below 1, or any if the noise is estimated."""
        as_it_is = self.best is None or self.is_within_sigmas  # then it is the first cause, and is of all the data
        left = (self.best.stated_squares, self.best.dof) if self.best and not as_it_is else self.adjusted
        if left is None or left[1] < 1:
            return None
        squares, dof = left
        if squares > dof and (not self.rule.estimates_noise or (self.best and self.best.weighting)):
            return None
        gain = squares - float(self.rule.rescaled(squares, dof, max(squares / dof, MIN_SCALE**2)))
        if gain <= 0:
            return None
        description = self.all_sigmas.describe(np.zeros(1), squares / dof)
        return gain, Cause(description, 1 / (1 + _weight(gain)), 1)


def _weight(cost: float) -> float:
    return math.exp(-cost / 2) if np.isfinite(cost) else 0.0
