"""Cases that are given by shapes, and the ladders of meshes that NGSolve solves them on."""

import itertools
import math
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import netgen.geom2d  # type: ignore[import-untyped, import-not-found, unused-ignore]
import netgen.meshing  # type: ignore[import-untyped, import-not-found, unused-ignore]
import ngsolve as ng  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np

NU0 = 1e7 / (4 * math.pi)
Point = tuple[float, float]


class Rung(NamedTuple):
    """One discretisation."""

    order: int
    size: float  # polar: the first skin layer, in skin depths; otherwise the longest edge of a shape, in length_unit
    sectors: int = 4  # polar: elements around the full circle
    growth: float = 2.0  # polar: the ratio of neighbouring skin layers' thicknesses
    air: int = 1  # polar: layers in each ring that does not conduct
    curve: int = 0  # polar: the order of the geometry, if above that of the field
    levels: int = 0  # of geometric refinement towards the corners of rectangles
    grading: float = 0.7  # how fast Netgen lets the elements grow
    reach: float = 4.0  # the radius of an open boundary, over that of the shapes
    quadrature: int = 0  # orders of integration above NGSolve's default
    steps: int = 0  # in a period
    tolerance: float = 1e-6  # of Newton's method; that of periodicity is ten times as large


# Picked from the front of error against time in a search over these parameters, on one thread. Coarse meshes whose
# errors cancel by luck are left out.
LADDERS = {
    "coax": [
        Rung(2, 1.5, curve=3),
        Rung(2, 1, air=2, curve=4),
        Rung(4, 3, growth=5, curve=5),
        Rung(4, 1.5, air=2, curve=6),
        Rung(5, 1, air=2, curve=6),
    ],
    "coax-saturated": [
        Rung(3, 1, growth=3, curve=4, steps=32, tolerance=3e-3),
        Rung(3, 1, growth=3, curve=4, steps=64, tolerance=1e-3),
        Rung(3, 0.5, growth=3, air=2, curve=4, steps=64, tolerance=1e-3),
        Rung(3, 0.5, growth=3, air=2, curve=4, steps=128, tolerance=3e-4),
        Rung(3, 0.4, growth=3, air=2, curve=5, steps=192, tolerance=1e-4),
        Rung(4, 0.5, growth=3, air=2, curve=5, steps=256, tolerance=1e-4),
        Rung(4, 0.33, growth=3, air=2, curve=6, steps=384, tolerance=2e-5),
    ],
    "coils": [
        Rung(3, 20, reach=3),
        Rung(4, 20, reach=2),
        Rung(4, 20, grading=0.5),
        Rung(6, 20, grading=0.5),
        Rung(4, 20, levels=1, grading=0.5, reach=10),
        Rung(5, 20, levels=1, reach=15),
    ],
    "enclosure": [
        Rung(2, 2, air=2, curve=3),
        Rung(3, 2, air=2),
        Rung(4, 2, air=2),
        Rung(4, 2, air=2, curve=5),
        Rung(5, 2, air=2, curve=6),
    ],
    "pot-core": [
        Rung(2, 10, grading=0.9, tolerance=3e-2),
        Rung(2, 10, levels=1, grading=0.9, tolerance=1e-2),
        Rung(3, 5, levels=1, grading=0.9, tolerance=1e-2),
        Rung(3, 3, levels=1, grading=0.5, tolerance=5e-3),
        Rung(3, 3, levels=2, grading=0.5, tolerance=2e-3),
        Rung(4, 3, levels=2, quadrature=2, tolerance=5e-4),
    ],
    "sphere": [
        Rung(2, 2, air=2, quadrature=2),
        Rung(4, 1, growth=3, air=2, curve=5),
        Rung(4, 1.5, air=3, curve=5),
        Rung(5, 2, air=2, curve=7),
    ],
    "team2": [
        Rung(3, 2),
        Rung(4, 2, curve=5),
        Rung(4, 2, air=2),
        Rung(4, 2, air=2, curve=6),
        Rung(5, 2, air=2, curve=7),
    ],
    "wires": [
        Rung(4, 2, grading=0.9, reach=2),
        Rung(5, 1.5, grading=0.5, reach=2, quadrature=2),
        Rung(4, 1, grading=0.9, reach=3),
        Rung(5, 1, grading=0.9, reach=2),
        Rung(5, 1, grading=0.5, reach=3),
    ],
}


