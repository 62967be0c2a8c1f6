"""What all the data files of a STAR*NET project share, and what can be settled only when all are read."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import combinations

from geoadj.assumptions import assumed
from geoadj.errors import Problem, listing
from geoadj.formats.assembly.draft import Draft
from geoadj.formats.criteria import parse_criterion
from geoadj.formats.parsing.words import BadValue
from geoadj.network import kinds
from geoadj.network.field_records import Correction
from geoadj.network.kinds import UP
from geoadj.network.sphere import EARTH_RADIUS
from geoadj.network.units import DEGREE, Sigma
from geoadj.value_classes import value_class

FREED_ZENITH_SIGMA = 0.1 * DEGREE  # enough to place a station, and too weak to pass for a measurement
MAX_PAIRED_STATIONS = 100  # each pair costs a solution of the normal equations


@value_class
class PairRequest:
    """A .RELATIVE or .PTOLERANCE option."""

    pairs: list[tuple[str, str]]
    is_tolerance: bool
    place: Problem  # without a message


@dataclass
class StarnetJob:
    draft: Draft
    dimension: str  # 2D, 3D or Lev
    rises: dict[str, Sigma] = field(default_factory=dict)  # the rule for a sighted height difference, by instrument
    by_turns: bool = False
    side_shots: list[tuple[str, range, Problem]] = field(default_factory=list)
    refraction: float = 0.0
    radius: float = EARTH_RADIUS
    has_zeniths: bool = False
    has_vectors: bool = False
    # The rows of the distances that have each scale and prism constant.
    distances: dict[tuple[float, float], list[int]] = field(default_factory=lambda: defaultdict(list))
    freed_zeniths: list[tuple[int, str, Problem]] = field(default_factory=list)  # row, target and place
    requests: list[PairRequest] = field(default_factory=list)
    tolerance: str = ""  # for .PTOLERANCE, as a `relative_precision`

    def set_refraction(self, coefficient: float) -> None:
        if self.has_zeniths and coefficient != self.refraction:
            raise BadValue("a job can have only one refraction coefficient. Move this above the first zenith angle.")
        self.refraction = coefficient

    def add_distance(self, row: int, scale: float, prism: float) -> None:
        if self.dimension == "3D" and any(other != scale for other, _ in self.distances):
            raise BadValue("a 3D job can have only one scale factor. Move .SCALE above the first distance.")
        self.distances[scale, prism].append(row)

    def request_pairs(self, words: list[str], separator: str, place: Problem, *, is_tolerance: bool) -> None:
        """Pairs, or /EVERY and the stations to pair. /CON asks for the observed lines, which the report has anyway."""
        is_every = any("/every".startswith(word.lower()) for word in words if len(word) > 1)
        items = [word.split(separator) for word in words if not word.startswith("/")]
        pairs = [(names[0], names[1]) for names in items if len(names) == 2]
        singles = list(dict.fromkeys(names[0] for names in items if len(names) == 1))
        if is_every and 1 < len(singles) <= MAX_PAIRED_STATIONS:
            pairs += combinations(singles, 2)
        elif is_every:
            self.draft.warn(
                f"/EVERY is not applied. List from 2 to {MAX_PAIRED_STATIONS} stations after it.", place.line
            )
        self.requests.append(PairRequest(pairs, is_tolerance, place))

    def finish(self) -> None:
        if self.has_zeniths:  # STAR*NET's coefficient is half of k, and refers to its own radius
            refraction = 2 * self.refraction * EARTH_RADIUS / self.radius
            if not self.draft.setting("crs"):
                refraction += 1 - EARTH_RADIUS / self.radius
            self.state("refraction", refraction)
        if self.side_shots:
            self._switch_off_known_side_shots()
        if self.freed_zeniths:
            self._keep_needed_zeniths()
        self._correct_distances()
        self._state_requests()

    def state(self, setting: str, value: object) -> None:
        try:
            self.draft.state_setting(setting, value)
        except BadValue as error:
            self.draft.report(error, 0)

    def _switch_off_known_side_shots(self) -> None:
        """A side shot to a station that is known otherwise would take part in the adjustment, which it must not."""
        draft, shots = self.draft, {row for _, rows, _ in self.side_shots for row in rows}
        known = {target for row, target in enumerate(draft.ends()[1].tolist()) if row not in shots}
        switched_off: dict[str, dict[int, str]] = defaultdict(dict)  # the targets, by file and line
        for name, rows, place in self.side_shots:
            if draft.station(name) in known or ((listed := draft.listing(name)) and listed.fixed):
                draft.amend("active", dict.fromkeys(rows, False))
                switched_off[place.file][place.line] = name
            known.add(draft.station(name))
        draft.take(warnings=[_switched_off(file, targets) for file, targets in switched_off.items()])

    def _keep_needed_zeniths(self) -> None:
        """STAR*NET frees a value by giving it next to no weight, so it still places what nothing else does."""
        draft, with_height, sloped = self.draft, set[int](), set[int]()
        for row, ends in enumerate(zip(*(column.tolist() for column in draft.ends()), strict=True)):
            if UP in draft.kind_of(row).axes and draft.detail("active", row):
                (sloped if draft.kind_of(row) is kinds.SLOPE_DISTANCE else with_height).update(ends)
        for row, name, place in self.freed_zeniths:
            is_fixed = (listed := draft.listing(name)) and UP in listed.fixed
            if draft.station(name) in sloped and draft.station(name) not in with_height and not is_fixed:
                with_height.add(draft.station(name))
                draft.amend("active", {row: True})
                draft.amend("sigma", {row: FREED_ZENITH_SIGMA})
                message = (
                    f"every zenith angle to {name} is freed with *, and nothing else gives it a height. This one is "
                    f"used, with a sigma of {draft.units.amount(FREED_ZENITH_SIGMA, angular=True)}. Give it a standard "
                    "error, or fix the height."
                )
                warning = Problem(message, place.file, place.line, topic="freed zenith")
                draft.take(warnings=[assumed("sigma", warning, could_move=True)])

    def _correct_distances(self) -> None:
        """One scale is the network's `scale_factor`. Several, and prism constants, are corrections to groups."""
        scales = {scale for scale, _ in self.distances}
        common = scales.pop() if len(scales) == 1 else 1.0
        if common != 1:
            self.state("scale_factor", common)
        for (scale, prism), rows in self.distances.items():
            options = {f"SCALE {scale:.10g}": scale != common, f"PRISM {1000 * prism:g}mm": prism != 0}
            if group := " ".join(name for name, is_set in options.items() if is_set):
                self.draft.amend("group", dict.fromkeys(rows, self.draft.group(group)))
                self.draft.correct(Correction(prism, 1e6 * (scale / common - 1), group=group))

    def _state_requests(self) -> None:
        draft = self.draft
        for request in self.requests:
            known = [pair for pair in request.pairs if all(map(draft.knows, pair)) and pair[0] != pair[1]]
            remarks = {}  # by topic
            if unknown := ["-".join(pair) for pair in request.pairs if pair not in known]:
                remarks["pairs"] = f"these are not pairs of the job's stations, and are passed over: {listing(unknown)}"
            if request.is_tolerance and not self.tolerance:
                remarks["tolerance"] = (
                    "no project switches the tolerance check on, so these pairs get their relative precision, and no "
                    "verdict. For one, give `check` the criteria `relative_precision` and `pairs: relative`."
                )
            for topic, remark in remarks.items():
                draft.take(warnings=[replace(request.place, message=remark, topic=f"STAR*NET {topic}")])
            if new := tuple(pair for pair in known if pair not in (draft.setting("relative") or ())):
                self.state("relative", new)
        if self.tolerance and (checks := [request for request in self.requests if request.is_tolerance]):
            stated = {"relative_precision": self.tolerance}
            if all(request.pairs for request in checks):
                stated["pairs"] = "relative"
            draft.offer_criteria(dict(parse_criterion(name, value, draft.file_name) for name, value in stated.items()))


def _switched_off(file: str, targets: dict[int, str]) -> Problem:
    """Return the assumption for the side shots of one file that are not used. `targets` has each one's, by line."""
    names = list(dict.fromkeys(targets.values()))
    known = f"{listing(names, most=4)} {'is' if len(names) == 1 else 'are'} known otherwise"
    shots = "this side shot is" if len(targets) == 1 else f"{len(targets)} side shots are"
    message = f"{known}, so {shots} switched off. Write M for SS to use one, or put # before it."
    warning = Problem(message, file, min(targets), topic="known side shots")
    return assumed("left_out", warning, could_move=False, lines=targets, stations=names)
