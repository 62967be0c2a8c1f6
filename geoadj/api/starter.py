"""A job file for field books: it includes them, and lists what the user has to confirm."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from geoadj.adjustment import pipeline
from geoadj.adjustment.solution import Solution
from geoadj.arrays import any_in_row
from geoadj.equations.sigmas import rule_for, rule_sets
from geoadj.errors import GeoadjError, InputError, Problem, listing
from geoadj.formats.assembly.validation import usual_sigmas
from geoadj.formats.network_reader import read
from geoadj.mistakes.closing_shots import landings
from geoadj.network import kinds
from geoadj.network.field_records import Point
from geoadj.network.kinds import AXIS_LETTERS, EAST
from geoadj.network.network import Network
from geoadj.network.units import Units
from geoadj.reduction.steps import reduce_readings

SIGMA_KINDS = (*kinds.SIGHTED, kinds.AZIMUTH, kinds.HEIGHT_DIFFERENCE)
TRIPOD_SIGMAS = {"centring": "1mm", "vertical_centring": "2mm"}  # of a tribrach, and of a taped height


def job_for(books: Sequence[Path], path: Path) -> str:
    """YAML, to be saved at `path`. It adjusts as it stands, as far as the books do without control."""
    networks = [_read(book) for book in books]
    units = networks[0].units
    solutions = [_solution(network) for network in networks]
    aliases = {
        solution.network.stations.name[landing.station]: landing.mark
        for solution in filter(None, solutions)
        for landing in landings(solution.network, solution.stations.values)
    }
    lines = [
        "# Confirm the sigmas and choose your control, then run: geoadj adjust FILE",
        f"title: {_text(listing([book.stem for book in books]))}",
        f"units: {{length: {units.length}, angle: {units.angle}}}",
        f"include: [{', '.join(_text(_relative(book, path)) for book in books)}]",
        *_earth(networks),
        *_sigmas(networks, units),
        *_control(networks, solutions, set(aliases.values()), units),
        *_aliases(aliases),
    ]
    return "\n".join(lines) + "\n"


def _read(book: Path) -> Network:
    """With the book's own accuracies if they suffice, and otherwise with usual ones."""
    with suppress(InputError):
        if (network := read(book)).books:
            return network
    network = read(book, sigmas=usual_sigmas((*SIGMA_KINDS, kinds.GNSS_VECTOR[0]), Units()))
    if not network.books:
        message = "this exists, and is left as it is. Choose another name, or give a field book to write a job for."
        raise InputError([Problem(message, str(book))])
    return network


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _relative(book: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(book, path.parent)).as_posix()
    except ValueError:  # on another Windows drive
        return book.resolve().as_posix()


def _earth(networks: Sequence[Network]) -> Iterator[str]:
    if any(network.grid for network in networks):
        yield "# crs: EPSG:32633          # your grid, in place of the one that the field book gives"
    elif any(network.used.of(kinds.ZENITH).any() for network in networks):
        yield "curvature: true            # zenith angles are as they were read"
        yield "# crs: EPSG:32633          # if your control is on a grid; this replaces `curvature`"
    if any(book.heights_unmeasured for network in networks for book in network.books):
        yield "# plan_only: true          # most instrument heights are zero: were they measured?"


def _sigmas(networks: Sequence[Network], units: Units) -> Iterator[str]:
    present = {kind for network in networks for kind in network.used.by_kind}
    needed = [kind for network in networks for kind in network.used.by_kind if rule_for(kind, network.sigmas)]
    sigmas = usual_sigmas(needed, units)
    if present & {kinds.DIRECTION}:
        stated = {name for network in networks for sets in rule_sets(network) for name in sets[0]}
        rules = [rule for rule in TRIPOD_SIGMAS if rule != "centring" or "target_centring" not in stated]
        sigmas |= {rule: TRIPOD_SIGMAS[rule] for rule in rules if rule == "centring" or kinds.ZENITH in present}
    if sigmas:
        yield "\nsigmas:                    # of one reading. These are only usual values: put in your instrument's"
        yield from (f"  {name}: {sigma}" for name, sigma in sigmas.items())
    for name in dict.fromkeys(name for network in networks for name in network.instruments):
        yield f"# The field book states the accuracies of {name}. A sigma here replaces its own."


def _control(
    networks: Sequence[Network], solutions: Sequence[Solution | None], marks: set[str], units: Units
) -> Iterator[str]:
    """Points that were given to the controller and are observed; or if those are too few, what places the book."""
    points: dict[str, Point] = {}
    azimuths: list[str] = []
    for stated, solution in zip(networks, solutions, strict=True):
        network = solution.network if solution else stated
        wanted = {*network.stations.names(any_in_row(network.observed)), *marks}
        stored = (entry for book in network.books for entry in book.points.items())
        given = {name: point.coordinates for name, point in stored if point.is_given and name in wanted}
        needed = 2 if network.observed[:, EAST].any() and not network.grid else 1
        if len(given) < needed and solution:
            used, names, held = network.used, network.stations.name, list(solution.network.reduction.placed)
            values = np.where(network.stations.fixed, solution.stations.values, np.nan)[held].tolist()
            given = dict(zip(names[held], map(tuple, values), strict=True))
            azimuths += [
                f"#   - {{from: {_text(names[used.origin[row]])}, to: {_text(names[used.target[row]])}, "
                f"value: {units.value(used.value[row], angular=True)}, fixed: true}}"
                for row in np.flatnonzero(used.held)
            ]
        points = given | points
    yield "\n# The controller's coordinates of the likely control. To fix those that you trust, remove the # from"
    yield "# them and from their heading. Until then, the network is held where the instrument had it."
    yield "# stations:"
    for name, point in points.items():
        known = [(axis, value) for axis, value in zip(AXIS_LETTERS, point, strict=True) if not math.isnan(value)]
        yield f"#   {_text(name)}: {{{''.join(f'{axis}: {units.value(value)}, ' for axis, value in known)}fixed: true}}"
    if azimuths:
        yield "# azimuths:                # needless once two stations are fixed"
        yield from azimuths


def _solution(network: Network) -> Solution | None:
    """Return the solution of a book by itself, or None if it needs control to be adjusted."""
    try:
        return pipeline.solution_of(reduce_readings(network))
    except GeoadjError:
        return None


def _aliases(pairs: dict[str, str]) -> Iterator[str]:
    if pairs:
        yield "\n# These shots land on a known mark. If they are that mark, an alias lets them check the job."
        yield "# alias:"
        yield from (f"#   {_text(name)}: {_text(mark)}" for name, mark in pairs.items())
