"""Reference frames by name, the operations between them, and the motion of plates: from PROJ's own database."""

import datetime
import math
import re
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from geoadj.arrays import Floats
from geoadj.errors import did_you_mean
from geoadj.network.gnss_records import UNKNOWN_FRAME
from geoadj.network.grid import UnusableSystem, load_pyproj
from geoadj.value_classes import value_class

# The IGS's frames share origin, scale and axes with an ITRF, and the database has few operations for them.
ALIGNED_WITH = {"IGS97": "ITRF97", "IGS00": "ITRF2000", "IGb00": "ITRF2000", "IGS05": "ITRF2005"}
ALIGNED_WITH |= {"IGS08": "ITRF2008", "IGb08": "ITRF2008", "IGS14": "ITRF2014", "IGb14": "ITRF2014"}
ALIGNED_WITH |= {"IGS20": "ITRF2020", "IGb20": "ITRF2020"}
# Names that cover several realisations, which differ by centimetres to metres; each with one of those.
ENSEMBLES = {"WGS 84": "WGS 84 (G2296)", "ETRS89": "ETRF2000", "NAD83": "NAD83(2011)", "NAD83(CSRS)": "NAD83(CSRS)v7"}
VAGUE_FRAMES = ("", UNKNOWN_FRAME, *ENSEMBLES)  # which yield to a frame that the user states for many at once
# The epochs at which control in these frames is published, by the agencies that define them.
PUBLISHED_EPOCHS = {"GDA94": 1994.0, "GDA2020": 2020.0, "NZGD2000": 2000.0}
PUBLISHED_EPOCHS |= {"NAD83(2011)": 2010.0, "NAD83(PA11)": 2010.0, "NAD83(MA11)": 2010.0}
# Coordinates in these do not change with time: the operations into them hold the motion of the plate.
STATIC_FRAMES = ("GDA94", "GDA2020")
# PROJ's codes for the ITRF2014 plate motion model (Altamimi and others, 2017).
PLATES = {"antarctic": "ANTA", "arabian": "ARAB", "australian": "AUST", "eurasian": "EURA", "indian": "INDI"}
PLATES |= {"nazca": "NAZC", "north_american": "NOAM", "nubian": "NUBI", "pacific": "PCFC"}
PLATES |= {"south_american": "SOAM", "somali": "SOMA"}
PLATE_MODEL = "ITRF2014"
# Metres. Operations between realisations are good to a few centimetres, and those through an ensemble to metres.
MAX_INACCURACY = 0.5
SAME_ELLIPSOID = 0.001  # metres of either axis; GRS80 and that of WGS 84 differ by 0.1 mm

Place = tuple[float, float]  # longitude and latitude, in degrees


def decimal_year(date: datetime.date) -> float:
    """At noon."""
    first = datetime.date(date.year, 1, 1)
    return date.year + (date.toordinal() - first.toordinal() + 0.5) / (first.replace(year=date.year + 1) - first).days


@cache
def frame_named(text: str) -> str:
    """The database's name for a frame that is given by any usual spelling, or by an EPSG code."""
    names = {_key(name): name for name in (*_geocentric_codes(), *ALIGNED_WITH, *ENSEMBLES)}
    if code := re.fullmatch(r"(?i)(?:EPSG:)?(\d+)", text):
        text = _name_of_code(code[1])
    if _key(text) not in names:
        hint = did_you_mean(text, names.values()) or " Write it like ITRF2020 or NAD83(2011)."
        raise UnusableSystem(f"`{text[:60]}` is not a known reference frame.{hint}")
    return names[_key(text)]


def _key(name: str) -> str:
    """Without spaces and marks, and with the year of an ITRF or ETRF in two digits."""
    key = re.sub(r"[^a-z0-9+]", "", name.lower().removesuffix(" (geocentric)"))
    return re.sub(r"^([ie]trf)(?:19|20)(\d\d)$", r"\1\2", key)


def _name_of_code(code: str) -> str:
    try:
        system = load_pyproj().CRS.from_epsg(code).geodetic_crs
    except load_pyproj().exceptions.CRSError:
        system = None
    return str(system.name) if system else f"EPSG:{code}"


@cache
def _geocentric_codes() -> dict[str, int]:
    found = load_pyproj().database.query_crs_info("EPSG", "GEOCENTRIC_CRS")
    return {info.name.removesuffix(" (geocentric)"): int(info.code) for info in found}


def geographic_system(frame: str) -> str:
    """A `crs` of latitudes and longitudes in this frame."""
    found = load_pyproj().database.query_crs_info("EPSG", "GEOGRAPHIC_2D_CRS")
    codes = {info.name: f"EPSG:{info.code}" for info in found}
    return codes.get(frame) or codes.get(realisation(frame), "")


def realisation(frame: str) -> str:
    return ALIGNED_WITH.get(frame, frame)


def contradicts(frame: str, datum: str) -> bool:
    """Whether a `crs` on this datum cannot be in this frame. One on WGS 84 often stands for a bare projection."""
    if datum in ("", "WGS 84") or (datum == "ETRS89" and frame.startswith("ETRF")):
        return False
    if realisation(frame) == realisation(datum) or frame.startswith(datum):
        return False
    return not (realisation(frame).startswith(("ITRF", "ETRF")) and _is_out_of_reach(datum))


