"""What DynAdjust's stations and the header of their file mean."""

import math
import re
from collections.abc import Sequence

import numpy as np

from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.gnss_data import offer_crs
from geoadj.formats.assembly.station_statement import check_on_earth, hold
from geoadj.formats.dynadjust.records import StationRecord, epoch_of, number, packed_angle
from geoadj.formats.parsing.words import BadValue, parse_name, shown
from geoadj.formats.settings import parse_frame
from geoadj.network.gnss_records import DatedFrame
from geoadj.network.grid import Grid, projected_systems
from geoadj.reduction.gnss.realisations import PUBLISHED_EPOCHS, STATIC_FRAMES

# What each letter of the constraints holds. East and north are those of the station's horizon, and not of its grid.
HELD_BY_FORM = {"LLH": ("lat", "lon", "h"), "LLh": ("lat", "lon", "h"), "UTM": ("lon", "lat", "h"), "XYZ": tuple("xyz")}

Zone = tuple[int, bool]  # its number, and whether it is southern


def header_frame(draft: Draft, frame: str, epoch: str, line: int) -> DatedFrame:
    """A static frame with the epoch of the other was written by default, so that the header names none."""
    try:
        stated = DatedFrame(parse_frame(frame) if frame else "", epoch_of(epoch))
    except BadValue as error:
        draft.refuse(f"header: {error}", line)
    for other in STATIC_FRAMES:
        if stated.name in STATIC_FRAMES and stated.name != other and abs(stated.epoch - PUBLISHED_EPOCHS[other]) < 0.01:
            message = (
                f"the header has {stated.name} with the epoch of {other}, so what rests on it is taken to be in the "
                "network's frame. Correct one of the two."
            )
            draft.assume("frame", message, line, could_move=not draft.stands_alone)
            return DatedFrame()
    return stated


def offer_system(draft: Draft, frame: str, stations: Sequence[StationRecord]) -> None:
    """The zone that all the stations are given in, if the frame has that; or else its latitude and longitude."""
    if draft.setting("crs") or not draft.stands_alone:
        return
    name = parse_frame(frame) if frame else ""
    zones = {_zone(station.zone) if station.form == "UTM" else None for station in stations}
    if len(zones) == 1 and (zone := zones.pop()):
        systems, (count, is_southern) = projected_systems(), zone
        names = [f"{name} / UTM zone {count}{'S' if is_southern else 'N'}", f"{name} / MGA zone {count}"]
        if found := systems.get(names[0]) or (is_southern and systems.get(names[1])):
            draft.state_setting("crs", found)
    offer_crs(draft, name)


def add_stations(draft: Draft, stations: Sequence[StationRecord], frame: DatedFrame) -> None:
    from_utm, frame_number = _from_utm(stations), draft.frame(*frame)
    for station in stations:
        try:
            _add(draft, station, from_utm, frame_number)
        except BadValue as error:
            draft.report(f"station {station.name}: {error}", station.line)


def _add(draft: Draft, station: StationRecord, from_utm: dict[StationRecord, tuple[float, float]], frame: int) -> None:
    name, (first, second, third), constraints = (
        parse_name(station.name),
        station.coordinates,
        station.constraints.upper(),
    )
    if station.form not in HELD_BY_FORM:
        raise BadValue(f"{shown(station.form)} is not a type of coordinates. Write LLH, LLh, UTM or XYZ.")
    if len(constraints) > 3 or constraints.strip("CF "):
        raise BadValue(f"{shown(constraints)} are not constraints. Write C or F for each coordinate, like CCF.")
    height = math.nan if station.form == "XYZ" else number(third, "height")
    if station.form == "XYZ":
        position = {key: number(text, key.upper()) for key, text in zip("xyz", station.coordinates, strict=True)}
        check_on_earth(tuple(position.values()))
    elif station.form == "UTM":
        if station not in from_utm:
            raise BadValue("its east, north and zone are no place in UTM. Correct them; a zone is like 55, or N33.")
        position = dict(zip(("lon", "lat"), from_utm[station], strict=True))
    else:
        position = {"lon": math.degrees(packed_angle(second)), "lat": math.degrees(packed_angle(first))}
        if abs(position["lat"]) > 90 or abs(position["lon"]) > 360:
            raise BadValue("it is not on the earth. Give its latitude first, and then its longitude.")
    held = [key for key, letter in zip(HELD_BY_FORM[station.form], constraints, strict=False) if letter == "C"]
    fixed, is_ellipsoidal = hold(draft, name, held, position, station.line, frame), station.form == "LLh"
    place = tuple(position.values())
    draft.place(name, place, station.line, height=height, ellipsoidal=is_ellipsoidal, fixed=fixed, frame=frame)
    draft.describe(name, "" if station.description == name else station.description, listed=True)


def _zone(text: str) -> Zone | None:
    """One without a letter is southern."""
    found = re.fullmatch(r"([NS]?) ?(\d\d?)", text.upper())
    return (int(found[2]), found[1] != "N") if found and 1 <= int(found[2]) <= 60 else None


def _from_utm(stations: Sequence[StationRecord]) -> dict[StationRecord, tuple[float, float]]:
    """The longitude and latitude of each that is a place in UTM."""
    by_zone: dict[Zone, dict[StationRecord, list[float]]] = {}
    for station in stations:
        if station.form == "UTM" and (zone := _zone(station.zone)):
            try:
                by_zone.setdefault(zone, {})[station] = [number(text, "") for text in station.coordinates[:2]]
            except BadValue:
                continue  # it is reported with its station
    places: dict[StationRecord, tuple[float, float]] = {}
    for (count, is_southern), members in by_zone.items():
        grid = Grid(f"+proj=utm +zone={count}{' +south' if is_southern else ''} +ellps=GRS80")
        longitudes, latitudes = grid.to_geographic(*np.reshape(list(members.values()), (-1, 2)).T)
        found = zip(members, longitudes.tolist(), latitudes.tolist(), strict=True)
        places |= {station: (longitude, latitude) for station, longitude, latitude in found if not math.isnan(latitude)}
    return places
