//! Meshes against the areas of their shapes.

use std::collections::HashMap;
use std::f64::consts::PI;

use approx::assert_relative_eq;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use steadycycle_geometry::{
    Bend, Drawing, Error, Excess, Grading, Mesh, Mesher, Outline, RIM, Tracing,
};

fn bend(mesh: &Mesh, t: usize) -> Bend {
    let straight = Bend::new(mesh.triangles[t].map(|node| mesh.nodes[node]), [0.0; 3]);
    mesh.bends[t].unwrap_or(straight)
}

/// The area of a curved triangle, which must not fold, by a product of Gauss rules.
fn area(bend: &Bend) -> f64 {
    let (inner, outer) = (0.339_981_043_584_856_3, 0.861_136_311_594_052_6);
    let weights = [0.652_145_154_862_546_1, 0.347_854_845_137_453_8];
    let rule = [(inner, 0), (-inner, 0), (outer, 1), (-outer, 1)]
        .map(|(x, k)| (0.5 + 0.5 * x, 0.5 * weights[k]));
    let mut sum = 0.0;
    for ((u, a), (v, b)) in rule.into_iter().flat_map(|x| rule.map(|y| (x, y))) {
        let [p, q] = bend.map([(1.0 - u) * (1.0 - v), u, (1.0 - u) * v]).1;
        let determinant = p[0] * q[1] - p[1] * q[0];
        assert!(determinant > 0.0, "{bend:?} folds");
        sum += a * b * (1.0 - u) * determinant;
    }
    sum
}

/// The area of each region, after checking that neighbours share their edges, curves and all.
fn areas(mesh: &Mesh) -> [f64; 8] {
    let (mut areas, mut middles) = ([0.0; 8], HashMap::new());
    for (t, triangle) in mesh.triangles.iter().enumerate() {
        areas[mesh.regions[t]] += area(&bend(mesh, t));
        for corner in 0..3 {
            let mut at = [0.5; 3];
            at[corner] = 0.0;
            let ends = [1, 2].map(|step| triangle[(corner + step) % 3]);
            assert!(middles.insert(ends, bend(mesh, t).map(at).0).is_none());
        }
    }
    for (&[a, b], middle) in &middles {
        match middles.get(&[b, a]) {
            Some(other) => assert_relative_eq!(&middle[..], &other[..], epsilon = 1e-9),
            None => assert!(
                mesh.nodes[a][0] == 0.0 && mesh.nodes[b][0] == 0.0
                    || mesh.tagged.iter().any(|x| x.0 == [a, b] || x.0 == [b, a])
            ),
        }
    }
    areas
}

fn drawn(shapes: impl IntoIterator<Item = Result<Outline, Error>>) -> Drawing {
    let mut drawing = Drawing::new(0);
    for (k, shape) in shapes.into_iter().enumerate() {
        drawing.add(k + 1, shape.unwrap());
    }
    drawing
}

#[track_caller]
fn assert_areas(drawing: &Drawing, expected: &[f64], most_triangles: usize) {
    let mesh = Mesher::of_drawing(drawing).unwrap().mesh();
    assert_relative_eq!(
        &areas(&mesh)[..expected.len()],
        expected,
        max_relative = 1e-7
    );
    assert!(
        mesh.triangles.len() <= most_triangles,
        "{}",
        mesh.triangles.len()
    );
}

#[test]
fn later_shapes_cover_earlier_ones_and_holes_are_background() {
    let lens = 2.0 * PI / 3.0 - 0.75_f64.sqrt();
    let overlapping = [[0.0, 0.0], [1.0, 0.0]].map(|centre| Outline::circle(centre, 1.0));
    assert_areas(&drawn(overlapping), &[0.0, PI - lens, PI], 100);
    let ring = Outline::ring([5.0, 5.0], [1.0, 2.0], [0.0, 360.0]);
    assert_areas(&drawn([ring]), &[PI, 3.0 * PI], 60);
    let rounded = Outline::rectangle([0.0, 0.0], [4.0, 2.0], 1.0);
    let sector = Outline::ring([9.0, 0.0], [0.0, 2.0], [30.0, 300.0]);
    let clockwise = Outline::polygon(&[([0.0, 5.0], -180.0), ([2.0, 5.0], 0.0)]);
    assert_areas(
        &drawn([rounded, sector, clockwise]),
        &[0.0, 4.0 + PI, 3.0 * PI, PI / 2.0],
        150,
    );
}

