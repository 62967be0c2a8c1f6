"""A network as it was read, with the mistakes of its diagnosis corrected, and a note on each change."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoadj.analysis.causes import Diagnosis
from geoadj.analysis.causes.explanation import Explanation
from geoadj.analysis.causes.mistake import Mistake, Sizes
from geoadj.analysis.causes.rivalry import undisputed
from geoadj.arrays import Floats, Indices, Mask
from geoadj.equations.model import NetworkModel
from geoadj.mistakes.bookings import Bookings
from geoadj.mistakes.case import field_mistakes, on_control
from geoadj.mistakes.catalogue.entry import FieldMistake
from geoadj.mistakes.catalogue.marks import TwoMarks, WrongControl
from geoadj.mistakes.catalogue.names import SwappedHereOrThere
from geoadj.mistakes.catalogue.readings import WrongReading
from geoadj.network import kinds
from geoadj.network.columns import NONE, Observations, Stations
from geoadj.network.field_records import Notes
from geoadj.network.network import Network
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import ARC_SECOND, LENGTH_PLACES, Units

INTRODUCTION = "The input, laid out afresh and without its comments. Every value that differs is marked `changed`."
ESTIMATED = "A value that was fitted is no measurement: the field book, or a new one, should replace it."

# The columns of the observations that a correction can change, besides the value.
STATION_COLUMNS = ("origin", "backsight", "target")
HEIGHT_COLUMNS = {"instrument_height": "hi", "target_height": "ht"}  # each with its key in a file

# Decimals of a corrected angle. Each is a hundredth of a second or finer, so that rounding spoils no reading.
SECOND_PLACES = 2
DEGREE_OR_GON_PLACES = 6


def corrected_copy(network: ReducedNetwork, diagnosis: Diagnosis) -> tuple[Network, list[str]]:
    """Return the raw network with the mistakes of the best explanation corrected, and the warnings about that.

    A mistake that a close rival disputes, or whose correction a file cannot state, is left as it is.
    """
    best = diagnosis.best
    certain = [each for each in undisputed(diagnosis) if not _is_one_of_two(each)]
    if best is not None:
        certain = [mistake for mistake in certain if _can_be_written(best, mistake)]
    heading, warnings = _heading_and_warnings(diagnosis, certain)
    if best is None or not certain:
        return replace(network.raw, notes=Notes(heading)), warnings or ["no mistake was found to correct"]

    is_any_fitted = any(len(best.mistakes[each].likeliest) and not best.mistakes[each].misreadings for each in certain)
    if is_any_fitted:
        heading.append(ESTIMATED)
    copy = _copy_without(best, certain)
    return replace(copy, notes=replace(copy.notes, heading=heading)), warnings


def _is_one_of_two(mistake: Mistake) -> bool:
    """Return whether two control marks, or the names at two stations, disagree, with nothing to show which is wrong."""
    return isinstance(mistake, SwappedHereOrThere) or (isinstance(mistake, WrongControl) and mistake.is_one_of_two)


def _can_be_written(best: Explanation, mistake: Mistake) -> bool:
    """Return whether a file can state the correction of a mistake: not if it is of a lean, or if it changes nothing."""
    assert isinstance(mistake, FieldMistake)
    is_lean = mistake.bookings.used.of(*kinds.PLUMB_LINE)
    if isinstance(mistake, WrongReading) and is_lean[mistake.rows].any():
        return False
    notes = _copy_without(best, [mistake]).notes
    return bool(notes.rows or notes.stations)


def _copy_without(best: Explanation, certain: Sequence[Mistake]) -> Network:
    """Return the raw network with these mistakes of an explanation corrected, and a note on each change."""
    sizes = {mistake: best.mistakes[mistake].likeliest for mistake in certain}

    # The rows of the mistakes are those of the network that was diagnosed.
    first_mistake, _ = next(field_mistakes(sizes))
    bookings = first_mistake.bookings
    model = best.case.estimate.model
    assert isinstance(model, NetworkModel)
    corrected = _without_mistakes(bookings.network, sizes, model.coordinates(best.parameters))

    readings = _corrected_readings(bookings, corrected.observations, _rows_of_wrong_readings(certain))
    stations = _corrected_stations(bookings, corrected.stations)
    copy = replace(bookings.raw, observations=readings, stations=stations)
    notes = Notes(rows=_notes_on_readings(bookings, copy), stations=_notes_on_stations(bookings, copy))
    return replace(copy, notes=notes)


def _heading_and_warnings(diagnosis: Diagnosis, certain: Sequence[Mistake]) -> tuple[list[str], list[str]]:
    """Return the lines at the head of the copy; and as warnings, those that tell what is left, or had to be chosen."""
    heading = [INTRODUCTION]
    warnings = []
    for cause in diagnosis.leading:
        account = f"({cause.probability:.0%}): {cause.description.text}"
        if cause.mistake in certain:
            heading.append(f"Corrected {account}")
        else:
            heading.append(f"Not corrected {account}")
            warnings.append(f"not corrected {account}")
    for mistake in certain:
        assert isinstance(mistake, FieldMistake)
        caveat = mistake.caveat()
        if caveat:
            heading.append(caveat[0].upper() + caveat[1:])
            warnings.append(caveat)
    return heading, warnings


def _without_mistakes(network: ReducedNetwork, sizes: Sizes, coordinates: Floats) -> ReducedNetwork:
    """Return the reduced network with these mistakes corrected in the way that a file can state."""
    coordinates = on_control(network, coordinates)
    # One that adds a station comes last, as the coordinates have no row for it.
    in_order = sorted(field_mistakes(sizes), key=lambda correction: isinstance(correction[0], TwoMarks))
    for mistake, size in in_order:
        network = mistake.for_writing(network, size, coordinates)
    return network


def _rows_of_wrong_readings(mistakes: Sequence[Mistake]) -> list[int]:
    """Return the row of each mistake that is one wrong value."""
    return [int(each.rows[0]) for each in mistakes if isinstance(each, WrongReading) and len(each.rows) == 1]


def _corrected_readings(bookings: Bookings, corrected: Observations, wrong_rows: list[int]) -> Observations:
    """Return the raw readings, with the changes that were made to the rows that they went into."""
    raw = bookings.raw.observations
    readings = np.flatnonzero(bookings.rows_of_readings != NONE)
    rows = bookings.rows_of_readings[readings]

    columns = {}
    for name in STATION_COLUMNS:
        columns[name] = getattr(raw, name).copy()
        columns[name][readings] = getattr(corrected, name)[rows]
    for name in HEIGHT_COLUMNS:
        rises = getattr(corrected, name) - getattr(bookings.used, name)
        columns[name] = getattr(raw, name).copy()
        columns[name][readings] += np.round(rises[rows], LENGTH_PLACES)

    changes = _changes_of_values(bookings, corrected, readings, wrong_rows)
    is_changed = changes != 0
    columns["value"] = _changed_values(bookings.raw, readings[is_changed], changes[is_changed])
    return replace(raw, **columns)


def _changes_of_values(bookings: Bookings, corrected: Observations, readings: Indices, wrong_rows: list[int]) -> Floats:
    """Return what to add to each of these raw readings, in metres and radians.

    The change to a mean goes to both its faces; but in `wrong_rows`, to the one face that is wrong, if one is.
    """
    used = bookings.used
    rows = bookings.rows_of_readings[readings]
    row_changes = corrected.value - used.value
    # The rows of a plumb line are its leans to the east and north, which its zenith angle cannot state.
    changes: Floats = np.where(used.of(*kinds.PLUMB_LINE), 0, row_changes)[rows] * bookings.senses[readings]
    for row in wrong_rows:
        change = float(row_changes[row])
        wrong = bookings.reading(row, error=-change)
        if wrong.is_one_face_of_mean:
            changes[rows == row] = 0
            changes[readings == wrong.number] = wrong.gain * change
    return changes


def _changed_values(raw: Network, readings: Indices, changes: Floats) -> Floats:
    """Return the values of all raw readings, with these changed by so much and written as a field book would."""
    observations = raw.observations
    is_angle = observations.angular[readings]
    is_on_circle = is_angle & ~observations.of(*kinds.SIGNED_ANGLES)[readings]
    meant = observations.value[readings] + changes
    meant = np.where(is_on_circle, meant % math.tau, meant)
    values = observations.value.copy()
    values[readings] = _rounded_as_booked(raw.units, meant, is_angle)
    return values


def _corrected_stations(bookings: Bookings, corrected: Stations) -> Stations:
    """Return the raw stations, moved as the reduced ones were, and followed by any new marks."""
    raw = bookings.raw.stations
    reduced = bookings.network.stations
    new_marks = corrected.take(np.arange(len(raw), len(corrected)))
    stations = raw.joined(new_marks)

    moves = corrected.coordinates[: len(reduced)] - reduced.coordinates
    is_moved = np.zeros(stations.coordinates.shape, bool)
    is_moved[: len(reduced)] = np.nan_to_num(moves) != 0

    # Coordinates that were stated in another frame are written in that frame again.
    to_own_frame = np.zeros(stations.coordinates.shape)
    to_own_frame[: len(raw)] = np.nan_to_num(raw.coordinates - reduced.coordinates[: len(raw)])
    has_own_frame = stations.frame != NONE
    meant = corrected.coordinates + to_own_frame * has_own_frame[:, None]

    rounded = _rounded_as_booked(bookings.raw.units, meant, angular=False)
    return replace(stations, coordinates=np.where(is_moved, rounded, stations.coordinates))


def _rounded_as_booked(units: Units, values: Floats, angular: Mask | bool) -> Floats:
    """Return metres and radians, rounded so that they have few decimals in the units of the field book."""
    if units.angle == "dms":
        angle_step = ARC_SECOND / 10**SECOND_PLACES
    else:
        angle_step = units.size(angular=True) / 10**DEGREE_OR_GON_PLACES
    length_step = units.size(angular=False) / 10**LENGTH_PLACES
    steps = np.where(angular, angle_step, length_step)
    rounded: Floats = np.round(values / steps) * steps
    return rounded


def _notes_on_readings(bookings: Bookings, copy: Network) -> dict[int, str]:
    """Return a note on what each changed reading was and where it stood, by the number of the reading."""
    raw = bookings.raw
    before, after = raw.observations, copy.observations
    is_renamed = np.any([getattr(before, name) != getattr(after, name) for name in STATION_COLUMNS], axis=0)
    has_other_value = (before.value != after.value) & ~np.isnan(before.value)
    has_other_height = {name: getattr(before, name) != getattr(after, name) for name in HEIGHT_COLUMNS}
    is_changed = np.any([is_renamed, has_other_value, *has_other_height.values()], axis=0)
    is_signed = before.arcs | before.of(*kinds.SIGNED_ANGLES)

    notes = {}
    for reading in np.flatnonzero(is_changed).tolist():
        parts = []
        if is_renamed[reading]:
            parts.append(" ".join(copy.stations.names(before.stations_of(reading))))
        if has_other_value[reading]:
            parts.append(_booked_value(bookings, reading, is_signed[reading]))
        for name, key in HEIGHT_COLUMNS.items():
            if has_other_height[name][reading]:
                parts.append(f"{key}={bookings.value(getattr(before, name)[reading])}")
        place = f" ({raw.place(before, reading)})" if before.line[reading] else ""
        notes[reading] = f"changed: was {', '.join(parts)}{place}"
    return notes


def _booked_value(bookings: Bookings, reading: int, is_signed: bool) -> str:
    """Return the value of a raw reading as text, after the name of its component if it is one."""
    observations = bookings.raw.observations
    if is_signed:
        text = bookings.raw.value_text(observations, reading)
    else:
        text = bookings.value(observations.value[reading], observations.angular[reading])
    component = kinds.KINDS[observations.kind[reading]].component
    return f"{component} {text}" if component else text


def _notes_on_stations(bookings: Bookings, copy: Network) -> dict[str, str]:
    """Return a note on each station that is moved or new, by its name."""
    before = bookings.raw.stations
    moves = copy.stations.coordinates[: len(before)] - before.coordinates
    is_moved = np.nan_to_num(moves) != 0

    notes = {}
    for station in np.flatnonzero(is_moved.any(axis=1)).tolist():
        name = before.name[station]
        if copy.geographic:  # its coordinates are held as east and north, which its file does not show
            notes[name] = "changed"
        else:
            axes = np.flatnonzero(is_moved[station]).tolist()
            stated = {axis: before.coordinates[station, axis] for axis in axes}
            notes[name] = f"changed: was {bookings.coordinates(stated)}"
    for name in copy.stations.name[len(before) :]:
        notes[name] = "changed: a new mark"
    return notes