class Model:
    """A case file. Lengths are in metres."""

    def __init__(self, path: Path) -> None:
        self.spec: dict[str, Any] = tomllib.loads(path.read_text())
        model = self.spec["model"]
        self.unit = {"m": 1.0, "mm": 1e-3}[model.get("length_unit", "m")]
        self.axisymmetric: bool = model["kind"] == "axisymmetric"
        self.open: bool = model.get("outside", "open") == "open"
        self.depth: float = model.get("depth", 0.0) * self.unit
        self.omega: float = 2 * math.pi * self.spec.get("time", {}).get("frequency", 0.0)
        self.shapes: list[dict[str, Any]] = self.spec["shapes"]
        self.materials: dict[str, dict[str, Any]] = {"air": {}} | {
            region: self.spec.get("materials", {}).get(name, {}) for region, name in self.spec["regions"].items()
        }
        self.conductivity: dict[str, float] = {
            region: material["conductivity"]
            for region, material in self.materials.items()
            if "conductivity" in material
        }

    def length(self, value: float | str) -> float:
        """A number, or a sum of numbers and parameters."""
        terms = (term.strip() for term in (value.split("+") if isinstance(value, str) else [str(value)]))
        return self.unit * sum(float(self.spec.get("parameters", {}).get(term, term)) for term in terms)

    def point(self, value: list[float | str]) -> Point:
        return self.length(value[0]), self.length(value[1])

    def reluctivity(self, region: str) -> float:
        """At B = 0."""
        material = self.materials[region]
        if "brauer" in material:
            return float(material["brauer"][0] + material["brauer"][2])
        return NU0 / float(material.get("relative_permeability", 1))


def rings(model: Model, rung: Rung) -> list[tuple[float, str]]:
    """The outer radius and the region of each layer of a polar mesh."""
    spans = []
    for shape in model.shapes:
        inner, outer = (
            (shape["ring"]["inner"], shape["ring"]["outer"]) if "ring" in shape else (0, shape["circle"]["radius"])
        )
        spans.append((model.length(inner), model.length(outer), shape["region"]))
    radii = sorted({0.0, *(radius for span in spans for radius in span[:2])})
    if model.open:
        radii.append(rung.reach * radii[-1])
    layers = []
    for inner, outer in itertools.pairwise(radii):
        region = next((name for low, high, name in reversed(spans) if low <= inner < high), "air")
        if region in model.conductivity:
            skin = math.sqrt(2 * model.reluctivity(region) / (model.omega * model.conductivity[region]))
            # Layers of one thickness reach four skin depths, where a saturation front ends; then they grow.
            even = 4 * skin if "brauer" in model.materials[region] else 0.0
            depths, thickness = [0.0], rung.size * skin
            while depths[-1] + 1.5 * thickness < outer - inner:
                depths.append(depths[-1] + thickness)
                thickness *= rung.growth if depths[-1] >= even else 1.0
            # An applied field enters from outside, and that of a wire from inside.
            cuts = [outer - d for d in depths[:0:-1]] if "field" in model.spec else [inner + d for d in depths[1:]]
        else:
            cuts = [inner * (outer / inner) ** (k / rung.air) for k in range(1, rung.air) if inner]
        layers += [(radius, region) for radius in [*cuts, outer]]
    return layers


def polar(model: Model, rung: Rung) -> tuple[ng.Mesh, float]:
    """Concentric shapes: a fan of triangles within layers of curved quadrilaterals. Also gives the outer radius."""
    layers = rings(model, rung)
    step = 2 * math.pi / rung.sectors
    count = rung.sectors // 2 if model.axisymmetric else rung.sectors
    rays = count + 1 if model.axisymmetric else count
    angles = step * np.arange(rays)
    directions = np.column_stack([np.sin(angles), -np.cos(angles), np.zeros(rays)])
    built = netgen.meshing.Mesh(dim=2)
    built.AddPoints(np.vstack([np.zeros(3), *(radius * directions for radius, _ in layers)]))
    regions = {name: built.AddRegion(name, dim=2) for name in dict.fromkeys(name for _, name in layers)}
    arc, outer, axis = (built.AddRegion(name, dim=1) for name in ("arc", "outer", "axis"))

    def add(dim: int, index: int, *corners: np.ndarray) -> None:
        built.AddElements(dim=dim, index=index, data=np.column_stack(corners).astype(np.int32))

    first, second = np.arange(count) + 1, (np.arange(count) + 1) % rays + 1
    for k, (_, name) in enumerate(layers):
        inside = (second + (k - 1) * rays, first + (k - 1) * rays) if k else (np.zeros(count),)
        add(2, regions[name], first + k * rays, second + k * rays, *inside)
        add(1, outer if k == len(layers) - 1 else arc, first + k * rays, second + k * rays)
    if model.axisymmetric:
        for start in (1, rays):
            line = np.append(0, start + rays * np.arange(len(layers)))
            add(1, axis, line[:-1], line[1:])
    mesh = ng.Mesh(built)

    # Move each chord onto its arc, at an even pace. The edges' shape functions carry that into the elements.
    angle = ng.atan2(ng.x, -ng.y)
    middle = (ng.floor(angle / step) + 0.5) * step
    radius = ng.sqrt(ng.x**2 + ng.y**2) * ng.cos(angle - middle) / math.cos(step / 2)
    target = middle + ng.tan(angle - middle) * step / 2 / math.tan(step / 2)
    shift = ng.GridFunction(ng.VectorH1(mesh, order=max(rung.order, rung.curve)))
    moved = ng.CF((radius * ng.sin(target) - ng.x, -radius * ng.cos(target) - ng.y))
    shift.Set(moved.Compile(), definedon=mesh.Boundaries("arc|outer"))
    mesh.SetDeformation(shift)
    return mesh, layers[-1][0]


