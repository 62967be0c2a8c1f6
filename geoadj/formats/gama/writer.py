"""A network as gama-local XML."""

import math
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from geoadj.arrays import Floats, Index, Indices, components, groups
from geoadj.errors import InputError, NoSolutionError, Problem, listing, printable
from geoadj.formats.entries import changed_settings, covariance_of, number, value_text, written_together
from geoadj.formats.gama import schema
from geoadj.formats.gama.schema import MILLIMETRE
from geoadj.formats.parsing.matrices import upper_band
from geoadj.network import kinds
from geoadj.network.adjustment import adjust_network
from geoadj.network.axes import in_own_axes, own_axes
from geoadj.network.datum import datum_coordinates
from geoadj.network.kinds import KINDS, UP, Kind
from geoadj.network.network import NONE, Network
from geoadj.network.sigmas import standard_deviations
from geoadj.network.units import Units

_EXPRESSIBLE = ("confidence", "variance_factor", "datum", "datum_stations")
_TAGS = {kind: tag for tag, kind in schema.SCALARS.items()}
_CONTAINERS = {"height_difference": "height-differences", "vector": "vectors", "coordinate": "coordinates"}


def write_gama(network: Network, _: Path, warnings: list[str]) -> Iterator[str]:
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
    writer = GamaWriter(network, sigma)
    warnings += writer.losses()
    return writer.lines()


