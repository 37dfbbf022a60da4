//! Writes a mesh in format 2.2.

use crate::Mesh;

/// The mesh as the text of a file in format 2.2, with coordinates that read back exactly.
///
/// # Panics
///
/// An entry of `triangle_groups` is no index into `surfaces`.
pub fn write(mesh: &Mesh) -> String {
    let groups = mesh
        .curves
        .iter()
        .map(|curve| (1, &curve.group))
        .chain(mesh.surfaces.iter().map(|group| (2, group)));
    let names = groups.filter_map(|(dimension, group)| {
        Some(format!(
            "{dimension} {} \"{}\"\n",
            group.number,
            group.name.as_ref()?
        ))
    });
    let nodes = (1_usize..)
        .zip(&mesh.nodes)
        .map(|(tag, [x, y])| format!("{tag} {x:?} {y:?} 0\n"));
    let lines = mesh.curves.iter().flat_map(|curve| {
        let group = curve.group.number;
        curve
            .edges
            .iter()
            .map(move |[a, b]| format!("1 2 {group} {group} {} {}", a + 1, b + 1))
    });
    let triangles =
        mesh.triangles
            .iter()
            .zip(&mesh.triangle_groups)
            .map(|([a, b, c], &surface)| {
                let group = mesh.surfaces[surface].number;
                format!("2 2 {group} {group} {} {} {}", a + 1, b + 1, c + 1)
            });
    let elements = (1_usize..)
        .zip(lines.chain(triangles))
        .map(|(tag, element)| format!("{tag} {element}\n"));
    [
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n".to_owned(),
        section("PhysicalNames", names),
        section("Nodes", nodes),
        section("Elements", elements),
    ]
    .concat()
}

fn section(name: &str, lines: impl Iterator<Item = String>) -> String {
    let mut count = 0;
    let body: String = lines.inspect(|_| count += 1).collect();
    format!("${name}\n{count}\n{body}$End{name}\n")
}
