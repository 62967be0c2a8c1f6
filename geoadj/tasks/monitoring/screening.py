"""Which epochs of a series can take part, and with what weight."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import special

from geoadj.analysis.series.reference import first_untied
from geoadj.arrays import Mask, any_in_row
from geoadj.errors import InputError, NoSolutionError, Problem, listing
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.settings import Settings
from geoadj.tasks.comparison.epochs import TOO_FEW_REFERENCES
from geoadj.tasks.comparison.solved import Epoch
from geoadj.tasks.monitoring.common import Common
from geoadj.value_classes import value_class


@value_class
class Dated:
    """One input, in its place among the epochs."""

    file: str
    date: str
    epoch: Epoch | None
    left_out: str = ""  # why it takes no part


def dated(file: str, date: str, outcome: Epoch | NoSolutionError) -> Dated:
    if isinstance(outcome, NoSolutionError):
        return Dated(file, date, None, "it has no solution: " + " ".join(each.message for each in outcome.problems[:3]))
    is_unusable = outcome.is_unexplained and outcome.motions.size > 0
    return Dated(file, date, outcome, "no known mistake accounts for its residuals" if is_unusable else "")


def comparable(
    inputs: list[Dated], settings: Settings, networks: Sequence[ReducedNetwork]
) -> tuple[list[Dated], Common, Mask]:
    """With any epoch left out whose datum the candidates do not fix; what the rest share; and the candidates."""
    used = [each for each in inputs if each.epoch and not each.left_out]
    if len(used) < 2:
        problems = [Problem(each.left_out, each.file) for each in inputs if each.left_out]
        raise NoSolutionError([*problems, Problem("fewer than two epochs are left to compare. Mend those above.")])
    common = Common.of([each.epoch for each in used if each.epoch], networks)
    in_bodies = np.isin(common.names, [member for _, *members in settings.body for member in members])
    candidates = np.isin(common.names, settings.reference)
    if not settings.reference and any(epoch.motions.size for epoch in common.epochs):
        suffice = all(epoch.is_fixed_by(~in_bodies.repeat(len(common.axes))) for epoch in common.epochs)
        candidates = ~in_bodies | (not suffice)
    loose = [
        each
        for each, epoch in zip(used, common.epochs, strict=True)
        if not epoch.is_fixed_by(candidates.repeat(len(common.axes)))
    ]
    if len(used) - len(loose) < 2:
        raise InputError([Problem(TOO_FEW_REFERENCES, loose[0].file)])
    if not loose:
        _check_ties(used, common, candidates, are_named=bool(settings.reference))
        return inputs, common, candidates
    why = "it has too few of the reference stations to fix its datum"
    inputs = [replace(each, left_out=why) if any(each is other for other in loose) else each for each in inputs]
    return comparable(inputs, settings, networks)


def _check_ties(used: Sequence[Dated], common: Common, candidates: Mask, *, are_named: bool) -> None:
    """Raises InputError unless all the epochs can be brought into one datum."""
    left_open = np.array([any_in_row(epoch.motions != 0) for epoch in common.epochs])
    held = np.array([epoch.known & (epoch.covariance.diagonal() == 0) for epoch in common.epochs]) & ~left_open
    if (clashing := held.any(axis=0) & left_open.any(axis=0)).any():
        fixed, free = (used[int(rows[:, clashing.argmax()].argmax())].file for rows in (held, left_open))
        message = (
            f"it is a free network, and {fixed} has fixed coordinates. Compare the networks, or store all in one datum."
        )
        raise InputError([Problem(message, free)])
    if (number := first_untied(common.epochs, candidates.repeat(len(common.axes)))) is not None:
        stations = "`reference` stations" if are_named else "stations"
        message = f"it shares too few {stations} with {used[0].file} and the epochs that are tied to that"
        raise InputError(
            [Problem(f"{message}. Name some that both have, or compare the two parts apart.", used[number].file)]
        )


def variance_factors(epochs: Sequence[Epoch], settings: Settings) -> tuple[tuple[float, int] | None, list[float]]:
    """The pooled factor with its dof, if it is to be estimated; and what each epoch's covariances are multiplied by.

    An epoch that is significantly noisier than the others is not pooled with them, and keeps its own factor.
    """
    squares, dofs = np.array([epoch.squares for epoch in epochs]), np.array([epoch.dof for epoch in epochs])
    if settings.variance_factor != "estimated" or not dofs.sum() > 0 or not squares.sum() > 0:
        return None, [max(epoch.variance_factor or 1.0, 1.0) if epoch.is_noisy else 1.0 for epoch in epochs]
    own, alike = squares / np.maximum(dofs, 1), np.ones(len(epochs), bool)
    while True:
        other_squares, other_dofs = squares[alike].sum() - squares, dofs[alike].sum() - dofs
        with np.errstate(all="ignore"):
            tails = np.nan_to_num(special.fdtrc(dofs, other_dofs, own * other_dofs / other_squares), nan=1.0)
        tails[~alike | ~(other_squares > 0)] = 1.0
        if tails.min() > settings.alpha / len(epochs):
            pooled = float(squares[alike].sum() / dofs[alike].sum())
            return (pooled, int(dofs[alike].sum())), np.where(alike, pooled, own).tolist()
        alike[tails.argmin()] = False


def remarks_on(inputs: Sequence[Dated], factors: Sequence[float], usual: float) -> Iterator[Problem]:
    """A warning that several epochs have alike is given once."""
    warnings: dict[str, list[Problem]] = {}
    for each in inputs:
        for problem in each.epoch.positions.warnings if each.epoch else ():
            warnings.setdefault(problem.message, []).append(problem)
    for first, *others in warnings.values():
        yield replace(first, message=f"{first.message} (and in {len(others)} more)") if others else first
    for each in inputs:
        yield from each.epoch.cautions if each.epoch else ()
        if each.left_out:
            yield Problem(f"this epoch is left out, as {each.left_out}", each.file)
    dates = [each.date for each in inputs if not each.left_out]
    if noisy := list(compress(dates, np.array(factors) > usual)):
        yield Problem(
            f"noisier than their sigmas or the other epochs, and scaled by their own variance factors: {listing(noisy)}"
        )
