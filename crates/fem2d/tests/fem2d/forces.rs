//! Forces against action and reaction, and against closed forms.

use approx::assert_relative_eq;
use steadycycle_fem2d::Builder;
use steadycycle_materials::{Material, NU0};

use crate::support::{MU0, at_crest, interpolate, linear, rectangles, steel, winding};

/// A coil and a saturated core, `gap` apart. Walls take up force too, so they are moved far off.
fn coil_and_core(axisymmetric: bool, gap: f64) -> impl Fn(&str) -> f64 {
    let parts = [
        ("core", [0.0, 0.0, 8.0, 3.0]),
        ("go", [4.0, -3.0 - gap, 7.0, -gap]),
        ("back", [-7.0, -3.0 - gap, -4.0, -gap]),
    ];
    let left = if axisymmetric { 0.0 } else { -16.0 };
    let mut mesh = rectangles([left, -16.0, 16.0, 16.0], 0.25, &parts);
    for x in mesh.nodes.as_flattened_mut() {
        *x += x.signum() * (0.9 * (x.abs() - 10.0)).max(0.0).powi(3);
    }
    let (mut builder, coil) = if axisymmetric {
        (Builder::axisymmetric(&mesh, 1e-3), &["go"][..])
    } else {
        (Builder::planar(&mesh, 1e-3, 100.0), &["go", "back"][..])
    };
    for side in ["left", "right", "bottom", "top"] {
        builder.flux_parallel(side);
    }
    for name in ["air", "go", "back"] {
        builder.region(name, Material::air());
    }
    builder
        .region("core", steel())
        .coil("coil", winding(4e4, &coil[..1], &coil[1..]))
        .force("coil", coil)
        .force("core", &["core"])
        .probe("iron", [5.1, 0.6]);
    let value = at_crest(&builder);
    assert!(value("iron.bx").hypot(value("iron.by")) > 1.9);
    value
}

#[test]
fn a_coil_and_a_saturated_core_feel_opposite_forces() {
    for (gap, tolerance) in [(2.0, 0.005), (0.0, 0.01)] {
        let value = coil_and_core(false, gap);
        let force = value("coil.force_x").hypot(value("coil.force_y"));
        assert!(value("coil.force_y") > 0.0, "iron attracts");
        for (component, scale) in [
            ("force_x", force),
            ("force_y", force),
            ("torque", 5e-3 * force),
        ] {
            let sum = value(&format!("coil.{component}")) + value(&format!("core.{component}"));
            println!("gap {gap}: {component} sums to {:.2e}", sum / scale);
            assert!(
                sum.abs() < tolerance * scale,
                "{component} at a gap of {gap}: {}",
                sum / scale
            );
        }
    }
}

#[test]
fn so_do_a_ring_and_a_saturated_disc() {
    for (gap, tolerance) in [(2.0, 0.005), (0.0, 0.01)] {
        let value = coil_and_core(true, gap);
        assert!(value("coil.force_y") > 0.0, "iron attracts");
        println!(
            "gap {gap}: the forces have the ratio {:.5}",
            value("core.force_y") / value("coil.force_y")
        );
        assert_relative_eq!(
            value("core.force_y"),
            -value("coil.force_y"),
            max_relative = tolerance
        );
    }
}

#[test]
fn iron_that_touches_iron_feels_the_pressure_of_a_thin_gap() {
    // Layers in a uniform H along y: no pressure acts between them but that of the air, so the
    // two faces of the inner layer balance, whatever its neighbours are made of.
    let parts = [
        ("coil", [0.0, 0.0, 2.0, 2.0]),
        ("layer", [20.0, 0.0, 22.0, 2.0]),
        ("backing", [22.0, 0.0, 23.0, 2.0]),
    ];
    let mesh = rectangles([0.0, 0.0, 28.0, 2.0], 1.0, &parts);
    let mut builder = Builder::planar(&mesh, 1e-3, 1000.0);
    builder
        .region("air", Material::air())
        .region("coil", Material::air())
        .region("layer", linear(50.0, 0.0))
        .region("backing", steel())
        .flux_parallel("right")
        .coil("coil", winding(40.0, &["coil"], &[]))
        .force("layer", &["layer"])
        .force("coil", &["coil"]);
    let value = at_crest(&builder);
    let pressure = MU0 * 2e4 * 2e4 / 2.0;
    assert_relative_eq!(value("coil.force_x"), -pressure * 2e-3, max_relative = 1e-9);
    assert!(value("layer.force_x").abs() < 1e-6 * pressure * 2e-3);
}

#[test]
fn an_armature_on_its_pole_is_held_by_the_maxwell_pull() {
    // A uniform B along y leaves the armature through the top of the mesh, which takes no stress.
    let parts = [
        ("pole", [0.0, 0.0, 4.0, 3.0]),
        ("armature", [0.0, 3.0, 4.0, 6.0]),
    ];
    let mesh = rectangles([0.0, 0.0, 4.0, 6.0], 1.0, &parts);
    let built = Builder::planar(&mesh, 1.0, 1.0)
        .region("pole", steel())
        .region("armature", steel())
        .flux_parallel("left")
        .force("armature", &["armature"])
        .build()
        .unwrap();
    assert!(built.notes[0].contains("edge of the mesh"));
    let a = interpolate(&built, &mesh, |[x, _]| 1.8 * x);
    let (mut values, mut magnitudes) = ([0.0; 3], [0.0; 3]);
    let instant = steadycycle_field::Instant::new(&a, &a, &[], &[]);
    built.discretisation.forces[0].evaluate(&instant, &mut values, &mut magnitudes);
    assert_relative_eq!(values[1], -4.0 * NU0 * 1.8 * 1.8 / 2.0, max_relative = 1e-3);
}