def discs(model: Model, rung: Rung) -> tuple[ng.Mesh, float]:
    """Separate circles in a disc of air. Also gives the radius of that."""
    circles = [(model.point(s["circle"]["center"]), model.length(s["circle"]["radius"])) for s in model.shapes]
    far = rung.reach * max(math.hypot(*centre) + radius for centre, radius in circles)
    geometry = netgen.geom2d.SplineGeometry()
    geometry.AddCircle((0, 0), far, leftdomain=1, rightdomain=0, bc="outer")
    geometry.SetMaterial(1, "air")
    for domain, (shape, (centre, radius)) in enumerate(zip(model.shapes, circles), 2):
        geometry.AddCircle(centre, radius, leftdomain=domain, rightdomain=1, maxh=rung.size * model.unit)
        geometry.SetMaterial(domain, shape["region"])
    return generate(geometry, rung), far


def rectangles(model: Model, rung: Rung) -> tuple[ng.Mesh, float]:
    """Axisymmetric rectangles; if the outside is open, off the axis in a half disc of air. Also gives its radius."""
    boxes = [
        (model.point(s["rectangle"]["min"]), model.point(s["rectangle"]["max"]), s["region"]) for s in model.shapes
    ]
    domains = {name: k for k, name in enumerate(model.materials, 1)}
    nudge = 1e-6 * model.unit

    def domain(x: float, y: float) -> int:
        covering = (name for low, high, name in reversed(boxes) if low[0] < x < high[0] and low[1] < y < high[1])
        return domains.get(next(covering, "air" if model.open else ""), 0)

    outlines = [[low, (high[0], low[1]), high, (low[0], high[1])] for low, high, _ in boxes]
    corners = sorted({corner for outline in outlines for corner in outline})
    sides: dict[tuple[Point, Point], tuple[int, int]] = {}  # the domains to the left and to the right
    for outline in outlines:
        for low, high in map(sorted, itertools.pairwise([*outline, outline[0]])):
            along = [p for p in corners if low[0] <= p[0] <= high[0] and low[1] <= p[1] <= high[1]]
            for p, q in itertools.pairwise(along):
                x, y = (p[0] + q[0]) / 2, (p[1] + q[1]) / 2
                dx, dy = (-nudge, 0.0) if p[0] == q[0] else (0.0, nudge)
                left, right = domain(x + dx, y + dy), domain(x - dx, y - dy)
                if left != right:
                    sides[p, q] = left, right

    geometry = netgen.geom2d.SplineGeometry()
    for name, k in domains.items():
        geometry.SetMaterial(k, name)
    # The field is singular at the corners of iron, and mildly so at those of a coil.
    iron = {k for name, k in domains.items() if model.reluctivity(name) != NU0}
    singular = {p for side, pair in sides.items() if not iron or iron & set(pair) for p in side if p[0] > 0}
    points = {
        p: geometry.AppendPoint(*p, hpref=int(p in singular)) for p in sorted({p for side in sides for p in side})
    }
    for (p, q), (left, right) in sides.items():
        name = "inner" if left and right else "axis" if p[0] == q[0] == 0 else "outer"
        size = rung.size * model.unit if name == "inner" else 1e99
        geometry.Append(["line", points[p], points[q]], leftdomain=left, rightdomain=right, bc=name, maxh=size)
    far = rung.reach * max(math.hypot(*p) for p in corners)
    if model.open:
        rim = [geometry.AppendPoint(far * x, far * y) for x, y in [(0, -1), (1, -1), (1, 0), (1, 1), (0, 1)]]
        geometry.Append(["spline3", *rim[:3]], bc="outer")
        geometry.Append(["spline3", *rim[2:]], bc="outer")
        geometry.Append(["line", rim[4], rim[0]], bc="axis")
    return generate(geometry, rung, curved=model.open), far


def generate(geometry: netgen.geom2d.SplineGeometry, rung: Rung, curved: bool = True) -> ng.Mesh:
    mesh = ng.Mesh(geometry.GenerateMesh(grading=rung.grading, curvaturesafety=1, segmentsperedge=0.3, optsteps2d=1))
    if rung.levels:
        mesh.RefineHP(rung.levels, factor=0.25)
    if curved:
        mesh.Curve(rung.order)
    return mesh


def build_mesh(model: Model, rung: Rung) -> tuple[ng.Mesh, float]:
    """The mesh, and the radius of its open boundary."""
    if "rectangle" in model.shapes[0]:
        return rectangles(model, rung)
    if "center" in model.shapes[0].get("circle", {}):
        return discs(model, rung)
    return polar(model, rung)
