//! The description of a model, its validation, and the steps that discretise it.

use steadycycle_field::{Coil, Conductor, Discretisation, Drive, FIXED, Geometry, Probe, Region};
use steadycycle_gmsh::Mesh;
use steadycycle_materials::Material;

use crate::element::{CENTROID, Element, Sweep};
use crate::force::VirtualWork;
use crate::space::{Currents, Space, bounds, pieces, z_order};
use crate::{Errors, Fault, Item, assembly, names};

/// Nodes closer to the axis than this fraction of the largest radius lie on it.
const AXIS_TOLERANCE: f64 = 1e-7;

/// A stranded winding, spread evenly over its regions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Winding {
    /// The turns that pass through the `go` regions of the mesh, and again through `back`.
    pub turns: f64,
    /// The regions in which a positive current flows along +z or +φ.
    pub go: Vec<String>,
    /// The regions in which it returns.
    pub back: Vec<String>,
    /// Series resistance in Ω.
    pub resistance: f64,
    /// Series inductance in H.
    pub inductance: f64,
    /// The imposed current or voltage.
    pub drive: Drive,
}

impl Winding {
    /// A winding without series resistance or inductance.
    pub fn new<S: AsRef<str>>(turns: f64, go: &[S], back: &[S], drive: Drive) -> Self {
        Self {
            turns,
            go: owned(go),
            back: owned(back),
            resistance: 0.0,
            inductance: 0.0,
            drive,
        }
    }
}

fn owned(names: &[impl AsRef<str>]) -> Vec<String> {
    names.iter().map(|name| name.as_ref().to_owned()).collect()
}

/// A discretised model.
#[non_exhaustive]
pub struct Built {
    /// What the solvers need. Its regions are in the order of the surfaces of the mesh.
    pub discretisation: Discretisation<3, 2>,
    /// What files and pictures need.
    pub geometry: Box<dyn Geometry>,
    /// Warnings for the user.
    pub notes: Vec<String>,
}

/// Describes a model on a mesh.
///
/// Lengths are in the units of the mesh. Physical groups go by their name or their number.
/// Nothing is checked before [`build`](Self::build).
#[derive(Clone, Debug)]
pub struct Builder<'a> {
    mesh: &'a Mesh,
    scale: f64,
    depth: Option<f64>,
    symmetry: f64,
    regions: Vec<(String, Material)>,
    /// Each name, and whether the potential is fixed there.
    boundaries: Vec<(String, bool)>,
    coils: Vec<(String, Winding)>,
    conductors: Vec<(String, Vec<String>, Drive)>,
    forces: Vec<(String, Vec<String>)>,
    probes: Vec<(String, [f64; 2])>,
}

impl<'a> Builder<'a> {
    /// A model that is uniform over `depth` along z. One unit of the mesh is `scale` metres.
    pub fn planar(mesh: &'a Mesh, scale: f64, depth: f64) -> Self {
        Self {
            depth: Some(depth),
            ..Self::axisymmetric(mesh, scale)
        }
    }

    /// A model that is uniform about the y axis. One unit of the mesh is `scale` metres.
    pub fn axisymmetric(mesh: &'a Mesh, scale: f64) -> Self {
        Self {
            mesh,
            scale,
            depth: None,
            symmetry: 1.0,
            regions: Vec::new(),
            boundaries: Vec::new(),
            coils: Vec::new(),
            conductors: Vec::new(),
            forces: Vec::new(),
            probes: Vec::new(),
        }
    }

    /// Says that the device consists of `factor` copies of the mesh, with the copies of each coil
    /// and conductor in series. Flux linkages, voltages, losses and forces are the whole device's.
    pub fn symmetry(&mut self, factor: f64) -> &mut Self {
        self.symmetry = factor;
        self
    }

    /// Gives a physical surface its material. Every surface needs one.
    pub fn region(&mut self, name: &str, material: Material) -> &mut Self {
        self.regions.push((name.to_owned(), material));
        self
    }

    /// Fixes the potential at zero on a physical curve, so that no flux crosses it.
    pub fn flux_parallel(&mut self, name: &str) -> &mut Self {
        self.boundaries.push((name.to_owned(), true));
        self
    }

    /// Lets the flux cross a physical curve at right angles, as it does any unlisted edge.
    pub fn flux_normal(&mut self, name: &str) -> &mut Self {
        self.boundaries.push((name.to_owned(), false));
        self
    }

