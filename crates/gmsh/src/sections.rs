//! The sections of a file, read into what both versions of the format have in common.

use std::collections::HashMap;

use crate::cursor::{Binary, Cursor, excerpt};
use crate::element::ElementType;
use crate::{Error, ErrorKind, MAX_FILE_BYTES, version2, version4};

/// Coordinates past this would overflow in products.
const MAX_COORDINATE: f64 = 1e50;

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
    /// The names of physical groups, by dimension and number.
    pub names: HashMap<(i64, i64), String>,
    pub entities: Vec<Entity>,
    pub nodes: Vec<Node>,
    pub lines: Vec<Element>,
    pub faces: Vec<Element>,
    pub higher_order: bool,
}

impl Contents<'_> {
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
        for _ in kind.corners..kind.nodes {
            self.cursor.size()?;
            self.higher_order = true;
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
            let key = (
                self.cursor.text_integer()?,
                self.cursor.text_integer()?.abs(),
            );
            let line = self.cursor.line();
            let name = line
                .strip_prefix(b"\"")
                .and_then(|name| name.strip_suffix(b"\""))
                .unwrap_or(line);
            let latin1 = |_| name.iter().copied().map(char::from).collect();
            if !name.is_empty() {
                self.names
                    .insert(key, String::from_utf8(name.to_vec()).unwrap_or_else(latin1));
            }
        }
        Ok(())
    }
}

enum Version {
    Two,
    Four,
}

fn read_format(cursor: &mut Cursor) -> Result<Version, Error> {
    let mut first = cursor.word();
    while first == b"$Comments" {
        cursor.section = b"Comments";
        cursor.skip_section()?;
        cursor.end_section()?;
        first = cursor.word();
    }
    cursor.section = b"MeshFormat";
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
    let version = match cursor.word() {
        b"2" | b"2.0" | b"2.1" | b"2.2" => Version::Two,
        b"4.1" => Version::Four,
        other if cursor.is_at_end() => return Err(cursor.expected("a version", other)),
        other => {
            let message = format!(
                "format {} is not read; save as 4.1 or 2.2, with `gmsh old.msh -save -format msh41 -o new.msh`",
                excerpt(other)
            );
            return Err(cursor.error(ErrorKind::Unsupported, message));
        }
    };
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
    cursor.end_section()?;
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
    let version = read_format(&mut cursor)?;
    let mut contents = Contents {
        cursor,
        names: HashMap::new(),
        entities: Vec::new(),
        nodes: Vec::new(),
        lines: Vec::new(),
        faces: Vec::new(),
        higher_order: false,
    };
    let mut entities = version4::Entities::default();
    let mut has_elements = false;
    loop {
        let section = match contents.cursor.word() {
            [] => break,
            [b'$', section @ ..] => section,
            // Like Gmsh, pass over text between the sections.
            _ => continue,
        };
        contents.cursor.section = section;
        contents.cursor.line();
        match (section, &version) {
            (b"PhysicalNames", _) => contents.read_names()?,
            (b"Nodes", Version::Two) => version2::read_nodes(&mut contents, false)?,
            (b"ParametricNodes", Version::Two) => version2::read_nodes(&mut contents, true)?,
            (b"Elements", Version::Two) => version2::read_elements(&mut contents)?,
            (b"Entities", Version::Four) => entities.read(&mut contents, false)?,
            (b"PartitionedEntities", Version::Four) => entities.read(&mut contents, true)?,
            (b"Nodes", Version::Four) => version4::read_nodes(&mut contents)?,
            (b"Elements", Version::Four) => version4::read_elements(&mut contents, &mut entities)?,
            _ => contents.cursor.skip_section()?,
        }
        contents.cursor.end_section()?;
        has_elements |= section == b"Elements";
    }
    if !has_elements {
        let message = "the file ends before $Elements: it is cut off, or was saved before meshing; \
                       mesh with `gmsh -2` and save again";
        return Err(contents.cursor.error(ErrorKind::CutOff, message));
    }
    Ok(contents)
}
