"""A network as it was read, with the mistakes of its diagnosis corrected, and a note on each change."""

from dataclasses import replace

import numpy as np

from geoadj.analysis.causes import Diagnosis
from geoadj.analysis.causes.rivalry import undisputed
from geoadj.arrays import Floats, Mask
from geoadj.equations.model import NetworkModel
from geoadj.mistakes.bookings import Bookings
from geoadj.mistakes.case import field_mistakes, on_control
from geoadj.mistakes.catalogue.entry import FieldMistake
from geoadj.mistakes.catalogue.readings import WrongReading
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.field_records import Notes
from geoadj.network.network import Network
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import ARC_SECOND

ESTIMATED = "A value that was fitted is no measurement: the field book, or a new one, should replace it."
NAMES, HEIGHTS = ("origin", "backsight", "target"), {"instrument_height": "hi", "target_height": "ht"}
LENGTH_PLACES, ANGLE_PLACES = 4, 6  # of a fitted change in metres, and in degrees or gon; seconds get two


def corrected_copy(network: ReducedNetwork, diagnosis: Diagnosis) -> tuple[Network, list[str]]:
    """A mistake that a close rival disputes is left as it is. Returns the warnings too."""
    best, certain = diagnosis.best, undisputed(diagnosis)
    heading = ["The input, laid out afresh and without its comments. Every value that differs is marked `changed`."]
    for cause in diagnosis.leading:
        status = "Corrected" if cause.mistake in certain else "Not corrected"
        heading.append(f"{status} ({cause.probability:.0%}): {cause.description.text}")
    warnings = [f"{line[0].lower()}{line[1:]}" for line in heading if line.startswith("Not")]
    caveats = [text for mistake in certain if isinstance(mistake, FieldMistake) and (text := mistake.caveat())]
    heading += [f"{text[0].upper()}{text[1:]}" for text in caveats]
    warnings += caveats
    if best is None or not certain:
        return replace(Bookings(network).raw, notes=Notes(heading)), warnings or ["no mistake was found to correct"]

    sizes = {mistake: best.mistakes[mistake].likeliest for mistake in certain}
    model, bookings = best.case.estimate.model, next(field_mistakes(sizes))[0].bookings
    assert isinstance(model, NetworkModel)
    corrected, coordinates = bookings.network, model.coordinates(best.parameters)
    # One that adds a station comes last, as the coordinates have no row for it.
    for mistake, size in sorted(field_mistakes(sizes), key=lambda item: item[0].kind == "two_marks"):
        corrected = mistake.for_writing(corrected, size, on_control(bookings.network, coordinates))
    if any(len(size) and not best.mistakes[mistake].misreadings for mistake, size in sizes.items()):
        heading.append(ESTIMATED)
    singles = [
        int(mistake.rows[0]) for mistake in sizes if isinstance(mistake, WrongReading) and len(mistake.rows) == 1
    ]
    copy = _in_readings(bookings, corrected, singles)
    return replace(copy, notes=Notes(heading, _row_notes(bookings, copy), _station_notes(bookings, copy))), warnings


