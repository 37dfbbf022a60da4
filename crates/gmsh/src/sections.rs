//! The sections of a file, read into what both versions of the format have in common.

use std::collections::{BTreeMap, BTreeSet};

use crate::cursor::{Binary, Cursor, excerpt};
use crate::element::ElementType;
use crate::omissions::{Partitions, Surface};
use crate::{Error, ErrorKind, MAX_FILE_BYTES, periodic, version2, version4};

/// Coordinates past this would overflow in products.
const MAX_COORDINATE: f64 = 1e50;

/// Sections that cannot change the mesh or its meaning. The elements that `$GhostElements` lists
/// are also in `$Elements`.
const WITHOUT_EFFECT: [&[u8]; 4] = [
    b"Comments",
    b"GhostElements",
    b"Parametrizations",
    b"InterpolationScheme",
];

pub(crate) struct Node {
    pub tag: u64,
    pub position: [f64; 3],
    /// Where it is in the file.
    pub offset: usize,
}

/// A line or surface element.
pub(crate) struct Element {
    pub tag: u64,
    /// Where it is in the file.
    pub offset: usize,
    /// An index into [`Contents::entities`].
    pub entity: usize,
    corner_count: usize,
    corners: [u64; 4],
}

impl Element {
    /// The tags of its corner nodes.
    pub fn corners(&self) -> &[u64] {
        &self.corners[..self.corner_count]
    }
}

/// A curve or surface of the geometry, with the physical groups that it is in.
#[derive(PartialEq)]
pub(crate) struct Entity {
    pub tag: i64,
    pub groups: Vec<i64>,
}

/// What a file says, before any check of its sense.
pub(crate) struct Contents<'a> {
    pub cursor: Cursor<'a>,
    /// The names of physical groups, by dimension and number. Format 2.0 gives no dimension.
    pub names: BTreeMap<(Option<i64>, i64), String>,
    pub entities: Vec<Entity>,
    pub nodes: Vec<Node>,
    pub lines: Vec<Element>,
    pub faces: Vec<Element>,
    pub higher_order: bool,
    /// The tags of the ends of each edge of a face of higher order, and of one node between them.
    pub curved: Vec<[u64; 3]>,
    pub surfaces: Vec<Surface>,
    pub partitions: Partitions,
    /// The pairs of node tags in `$Periodic`, if that links anything.
    pub paired: Option<Vec<[u64; 2]>>,
    /// The names of the sections that were passed over, and might have meant something.
    pub unread: BTreeSet<String>,
    /// The number of `$Elements` sections.
    pub meshes: usize,
}

