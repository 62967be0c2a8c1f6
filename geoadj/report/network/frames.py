"""What the report and the JSON say of reference frames, epochs and variance scalars."""

import math
from dataclasses import asdict

from geoadj.errors import counted, listing
from geoadj.network.gnss_records import FrameChange, FrameReduction, VarianceScale
from geoadj.network.reduced import ReducedNetwork
from geoadj.reduction.gnss.frames import own_frame
from geoadj.report.records import Json

MAX_SCALARS_NAMED = 4


def frame_facts(network: ReducedNetwork) -> dict[str, str]:
    """By label. There are none for a network that states no frame, epoch or scalar."""
    facts = {}
    if frames := _frames(network):
        name, epoch = frames.frame
        facts["Frame"] = (name or "not named") + ("" if math.isnan(epoch) else f", epoch {epoch:.2f}")
        if frames.moved:
            by = f"the {network.settings.plate.replace('_', ' ').title()} plate" if network.settings.plate else ""
            has_velocities = not all(map(math.isnan, network.stations.velocity[:, 0].tolist()))
            means = listing([text for text in ("station velocities" if has_velocities else "", by) if text])
            facts["Frame"] += (
                f"; {frames.moved} vectors and positions moved to it with {means}, by up to "
                f"{network.units.amount(frames.largest_move)}"
            )
        facts |= {f"From {change.source}": _change_text(network, change) for change in frames.changes}
    if network.reduction.scaled:
        scaled = sorted(network.reduction.scaled, key=lambda each: -each[1])
        texts = [f"{_scale_text(scale)} (for {count})" for scale, count in scaled]
        facts["Scalars"] = f"variances of vectors and positions times {listing(texts, most=MAX_SCALARS_NAMED)}"
    return facts


def frames_json(network: ReducedNetwork) -> Json:
    found: dict[str, object] = {}
    if frames := _frames(network):
        found["frame"] = {
            "name": frames.frame.name or None,
            "epoch": frames.frame.epoch,
            "transformations": [asdict(change) for change in frames.changes],
            "moved": frames.moved,
            "largest_move": frames.largest_move,
        }
    if network.reduction.scaled:
        found["variance_scalars"] = [{**scale._asdict(), "count": count} for scale, count in network.reduction.scaled]
    return found


def _frames(network: ReducedNetwork) -> FrameReduction | None:
    if network.reduction.frames:
        return network.reduction.frames
    is_stated = network.grid and (network.settings.frame or network.settings.epoch)
    return FrameReduction(own_frame(network), (), 0, 0.0) if is_stated else None


def _change_text(network: ReducedNetwork, change: FrameChange) -> str:
    counts = {"vector": change.vectors, "position": change.positions, "station": change.stations}
    what = listing([counted(count, noun) for noun, count in counts.items() if count])
    text = f"{what}, changed by up to {network.units.amount(change.largest)}. Operation: {change.operation}"
    if change.accuracy > 0 and (change.positions or change.stations):
        text += f", whose accuracy of {network.units.amount(change.accuracy)} is in no sigma"
    return text


def _scale_text(scale: VarianceScale) -> str:
    if len(set(scale)) == 1:
        return f"{scale.e:g}"
    if scale.e == scale.n:
        return f"{scale.e:g} in plan, {scale.h:g} up"
    return f"{scale.e:g} east, {scale.n:g} north, {scale.h:g} up"
