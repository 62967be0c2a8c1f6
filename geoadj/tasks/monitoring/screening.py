"""Which epochs of a series can take part, and with what weight."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import special

from geoadj.analysis.series.reference import first_untied
from geoadj.arrays import Floats, Indices, Mask, any_in_row
from geoadj.assumptions import Assumption, assumed, assumptions_among
from geoadj.errors import InputError, NoSolutionError, Problem, listing
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.settings import Settings
from geoadj.tasks.comparison.one_epoch import Epoch
from geoadj.tasks.comparison.open_movement import without_shared_movements
from geoadj.tasks.comparison.shared_rules import TOO_FEW_REFERENCES
from geoadj.tasks.monitoring.common import Common, exact_rows
from geoadj.value_classes import value_class

MAX_QUOTED_PROBLEMS = 3  # of an epoch that has no solution; adjusting it alone gives them all


@value_class
class Dated:
    """One input, in its place among the epochs."""

    file: str
    date: str
    epoch: Epoch | None  # None if it has no solution
    left_out: str = ""  # why it takes no part
    assumptions: Sequence[Problem] = ()  # of one that has no solution


@value_class
class Screened:
    """The inputs of a series, once it is settled which of them take part."""

    inputs: list[Dated]  # all, with the reason for each that is left out
    common: Common  # of those that take part
    candidates: Mask  # the common stations that may carry the datum


class PooledVariance(NamedTuple):
    """The variance factor that several epochs estimate together."""

    factor: float
    dof: int


def dated(file: str, date: str, outcome: Epoch | NoSolutionError) -> Dated:
    """Return an input, which is left out if it has no solution, or is free and misfits for no known reason."""
    if isinstance(outcome, NoSolutionError):
        reasons = " ".join(problem.message for problem in outcome.problems[:MAX_QUOTED_PROBLEMS])
        return Dated(file, date, None, f"it has no solution: {reasons}", assumptions_among(outcome.warnings))
    if outcome.is_unexplained and outcome.motions.size:
        return Dated(file, date, outcome, left_out="no known mistake accounts for its residuals")
    return Dated(file, date, outcome)


def used_epochs(inputs: Sequence[Dated]) -> list[Epoch]:
    """Return the epochs of the inputs that take part."""
    return [each.epoch for each in inputs if each.epoch and not each.left_out]


def screen(inputs: Sequence[Dated], settings: Settings, networks: Sequence[ReducedNetwork]) -> Screened:
    """Leave out every epoch whose datum the candidates do not fix. Raise an error if the rest cannot be compared."""
    inputs = list(inputs)
    while True:  # an epoch that is left out may take common stations with it, which another needed
        _check_two_are_left(inputs)
        used = [number for number, each in enumerate(inputs) if not each.left_out]
        common = Common.of(used_epochs(inputs), networks)
        candidates = _candidates(common, settings)
        rows = common.rows_of(candidates)
        loose = [number for number, epoch in zip(used, common.epochs, strict=True) if not epoch.is_fixed_by(rows)]
        if not loose:
            break
        if len(used) - len(loose) < 2:
            raise InputError([Problem(TOO_FEW_REFERENCES, inputs[loose[0]].file)])
        for number in loose:
            reason = "it has too few of the reference stations to fix its datum"
            inputs[number] = replace(inputs[number], left_out=reason)

    files = [inputs[number].file for number in used]
    _check_not_free_beside_fixed(files, common)
    _check_tied(files, common, candidates, are_named=bool(settings.reference))
    return Screened(inputs, common, candidates)


def _check_two_are_left(inputs: Sequence[Dated]) -> None:
    if len(used_epochs(inputs)) < 2:
        problems = [Problem(each.left_out, each.file) for each in inputs if each.left_out]
        raise NoSolutionError([*problems, Problem("fewer than two epochs are left to compare. Mend those above.")])


def _candidates(common: Common, settings: Settings) -> Mask:
    """Return the stations that may carry the datum.

    They are the `reference`. Without one, held epochs need none; and free ones take the stations that are in no
    `body`, or all if those are too few.
    """
    if settings.reference or common.are_held:
        return np.isin(common.names, settings.reference)
    in_bodies = [member for _, *members in settings.body for member in members]
    outside_bodies = ~np.isin(common.names, in_bodies)
    if all(epoch.is_fixed_by(common.rows_of(outside_bodies)) for epoch in common.epochs):
        return outside_bodies
    return np.ones(len(common.names), bool)


def _check_not_free_beside_fixed(files: Sequence[str], common: Common) -> None:
    """Raise InputError if one epoch holds a coordinate that the datum of another leaves open."""
    is_open = np.array([any_in_row(epoch.motions != 0) for epoch in common.epochs])
    is_held = np.array([exact_rows(epoch) for epoch in common.epochs]) & ~is_open
    clashes = is_held.any(axis=0) & is_open.any(axis=0)
    if not clashes.any():
        return
    row = clashes.argmax()
    fixed_file = files[int(is_held[:, row].argmax())]
    free_file = files[int(is_open[:, row].argmax())]
    cause = f"it is a free network, and {fixed_file} has fixed coordinates"
    raise InputError([Problem(f"{cause}. Compare the networks, or store all in one datum.", free_file)])


def _check_tied(files: Sequence[str], common: Common, candidates: Mask, *, are_named: bool) -> None:
    """Raise InputError unless the candidates bring all the epochs into one datum."""
    untied = first_untied(common.epochs, common.rows_of(candidates))
    if untied is None:
        return
    stations = "`reference` stations" if are_named else "stations"
    cause = f"it shares too few {stations} with {files[0]} and the epochs that are tied to that"
    raise InputError([Problem(f"{cause}. Name some that both have, or compare the two parts apart.", files[untied])])


def variance_factors(epochs: Sequence[Epoch], settings: Settings) -> tuple[PooledVariance | None, list[float]]:
    """Return the pooled variance factor, if it is to be estimated; and what each epoch's covariances are multiplied by.

    An epoch that is significantly noisier than its sigmas, or than the others, keeps its own factor.
    """
    squares = np.array([epoch.squares for epoch in epochs])
    dofs = np.array([epoch.dof for epoch in epochs])
    is_estimated = settings.variance_factor == "estimated" and dofs.sum() > 0 and squares.sum() > 0
    if not is_estimated:
        return None, [_factor_on_stated_sigmas(epoch) for epoch in epochs]
    own_factors = squares / np.maximum(dofs, 1)
    in_pool = _equally_noisy(squares, dofs, own_factors, settings.alpha)
    pooled_dof = int(dofs[in_pool].sum())
    pooled_factor = float(squares[in_pool].sum() / pooled_dof)
    return PooledVariance(pooled_factor, pooled_dof), np.where(in_pool, pooled_factor, own_factors).tolist()


def _factor_on_stated_sigmas(epoch: Epoch) -> float:
    if epoch.is_noisy and epoch.variance_factor:
        return max(epoch.variance_factor, 1.0)
    return 1.0


def _equally_noisy(squares: Floats, dofs: Indices, own_factors: Floats, alpha: float) -> Mask:
    """Return which epochs can be pooled.

    Each is tested against the rest of the pool by F, at α over the number of epochs. The worst leaves, until all pass.
    """
    in_pool = np.ones(len(squares), bool)
    while True:
        other_squares = squares[in_pool].sum() - squares
        other_dofs = dofs[in_pool].sum() - dofs
        with np.errstate(all="ignore"):  # for those that cannot be tested
            tails = special.fdtrc(dofs, other_dofs, own_factors * other_dofs / other_squares)
        is_tested = in_pool & (other_squares > 0) & ~np.isnan(tails)
        tails = np.where(is_tested, tails, 1.0)
        if tails.min() > alpha / len(squares):
            return in_pool
        in_pool[tails.argmin()] = False


def remarks_on(inputs: Sequence[Dated], factors: Sequence[float], pooled: PooledVariance | None) -> Iterator[Problem]:
    """Yield the warnings about single epochs. `factors` and `pooled` are what `variance_factors` returned."""
    yield from _merged_warnings(inputs)
    yield from without_shared_movements([_assumptions_of(epoch) for epoch in used_epochs(inputs)])
    for each in inputs:
        if each.left_out:
            yield from _assumptions_of(each.epoch) if each.epoch else each.assumptions
            warning = Problem(f"this epoch is left out, as {each.left_out}", each.file)
            yield assumed("left_out", warning, could_move=True)  # what moved in it alone is not seen

    usual_factor = pooled.factor if pooled else 1.0
    dates = [each.date for each in inputs if not each.left_out]
    noisy = list(compress(dates, np.array(factors) > usual_factor))
    if noisy:
        message = "noisier than their sigmas or the other epochs, and scaled by their own variance factors"
        yield assumed("sigma", Problem(f"{message}: {listing(noisy)}"), could_move=False)


def _assumptions_of(epoch: Epoch) -> list[Problem]:
    return [*assumptions_among(epoch.positions.warnings), *epoch.cautions]


def _merged_warnings(inputs: Sequence[Dated]) -> Iterator[Problem]:
    """Yield the plain warnings of the epochs' own adjustments. One that several have alike is given once."""
    by_message: dict[str, list[Problem]] = {}
    for each in inputs:
        if each.epoch is None:
            continue
        for problem in each.epoch.positions.warnings:
            if not isinstance(problem, Assumption):
                by_message.setdefault(problem.message, []).append(problem)
    for first, *others in by_message.values():
        if others:
            yield replace(first, message=f"{first.message} (and in {len(others)} more)")
        else:
            yield first
