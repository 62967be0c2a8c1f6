"""SINEX 2.02: the geocentric coordinates of the adjusted stations, with their full covariance matrix."""

import calendar
import json
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from geoadj.adjustment.solution import Solution
from geoadj.arrays import Floats, Indices, all_in_row, any_in_row
from geoadj.errors import InputError, listing, printable
from geoadj.estimation.covariance import is_invertible
from geoadj.formats.gnss.sinex import FRAME_COMMENT, NAME_COMMENT, POSITION
from geoadj.formats.gnss.sinex_blocks import LAST_YEAR_OF_THIS_CENTURY
from geoadj.formats.parsing.matrices import MAX_MATRIX_ROWS
from geoadj.formats.parsing.words import BadValue
from geoadj.formats.settings import parse_epoch
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import sexagesimal
from geoadj.reduction.gnss.frames import own_frame
from geoadj.reduction.gnss.realisations import is_geocentric
from geoadj.value_classes import value_class
from geoadj.version import __version__

LINE = 80  # characters
EARTH_RADIUS, OTHER_ELLIPSOID = 6_378_137.0, 1.5  # metres; those of all satellite frames are within that of GRS80
AGENCY, TECHNIQUE = "GAJ", "C"  # of no registered agency; and combined techniques


@value_class
class _Content:
    stations: Indices
    epoch: float
    covariance: Floats
    cautions: list[str]


def sinex_warnings(solution: Solution) -> list[str]:
    return _content(solution).cautions


def sinex_bytes(solution: Solution) -> Iterator[bytes]:
    """Raises InputError at once for what SINEX cannot hold."""
    return (f"{line}\n".encode("ascii") for line in _lines(solution, _content(solution)))


def _content(solution: Solution) -> _Content:
    network, names = solution.network, solution.network.stations.names
    if solution.frame is None:
        raise InputError([network.problem("SINEX holds geocentric coordinates, which need a `crs`. Give one.")])
    datum = own_frame(network).name
    if abs(solution.frame.grid.ellipsoid.a - EARTH_RADIUS) > OTHER_ELLIPSOID:
        message = f"SINEX holds geocentric coordinates, and those on {datum or 'this ellipsoid'} are not"
        raise InputError([network.problem(f"{message}. Adjust in a `crs` on a geocentric frame.")])
    chosen = network.settings.sinex_stations
    wanted = network.stations.marked(chosen) if chosen else any_in_row(network.observed)
    flat, held = wanted & ~all_in_row(network.observed), wanted & any_in_row(network.stations.fixed)
    if chosen and flat.any():
        message = f"SINEX needs a position and a height, and {listing(names(flat))} has not both. Choose others."
        raise InputError([network.problem(message)])
    stations = np.flatnonzero(wanted & ~flat & ~held)
    if not 0 < len(stations) <= MAX_MATRIX_ROWS // 3:
        message = f"SINEX takes 1 to {MAX_MATRIX_ROWS // 3} stations that are adjusted in space. Give `sinex_stations`."
        raise InputError([network.problem(message)])
    reasons = {"they have no position or no height": flat, "what is fixed has no variance": held & ~flat}
    cautions = [
        f"not in the SINEX file, as {why}: {listing(names(left))}" for why, left in reasons.items() if left.any()
    ]
    if datum and not is_geocentric(datum):
        cautions.append(f"{datum} is not known as a geocentric frame, which a reader of the SINEX file will assume")
    covariance = solution.geocentric_covariance(stations)
    if not is_invertible(covariance):
        cautions.append(
            "the SINEX matrix is singular, so it cannot weight another adjustment. For that, leave a station of the "
            "datum out of `sinex_stations`."
        )
    return _Content(stations, _epoch(network), covariance, cautions)


def _epoch(network: ReducedNetwork) -> float:
    """The network's; or else the middle of those of its GNSS data, if within a year; or else its `date`."""
    epoch, dated = own_frame(network).epoch, [frame.epoch for frame in network.frames if not math.isnan(frame.epoch)]
    if math.isnan(epoch) and dated and max(dated) - min(dated) < 1:
        epoch = (min(dated) + max(dated)) / 2
    if math.isnan(epoch):
        with suppress(BadValue):
            epoch = parse_epoch(network.settings.date)
    if not 1901 + LAST_YEAR_OF_THIS_CENTURY <= epoch < 2001 + LAST_YEAR_OF_THIS_CENTURY:
        raise InputError(
            [network.problem("SINEX needs the epoch of the coordinates, from 1951 to 2050. Give `epoch`.")]
        )
    return epoch


def _time(epoch: float) -> str:
    year = int(epoch)
    day, second = divmod(
        min(round((epoch - year) * (days := 365 + calendar.isleap(year)) * 86400), days * 86400 - 1), 86400
    )
    return f"{year % 100:02}:{day + 1:03}:{second:05}"


