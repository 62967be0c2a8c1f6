"""A network as a model for the estimator: which places of its state are unknown, their weights, and the datum."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from geoadj.arrays import Floats, Indices, Sparse, any_in_row
from geoadj.earth.frame import Frame, OwnHorizons
from geoadj.equations.blocks import ORIENTATION, UnknownBlock, shown_extras
from geoadj.equations.datum import Motions
from geoadj.equations.equations import Equations
from geoadj.equations.geocentric_datum import free_motions, geocentric_datum
from geoadj.equations.plane import flattened
from geoadj.equations.sigmas import stated_covariance
from geoadj.estimation.covariance import Covariance
from geoadj.estimation.failures import EstimationFailure
from geoadj.estimation.model import FreeDatum, Linearisation, Unknowns
from geoadj.network import kinds
from geoadj.network.columns import NONE
from geoadj.network.kinds import UP
from geoadj.network.reduced import ReducedNetwork

SETTLED = 1e-4  # metres; what is left after a step this small is of the order of its square over a line's length


@dataclass
class DatumTooWeak(EstimationFailure):
    """The stations chosen for a free datum cannot take up its defect."""


class NetworkModel:
    """In a geographic system, the unknowns of a station are its moves from the start, in its own horizon."""

    def __init__(self, network: ReducedNetwork, coordinates: Floats) -> None:
        self.network, self.start_coordinates = network, coordinates
        chart = OwnHorizons.at(Frame(network, coordinates)) if network.geographic else None
        self.equations = Equations(network, network.used, chart)
        self.start_state = self.equations.state(coordinates * [0, 0, 1] if chart else coordinates)
        self.motions = Motions.around(network, coordinates)
        used = network.used
        self.layout = self.equations.layout
        self.extras = [block for block in shown_extras(used) if block.name in network.settings.estimate]

        # The estimator orders the unknowns by nodes. An orientation stays with its station; the extra unknowns, which
        # touch everything, are a node of their own.
        places = [self.layout.marked_places(network.adjustable)]
        stations, _ = self.layout.stations_and_axes(places[0])
        nodes = [stations]
        for block in (ORIENTATION, *self.extras):
            rows = np.flatnonzero(block.showing(used))
            entries, firsts = np.unique(block.entries(used, rows), return_index=True)
            places.append(self.layout.places(block, entries))
            nodes.append(used.origin[rows[firsts]] if block is ORIENTATION else np.full(len(entries), len(coordinates)))

        self.places: Indices = np.concatenate(places)  # in the state, of each column
        self.columns: Indices = np.full(self.layout.size, NONE)  # of each place
        self.columns[self.places] = np.arange(len(self.places))
        is_coordinate = self.layout.is_coordinate(self.places)
        self.unknowns = Unknowns(
            node=np.concatenate(nodes),
            positions=np.vstack([coordinates - self.motions.centre, np.zeros(3)])[:, :2],
            tolerance=np.where(is_coordinate, SETTLED, np.inf),
            nuisance=~is_coordinate,
            alike=np.concatenate([stations, self.places[~is_coordinate]]),
        )

    def columns_of(self, block: UnknownBlock) -> dict[int, int]:
        """Return the column of each of a block's entries that is estimated."""
        columns = self.columns[self.layout.span(block)].tolist()
        return {entry: column for entry, column in enumerate(columns) if column != NONE}

    def values_of(self, block: UnknownBlock, parameters: Floats) -> Floats:
        """Return the value of each of a block's entries, whether it is estimated or not."""
        return self.state(parameters)[self.layout.span(block)]

    @property
    def start(self) -> Floats:
        return self.start_state[self.places]

    @property
    def coordinate_columns(self) -> Indices:
        """The column of each station's east, north and height; NONE for what is not adjusted."""
        return self.layout.coordinates(self.columns)

    def differences(self, ends: Indices, starts: Indices | None) -> Sparse:
        """Of the unknowns east, north and height, three rows to a station: of `ends`, less those of `starts`."""
        sides = [ends] if starts is None else [ends, starts]
        columns = np.column_stack([self.coordinate_columns[side].ravel() for side in sides])
        adjusted = columns != NONE
        signs = np.broadcast_to([1.0, -1.0][: len(sides)], columns.shape)[adjusted]
        firsts = np.append(0, adjusted.cumsum()[len(sides) - 1 :: len(sides)])
        matrix = sparse.csr_array((signs, columns[adjusted], firsts), shape=(len(columns), len(self.places)))
        matrix.sum_duplicates()
        return matrix

    def state(self, parameters: Floats) -> Floats:
        state = self.start_state.copy()
        state[self.places] = parameters
        return state

    def coordinates(self, parameters: Floats) -> Floats:
        """In the network's grid."""
        coordinates, chart = self.equations.layout.coordinates(self.state(parameters)), self.equations.chart
        if chart and self.network.grid:
            plan = self.network.grid.from_geographic(*chart.to_geographic(*coordinates[:, :UP].T))
            coordinates[:, :UP] = np.where(
                any_in_row(coordinates[:, :UP] != 0)[:, None], plan, self.start_coordinates[:, :UP]
            )
        return coordinates

    def frame(self, parameters: Floats) -> Frame | None:
        return self.equations.frame(self.state(parameters))

    def misclosures(self, parameters: Floats) -> Floats:
        return self.equations.misclosures(self.state(parameters))

    def covariance(self, parameters: Floats) -> Covariance:
        return stated_covariance(self.network, self.coordinates(parameters))

    @cached_property
    def flat(self) -> "NetworkModel":
        """The same unknowns and geometry in the plane, where what is loose is exactly so. Its values mean nothing."""
        if not self.network.grid:
            return self
        return NetworkModel(flattened(self.network, self.start_coordinates), self.start_coordinates)

    def datum_defect(self, parameters: Floats) -> Floats:
        """As combinations of the motions of the plane."""
        if self.network.grid:
            return self._flat_defect
        state = self.state(parameters)
        return self.motions.unresisted(state, self._between_marks.linearise(state, self.columns)[1], self.places)

    @cached_property
    def _between_marks(self) -> Equations:
        """Without the heights of slope distances, which resist a tilt too faintly to count where nothing else does."""
        used = self.network.used
        if kinds.ZENITH in used.by_kind or (used.instrument_height == used.target_height).all():
            return self.equations
        return self.equations.of(replace(used, instrument_height=used.target_height))

    @cached_property
    def _flat_defect(self) -> Floats:
        return self.flat.datum_defect(self.flat.start)

    def lacks_datum_on_ellipsoid(self) -> bool:
        """Whether only the earth's curvature holds the network, which is too faint to count and hides the defect."""
        frame = self.frame(self.start)
        if frame is None or self.network.settings.datum == "free" or self.motions.are_held(self.start_coordinates):
            return False
        if not (count := self._flat_defect.shape[1]):
            return False
        design = self.equations.linearise(self.start_state, self.columns)[1]
        return bool(free_motions(frame, self.start_state, design, self.places, count).size)

    def linearise(self, parameters: Floats, weight_factors: Floats | None = None) -> Linearisation:
        state = self.state(parameters)
        misclosures, design = self.equations.linearise(state, self.columns)
        free = self.network.settings.datum == "free" and np.isfinite(design.data).all()
        datum = self._free_datum(state, design) if free else None
        covariance = self.covariance(parameters).reweighted(weight_factors)
        return Linearisation(misclosures, design, covariance, self.misclosures, datum)

    def _free_datum(self, state: Floats, design: Sparse) -> FreeDatum | None:
        if frame := self.equations.frame(state):
            motions = free_motions(frame, state, design, self.places, self._flat_defect.shape[1])
            if not motions.size:
                return None
            datum = geocentric_datum(frame, motions, self.start_coordinates, self.places)
        else:
            if self._between_marks is not self.equations:
                design = self._between_marks.linearise(state, self.columns)[1]
            if not (defect := self.motions.unresisted(state, design, self.places)).size:
                return None
            datum = self.motions.datum(defect, state, self.start_state, self.places)
            datum = datum and replace(datum, exact=self._between_marks is self.equations)
        if datum is None:
            raise DatumTooWeak
        return datum

    def simulated(self, truth: Floats, generator: np.random.Generator, noise: float) -> "NetworkModel":
        network, coordinates = self.network, self.coordinates(truth)
        values = network.observations.value.copy()
        values[network.observations.active] += self.misclosures(truth) + noise * self.covariance(truth).draw(generator)
        observations, stations = (
            replace(network.observations, value=values),
            replace(network.stations, coordinates=coordinates),
        )
        # From the same start, so that the unknowns keep their meaning.
        start = self.start_coordinates if self.equations.chart else coordinates
        return NetworkModel(replace(network, observations=observations, stations=stations), start)
