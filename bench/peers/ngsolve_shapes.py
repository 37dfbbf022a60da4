#!/usr/bin/env python3
"""Solve a case of shapes with NGSolve on a ladder of orders and meshes; print each rung's time and error as JSON.

The whole of each geometry is solved, as the case file gives it, without mirror planes. Free space is a graded disc of
air with the Robin condition of a dipole. The time covers geometry, meshing, assembly, solution and outputs.
"""

import argparse
import contextlib
import json
import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

# NumPy's and NGSolve's BLAS would start threads of their own, beside those of --threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import ngsolve as ng  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np

from ngsolve_models import LADDERS, NU0, Model, Rung, build_mesh

Values = dict[str, float]
BDF = np.array([25 / 12, -4, 3, -4 / 3, 1 / 4])  # of fourth order, newest first
START = -math.pi / 4  # the phase at which a half period begins: the last front has passed, and the field is smooth


def amplitude(source: float | dict[str, Any]) -> float:
    return float(source["amplitude"] if isinstance(source, dict) else source)


def brauer(square: ng.CoefficientFunction, k1: float, k2: float, k3: float) -> tuple[ng.CoefficientFunction, ...]:
    """(nu, q) at B^2 = square, with H = nu B and dH/dB = nu I + q B B^T. The slope stops growing at NU0."""
    low, top = 0.0, 5.0
    for _ in range(50):
        b = (low + top) / 2
        low, top = (b, top) if k1 * math.exp(k2 * b * b) * (1 + 2 * k2 * b * b) + k3 < NU0 else (low, b)
    beyond = square - top**2
    growth = k1 * ng.exp(k2 * ng.IfPos(beyond, top**2, square))
    tail = (NU0 - k1 * math.exp(k2 * top * top) - k3) * top / ng.sqrt(square)
    return ng.IfPos(beyond, NU0 - tail, growth + k3), ng.IfPos(beyond, tail / square, 2 * k2 * growth)


class Problem:
    """The space of the vector potential, and the terms that all kinds of solution share."""

    def __init__(self, model: Model, rung: Rung, harmonic: bool = False) -> None:
        self.model, self.rung = model, rung
        self.mesh, self.far = build_mesh(model, rung)
        fixed = "axis" if model.open else "axis|outer"
        self.space = ng.H1(self.mesh, order=rung.order, complex=harmonic, dirichlet=fixed)
        self.u, self.v = self.space.TnT()
        self.field = ng.GridFunction(self.space)
        self.length = 2 * math.pi * ng.x if model.axisymmetric else ng.CF(model.depth)
        self.condense = rung.order >= 4  # below that, it does not pay
        self.coils: dict[str, Any] = model.spec.get("coils", {})
        self.density = {
            name: coil["turns"] / self.integral(ng.CF(1), "|".join(coil["go"])) for name, coil in self.coils.items()
        }
        self.windings = {name: self.load(self.density[name], "|".join(coil["go"])) for name, coil in self.coils.items()}

    def flux(self, a: ng.CoefficientFunction) -> ng.CoefficientFunction:
        """B, turned by a right angle."""
        return ng.grad(a) + ng.CF((a / ng.x, 0)) if self.model.axisymmetric else ng.grad(a)

    def integral(self, density: ng.CoefficientFunction, region: str) -> Any:
        order = 2 * max(self.rung.order, self.rung.curve)
        return ng.Integrate(density, self.mesh, order=order, definedon=self.mesh.Materials(region))

    def over(self, region: str) -> ng.comp.DifferentialSymbol:
        return ng.dx(region, bonus_intorder=self.rung.quadrature)

    def load(self, density: float, region: str) -> ng.BaseVector:
        form = ng.LinearForm(self.space)
        form += density * self.length * self.v * self.over(region)
        return form.Assemble().vec

    def form(self, shift: ng.CoefficientFunction, iron: Callable[[str], ng.CoefficientFunction], **flags: bool) -> Any:
        """curl H + sigma shift A, where `iron` gives the integrand of curl H in a nonlinear region."""
        form = ng.BilinearForm(self.space, **flags)
        for region, material in self.model.materials.items():
            if "brauer" in material:
                term = iron(region)
            else:
                term = self.model.reluctivity(region) * self.flux(self.u) * self.flux(self.v)
            if region in self.model.conductivity:
                term = term + shift * self.model.conductivity[region] * self.u * self.v
            form += (self.length * term).Compile() * self.over(region)
        if self.model.open:
            form += NU0 / self.far * self.length * self.u * self.v * ng.ds("outer")
        return form

    def factor(self, form: ng.BilinearForm) -> ng.BaseMatrix:
        return form.mat.Inverse(self.space.FreeDofs(self.condense), inverse="sparsecholesky")

    def solve(self, form: ng.BilinearForm, inverse: ng.BaseMatrix, load: ng.BaseVector, out: ng.BaseVector) -> None:
        if self.condense:
            out.data = inverse * (load + form.harmonic_extension_trans * load).Evaluate()
            out.data += form.harmonic_extension * out
            out.data += form.inner_solve * load
        else:
            out.data = inverse * load


