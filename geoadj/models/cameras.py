"""Resection of one camera, relative orientation of two, and intersection of rays (Förstner 1987, E2, E3 and E6).

A camera looks along its negative z axis. Image x is to the right and y up, from the principal point, in the unit of
the focal length. Its rotation turns its own axes into the object's.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from geoadj.arrays import Floats, Indices
from geoadj.errors import Problem, listing
from geoadj.estimation.gauss_helmert import GaussHelmert
from geoadj.models.problem import Data, Formulation, Parameter, every_condition
from geoadj.models.rotations import search_rotations, tied, to_angles, turned
from geoadj.value_classes import value_class

ANGLES = [Parameter(name, "deg") for name in ("omega", "phi", "kappa")]
CONVENTION = "The rotation Rx(omega) Ry(phi) Rz(kappa) turns the camera's axes into the object's; it looks along -z."
FROM_BELOW = "the camera comes out below the points, as it does from a mirrored image. Check that image y points up."
MAX_SEARCHED = 200  # points that the search for a start uses


@value_class
class Camera:
    position: Floats
    rotation: Floats
    focal_length: float | Floats

    def image(self, points: Floats) -> Floats:
        own = np.einsum("...i,...ij->...j", points - self.position, self.rotation)
        return np.asarray(-np.reshape(self.focal_length, (-1, 1)) * own[:, :2] / own[:, 2:])

    def rays(self, image: Floats) -> Floats:
        """Unit vectors in the object's frame."""
        own = np.column_stack([image, -np.broadcast_to(self.focal_length, len(image))])
        return np.asarray(
            np.einsum("...ij,...j->...i", self.rotation, own / np.linalg.norm(own, axis=1, keepdims=True))
        )


def resection(data: Data, focal_length: float) -> Formulation:
    """Columns e, n, h, x, y. The object points may have errors too."""
    _require(data, 4, "a resection")
    centre = np.append(data.values[:, :3].mean(axis=0), [0, 0])
    centred, (points, image) = data.values - centre, np.hsplit((data.values - centre)[:MAX_SEARCHED], [3])

    def camera_at(rotation: Floats) -> Camera:
        rays = Camera(np.zeros(3), rotation, focal_length).rays(image)
        return Camera(_nearest_points(points, rays, np.zeros(len(rays), int))[0], rotation, focal_length)

    def misfit(rotation: Floats) -> Floats:
        camera = camera_at(rotation)
        sights = points - camera.position
        sights /= np.linalg.norm(sights, axis=1, keepdims=True)
        return np.ravel((sights - camera.rays(image)) * focal_length / data.sigmas[:, 3:].mean())

    start = camera_at(_only(data, search_rotations(misfit, lambda _: True)))

    def conditions(parameters: Floats, rows: Floats) -> Floats:
        return np.asarray(
            Camera(parameters[:3], turned(start.rotation, parameters[3:]), focal_length).image(rows[:, :3])
            - rows[:, 3:]
        )

    return Formulation(
        description="Resection of a camera",
        model=GaussHelmert(conditions, centred, data.covariance, every_condition(data, 2), shared=6),
        start=np.append(start.position, np.zeros(3)),
        data=data,
        conditions=data.columns[3:],
        parameters=[*(Parameter(axis) for axis in "enh"), *ANGLES],
        reported=lambda parameters: np.append(
            parameters[:3] + centre[:3], to_angles(turned(start.rotation, parameters[3:]))
        ),
        notes=[CONVENTION],
        warnings=[Problem(FROM_BELOW, data.file)] * _sees_from_below(start, centred[:, :3]),
    )


def _sees_from_below(camera: Camera, points: Floats) -> bool:
    """Of centred points in a plane that is nearer level than upright."""
    _, extents, (*_, normal) = np.linalg.svd(points, full_matrices=False)
    return bool(extents[2] < 0.05 * extents[0] and abs(normal[2]) > 0.7 and normal[2] * (normal @ camera.position) < 0)


