//! Bad input names the item at fault, and all faults come together.

use steadycycle_fem2d::{Builder, Error, Fault, Item};
use steadycycle_gmsh::Mesh;
use steadycycle_materials::Material;

use crate::support::{linear, rectangles, sine, winding};

fn mesh(left: f64) -> Mesh {
    let parts = [
        ("bar", [0.0, 1.0, 1.0, 2.0]),
        ("slot", [2.0, 1.0, 3.0, 2.0]),
    ];
    rectangles([left, 0.0, 4.0, 3.0], 1.0, &parts)
}

fn filled(mut builder: Builder<'_>) -> Builder<'_> {
    builder
        .region("air", Material::air())
        .region("bar", linear(1.0, 1e6))
        .region("slot", Material::air());
    builder
}

fn faults(builder: &Builder<'_>) -> Vec<Error> {
    builder.build().err().expect("the model is faulty").0
}

#[test]
fn all_faults_are_reported_with_their_items() {
    let mesh = mesh(0.0);
    let mut builder = Builder::planar(&mesh, 1.0, -1.0);
    builder
        .symmetry(0.5)
        .flux_parallel("rim")
        .region("bar", linear(1.0, 1e6))
        .region("2", Material::air())
        .region("slot", Material::air())
        .coil("a", winding(f64::NAN, &["slot"], &["slot"]))
        .conductor("b", &["bar", "slot", "air"], sine(1.0))
        .conductor("c", &["bar"], sine(1.0))
        .probe("p", [9.0, 0.0])
        .force("f", &["rotor"]);
    let expected = [
        "depth: the depth is -1",
        "symmetry: the factor is 0.5",
        "boundary `rim`: the mesh has no physical curve `rim`; use one of `left`, `right`",
        "region `2`: `2` is listed twice",
        "regions: the physical surface `air` has no material",
        "coil `a`: the number of turns is NaN",
        "coil `a`: `slot` is listed twice",
        "conductor `b`: region `slot` already belongs to coil `a`",
        "conductor `b`: region `air` does not conduct",
        "conductor `c`: region `bar` already belongs to conductor `b`",
        "probe `p`: (9, 0) is outside the mesh",
        "force `f`: the mesh has no physical surface `rotor`",
    ];
    let found = faults(&builder);
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (error, start) in found.iter().zip(expected) {
        assert!(error.to_string().starts_with(start), "{error}");
    }
}

#[test]
fn a_piece_without_a_fixed_node_is_refused() {
    let mut mesh = mesh(0.0);
    let first = mesh.nodes.len();
    mesh.nodes.extend([[5.0, 0.0], [6.0, 0.0], [5.0, 1.0]]);
    mesh.triangles.push([first, first + 1, first + 2]);
    mesh.triangle_groups.push(2);
    let found = faults(filled(Builder::planar(&mesh, 1.0, 1.0)).flux_parallel("top"));
    assert_eq!(
        found[0].fault,
        Fault::Floating {
            regions: vec!["slot".into()]
        }
    );
}

#[test]
fn the_axis_admits_no_negative_radius_and_no_terminals() {
    let found = faults(&filled(Builder::axisymmetric(&mesh(-1.0), 1.0)));
    assert_eq!(
        (&found[0].item, &found[0].fault),
        (&Item::Mesh, &Fault::NegativeRadius { x: -1.0 })
    );
    let found =
        faults(filled(Builder::axisymmetric(&mesh(0.0), 1.0)).conductor("b", &["bar"], sine(1.0)));
    assert_eq!(
        found[0].fault,
        Fault::OnAxis {
            region: "bar".into()
        }
    );
}

#[test]
fn a_broken_mesh_is_refused() {
    let mut broken = [Mesh::default(), mesh(0.0), mesh(0.0)];
    broken[1].triangles[0][0] = 999;
    broken[2].nodes[0] = broken[2].nodes[1];
    let [empty, dangling, flat] =
        broken.map(|mesh| faults(&Builder::planar(&mesh, 1.0, 1.0)).remove(0).fault);
    assert_eq!([empty, dangling], [Fault::Malformed, Fault::Malformed]);
    assert!(matches!(flat, Fault::Degenerate { .. }));
}
