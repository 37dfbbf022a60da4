//! Materials, grid lines and solvers for the tests.

use std::f64::consts::TAU;

use steadycycle_field::{Discretisation, Drive, Model, Results, Source};
use steadycycle_fit3d::{Axis, Builder, Racetrack, Winding};
use steadycycle_materials::{Law, Material, NU0};
use steadycycle_timestepping::linalg::{Complex64, Factor, Workspace};
use steadycycle_timestepping::{Problem, Settings, Silent, sequential};

pub const MU0: f64 = 1.0 / NU0;
pub const PERIOD: f64 = 0.02;
pub const OMEGA: f64 = TAU / PERIOD;

pub fn steel(conductivity: f64) -> Material {
    Material::new(Law::brauer(0.3774, 2.970, 388.33).unwrap(), conductivity)
}

pub fn linear(permeability: f64, conductivity: f64) -> Material {
    Material::new(Law::linear(permeability).unwrap(), conductivity)
}

pub fn one_ampere() -> Drive {
    Drive::Current(Source::sine(1.0, 0.0, 1))
}

/// A winding about z with square corners.
pub fn winding(turns: f64, min: [f64; 3], max: [f64; 3], wall: f64) -> Winding {
    Winding::new(
        turns,
        Racetrack::new(Axis::Z, min, max, wall, 0.0),
        one_ampere(),
    )
}

pub fn evenly(from: f64, to: f64, cells: usize) -> Vec<f64> {
    (0..=cells)
        .map(|i| from + (to - from) * i as f64 / cells as f64)
        .collect()
}

/// These lines and their negatives.
pub fn mirrored(half: &[f64]) -> Vec<f64> {
    half.iter()
        .rev()
        .filter(|&&x| x > 0.0)
        .map(|x| -x)
        .chain(half.iter().copied())
        .collect()
}

/// The phasors of B at the probes of a linear model with one coil, at 50 Hz in continuous time.
pub fn probe_phasors(builder: &Builder) -> Vec<[Complex64; 3]> {
    let discretisation = builder.build().unwrap().discretisation;
    let probes = discretisation.probes.clone();
    let model = Model::new(discretisation, PERIOD).unwrap();
    let (mut source, mut stiffness) = (vec![0.0; model.size()], vec![0.0; model.mass().len()]);
    model.tangent(0.0, &source, &mut stiffness);
    model.add_source(&[1.0], &mut source);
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
    let mut a: Vec<Complex64> = source.into_iter().map(Complex64::from).collect();
    factor.solve(&mut a, &mut workspace);
    let read = |probe: &steadycycle_field::Probe| {
        [0, 1, 2].map(|axis| probe.components[axis].iter().map(|(k, x)| x * a[k]).sum())
    };
    probes.iter().map(read).collect()
}

/// One period in four steps; the sines have their crest in row 1.
pub fn stepped<const D: usize, const C: usize>(discretisation: Discretisation<D, C>) -> Results {
    let (model, mut settings) = (
        Model::new(discretisation, PERIOD).unwrap(),
        Settings::default(),
    );
    (settings.steps, settings.periods, settings.tolerance) = (Some(4), Some(1), 1e-8);
    model.results(&sequential(&model, &settings, &mut Silent).unwrap())
}
