"""Coordinates near the truth, from which to look for a mistake so gross that least squares is carried away by it.

Starting coordinates resist one wrong reading in a strong network. Elsewhere they are computed again with the whole job
read another way, or without one set-up, control mark or line. Whichever then closes is right where it matters.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

import numpy as np

from geoadj.analysis.causes.mistake import Sizes
from geoadj.arrays import Floats, Indices, any_in_row, groups
from geoadj.closures import closures_before_adjusting
from geoadj.errors import GeoadjError
from geoadj.mistakes.bookings import Bookings
from geoadj.mistakes.case import NetworkCase, on_control
from geoadj.mistakes.catalogue import conventions, marks
from geoadj.mistakes.catalogue.entry import FieldMistake, with_coordinates
from geoadj.mistakes.evidence import Evidence
from geoadj.network.columns import NONE
from geoadj.network.details import detail_points
from geoadj.network.reduced import ReducedNetwork
from geoadj.start import VARIANTS, misfit_cost, relative_misclosures, starting_coordinates

CLOSES = 10.0  # a relative misclosure that the errors of a start stay within
SIZE_COST = 10.0  # of each correction or row left out: about that of one row that misses by 150 times its slack
EFFORT = 60_000  # observations in all the starts of one search
FIRST_RELEASES = 12
MAX_YIELDED = 4  # that do not close
START_NOISE = 0.1  # metres, within which a start cannot tell whether a coordinate is wrong


@dataclass(frozen=True)
class _Start:
    coordinates: Floats
    cost: float
    misses: int  # how many observations do not close
    sizes: Sizes = field(default_factory=dict)
    case: NetworkCase | None = None  # if it is linearised there already


def starts_near_truth(bookings: Bookings, given: Floats | None, adjusted: NetworkCase | None) -> Iterator[NetworkCase]:
    """The likeliest first, each computed only when the last has failed. `given` is the adjustment's own start."""
    network, effort = bookings.network, EFFORT // (len(bookings.used) + 500)
    plain = [] if given is None else [_rated(network, given)]
    if adjusted:
        plain.append(replace(_rated(network, adjusted.evidence.coordinates), case=adjusted))
    if effort > 1 or not plain:
        plain += _computed(network, variants=VARIANTS)
    plain.sort(key=lambda start: start.cost)
    if (base := next(_cases(bookings, plain), None)) is None:
        return
    others, best = plain[1:], plain[0]

    def closing(starts: Iterator[_Start]) -> Iterator[NetworkCase]:
        for start in starts:
            start = replace(start, sizes={**best.sizes, **start.sizes}, cost=start.cost + SIZE_COST * len(best.sizes))
            if start.misses:
                others.append(start)
            else:
                yield from _cases(bookings, [start])

    if effort > 1:
        others += [
            start for mistake in conventions.whole_job(base.evidence) for start in _corrected(base.evidence, mistake)
        ]
        cheapest = min([best, *others], key=lambda start: start.cost)
        if cheapest is not best and (case := next(_cases(bookings, [cheapest]), None)):
            if cheapest.misses:  # a traverse has few misses however it is read, so this may be cheaper by chance
                yield from closing(islice(_released(base.evidence), min(effort, FIRST_RELEASES)))
            others, best, base = [*(start for start in others if start is not cheapest), best], cheapest, case

    released = islice(_released(base.evidence), max(effort, 2))
    if best.misses > 1 and effort > 1:  # it may have taken a wrong turn, and a look from there is dearer than these
        yield from closing(islice(released, FIRST_RELEASES))
    yield base
    if not best.misses:  # it is near the truth already, however many mistakes there are
        return
    yield from closing(released)
    yield from _cases(bookings, sorted(others, key=lambda start: start.cost)[:MAX_YIELDED])


def _cases(bookings: Bookings, starts: list[_Start]) -> Iterator[NetworkCase]:
    return filter(None, (start.case or NetworkCase.at(bookings, start.sizes, start.coordinates) for start in starts))


def _rated(network: ReducedNetwork, coordinates: Floats, extra: float = 0.0) -> _Start:
    misses = relative_misclosures(network, coordinates)
    misses = np.nan_to_num(misses[~detail_points(network)[network.used.target]], nan=np.inf)
    return _Start(coordinates, misfit_cost(misses) + extra, int((misses > CLOSES).sum()))


