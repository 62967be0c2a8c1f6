"""Saving a corrected copy of a network."""

from pathlib import Path

from geoadj.adjustment import pipeline
from geoadj.analysis.causes import Diagnosis
from geoadj.formats.network_writer import write
from geoadj.formats.output_files import CORRECTED_SUFFIXES, check_output
from geoadj.network.network import Network
from geoadj.network.reduced import ReducedNetwork


def write_corrected(reduced: ReducedNetwork, diagnosis: Diagnosis, path: Path) -> tuple[str, ...]:
    """Returns the warnings, such as of a mistake that is left because the data cannot tell where it is."""
    from geoadj.mistakes.corrected_copy import corrected_copy  # a sound network is spared the import

    check_output(path, CORRECTED_SUFFIXES, reduced.inputs)
    copy, warnings = corrected_copy(reduced, diagnosis)
    return (*(f"{path}: {warning}" for warning in warnings), *write(copy, path))


def write_corrected_unsolved(network: Network, path: Path) -> tuple[str, ...]:
    """For a network as it was read, which a mistake leaves without a solution."""
    outcome = pipeline.solve(pipeline.reduce(network, "adjust"))
    assert outcome.diagnosis is not None
    return write_corrected(outcome.network, outcome.diagnosis, path)
