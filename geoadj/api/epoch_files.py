"""Gathering the epochs of a comparison from networks, files and folders."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from geoadj.adjustment import pipeline
from geoadj.adjustment.judgement import Judgement
from geoadj.errors import InputError, Problem, listing
from geoadj.formats import stored_positions
from geoadj.formats.assembly.geography import on_grid_of
from geoadj.formats.assembly.validation import with_settings
from geoadj.formats.folders import epochs_in
from geoadj.formats.network_reader import read_epoch
from geoadj.network.network import Network
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import Units
from geoadj.settings import settings_for
from geoadj.settings.purposes import Purpose
from geoadj.tasks.comparison.positions import PositionSet
from geoadj.tasks.comparison.tables import in_system
from geoadj.tasks.criteria import judged
from geoadj.tasks.criteria.movement import movement_measures
from geoadj.tasks.monitoring import Source, monitor, up_to
from geoadj.value_classes import value_class

Side = Network | str | os.PathLike[str]
Reading = Callable[[Path], Network]


def listed(sides: Sequence[Side], besides: Sequence[Path] = ()) -> tuple[list[Network | Path], list[Problem]]:
    """With each folder's epochs in its place, and warnings of what else those hold."""
    found: list[Network | Path] = []
    cautions: list[Problem] = []
    for side in sides:
        if isinstance(side, Network) or not Path(side).is_dir():
            found.append(side if isinstance(side, Network) else Path(side))
        else:
            files, others = epochs_in(Path(side), besides)
            found += files
            cautions += others
    return found, cautions


def opened(side: Network | Path, reading: Reading, settings: Mapping[str, object]) -> ReducedNetwork | Path:
    """A network is read and prepared. A stored result or a table is left for when its units are known."""
    if isinstance(side, Path) and stored_positions.holds_positions(side):
        return side
    return pipeline.reduce(with_settings(side if isinstance(side, Network) else reading(side), settings), "compare")


def inputs_of(sides: Sequence[ReducedNetwork | Path]) -> list[str]:
    return [file for side in sides for file in (side.inputs if isinstance(side, ReducedNetwork) else [str(side)])]


def sources_of(sides: Sequence[ReducedNetwork | Path], encoding: str | None, point_format: str | None) -> list[Source]:
    """All in the grid and the units of the first network, if there is one. Otherwise a table that states no unit takes
    that of the first stored result."""
    network = next((side for side in sides if isinstance(side, ReducedNetwork)), None)
    paths = [side for side in sides if isinstance(side, Path)]
    results = {
        path: stored_positions.read_positions(path, encoding) for path in paths if not stored_positions.is_table(path)
    }
    units = network.units if network else next((each.notation.units for each in results.values()), Units())
    sources: list[Source] = []
    for side in sides:
        if isinstance(side, ReducedNetwork):
            sources.append(on_grid_of(side, network or side))
        elif side in results:
            sources.append(results[side])
        else:
            table = stored_positions.read_positions(side, encoding, units, point_format)
            sources.append(in_system(table, network.grid if network else None, network.files[0] if network else ""))
    if len(sources) < 2:
        file = next((each.file if isinstance(each, PositionSet) else each.files[0] for each in sources), "")
        raise InputError([Problem("a comparison needs two or more epochs. Give more files.", file)])
    return sources


@value_class
class History:
    """The epochs up to that of a network, as its criterion `epochs` names them."""

    sources: list[Source]  # the last is the network's own
    files: list[str]
    cautions: list[Problem]

    @classmethod
    def of(cls, network: Network, reading: Mapping[str, Any], settings: Mapping[str, object]) -> "History":
        criterion = network.criteria["epochs"]
        if not Path(criterion.value).exists():
            message = f"epochs: there is no folder or file {criterion.value}. Check the path."
            raise InputError([Problem(message, criterion.file, criterion.line)])
        own = {Path(file).resolve() for file in network.files if file}
        found, cautions = listed([criterion.value], [Path(each.file) for each in network.criteria.values()])
        for_report = settings_for(Purpose.REPORT)
        common = {name: value for name, value in settings.items() if name not in for_report}
        files = [side for side in found if isinstance(side, Path)]
        sides = [opened(file, partial(read_epoch, **reading), common) for file in files if file.resolve() not in own]
        place = next((number for number, file in enumerate(files) if file.resolve() in own), len(sides))
        sides.insert(place, pipeline.reduce(network, "compare"))
        sources = sources_of(sides, reading.get("encoding"), network.settings.point_format) if len(sides) > 1 else []
        sources = up_to(sources, place) if sources else []
        return cls(sources, inputs_of(sides), cautions)

    def judge(self, network: Network) -> tuple[list[Judgement], list[Problem]]:
        """By the network's criteria of movement, with warnings. The first epoch has nothing to be judged against."""
        if len(self.sources) < 2:
            return [], [*self.cautions, network.problem("there is no earlier epoch, so no movement is judged")]
        monitoring = monitor(self.sources, network.settings, hold_control=False)
        cautions = [*self.cautions, *monitoring.warnings]
        if absent := [name for name in monitoring.common.names if name not in network.stations.index]:
            cautions.append(
                network.problem(f"not in this epoch, so judged by the earlier ones alone: {listing(absent)}")
            )
        return judged(movement_measures(monitoring, network.criteria, network), network.criteria), cautions