    /// Adds a stranded winding.
    pub fn coil(&mut self, name: &str, winding: Winding) -> &mut Self {
        self.coils.push((name.to_owned(), winding));
        self
    }

    /// Adds a solid conductor, whose regions are connected in parallel.
    pub fn conductor(
        &mut self,
        name: &str,
        regions: &[impl AsRef<str>],
        drive: Drive,
    ) -> &mut Self {
        self.conductors
            .push((name.to_owned(), owned(regions), drive));
        self
    }

    /// Records the force on some regions, and in a planar model their torque about the origin.
    pub fn force(&mut self, name: &str, regions: &[impl AsRef<str>]) -> &mut Self {
        self.forces.push((name.to_owned(), owned(regions)));
        self
    }

    /// Records the flux density at a point.
    pub fn probe(&mut self, name: &str, point: [f64; 2]) -> &mut Self {
        self.probes.push((name.to_owned(), point));
        self
    }

    /// Discretises the model.
    ///
    /// # Errors
    /// All the faults of the model; only those of the mesh if it is unusable.
    pub fn build(&self) -> Result<Built, Errors> {
        let (mut errors, mut notes) = (Errors::default(), Vec::new());
        self.check_mesh(&mut errors);
        let usable = errors.0.is_empty();
        errors.require_positive(&Item::Depth, "the depth", self.depth.unwrap_or(1.0));
        if !(self.symmetry.is_finite() && self.symmetry >= 1.0) {
            let (quantity, range) = ("the factor", "of at least 1");
            errors.add(
                &Item::Symmetry,
                Fault::OutOfRange {
                    quantity,
                    value: self.symmetry,
                    range,
                },
            );
        }
        if !usable {
            return Err(errors);
        }

        let mut space = self.space(&mut errors);
        let mut result = Discretisation::default();
        result.unknowns = space.unknowns;
        result.regions = self.regions(&mut space, &mut errors);
        result.coils = self.coils(&mut space, &mut errors, &mut notes);
        result.conductors = self.conductors(&mut space, &result.regions, &mut errors);
        result.probes = self.probes(&space, &mut errors);
        for (name, regions) in &self.forces {
            let body = self.surfaces(&space, regions, &Item::Force(name.clone()), &mut errors);
            let force = VirtualWork::new(name, &space, &result.regions, &body, &mut notes);
            result.forces.push(Box::new(force));
        }
        if !errors.0.is_empty() {
            return Err(errors);
        }
        result.points = assembly::points(&space);
        for (index, region) in result.regions.iter_mut().enumerate() {
            region.mass = assembly::mass(&space, index);
        }
        Ok(Built {
            discretisation: result,
            geometry: Box::new(space),
            notes,
        })
    }

    fn check_mesh(&self, errors: &mut Errors) {
        let mesh = self.mesh;
        errors.require_positive(&Item::Mesh, "the length scale", self.scale);
        let curve_nodes = mesh
            .curves
            .iter()
            .flat_map(|curve| curve.edges.as_flattened());
        if mesh.triangles.is_empty()
            || mesh.triangle_groups.len() != mesh.triangles.len()
            || mesh
                .triangle_groups
                .iter()
                .any(|&group| group >= mesh.surfaces.len())
            || mesh
                .triangles
                .as_flattened()
                .iter()
                .chain(curve_nodes)
                .any(|&n| n >= mesh.nodes.len())
        {
            return errors.add(&Item::Mesh, Fault::Malformed);
        }
        let mut elements = mesh
            .triangles
            .iter()
            .map(|t| Element::new(t.map(|n| mesh.nodes[n])));
        let [low, high] = bounds(&mesh.nodes);
        let axis = if self.depth.is_none() {
            AXIS_TOLERANCE * high[0]
        } else {
            f64::NEG_INFINITY
        };
        if self.depth.is_none() && low[0] < -axis.abs() {
            errors.add(&Item::Mesh, Fault::NegativeRadius { x: low[0] });
        } else if let Some(flat) =
            elements.find(|e| !e.area.is_normal() || e.corners.iter().all(|p| p[0] <= axis))
        {
            errors.add(
                &Item::Mesh,
                Fault::Degenerate {
                    at: flat.position(CENTROID),
                },
            );
        }
    }

