//! Turns a file's contents into a valid mesh of triangles.

use std::collections::{HashMap, HashSet};

use crate::conformity::{self, Clash, Defect};
use crate::plane::{Bounds, Point, distance, distance_squared, show, turn};
use crate::sections::{Contents, Element};
use crate::{Error, ErrorKind, Mesh, groups, omissions, periodic};

/// A triangle lower than this fraction of its longest edge has no area.
const FLAT: f64 = 1e-10;
/// The spread of z that is still planar, as a fraction of the mesh's size.
const PLANAR: f64 = 1e-6;

/// Finds a node by its tag: small tags in a table, the rest by hashing.
struct NodeIndex {
    table: Vec<Option<u32>>,
    large: HashMap<u64, u32>,
}

impl NodeIndex {
    fn new(contents: &Contents) -> Result<Self, Error> {
        let mut table = vec![None; 2 * contents.nodes.len() + 1];
        let mut large = HashMap::new();
        for (index, node) in (0..).zip(&contents.nodes) {
            let earlier = match usize::try_from(node.tag)
                .ok()
                .and_then(|tag| table.get_mut(tag))
            {
                Some(slot) => slot.replace(index),
                None => large.insert(node.tag, index),
            };
            if earlier
                .is_some_and(|earlier| contents.nodes[earlier as usize].position != node.position)
            {
                let remedy = match contents.meshes {
                    1 => "save the mesh again from Gmsh",
                    _ => "the file holds several meshes, so save each to a file of its own",
                };
                let message = format!(
                    "node {} is given twice, at different places; {remedy}",
                    node.tag
                );
                return Err(contents
                    .cursor
                    .error_at(node.offset, ErrorKind::Malformed, message));
            }
        }
        Ok(Self { table, large })
    }

    /// The index into the file's nodes of the one with this tag.
    fn find(&self, tag: u64) -> Option<usize> {
        let slot = usize::try_from(tag)
            .ok()
            .and_then(|tag| self.table.get(tag));
        let index = slot.map_or_else(|| self.large.get(&tag).copied(), |slot| *slot)?;
        Some(index as usize)
    }

    /// The indices into the file's nodes of an element's corners, padded with zeros.
    fn corners(&self, contents: &Contents, element: &Element) -> Result<[usize; 4], Error> {
        let mut corners = [0; 4];
        for (corner, tag) in corners.iter_mut().zip(element.corners()) {
            let Some(index) = self.find(*tag) else {
                let message = format!(
                    "element {} uses node {tag}, which is not in $Nodes; save the mesh again from Gmsh",
                    element.tag
                );
                return Err(contents.cursor.error_at(
                    element.offset,
                    ErrorKind::Malformed,
                    message,
                ));
            };
            *corner = index;
        }
        Ok(corners)
    }
}

