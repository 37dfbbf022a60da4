//! A material from a FEMM library (`matlib.dat`) or model.
//!
//! Each material runs from `<BeginBlock>` to `<EndBlock>`, with lines `<Key> = value`. After
//! `<BHPoints> = n` come n rows of B in T and H in A/m.

use crate::curve::{self, Point};
use crate::delimited::lines;
use crate::error::{quote, show};
use crate::number::{Decimal, Number};
use crate::sheet::Sheet;
use crate::{BhCurve, BhOptions, Error, ErrorKind, MAX_ROWS};

/// Gives errors their place.
const FILE: &Sheet = &Sheet {
    name: None,
    separator: None,
    rows: Vec::new(),
};

#[derive(Default)]
struct Block<'a> {
    line: usize,
    /// Line, key and value.
    settings: Vec<(usize, &'a str, &'a str)>,
    rows: Vec<(usize, &'a str)>,
    is_closed: bool,
}

pub(crate) fn is_library(text: &str) -> bool {
    lines(text).any(|(_, line)| line.trim().eq_ignore_ascii_case("<BeginBlock>"))
}

fn blocks(text: &str) -> Vec<Block<'_>> {
    let mut blocks: Vec<Block> = Vec::new();
    for (number, line) in lines(text)
        .map(|(number, line)| (number, line.trim()))
        .filter(|(_, line)| !line.is_empty())
    {
        if line.eq_ignore_ascii_case("<BeginBlock>") {
            blocks.push(Block {
                line: number,
                ..Block::default()
            });
        } else if let Some(block) = blocks.last_mut().filter(|block| !block.is_closed) {
            match line.strip_prefix('<').and_then(|line| line.split_once('>')) {
                Some((key, _)) if key.eq_ignore_ascii_case("EndBlock") => block.is_closed = true,
                Some((key, value)) => {
                    block
                        .settings
                        .push((number, key, value.trim_start_matches([' ', '\t', '='])))
                }
                None => block.rows.push((number, line)),
            }
        }
    }
    blocks
}

fn number(line: usize, text: &str) -> Result<f64, Error> {
    let number = Number::parse(text)
        .filter(|number| number.unit.is_none() && !(number.is_ambiguous() && text.contains(',')));
    let fault = || {
        FILE.error(
            ErrorKind::BadCell,
            line,
            &format!("{} is not a plain number; correct it", quote(text)),
        )
    };
    number
        .map(|number| number.value(Decimal::Point))
        .ok_or_else(fault)
}

