"""Changes to single readings: prism constants and ppm, antenna heights, and elevation angles."""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Mask, diagonal
from geoadj.network import kinds
from geoadj.network.field_records import Correction
from geoadj.network.kinds import UP
from geoadj.network.network import AnyNetwork
from geoadj.network.reduced import ReducedNetwork


def affected_rows(network: AnyNetwork, correction: Correction) -> Mask:
    """The measured distances that have all that it names. A name that the network lacks matches none."""
    observations = network.observations
    rows = observations.of(kinds.DISTANCE, kinds.SLOPE_DISTANCE)
    selectors = (
        (correction.instrument, list(network.instruments), observations.instrument),
        (correction.group, list(network.groups), observations.group),
        (correction.target, network.stations.name.tolist(), observations.target),
    )
    for name, names, column in selectors:
        if name:
            rows &= column == names.index(name) if name in names else False
    return rows


def corrected(network: ReducedNetwork) -> ReducedNetwork:
    """Corrections that meet on one distance add up.

    A geocentric vector keeps its antenna heights, as only the adjustment knows which way is up at its ends.
    """
    observations = network.observations
    vectors = np.flatnonzero(observations.of(kinds.VECTOR[UP], kinds.GNSS_VECTOR[UP]))
    raised = vectors[(observations.instrument_height[vectors] != 0) | (observations.target_height[vectors] != 0)]
    if not network.corrections and not len(raised):
        return network
    values, counts = observations.value.copy(), []
    for correction in network.corrections:
        rows = affected_rows(network, correction)
        values[rows] += correction.prism_constant + correction.ppm * 1e-6 * observations.value[rows]
        counts.append((correction, int(rows.sum())))
    local = observations.of(*kinds.VECTOR)
    heights = observations.of(kinds.VECTOR[UP])
    values[heights] -= (observations.target_height - observations.instrument_height)[heights]
    observations = replace(
        observations,
        value=values,
        instrument_height=np.where(local, 0.0, observations.instrument_height),
        target_height=np.where(local, 0.0, observations.target_height),
    )
    network = replace(network, observations=observations, corrections=())
    return network.recording(corrections=tuple(counts), raised_vectors=len(raised))


def with_zenith_angles(network: ReducedNetwork) -> ReducedNetwork:
    """Each elevation angle becomes the zenith angle that it is, so that it joins its set-up and all checks of those."""
    observations, elevations = network.observations, network.observations.of(kinds.ELEVATION_ANGLE)
    if not elevations.any():
        return network
    observations = replace(
        observations,
        kind=np.where(elevations, np.int8(kinds.ZENITH.code), observations.kind),
        value=np.where(elevations, np.pi / 2 - observations.value, observations.value),
    )
    signs = diagonal(np.where(elevations, -1.0, 1.0))
    correlation = None if network.correlation is None else signs @ network.correlation @ signs
    network = replace(network, observations=observations, correlation=correlation)
    return network.recording(elevation_angles=int(elevations.sum()))
