//! Meshes of rectangles, and solvers for one frequency.

use std::f64::consts::TAU;

use steadycycle_fem2d::{Builder, Built, Winding};
use steadycycle_field::{Drive, Instant, Model, Source};
use steadycycle_gmsh::{Curve, Group, Mesh};
use steadycycle_materials::{Law, Material, NU0};
use steadycycle_timestepping::linalg::{Complex64, Factor, Workspace};
use steadycycle_timestepping::{Problem, Scheme, Settings, Silent, sequential};

pub const MU0: f64 = 1.0 / NU0;
pub const PERIOD: f64 = 0.02;
pub const OMEGA: f64 = TAU / PERIOD;

pub fn steel() -> Material {
    Material::new(Law::brauer(0.3774, 2.970, 388.33).unwrap(), 0.0)
}

pub fn linear(permeability: f64, conductivity: f64) -> Material {
    Material::new(Law::linear(permeability).unwrap(), conductivity)
}

pub fn sine(amplitude: f64) -> Drive {
    Drive::Current(Source::sine(amplitude, 0.0, 1))
}

pub fn winding(turns: f64, go: &[&str], back: &[&str]) -> Winding {
    Winding::new(turns, go, back, sine(1.0))
}

/// Squares of side `h` over `[x0, y0, x1, y1]`, cut like a chessboard so that mirror images match.
/// The rest of the `parts` is `air`; the sides are `left`, `right`, `bottom` and `top`.
pub fn rectangles(outline: [f64; 4], h: f64, parts: &[(&str, [f64; 4])]) -> Mesh {
    let [nx, ny] = [0, 1].map(|a| ((outline[a + 2] - outline[a]) / h).round() as usize);
    let group = |number: usize, name: &str| Group {
        number: number as i64,
        name: Some(name.to_owned()),
    };
    let node = |i: usize, j: usize| i + (nx + 1) * j;
    let position = |i: f64, j: f64| [outline[0] + h * i, outline[1] + h * j];
    let mut mesh = Mesh::default();
    let names = std::iter::once("air").chain(parts.iter().map(|part| part.0));
    mesh.surfaces = names
        .enumerate()
        .map(|(n, name)| group(n + 1, name))
        .collect();
    mesh.nodes = (0..=ny)
        .flat_map(|j| (0..=nx).map(move |i| position(i as f64, j as f64)))
        .collect();
    for (i, j) in (0..ny).flat_map(|j| (0..nx).map(move |i| (i, j))) {
        let [x, y] = position(i as f64 + 0.5, j as f64 + 0.5);
        let part = parts
            .iter()
            .rposition(|(_, r)| r[0] < x && x < r[2] && r[1] < y && y < r[3]);
        let mut corners = [
            node(i, j),
            node(i + 1, j),
            node(i + 1, j + 1),
            node(i, j + 1),
        ];
        corners.rotate_left((i + j) % 2);
        let [a, b, c, d] = corners;
        mesh.triangles.extend([[a, b, c], [a, c, d]]);
        mesh.triangle_groups.extend([part.map_or(0, |p| p + 1); 2]);
    }
    let upright = |i| (0..ny).map(|j| [node(i, j), node(i, j + 1)]).collect();
    let level = |j| (0..nx).map(|i| [node(i, j), node(i + 1, j)]).collect();
    let sides = [
        ("left", upright(0)),
        ("right", upright(nx)),
        ("bottom", level(0)),
        ("top", level(ny)),
    ];
    for (n, (name, edges)) in sides.into_iter().enumerate() {
        mesh.curves.push(Curve {
            group: group(100 + n, name),
            edges,
        });
    }
    mesh
}

/// The unknowns for a potential that is given at each node.
pub fn interpolate(built: &Built, mesh: &Mesh, potential: impl Fn([f64; 2]) -> f64) -> Vec<f64> {
    let mut values = vec![0.0; built.discretisation.unknowns];
    let labels: Vec<f64> = (1..=values.len()).map(|label| label as f64).collect();
    let frame = built
        .geometry
        .frame(&Instant::new(&labels, &labels, &[0.0], &[]));
    for (&node, label) in mesh.nodes.iter().zip(frame.potential) {
        if let Some(unknown) = (label[2] as usize).checked_sub(1) {
            values[unknown] = potential(node);
        }
    }
    values
}

pub fn model(builder: &Builder<'_>) -> Model {
    Model::new(builder.build().unwrap().discretisation, PERIOD).unwrap()
}

/// The phasors of a linear model at 50 Hz, in continuous time.
pub fn phasors(model: &Model, inputs: &[f64]) -> Vec<Complex64> {
    let (mut source, mut stiffness) = (vec![0.0; model.size()], vec![0.0; model.mass().len()]);
    model.tangent(0.0, &source, &mut stiffness);
    model.add_source(inputs, &mut source);
    let (mut factor, mut workspace) = (
        Factor::new(model.analysis()),
        Workspace::new(model.analysis()),
    );
    factor
        .factorize(
            &stiffness,
            Complex64::new(0.0, OMEGA),
            model.mass(),
            &mut workspace,
        )
        .unwrap();
    let mut solution: Vec<Complex64> = source.into_iter().map(Complex64::from).collect();
    factor.solve(&mut solution, &mut workspace);
    solution
}

/// The results after some periods of time stepping.
pub fn stepped(
    builder: &Builder<'_>,
    scheme: Scheme,
    steps: usize,
    periods: usize,
) -> steadycycle_field::Results {
    let (model, mut settings) = (model(builder), Settings::default());
    (settings.scheme, settings.steps, settings.periods) =
        (Some(scheme), Some(steps), Some(periods));
    settings.tolerance = 1e-8;
    model.results(&sequential(&model, &settings, &mut Silent).unwrap())
}

/// The results of a model without conductors at the crest of its sines, by column name.
pub fn at_crest(builder: &Builder<'_>) -> impl Fn(&str) -> f64 + use<> {
    let results = stepped(builder, Scheme::Euler, 4, 1);
    move |name| results.column(name).unwrap()[1]
}
