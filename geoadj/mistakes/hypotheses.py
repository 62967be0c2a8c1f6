"""What can go wrong with several observations of a network at once, as families of hypotheses to be tested."""

import numpy as np
from scipy import sparse

from geoadj.analysis.hypotheses import Hypotheses
from geoadj.arrays import Floats, Indices, Mask, Sparse, any_in_row, distinct, scaled_rows, selection
from geoadj.equations.blocks import REFRACTION, SCALE, shown_extras
from geoadj.equations.model import NetworkModel
from geoadj.estimation.estimate import Estimate
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import EAST, SPACE, UP, by_kind

AXIS_COUNT = len(SPACE)  # the parameters of a station's or a vector's error: east, north and height
MAX_SETUP_ROWS = 600  # observations; the test of a set-up takes a dense matrix with a row and a column for each


def network_hypotheses(model: NetworkModel, estimate: Estimate) -> dict[str, Hypotheses]:
    """Return each family of hypotheses that has any for this network, by its name.

    Their parameters are in metres and radians, except those of a set-up, which are in sigmas.
    """
    used = model.network.used
    families = {"systematic": _systematic(model, estimate), "control": _control(model, estimate)}
    if used.held.any():
        families["held"] = _held(model)
    if used.of(*kinds.VECTORS).any():
        families["vector"] = _vectors(model, estimate)
    families["setup"] = _setups(model, estimate)
    return {name: family for name, family in families.items() if len(family.names)}


def _derivatives(model: NetworkModel, estimate: Estimate, places: Indices, rows: Indices) -> Sparse:
    """Return the derivatives of the observations in `rows` by these places of the state.

    There is a row for each place, and a column for every observation, which is empty unless it is among the `rows`.
    """
    used = model.network.used
    column_of_place = np.full(len(model.start_state), NONE)
    column_of_place[places] = np.arange(len(places))
    equations = model.equations.of(used.take(rows))
    design = equations.linearise(model.state(estimate.parameters), column_of_place)[1].tocsc()
    # A matrix that is stored by columns is its transpose stored by rows.
    return sparse.csr_array((design.data, rows[design.indices], design.indptr), shape=(len(places), len(used)))


def _systematic(model: NetworkModel, estimate: Estimate) -> Hypotheses:
    """Return the hypothesis that each extra unknown, of those that are not estimated, is not as it was taken."""
    network = model.network
    used = network.used
    blocks = [block for block in shown_extras(used) if block not in model.extras]
    if not _has_other_scale(model, estimate):
        blocks = [block for block in blocks if block is not SCALE]

    names: list[str] = []
    places: list[int] = []
    signs: list[float] = []
    is_affected = np.zeros(len(used), bool)
    for block in blocks:
        shows_block = block.showing(used)
        is_affected |= shows_block
        entries = distinct(block.entries(used, np.flatnonzero(shows_block)))
        names += [block.entry_name(network, entry) for entry in entries.tolist()]
        places += model.layout.places(block, entries).tolist()
        # Refraction is tested as a change of 1 − k, so that the sign is that of the earth's curvature.
        sign = -1.0 if block is REFRACTION else 1.0
        signs += [sign] * len(entries)
    derivatives = _derivatives(model, estimate, np.array(places, int), np.flatnonzero(is_affected))
    return Hypotheses(names, scaled_rows(derivatives, np.array(signs)), sizes=np.ones(len(names), int))


def _has_other_scale(model: NetworkModel, estimate: Estimate) -> bool:
    """Return whether vectors or control tell the scale. If not, only instrument heights would check the distances'."""
    network = model.network
    used = network.used
    if used.of(*kinds.VECTORS).any():
        return True
    if estimate.datum_defect:
        return False
    is_control = any_in_row((network.stations.fixed & network.observed)[:, :UP])
    is_position_in_plan = used.of(*kinds.POSITIONS) & used.reach[:, EAST]
    is_control[used.target[is_position_in_plan]] = True
    return bool(is_control.sum() > 1)


def _control(model: NetworkModel, estimate: Estimate) -> Hypotheses:
    """Return the hypothesis that each fixed or weighted station is not where it is stated to be.

    The parameters are the true east, north and height less the given ones.
    """
    network = model.network
    used = network.used
    is_fixed = network.stations.fixed & network.observed
    has_fixed = any_in_row(is_fixed)
    positions = np.flatnonzero(used.of(*kinds.POSITIONS))
    stations = np.union1d(np.flatnonzero(has_fixed), used.target[positions])

    # A fixed coordinate is wrong in all that depends on it. On the ellipsoid, a horizontal distance depends on heights
    # too, so there any observation of the station may.
    depended_on = (is_fixed | has_fixed[:, None]) if network.grid else is_fixed
    affected = np.flatnonzero(used.touching(depended_on))
    patterns = _by_coordinates(model, estimate, stations, is_fixed, affected)

    # An observed coordinate is wrong in its own value alone, which is too small if the truth is larger.
    if len(positions):
        patterns -= _by_coordinates(model, estimate, stations, network.positioned, positions)
    names = network.stations.names(stations)
    return Hypotheses(names, sparse.csr_array(patterns), sizes=np.full(len(stations), AXIS_COUNT))


