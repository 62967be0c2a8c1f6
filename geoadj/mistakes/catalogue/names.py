"""Readings were booked under the wrong names."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice
from typing import Self

import numpy as np

from geoadj.analysis.causes.mistake import Description, Size, no_slopes
from geoadj.arrays import Floats, Indices, groups, largest, ratio
from geoadj.mistakes.catalogue.entry import FieldMistake, with_columns
from geoadj.mistakes.closing_shots import ON_THE_MARK
from geoadj.mistakes.evidence import Fieldwork
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations
from geoadj.network.kinds import wrap
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.numbering import shot_partners

MAX_RENAMED = 16  # sights, and set-ups, for which another name is sought
MAX_NEIGHBOURS = 300  # among which it is sought
USUAL_NEIGHBOURS = 5  # that a name is likely to be confused with
MAX_MATCHES, MAX_MATCHED_ROWS = 2, 12
MAX_SWAPPED = 6  # targets of one set-up


@dataclass(frozen=True, eq=False, kw_only=True)
class Renaming(FieldMistake):
    names: tuple[tuple[int, int], ...]  # each station as booked, and the one that was meant

    rejectable = True

    def marks(self) -> tuple[Hashable, ...]:
        return *super().marks(), self.names

    @property
    def identity(self) -> Hashable:
        return self.kind, self.stations, self.names

    def corrected(self, network: ReducedNetwork, size: Floats, coordinates: Floats) -> tuple[ReducedNetwork, Self]:
        return with_columns(network, self.rows, **_renamed(network.observations, self.rows, self.names)), self

    def spoilt(self, size: Floats, sigma: Floats) -> Indices:
        return self.rows


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongTarget(Renaming):
    kind = "wrong_target"
    share = 0.06

    def hints(self, size: Size) -> Sequence[str]:
        return [f"the wrong target, as it fits {self.book.name(self.names[0][1])}"]

    def describe(self, size: Size) -> Description:
        book, where = self.book, self.book.where(self.rows)
        origin, (booked, meant) = book.name(self.stations[0]), map(book.name, self.names[0])
        return self.told(
            f"What is booked between {origin} and {booked} ({where}) has the wrong target, as it fits {meant}.",
            f"Change {booked} to {meant} in {where}.",
            booked=booked,
            likely=meant,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongStation(Renaming):
    kind = "wrong_station"
    share = 0.02

    def describe(self, size: Size) -> Description:
        (booked, meant), where = map(self.book.name, self.names[0]), self.book.where(self.rows)
        return self.told(
            f"The set-up that is booked at {booked} ({where}) stood on {meant}.",
            f"Change {booked} to {meant} in {where}.",
            booked=booked,
            likely=meant,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class SwappedTargets(Renaming):
    kind = "swapped_targets"
    share = 0.03

    def describe(self, size: Size) -> Description:
        origin, first, second = map(self.book.name, self.stations)
        return self.told(
            f"At {origin}, the names of {first} and {second} are exchanged.",
            f"Exchange {first} and {second} in {self.book.where(self.rows)}.",
        )


def wrong_names(work: Fieldwork) -> Iterator[FieldMistake]:
    if work.is_gross:
        yield from _with_offsets(work, [*_wrong_targets(work), *_wrong_stations(work), *_swapped_targets(work)])


def _wrong_targets(work: Fieldwork) -> Iterator[Renaming]:
    places = USUAL_NEIGHBOURS * work.count(work.used.origin != NONE, work.occasions, work.used.origin, work.used.target)
    for origin, booked, rows in _suspect_lines(work):
        for meant in _matches(work, rows, booked):
            names, ends = ((booked, meant),), (origin, booked)
            yield WrongTarget(
                book=work.book, rows=rows, slopes=no_slopes(rows), places=places, stations=ends, names=names
            )


def _suspect_lines(work: Fieldwork) -> Iterator[tuple[int, int, Indices]]:
    """The end that is trusted, the one in doubt, and the rows: of sights, of their single shots, and of the rest."""
    used, shots = work.used, None
    for sight in work.suspect_sights[:MAX_RENAMED]:
        yield sight.origin, sight.target, sight.rows
        if used.of(kinds.DIRECTION)[sight.rows].sum() > 1:
            shots = shot_partners(used, work.setups, kinds.DIRECTION) if shots is None else shots
            for members in groups(shots[sight.rows])[:MAX_RENAMED]:
                yield sight.origin, sight.target, sight.rows[members]
    others = work.suspect_rows[(work.setups == NONE)[work.suspect_rows] & (used.origin != NONE)[work.suspect_rows]]
    for first in list(dict.fromkeys(int(work.entry(row)[0]) for row in others[: 3 * MAX_RENAMED]))[:MAX_RENAMED]:
        origin, target = int(used.origin[first]), int(used.target[first])
        yield origin, target, work.entry(first)
        yield target, origin, work.entry(first)


def _wrong_stations(work: Fieldwork) -> Iterator[Renaming]:
    places, is_vector = USUAL_NEIGHBOURS * work.station_count, work.used.of(*kinds.VECTORS)
    setups = ((setup.station, setup.rows) for setup in work.suspect_setups)
    sessions = (
        (station, visit)
        for station in (work.suspect_stations if is_vector.any() else ())
        for visit in work.visits(station)
        if is_vector[visit[0]] and work.entries[visit[0]] != work.entries[visit[-1]]
    )
    for booked, rows in (*islice(setups, MAX_RENAMED), *islice(sessions, MAX_RENAMED)):
        for meant in _matches(work, rows, booked):
            names = ((booked, meant),)
            yield WrongStation(
                book=work.book, rows=rows, slopes=no_slopes(rows), places=places, stations=(booked,), names=names
            )


def _swapped_targets(work: Fieldwork) -> Iterator[Renaming]:
    sights = work.suspect_sights
    for members in groups(np.array([work.setups[sight.rows[0]] for sight in sights], int)):
        chosen = sorted((sights[number] for number in members[:MAX_SWAPPED]), key=lambda sight: sight.target)
        for first, second in combinations(chosen, 2):
            rows = np.union1d(first.rows, second.rows)
            yield SwappedTargets(
                book=work.book,
                rows=rows,
                slopes=no_slopes(rows),
                places=work.sight_count,
                stations=(first.origin, first.target, second.target),
                names=((first.target, second.target), (second.target, first.target)),
            )


def _matches(work: Fieldwork, rows: Indices, booked: int) -> list[int]:
    """The stations that these rows fit best in place of the one that is booked.

    A name that was confused belongs near that station. One that was mistyped belongs near the other ends of the rows.
    """
    used, rows = work.used, rows[work.checked[rows]][:MAX_MATCHED_ROWS]
    ends = sorted({booked, *(station for row in rows for station in used.stations_of(row))})
    apart = np.nansum((work.coordinates[:, None] - work.coordinates[ends]) ** 2, axis=2).min(axis=1)
    apart[np.isnan(work.coordinates[:, used.reach[rows].any(axis=0)]).any(axis=1)] = np.nan
    if used.reach[rows, 0].any():  # one in the same place is the same mark, under another name
        apart[np.hypot(*(work.coordinates - work.coordinates[booked])[:, :2].T) < ON_THE_MARK] = np.nan
    apart[ends] = np.nan
    if not len(rows) or not len(others := largest(-apart, MAX_NEIGHBOURS)):
        return []
    copies, meant = used.take(np.tile(rows, len(others))), others.repeat(len(rows)).astype(np.int32)
    renamed = {role: np.where(column == booked, meant, column) for role, column in _ends(copies).items()}
    misses = work.equations.of(replace(copies, **renamed)).misclosures(work.state).reshape(len(others), len(rows))
    turned = used.of(kinds.DIRECTION)[rows]
    if turned.any() and used.origin[rows[0]] == booked:  # on another station, the circle has another orientation
        misses[:, turned] = wrap(misses[:, turned] - misses[:, [turned.argmax()]])
    costs = np.log1p(ratio(misses, work.sigma[rows], otherwise=0.0) ** 2).sum(axis=1)
    matches: list[int] = others[largest(-costs, MAX_MATCHES)].tolist()
    return matches


def _with_offsets(work: Fieldwork, mistakes: Sequence[Renaming]) -> Iterator[Renaming]:
    """All from one evaluation of the equations."""
    if not mistakes:
        return
    used, rows = work.used, np.concatenate([mistake.rows for mistake in mistakes])
    renamed = [_renamed(used, mistake.rows, mistake.names) for mistake in mistakes]
    ends = {role: np.concatenate([each[role] for each in renamed]) for role in renamed[0]}
    meant = work.equations.of(replace(used.take(rows), **ends)).misclosures(work.state)
    booked, turned = work.equations.misclosures(work.state), used.of(kinds.DIRECTION)
    parts = np.split(meant, np.cumsum([len(mistake.rows) for mistake in mistakes])[:-1])
    for mistake, misses in zip(mistakes, parts, strict=True):
        if (own := turned[mistake.rows]).any():  # in one turn, so that an orientation can take up what they share
            misses[own] = misses[own][0] + wrap(misses[own] - misses[own][0])
        if np.isfinite(misses).all():
            yield replace(mistake, offsets=misses - booked[mistake.rows])


def _ends(observations: Observations) -> dict[str, Indices]:
    return {role: getattr(observations, role) for role in ("origin", "target", "backsight")}


def _renamed(observations: Observations, rows: Indices, names: Sequence[tuple[int, int]]) -> dict[str, Indices]:
    ends = {role: column[rows] for role, column in _ends(observations).items()}
    for role, column in _ends(observations).items():
        for booked, meant in names:
            ends[role][column[rows] == booked] = meant
    return ends