pub(crate) fn mesh(mut contents: Contents) -> Result<Mesh, Error> {
    if contents.faces.is_empty() {
        let message = "the mesh has no triangles or quadrangles; mesh with `gmsh -2`, and put every surface \
                       into a Physical Surface: once there is any physical group, Gmsh saves only what is in one";
        return Err(Error::new(ErrorKind::Empty, None, message));
    }
    let mut mesh = Mesh::default();
    omissions::check_partitions(&contents.partitions, &mut mesh)?;
    let index = NodeIndex::new(&contents)?;
    let faces: Vec<_> = contents
        .faces
        .iter()
        .map(|face| index.corners(&contents, face))
        .collect::<Result<_, _>>()?;
    let renumbered = keep_used_nodes(&contents, &faces, &mut mesh)?;
    groups::default_to_entities(&mut contents, &mut mesh.notes)?;
    let regions = groups::regions(&contents, &mut mesh)?;

    // The face that each triangle comes from.
    let mut origins = Vec::with_capacity(faces.len());
    for (origin, (face, corners)) in contents.faces.iter().zip(&faces).enumerate() {
        let corners = corners.map(|node| renumbered[node].unwrap_or_default());
        if triangulate(&corners[..face.corners().len()], &mut mesh).is_none() {
            let message = format!(
                "element {} near {} is degenerate: its nodes {:?} enclose no area, or cross over; \
                 remove doubled points and tiny edges from the geometry and mesh again",
                face.tag,
                show(mesh.nodes[corners[0]]),
                face.corners()
            );
            return Err(contents
                .cursor
                .error_at(face.offset, ErrorKind::Degenerate, message));
        }
        origins.resize(mesh.triangles.len(), origin);
        mesh.triangle_groups
            .resize(mesh.triangles.len(), regions[origin]);
    }
    groups::curves(&contents, &mut mesh, |line| {
        let [a, b, ..] = index.corners(&contents, line)?;
        Ok(renumbered[a].zip(renumbered[b]).map(Into::into))
    })?;
    let quadrangles = mesh.triangles.len() - faces.len();
    if quadrangles > 0 {
        mesh.notes.push(format!(
            "{quadrangles} quadrangles are split into two triangles each"
        ));
    }
    if contents.higher_order {
        mesh.warn(
            "elements of second or higher order are reduced to first order: only their corners are \
             used, so curved edges become straight; set `[mesh] order` to keep their arcs"
                .into(),
        );
    }

    let curved = contents.curved.iter().filter_map(|&[a, b, between]| {
        let [x, y, _] = contents.nodes[index.find(between)?].position;
        let ends = [renumbered[index.find(a)?]?, renumbered[index.find(b)?]?];
        Some((ends, [x, y]))
    });
    mesh.curved_edges = curved.collect();

    let holes = conformity::check(&mesh)
        .or_else(|_| {
            drop_repeats(&mut mesh, &mut origins);
            conformity::check(&mesh)
        })
        .map_err(|clash| explain(&clash, &contents, &mesh, &origins))?;
    omissions::check_surfaces(&contents, &mut mesh, holes.is_some());
    holes.into_iter().for_each(|hole| mesh.warn(hole));
    if let Some(pairs) = &contents.paired {
        periodic::find_edges(pairs, &mut mesh, |tag| renumbered[index.find(tag)?]);
    }
    remark_on_sections(&contents, &mut mesh);
    Ok(mesh)
}

fn remark_on_sections(contents: &Contents, mesh: &mut Mesh) {
    /// A note names no more sections, so that it stays one line.
    const MOST_NAMED: usize = 5;
    if contents.meshes > 1 {
        mesh.warn(format!(
            "the file holds {} meshes, which are read as one; save each to a file of its own if \
             they are not parts of one model",
            contents.meshes
        ));
    }
    if !contents.unread.is_empty() {
        let mut names: Vec<_> = contents.unread.iter().map(String::as_str).collect();
        if names.len() > MOST_NAMED {
            names.splice(MOST_NAMED.., ["and others"]);
        }
        mesh.notes.push(format!(
            "only the mesh and its groups are read, not {}",
            names.join(", ")
        ));
    }
}

/// Copies the faces' corners into the mesh if they lie in a plane; returns each node's new index.
fn keep_used_nodes(
    contents: &Contents,
    faces: &[[usize; 4]],
    mesh: &mut Mesh,
) -> Result<Vec<Option<usize>>, Error> {
    let mut renumbered = vec![None; contents.nodes.len()];
    for (face, corners) in contents.faces.iter().zip(faces) {
        corners[..face.corners().len()]
            .iter()
            .for_each(|&node| renumbered[node] = Some(0));
    }
    for (node, slot) in contents.nodes.iter().zip(&mut renumbered) {
        if let Some(slot) = slot {
            *slot = mesh.nodes.len();
            mesh.nodes.push([node.position[0], node.position[1]]);
        }
    }
    let bounds = Bounds::of(mesh.nodes.iter().copied());
    let tolerance = PLANAR * distance(bounds.min, bounds.max);
    let first = &contents.nodes[faces[0][0]];
    let mut used = contents
        .nodes
        .iter()
        .zip(&renumbered)
        .filter(|(_, slot)| slot.is_some());
    if let Some((node, _)) =
        used.find(|(node, _)| (node.position[2] - first.position[2]).abs() > tolerance)
    {
        let message = format!(
            "this is a 3D mesh, but the model needs a 2D one: node {} has z = {}, and node {} has z = {}; \
             draw the cross-section in the xy plane and mesh it with `gmsh -2`",
            node.tag, node.position[2], first.tag, first.position[2]
        );
        return Err(contents
            .cursor
            .error_at(node.offset, ErrorKind::NotPlanar, message));
    }
    Ok(renumbered)
}