#[test]
fn tangent_and_touching_shapes_mesh_with_few_triangles() {
    let shapes = [
        Outline::rectangle([-2.0, -2.0], [2.0, 2.0], 0.0),
        Outline::circle([0.0, 0.0], 2.0),
        Outline::circle([0.6, 0.8], 1.0),
        Outline::circle([-0.3, -0.4], 0.5),
        Outline::rectangle([2.0, -1.0], [3.0, 2.0], 0.0),
    ];
    assert_areas(
        &drawn(shapes),
        &[0.0, 16.0 - 4.0 * PI, 2.75 * PI, PI, 0.25 * PI, 3.0],
        500,
    );
}

#[test]
fn sizes_that_differ_by_ten_thousand_cost_few_triangles() {
    let shapes = [
        Outline::rectangle([0.0, 0.0], [100.0, 100.0], 0.0),
        Outline::rectangle([0.0, 50.0], [100.0, 50.01], 0.0),
        Outline::circle([30.0, 20.0], 0.005),
        Outline::ring([70.0, 75.0], [19.99, 20.0], [0.0, 360.0]),
    ];
    let (wire, shell) = (PI * 0.005_f64.powi(2), PI * (400.0 - 19.99_f64.powi(2)));
    assert_areas(
        &drawn(shapes),
        &[0.0, 9999.0 - wire - shell, 1.0, wire, shell],
        3000,
    );
}

#[test]
fn the_axis_cuts_and_encloses_and_a_disc_surrounds() {
    let mut shell = drawn([Outline::ring([0.0, 1.0], [1.0, 2.0], [0.0, 360.0])]);
    assert_areas(shell.cut_at_axis(), &[0.5 * PI, 1.5 * PI], 40);
    let (centre, radius) = shell.surround(&[[1.0, 1.0]]).disc().unwrap();
    assert_eq!((centre, radius), ([0.0, 1.0], 4.0));
    assert_areas(&shell, &[6.5 * PI, 1.5 * PI], 80);
    let mesh = Mesher::of_drawing(&shell).unwrap().mesh();
    for (ends, tag) in mesh.tagged {
        let [x, y] = mesh.nodes[ends[0]];
        assert_eq!(tag, RIM);
        assert_relative_eq!(x.hypot(y - 1.0), 4.0, epsilon = 1e-12);
    }
}

#[test]
fn faulty_and_hidden_shapes_are_told() {
    let bow = [[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0]].map(|point| (point, 0.0));
    assert_eq!(Outline::polygon(&bow), Err(Error::Crossing([1.0, 1.0])));
    let through_itself = [([0.0, 0.0], -170.0), ([2.0, 0.0], 0.0), ([1.0, 0.5], 0.0)];
    assert!(Outline::polygon(&through_itself).is_ok());
    let pierced = [
        ([0.0, 0.0], -170.0),
        ([2.0, 0.0], 0.0),
        ([2.0, 0.5], 0.0),
        ([0.0, 0.5], 0.0),
    ];
    assert!(matches!(
        Outline::polygon(&pierced),
        Err(Error::Crossing(_))
    ));
    assert!(matches!(
        Outline::rectangle([0.0, 1.0], [5.0, 1.0], 0.0),
        Err(Error::Empty(_))
    ));
    let circles = [1.0, 2.0, 2.0, 0.5].map(|radius| Outline::circle([0.0, 0.0], radius));
    assert_eq!(drawn(circles).visible(), [false, false, true, true]);
}

#[test]
fn layers_follow_an_arc_and_cost_the_same_however_thin() {
    let counts = [1e-2, 1e-5].map(|skin| {
        let mut mesher =
            Mesher::of_drawing(drawn([Outline::circle([0.0, 0.0], 1.0)]).surround(&[])).unwrap();
        mesher
            .grade(&[Grading::default(), Grading::layers(skin, 5.0 * skin)])
            .unwrap();
        let mesh = mesher.mesh();
        assert_relative_eq!(areas(&mesh)[1], PI, max_relative = 1e-8);
        let depth = |t: usize| {
            let [x, y] = bend(&mesh, t).map([1.0 / 3.0; 3]).0;
            1.0 - x.hypot(y)
        };
        let in_skin = (0..mesh.triangles.len()).filter(|&t| (0.0..1.5 * skin).contains(&depth(t)));
        assert!(in_skin.count() >= 24);
        mesh.triangles.len()
    });
    assert_eq!(counts[0], counts[1]);
}