impl Contents<'_> {
    /// The name of a physical group.
    pub fn name(&self, dimension: i64, number: i64) -> Option<&String> {
        let name = |dimension| self.names.get(&(dimension, number));
        name(Some(dimension)).or_else(|| name(None))
    }

    pub fn read_position(&mut self, node: usize) -> Result<(), Error> {
        let node = &mut self.nodes[node];
        for (axis, coordinate) in node.position.iter_mut().enumerate() {
            *coordinate = self.cursor.real()?;
            if axis == 0 {
                node.offset = self.cursor.item;
            }
            if coordinate.is_nan() || coordinate.abs() > MAX_COORDINATE {
                let fault = format!("node {} has the coordinate {coordinate:e}", node.tag);
                return Err(self.cursor.malformed(&fault));
            }
        }
        Ok(())
    }

    /// Reads an element's nodes, and keeps the element if it is a line or face of an `entity`.
    pub fn read_element(
        &mut self,
        tag: u64,
        offset: usize,
        kind: ElementType,
        entity: Option<usize>,
    ) -> Result<(), Error> {
        let mut corners = [0; 4];
        for corner in &mut corners[..kind.corners] {
            *corner = self.cursor.size()?;
        }
        for k in 0..kind.nodes - kind.corners {
            let (node, edge) = (self.cursor.size()?, k / kind.nodes_an_edge);
            self.higher_order = true;
            if kind.dimension() == 2 && edge < kind.corners && k % kind.nodes_an_edge == 0 {
                (self.curved).push([corners[edge], corners[(edge + 1) % kind.corners], node]);
            }
        }
        if let Some(entity) = entity {
            let element = Element {
                tag,
                offset,
                entity,
                corner_count: kind.corners,
                corners,
            };
            match kind.dimension() {
                1 => self.lines.push(element),
                2 => self.faces.push(element),
                _ => {}
            }
        }
        self.cursor.end_record()
    }

    fn read_names(&mut self) -> Result<(), Error> {
        for _ in 0..self.cursor.text_count()? {
            let first = self.cursor.text_integer()?;
            let key = if self.cursor.sees(b"\"") {
                (None, first.abs())
            } else {
                (Some(first), self.cursor.text_integer()?.abs())
            };
            let line = self.cursor.line();
            let name = line
                .strip_prefix(b"\"")
                .and_then(|name| name.strip_suffix(b"\""))
                .unwrap_or(line);
            let latin1 = |_| name.iter().copied().map(char::from).collect();
            let name = String::from_utf8(name.to_vec()).unwrap_or_else(latin1);
            if name.is_empty() {
                continue;
            }
            let earlier = self.names.entry(key).or_insert_with(|| name.clone());
            if *earlier != name {
                let message = format!(
                    "group {} is named both \"{earlier}\" and \"{name}\"; give each group a number \
                     of its own, and keep one mesh in a file",
                    key.1
                );
                return Err(self.cursor.error(ErrorKind::Malformed, message));
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Version {
    Two,
    Four,
}

fn unsupported(cursor: &Cursor, version: &[u8]) -> Error {
    let message = format!(
        "format {} is not read; save as 4.1 or 2.2, with `gmsh old.msh -save -format msh41 -o new.msh`",
        excerpt(version)
    );
    cursor.error(ErrorKind::Unsupported, message)
}

/// Reads up to the end of the first `$MeshFormat`.
fn read_start(cursor: &mut Cursor) -> Result<Version, Error> {
    let mut first = cursor.word();
    while first == b"$Comments" {
        cursor.section = b"Comments";
        cursor.skip_section()?;
        cursor.end_section()?;
        first = cursor.word();
    }
    cursor.section = b"MeshFormat";
    if first == b"$NOD" {
        return Err(unsupported(cursor, b"1"));
    }
    if first != b"$MeshFormat" {
        let found = match first {
            [] => "is empty".to_owned(),
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => "was saved as UTF-16".to_owned(),
            _ => format!("starts with \"{}\"", excerpt(first)),
        };
        let message = format!(
            "a Gmsh mesh starts with $MeshFormat, but this file {found}; make one with `gmsh -2 model.geo -o model.msh`"
        );
        return Err(cursor.error(ErrorKind::Unsupported, message));
    }
    let version = read_format(cursor)?;
    cursor.end_section()?;
    Ok(version)
}

fn read_format(cursor: &mut Cursor) -> Result<Version, Error> {
    // The version is a real number, which other programs write as 2.000000 or 4.10.
    let word = cursor.word();
    let version = match str::from_utf8(word).map(str::parse::<f64>) {
        Ok(Ok(2.0 | 2.1 | 2.2)) => Version::Two,
        Ok(Ok(4.1)) => Version::Four,
        _ if cursor.is_at_end() => return Err(cursor.expected("a version", word)),
        _ => return Err(unsupported(cursor, word)),
    };
    cursor.binary = None;
    let (file_type, data_size) = (cursor.text_integer()?, cursor.text_count()?);
    if file_type != 0 {
        let wide = match (&version, data_size) {
            (Version::Two, 8) | (Version::Four, 4) => false,
            (Version::Four, 8) => true,
            _ => return Err(cursor.malformed(&format!("the data size is {data_size}, not 8"))),
        };
        cursor.binary = Some(Binary {
            big_endian: false,
            wide,
        });
        match cursor.integer()? {
            1 => {}
            0x0100_0000 => {
                cursor.binary = Some(Binary {
                    big_endian: true,
                    wide,
                })
            }
            _ => return Err(cursor.malformed("the mark of byte order is damaged")),
        }
    }
    Ok(version)
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Contents<'_>, Error> {
    if bytes.len() > MAX_FILE_BYTES {
        let message = format!(
            "the file has {} bytes, past the limit of {MAX_FILE_BYTES}; use a coarser mesh",
            bytes.len()
        );
        return Err(Error::new(ErrorKind::TooLarge, None, message));
    }
    let mut cursor = Cursor::new(bytes);
    let mut version = read_start(&mut cursor)?;
    let mut contents = Contents {
        cursor,
        names: BTreeMap::new(),
        entities: Vec::new(),
        nodes: Vec::new(),
        lines: Vec::new(),
        faces: Vec::new(),
        higher_order: false,
        curved: Vec::new(),
        surfaces: Vec::new(),
        partitions: Partitions::default(),
        paired: None,
        unread: BTreeSet::new(),
        meshes: 0,
    };
    let mut entities = version4::Entities::default();
    loop {
        let section = match contents.cursor.word() {
            [] => break,
            [b'$', section @ ..] => section,
            // Like Gmsh, pass over text between the sections.
            _ => continue,
        };
        contents.cursor.section = section;
        contents.cursor.line();
        match (section, version) {
            (b"MeshFormat", _) => version = read_format(&mut contents.cursor)?,
            (b"Periodic", _) => periodic::read(&mut contents, version)?,
            (b"PhysicalNames", _) => contents.read_names()?,
            (b"Nodes", Version::Two) => version2::read_nodes(&mut contents, false)?,
            (b"ParametricNodes", Version::Two) => version2::read_nodes(&mut contents, true)?,
            (b"Elements", Version::Two) => version2::read_elements(&mut contents)?,
            (b"Entities", Version::Four) => entities.read(&mut contents, false)?,
            (b"PartitionedEntities", Version::Four) => entities.read(&mut contents, true)?,
            (b"Nodes", Version::Four) => version4::read_nodes(&mut contents)?,
            (b"Elements", Version::Four) => version4::read_elements(&mut contents, &mut entities)?,
            _ => {
                contents.cursor.skip_section()?;
                if !WITHOUT_EFFECT.contains(&section) {
                    contents.unread.insert(format!("${}", excerpt(section)));
                }
            }
        }
        contents.cursor.end_section()?;
        contents.meshes += usize::from(section == b"Elements");
    }
    if contents.meshes == 0 {
        let message = "the file ends before $Elements: it is cut off, or was saved before meshing; \
                       mesh with `gmsh -2` and save again";
        return Err(contents.cursor.error(ErrorKind::CutOff, message));
    }
    Ok(contents)
}
