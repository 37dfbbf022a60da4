//! The size of the factor of a transformer with a solid steel core.

use steadycycle_field::Model;
use steadycycle_fit3d::{Builder, memory_estimate};
use steadycycle_materials::Material;
use steadycycle_timestepping::Problem;

use crate::support::{PERIOD, mirrored, steel, winding};

#[test]
fn nested_dissection_keeps_the_factor_small() {
    let x = [
        0.0, 10.0, 22.5, 35.0, 45.0, 50.0, 55.0, 60.0, 65.0, 70.0, 75.0, 85.0, 97.5, 110.0, 140.0,
        200.0,
    ];
    let y = [
        0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 33.0, 41.0, 50.0, 68.0, 100.0, 150.0,
    ];
    let z = [
        0.0, 13.0, 25.0, 35.0, 45.0, 50.0, 55.0, 60.0, 65.0, 70.0, 75.0, 88.0, 118.0, 170.0,
    ];
    let built = Builder::new([mirrored(&x), mirrored(&y), mirrored(&z)], 1e-3)
        .add_box("core", [-75.0, -15.0, -75.0], [75.0, 15.0, 75.0])
        .add_box("window", [-45.0, -15.0, -45.0], [45.0, 15.0, 45.0])
        .region("core", steel(5e5))
        .region("window", Material::air())
        .coil(
            "primary",
            winding(358.0, [-110.0, -50.0, -35.0], [-10.0, 50.0, 35.0], 25.0),
        )
        .build()
        .unwrap();
    assert_eq!((built.edges, built.notes.len()), (47_534, 0));
    let model = Model::new(built.discretisation, PERIOD).unwrap();
    let entries = model.analysis().factor_entries();
    println!("{entries} entries for {} gauged unknowns", model.size());
    assert!(entries <= 8_000_000, "{entries}");
    let ratio = memory_estimate([30, 22, 26]) as f64 / (8 * entries) as f64;
    assert!((1.0..2.0).contains(&ratio), "{ratio}");
}
