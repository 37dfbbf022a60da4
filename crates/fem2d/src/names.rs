//! Finds physical groups by name or number.

use steadycycle_gmsh::{Group, Mesh};

use crate::{Errors, Fault, Item};

/// The index of the group with this name, or else with this number.
fn find<'a>(
    kind: &'static str,
    groups: impl Iterator<Item = &'a Group> + Clone,
    name: &str,
) -> Result<usize, Fault> {
    let mut by_name = groups
        .clone()
        .map(|group| group.name.as_deref() == Some(name));
    let mut by_number = groups.clone().map(|group| name.parse() == Ok(group.number));
    by_name
        .position(|hit| hit)
        .or_else(|| by_number.position(|hit| hit))
        .ok_or_else(|| {
            let known = groups.map(Group::label).collect();
            Fault::UnknownGroup {
                kind,
                name: name.to_owned(),
                known,
            }
        })
}

pub(crate) fn curve(mesh: &Mesh, name: &str) -> Result<usize, Fault> {
    find("curve", mesh.curves.iter().map(|curve| &curve.group), name)
}

pub(crate) fn surface(mesh: &Mesh, name: &str) -> Result<usize, Fault> {
    find("surface", mesh.surfaces.iter(), name)
}

/// The surfaces in a list of names. Faulty entries are reported and left out.
pub(crate) fn surfaces<'a>(
    mesh: &Mesh,
    members: &[Vec<usize>],
    names: impl IntoIterator<Item = &'a String>,
    item: &Item,
    errors: &mut Errors,
) -> Vec<usize> {
    let mut found = Vec::new();
    for name in names {
        match surface(mesh, name) {
            Err(fault) => errors.add(item, fault),
            Ok(s) if found.contains(&s) => errors.add(item, Fault::Repeated { name: name.clone() }),
            Ok(s) if members[s].is_empty() => {
                errors.add(item, Fault::EmptyGroup { name: name.clone() })
            }
            Ok(s) => found.push(s),
        }
    }
    found
}
