"""A SINEX solution, as one cluster of observed X, Y and Z with its full covariance matrix."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, any_in_row
from geoadj.assumptions import assumed
from geoadj.errors import Problem, listing
from geoadj.estimation.covariance import is_invertible
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.assembly.gnss_data import add_cluster, offer_crs
from geoadj.formats.assembly.station_statement import check_on_earth
from geoadj.formats.gnss.sinex_blocks import SinexBlock, covariance_matrix, read_blocks, sinex_number, sinex_year
from geoadj.formats.parsing.decoding import Source
from geoadj.formats.parsing.words import BadValue, parse_name, shown
from geoadj.formats.settings import parse_frame
from geoadj.network import kinds
from geoadj.network.gnss_records import UNKNOWN_FRAME
from geoadj.network.grid import Grid
from geoadj.network.network import Network
from geoadj.reduction.gnss.realisations import PUBLISHED_EPOCHS

POSITION, VELOCITY = ("STAX", "STAY", "STAZ"), ("VELX", "VELY", "VELZ")
UNITS = dict.fromkeys(POSITION, "m") | dict.fromkeys(VELOCITY, "m/y")
# The comments by which a file that geoadj wrote names its frame, and the stations that its site codes stand for.
FRAME_COMMENT, NAME_COMMENT = " Reference frame: ", " Site {code} is station "
LONG_AFTER = 5  # years past the end of its data; a frame is replaced about that often

Key = tuple[str, str, str]  # site, point and solution


@dataclass
class _Solution:
    line: int
    epoch: float
    indices: dict[str, int] = field(default_factory=dict)  # of its parameters, by type and from 0
    span: tuple[float, float] = (math.nan, math.nan)


def read_sinex(source: Source, draft: Draft) -> None:
    blocks = read_blocks(source, draft)
    if "SOLUTION/ESTIMATE" not in blocks:
        draft.refuse("it has no SOLUTION/ESTIMATE, and normal equations alone are not read. Export a solution.", 1)
    frame, long_names = _own_comments(blocks.get("FILE/COMMENT", SinexBlock()))
    offer_crs(draft, frame)
    solutions, values, sigmas = _estimates(blocks["SOLUTION/ESTIMATE"], draft)
    if matrix := blocks.get("SOLUTION/MATRIX_ESTIMATE"):
        covariance = covariance_matrix(matrix, len(values), draft)
    else:
        covariance = sparse.diags_array(sigmas**2).tocsr()
        message = "it has no SOLUTION/MATRIX_ESTIMATE, so its coordinates are taken as uncorrelated. Export that too."
        draft.assume("sigma", message, 1, could_move=False)
    _add_spans(blocks.get("SOLUTION/EPOCHS", SinexBlock()), solutions, draft)
    chosen = dict(_chosen(solutions, wanted := _wanted_epoch(draft), draft))
    _warn_of_velocities(chosen, wanted, draft)
    propagation, epochs = _to_epoch(list(chosen.values()), wanted, len(values))
    points, covariance = (propagation @ values).reshape(-1, 3), propagation @ covariance @ propagation.T
    names, lines = [long_names.get(name, name) for name in chosen], [solution.line for solution in chosen.values()]
    frames = [draft.frame(frame or UNKNOWN_FRAME, epoch) for epoch in epochs]
    try:
        _add(draft, names, points, covariance.toarray() if sparse.issparse(covariance) else covariance, lines, frames)
    except BadValue as error:
        draft.report(error, (matrix or blocks["SOLUTION/ESTIMATE"]).line)
    if re.match(r"(\S+\s+){9}[01]\b", source.text.lstrip()):
        draft.review(lambda network: _counted_twice(network, source.name))


def _own_comments(block: SinexBlock) -> tuple[str, dict[str, str]]:
    """No field of SINEX names the frame, or has room for a long name."""
    frame, names = "", {}
    for _, text in block.rows:
        with suppress(ValueError):
            if text.startswith(FRAME_COMMENT):
                frame = parse_frame(text.removeprefix(FRAME_COMMENT))
            elif found := re.fullmatch(NAME_COMMENT.format(code=r"(\S{1,4})") + '(".*") *', text):
                names[found[1]] = parse_name(json.loads(found[2]))
    return frame, names


def _estimates(block: SinexBlock, draft: Draft) -> tuple[dict[Key, _Solution], Floats, Floats]:
    """The solutions for stations; and the value and sigma of every parameter, in the order of their indices."""
    solutions, (values, sigmas), seen = dict[Key, _Solution](), np.zeros((2, len(block.rows))), set[int]()
    for line, text in block.rows:
        index, kind, unit = text[:6].strip(), text[7:13].strip(), text[40:44].strip()
        try:
            if not index.isdecimal() or not 0 < int(index) <= len(values) or int(index) in seen:
                raise BadValue(f"{shown(index)} is not an index from 1 to {len(values)} of its own. Correct it.")
            seen.add(place := int(index))
            if kind not in UNITS:
                continue
            if unit != UNITS[kind]:
                raise BadValue(f"{kind} is in {shown(unit)}, and not in {UNITS[kind]}. Correct the line.")
            values[place - 1], sigmas[place - 1] = sinex_number(text[46:68]), sinex_number(text[68:80])
            key = text[14:18].strip(), text[19:21].strip(), text[22:26].strip().lstrip("0")
            solution = solutions.setdefault(key, _Solution(line, math.nan))
            if solution.indices.setdefault(kind, place - 1) != place - 1:
                raise BadValue(f"{key[0]} has {kind} twice. Keep one.")
            if kind in POSITION:
                solution.epoch = sinex_year(text[27:39])
        except BadValue as error:
            draft.refuse(str(error), line)
    for (site, _, _), solution in solutions.items():
        if solution.indices.keys() not in ({*POSITION}, {*POSITION, *VELOCITY}):
            draft.refuse(f"{site} has only {listing(list(solution.indices))}. Export all three axes.", solution.line)
    if not solutions:
        draft.refuse("it has no coordinates of stations. Export a solution with STAX, STAY and STAZ.", block.line)
    return solutions, values, sigmas


def _add_spans(block: SinexBlock, solutions: dict[Key, _Solution], draft: Draft) -> None:
    for line, text in block.rows:
        if solution := solutions.get((text[1:5].strip(), text[6:8].strip(), text[9:13].strip().lstrip("0"))):
            try:
                solution.span = sinex_year(text[16:28]), sinex_year(text[29:41])
            except BadValue as error:
                draft.refuse(str(error), line)


def _wanted_epoch(draft: Draft) -> float:
    frame = draft.setting("frame") or (Grid(draft.setting("crs")).datum_name if draft.setting("crs") else "")
    of_stations = epochs.pop() if len(epochs := draft.station_epochs()) == 1 else math.nan
    return float(draft.setting("epoch") or PUBLISHED_EPOCHS.get(frame, of_stations))


def _warn_of_velocities(chosen: dict[str, _Solution], epoch: float, draft: Draft) -> None:
    moving = {name: solution for name, solution in chosen.items() if VELOCITY[0] in solution.indices}
    if moving and math.isnan(epoch):
        message = "its velocities are left out, as there is no epoch to move to. Give `epoch` when it is read."
        lines = [solution.line for solution in moving.values()]
        draft.assume("frame", message, *lines, could_move=False, stations=moving)  # each stays at its own epoch
    elif ended := [name for name, solution in moving.items() if epoch - solution.span[1] > LONG_AFTER]:
        years = max(epoch - moving[name].span[1] for name in ended)
        message = f"the data of {listing(ended, most=4)} end up to {years:.0f} years before the epoch"
        lines = [moving[name].line for name in ended]
        draft.assume(
            "frame", f"{message}. A mark may have jumped since: use a later solution.", *lines, could_move=True
        )


def _chosen(solutions: dict[Key, _Solution], epoch: float, draft: Draft) -> Iterator[tuple[str, _Solution]]:
    """For each mark, with its name: the last solution to start by the epoch, or else the first of all."""
    by_mark: dict[tuple[str, str], list[_Solution]] = defaultdict(list)
    for (site, point, _), solution in solutions.items():
        by_mark[site, point].append(solution)
    sites = [site for site, _ in by_mark]
    for (site, point), own in by_mark.items():
        own.sort(key=lambda solution: np.nan_to_num(solution.span[0]))
        if len(own) > 1 and math.isnan(epoch + sum(solution.span[0] for solution in own[1:])):
            remedy = "Give the network's `epoch`" if math.isnan(epoch) else "Add their spans to SOLUTION/EPOCHS"
            draft.refuse(f"{site} has {len(own)} solutions, for different times. {remedy}, to choose by.", own[1].line)
        started = [solution for solution in own if solution.span[0] <= epoch]
        name = site if sites.count(site) == 1 else f"{site}_{point}"
        if name != site:
            message = f"{site} has several points, so this one is named {name}. Use that name, or give an `alias`."
            draft.assume("name", message, own[0].line, could_move=False, stations=[name], topic="SINEX point")
        yield name, started[-1] if started else own[0]


def _to_epoch(solutions: list[_Solution], epoch: float, size: int) -> tuple[sparse.csr_array, list[float]]:
    """The positions as functions of the parameters: at the epoch for those that have a velocity. And their epochs."""
    matrix, epochs = sparse.lil_array((3 * len(solutions), size)), []
    for number, solution in enumerate(solutions):
        moves = VELOCITY[0] in solution.indices and not math.isnan(epoch + solution.epoch)
        epochs.append(epoch if moves else solution.epoch)
        for axis, (position, velocity) in enumerate(zip(POSITION, VELOCITY, strict=True)):
            matrix[3 * number + axis, solution.indices[position]] = 1
            if moves:
                matrix[3 * number + axis, solution.indices[velocity]] = epoch - solution.epoch
    return sparse.csr_array(matrix), epochs


def _add(
    draft: Draft, names: list[str], points: Floats, covariance: Floats, lines: list[int], frames: list[int]
) -> None:
    """A station without any variance was held, and is fixed."""
    free = any_in_row(covariance.diagonal().reshape(-1, 3) != 0)
    for name, point, line, frame, is_free in zip(names, map(tuple, points.tolist()), lines, frames, free, strict=True):
        try:
            check_on_earth(point)
            if not is_free:
                draft.place(parse_name(name), point, line, fixed=frozenset(kinds.SPACE), frame=frame)
        except BadValue as error:
            draft.refuse(f"{name}: {error}", line)
    if held := np.flatnonzero(~free).tolist():
        held_names = [names[n] for n in held]
        message = f"held as fixed, for lack of any variance: {listing(held_names, most=4)}. Export sigmas to weight it."
        draft.assume("sigma", message, *(lines[n] for n in held), could_move=False, stations=held_names)
    covariance, kept = covariance[np.ix_(free.repeat(3), free.repeat(3))], np.flatnonzero(free).tolist()
    if not kept or not is_invertible(covariance):
        raise BadValue(
            "its covariance matrix is singular, as that of a free network is, and cannot weight its stations. Export a "
            "solution with loose constraints, or leave out a station of the datum."
        )
    ends, own_lines = (None, [parse_name(names[n]) for n in kept]), [lines[n] for n in kept]
    add_cluster(draft, kinds.GEOCENTRIC, ends, points[free], covariance, own_lines, frame=[frames[n] for n in kept])


def _counted_twice(network: Network, file: str) -> Iterator[Problem]:
    used, own = network.used, network.files.index(file)
    others = used.of(*kinds.POSITIONS) & (used.file != own)
    if others.any() or (network.stations.fixed.any(axis=1) & (network.stations.file != own)).any():
        message = "this solution is constrained by control of its own. If the network has the same, that counts twice."
        yield assumed("sigma", Problem(message, file, 1), could_move=False)