    /// Scales the mesh, and numbers the nodes that no boundary fixes.
    fn space(&self, errors: &mut Errors) -> Space {
        let mesh = self.mesh;
        let mut nodes: Vec<[f64; 2]> = mesh
            .nodes
            .iter()
            .map(|p| p.map(|x| x * self.scale))
            .collect();
        let mut fixed = vec![false; nodes.len()];
        if self.depth.is_none() {
            let tolerance = AXIS_TOLERANCE * bounds(&nodes)[1][0];
            for (node, fixed) in nodes
                .iter_mut()
                .zip(&mut fixed)
                .filter(|(p, _)| p[0] <= tolerance)
            {
                (node[0], *fixed) = (0.0, true);
            }
        }
        let earlier = errors.0.len();
        let mut listed = vec![false; mesh.curves.len()];
        for (name, fixes) in &self.boundaries {
            let (item, name) = (Item::Boundary(name.clone()), name.clone());
            match names::curve(mesh, &name) {
                Err(fault) => errors.add(&item, fault),
                Ok(c) if listed[c] => errors.add(&item, Fault::Repeated { name }),
                Ok(c) if mesh.curves[c].edges.is_empty() => {
                    errors.add(&item, Fault::EmptyGroup { name })
                }
                Ok(c) => {
                    listed[c] = true;
                    mesh.curves[c]
                        .edges
                        .as_flattened()
                        .iter()
                        .for_each(|&n| fixed[n] |= fixes);
                }
            }
        }

        let mut members = vec![Vec::new(); mesh.surfaces.len()];
        let mut used = vec![false; nodes.len()];
        for (triangle, &group) in mesh.triangle_groups.iter().enumerate() {
            members[group].push(triangle);
            mesh.triangles[triangle]
                .iter()
                .for_each(|&node| used[node] = true);
        }
        let mut node_unknowns = vec![FIXED; nodes.len()];
        let mut unknowns = 0;
        // A mesher's own numbers jump about, and on a large mesh every access would miss the cache.
        for node in z_order(&nodes)
            .into_iter()
            .filter(|&node| used[node] && !fixed[node])
        {
            node_unknowns[node] = unknowns;
            unknowns += 1;
        }
        for triangles in &mut members {
            triangles.sort_by_cached_key(|&t| {
                mesh.triangles[t]
                    .iter()
                    .fold(FIXED, |least, &node| least.min(node_unknowns[node]))
            });
        }
        // A misspelt boundary is reason enough for a piece to float.
        if errors.0.len() == earlier {
            self.check_anchors(&fixed, &members, errors);
        }
        if unknowns == 0 {
            errors.add(&Item::Mesh, Fault::NoUnknowns);
        }
        Space {
            sweep: Sweep {
                depth: self.depth.map(|d| d * self.scale),
                symmetry: self.symmetry,
            },
            nodes,
            triangles: mesh.triangles.clone(),
            regions: mesh.triangle_groups.clone(),
            node_unknowns,
            unknowns,
            members,
            currents: vec![Currents::default(); mesh.surfaces.len()],
        }
    }

    fn check_anchors(&self, fixed: &[bool], members: &[Vec<usize>], errors: &mut Errors) {
        let piece = pieces(fixed.len(), &self.mesh.triangles);
        let mut anchored = vec![false; fixed.len()];
        for (&piece, &fixed) in piece.iter().zip(fixed) {
            anchored[piece] |= fixed;
        }
        let floats = |&triangle: &usize| !anchored[piece[self.mesh.triangles[triangle][0]]];
        let regions: Vec<String> = (self.mesh.surfaces.iter().zip(members))
            .filter(|(_, triangles)| triangles.iter().any(floats))
            .map(|(group, _)| group.label())
            .collect();
        if !regions.is_empty() {
            errors.add(&Item::Boundaries, Fault::Floating { regions });
        }
    }

    fn regions(&self, space: &mut Space, errors: &mut Errors) -> Vec<Region> {
        let mut regions = vec![None; self.mesh.surfaces.len()];
        for (name, material) in &self.regions {
            let item = Item::Region(name.clone());
            errors.require_not_negative(&item, "the conductivity", material.conductivity);
            match names::surface(self.mesh, name) {
                Err(fault) => errors.add(&item, fault),
                Ok(s) if regions[s].is_some() => {
                    errors.add(&item, Fault::Repeated { name: name.clone() })
                }
                Ok(s) => {
                    space.currents[s].conductivity = material.conductivity;
                    regions[s] = Some(Region::new(name, material.clone()));
                }
            }
        }
        let complete = regions
            .into_iter()
            .zip(&self.mesh.surfaces)
            .zip(&space.members);
        complete
            .map(|((region, group), members)| {
                if region.is_none() && !members.is_empty() {
                    errors.add(
                        &Item::Regions,
                        Fault::NoMaterial {
                            name: group.label(),
                        },
                    );
                }
                region.unwrap_or_else(|| Region::new(group.label(), Material::air()))
            })
            .collect()
    }

