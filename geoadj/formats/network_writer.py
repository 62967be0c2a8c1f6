"""Writing a network in the format that a file's extension names."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from geoadj.errors import InputError, NoSolutionError, Problem
from geoadj.formats.gama.writer import GamaWriter
from geoadj.formats.native.text_writer import text_lines
from geoadj.formats.native.yaml_writer import yaml_lines
from geoadj.formats.output_files import check_output, write_atomically
from geoadj.formats.parsing.limits import MAX_LENGTH, too_long
from geoadj.formats.parsing.paths import portable_name
from geoadj.network.adjustment import adjust_network
from geoadj.network.network import Network
from geoadj.network.sigmas import standard_deviations

_NATIVE = {".yaml": yaml_lines, ".yml": yaml_lines, ".txt": text_lines}
SUFFIXES = (*_NATIVE, ".gkf", ".xml")


def write(network: Network, path: str | os.PathLike[str]) -> tuple[str, ...]:
    """Write YAML (.yaml, .yml), text (.txt) or gama-local XML (.gkf, .xml), and return any warnings.

    Raises InputError, naming whatever the format cannot express.
    """
    target, warnings = Path(path), []
    check_output(target, SUFFIXES, network.inputs)
    if baseline := network.criteria.get("baseline"):  # its path is read relative to the file that names it
        moved = replace(baseline, value=portable_name(baseline.value, target))
        network = replace(network, criteria={**network.criteria, "baseline": moved})
    if network.settings.geoid_grid:
        network = replace(
            network,
            settings=replace(network.settings, geoid_grid=portable_name(network.settings.geoid_grid, target)),
        )
    if native := _NATIVE.get(target.suffix.lower()):
        lines = native(network)
        if native is text_lines:
            lines = _within_line_limit(lines, target)
        if network.axes not in ("", "ne", "en"):
            warnings.append(f"x and y (axes-xy={network.axes}) are written as east and north")
    else:
        writer = _gama_writer(network, warnings)
        lines = writer.lines()
        warnings += writer.losses()
    write_atomically(target, (f"{line}\n".encode() for line in lines))
    return tuple(warnings)


def _within_line_limit(lines: Iterator[str], target: Path) -> Iterator[str]:
    """The same lines, but never one that the text reader would refuse."""
    for line in lines:
        if len(line) > MAX_LENGTH:
            raise InputError([Problem(too_long(f"`{line.split()[0]}` line", "Write YAML instead."), str(target))])
        yield line


def _gama_writer(network: Network, warnings: list[str]) -> GamaWriter:
    observations, shape = network.observations, network.stations.coordinates.shape
    sigma = standard_deviations(network, observations, np.full(shape, np.nan))
    if refusals := list(GamaWriter(network, sigma).refusals()):
        raise InputError(refusals)
    anywhere = np.arange(np.prod(shape), dtype=float).reshape(shape)
    if (standard_deviations(network, observations, anywhere) != sigma).any():
        try:
            adjustment = adjust_network(network)
        except NoSolutionError as error:
            cause = "gama-local XML cannot express centring, and it takes an adjustment to turn that into sigmas:"
            raise InputError([Problem(cause, network.files[0]), *error.problems]) from None
        sigma = standard_deviations(network, observations, adjustment.model.coordinates(adjustment.estimate.parameters))
        warnings.append("centring errors are written into each sigma, as they are at the adjusted coordinates")
    return GamaWriter(network, sigma)
