"""From readings as they were taken to observations that can be adjusted, in the same way for every format.

A network keeps its raw readings, so that it can be written again whole. They are reduced when it is adjusted:
corrections are added, vectors and positions are brought into the network's frame, face two is turned, pairs of faces
are meaned, and the sights of a set-up that has repeats are marked as sharing its centring and heights.
"""

from dataclasses import replace

import numpy as np

from geoadj.arrays import Indices, Mask, labels
from geoadj.network.columns import NONE
from geoadj.network.field_records import BOTH_FACES, UNKNOWN_FACE, Reduction
from geoadj.network.kinds import NORTH, PLUMB_LINE
from geoadj.network.network import Network
from geoadj.reduction.corrections import corrected, with_zenith_angles
from geoadj.reduction.face_means import with_face_means
from geoadj.reduction.faces import find_faces, in_face_one, turned_correlations
from geoadj.reduction.far_targets import without_far_targets
from geoadj.reduction.gnss.steps import needs_gnss_reduction, reduce_gnss
from geoadj.reduction.numbering import has_faces_or_repeats
from geoadj.reduction.placement import placed
from geoadj.reduction.plan_only import in_plan
from geoadj.reduction.pointings import without_loose_pointings


def reduce_readings(network: Network, *, measured: bool = True) -> Network:
    """With its `reduction`. Unless it is `measured`, its values serve only as approximations, and every row is kept."""
    if network.reduction is not None:
        return network
    raw, reduction = network, Reduction()
    if measured:
        network, reduction = corrected(network)
    network, reduction = with_zenith_angles(network, reduction)
    if needs_gnss_reduction(network):
        network, reduction = reduce_gnss(network, reduction, measured=measured)
    if network.settings.setup_errors == "shared" or has_faces_or_repeats(network.observations):
        network, reduction = _by_setup(network, reduction, measured=measured)
    if network.settings.plan_only:
        network = in_plan(network)
    network, far_targets = without_far_targets(network) if network.books else (network, ())
    network, held = placed(network)
    return replace(network, reduction=replace(reduction, placed=held, far_targets=far_targets), raw=raw)


def without_loose_ties(network: Network) -> Network | None:
    """For a reduced field book without control that cannot be adjusted whole: the same without its loose pointings."""
    if not (network.books and network.raw and network.reduction and network.reduction.placed):
        return None
    rest = without_loose_pointings(network.raw)
    return reduce_readings(rest) if rest else None


def reduced_rows(network: Network) -> Indices:
    """For each raw reading of a reduced network, the observation that it went into."""
    earlier, later = (np.array(rows, int) for rows in (network.reduction or Reduction()).meaned)
    rows = np.cumsum(np.isin(np.arange(len((network.raw or network).observations)), later, invert=True)) - 1
    rows[later] = rows[earlier]
    return np.flatnonzero(~network.observations.of(PLUMB_LINE[NORTH])).take(rows)  # a vertical sight became two


def _by_setup(network: Network, reduction: Reduction, *, measured: bool) -> tuple[Network, Reduction]:
    faces = find_faces(network)
    network = replace(
        turned_correlations(network),
        observations=replace(in_face_one(network.observations, faces), setup=faces.setups),
        warnings=(*network.warnings, *faces.turn_warnings),
    )
    if measured:
        network, reduction = with_face_means(network, faces.steepness, reduction)
        reduction = replace(reduction, doubtful_turns=faces.doubtful_turns, turn_warnings=faces.turn_warnings)
    observations = replace(network.observations, shares_setup=sharing_rows(network, network.observations.setup))
    if not measured:
        observations = replace(observations, face=np.full(len(observations), UNKNOWN_FACE, np.int8))
    return replace(network, observations=observations), reduction


def sharing_rows(network: Network, setups: Indices) -> Mask:
    """The sights whose centring and heights are those of their set-up, and not their own.

    Unless all set-ups are to share, one that reads each sight once keeps the usual weighting, each sight by itself.
    """
    observations = network.observations
    sharing: Mask = (setups != NONE) & ~network.independent_rows()
    if network.settings.setup_errors == "shared":
        return sharing
    rows = np.flatnonzero(sharing & observations.active)
    sights = labels(setups[rows], observations.kind[rows], observations.target[rows], observations.backsight[rows])
    repeated = (np.bincount(sights)[sights] > 1) | (observations.face[rows] == BOTH_FACES)
    return sharing & np.isin(setups, setups[rows[repeated]])
