//! Floating parts, symmetry, tangents and pictures.

use approx::assert_relative_eq;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use steadycycle_fem2d::Builder;
use steadycycle_field::Instant;
use steadycycle_materials::Material;
use steadycycle_timestepping::{Problem, Scheme};

use crate::support::{
    MU0, OMEGA, interpolate, linear, model, rectangles, sine, steel, stepped, winding,
};

#[test]
fn a_floating_sheet_has_the_classical_loss_wherever_it_lies() {
    // A current sheet on the left sets up a uniform field; the sheet is far from A = 0.
    let parts = [
        ("coil", [0.0, 0.0, 1.0, 1.0]),
        ("sheet", [2.0, 0.0, 4.0, 1.0]),
    ];
    let mesh = rectangles([0.0, 0.0, 20.0, 1.0], 0.25, &parts);
    let mut builder = Builder::planar(&mesh, 1e-3, 1000.0);
    builder
        .region("air", Material::air())
        .region("coil", Material::air())
        .region("sheet", linear(1.0, 1e6))
        .flux_parallel("right")
        .coil("coil", winding(100.0, &["coil"], &[]))
        .conductor("sheet", &["sheet"], sine(0.0));
    let results = stepped(&builder, Scheme::Bdf2, 200, 2);
    let exact = 1e6 * (OMEGA * MU0 * 1e5 * 2e-3).powi(2) / 24.0 * 2e-6;
    println!(
        "loss {:.5} of the exact",
        results.conductors[0].ohmic_loss / exact
    );
    assert_relative_eq!(results.conductors[0].ohmic_loss, exact, max_relative = 2e-3);
}

#[test]
fn a_half_model_with_symmetry_two_equals_the_whole() {
    let parts = [
        ("coil", [-4.0, -6.0, 4.0, -3.0]),
        ("core", [-6.0, 0.0, 6.0, 3.0]),
        ("bar", [-2.0, 6.0, 2.0, 8.0]),
    ];
    // The plane of symmetry cuts the coil and the bar, so the half holds half of their currents.
    let [whole, half] = [(-12.0, 1.0), (0.0, 2.0)].map(|(left, factor)| {
        let mesh = rectangles([left, -12.0, 12.0, 12.0], 1.0, &parts);
        let mut builder = Builder::planar(&mesh, 1e-3, 50.0);
        builder
            .symmetry(factor)
            .region("air", Material::air())
            .region("coil", Material::air())
            .region("core", steel())
            .region("bar", linear(1.0, 5e7))
            .flux_parallel("top")
            .flux_parallel("bottom")
            .coil("coil", winding(2e4 / factor, &["coil"], &[]))
            .conductor("bar", &["bar"], sine(300.0 / factor))
            .force("core", &["core"])
            .force("bar", &["bar"])
            .probe("gap", [3.0, -1.5]);
        stepped(&builder, Scheme::Euler, 8, 1)
    });
    let exact = [
        "coil.flux_linkage",
        "bar.eddy_loss",
        "bar.force_y",
        "gap.bx",
        "gap.by",
    ];
    // The shells of the two meshes are smoothed in a different order.
    for (name, tolerance) in exact
        .map(|name| (name, 1e-6))
        .into_iter()
        .chain([("core.force_y", 1e-3)])
    {
        let [a, b] = [&whole, &half].map(|results| results.column(name).unwrap()[2]);
        assert_relative_eq!(a, b, max_relative = tolerance);
    }
    assert_relative_eq!(
        whole.conductors[0].real_power,
        half.conductors[0].real_power,
        max_relative = 1e-6
    );
    for name in ["core.force_x", "core.torque", "bar.force_x"] {
        assert_eq!(half.column(name).unwrap()[2], 0.0);
    }
}

#[test]
fn a_frame_shows_the_fields_of_a_known_potential() {
    let parts = [
        ("coil", [1.0, 1.0, 3.0, 2.0]),
        ("plate", [1.0, 3.0, 3.0, 4.0]),
    ];
    let mesh = rectangles([0.0, 0.0, 4.0, 5.0], 0.5, &parts);
    let built = Builder::planar(&mesh, 0.01, 100.0)
        .region("air", Material::air())
        .region("2", Material::air())
        .region("plate", linear(1.0, 10.0))
        .flux_parallel("left")
        .coil("coil", winding(4.0, &[], &["coil"]))
        .build()
        .unwrap();
    let a = interpolate(&built, &mesh, |[x, _]| 0.03 * x);
    let frame = built
        .geometry
        .frame(&Instant::new(&a, &vec![2.0; a.len()], &[5.0], &[]));
    for (cell, region) in built.geometry.cell_regions().into_iter().enumerate() {
        assert_relative_eq!(
            frame.flux_density[cell][..],
            [0.0, -3.0, 0.0][..],
            epsilon = 1e-12
        );
        assert_relative_eq!(
            frame.current_density[cell][2],
            [0.0, -1e5, -20.0][region],
            max_relative = 1e-12
        );
        assert_relative_eq!(
            frame.loss_density[cell],
            [0.0, 0.0, 40.0][region],
            max_relative = 1e-12
        );
    }
    assert_relative_eq!(
        built.geometry.surface_cell_size(2),
        0.005,
        max_relative = 1e-12
    );
    assert_eq!(built.geometry.bounding_box(), [[0.0; 3], [0.04, 0.05, 0.0]]);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 16, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn the_tangent_equals_finite_differences(
        axisymmetric: bool,
        state in prop::collection::vec(-1.0..1.0, 20),
        direction in prop::collection::vec(-1.0..1.0, 20),
    ) {
        let mesh = rectangles([0.0, 0.0, 4.0, 4.0], 1.0, &[("core", [0.0, 0.0, 3.0, 4.0])]);
        let mut builder = if axisymmetric { Builder::axisymmetric(&mesh, 1.0) } else { Builder::planar(&mesh, 1.0, 1.0) };
        let model = model(builder.region("air", linear(1e3, 0.0)).region("core", steel()).flux_parallel("left"));
        let (mut tangent, mut product) = (vec![0.0; model.mass().len()], vec![0.0; 20]);
        model.tangent(0.0, &state, &mut tangent);
        model.analysis().pattern().multiply_add(&tangent, 1.0, &direction, &mut product);
        let [ahead, behind] = [1e-6, -1e-6].map(|h| {
            let moved: Vec<f64> = state.iter().zip(&direction).map(|(a, d)| a + h * d).collect();
            let mut force = vec![0.0; 20];
            model.force(0.0, &moved, &mut force);
            force
        });
        let scale = product.iter().fold(0.0, |peak: f64, p| peak.max(p.abs()));
        for i in 0..20 {
            prop_assert!(((ahead[i] - behind[i]) / 2e-6 - product[i]).abs() < 1e-6 * scale);
        }
    }
}
