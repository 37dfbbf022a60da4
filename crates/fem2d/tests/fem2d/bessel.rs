//! The cable and a round wire against their solutions in Bessel functions.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use steadycycle_fem2d::{Builder, Cable};
use steadycycle_gmsh::Mesh;
use steadycycle_materials::Material;
use steadycycle_timestepping::Scheme;
use steadycycle_timestepping::linalg::Complex64;

use crate::support::{MU0, OMEGA, linear, model, phasors, rectangles, sine, stepped, winding};

/// A tube whose skin depth of 7 mm the coarser meshes resolve too.
const PERMEABILITY: f64 = 100.0;
const CONDUCTIVITY: f64 = 1e6;

/// `[I₀, K₀, I₀', K₀']` by their power series.
fn bessel(z: Complex64) -> [Complex64; 4] {
    let logarithm = (z / 2.0).ln() + std::f64::consts::EULER_GAMMA;
    let (mut sums, mut term, mut harmonic) = ([Complex64::ZERO; 4], Complex64::ONE, 0.0);
    for n in (0..60).map(f64::from) {
        let slope = term * 2.0 * n / z;
        let parts = [
            term,
            term * (harmonic - logarithm),
            slope,
            slope * (harmonic - logarithm) - term / z,
        ];
        sums = std::array::from_fn(|i| sums[i] + parts[i]);
        term *= z * z / (4.0 * (n + 1.0) * (n + 1.0));
        harmonic += 1.0 / (n + 1.0);
    }
    sums
}

fn exact_flux_linkage() -> Complex64 {
    let ([wire, inner, outer], mu) = (Cable::default().radii, MU0 * PERMEABILITY);
    let k = Complex64::new(0.0, OMEGA * mu * CONDUCTIVITY).sqrt();
    let ([i, kk, di, dk], [i_outer, k_outer, ..]) = (bessel(k * inner), bessel(k * outer));
    let tube =
        -mu / (TAU * inner) * (i * k_outer - kk * i_outer) / (k * (di * k_outer - dk * i_outer));
    tube + MU0 / TAU * ((inner / wire).ln() + 0.25)
}

fn cable(mesh: &Mesh) -> Builder<'_> {
    let mut builder = Builder::planar(mesh, 1.0, 1.0);
    builder
        .region("wire", Material::air())
        .region("air", Material::air())
        .region("tube", linear(PERMEABILITY, CONDUCTIVITY))
        .flux_parallel("outer")
        .coil("wire", winding(1.0, &["wire"], &[]));
    builder
}

fn flux_linkage(builder: &Builder<'_>) -> Complex64 {
    let solution = phasors(&model(builder), &[1.0]);
    builder.build().unwrap().discretisation.coils[0]
        .winding
        .iter()
        .map(|(k, x)| x * solution[k])
        .sum()
}

#[test]
fn the_default_cable_has_the_published_size() {
    let mesh = Cable::default().mesh();
    assert_eq!((mesh.nodes.len(), mesh.triangles.len()), (2269, 4374));
    // Triangles that overlap or leave holes would miss the area of the outer polygon.
    let volume: f64 = cable(&mesh)
        .build()
        .unwrap()
        .discretisation
        .points
        .iter()
        .map(|p| p.volume)
        .sum();
    assert_relative_eq!(
        volume,
        81.0 * (TAU / 162.0).sin() * 25.4e-3_f64.powi(2),
        max_relative = 1e-12
    );
}

#[test]
fn the_cable_converges_at_second_order_in_space() {
    let errors = [1, 2, 4].map(|n| {
        let mesh = Cable::with_layers([2 * n, 6 * n, 7 * n]).mesh();
        (flux_linkage(&cable(&mesh)) / exact_flux_linkage() - 1.0).norm()
    });
    println!("errors of the flux linkage: {errors:?}");
    assert!(errors[2] < 1e-3, "{errors:?}");
    for pair in errors.windows(2) {
        assert_relative_eq!((pair[0] / pair[1]).log2(), 2.0, epsilon = 0.1);
    }
}