def _in_readings(bookings: Bookings, corrected: ReducedNetwork, singles: list[int]) -> Network:
    """The raw network, with the changes that were made to the rows of the reduced one.

    Those to a mean go to both its faces; but in the rows of `singles`, to the one face that is wrong, if one is.
    """
    raw, before, after = bookings.raw, bookings.used, corrected.observations
    readings = np.flatnonzero(bookings.rows_of_readings != NONE)
    rows = bookings.rows_of_readings[readings]
    columns = {name: getattr(raw.observations, name).copy() for name in ("value", *NAMES, *HEIGHTS)}
    for name in NAMES:
        columns[name][readings] = getattr(after, name)[rows]
    for name in HEIGHTS:
        columns[name][readings] += np.round((getattr(after, name) - getattr(before, name))[rows], LENGTH_PLACES)
    changes = np.where(before.of(*kinds.PLUMB_LINE), 0, after.value - before.value)[rows] * bookings.senses[readings]
    for row in singles:
        change = float(after.value[row] - before.value[row])
        if abs((reading := bookings.reading(row, -change)).gain) > 1:
            changes[rows == row] = np.where(readings[rows == row] == reading.number, reading.gain * change, 0)
    changed, angular = readings[changes != 0], raw.observations.angular
    on_circle = angular & ~raw.observations.of(*kinds.SIGNED_ANGLES)
    values = columns["value"][changed] + changes[changes != 0]
    columns["value"][changed] = _as_booked(
        raw, np.where(on_circle[changed], values % (2 * np.pi), values), angular[changed]
    )

    stated = raw.stations.joined(corrected.stations.take(np.arange(len(raw.stations), len(corrected.stations))))
    moved = np.zeros(stated.coordinates.shape, bool)
    count = len(bookings.network.stations)
    moved[:count] = np.nan_to_num(corrected.stations.coordinates[:count] - bookings.network.stations.coordinates) != 0
    to_own_frames = np.zeros(moved.shape)
    to_own_frames[: len(raw.stations)] = (
        raw.stations.coordinates - bookings.network.stations.coordinates[: len(raw.stations)]
    )
    meant = corrected.stations.coordinates + np.nan_to_num(to_own_frames) * (stated.frame != NONE)[:, None]
    coordinates = np.where(moved, _as_booked(raw, meant, False), stated.coordinates)
    return replace(
        raw, observations=replace(raw.observations, **columns), stations=replace(stated, coordinates=coordinates)
    )


def _as_booked(network: Network, values: Floats, angular: Mask | bool) -> Floats:
    """Rounded as a field book would have them, in its units."""
    units = network.units
    angle_step = ARC_SECOND / 100 if units.angle == "dms" else units.size(True) / 10**ANGLE_PLACES
    step = np.where(angular, angle_step, units.size(False) / 10**LENGTH_PLACES)
    rounded: Floats = np.round(values / step) * step
    return rounded


def _row_notes(bookings: Bookings, copy: Network) -> dict[int, str]:
    before, after = bookings.raw.observations, copy.observations
    differs = {name: getattr(before, name) != getattr(after, name) for name in ("value", *NAMES, *HEIGHTS)}
    differs["value"] &= ~np.isnan(before.value)
    notes, is_signed = {}, before.arcs | before.of(*kinds.SIGNED_ANGLES)
    for row in np.flatnonzero(np.any(list(differs.values()), axis=0)).tolist():
        parts = []
        if any(differs[name][row] for name in NAMES):
            parts.append(" ".join(copy.stations.names(before.stations_of(row))))
        if differs["value"][row]:
            component = kinds.KINDS[before.kind[row]].component
            was = bookings.value(before.value[row], before.angular[row])
            parts.append(f"{component} {bookings.raw.value_text(before, row) if is_signed[row] else was}".lstrip())
        parts += [
            f"{key}={bookings.value(getattr(before, name)[row])}" for name, key in HEIGHTS.items() if differs[name][row]
        ]
        place = f" ({bookings.raw.place(before, row)})" if before.line[row] else ""
        notes[row] = f"changed: was {', '.join(parts)}{place}"
    return notes


def _station_notes(bookings: Bookings, copy: Network) -> dict[str, str]:
    before, notes = bookings.raw.stations, {}
    differs = np.nan_to_num(copy.stations.coordinates[: len(before)] - before.coordinates) != 0
    for station in np.flatnonzero(differs.any(axis=1)).tolist():
        was = {axis: before.coordinates[station, axis] for axis in np.flatnonzero(differs[station]).tolist()}
        notes[before.name[station]] = "changed" if copy.geographic else f"changed: was {bookings.coordinates(was)}"
    return notes | dict.fromkeys(copy.stations.name[len(before) :], "changed: a new mark")