/// Whether a triangle runs counter-clockwise, unless it is degenerate.
fn orientation([a, b, c]: [Point; 3]) -> Option<bool> {
    let longest_squared = distance_squared(a, b)
        .max(distance_squared(b, c))
        .max(distance_squared(c, a));
    let area = turn(a, b, c);
    (area.is_normal() && area.abs() > FLAT * longest_squared).then_some(area > 0.0)
}

/// Adds a face's counter-clockwise triangles to the mesh, unless it is degenerate. A quadrangle
/// is cut along the shorter of the diagonals that lie inside it.
fn triangulate(corners: &[usize], mesh: &mut Mesh) -> Option<()> {
    let nodes = &mesh.nodes;
    let orientation = |triangle: [usize; 3]| orientation(triangle.map(|node| nodes[node]));
    let oriented = |[a, b, c]: [usize; 3], counter_clockwise| {
        if counter_clockwise {
            [a, b, c]
        } else {
            [a, c, b]
        }
    };
    let cut = |[a, b, c, d]: [usize; 4]| {
        let sense = orientation([a, b, c])?;
        (orientation([a, c, d])? == sense)
            .then(|| [oriented([a, b, c], sense), oriented([a, c, d], sense)])
    };
    match *corners {
        [a, b, c] => mesh
            .triangles
            .push(oriented([a, b, c], orientation([a, b, c])?)),
        [a, b, c, d] => {
            // The margin keeps rounding from choosing among a rectangle's equal diagonals.
            let shorter =
                distance(nodes[a], nodes[c]) <= (1.0 + 1e-6) * distance(nodes[b], nodes[d]);
            let [first, second] = if shorter {
                [[a, b, c, d], [b, c, d, a]]
            } else {
                [[b, c, d, a], [a, b, c, d]]
            };
            mesh.triangles.extend(cut(first).or_else(|| cut(second))?);
        }
        _ => return None,
    }
    Some(())
}

fn sorted(mut triangle: [usize; 3]) -> [usize; 3] {
    triangle.sort_unstable();
    triangle
}

/// Format 2.2 repeats the elements of a surface that its group lists twice.
fn drop_repeats(mesh: &mut Mesh, origins: &mut Vec<usize>) {
    let mut seen = HashSet::new();
    let kept: Vec<_> = (0..origins.len())
        .filter(|&t| seen.insert((sorted(mesh.triangles[t]), mesh.triangle_groups[t])))
        .collect();
    if kept.len() < origins.len() {
        mesh.notes.push(format!(
            "{} triangles are listed again in the same region, and count once",
            origins.len() - kept.len()
        ));
    }
    mesh.triangles = kept.iter().map(|&t| mesh.triangles[t]).collect();
    mesh.triangle_groups = kept.iter().map(|&t| mesh.triangle_groups[t]).collect();
    *origins = kept.iter().map(|&t| origins[t]).collect();
}

fn explain(clash: &Clash, contents: &Contents, mesh: &Mesh, origins: &[usize]) -> Error {
    let [first, second] = clash
        .triangles
        .map(|triangle| &contents.faces[origins[triangle]]);
    let regions = clash
        .triangles
        .map(|triangle| &mesh.surfaces[mesh.triangle_groups[triangle]]);
    let parts = if regions[0] == regions[1] {
        format!("two parts of region \"{}\"", regions[0].label())
    } else if sorted(mesh.triangles[clash.triangles[0]])
        == sorted(mesh.triangles[clash.triangles[1]])
    {
        return groups::two_regions(contents, second, regions);
    } else {
        format!(
            "regions \"{}\" and \"{}\"",
            regions[0].label(),
            regions[1].label()
        )
    };
    let (fault, remedy) = match clash.defect {
        Defect::Contact => ("touch without sharing nodes", ""),
        Defect::Sliver => ("touch without sharing nodes, leaving a sliver,", ""),
        Defect::Overlap => (
            "overlap, or touch along a curve without sharing nodes,",
            "cut each inner surface out of the one around it, and ",
        ),
    };
    let message = format!(
        "{parts} {fault} near {} (elements {} and {}); {remedy}let neighbouring surfaces use the same curves: \
         in Gmsh, by `Coherence;` or `BooleanFragments`",
        show(clash.near),
        first.tag,
        second.tag
    );
    contents
        .cursor
        .error_at(second.offset, ErrorKind::NotConforming, message)
}
