"""Where sites are: distances, bearings and the choice of pairs."""

import attrs
import numpy as np
import pandas as pd
from scipy import spatial

from tailmodels.core._storable import storable
from tailmodels.core._types import Floats, Ints, Value

EARTH_RADIUS_KM = 6371.0088


@storable
@attrs.frozen(eq=False)
class Geometry:
    """Sites as points in space, in km: on the Earth's sphere, or on the plane z = 0."""

    points: Floats
    on_sphere: bool

    @classmethod
    def of(cls, sites: pd.DataFrame) -> "Geometry":
        """The geometry of a table with ``lat`` and ``lon``, or ``x`` and ``y``."""
        if "lat" not in sites:
            return cls(np.column_stack([sites["x"], sites["y"], np.zeros(len(sites))]), False)
        lat, lon = np.radians(sites[["lat", "lon"]].to_numpy(float).T)
        unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return cls(EARTH_RADIUS_KM * unit, True)

    def distance(self, i: Ints, j: Ints) -> Value:
        """Along the great circle, or the straight line."""
        chord = np.linalg.norm(self.points[j] - self.points[i], axis=-1)
        if not self.on_sphere:
            return chord
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1))

    def bearing(self, i: Ints, j: Ints) -> Value:
        """The direction in which j lies from i, in degrees clockwise from north."""
        dx, dy, dz = (self.points[j] - self.points[i]).T
        east, north = dx, dy
        if self.on_sphere:
            x, y, z = self.points[i].T / EARTH_RADIUS_KM
            east, north = x * dy - y * dx, (x * x + y * y) * dz - z * (x * dx + y * dy)
        return np.round(np.degrees(np.arctan2(east, north)), 10) % 360

    def count_pairs(self, max_distance: float | None) -> int:
        """How many pairs lie within a distance; an estimate if the sites are many."""
        m = len(self.points)
        if max_distance is None:
            return m * (m - 1) // 2
        probes = self.points if m <= 500 else np.random.default_rng(0).choice(self.points, 500)
        neighbours = spatial.KDTree(probes).count_neighbors(
            spatial.KDTree(self.points), self._chord(max_distance)
        )
        return int((neighbours / len(probes) - 1) * m / 2)

    def pairs(
        self, max_distance: float | None, max_pairs: int | None, rng: np.random.Generator
    ) -> tuple[Ints, Ints]:
        """Pairs i < j in sorted order: those within a distance, or a random sample of them."""
        m, available = len(self.points), self.count_pairs(max_distance)
        total, wanted = m * (m - 1) // 2, min(available, max_pairs or available)
        if max_distance is not None and available <= max(20 * wanted, 5e6):
            tree = spatial.KDTree(self.points)
            i, j = tree.query_pairs(self._chord(max_distance), output_type="ndarray").T
            codes = i * m + j
        elif wanted == total:
            first, second = np.triu_indices(m, 1)
            return first.astype(np.int32), second.astype(np.int32)
        else:
            codes = self._sampled_codes(max_distance, wanted, available / total, rng)
        if max_pairs is not None and len(codes) > max_pairs:
            codes = rng.choice(codes, max_pairs, replace=False)
        first, second = np.divmod(np.sort(codes), m)
        return first.astype(np.int32), second.astype(np.int32)

    def _sampled_codes(
        self, max_distance: float | None, wanted: int, share: float, rng: np.random.Generator
    ) -> Ints:
        m, codes = len(self.points), np.array([], np.int64)
        while len(codes) < wanted:
            i, j = np.sort(
                rng.integers(m, size=(2, int(min(2 * wanted / share + 100, 2e6)))), axis=0
            )
            kept = (i < j) & (self.distance(i, j) <= (max_distance or np.inf))
            codes = np.union1d(codes, i[kept] * m + j[kept])
        return codes

    def _chord(self, distance: float) -> float:
        if not self.on_sphere:
            return distance
        return 2 * EARTH_RADIUS_KM * np.sin(min(distance / (2 * EARTH_RADIUS_KM), np.pi / 2))

    def triples(self, tolerance: float, max_triples: int, rng: np.random.Generator) -> Ints:
        """Triangles whose sides differ by less than ``tolerance`` of the perimeter.

        The third corner lies near an apex of the equilateral triangle on the longest side, so a
        tree finds it. On a large network, each of a sample of sides gives at most one triangle.
        """
        exhaustive = self.count_pairs(None) <= 20_000
        i, j = self.pairs(None, None if exhaustive else 20 * max_triples, rng)
        side, middle = self.points[j] - self.points[i], (self.points[i] + self.points[j]) / 2
        length = np.linalg.norm(side, axis=1, keepdims=True)
        up = middle / np.linalg.norm(middle, axis=1, keepdims=True) if self.on_sphere else [0, 0, 1]
        across = np.sqrt(3) / 2 * np.cross(up, side)
        # The tree measures chords, and a large triangle bulges out of its plane.
        radius = length[:, 0] * (
            4 * tolerance + 0.02 + self.on_sphere * length[:, 0] / EARTH_RADIUS_KM
        )
        tree, found = spatial.KDTree(self.points), set()
        for at in rng.permutation(len(i)):
            apexes = [middle[at] + across[at], middle[at] - across[at]]
            k = np.array(
                [k for near in tree.query_ball_point(apexes, radius[at]) for k in near], int
            )
            sides = np.array(
                [
                    np.full(len(k), self.distance(i[at], j[at])),
                    self.distance(i[at], k),
                    self.distance(j[at], k),
                ]
            )
            k = k[np.ptp(sides, axis=0) < tolerance * sides.sum(axis=0)]
            found |= {
                tuple(sorted((i[at], j[at], c)))
                for c in (k if exhaustive else rng.permutation(k)[:1])
            }
            if not exhaustive and len(found) >= max_triples:
                break
        corners = np.array(sorted(found), int).reshape(-1, 3)
        return corners[np.sort(rng.permutation(len(corners))[:max_triples])]

    def area(self, corners: Ints) -> Floats:
        """By Heron's formula."""
        sides = self.distance(corners, np.roll(corners, 1, axis=1))
        half = sides.sum(axis=1) / 2
        return np.sqrt(half * (half[:, None] - sides).prod(axis=1))
