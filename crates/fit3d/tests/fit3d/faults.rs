//! Bad input names the item at fault, and all faults come together.

use steadycycle_fit3d::{Axis, Builder, Fault, Racetrack, Winding};

use crate::support::{evenly, linear, one_ampere, winding};

fn cube(cells: usize) -> Builder {
    Builder::new([(); 3].map(|()| evenly(0.0, 10.0, cells)), 1e-3)
}

#[track_caller]
fn assert_faults(builder: &Builder, expected: &[&str]) {
    let found = builder.build().err().expect("the model is faulty");
    assert_eq!(found.0.len(), expected.len(), "{found}");
    for (error, start) in found.0.iter().zip(expected) {
        assert!(error.to_string().starts_with(start), "{error}");
    }
}

#[test]
fn grid_lines_must_increase() {
    assert_faults(
        &Builder::new([vec![0.0, 2.0, 2.0], vec![1.0], vec![0.0, f64::NAN]], 1.0),
        &[
            "grid lines along x: they must increase, but 2 (entry 3) follows 2",
            "grid lines along y: there are 1",
            "grid lines along z: a line is NaN",
        ],
    );
    assert_faults(&cube(1), &["grid: no field fits"]);
}

#[test]
fn an_absurd_grid_is_refused_at_once() {
    assert_faults(
        &cube(100_000),
        &["grid: 100000 x 100000 x 100000 cells need at least"],
    );
    assert_faults(
        cube(50).memory_limit(100 << 20),
        &["grid: 50 x 50 x 50 cells need at least"],
    );
}

#[test]
fn all_faults_are_reported_with_their_items() {
    let round = Racetrack::new(Axis::X, [1.0; 3], [9.0; 3], 1.0, 4.5);
    assert_faults(
        cube(5)
            .flux_normal("top")
            .region("iron", linear(100.0, 0.0))
            .region("spare", linear(100.0, 0.0))
            .add_box("iron", [2.0, 2.0, 2.4], [4.0, 4.0, 3.6])
            .add_box("iron", [12.0, 2.0, 2.0], [14.0, 4.0, 4.0])
            .add_box("lid", [2.0, 4.0, 2.0], [4.0, 2.0, 4.0])
            .coil("thick", winding(1.0, [1.0; 3], [9.0; 3], 5.0))
            .coil("round", Winding::new(0.0, round, one_ampere()))
            .coil(
                "away",
                winding(1.0, [1.0, 1.0, 11.0], [9.0, 9.0, 12.0], 1.0),
            )
            .probe("p", [1.0, -1.0, 1.0]),
        &[
            "boundary `top`: the grid has no such face",
            "region `spare`: no box",
            "box 1: it is thinner than a cell along z",
            "box 2: x = 14 is outside the grid",
            "box 3: its region `lid` has no material",
            "box 3: it spans y = 4 to 2",
            "coil `thick`: its wall of 5",
            "coil `round`: the number of turns is 0",
            "coil `round`: its corner radius of 4.5",
            "coil `away`: z = 12 is outside the grid",
            "probe `p`: y = -1 is outside the grid",
        ],
    );
}

#[test]
fn only_a_listed_and_suitable_plane_of_symmetry_may_cut_a_coil() {
    let halved = || winding(1.0, [-4.0, 2.0, 2.0], [4.0, 8.0, 8.0], 2.0);
    let refusal = ["coil `c`: it reaches outside the grid through the face `xmin`"];
    assert_faults(cube(5).coil("c", halved()), &refusal);
    assert_faults(cube(5).coil("c", halved()).flux_normal("xmin"), &refusal);
    assert!(
        cube(5)
            .coil("c", halved())
            .flux_parallel("xmin")
            .build()
            .unwrap()
            .notes
            .is_empty()
    );
    let through_the_wall = winding(1.0, [-1.0, 2.0, 2.0], [6.0, 8.0, 8.0], 2.0);
    assert_faults(
        cube(5).coil("c", through_the_wall).flux_parallel("xmin"),
        &refusal,
    );

    let low = winding(1.0, [2.0, 2.0, -2.0], [8.0, 8.0, 2.0], 2.0);
    let found = cube(5)
        .coil("c", low)
        .flux_parallel("zmin")
        .build()
        .err()
        .unwrap();
    assert_eq!(
        found.0[0].fault,
        Fault::Cut {
            face: "zmin",
            kind: "flux-normal"
        }
    );
}

#[test]
fn doubtful_geometry_gets_a_note() {
    let notes = cube(5)
        .add_box("hidden", [2.0; 3], [4.0; 3])
        .add_box("iron", [2.0, 2.0, 1.7], [12.0, 6.0, 6.0])
        .region("hidden", linear(1.0, 1e6))
        .region("iron", linear(100.0, 0.0))
        .coil("c", winding(1.0, [2.0; 3], [8.0; 3], 2.0))
        .build()
        .unwrap()
        .notes;
    let expected = [
        "cut off at the face `xmax`",
        "z = 1.7 to 2",
        "all of region `hidden`",
        "through region `iron`",
    ];
    assert_eq!(notes.len(), expected.len(), "{notes:?}");
    assert!(
        notes
            .iter()
            .zip(expected)
            .all(|(note, part)| note.contains(part)),
        "{notes:?}"
    );
}