def _computed(network: ReducedNetwork, extra: float = 0.0, variants: int = 1) -> Iterator[_Start]:
    """From the control alone. Nothing if that leaves more than detail points to guesswork."""
    with suppress(GeoadjError, np.linalg.LinAlgError):
        start = starting_coordinates(network, network.stations.fixed, variants, searching=variants > 1)
        if not (any_in_row(start.guessed) & ~detail_points(network)).any():
            yield _rated(network, start.coordinates, extra)


def _corrected(evidence: Evidence, mistake: FieldMistake) -> Iterator[_Start]:
    size = np.empty(0)
    for start in _computed(
        mistake.corrected(evidence.network, size, evidence.coordinates)[0], -2 * np.log(mistake.share / mistake.places)
    ):
        yield replace(start, sizes={mistake: size})


def _released(evidence: Evidence) -> Iterator[_Start]:
    """The stations come in the order of the evidence against them."""
    network, used, blame = evidence.network, evidence.used, _blame(evidence)
    against = np.zeros(len(network.stations))
    for rows, stations in used.ends():
        np.maximum.at(against, stations, blame[rows])
    order = np.argsort(-against, kind="stable")[: np.count_nonzero(against)]
    control = order[any_in_row(network.stations.fixed)[order]][: marks.MAX_SWAPPED].tolist()
    occasions = sorted(groups(evidence.occasions), key=lambda rows: -blame[rows].max())
    for station, rows in zip_longest(control, [rows for rows in occasions if blame[rows].any()]):
        if station is not None:
            yield from _without_control(evidence, station)
        if rows is not None:
            is_setup = evidence.setups[rows[0]] != NONE
            for part in [setup.rows for setup in evidence.with_parts(rows)] if is_setup else [rows]:
                yield from _without(evidence, part)
    for mistake in marks.swapped_control(evidence):
        yield from _corrected(evidence, mistake)
    for mistake in marks.two_marks(evidence, order[: marks.MAX_SWAPPED].tolist()):
        yield from _split(evidence, mistake)


def _blame(evidence: Evidence) -> Floats:
    """For each row: its suspicion; one more if it is in a misclosure that fails and in none that passes; and another
    if that misclosure also points to its station."""
    failed, passed = np.zeros((2, len(evidence.used)), bool)
    pivots = []
    for closure in closures_before_adjusting(evidence.network):
        (passed if closure.passed else failed)[list(closure.rows)] = True
        pivots += [] if closure.pivot is None else [closure.pivot]
    blame: Floats = np.nan_to_num(evidence.suspicion) + (failed & ~passed) * (1 + np.isin(evidence.used.origin, pivots))
    return blame


def _without(evidence: Evidence, rows: Indices) -> Iterator[_Start]:
    rows = rows[evidence.checked[rows] | (evidence.used.direction_set[rows] != NONE)]
    for start in _computed(evidence.network.switched_off(rows), SIZE_COST * evidence.checked[rows].sum()):
        yield replace(start, coordinates=np.where(np.isnan(start.coordinates), evidence.coordinates, start.coordinates))


def _without_control(evidence: Evidence, station: int) -> Iterator[_Start]:
    network, stations = evidence.network, evidence.network.stations
    freed = (np.arange(len(stations)) == station)[:, None]
    released = with_coordinates(network, np.where(freed, np.nan, stations.coordinates))
    released = replace(released, stations=replace(released.stations, fixed=stations.fixed & ~freed))
    for start in _computed(released, 2 * SIZE_COST):
        shift = np.nan_to_num(start.coordinates[station] - stations.coordinates[station])
        for mistake in marks.control_variants(evidence, station):
            if (np.abs(np.delete(shift * evidence.control[station], mistake.axes)) < START_NOISE).all():
                sizes: Sizes = {mistake: shift[list(mistake.axes)]}
                yield replace(start, coordinates=on_control(network, start.coordinates), sizes=sizes)


def _split(evidence: Evidence, mistake: marks.TwoMarks) -> Iterator[_Start]:
    if len(mistake.axes) > 1:
        for start in _computed(mistake.for_writing(evidence.network, np.empty(0), evidence.coordinates), 2 * SIZE_COST):
            shift = (start.coordinates[-1] - start.coordinates[mistake.moved])[list(mistake.axes)]
            yield replace(start, coordinates=start.coordinates[:-1], sizes={mistake: np.nan_to_num(shift)})
