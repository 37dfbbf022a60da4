//! Fields against closed forms, against 2D elements, and against their own mirror images.

use approx::assert_relative_eq;
use steadycycle_field::Instant;
use steadycycle_fit3d::{Axis, Builder, Racetrack, Winding};
use steadycycle_gmsh::{Curve, Group, Mesh};
use steadycycle_materials::Material;
use steadycycle_timestepping::linalg::Complex64;

use crate::support::{
    MU0, OMEGA, evenly, linear, mirrored, one_ampere, probe_phasors, steel, stepped, winding,
};

#[test]
fn the_skin_effect_in_a_slab_converges_at_second_order() {
    let (permeability, conductivity, half) = (100.0, 2e6, 0.01);
    let k = Complex64::new(0.0, OMEGA * MU0 * permeability * conductivity).sqrt();
    let field = 1000.0;
    // The second probe is on the last quarter of a cell in the slab, next to the jump of B.
    let errors = [16, 32, 64].map(|cells| {
        let places = [0.0, half - 0.5 * half / cells as f64];
        let mut x = vec![-0.04, -0.03, -0.02];
        x.extend(evenly(-half, half, cells));
        x.extend([0.02, 0.03, 0.04]);
        // The slab joins the only two flux-parallel faces.
        let mut builder = Builder::new([x, vec![0.0, 0.01, 0.03], vec![0.0, 0.01]], 1.0);
        builder
            .add_box("slab", [-half, 0.0, 0.0], [half, 0.03, 0.01])
            .region("slab", linear(permeability, conductivity))
            .coil(
                "coil",
                winding(2.0 * field, [-0.03, -1.0, -1.0], [0.03, 1.0, 1.0], 0.01),
            )
            .flux_parallel("ymin")
            .flux_parallel("ymax");
        for face in ["xmin", "xmax", "zmin", "zmax"] {
            builder.flux_normal(face);
        }
        for x in places {
            builder.probe("p", [x, 0.015, 0.005]);
        }
        let b = probe_phasors(&builder);
        let exact = places.map(|x| MU0 * permeability * field * (k * x).cosh() / (k * half).cosh());
        [0, 1].map(|i| (b[i][2] / exact[i] - 1.0).norm())
    });
    println!("errors of B at the centre and the surface: {errors:?}");
    for probe in 0..2 {
        assert!(errors[2][probe] < 3e-3, "{errors:?}");
        assert_relative_eq!(
            (errors[1][probe] / errors[2][probe]).log2(),
            2.0,
            epsilon = 0.15
        );
    }
}

#[test]
fn a_round_coil_about_any_axis_has_its_field_on_the_axis() {
    let (inner, outer, half, turns) = (6.3_f64, 9.4_f64, 3.7_f64, 100.0);
    let logarithm = ((outer + outer.hypot(half)) / (inner + inner.hypot(half))).ln();
    let exact = MU0 * turns / (2.0 * (outer - inner)) * logarithm;
    for (a, axis) in [Axis::X, Axis::Y, Axis::Z].into_iter().enumerate() {
        let mut lines = evenly(0.0, 11.0, 11);
        lines.extend([13.0, 16.0, 21.0, 30.0, 50.0, 100.0]);
        let max = [0, 1, 2].map(|i| if i == a { half } else { outer });
        let shape = Racetrack::new(axis, max.map(|x| -x), max, outer - inner, outer);
        let mut builder = Builder::new([lines.clone(), lines.clone(), lines], 1.0);
        builder
            .coil("coil", Winding::new(turns, shape, one_ampere()))
            .probe("centre", [0.0; 3]);
        for (i, face) in ["xmin", "ymin", "zmin"].into_iter().enumerate() {
            if i == a {
                builder.flux_normal(face)
            } else {
                builder.flux_parallel(face)
            };
        }
        let b = probe_phasors(&builder)[0];
        println!("B is {:.5} of the exact", b[a].re / exact);
        assert_relative_eq!(b[a].re, exact, max_relative = 0.01);
        assert!(b[(a + 1) % 3].norm() < 1e-12 * exact);
    }
}

#[test]
fn an_eighth_with_symmetry_eight_equals_the_whole() {
    let half = [0.0, 4.0, 7.0, 10.0, 15.0, 30.0];
    let [whole, eighth] = [(mirrored(&half), 1.0), (half.to_vec(), 8.0)].map(|(lines, factor)| {
        let shape = Racetrack::new(Axis::Z, [-15.0, -14.0, -5.0], [15.0, 14.0, 5.0], 4.0, 6.0);
        let mut builder = Builder::new([lines.clone(), lines.clone(), lines], 1e-3);
        builder
            .symmetry(factor)
            .add_box("core", [-7.0, -4.0, -15.0], [7.0, 4.0, 15.0])
            .region("core", steel(5e6))
            .coil("coil", Winding::new(1e4, shape, one_ampere()))
            .probe("p", [1.0, 1.5, 16.0])
            .probe("q", [8.0, 0.5, 1.0])
            .flux_parallel("xmin")
            .flux_parallel("ymin");
        if factor > 1.0 {
            builder.flux_normal("zmin");
        }
        let built = builder.build().unwrap();
        assert_eq!(built.notes, [""; 0]);
        stepped(built.discretisation)
    });
    for (a, b) in whole.columns.iter().zip(&eighth.columns) {
        assert_relative_eq!(a.values[1], b.values[1], max_relative = 1e-5);
    }
}