def linear(model: Model, rung: Rung) -> tuple[int, Values]:
    """One factorization: complex for sinusoidal sources, real for constant ones."""
    p = Problem(model, rung, harmonic=model.omega > 0)
    shift = 1j * model.omega
    form = p.form(ng.ParameterC(shift), ng.CF, symmetric=True, condense=p.condense).Assemble()
    inverse = p.factor(form)
    a, x = p.field, p.field.vec
    load = x.CreateVector()
    load[:] = 0
    for name, coil in p.coils.items():
        load.data += amplitude(coil["current"]) * p.windings[name]
    if "field" in model.spec:  # the Robin condition holds for what the shapes add to the applied potential
        robin = amplitude(model.spec["field"]["applied"]["by"]) * ng.x * (1.5 if model.axisymmetric else -2)
        applied = ng.LinearForm(p.space)
        applied += NU0 / p.far * p.length * robin * p.v * ng.ds("outer", bonus_intorder=2)
        load.data += applied.Assemble().vec

    driving = dict.fromkeys(model.conductivity, 0j)  # the electric field that a conductor's voltage applies
    if conductors := model.spec.get("conductors", {}).values():  # planar; by the Schur complement of their currents
        regions = [conductor["regions"][0] for conductor in conductors]
        columns = np.array([p.load(model.conductivity[r], r).FV().NumPy().copy() for r in regions])
        responses = np.empty_like(columns)
        for column, response in zip(columns, responses):
            load.FV().NumPy()[:] = column
            p.solve(form, inverse, load, x)
            response[:] = x.FV().NumPy()
        direct = np.diag([model.conductivity[r] * p.integral(ng.CF(1), r) for r in regions])
        currents = [amplitude(conductor["current"]) for conductor in conductors]
        fields = np.linalg.solve(direct - shift / model.depth * columns @ responses.T, currents)
        x.FV().NumPy()[:] = fields @ responses
        driving.update(zip(regions, map(complex, fields)))
    else:
        p.solve(form, inverse, load, x)

    values: Values = {}
    current = {coil["go"][0]: ng.CF(amplitude(coil["current"]) * p.density[name]) for name, coil in p.coils.items()}
    for region, sigma in model.conductivity.items():
        j = current[region] = sigma * (ng.CF(driving[region]) - shift * a)
        values[f"regions.{region}.eddy_loss.mean"] = p.integral(p.length * ng.Norm(j) ** 2, region) / (2 * sigma)
    for name, winding in p.windings.items():
        linkage = winding.FV().NumPy() @ x.FV().NumPy()
        if model.omega:
            values[f"coils.{name}.voltage.peak"] = abs(shift * linkage)
        else:
            values[f"coils.{name}.flux_linkage.mean"] = linkage
    for name, force in model.spec.get("forces", {}).items():  # J x B, since none of these regions is magnetic
        region, axis = force["regions"][0], int(model.axisymmetric)
        total = p.integral(p.length * current[region] * ng.Conj(ng.grad(a)[axis]), region).real
        values[f"forces.{name}.force_{'xy'[axis]}.mean"] = total / 2 if model.omega else total
    for name, point in model.spec.get("probes", {}).items():
        values[f"probes.{name}.by.peak"] = abs(p.flux(a)(p.mesh(*model.point(point)))[0])
    return p.space.FreeDofs().NumSet(), values


