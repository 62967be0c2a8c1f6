"""How far a statement reaches: to its own file and those that it includes, and to a name as it was booked."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from geoadj.arrays import Indices, Mask, labels
from geoadj.assumptions import Assumption, assumed
from geoadj.errors import Problem, listing
from geoadj.formats.assembly.groups import GroupStatement, with_group_statements
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.field_records import Correction
from geoadj.network.network import Network
from geoadj.reduction.corrections import matching_rows


def rows_within(network: Network, files: Iterable[int], parents: Sequence[int]) -> Mask:
    """Return the observations of these files and of all that they include. `parents` has the includer of each file."""
    is_within = np.isin(np.arange(len(parents)), list(files))
    for file, parent in enumerate(parents):  # a file comes after its parent
        if parent != NONE and is_within[parent]:
            is_within[file] = True
    rows: Mask = is_within[network.observations.file]
    return rows


def with_corrections_placed(
    marked: Network, booked: Network, parents: Sequence[int], own_rows: Mapping[Correction, Sequence[int]]
) -> Network:
    """Return the `marked` network with each correction tied to its distances, whatever becomes of their names.

    `booked` is that network before its splits and aliases. `own_rows` has the corrections that distances state.
    """
    if not marked.corrections and not own_rows:
        return marked
    reached: list[tuple[Correction, Indices]] = []
    warnings = list(marked.warnings)
    for correction in marked.corrections:
        within = rows_within(booked, [correction.file], parents)
        matching = matching_rows(booked, correction)
        if not matching.any():  # no shot is booked to the name, which may be one that an alias or a split gives
            matching = matching_rows(marked, correction)
        if matching.any() and not (matching & within).any():
            warnings.append(_idle_correction(marked, correction))
        else:
            reached.append((correction, np.flatnonzero(matching & within)))
    reached += [(correction, np.array(rows)) for correction, rows in own_rows.items()]

    scopes = np.zeros(len(marked.observations), np.int64)
    for _, rows in reached:
        if len(rows):
            scopes[rows] = scopes.max() + 1 + labels(scopes[rows])
    scopes = (scopes - 1).astype(np.int32)  # so that those which none reaches have NONE
    corrections = tuple(replace(each, scopes=tuple(np.unique(scopes[rows]).tolist())) for each, rows in reached)
    observations = replace(marked.observations, correction_scope=scopes)
    return replace(marked, observations=observations, corrections=corrections, warnings=tuple(warnings))


def _idle_correction(network: Network, correction: Correction) -> Assumption:
    message = (
        "this correction matches distances of other files only, and is not applied, as it belongs to its own file. "
        "Move it to the file that includes them, or take it out."
    )
    return assumed("correction", Problem(message, network.files[correction.file], correction.line), could_move=True)


def with_groups_stated(
    network: Network, statements: Sequence[tuple[int, GroupStatement]], parents: Sequence[int], problems: list[Problem]
) -> Network:
    """Return the network with its `group` statements applied. Each comes with the number of its file.

    A file that has a group of the name means that one, and not its namesake in a file beside it. Statements about
    groups come first, so that a group's frame wins over that of its file.
    """
    groups = network.observations.group
    for file, statement in sorted(statements, key=lambda item: item[1].name not in network.groups):
        own_groups = groups
        if statement.name in network.groups:
            within = rows_within(network, [file], parents)
            if (groups[within] == network.groups.index(statement.name)).any():
                own_groups = np.where(within, groups, NONE)
        network = with_group_statements(_with_groups(network, own_groups), [statement], problems)
    return _with_groups(network, groups) if statements else network


def _with_groups(network: Network, groups: Indices) -> Network:
    return replace(network, observations=replace(network.observations, group=groups))


def borrowed_scale_factor(
    network: Network, stating: Sequence[tuple[int, int]], parents: Sequence[int]
) -> Iterator[Assumption]:
    """Yield an assumption if an included file's `scale_factor` is taken for the distances of a file beside it too.

    `stating` has the file and line of each statement of it. A file without distances can only mean those of others.
    """
    if not stating or network.settings.scale_factor == 1:
        return
    observations = network.observations
    distances = observations.of(kinds.DISTANCE, kinds.SLOPE_DISTANCE) & observations.active
    within = rows_within(network, [file for file, _ in stating], parents)
    if not (distances & within).any() or not (distances & ~within).any():
        return
    others = [network.short_files[file] for file in np.unique(observations.file[distances & ~within])]
    message = (
        f"this file's scale factor of {network.settings.scale_factor:.10g} is taken for the distances of "
        f"{listing(others)} too. State `scale_factor` in the file that includes them, or make it a `correction` in ppm."
    )
    file, line = stating[0]
    yield assumed("correction", Problem(message, network.files[file], line), could_move=True)
