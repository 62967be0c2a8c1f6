"""Comparing two solutions or epochs."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

from geoadj.analysis.policy import Policy
from geoadj.api.adjustment import NetworkSettings
from geoadj.api.result_base import Outcome
from geoadj.errors import InputError, Problem
from geoadj.formats import stored_positions
from geoadj.formats.assembly.geography import on_grid_of
from geoadj.formats.assembly.validation import parse_settings, with_settings
from geoadj.formats.network_reader import read
from geoadj.formats.settings import POLICY_SETTINGS
from geoadj.network.network import Network
from geoadj.network.preparation import prepared
from geoadj.network.units import Units
from geoadj.report.document import Detail, Document
from geoadj.report.network.comparison import comparison_document, comparison_json
from geoadj.report.records import Json
from geoadj.survey.comparison.compatibility import Agreement, compatibility
from geoadj.survey.comparison.epochs import Epochs, compare_epochs
from geoadj.survey.comparison.positions import PositionSet
from geoadj.survey.comparison.tables import check_one_grid, in_system
from geoadj.survey.procedure import process

Side = Network | str | os.PathLike[str]


class Comparison(Outcome):
    """Whether two sets of positions agree, and where they do not."""

    def __init__(
        self, found: Agreement, epochs: Epochs | None, cautions: list[Problem], sides: list[Network | Path]
    ) -> None:
        self._found, self._epochs, self._cautions, self._sides = found, epochs, cautions, sides
        names = [side.files[0] if isinstance(side, Network) else str(side) for side in sides]
        self._files = [name or default for name, default in zip(names, ("the first", "the second"), strict=True)]

    @property
    def passed(self) -> bool | None:
        """Whether all the common stations agree, tested together. None if they cannot be, and none plainly differs."""
        return self._found.passed

    @property
    def moved(self) -> tuple[str, ...]:
        """Of epochs, the stations outside the stable group; otherwise those that differ significantly."""
        agreeing = (
            self._epochs.stable.tolist() if self._epochs else [test.passed is not False for test in self._found.tests]
        )
        return tuple(name for name, agrees in zip(self._found.names, agreeing, strict=True) if not agrees)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, (*self._found.warnings, *self._cautions)))

    def _document(self, detail: Detail) -> Document:
        network = next((side for side in self._sides if isinstance(side, Network)), None)
        titles = [side.title.split("\n")[0] if isinstance(side, Network) else "" for side in self._sides]
        return comparison_document(self._found, self._epochs, self._files, titles, network, detail)

    def _json(self) -> Json:
        return comparison_json(self._found, self._epochs, self._files) | {"warnings": self.warnings}

    def _inputs(self) -> Sequence[str]:
        return [file for side in self._sides for file in (side.inputs if isinstance(side, Network) else [str(side)])]

    def _size(self) -> int:
        return len(self._found.names)


def compare(
    first: Side,
    second: Side,
    *,
    hold_control: bool = False,
    encoding: str | None = None,
    sigmas: Mapping[str, str] | None = None,
    alias: Mapping[str, str] | None = None,
    **settings: Unpack[NetworkSettings],
) -> Comparison:
    """Each is a network, or the path of a network, a stored JSON result or a table of coordinates.

    Two networks are compared as epochs, with their control released unless `hold_control`.
    """
    crs, point_format = settings.pop("crs", None), settings.pop("point_format", None)
    epoch = settings.pop("epoch", None)
    reading = partial(
        read,
        encoding=encoding,
        crs=crs,
        epoch=epoch,
        sigmas=sigmas,
        alias=alias,
        point_format=point_format,
    )
    sides = [_opened(side, reading, settings) for side in (first, second)]
    networks = [side for side in sides if isinstance(side, Network)]
    if (crs or sigmas or alias) and all(
        isinstance(side, Path) or isinstance(given, Network) for side, given in zip(sides, (first, second), strict=True)
    ):
        raise InputError(
            [Problem("a crs, sigmas and aliases are for network files, and neither is one. Take them out.")]
        )
    if len(networks) == 2:
        return Comparison(
            *compare_epochs(networks[0], on_grid_of(networks[1], networks[0]), hold_control=hold_control), sides
        )
    policy = networks[0].settings if networks else replace(Policy(), **parse_settings(settings, POLICY_SETTINGS))
    letters = parse_settings({"point_format": point_format}).get("point_format")
    letters = letters or next((network.settings.point_format for network in networks), None)
    # A table comes last, as it takes the other side's unit if it states none.
    sets: dict[int, PositionSet] = {}
    for number, side in sorted(
        enumerate(sides), key=lambda item: isinstance(item[1], Path) and stored_positions.is_table(item[1])
    ):
        units = next((other.units for other in sets.values()), Units())
        sets[number] = (
            PositionSet.of(process(side).solution)
            if isinstance(side, Network)
            else stored_positions.read_positions(side, encoding, units, letters)
        )
    for number, side in enumerate(sides):
        if isinstance(side, Path) and stored_positions.is_table(side):
            sets[number] = in_system(sets[number], sets[1 - number].grid, sets[1 - number].file)
    check_one_grid(sets[0], sets[1])
    found, cautions = compatibility(sets[0], sets[1], policy.alpha, policy.power)
    if hold_control:
        cautions.append(Problem("hold_control has no effect, as only two networks are compared as epochs"))
    if not networks and settings.get("variance_factor"):
        cautions.append(Problem("variance_factor has no effect, as the precisions are those that were stored"))
    return Comparison(found, None, cautions, sides)


def _opened(
    side: Side, reading: Callable[[str | os.PathLike[str]], Network], settings: NetworkSettings
) -> Network | Path:
    if not isinstance(side, Network) and Path(side).suffix.lower() in stored_positions.SUFFIXES:
        return Path(side)
    network = side if isinstance(side, Network) else reading(side)
    return prepared(with_settings(network, settings), "compare")