impl Block<'_> {
    fn setting(&self, key: &str) -> Option<(usize, &str)> {
        self.settings
            .iter()
            .find(|setting| setting.1.eq_ignore_ascii_case(key))
            .map(|&(line, _, value)| (line, value))
    }

    fn name(&self) -> &str {
        self.setting("BlockName")
            .map_or("", |(_, name)| name.trim_matches('"').trim())
    }

    fn value(&self, key: &str) -> Result<Option<f64>, Error> {
        self.setting(key)
            .map(|(line, text)| number(line, text))
            .transpose()
    }

    fn error(&self, kind: ErrorKind, key: &str, fault: &str) -> Error {
        FILE.error(
            kind,
            self.setting(key).map_or(self.line, |(line, _)| line),
            &format!("{} {fault}", quote(self.name())),
        )
    }

    fn repeats(&self, other: &Self) -> bool {
        self.settings
            .iter()
            .map(|setting| (setting.1, setting.2))
            .eq(other.settings.iter().map(|setting| (setting.1, setting.2)))
            && self
                .rows
                .iter()
                .map(|row| row.1)
                .eq(other.rows.iter().map(|row| row.1))
    }

    fn points(&self) -> Result<Vec<Point>, Error> {
        let announced = self.value("BHPoints")?.unwrap_or(0.0);
        if announced != self.rows.len() as f64 {
            let fault = format!(
                "announces {} points, but has {} rows; correct <BHPoints> or the rows",
                show(announced),
                self.rows.len()
            );
            return Err(self.error(ErrorKind::BadCell, "BHPoints", &fault));
        }
        let point = |&(row, text): &(usize, &str)| match text
            .split_whitespace()
            .take(3)
            .collect::<Vec<_>>()[..]
        {
            [b, h] => Ok(Point {
                b: number(row, b)?,
                h: number(row, h)?,
                row,
            }),
            _ => Err(FILE.error(
                ErrorKind::BadCell,
                row,
                &format!("{} is not a pair of B and H; correct the row", quote(text)),
            )),
        };
        self.rows.iter().map(point).collect()
    }

    fn material(&self) -> Result<BhCurve, Error> {
        if !self.is_closed {
            return Err(self.error(
                ErrorKind::Unreadable,
                "BlockName",
                "has no <EndBlock>: the file is cut off; copy it again",
            ));
        }
        if let Some(coercivity) = self.value("H_c")?.filter(|&value| value != 0.0) {
            return Err(curve::magnet(
                FILE,
                self.line,
                &format!("{} has H_c = {} A/m", quote(self.name()), show(coercivity)),
            ));
        }
        let mut curve = BhCurve {
            conductivity: self.value("Sigma")?.map(|sigma| sigma * 1e6),
            ..BhCurve::default()
        };
        if curve.conductivity.is_some_and(|sigma| sigma < 0.0) {
            return Err(self.error(
                ErrorKind::Implausible,
                "Sigma",
                "has a negative conductivity; correct <Sigma>",
            ));
        }
        let points = self.points()?;
        if points.is_empty() {
            let along_y = self.value("Mu_y")?;
            curve.relative_permeability = self
                .value("Mu_x")?
                .filter(|&mu| mu > 0.0 && along_y.is_none_or(|other| other == mu));
            if curve.relative_permeability.is_none() {
                let fault = "has no B-H points and no single positive permeability in <Mu_x> and <Mu_y>; give `relative_permeability` instead";
                return Err(self.error(ErrorKind::Implausible, "Mu_x", fault));
            }
        } else {
            curve.points = curve::rising(FILE, points, &mut curve.notes)?;
        }
        let (name, fill) = (
            quote(self.name()),
            self.value("LamFill")?
                .filter(|&fill| 0.0 < fill && fill < 1.0),
        );
        if self.value("LamType")?.is_some_and(|kind| kind != 0.0) {
            curve.notes.push(format!(
                "FEMM has {name} as wire or as sheets on edge; only the bulk material is read"
            ));
        } else {
            curve.stacking_factor = fill;
            if let Some(thickness) = self.value("d_lam")?.filter(|&thickness| thickness > 0.0) {
                curve.notes.push(format!(
                    "FEMM has {name} in sheets of {} mm, and its conductivity is that of one sheet; \
                     a laminated core needs `conductivity = 0`",
                    show(thickness)
                ));
            }
        }
        Ok(curve)
    }
}

pub(crate) fn read(text: &str, options: &BhOptions) -> Result<BhCurve, Error> {
    if *options
        != (BhOptions {
            name: options.name.clone(),
            ..BhOptions::default()
        })
    {
        let message = "a FEMM library has fixed columns and units, and no sheets; give only `name`";
        return Err(Error::new(ErrorKind::BadOption, message));
    } else if lines(text).nth(MAX_ROWS).is_some() {
        return Err(Error::too_large(MAX_ROWS, "lines"));
    }
    let blocks = blocks(text);
    let Some(wanted) = options.name.as_deref().map(str::trim) else {
        if let [block] = &blocks[..] {
            return block.material();
        }
        let names: Vec<_> = blocks
            .iter()
            .take(8)
            .map(|block| quote(block.name()))
            .collect();
        let message = format!(
            "this FEMM library holds {} materials; choose one with `name`, such as {}",
            blocks.len(),
            names.join(", ")
        );
        return Err(Error::new(ErrorKind::Ambiguous, message));
    };
    let mut found: Vec<_> = blocks
        .iter()
        .filter(|block| block.name() == wanted)
        .collect();
    if found.is_empty() {
        found = blocks
            .iter()
            .filter(|block| block.name().eq_ignore_ascii_case(wanted))
            .collect();
    }
    let Some(first) = found.first() else {
        let likeness = |name: &str| {
            strsim::jaro_winkler(&quote(name).to_lowercase(), &quote(wanted).to_lowercase())
        };
        let mut names: Vec<_> = blocks
            .iter()
            .map(|block| (likeness(block.name()), block.name()))
            .collect();
        names.sort_by(|a, b| b.0.total_cmp(&a.0));
        let nearest: Vec<_> = names.iter().take(5).map(|(_, name)| quote(name)).collect();
        let message = format!(
            "the library has no material {}; the nearest values for `name` are {}",
            quote(wanted),
            nearest.join(", ")
        );
        return Err(Error::new(ErrorKind::NotFound, message));
    };
    match found.iter().find(|other| !first.repeats(other)) {
        Some(other) => Err(other.error(
            ErrorKind::Ambiguous,
            "BlockName",
            &format!(
                "differs from its namesake at line {}; rename one",
                first.line
            ),
        )),
        None => first.material(),
    }
}