#[test]
fn the_cable_converges_at_the_order_of_each_scheme_in_time() {
    let mesh = Cable::with_layers([2, 6, 7]).mesh();
    let builder = cable(&mesh);
    let limit = flux_linkage(&builder);
    for (scheme, order) in [
        (Scheme::Euler, 1.0),
        (Scheme::Trapezoidal, 2.0),
        (Scheme::Bdf2, 2.0),
    ] {
        let [coarse, fine] = [64, 128].map(|steps| {
            let results = stepped(&builder, scheme, steps, 8);
            let exact = results
                .time
                .iter()
                .map(|t| (limit * Complex64::cis(OMEGA * t)).im);
            let gaps = results
                .column("wire.flux_linkage")
                .unwrap()
                .iter()
                .zip(exact);
            gaps.map(|(got, exact)| (got - exact).abs())
                .fold(0.0, f64::max)
        });
        println!("{scheme:?}: order {:.3}", (coarse / fine).log2());
        assert_relative_eq!((coarse / fine).log2(), order, epsilon = 0.1);
    }
}

#[test]
fn a_solid_wire_has_the_ac_resistance_of_the_bessel_formula() {
    let (radius, conductivity, depth) = (0.03, 5.8e7, 2.0);
    let mut shape = Cable::with_layers([20, 2, 2]);
    shape.radii = [radius, 0.035, 0.04];
    let mesh = shape.mesh();
    let mut builder = Builder::planar(&mesh, 1.0, depth);
    builder
        .region("wire", linear(1.0, conductivity))
        .region("air", Material::air())
        .region("tube", Material::air())
        .flux_parallel("outer")
        .conductor("bar", &["wire"], sine(100.0));
    let results = stepped(&builder, Scheme::Trapezoidal, 100, 4);

    let ka = Complex64::new(0.0, OMEGA * MU0 * conductivity).sqrt() * radius;
    let [i0, _, i1, _] = bessel(ka);
    let exact = depth / (conductivity * PI * radius * radius) * (ka * i0 / (2.0 * i1)).re;
    let bar = &results.conductors[0];
    println!(
        "resistance {:.5} and loss {:.5} of the exact",
        bar.resistance.unwrap() / exact,
        bar.ohmic_loss / 5000.0 / exact
    );
    assert_relative_eq!(bar.resistance.unwrap(), exact, max_relative = 0.01);
    assert_relative_eq!(bar.ohmic_loss, exact * 5000.0, max_relative = 0.01);
}

/// The order of convergence between errors on meshes that halve.
#[track_caller]
fn assert_order(errors: [f64; 2], order: f64) {
    let found = (errors[0] / errors[1]).log2();
    assert!(
        (order - 0.3..order + 0.7).contains(&found),
        "{found} from {errors:?}"
    );
}

#[test]
fn curved_elements_converge_at_twice_their_order() {
    for order in [2, 3] {
        let errors = [2, 4].map(|n| {
            let mesh = Cable::with_layers([2 * n, 6 * n, 7 * n]).mesh();
            (flux_linkage(cable(&mesh).order(order)) / exact_flux_linkage() - 1.0).norm()
        });
        assert_order(errors, 2.0 * order as f64);
    }
}

#[test]
fn so_do_those_of_a_rod_on_the_axis_and_the_field_there_at_their_order() {
    let (radius, length) = (0.02, 0.01);
    let k = Complex64::new(0.0, OMEGA * MU0 * PERMEABILITY * CONDUCTIVITY).sqrt();
    let [i, _, di, _] = bessel(k * radius);
    let (field, wall) = (MU0 / length, 0.01);
    let in_rod = PERMEABILITY * field * TAU * radius * di / (k * i);
    let exact = in_rod + field * PI * (2.0 * radius * wall / 3.0 + wall * wall / 6.0);
    for order in [2, 3] {
        let errors = [2.5, 1.25].map(|h| {
            let parts = [("rod", [0.0, 0.0, 20.0, 10.0])];
            let mesh = rectangles([0.0, 0.0, 30.0, 10.0], h, &parts);
            let mut builder = Builder::axisymmetric(&mesh, 1e-3);
            builder
                .order(order)
                .region("air", Material::air())
                .region("rod", linear(PERMEABILITY, CONDUCTIVITY))
                .coil("coil", winding(1.0, &["air"], &[]))
                .probe("axis", [0.0, 5.0]);
            let solution = phasors(&model(&builder), &[1.0]);
            let probe = &builder.build().unwrap().discretisation.probes[0].components[1];
            let on_axis: Complex64 = probe.iter().map(|(k, x)| x * solution[k]).sum();
            [
                flux_linkage(&builder) / exact,
                on_axis * i / (PERMEABILITY * field),
            ]
            .map(|x| (x - 1.0).norm())
        });
        assert_order(errors.map(|x| x[0]), 2.0 * order as f64);
        assert!(
            (errors[0][1] / errors[1][1]).log2() > order as f64 - 0.3,
            "{errors:?}"
        );
    }
}