#[test]
fn a_traced_mesh_finds_its_circles_but_not_its_chamfers() {
    let corners =
        [[0.0, 0.0], [9.0, 0.0], [9.0, 8.0], [8.0, 9.0], [0.0, 9.0]].map(|point| (point, 0.0));
    let drawing = drawn([Outline::polygon(&corners), Outline::circle([4.0, 4.0], 2.0)]);
    let mut mesher = Mesher::of_drawing(&drawing).unwrap();
    mesher.cap_edges(1.5).unwrap();
    let mut mesh = mesher.mesh();
    let longest = mesh
        .triangles
        .iter()
        .flat_map(|t| (0..3).map(|k| [t[k], t[(k + 1) % 3]]));
    let length = |[a, b]: [usize; 2]| {
        (mesh.nodes[a][0] - mesh.nodes[b][0]).hypot(mesh.nodes[a][1] - mesh.nodes[b][1])
    };
    assert!(longest.map(length).all(|x| x <= 1.5));
    let (triangles, expected) = (mesh.triangles.clone(), [0.0, 80.5 - 4.0 * PI, 4.0 * PI]);
    let tracing = Tracing::new(&mesh.nodes, &triangles, &mesh.regions, &mesh.tagged);
    mesh.bends = tracing.bends();
    for mesh in [mesh, tracing.mesher().unwrap().mesh()] {
        assert_relative_eq!(&areas(&mesh)[..3], &expected[..], max_relative = 1e-8);
    }
}

/// Shapes on a coarse lattice, so that many touch, coincide or are tangent; some are then moved a little.
fn shape() -> impl Strategy<Value = Outline> {
    let nudge = prop_oneof![6 => Just(0.0), 1 => (-12.0..0.0).prop_map(|x| 10_f64.powf(x))];
    let place =
        (0..6, 0..6, nudge).prop_map(|(x, y, by)| [f64::from(x) + by, f64::from(y) - 0.3 * by]);
    let size = || prop_oneof![6 => (1..6).prop_map(|x| 0.5 * f64::from(x)), 1 => Just(1e-3)];
    let turn = prop_oneof![3 => Just(0.0), 1 => (0..12).prop_map(|x| 30.0 * f64::from(x)), 1 => 0.0..360.0];
    (0..5, place, size(), size(), turn).prop_map(|(kind, at, a, b, turn)| {
        let outline = match kind {
            0 => Outline::rectangle([0.0; 2], [a, b], 0.0),
            1 => Outline::rectangle([0.0; 2], [2.0 * a, 2.0 * b], 0.5 * a.min(b)),
            2 => Outline::circle([0.0; 2], a),
            3 => Outline::ring(
                [0.0; 2],
                [a, a + b],
                [0.0, if b > 1.0 { 360.0 } else { 135.0 }],
            ),
            _ => Outline::polygon(&[([0.0; 2], 0.0), ([a, 0.0], 40.0), ([0.0, b], 0.0)]),
        };
        outline
            .or_else(|_| Outline::circle([0.0; 2], b))
            .unwrap()
            .turned(turn)
            .shifted(at)
    })
}

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_shapes_keep_their_areas_under_refinement(
        shapes in prop::collection::vec(shape(), 1..7),
        has_axis in any::<bool>(),
        is_open in any::<bool>(),
    ) {
        let mut drawing = drawn(shapes.iter().map(|x| Ok(x.shifted([if has_axis { -1.0 } else { 0.0 }, 0.0]))));
        if has_axis {
            drawing.cut_at_axis();
        }
        if is_open {
            drawing.surround(&[]);
        }
        prop_assume!(drawing.visible().contains(&true));
        let mut mesher = Mesher::of_drawing(&drawing).unwrap();
        let before = areas(&mesher.mesh());
        if let Some((_, radius)) = drawing.disc() {
            let disc = PI * radius * radius / if has_axis { 2.0 } else { 1.0 };
            assert_relative_eq!(before.iter().sum::<f64>(), disc, max_relative = 1e-7);
        }
        let mut sharp = Grading::layers(0.01, 0.05);
        sharp.sharp_corners = true;
        mesher.limit(30_000);
        mesher.grade(&[Grading::default(), sharp, Grading::layers(0.2, 1.0), sharp]).unwrap();
        for round in 0..3 {
            let mesh = mesher.mesh();
            assert_relative_eq!(&areas(&mesh)[..], &before[..], max_relative = 1e-6, epsilon = 1e-12);
            let excess = |t: usize| Excess {
                ratio: if t % 13 == round { 50.0 } else { 0.0 },
                shares: [[1.0, 0.0, 0.0], [0.0, 0.5, 0.5]][t % 2],
            };
            let excesses: Vec<_> = (0..mesh.triangles.len()).map(excess).collect();
            mesher.refine(&mesh, &excesses, 4.0).unwrap();
        }
    }
}
