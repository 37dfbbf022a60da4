//! Prints what is read from each mesh file named on the command line, and how long it takes.

use std::time::Instant;

fn main() -> std::io::Result<()> {
    for path in std::env::args().skip(1) {
        let bytes = std::fs::read(&path)?;
        let start = Instant::now();
        let result = steadycycle_gmsh::read(&bytes);
        print!("{path} ({} bytes, {:.2?}): ", bytes.len(), start.elapsed());
        match result {
            Ok(mesh) => {
                let regions: Vec<_> = mesh.surfaces.iter().map(|group| group.label()).collect();
                let curves: Vec<_> = mesh
                    .curves
                    .iter()
                    .map(|curve| (curve.group.label(), curve.edges.len()))
                    .collect();
                println!(
                    "{} nodes, {} triangles, regions {regions:?}, curves {curves:?}",
                    mesh.nodes.len(),
                    mesh.triangles.len()
                );
                mesh.notes
                    .iter()
                    .for_each(|note| println!("  note: {note}"));
            }
            Err(error) => println!("{error}"),
        }
    }
    Ok(())
}