def _by_coordinates(model: NetworkModel, estimate: Estimate, stations: Indices, marked: Mask, rows: Indices) -> Sparse:
    """Return the derivatives of the observations in `rows` by the `marked` coordinates.

    There is a row for each axis of each of the sorted `stations`, which is empty unless that coordinate is marked.
    """
    derivatives = _derivatives(model, estimate, model.layout.marked_places(marked), rows)
    row_lengths = np.zeros(AXIS_COUNT * len(stations), int)
    row_lengths[marked[stations].ravel()] = np.diff(derivatives.indptr)
    row_starts = np.append(0, row_lengths.cumsum())
    shape = len(row_lengths), len(model.network.used)
    return sparse.csr_array((derivatives.data, derivatives.indices, row_starts), shape=shape)


def _held(model: NetworkModel) -> Hypotheses:
    """Return the hypothesis that each observation that is held is wrong."""
    network = model.network
    used = network.used
    rows = np.flatnonzero(used.held)
    names = [network.describe(used, row) for row in rows]
    return Hypotheses(names, selection(rows, len(used)), sizes=np.ones(len(rows), int))


def _vectors(model: NetworkModel, estimate: Estimate) -> Hypotheses:
    """Return the hypothesis that each vector is wrong in all its components.

    The parameters are east, north and height: of a GNSS vector, in the horizon of its end.
    """
    network = model.network
    used = network.used
    rows = np.flatnonzero(used.of(*kinds.VECTORS))
    entries = np.cumsum(~used.continuations())[rows]
    _, first_components, vector_of_row = np.unique(entries, return_index=True, return_inverse=True)
    first_rows = rows[first_components]

    slopes = _slopes_of_components(model, estimate, rows)
    parameters = AXIS_COUNT * vector_of_row[:, None] + np.arange(AXIS_COUNT)
    shape = AXIS_COUNT * len(first_rows), len(used)
    patterns = sparse.csr_array((slopes.ravel(), (parameters.ravel(), rows.repeat(AXIS_COUNT))), shape=shape)
    patterns.eliminate_zeros()

    origins = network.stations.name[used.origin[first_rows]]
    targets = network.stations.name[used.target[first_rows]]
    names = [f"{origin} to {target}" for origin, target in zip(origins, targets, strict=True)]
    return Hypotheses(names, patterns, sizes=np.full(len(first_rows), AXIS_COUNT), local=True)


def _slopes_of_components(model: NetworkModel, estimate: Estimate, rows: Indices) -> Floats:
    """Return what each of these components of vectors gains as its end moves a metre east, north and up."""
    used = model.network.used
    axes = by_kind(used.kind[rows], lambda kind: kind.in_plane.axes[0])
    slopes: Floats = np.eye(AXIS_COUNT)[axes]
    is_geocentric = used.of(*kinds.GNSS_VECTOR)[rows]
    if not is_geocentric.any():
        return slopes
    frame = model.frame(estimate.parameters)
    if frame is not None:
        targets = used.target[rows[is_geocentric]]
        slopes[is_geocentric] = frame.horizons[targets, :, axes[is_geocentric]]
    return slopes


def _setups(model: NetworkModel, estimate: Estimate) -> Hypotheses:
    """Return the hypothesis, for each station at which angles were read, that anything sighted from it is wrong.

    There is a parameter for each observation, in its sigmas.
    """
    network = model.network
    used = network.used
    is_angle = used.of(kinds.DIRECTION, kinds.ANGLE, kinds.ZENITH)
    has_angles = np.zeros(len(network.stations), bool)
    has_angles[used.origin[is_angle]] = True

    is_testable = (is_angle | used.of(*kinds.DISTANCES)) & ~used.held & ~estimate.side_shots
    counts = np.bincount(used.origin[is_testable], minlength=len(network.stations))
    is_tested = has_angles & (counts > 1) & (counts <= MAX_SETUP_ROWS)

    rows = np.flatnonzero(is_testable & is_tested[used.origin])
    rows = rows[np.argsort(used.origin[rows], kind="stable")]
    sigmas = np.nan_to_num(estimate.covariance.sigma[rows], posinf=0.0)
    return Hypotheses(network.stations.names(is_tested), selection(rows, len(used), sigmas), sizes=counts[is_tested])