    fn surfaces(
        &self,
        space: &Space,
        list: &[String],
        item: &Item,
        errors: &mut Errors,
    ) -> Vec<usize> {
        if list.is_empty() {
            errors.add(item, Fault::NoRegions);
        }
        names::surfaces(self.mesh, &space.members, list, item, errors)
    }

    fn coils(&self, space: &mut Space, errors: &mut Errors, notes: &mut Vec<String>) -> Vec<Coil> {
        let mut coils = Vec::new();
        for (index, (name, winding)) in self.coils.iter().enumerate() {
            let item = Item::Coil(name.clone());
            errors.require_positive(&item, "the number of turns", winding.turns);
            errors.require_not_negative(&item, "the resistance", winding.resistance);
            errors.require_not_negative(&item, "the inductance", winding.inductance);
            let all = self.surfaces(
                space,
                &[&winding.go[..], &winding.back].concat(),
                &item,
                errors,
            );
            let (go, back) = all.split_at(winding.go.len().min(all.len()));
            for (side, turns) in [(go, winding.turns), (back, -winding.turns)] {
                let triangles = side.iter().flat_map(|&region| &space.members[region]);
                let area: f64 = triangles
                    .map(|&triangle| space.element(triangle).area)
                    .sum();
                for &region in side {
                    space.currents[region].coils.push((index, turns / area));
                }
            }
            for &region in all
                .iter()
                .filter(|&&r| space.currents[r].conductivity > 0.0)
            {
                notes.push(format!(
                    "region `{}` of coil `{name}` conducts, so it also acts as a solid short-circuited \
                     turn; for a stranded winding use a material without conductivity and give the \
                     coil its resistance",
                    self.mesh.surfaces[region].label()
                ));
            }
            let mut coil = Coil::new(name, assembly::winding(space, index), winding.drive.clone());
            (coil.resistance, coil.inductance) = (winding.resistance, winding.inductance);
            coils.push(coil);
        }
        coils
    }

    fn conductors(
        &self,
        space: &mut Space,
        regions: &[Region],
        errors: &mut Errors,
    ) -> Vec<Conductor> {
        let mut conductors = Vec::new();
        for (index, (name, list, drive)) in self.conductors.iter().enumerate() {
            let item = Item::Conductor(name.clone());
            let mut parts = Vec::new();
            for r in self.surfaces(space, list, &item, errors) {
                let (region, currents) = (regions[r].name.clone(), &space.currents[r]);
                let mut nodes = space.members[r].iter().flat_map(|&t| space.triangles[t]);
                if let Some(other) = currents.conductor {
                    let owner = Item::Conductor(self.conductors[other].0.clone());
                    errors.add(&item, Fault::Shared { region, owner });
                } else if let Some(&(coil, _)) = currents.coils.first() {
                    let owner = Item::Coil(self.coils[coil].0.clone());
                    errors.add(&item, Fault::Shared { region, owner });
                } else if currents.conductivity == 0.0 {
                    errors.add(&item, Fault::Insulator { region });
                } else if nodes.any(|node| space.on_axis(node)) {
                    errors.add(&item, Fault::OnAxis { region });
                }
                space.currents[r].conductor = Some(index);
                parts.push(assembly::conductor_part(space, r));
            }
            conductors.push(Conductor::new(name, parts, drive.clone()));
        }
        conductors
    }

    fn probes(&self, space: &Space, errors: &mut Errors) -> Vec<Probe> {
        let mut probes = Vec::new();
        for &(ref name, at) in &self.probes {
            match assembly::probe(space, at.map(|x| x * self.scale)) {
                Some(components) => probes.push(Probe {
                    name: name.clone(),
                    components,
                }),
                None => {
                    let [min, max] = bounds(&self.mesh.nodes);
                    errors.add(&Item::Probe(name.clone()), Fault::Outside { at, min, max });
                }
            }
        }
        probes
    }
}