/// A square of 16 mm in x and z with a core and the two sides of a coil, as triangles.
fn section(cells: usize) -> Mesh {
    let group = |number, name: &str| Group {
        number,
        name: Some(name.to_owned()),
    };
    let (lines, node) = (evenly(-8.0, 8.0, cells), |i: usize, j: usize| {
        i + (cells + 1) * j
    });
    let mut mesh = Mesh::default();
    mesh.surfaces = vec![
        group(1, "air"),
        group(2, "core"),
        group(3, "go"),
        group(4, "back"),
    ];
    mesh.nodes = lines
        .iter()
        .flat_map(|&y| lines.iter().map(move |&x| [x, y]))
        .collect();
    for (i, j) in (0..cells).flat_map(|j| (0..cells).map(move |i| (i, j))) {
        let [x, y] = [i, j].map(|n| lines[n].midpoint(lines[n + 1]));
        let in_coil = (3.0..5.0).contains(&x.abs()) && y.abs() < 2.0;
        let in_core = x.abs() < 2.0 && y.abs() < 6.0;
        let [a, b, c, d] = [
            node(i, j),
            node(i + 1, j),
            node(i + 1, j + 1),
            node(i, j + 1),
        ];
        mesh.triangles.extend([[a, b, c], [a, c, d]]);
        mesh.triangle_groups.extend(
            [if in_coil {
                2 + usize::from(x > 0.0)
            } else {
                usize::from(in_core)
            }; 2],
        );
    }
    let sides =
        |n| [0, cells].map(|m| [[node(n, m), node(n + 1, m)], [node(m, n), node(m, n + 1)]]);
    mesh.curves.push(Curve {
        group: group(5, "outer"),
        edges: (0..cells).flat_map(sides).flatten().collect(),
    });
    mesh
}

#[test]
fn a_uniform_model_converges_to_the_2d_answer_in_saturation() {
    let turns = 2e4;
    let mesh = section(128);
    let planar = steadycycle_fem2d::Builder::planar(&mesh, 1e-3, 3.0)
        .region("air", Material::air())
        .region("go", Material::air())
        .region("back", Material::air())
        .region("core", steel(0.0))
        .flux_parallel("outer")
        .coil(
            "coil",
            steadycycle_fem2d::Winding::new(turns, &["go"], &["back"], one_ampere()),
        )
        .probe("centre", [0.0; 2])
        .build()
        .unwrap();
    let planar = stepped(planar.discretisation);
    assert!(planar.column("centre.by").unwrap()[1] > 2.0);
    let errors = [16, 32, 64].map(|cells| {
        let lines = evenly(-8.0, 8.0, cells);
        let built = Builder::new([lines.clone(), vec![0.0, 1.0, 3.0], lines], 1e-3)
            .add_box("core", [-2.0, 0.0, -6.0], [2.0, 3.0, 6.0])
            .region("core", steel(0.0))
            .coil(
                "coil",
                winding(turns, [-5.0, -99.0, -2.0], [5.0, 99.0, 2.0], 2.0),
            )
            .flux_parallel("ymin")
            .flux_parallel("ymax")
            .build()
            .unwrap();
        let [got, exact] = [&stepped(built.discretisation), &planar]
            .map(|r| r.column("coil.flux_linkage").unwrap()[1]);
        (got / exact - 1.0).abs()
    });
    println!("errors of the flux linkage: {errors:?}");
    assert!(
        errors[0] > 3.0 * errors[1] && errors[1] > 3.0 * errors[2] && errors[2] < 3e-3,
        "{errors:?}"
    );
}

#[test]
fn a_frame_holds_the_ampere_turns_and_the_loss() {
    let lines = evenly(-4.0, 4.0, 8);
    let built = Builder::new([lines.clone(), lines.clone(), lines], 0.01)
        .add_box("plate", [-2.0, -2.0, 2.0], [2.0, 2.0, 3.0])
        .region("plate", linear(1.0, 1e6))
        .coil(
            "coil",
            winding(50.0, [-3.3, -3.0, -1.4], [2.6, 3.0, 1.0], 1.5),
        )
        .build()
        .unwrap();
    let zero = vec![0.0; built.discretisation.unknowns];
    let frame = built
        .geometry
        .frame(&Instant::new(&zero, &zero, &[2.0], &[]));
    let half_plane = (0..512).filter(|cell| cell % 8 >= 4 && cell / 8 % 8 == 4);
    let current: f64 = half_plane
        .map(|cell| frame.current_density[cell][1] * 1e-4)
        .sum();
    assert_relative_eq!(current, 100.0, max_relative = 1e-12);

    let rate: Vec<f64> = (0..zero.len()).map(|k| (k as f64).sin()).collect();
    let frame = built
        .geometry
        .frame(&Instant::new(&zero, &rate, &[0.0], &[]));
    let mass = built.discretisation.regions[1].mass.as_ref().unwrap();
    let loss: f64 = mass.iter().map(|(m, (i, j))| rate[i] * m * rate[j]).sum();
    assert_relative_eq!(
        frame.loss_density.iter().sum::<f64>() * 1e-6,
        loss,
        max_relative = 1e-12
    );
    assert_relative_eq!(
        built.geometry.surface_cell_size(1),
        0.01,
        max_relative = 1e-12
    );
}