@cache
def _is_out_of_reach(datum: str) -> bool:
    """Of a national frame that PROJ cannot tie to an ITRF. Its user names the ITRF or ETRF that it agrees with."""
    if datum in ENSEMBLES or datum not in _geocentric_codes() or datum.startswith(("ITRF", "IG")):
        return False
    systems = [load_pyproj().CRS.from_epsg(_geocentric_codes()[frame]) for frame in (PLATE_MODEL, datum)]
    return _share_ellipsoid(systems) and not any(each.accuracy <= MAX_INACCURACY for each in _candidates(systems))


def is_geocentric(frame: str) -> bool:
    """Whether the database knows X, Y and Z in it."""
    return frame in ENSEMBLES or realisation(frame) in _geocentric_codes()


def is_dynamic(frame: str) -> bool:
    """Whether the plates move in it, as in an ITRF."""
    return realisation(frame).startswith(("ITRF", "WGS 84"))


@value_class
class Operation:
    name: str
    accuracy: float  # metres; NaN if it is not stated
    needs_epoch: bool
    shifts: Callable[[Floats, Floats], Floats]  # what it adds to geocentric points, each at its decimal year


@cache
def operation(source: str, target: str, place: Place) -> Operation:
    """The best that PROJ has for this place, which then serves every point. Raises UnusableSystem if none will do."""
    if realisation(source) == realisation(target):
        return Operation(f"none, as it is aligned with {target}", 0.0, False, lambda points, _: 0 * points)
    if source in ENSEMBLES:
        raise UnusableSystem(
            f"{source} is an ensemble of frames that differ by centimetres or more. Name the one that is meant, such "
            f"as {ENSEMBLES[source]}."
        )
    if not target or target in ENSEMBLES:
        raise UnusableSystem(
            f"the network's `crs` {f'is in {target}, which is an ensemble of frames' if target else 'names no frame'}. "
            f"State the one that its control is in, like `frame: {ENSEMBLES.get(target, 'ITRF2020')}`."
        )
    if not is_geocentric(target):
        raise UnusableSystem(
            f"the network's `crs` is in {target}, which is no geocentric frame. Adjust in a `crs` that is in one, and "
            "`geoadj transform` the result."
        )
    systems = [load_pyproj().CRS.from_epsg(_geocentric_codes()[realisation(frame)]) for frame in (source, target)]
    found = _transformers(systems, place) if _share_ellipsoid(systems) else []
    if not found or found[0].accuracy > MAX_INACCURACY:
        remedy = "adjust in another frame"
        if _is_out_of_reach(target):
            remedy = f"state as `frame` and `epoch` the ITRF or ETRF that {target} agrees with"
        raise UnusableSystem(
            f"PROJ has only a ballpark operation from {source} to {target} here, or one that needs a download. "
            f"Transform it with your agency's tool, or {remedy}."
        )
    best = found[0]
    steps = [step for step in best.description.split(" + ") if not step.startswith("Conversion from")]
    accuracy = best.accuracy if best.accuracy >= 0 else math.nan
    return Operation(" + ".join(steps), accuracy, "t_epoch" in best.definition, _shifts_by(best))


def _share_ellipsoid(systems: list[Any]) -> bool:
    axes = np.array([(each.ellipsoid.semi_major_metre, each.ellipsoid.semi_minor_metre) for each in systems])
    return bool(np.ptp(axes, axis=0).max() < SAME_ELLIPSOID)


def _transformers(systems: list[Any], place: Place) -> list[Any]:
    """Best first: those for this place, or else the only one that there is."""
    if here := _candidates(systems, load_pyproj().aoi.AreaOfInterest(*place, *place)):
        return here
    return anywhere if len(anywhere := _candidates(systems)) == 1 else []


def _candidates(systems: list[Any], area: Any = None) -> list[Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of grids that are not installed
        try:
            group = load_pyproj().transformer.TransformerGroup(*systems, area_of_interest=area, allow_ballpark=False)
        except IndexError:  # pyproj fails to name the missing grid of a best operation that PROJ cannot run at all
            return []
    return list(group.transformers)


def _shifts_by(transformer: Any) -> Callable[[Floats, Floats], Floats]:
    def shifts(points: Floats, epochs: Floats) -> Floats:
        columns = np.column_stack([points, np.nan_to_num(epochs)]).T
        moved = transformer.transform(*(columns.tolist() if len(points) == 1 else columns))  # or it takes a scalar
        return np.asarray(np.array(moved[:3]).T - points)

    return shifts


def plate_velocities(plate: str, frame: str, points: Floats, place: Place) -> Floats:
    """Geocentric, in metres a year, as seen in `frame`: next to nothing in one that is fixed to that plate."""
    before, after = np.full(len(points), 2020.0), np.full(len(points), 2021.0)  # any year will do, as rates are steady
    turning = load_pyproj().Transformer.from_pipeline(f"+init={PLATE_MODEL}:{PLATES[plate]} +t_epoch=2020")
    into_frame = operation(PLATE_MODEL, frame, place).shifts
    return np.asarray(_shifts_by(turning)(points, after) + into_frame(points, after) - into_frame(points, before))
