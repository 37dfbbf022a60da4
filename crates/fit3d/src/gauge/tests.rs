//! The gauge under every combination of boundaries.

use steadycycle_field::{Drive, Instant, Model, Source};
use steadycycle_materials::{Law, Material};
use steadycycle_timestepping::Problem;
use steadycycle_timestepping::linalg::{Complex64, Factor, Workspace};

use super::Tree;
use crate::space::FACES;
use crate::{Axis, Builder, Racetrack, Winding};

/// A bar from face to face along x, a plate on `zmin`, a floating ring, and a coil off the lines.
fn device(flux_normal: usize) -> Builder {
    let lines = vec![0.0, 1.0, 2.5, 3.0, 4.0, 6.0, 7.0, 9.0];
    let metal = |permeability, conductivity| {
        Material::new(Law::linear(permeability).unwrap(), conductivity)
    };
    let shape = Racetrack::new(Axis::Y, [0.4, 0.3, 0.7], [8.2, 2.2, 7.7], 1.1, 2.0);
    let mut builder = Builder::new([lines.clone(), lines.clone(), lines], 0.01);
    builder
        .add_box("bar", [0.0, 2.5, 2.5], [9.0, 3.0, 4.0])
        .add_box("plate", [1.0, 4.0, 0.0], [6.0, 7.0, 1.0])
        .add_box("ring", [1.0, 4.0, 3.0], [7.0, 6.0, 7.0])
        .add_box("air", [3.0, 4.0, 4.0], [4.0, 6.0, 6.0])
        .region("bar", metal(1.0, 5e7))
        .region("plate", metal(500.0, 2e6))
        .region("ring", metal(1.0, 1e7))
        .coil(
            "coil",
            Winding::new(100.0, shape, Drive::Current(Source::constant(1.0))),
        );
    for (_, face) in FACES
        .as_flattened()
        .iter()
        .enumerate()
        .filter(|(i, _)| flux_normal >> i & 1 == 1)
    {
        builder.flux_normal(face);
    }
    builder
}

/// B and J in all cells. Fails unless the grad-div term vanishes on the solution.
fn fields(builder: &Builder, tree: Tree, omega: f64) -> [Vec<f64>; 2] {
    let built = builder.build_with(tree).unwrap();
    let gauge = built.discretisation.gauge.clone().unwrap();
    let model = Model::new(built.discretisation, 1.0).unwrap();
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
            Complex64::new(0.0, omega),
            model.mass(),
            &mut workspace,
        )
        .unwrap();
    let mut phasors: Vec<Complex64> = source.iter().map(Complex64::from).collect();
    factor.solve(&mut phasors, &mut workspace);

    let a: Vec<f64> = phasors.iter().map(|a| a.re).collect();
    let energy: f64 = a.iter().zip(&source).map(|(a, j)| a * j).sum();
    let penalty: f64 = gauge
        .iter()
        .map(|(value, (i, j))| a[i] * value * a[j])
        .sum();
    assert!(penalty.abs() < 1e-10 * energy, "{penalty} of {energy}");
    // The potential serves as its own rate, to show its part in the conductors.
    let frame = built.geometry.frame(&Instant::new(&a, &a, &[0.0], &[]));
    [
        frame.flux_density.into_flattened(),
        frame.current_density.into_flattened(),
    ]
}

#[test]
fn the_fields_do_not_depend_on_the_tree() {
    for (flux_normal, omega) in (0..64).flat_map(|faces| [(faces, 0.0), (faces, 314.0)]) {
        let builder = device(flux_normal);
        let [one, other] =
            [Tree::Separators, Tree::Numbered].map(|tree| fields(&builder, tree, omega));
        for (one, other) in one.iter().zip(&other) {
            let peak = one.iter().fold(0.0, |peak: f64, x| peak.max(x.abs()));
            let agree = one
                .iter()
                .zip(other)
                .all(|(a, b)| (a - b).abs() < 1e-7 * peak);
            assert!(agree, "faces {flux_normal:06b} at ω = {omega}");
        }
    }
}

#[test]
fn the_two_trees_differ() {
    let [one, other] = [Tree::Separators, Tree::Numbered]
        .map(|tree| device(0).build_with(tree).unwrap().discretisation);
    assert_eq!(one.unknowns, other.unknowns);
    assert!(
        one.points
            .iter()
            .zip(&other.points)
            .any(|(a, b)| a.unknowns != b.unknowns)
    );
}

#[test]
fn a_barely_conducting_background_leaves_the_flux_density_alone() {
    for omega in [0.0, 314.0] {
        let [expected, _] = fields(&device(0), Tree::Separators, omega);
        let peak = expected.iter().fold(0.0, |peak: f64, b| peak.max(b.abs()));
        for conductivity in (-12..=0).map(|power| 10.0_f64.powi(power)) {
            let mut builder = device(0);
            builder.region("air", Material::new(Law::vacuum(), conductivity));
            let [found, _] = fields(&builder, Tree::Separators, omega);
            let agree = found
                .iter()
                .zip(&expected)
                .all(|(a, b)| (a - b).abs() < 1e-6 * peak);
            assert!(agree, "σ = {conductivity} at ω = {omega}");
        }
    }
}