def relative_orientation(data: Data, focal_length: float, base: float) -> Formulation:
    """Columns x1, y1, x2, y2. The first camera's axes are the object's, and the length of the base sets the scale."""
    _require(data, 6, "a relative orientation")
    first, count = Camera(np.zeros(3), np.eye(3), focal_length), len(data.names)
    left, right = first.rays(data.values[:, :2]), first.rays(data.values[:, 2:])

    def base_for(rotation: Floats) -> tuple[Floats, Floats, Floats]:
        """The unit base that is most nearly coplanar with each pair of rays, and the depths along both."""
        here, there = left[:MAX_SEARCHED], right[:MAX_SEARCHED] @ rotation.T
        normals = np.cross(here, there)
        direction = np.linalg.eigh(normals.T @ normals)[1][:, 0]
        depths = np.array([np.einsum("ij,ij->i", np.cross(direction, ray), normals) for ray in (there, here)])
        sign = np.sign(np.sign(depths).sum()) or 1.0
        return sign * direction, sign * depths, normals

    def misfit(rotation: Floats) -> Floats:
        direction, _, normals = base_for(rotation)
        return np.asarray(np.abs(normals @ direction) * focal_length / data.sigmas.mean())

    rotation = _only(data, search_rotations(misfit, lambda rotation: bool((base_for(rotation)[1] > 0).mean() > 0.9)))
    direction = base_for(rotation)[0]
    across = null_space(direction[None])

    def second(parameters: Floats) -> Camera:
        along = direction + across @ parameters[:2]
        return Camera(base * along / np.linalg.norm(along), turned(rotation, parameters[2:5]), focal_length)

    def conditions(parameters: Floats, rows: Floats) -> Floats:
        points = parameters[5:].reshape(-1, 3)
        return np.asarray(np.hstack([first.image(points), second(parameters).image(points)]) - rows)

    origins = np.repeat([np.zeros(3), base * direction], count, axis=0)
    points = _nearest_points(origins, np.vstack([left, right @ rotation.T]), np.tile(np.arange(count), 2))
    return Formulation(
        description="Relative orientation of two cameras",
        model=GaussHelmert(conditions, data.values, data.covariance, every_condition(data, 4), 5, np.arange(count), 3),
        start=np.append(np.zeros(5), points),
        data=data,
        conditions=data.columns,
        parameters=[*(Parameter(f"base_{axis}") for axis in "xyz"), *ANGLES],
        reported=lambda parameters: np.append(second(parameters).position, to_angles(second(parameters).rotation)),
        owners=data.names,
        axes="xyz",
        notes=[f"The second camera and the points are in the first camera's axes. {CONVENTION}"],
    )


def intersection(data: Data, camera_names: Sequence[str], cameras: Camera) -> Formulation:
    """Columns x, y, with a row for each image of a point. `cameras` has an entry for each row."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(data.names))}
    owner = np.array([numbers[name] for name in data.names])
    if lonely := [name for name, count in zip(numbers, np.bincount(owner), strict=True) if count < 2]:
        raise data.refusal(f"only one camera sees {listing(lonely)}. Add a ray from another, or delete the row.")

    def conditions(parameters: Floats, rows: Floats) -> Floats:
        return np.asarray(cameras.image(parameters.reshape(-1, 3)[owner]) - rows)

    rays = cameras.rays(data.values)
    points = _nearest_points(cameras.position, rays, owner)
    if len(behind := np.flatnonzero(np.einsum("ij,ij->i", points[owner] - cameras.position, rays) <= 0)):
        point, camera = data.names[behind[0]], camera_names[behind[0]]
        raise data.refusal(f"the rays to {point} do not meet in front of {camera}. Check the signs.", behind[0])
    return Formulation(
        description="Intersection of rays",
        model=GaussHelmert(conditions, data.values, data.covariance, every_condition(data, 2), 0, owner, 3),
        start=points.ravel(),
        data=replace(
            data, names=[f"{name} in {camera}" for name, camera in zip(data.names, camera_names, strict=True)]
        ),
        conditions=data.columns,
        parameters=[],
        owners=list(numbers),
        notes=[CONVENTION],
    )


def _nearest_points(origins: Floats, rays: Floats, owner: Indices) -> Floats:
    """For each owner, the point nearest to its lines."""
    across, centre = np.eye(3) - rays[:, :, None] * rays[:, None, :], origins.mean(axis=0)
    normal, right = np.zeros((owner.max() + 1, 3, 3)), np.zeros((owner.max() + 1, 3, 1))
    np.add.at(normal, owner, across)
    np.add.at(right, owner, across @ (origins - centre)[:, :, None])
    return np.asarray(np.linalg.solve(normal + 1e-14 * np.eye(3), right)[:, :, 0] + centre)


def _require(data: Data, least: int, what: str) -> None:
    if len(data.names) < least:
        raise data.refusal(f"too few points: {what} has several solutions with fewer than {least}. Add more.")


def _only(data: Data, minima: list[tuple[float, Floats]]) -> Floats:
    alike = tied(minima)
    if not alike:
        raise data.refusal("no orientation puts the points in front of the cameras. Check the signs of x and y.")
    if len(alike) > 1:
        raise data.refusal(
            "several orientations fit equally well, as when the points lie on one line or plane. Add others."
        )
    return alike[0]