class Newton:
    """Solves curl H(A) + sigma shift A = load, and keeps a factor for as long as it converges fast.

    The integrands are not compiled to C++: that takes seconds for each mesh, and saves an eighth of the time.
    """

    def __init__(self, p: Problem) -> None:
        self.p, self.shift = p, ng.Parameter(0)
        b, du, dv = p.flux(p.field), p.flux(p.u), p.flux(p.v)

        def slope(region: str) -> ng.CoefficientFunction:
            nu, q = brauer(ng.InnerProduct(b, b), *p.model.materials[region]["brauer"])
            return nu * du * dv + q * (b * du) * (b * dv)

        def force(region: str) -> ng.CoefficientFunction:
            return brauer(ng.InnerProduct(du, du), *p.model.materials[region]["brauer"])[0] * du * dv

        self.tangent = p.form(self.shift, slope, symmetric=True, condense=p.condense)
        self.operator = p.form(self.shift, force, nonassemble=True)
        self.inverse: ng.BaseMatrix | None = None
        self.residual, self.change = (p.field.vec.CreateVector() for _ in range(2))
        self.stale = True

    def solve(self, load: np.ndarray, tolerance: float) -> None:
        """Improve the problem's field until a change is below `tolerance`, relatively, in energy norm."""
        x = self.p.field.vec
        a, residual, change = (vector.FV().NumPy() for vector in (x, self.residual, self.change))

        def update_residual() -> None:
            self.operator.Apply(x, self.residual)
            residual[:] = load - residual

        update_residual()
        for _ in range(100):
            if self.stale:
                self.tangent.Assemble()
                if self.inverse is None:
                    self.inverse = self.p.factor(self.tangent)
                else:
                    self.inverse.Update()
            self.p.solve(self.tangent, self.inverse, self.residual, self.change)
            descent = change @ residual
            a += change
            if descent <= tolerance**2 * abs(a @ load):
                self.stale = False
                return
            update_residual()
            # The energy is convex: shorten the step while it rises steeply at the end.
            share = 1.0
            while (left := change @ residual) < -0.5 * descent:
                share /= 2
                a -= share * change
                update_residual()
            self.stale = share < 1 or abs(left) > 0.2 * descent
        raise SystemExit("Newton's method did not converge")


def static(model: Model, rung: Rung, solves: int) -> tuple[int, Values]:
    """Without eddy currents, the waveforms follow from static fields over a quarter period."""
    p = Problem(model, rung)
    newton = Newton(p)
    ((name, coil),) = p.coils.items()
    a, winding = p.field.vec.FV().NumPy(), p.windings[name].FV().NumPy()
    linkages = []
    before, last = (0.0, a.copy()), (0.0, a.copy())
    for k in range(1, solves + 1):
        current = amplitude(coil["current"]) * math.sin(math.pi / 2 * k / solves)
        if k > 1:
            a += (last[1] - before[1]) * (current - last[0]) / (last[0] - before[0])
        newton.solve(current * winding, rung.tolerance)
        linkages.append(winding @ a)
        before, last = last, (current, a.copy())
    return p.space.FreeDofs().NumSet(), {f"coils.{name}.flux_linkage.peak": max(linkages)}


def resample(half: np.ndarray, count: int) -> np.ndarray:
    """Interpolate the rows of a half period, whose other half is its negative, to `count` rows."""
    spectrum = np.fft.rfft(np.concatenate([half, -half]), axis=0)
    return np.asarray(np.fft.irfft(spectrum, 2 * count, axis=0)[:count] * count / len(half))


