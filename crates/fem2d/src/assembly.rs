//! Integrals over the triangles: quadrature points, conductivity matrices and coupling vectors.

use sprs::{CsMat, CsVec};
use steadycycle_field::{ConductorPart, FIXED, Point};

use crate::element::{CENTROID, THREE_POINTS};
use crate::space::Space;

/// A point this far outside a triangle, in barycentric coordinates, still touches it.
const TOUCH: f64 = 1e-7;

pub(crate) fn points(space: &Space) -> Vec<Point<3, 2>> {
    let rule = space.sweep.flux_rule();
    let mut points = Vec::with_capacity(rule.len() * space.triangles.len());
    for &triangle in space.members.iter().flatten() {
        let (element, region) = (space.element(triangle), space.regions[triangle]);
        points.extend(rule.iter().map(|&at| Point {
            unknowns: space.unknowns_of(triangle),
            curl: element.curl(space.sweep, at),
            volume: element.volume(space.sweep, at, rule.len()),
            region,
        }));
    }
    points
}

/// `∫ σ wᵢ wⱼ dV` over a region.
pub(crate) fn mass(space: &Space, region: usize) -> Option<CsMat<f64>> {
    let conductivity = space.currents[region].conductivity;
    let members = &space.members[region];
    if conductivity == 0.0 || members.is_empty() {
        return None;
    }
    // Bucket the entries by row, then merge each short row.
    let mut ends = vec![0; space.unknowns + 1];
    for row in members
        .iter()
        .flat_map(|&t| space.unknowns_of(t))
        .filter(|&u| u != FIXED)
    {
        ends[row + 1] += 3;
    }
    for row in 0..space.unknowns {
        ends[row + 1] += ends[row];
    }
    let mut entries = vec![(FIXED, 0.0); ends[space.unknowns]];
    for &triangle in members {
        let (element, unknowns) = (space.element(triangle), space.unknowns_of(triangle));
        let weights = THREE_POINTS.map(|at| conductivity * element.volume(space.sweep, at, 3));
        for (i, &row) in unknowns.iter().enumerate().filter(|&(_, &u)| u != FIXED) {
            for (j, &column) in unknowns.iter().enumerate() {
                let value = THREE_POINTS
                    .iter()
                    .zip(weights)
                    .map(|(w, dv)| w[i] * w[j] * dv)
                    .sum();
                entries[ends[row]] = (column, value);
                ends[row] += 1;
            }
        }
    }
    let (mut offsets, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    let mut start = 0;
    for &end in &ends[..space.unknowns] {
        merge(&mut entries[start..end], &mut columns, &mut values);
        offsets.push(columns.len());
        start = end;
    }
    Some(CsMat::new(
        (space.unknowns, space.unknowns),
        offsets,
        columns,
        values,
    ))
}

/// The flux linkage `∫ density wᵢ dV` of a coil.
pub(crate) fn winding(space: &Space, coil: usize) -> CsVec<f64> {
    let mut entries = Vec::new();
    for (currents, members) in space.currents.iter().zip(&space.members) {
        for &(_, density) in currents.coils.iter().filter(|&&(c, _)| c == coil) {
            for &triangle in members {
                let element = space.element(triangle);
                let volumes = THREE_POINTS.map(|at| element.volume(space.sweep, at, 3));
                for (i, unknown) in space.unknowns_of(triangle).into_iter().enumerate() {
                    let integral: f64 = THREE_POINTS
                        .iter()
                        .zip(volumes)
                        .map(|(w, dv)| w[i] * dv)
                        .sum();
                    entries.push((unknown, density * integral));
                }
            }
        }
    }
    vector(space, entries)
}

/// The coupling of a region to its terminals, where one volt impresses the field `1 / length`.
pub(crate) fn conductor_part(space: &Space, region: usize) -> ConductorPart {
    let conductivity = space.currents[region].conductivity;
    let (mut entries, mut conductance) = (Vec::new(), 0.0);
    for &triangle in &space.members[region] {
        let element = space.element(triangle);
        let third = conductivity * element.area / 3.0;
        entries.extend(space.unknowns_of(triangle).map(|unknown| (unknown, third)));
        for at in THREE_POINTS {
            conductance += third / space.sweep.length(element.position(at)[0]);
        }
    }
    ConductorPart {
        region,
        coupling: vector(space, entries),
        conductance,
    }
}

/// B at a point, as the mean over the triangles that touch it; `None` if none does.
pub(crate) fn probe(space: &Space, point: [f64; 2]) -> Option<Vec<CsVec<f64>>> {
    let mut touching = Vec::new();
    for triangle in 0..space.triangles.len() {
        let element = space.element(triangle);
        let at = element.locate(point);
        if at.iter().all(|&w| w >= -TOUCH) {
            let width = element.position(CENTROID)[0];
            let curl = if space.sweep.axisymmetric() && point[0] <= TOUCH * width {
                // On the axis A/r has no value of its own, and B has no radial part.
                [[0.0; 3], element.curl(space.sweep, CENTROID)[1]]
            } else {
                element.curl(space.sweep, at)
            };
            touching.push((space.unknowns_of(triangle), curl));
        }
    }
    let component = |axis: usize| {
        let entries = touching.iter().flat_map(|(unknowns, curl)| {
            unknowns
                .iter()
                .zip(curl[axis])
                .map(|(&u, c)| (u, c / touching.len() as f64))
        });
        vector(space, entries.collect())
    };
    (!touching.is_empty()).then(|| vec![component(0), component(1)])
}

fn vector(space: &Space, mut entries: Vec<(usize, f64)>) -> CsVec<f64> {
    let (mut indices, mut values) = (Vec::new(), Vec::new());
    merge(&mut entries, &mut indices, &mut values);
    CsVec::new(space.unknowns, indices, values)
}

/// Appends the sum for each free unknown, in increasing order.
fn merge(entries: &mut [(usize, f64)], indices: &mut Vec<usize>, values: &mut Vec<f64>) {
    entries.sort_by_key(|entry| entry.0);
    for run in entries
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|run| run[0].0 != FIXED)
    {
        indices.push(run[0].0);
        values.push(run.iter().map(|entry| entry.1).sum());
    }
}
