"""The statement of one station: its position in any of three forms, what is held of that, and how it moves."""

import math
import re
from collections.abc import Collection, Mapping

from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.groups import FRAME_KEYS, parse_dated_frame
from geoadj.formats.assembly.listed_station import NO_AXES, Reach
from geoadj.formats.parsing.fields import Fields, check_keys, parsed
from geoadj.formats.parsing.quantities import (
    PER_YEAR,
    bare_number,
    parse_deflection,
    parse_latitude,
    parse_length,
    parse_longitude,
)
from geoadj.formats.parsing.words import BadValue, keyword, parse_list, parse_truth, plain, shown
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.grid import Grid
from geoadj.network.kinds import AXIS_LETTERS, EAST, NORTH, PLAN, SPACE, UP
from geoadj.network.units import Units

GEOID_KEYS = ("geoid", "xi", "eta")
POSITION_KEYS = ("lat", "lon", "ellipsoidal_height", "x", "y", "z")
STATION_KEYS = (*AXIS_LETTERS, "fixed", "datum", *POSITION_KEYS, *GEOID_KEYS, *FRAME_KEYS, "velocity", "description")
OFF_GRID = {kind.component: kind for kind in (kinds.LATITUDE, kinds.LONGITUDE, *kinds.GEOCENTRIC)}
MAX_VELOCITY = 0.5  # metres a year. No plate is half as fast, so more is a number of millimetres without its unit
EARTH_RADII = 6.3e6, 6.5e6  # metres from the centre, between which every station lies


def state_station(draft: Draft, name: object, fields: Fields, line: int) -> None:
    units = draft.units
    if len(fields) == 2 and (east := bare_number(fields.get("e"))) and (north := bare_number(fields.get("n"))):
        size = units.size(False)  # the short way, for what most stations of a large file are
        draft.list_station(name, (east * size, north * size, math.nan), line)
        return
    check_keys(fields, STATION_KEYS)
    keys = ("e", "n", "ellipsoidal_height" if "ellipsoidal_height" in fields else "h")
    coordinates = [parsed(fields, key, lambda value: parse_length(value, units), math.nan) for key in keys]
    given = {axis for axis, value in enumerate(coordinates) if not math.isnan(value)}
    if len(given & set(PLAN)) == 1:
        raise BadValue("it has only one of e and n. Give both, if only roughly.")
    position = _position(fields, units)
    given |= set(SPACE if "x" in position else PLAN if position else ())
    held = parsed(fields, "fixed", lambda value: _coordinates_named(value, given or PLAN, position), set[str]())
    reach = Reach.NONE
    if held and not _coordinates_named(fields["fixed"], (), position):  # it is `true`, which names no coordinates
        reach = Reach.STATED if given else Reach.ALL
        held = held if given else set()
        if not draft.has_wholly_fixed:
            draft.when_read(draft.settle_wholly_fixed)
    datum = parsed(fields, "datum", lambda value: _coordinates_named(value, SPACE, {}), set[str]())
    frame = draft.frame(*parse_dated_frame(fields))
    if frame != NONE and not given:
        raise BadValue("a frame or an epoch is that of its coordinates, and it has none. Give them, or take it out.")
    fixed = hold(draft, name, held, position, line, frame)
    draft.list_station(
        name,
        coordinates,
        line,
        fixed,
        frozenset(map(AXIS_LETTERS.index, datum)),
        position=tuple(position.values()),
        ellipsoidal="ellipsoidal_height" in fields,
        frame=frame,
        reach=reach,
    )
    if "velocity" in fields:
        draft.state_velocity(name, parsed(fields, "velocity", lambda value: _velocity(value, units), []))
    if fields.keys() & GEOID_KEYS:
        height = parsed(fields, "geoid", lambda value: parse_length(value, units), math.nan)
        xi, eta = (parsed(fields, key, parse_deflection, math.nan) for key in ("xi", "eta"))
        draft.state_geoid(name, height, xi, eta)
    parsed(fields, "description", lambda value: draft.describe(name, value, listed=True), None)