def _site_codes(names: list[str]) -> list[str]:
    """Of up to four characters. A longer name gets its first four, or else a number, whichever is free."""
    taken, codes = {name for name in names if re.fullmatch(r"[!-~]{1,4}", name)}, []
    own, numbers = taken.copy(), (f"{number:04}" for number in range(1, 10_000))
    for name in names:
        code = name if name in own else re.sub(r"[^A-Z0-9]", "", name.upper())[:4]
        while name not in own and (not code or code in taken):
            code = next(numbers)
        taken.add(code)
        codes.append(code)
    return codes


def _block(title: str, rows: Iterable[str]) -> Iterator[str]:
    yield f"+{title}"
    yield from rows
    yield f"-{title}"


def _lines(solution: Solution, content: _Content) -> Iterator[str]:
    network, estimate, frame = solution.network, solution.estimate, solution.frame
    assert frame is not None
    names, time = network.stations.names(content.stations), _time(content.epoch)
    codes, written = _site_codes(names), "00:000:00000"  # left open, so that the same input gives the same bytes
    constraints = 2 if estimate.datum_defect else 0 if network.stations.fixed.any() else 1
    yield f"%=SNX 2.02 {AGENCY} {written} {AGENCY} {time} {time} {TECHNIQUE} {3 * len(names):05} {constraints} S"
    reference = {
        "DESCRIPTION": _ascii(network.title, 60),
        "OUTPUT": "Adjusted coordinates",
        "SOFTWARE": f"geoadj {__version__}",
    }
    yield from _block("FILE/REFERENCE", (f" {key:18} {text}" for key, text in reference.items() if text))
    yield from _block("FILE/COMMENT", _comments(solution, content, dict(zip(codes, names, strict=True))))
    places = zip(codes, names, *frame.geographic[:, content.stations], frame.heights[content.stations], strict=True)
    sites = (
        f" {code:4}  A --------- {TECHNIQUE} {_ascii(name, 22):22} "
        f"{_dms(longitude % 360)} {_dms(latitude)} {height:7.1f}"
        for code, name, longitude, latitude, height in places
    )
    yield from _block("SITE/ID", sites)
    yield from _block("SOLUTION/EPOCHS", (f" {code:4}  A    1 {TECHNIQUE} {time} {time} {time}" for code in codes))
    counts = {
        "OBSERVATIONS": estimate.observation_count,
        "UNKNOWNS": len(estimate.parameters),
        "DEGREES OF FREEDOM": estimate.dof,
    }
    statistics = [f" {f'NUMBER OF {what}':30} {count:22}" for what, count in counts.items()]
    statistics += [f" {'VARIANCE FACTOR':30} {estimate.variance_factor:22.10g}"] if estimate.variance_factor else []
    yield from _block("SOLUTION/STATISTICS", statistics)
    values, sigmas = frame.points[content.stations].ravel().tolist(), np.sqrt(content.covariance.diagonal()).tolist()
    estimates = (
        f" {n + 1:5} {POSITION[n % 3]:6} {codes[n // 3]:4}  A    1 {time} m    {constraints} "
        f"{value:21.14E} {sigma:11.5E}"
        for n, (value, sigma) in enumerate(zip(values, sigmas, strict=True))
    )
    yield from _block("SOLUTION/ESTIMATE", estimates)
    yield from _block("SOLUTION/MATRIX_ESTIMATE L COVA", _lower_triangle(content.covariance))
    yield "%ENDSNX"


def _comments(solution: Solution, content: _Content, names: dict[str, str]) -> Iterator[str]:
    network = solution.network
    yield f"{FRAME_COMMENT}{_ascii(own_frame(network).name, 60) or 'not named'}"
    is_scaled = network.settings.sigma_scale(solution.estimate) != 1
    yield f" The matrix is {'' if is_scaled else 'not '}scaled by the estimated variance factor."
    if network.stations.fixed.any():
        yield " Fixed stations are left out."
    if solution.estimate.datum_defect:
        yield " The datum is free, so the matrix of all its stations is singular."
    for code, name in names.items():
        if code != name and len(line := NAME_COMMENT.format(code=code) + json.dumps(name)) <= LINE:
            yield line


def _lower_triangle(matrix: Floats) -> Iterator[str]:
    for row, values in enumerate(np.where(np.abs(matrix) < 1e-99, 0.0, matrix)):  # or the exponent would not fit
        texts = [f"{value:21.14E}" for value in values[: row + 1].tolist()]
        for column in range(0, row + 1, 3):
            yield f" {row + 1:5} {column + 1:5} {' '.join(texts[column : column + 3])}"


def _dms(degrees: float) -> str:
    whole, minutes, seconds = sexagesimal(math.radians(degrees), 1).rsplit("-", 2)
    return f"{whole:>3} {minutes} {seconds}"


def _ascii(text: str, width: int) -> str:
    return printable(" ".join(text.encode("ascii", errors="replace").decode().split()))[:width]
