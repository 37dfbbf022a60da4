//! The mesh of a wire in a tube, made of concentric rings.

use std::f64::consts::TAU;

use steadycycle_gmsh::{Curve, Group, Mesh};

/// A wire in a tube: a centre node, and rings of which the k-th has 6k nodes.
///
/// The default is the coaxial cable of Kulchytska-Ruchka and Schöps (arXiv 1908.05245), with
/// 2269 nodes and 4374 triangles.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cable {
    /// The outer radii of the wire, the air and the tube, increasing, in metres.
    pub radii: [f64; 3],
    /// The number of equal layers in the wire, the air and the tube.
    pub layers: [usize; 3],
}

impl Default for Cable {
    fn default() -> Self {
        Self {
            radii: [2.54e-3, 12.7e-3, 25.4e-3],
            layers: [3, 11, 13],
        }
    }
}

impl Cable {
    /// The default radii with other numbers of layers.
    pub fn with_layers(layers: [usize; 3]) -> Self {
        Self {
            layers,
            ..Self::default()
        }
    }

    /// The mesh, with the surfaces `wire`, `air` and `tube` and the curve `outer`.
    pub fn mesh(&self) -> Mesh {
        let group = |number, name: &str| Group {
            number,
            name: Some(name.to_owned()),
        };
        let node = |ring: usize, i: usize| match ring {
            0 => 0,
            k => 1 + 3 * k * (k - 1) + i % (6 * k),
        };
        let mut mesh = Mesh::default();
        mesh.surfaces = vec![group(1, "wire"), group(2, "air"), group(3, "tube")];
        mesh.nodes.push([0.0, 0.0]);
        let (mut k, mut inner) = (0, 0.0);
        for (part, (&outer, &layers)) in self.radii.iter().zip(&self.layers).enumerate() {
            for layer in 1..=layers {
                k += 1;
                let radius = inner + (outer - inner) * layer as f64 / layers as f64;
                for i in 0..6 * k {
                    let (sin, cos) = (TAU * i as f64 / (6 * k) as f64).sin_cos();
                    mesh.nodes.push([radius * cos, radius * sin]);
                    // In each of the six sectors the ring below has one node fewer.
                    let below = i - i / k;
                    mesh.triangles
                        .push([node(k - 1, below), node(k, i), node(k, i + 1)]);
                    if (i + 1) % k != 0 {
                        mesh.triangles.push([
                            node(k - 1, below),
                            node(k, i + 1),
                            node(k - 1, below + 1),
                        ]);
                    }
                }
            }
            mesh.triangle_groups.resize(mesh.triangles.len(), part);
            inner = outer;
        }
        let edges = (0..6 * k).map(|i| [node(k, i), node(k, i + 1)]).collect();
        mesh.curves.push(Curve {
            group: group(100, "outer"),
            edges,
        });
        mesh
    }
}