def periodic(model: Model, rung: Rung) -> tuple[int, Values]:
    """BDF4 over half periods, with Anderson's acceleration towards A(t + T/2) = -A(t); first on longer steps."""
    p = Problem(model, rung)
    newton = Newton(p)
    ((name, coil),), ((region, sigma),) = p.coils.items(), model.conductivity.items()
    mass = ng.BilinearForm(sigma * p.length * p.u * p.v * p.over(region), check_unused=False).Assemble().mat
    a, winding = p.field.vec.FV().NumPy(), p.windings[name].FV().NumPy()
    work, product = (p.field.vec.CreateVector() for _ in range(2))
    memory = len(BDF) - 1

    def times_mass(vector: np.ndarray) -> np.ndarray:
        work.FV().NumPy()[:] = vector
        product.data = mass * work
        return np.asarray(product.FV().NumPy())

    def settle(guess: np.ndarray, tolerance: float) -> np.ndarray:
        """The fields of the periodic half period. Row n is that of n steps after the phase START."""
        count = len(guess)
        rate = model.omega * count / math.pi
        newton.shift.Set(BDF[0] * rate)
        newton.stale = True
        fields = np.concatenate([-guess[-memory:], guess])
        ends: list[np.ndarray] = []
        defects: list[np.ndarray] = []
        start = fields[:memory].copy()
        for sweep in range(50):
            old = fields.copy() if sweep else np.zeros_like(fields)
            fields[:memory] = start
            for n in range(count):
                past = fields[n : n + memory]
                # Extrapolate the difference from the last sweep.
                a[:] = old[n + memory] + (-1, 2) @ (past - old[n : n + memory])[-2:]
                current = amplitude(coil["current"]) * math.sin(START + math.pi * n / count)
                newton.solve(current * winding - times_mass(rate * BDF[:0:-1] @ past), tolerance)
                fields[n + memory] = a
            ends.append(-fields[-memory:])
            defects.append(ends[-1][-1] - start[-1])
            weighted = np.array([times_mass(defect).copy() for defect in defects])
            gram = weighted @ np.array(defects).T
            # What is left of the defect lies deep in the iron, and hardly acts on the outputs.
            if gram[-1, -1] <= (10 * tolerance) ** 2 * (a @ times_mass(a)):
                return fields
            weights = np.linalg.solve(gram, np.ones(len(gram)))
            start = np.tensordot(weights / weights.sum(), ends, 1)
            if sweep == 0:  # slow modes have hardly moved, so half of the defect is theirs
                start -= defects[0] / 2
        raise SystemExit("the solution did not become periodic")

    count = rung.steps // 2
    counts = [count // 4**k for k in (2, 1) if count // 4**k >= 8]
    guess = np.zeros(((*counts, count)[0], len(a)))
    for coarse in counts:
        guess = settle(resample(guess, coarse), rung.tolerance * count / coarse)[memory:]
    fields = settle(resample(guess, count), rung.tolerance)
    differences = np.tensordot(BDF, [fields[memory - k : len(fields) - k] for k in range(len(BDF))], 1)
    rates = differences * model.omega * count / math.pi
    return p.space.FreeDofs().NumSet(), {
        f"regions.{region}.eddy_loss.mean": sum(rate @ times_mass(rate) for rate in rates) / count,
        f"coils.{name}.flux_linkage.peak": abs(resample(fields[memory:] @ winding, 32 * count)).max(),
        f"coils.{name}.voltage.rms": math.sqrt(np.mean((rates @ winding) ** 2)),
    }


def run(model: Model, rung: Rung, solves: int) -> tuple[int, Values]:
    if not any("brauer" in material for material in model.materials.values()):
        return linear(model, rung)
    return periodic(model, rung) if model.conductivity else static(model, rung, solves)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder with NAME.toml and expected/NAME.json")
    parser.add_argument("name", choices=LADDERS)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument(
        "--static-solves",
        type=int,
        default=8,
        help="over a quarter period of pot-core (default: 8); 1 gives the peak alone",
    )
    args = parser.parse_args()
    if min(args.threads, args.static_solves) < 1:
        parser.error("--threads and --static-solves must be at least 1")
    try:
        model = Model(args.cases / f"{args.name}.toml")
        expected: Values = json.loads((args.cases / "expected" / f"{args.name}.json").read_text())
    except OSError as error:
        parser.error(f"cannot read {error.filename}: {error.strerror}")
    ng.ngsglobals.msg_level = 0
    ng.SetNumThreads(args.threads)
    with ng.TaskManager() if args.threads > 1 else contextlib.nullcontext():
        for rung in LADDERS[args.name]:
            times: list[float] = []
            while len(times) < 3 and min(times, default=0) < 1:
                start = time.perf_counter()
                unknowns, found = run(model, rung, args.static_solves)
                times.append(time.perf_counter() - start)
            values = {key: float(found[key]) for key in expected}
            worst = max(abs(values[key] / reference - 1) for key, reference in expected.items())
            line = {"order": rung.order, "unknowns": unknowns, "seconds": min(times), "error": worst, "values": values}
            print(json.dumps(line), flush=True)


if __name__ == "__main__":
    main()
