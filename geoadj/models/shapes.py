"""The matrix of each sort of transformation: its start, its parameters as surveyors state them, and its PROJ string."""

from abc import ABC, abstractmethod

import numpy as np

from geoadj.arrays import Floats
from geoadj.models import rotations
from geoadj.models.problem import Parameter

AXES = "enh"


class Shape(ABC):
    """The matrix of a transformation, as a function of its parameters."""

    parameters: list[Parameter]
    start: Floats
    convention = ""
    warning = ""

    @abstractmethod
    def matrix(self, values: Floats) -> Floats: ...

    @abstractmethod
    def reported(self, values: Floats) -> Floats: ...

    @abstractmethod
    def proj(self, shift: Floats, values: Floats) -> str: ...


class Affine(Shape):
    convention = "Target = shift + matrix times source; a_en is the share of the source's north in the target's east."

    def __init__(self, source: Floats, target: Floats) -> None:
        self.size = size = source.shape[1]
        self.parameters = [Parameter(f"a_{row}{column}") for row in AXES[:size] for column in AXES[:size]]
        self.start = np.concatenate(
            [np.linalg.lstsq(source[known], axis[known])[0] for axis in target.T for known in [~np.isnan(axis)]]
        )

    def matrix(self, values: Floats) -> Floats:
        return values.reshape(self.size, self.size)

    def reported(self, values: Floats) -> Floats:
        return values

    def proj(self, shift: Floats, values: Floats) -> str:
        offsets = {f"{axis}off": value for axis, value in zip("xyz", shift, strict=False)}
        return _proj(
            "affine", offsets | {f"s{i + 1}{j + 1}": value for (i, j), value in np.ndenumerate(self.matrix(values))}
        )


class Conformal(Shape):
    """A rotation, and with `scaled` a scale, whose parameter comes last."""

    squares: float  # of the start's misfit, in sigmas

    def __init__(self, turns: list[str], scaled: bool, start: list[float], scale: float) -> None:
        self.scaled = scaled
        self.parameters = [Parameter(name, "deg") for name in turns] + [Parameter("scale", "ppm")] * scaled
        self.start = np.array(start + [scale] * scaled)

    def scale(self, values: Floats) -> float:
        return float(values[-1]) if self.scaled else 1.0

    def with_scale(self, degrees: Floats, values: Floats) -> Floats:
        return np.append(degrees, [1e6 * (self.scale(values) - 1)] * self.scaled)


class Plane(Conformal):
    convention = (
        "The rotation is clockwise: it is added to the azimuths of the source. The shift is that of its origin."
    )

    def __init__(self, source: Floats, target: Floats, scaled: bool, sigma: float) -> None:
        here, there = (points[:, 1] + 1j * points[:, 0] for points in (source, target))
        factor = np.vdot(here, there) / np.vdot(here, here)
        super().__init__(["rotation"], scaled, [float(np.angle(factor))], float(abs(factor)) or 1.0)
        self.squares = float(np.sum((source @ self.matrix(self.start).T - target) ** 2)) / sigma**2

    def matrix(self, values: Floats) -> Floats:
        sine, cosine = np.sin(values[0]), np.cos(values[0])
        rotation: Floats = np.array([[cosine, sine], [-sine, cosine]])
        return self.scale(values) * rotation

    def reported(self, values: Floats) -> Floats:
        return self.with_scale(np.degrees(values[:1]), values)

    def proj(self, shift: Floats, values: Floats) -> str:
        return _proj(
            "helmert", {"x": shift[0], "y": shift[1], "theta": 3600 * np.degrees(values[0]), "s": self.scale(values)}
        )


class Space(Conformal):
    convention = (
        "Position vector convention: target = shift + scale Rx Ry Rz source, each rotation anticlockwise seen from "
        "the tip of its axis (east, north, up). The shift is that of the source's origin."
    )

    def __init__(self, source: Floats, target: Floats, scaled: bool, sigma: float) -> None:
        known = ~np.isnan(target)
        self.ambiguous = False  # whether another rotation fits as well

        def turned(rotation: Floats) -> tuple[Floats, float]:
            moved = np.where(known, source @ rotation.T, np.nan)
            moved = (moved - np.nanmean(moved, axis=0))[known]
            return moved, float(moved @ target[known] / (moved @ moved)) if scaled else 1.0

        def misfit(rotation: Floats) -> Floats:
            moved, scale = turned(rotation)
            return np.asarray((abs(scale) * moved - target[known]) / sigma)

        if known.all():  # Procrustes
            left, _, right = np.linalg.svd(target.T @ source)
            self.rotation = left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
        else:
            alike = rotations.tied(rotations.search_rotations(misfit, lambda rotation: turned(rotation)[1] > 0))
            self.rotation = max(alike, key=lambda rotation: rotation[2, 2], default=np.eye(3))
            if len(alike) > 1:
                self.ambiguous = True
                self.warning = (
                    "more than one rotation fits this control, and the most upright was taken. Add a point to decide."
                )
        super().__init__([f"rotation_{axis}" for axis in AXES], scaled, [0.0] * 3, turned(self.rotation)[1])
        self.squares = float(np.sum(misfit(self.rotation) ** 2))

    def matrix(self, values: Floats) -> Floats:
        return self.scale(values) * rotations.turned(self.rotation, values[:3])

    def reported(self, values: Floats) -> Floats:
        return self.with_scale(rotations.to_angles(self.matrix(values) / self.scale(values)), values)

    def proj(self, shift: Floats, values: Floats) -> str:
        numbers = [*shift, *3600 * self.reported(values)[:3], 1e6 * (self.scale(values) - 1)]
        return (
            _proj("helmert", dict(zip(("x", "y", "z", "rx", "ry", "rz", "s"), numbers, strict=True)))
            + " +exact +convention=position_vector"
        )


def _proj(operation: str, values: dict[str, float]) -> str:
    return " ".join([f"+proj={operation}", *(f"+{key}={value:z.15g}" for key, value in values.items())])