class GamaWriter:
    def __init__(self, network: Network, sigma: Floats) -> None:
        self.network, self.observations, self.sigma = network, network.observations, sigma
        self.axes = network.axes or "ne"
        self.units = Units("m", "gon" if network.units.angle == "gon" else "dms")
        self.entries = written_together(self.observations)
        self.clusters = self._clusters()

    def refusals(self) -> Iterator[Problem]:
        network, observations = self.network, self.observations

        def refuse(what: str, remedy: str, row: Index) -> Problem:
            described = network.describe(observations, row)
            return network.problem(f"{described}: gama-local XML cannot express {what}. {remedy}", observations, row)

        for name in sorted(changed_settings(network).keys() - {*_EXPRESSIBLE, *["curvature"] * (not network.curved)}):
            yield network.problem(f"gama-local XML cannot express the setting `{name}`. Remove it, or convert to YAML.")
        for row in np.flatnonzero(np.isnan(observations.value))[:1]:
            yield refuse("an observation without a value", "Convert a plan to YAML or text.", row)
        for row in np.flatnonzero(observations.of(kinds.GRID_DISTANCE, kinds.GRID_AZIMUTH))[:1]:
            yield refuse("this kind", "Convert to YAML.", row)
        for row in np.flatnonzero(observations.held):
            yield refuse("a fixed observation", "Give it a sigma instead.", row)
        for row in np.flatnonzero(~observations.active):
            yield refuse("an observation that is switched off", "Delete it, or switch it on.", row)
        for rows in self.entries:
            parts = "".join(KINDS[code].component for code in observations.kind[rows])
            if parts not in ("", "enh") and (self._kind(rows) in kinds.VECTOR or parts not in ("en", "h")):
                yield refuse("only some of these components", "Give the others too.", rows[0])
        for cluster in self.clusters:
            rows = np.concatenate(cluster)
            if (
                len({self._container(entry) for entry in cluster}) > 1
                or len(set(observations.direction_set[rows]) - {NONE}) > 1
            ):
                yield refuse(
                    "correlations across sets of directions or sorts of observation", "Convert to YAML.", rows[0]
                )
        datum = datum_coordinates(network)
        for station in np.flatnonzero(
            (network.stations.fixed[:, 0] != network.stations.fixed[:, 1]) | (datum[:, 0] != datum[:, 1])
        ):
            name = network.stations.name[station]
            message = f"{name}: gama-local XML cannot fix or constrain one of east and north alone. Use both."
            yield network.problem(message, network.stations, station)

    def losses(self) -> list[str]:
        """What is not carried over, though the result is the same."""
        network = self.network
        lost = {
            "the names of instruments": network.instruments,
            "the criteria": network.criteria,
            "the names of groups": network.groups,
            "the unit feet": network.units.length != "m",
        }
        return (
            [f"gama-local XML has no place for {listing(names)}; the result is the same"]
            if (names := [n for n, had in lost.items() if had])
            else []
        )

    def lines(self) -> Iterator[str]:
        settings = self.network.settings
        stated = next(word for word, ours in schema.VARIANCE_FACTORS.items() if ours == settings.variance_factor)
        yield f'<?xml version="1.0" encoding="utf-8"?>\n<gama-local xmlns="{schema.NAMESPACE}">'
        yield f'<network axes-xy="{self.axes}" angles="left-handed">'
        yield (
            "<description>"
            + "\n".join(escape(printable(line)) for line in self.network.title.split("\n"))
            + "</description>"
        )
        parameters = {"sigma-apr": "1", "conf-pr": number(settings.confidence), "sigma-act": stated}
        yield _element("parameters", parameters | ({"angular": "360"} if self.units.angle == "dms" else {}))
        yield "<points-observations>"
        yield from self._points()
        # Neighbours with nothing to keep them apart share one element.
        for _, run in groupby(
            enumerate(self.clusters), lambda item: self._container(item[1][0]) if self._loose(item[1]) else item[0]
        ):
            yield from self._cluster([entry for _, cluster in run for entry in cluster])
        yield "</points-observations>\n</network>\n</gama-local>"

    def _kind(self, entry: Indices) -> Kind:
        return KINDS[int(self.observations.kind[entry[0]])]

    def _container(self, entry: Indices) -> str:
        return _CONTAINERS.get(self._kind(entry).name, "obs")

    def _correlated(self, rows: Indices) -> bool:
        return self.network.correlation is not None and self.network.correlation[rows].nnz > 0

    def _loose(self, cluster: list[Indices]) -> bool:
        kind = self._kind(cluster[0])
        return (
            kind is not kinds.DIRECTION
            and kind not in kinds.COORDINATE
            and not self._correlated(np.concatenate(cluster))
        )

    def _clusters(self) -> list[list[Indices]]:
        """The entries that must share an element, because of an orientation or of correlations."""
        observations, leaders = self.observations, np.array([rows[0] for rows in self.entries])
        directions = np.flatnonzero(observations.direction_set != NONE)
        _, first, sets = np.unique(observations.direction_set[directions], return_index=True, return_inverse=True)
        ties = [
            (np.concatenate(self.entries), np.repeat(leaders, [len(rows) for rows in self.entries])),
            (directions, directions[first][sets]),
        ]
        ties += [] if self.network.correlation is None else [self.network.correlation.nonzero()]
        labels = components(len(observations), *(np.concatenate(ends) for ends in zip(*ties, strict=True)))
        return [[self.entries[member] for member in members] for members in groups(labels[leaders])]

    def _points(self) -> Iterator[str]:
        network, stations = self.network, self.network.stations
        datum = datum_coordinates(network) & (network.settings.datum == "free")
        for station, values in enumerate(in_own_axes(self.axes, stations.coordinates)):
            attributes = {"id": stations.name[station], "fix": "", "adj": ""}
            attributes |= {
                letter: value_text(value, self.units)
                for letter, value in zip("xyz", values, strict=True)
                if not math.isnan(value)
            }
            for letters, axis in (("xy", 0), ("z", UP)):
                attributes["fix"] += letters * bool(stations.fixed[station, axis])
                attributes["adj"] += (letters.upper() if datum[station, axis] else letters) * bool(
                    network.adjustable[station, axis]
                )
            yield _element("point", attributes)

    def _cluster(self, cluster: list[Indices]) -> Iterator[str]:
        observations, container = self.observations, self._container(cluster[0])
        rows, sizes = [], []
        directions = [entry[0] for entry in cluster if self._kind(entry) is kinds.DIRECTION]
        opening = {"from": self.network.stations.name[observations.origin[directions[0]]]} if directions else {}
        if container == "coordinates":
            opening["extern"] = observations.label[cluster[0][0]]
        yield _element(container, opening).replace("/>", ">")
        for entry in cluster:
            parts = self._parts(entry)
            rows += [row for _, row, _ in parts]
            sizes += [size for _, _, size in parts]
            yield "  " + self._observation(entry, parts)
        if container in ("vectors", "coordinates") or self._correlated(np.array(rows)):
            if self._correlated(np.array(rows)):
                stated = covariance_of(self.network, np.array(rows))
                np.fill_diagonal(stated, self.sigma[rows] ** 2)
                band = upper_band(stated / np.outer(sizes, sizes))
            else:
                band = ((self.sigma[rows] / sizes)[:, None] ** 2).tolist()
            yield f'  <cov-mat dim="{len(rows)}" band="{len(band[0]) - 1}">'
            yield from ("    " + " ".join(number(value, 14) for value in row) for row in band)
            yield "  </cov-mat>"
        yield f"</{container}>"

    def _parts(self, entry: Indices) -> list[tuple[str, int, float]]:
        """In the file's order: the attribute, the row, and the unit of the sigma, negative for a reversed axis."""
        kind = self._kind(entry)
        if not kind.component:
            return [("val", int(entry[0]), schema.SIGMA_UNITS[self.units.angle] if kind.angular else MILLIMETRE)]
        row_of = {KINDS[self.observations.kind[row]].axes[0]: row for row in entry.tolist()}
        keys = ("dx", "dy", "dz") if kind in kinds.VECTOR else "xyz"
        return [
            (key, row_of[axis], sign * MILLIMETRE)
            for key, (axis, sign) in zip(keys, own_axes(self.axes), strict=True)
            if axis in row_of
        ]

    def _observation(self, entry: Indices, parts: list[tuple[str, int, float]]) -> str:
        observations, kind, row = self.observations, self._kind(entry), int(entry[0])
        roles = ("id",) if kind in kinds.COORDINATE else ("from", "bs", "fs") if kind is kinds.ANGLE else ("from", "to")
        attributes = dict(zip(roles, self.network.stations.names(observations.stations_of(row)), strict=True))
        if kind is kinds.DIRECTION:
            del attributes["from"]
        for key, part, size in parts:
            attributes[key] = value_text(math.copysign(1, size) * observations.value[part], self.units, kind.angular)
        if kind in kinds.COORDINATE:
            return _element("point", attributes)
        if not kind.component:
            attributes["stdev"] = number(self.sigma[row] / parts[0][2], 12)
        for key, height in (
            ("from_dh", observations.instrument_height[row]),
            ("to_dh", observations.target_height[row]),
        ):
            attributes[key] = value_text(height, self.units) if height else ""
        return _element(_TAGS.get(kind, "vec"), attributes | {"extern": observations.label[row]})


def _element(tag: str, attributes: dict[str, str]) -> str:
    return f"<{tag}{''.join(f' {key}={quoteattr(value)}' for key, value in attributes.items() if value)}/>"