def hold(
    draft: Draft, name: object, held: Collection[str], position: Mapping[str, float], line: int, frame: int
) -> frozenset[int]:
    """Returns the axes to fix for these coordinates, and makes a fixed observation of any that is on no axis.

    `position` has its lat and lon in degrees, or its x, y and z.
    """
    if not held:
        return NO_AXES
    axes = {AXIS_LETTERS.index(key) for key in held if key not in OFF_GRID}
    others = [key for key in OFF_GRID if key in held]
    if len(others) == len(position) > 0:
        return frozenset(axes | set(SPACE if "x" in position else PLAN))
    if "lat" in position and others and draft.setting("crs") and Grid(draft.setting("crs")).geographic:
        return frozenset(axes | {NORTH if others == ["lat"] else EAST})
    for key in others:
        value = math.radians(position[key]) if "lat" in position else position[key]
        draft.observe(OFF_GRID[key], [name], value, line, held=True, frame=frame)
    return frozenset(axes)


def check_on_earth(point: tuple[float, ...]) -> None:
    if not EARTH_RADII[0] < math.hypot(*point) < EARTH_RADII[1]:
        raise BadValue(
            f"X, Y and Z are geocentric, and these are {math.hypot(*point) / 1000:,.0f} km from the earth's centre. "
            "Check them and their unit; coordinates on a grid are e, n and h."
        )


def _position(fields: Fields, units: Units) -> dict[str, float]:
    """Its lon and lat in degrees, or its x, y and z; empty if it has neither."""
    if "ellipsoidal_height" in fields and "h" in fields:
        raise BadValue("it has two heights. Keep h, which is above the geoid, or ellipsoidal_height.")
    if fields.keys() & set("xyz"):
        if fields.keys() & {*AXIS_LETTERS, *POSITION_KEYS} != set("xyz"):
            raise BadValue("x, y and z are geocentric: give all three, and no others. On a grid, give e, n and h.")
        point = tuple(parsed(fields, key, lambda value: parse_length(value, units), 0.0) for key in "xyz")
        check_on_earth(point)
        return dict(zip("xyz", point, strict=True))
    if not fields.keys() & {"lat", "lon"}:
        return {}
    if fields.keys() & {"lat", "lon", "e", "n"} != {"lat", "lon"}:
        raise BadValue("give both lat and lon, or both e and n.")
    return {"lon": parsed(fields, "lon", parse_longitude, 0.0), "lat": parsed(fields, "lat", parse_latitude, 0.0)}


def _coordinates_named(value: object, every: Collection[int], position: Mapping[str, float]) -> set[str]:
    """From true, false, letters among e, n and h, or the keys of its `position`."""
    if not isinstance(value, bool):
        words = [keyword(part) for part in parse_list(value)]
        names = set(found := re.findall(r"lat|lon|.", "".join(words).replace("ellipsoidal_height", "h")))
        if found and names <= {*AXIS_LETTERS, *position}:
            return names
        if found and names <= {*AXIS_LETTERS, *OFF_GRID}:
            raise BadValue(f"{shown(value)} names coordinates that it is not given by. Write some of e, n and h.")
    try:
        return {AXIS_LETTERS[axis] for axis in every} if parse_truth(value) else set()
    except BadValue:
        raise BadValue(f"{shown(value)} names no coordinates. Write true, false, or some of e, n and h.") from None


def _velocity(value: object, units: Units) -> list[float]:
    """East, north and up, in metres a year. The last may be left out."""
    rates = [parse_length(re.sub(PER_YEAR, "", plain(rate)), units) for rate in parse_list(value)]
    if len(rates) not in (UP, UP + 1) or max(map(abs, rates)) > MAX_VELOCITY:
        raise BadValue("a velocity is what it moves in a year, east, north and up. Write it like [18mm, 57mm, -1mm].")
    return [*rates, 0.0][: UP + 1]
