"""What can go wrong with several observations of a network at once."""

import numpy as np
from scipy import sparse

from geoadj.analysis.hypotheses import Hypotheses
from geoadj.arrays import Indices, Sparse, any_in_row, distinct, scaled_rows, selection
from geoadj.equations.blocks import REFRACTION, SCALE, shown_extras
from geoadj.equations.model import NetworkModel
from geoadj.estimation.estimate import Estimate
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import by_kind

MAX_SETUP_ROWS = 600  # observations


def network_hypotheses(model: NetworkModel, estimate: Estimate) -> dict[str, Hypotheses]:
    """Their parameters are in metres and radians, except those of a set-up, which are in sigmas."""
    families = {
        "systematic": _systematic(model, estimate),
        "control": _control(model, estimate),
        "held": _held(model) if model.network.used.held.any() else None,
        "vector": _vectors(model, estimate) if model.network.used.of(*kinds.VECTORS).any() else None,
        "setup": _setups(model, estimate),
    }
    return {name: family for name, family in families.items() if family and len(family.names)}


def _derivatives(model: NetworkModel, estimate: Estimate, places: Indices, rows: Indices) -> Sparse:
    """Of these observations by these places of the state: a row for each place, and a column for every observation."""
    used = model.network.used
    columns = np.full(len(model.start_state), NONE)
    columns[places] = np.arange(len(places))
    equations = model.equations.of(used.take(rows))
    by_place = equations.linearise(model.state(estimate.parameters), columns)[1].tocsc()
    return sparse.csr_array((by_place.data, rows[by_place.indices], by_place.indptr), (len(places), len(used)))


def _systematic(model: NetworkModel, estimate: Estimate) -> Hypotheses:
    """Return the hypothesis that each extra unknown, of those that are not estimated, is not as it was taken."""
    network = model.network
    used = network.used
    blocks = [block for block in shown_extras(used) if block not in model.extras]
    control = any_in_row((network.stations.fixed & network.observed)[:, : kinds.UP])
    control[used.target[used.of(*kinds.POSITIONS) & used.reach[:, kinds.EAST]]] = True
    if (estimate.datum_defect or control.sum() < 2) and not used.of(*kinds.VECTORS).any():
        # Only instrument heights would tell the scale.
        blocks = [block for block in blocks if block is not SCALE]
    names, places, signs = [], [], []
    affected = np.zeros(len(used), bool)
    for block in blocks:
        showing = block.showing(used)
        affected |= showing
        entries = distinct(block.entries(used, np.flatnonzero(showing)))
        names += [block.entry_name(network, entry) for entry in entries.tolist()]
        places += model.layout.places(block, entries).tolist()
        # Refraction is tested as a change of 1 − k, so that the sign is that of the earth's curvature.
        signs += [-1.0 if block is REFRACTION else 1.0] * len(entries)
    patterns = _derivatives(model, estimate, np.array(places, int), np.flatnonzero(affected))
    return Hypotheses(names, scaled_rows(patterns, np.array(signs)), np.ones(len(names), int))


def _control(model: NetworkModel, estimate: Estimate) -> Hypotheses:
    """Has it moved? The parameters are the true east, north and height less the given ones."""
    network, used = model.network, model.network.used
    fixed = network.stations.fixed & network.observed
    weighted = np.flatnonzero(used.of(*kinds.POSITIONS))
    stations = np.union1d(np.flatnonzero(fixed.any(axis=1)), used.target[weighted])
    fixed_places = model.layout.marked_places(fixed)
    observed_places = model.layout.marked_places(network.positioned)

    def gathered(places: Indices, patterns: Sparse) -> Sparse:
        """With three rows to each station, of which those that are not among the places are empty."""
        lengths = np.zeros(3 * len(stations) + 1, int)
        owners, axes = model.layout.stations_and_axes(places)
        lengths[3 * np.searchsorted(stations, owners) + axes + 1] = np.diff(patterns.indptr)
        return sparse.csr_array((patterns.data, patterns.indices, lengths.cumsum()), (len(lengths) - 1, len(used)))

    # On the ellipsoid, a horizontal distance depends on heights too.
    affected = used.touching(fixed | any_in_row(fixed)[:, None] if network.grid else fixed)
    moved = _derivatives(model, estimate, fixed_places, np.flatnonzero(affected))
    patterns = gathered(fixed_places, moved)
    if len(weighted):
        patterns -= gathered(observed_places, _derivatives(model, estimate, observed_places, weighted))
    return Hypotheses(network.stations.names(stations), sparse.csr_array(patterns), np.full(len(stations), 3))


def _held(model: NetworkModel) -> Hypotheses:
    network, rows = model.network, np.flatnonzero(model.network.used.held)
    names = [network.describe(network.used, row) for row in rows]
    return Hypotheses(names, selection(rows, len(network.used)), np.ones(len(rows), int))


def _vectors(model: NetworkModel, estimate: Estimate) -> Hypotheses:
    """The parameters are east, north and height: of a GNSS vector, in the horizon of its end."""
    network, used = model.network, model.network.used
    rows = np.flatnonzero(used.of(*kinds.VECTORS))
    _, first, entries = np.unique(np.cumsum(~used.continuations())[rows], return_index=True, return_inverse=True)
    axes = by_kind(used.kind[rows], lambda kind: (kind.plane or kind).axes[0])
    shares, geocentric = np.eye(3)[axes], used.of(*kinds.GNSS_VECTOR)[rows]
    if geocentric.any() and (frame := model.frame(estimate.parameters)):
        shares[geocentric] = frame.horizons[used.target[rows[geocentric]], :, axes[geocentric]]
    parameters = 3 * entries[:, None] + np.arange(3)
    patterns = sparse.csr_array((shares.ravel(), (parameters.ravel(), rows.repeat(3))), (3 * len(first), len(used)))
    patterns.eliminate_zeros()
    ends = (network.stations.name[column[rows[first]]] for column in (used.origin, used.target))
    names = [f"{start} to {end}" for start, end in zip(*ends, strict=True)]
    return Hypotheses(names, patterns, np.full(len(first), 3), local=True)


def _setups(model: NetworkModel, estimate: Estimate) -> Hypotheses:
    """All that was sighted from one station."""
    network, used = model.network, model.network.used
    turned = np.zeros(len(network.stations), bool)
    turned[used.origin[used.of(kinds.DIRECTION, kinds.ANGLE, kinds.ZENITH)]] = True
    sighted = used.of(kinds.DIRECTION, kinds.ANGLE, kinds.ZENITH, *kinds.DISTANCES) & ~used.held & ~estimate.side_shots
    counts = np.bincount(used.origin[sighted], minlength=len(turned))
    turned &= (counts > 1) & (counts <= MAX_SETUP_ROWS)
    rows = np.flatnonzero(sighted & turned[used.origin])
    rows = rows[np.argsort(used.origin[rows], kind="stable")]
    patterns = selection(rows, len(used), np.nan_to_num(estimate.covariance.sigma[rows], posinf=0.0))
    return Hypotheses(network.stations.names(turned), patterns, counts[turned])
