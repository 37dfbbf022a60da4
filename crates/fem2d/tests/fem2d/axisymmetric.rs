//! A slice of a long solenoid, and a ring, against closed forms.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use steadycycle_fem2d::Builder;
use steadycycle_materials::Material;

use crate::support::{MU0, at_crest, linear, rectangles, sine, winding};

#[test]
fn a_long_solenoid_converges_to_its_field_and_inductance() {
    let (turns, length, inner, outer) = (50.0, 0.01, 0.02, 0.03);
    let field = MU0 * turns / length;
    let wall: f64 = outer - inner;
    let inductance =
        field * turns * PI * (inner * inner + 2.0 * inner * wall / 3.0 + wall * wall / 6.0);
    let [coarse, fine] = [2.0, 1.0].map(|h| {
        let mut mesh = rectangles(
            [0.0, 0.0, 40.0, 10.0],
            h,
            &[("coil", [20.0, 0.0, 30.0, 10.0])],
        );
        // Meshers leave the axis a little off zero, on either side.
        (mesh.nodes[0][0], mesh.nodes[(40.0 / h) as usize + 1][0]) = (-1e-12, 1e-12);
        let mut builder = Builder::axisymmetric(&mesh, 1e-3);
        builder
            .region("air", Material::air())
            .region("coil", Material::air())
            .coil("coil", winding(turns, &["coil"], &[]))
            .probe("axis", [0.0, 4.0])
            .probe("bore", [7.3, 4.4]);
        let value = at_crest(&builder);
        assert_eq!(value("axis.bx"), 0.0);
        assert_relative_eq!(value("axis.by"), field, max_relative = 1e-3);
        assert_relative_eq!(value("bore.by"), field, max_relative = 1e-3);
        (value("coil.flux_linkage") / inductance - 1.0).abs()
    });
    println!("errors of the inductance: {coarse:.2e}, {fine:.2e}");
    assert!(fine < 1e-3, "{fine}");
    assert_relative_eq!((coarse / fine).log2(), 2.0, epsilon = 0.15);
}

#[test]
fn a_ring_has_the_logarithmic_conductance() {
    let mesh = rectangles(
        [0.0, 0.0, 4.0, 2.0],
        0.25,
        &[("ring", [1.0, 0.0, 3.0, 1.0])],
    );
    let built = Builder::axisymmetric(&mesh, 0.01)
        .region("air", Material::air())
        .region("ring", linear(1.0, 1e6))
        .conductor("ring", &["ring"], sine(1.0))
        .build()
        .unwrap();
    let part = &built.discretisation.conductors[0].parts[0];
    assert_relative_eq!(
        part.conductance,
        1e4 * 3.0_f64.ln() / TAU,
        max_relative = 1e-5
    );
    assert_relative_eq!(
        part.coupling.data().iter().sum::<f64>(),
        1e6 * 2e-4,
        max_relative = 1e-12
    );
}
