"""Readings were booked under the wrong names."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice
from typing import Self

import numpy as np

from geoadj.analysis.causes.mistake import Description, Size, no_slopes
from geoadj.arrays import Floats, Indices, groups, largest, ratio
from geoadj.mistakes.catalogue.entry import FieldMistake, with_columns
from geoadj.mistakes.evidence import Evidence
from geoadj.mistakes.questions.one_mark import is_on_known_mark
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
        return [f"the wrong target, as it fits {self.bookings.name(self.names[0][1])}"]

    def describe(self, size: Size) -> Description:
        bookings, where = self.bookings, self.bookings.where(self.rows)
        origin, (booked, meant) = bookings.name(self.stations[0]), map(bookings.name, self.names[0])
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
        (booked, meant), where = map(self.bookings.name, self.names[0]), self.bookings.where(self.rows)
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
        origin, first, second = map(self.bookings.name, self.stations)
        return self.told(
            f"At {origin}, the names of {first} and {second} are exchanged.",
            f"Exchange {first} and {second} in {self.bookings.where(self.rows)}.",
        )


def wrong_names(evidence: Evidence) -> Iterator[FieldMistake]:
    if evidence.is_gross:
        yield from _with_offsets(
            evidence, [*_wrong_targets(evidence), *_wrong_stations(evidence), *_swapped_targets(evidence)]
        )


def _wrong_targets(evidence: Evidence) -> Iterator[Renaming]:
    places = USUAL_NEIGHBOURS * evidence.count(
        evidence.used.origin != NONE, evidence.occasions, evidence.used.origin, evidence.used.target
    )
    for origin, booked, rows in _suspect_lines(evidence):
        for meant in _matches(evidence, rows, booked):
            names, ends = ((booked, meant),), (origin, booked)
            yield WrongTarget(
                bookings=evidence.bookings, rows=rows, slopes=no_slopes(rows), places=places, stations=ends, names=names
            )


def _suspect_lines(evidence: Evidence) -> Iterator[tuple[int, int, Indices]]:
    """The end that is trusted, the one in doubt, and the rows: of sights, of their single shots, and of the rest."""
    used, shots = evidence.used, None
    for sight in evidence.suspect_sights[:MAX_RENAMED]:
        yield sight.origin, sight.target, sight.rows
        if used.of(kinds.DIRECTION)[sight.rows].sum() > 1:
            shots = shot_partners(used, evidence.setups, kinds.DIRECTION) if shots is None else shots
            for members in groups(shots[sight.rows])[:MAX_RENAMED]:
                yield sight.origin, sight.target, sight.rows[members]
    others = evidence.suspect_rows[
        (evidence.setups == NONE)[evidence.suspect_rows] & (used.origin != NONE)[evidence.suspect_rows]
    ]
    for first in list(dict.fromkeys(int(evidence.entry(row)[0]) for row in others[: 3 * MAX_RENAMED]))[:MAX_RENAMED]:
        origin, target = int(used.origin[first]), int(used.target[first])
        yield origin, target, evidence.entry(first)
        yield target, origin, evidence.entry(first)


def _wrong_stations(evidence: Evidence) -> Iterator[Renaming]:
    places, is_vector = USUAL_NEIGHBOURS * evidence.station_count, evidence.used.of(*kinds.VECTORS)
    setups = ((setup.station, setup.rows) for setup in evidence.suspect_setups)
    sessions = (
        (station, visit)
        for station in (evidence.suspect_stations if is_vector.any() else ())
        for visit in evidence.visits(station)
        if is_vector[visit[0]] and evidence.entries[visit[0]] != evidence.entries[visit[-1]]
    )
    for booked, rows in (*islice(setups, MAX_RENAMED), *islice(sessions, MAX_RENAMED)):
        for meant in _matches(evidence, rows, booked):
            names = ((booked, meant),)
            yield WrongStation(
                bookings=evidence.bookings,
                rows=rows,
                slopes=no_slopes(rows),
                places=places,
                stations=(booked,),
                names=names,
            )


def _swapped_targets(evidence: Evidence) -> Iterator[Renaming]:
    sights = evidence.suspect_sights
    for members in groups(np.array([evidence.setups[sight.rows[0]] for sight in sights], int)):
        chosen = sorted((sights[number] for number in members[:MAX_SWAPPED]), key=lambda sight: sight.target)
        for first, second in combinations(chosen, 2):
            rows = np.union1d(first.rows, second.rows)
            yield SwappedTargets(
                bookings=evidence.bookings,
                rows=rows,
                slopes=no_slopes(rows),
                places=evidence.sight_count,
                stations=(first.origin, first.target, second.target),
                names=((first.target, second.target), (second.target, first.target)),
            )


def _matches(evidence: Evidence, rows: Indices, booked: int) -> list[int]:
    """The stations that these rows fit best in place of the one that is booked.

    A name that was confused belongs near that station. One that was mistyped belongs near the other ends of the rows.
    """
    used, rows = evidence.used, rows[evidence.checked[rows]][:MAX_MATCHED_ROWS]
    ends = sorted({booked, *(station for row in rows for station in used.stations_of(row))})
    apart = np.nansum((evidence.coordinates[:, None] - evidence.coordinates[ends]) ** 2, axis=2).min(axis=1)
    apart[np.isnan(evidence.coordinates[:, used.reach[rows].any(axis=0)]).any(axis=1)] = np.nan
    if used.reach[rows, 0].any():  # one in the same place is the same mark, under another name
        apart[is_on_known_mark(evidence.coordinates - evidence.coordinates[booked])] = np.nan
    apart[ends] = np.nan
    if not len(rows) or not len(others := largest(-apart, MAX_NEIGHBOURS)):
        return []
    copies, meant = used.take(np.tile(rows, len(others))), others.repeat(len(rows)).astype(np.int32)
    renamed = {role: np.where(column == booked, meant, column) for role, column in _ends(copies).items()}
    misses = (
        evidence.equations.of(replace(copies, **renamed)).misclosures(evidence.state).reshape(len(others), len(rows))
    )
    turned = used.of(kinds.DIRECTION)[rows]
    if turned.any() and used.origin[rows[0]] == booked:  # on another station, the circle has another orientation
        misses[:, turned] = wrap(misses[:, turned] - misses[:, [turned.argmax()]])
    costs = np.log1p(ratio(misses, evidence.sigma[rows], otherwise=0.0) ** 2).sum(axis=1)
    matches: list[int] = others[largest(-costs, MAX_MATCHES)].tolist()
    return matches


def _with_offsets(evidence: Evidence, mistakes: Sequence[Renaming]) -> Iterator[Renaming]:
    """All from one evaluation of the equations."""
    if not mistakes:
        return
    used, rows = evidence.used, np.concatenate([mistake.rows for mistake in mistakes])
    renamed = [_renamed(used, mistake.rows, mistake.names) for mistake in mistakes]
    ends = {role: np.concatenate([each[role] for each in renamed]) for role in renamed[0]}
    meant = evidence.equations.of(replace(used.take(rows), **ends)).misclosures(evidence.state)
    booked, turned = evidence.equations.misclosures(evidence.state), used.of(kinds.DIRECTION)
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
