//! Checks that points form the magnetisation curve of a soft material.
//!
//! Such a curve rises from the origin, and its polarisation J = B - µ0 H saturates below 2.5 T.

use crate::columns::trend;
use crate::error::show;
use crate::sheet::Sheet;
use crate::{Error, ErrorKind};

/// The permeability of vacuum, in H/m.
pub(crate) const MU0: f64 = 4e-7 * std::f64::consts::PI;
/// A flux density under this fraction of the largest is an offset of the measurement.
const OFFSET: f64 = 5e-3;
/// No soft material has a larger coercivity, in A/m.
const SOFT_COERCIVITY: f64 = 1e4;

/// B in T and H in A/m, with their row in the file.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    pub b: f64,
    pub h: f64,
    pub row: usize,
}

impl Point {
    fn show(&self) -> String {
        format!("B = {} T at H = {} A/m", show(self.b), show(self.h))
    }

    fn is_below(&self, other: &Self) -> bool {
        self.b < other.b && self.h < other.h
    }
}

pub(crate) fn magnet(sheet: &Sheet, row: usize, evidence: &str) -> Error {
    let message = format!(
        "this is the demagnetisation curve of a permanent magnet ({evidence}); permanent magnets are not supported: \
         give the curve of a soft magnetic material, which rises from B = 0 at H = 0"
    );
    sheet.error(ErrorKind::PermanentMagnet, row, &message)
}

fn hysteresis(sheet: &Sheet, point: &Point, what: &str, evidence: &str) -> Error {
    let message = format!(
        "this is {what} ({evidence}{}); give the single-valued normal or initial curve, which rises from B = 0 at H = 0",
        point.show()
    );
    sheet.error(ErrorKind::HysteresisLoop, point.row, &message)
}

/// Refuses a loop, a branch of one, and a magnet's curve.
fn check_soft(sheet: &Sheet, points: &[Point]) -> Result<(), Error> {
    let offset = OFFSET * points.iter().map(|point| point.b.abs()).fold(0.0, f64::max);
    let upper = points
        .iter()
        .filter(|point| point.h <= 0.0 && point.b > offset)
        .max_by(|p, q| p.h.total_cmp(&q.h));
    let lower = points
        .iter()
        .find(|point| point.h >= 0.0 && point.b < -offset);
    let rising = points
        .windows(3)
        .position(|run| run[0].is_below(&run[1]) && run[1].is_below(&run[2]));
    let falling = points
        .windows(3)
        .position(|run| run[2].is_below(&run[1]) && run[1].is_below(&run[0]));
    let (h_rises, h_turns) = trend(&points.iter().map(|point| point.h).collect::<Vec<_>>());
    let (b_rises, b_turns) = trend(&points.iter().map(|point| point.b).collect::<Vec<_>>());
    if let (Some(rising), Some(falling)) = (rising, falling) {
        return Err(hysteresis(
            sheet,
            &points[rising.max(falling)],
            "a hysteresis loop",
            "it runs both up and down, turning near ",
        ));
    }
    let is_negative = |point: &&Point| point.h < 0.0 && point.b < 0.0;
    match (upper, lower) {
        (Some(point), Some(_)) => Err(hysteresis(sheet, point, "a hysteresis loop", "")),
        (Some(point), None) if points.iter().all(|point| point.h <= 0.0) => {
            Err(magnet(sheet, point.row, &point.show()))
        }
        (Some(point), None) if h_rises != b_rises && h_turns + b_turns == 0 => {
            Err(magnet(sheet, point.row, &point.show()))
        }
        (Some(point), None)
            if h_turns == 0
                && points
                    .iter()
                    .any(|point| point.h < -SOFT_COERCIVITY && point.b > 0.0) =>
        {
            Err(magnet(sheet, point.row, &point.show()))
        }
        // A lone wrong sign in the middle of a curve is a slip, which is reported as such.
        (Some(point), None) | (None, Some(point))
            if h_turns + b_turns == 0 || points.iter().filter(is_negative).count() > 1 =>
        {
            Err(hysteresis(
                sheet,
                point,
                "a branch of a hysteresis loop",
                "",
            ))
        }
        _ => Ok(()),
    }
}

fn check_monotone(sheet: &Sheet, points: &[Point]) -> Result<(), Error> {
    let Some(at) = points
        .windows(2)
        .position(|pair| !pair[0].is_below(&pair[1]))
    else {
        return Ok(());
    };
    // Of the two, blame the one without which the curve would rise.
    let second_fits = points
        .get(at + 2)
        .is_some_and(|next| !points[at].is_below(next));
    let first_is_odd = second_fits && (at == 0 || points[at - 1].is_below(&points[at + 1]));
    let (odd, other) = if first_is_odd {
        (points[at], points[at + 1])
    } else {
        (points[at + 1], points[at])
    };
    let message = format!(
        "the curve is not monotone: this row has {}, and {} has {}; B and H must rise together, so correct or delete the wrong row",
        odd.show(),
        sheet.place(other.row),
        other.show()
    );
    Err(sheet.error(ErrorKind::NotMonotone, odd.row, &message))
}

/// The points as (B, H), rising from the origin.
pub(crate) fn rising(
    sheet: &Sheet,
    mut points: Vec<Point>,
    notes: &mut Vec<String>,
) -> Result<Vec<(f64, f64)>, Error> {
    let (count, first_row) = (points.len(), points.first().map_or(1, |point| point.row));
    points.dedup_by(|p, q| (p.b, p.h) == (q.b, q.h));
    if points.len() < count {
        notes.push("rows that repeat the row before them count once".to_owned());
    }
    check_soft(sheet, &points)?;
    if !trend(&points.iter().map(|point| point.h).collect::<Vec<_>>()).0 {
        points.reverse();
    }
    check_monotone(sheet, &points)?;

    let (negative, positive) = points.split_at(points.partition_point(|point| point.h < 0.0));
    let mirrors = |point: &Point| {
        let above = positive.partition_point(|other| other.h < -point.h);
        let [low, high] = [above.checked_sub(1), Some(above)]
            .map(|index| positive.get(index?).map(|other| other.b));
        let low = positive
            .get(above)
            .filter(|other| other.h == -point.h)
            .map(|other| other.b)
            .or(low);
        (0.98 * low.unwrap_or(0.0)..=1.02 * high.unwrap_or(f64::INFINITY)).contains(&-point.b)
    };
    if let Some(point) = negative.iter().rev().find(|point| !mirrors(point)) {
        return Err(hysteresis(
            sheet,
            point,
            "a branch of a hysteresis loop",
            "it is not symmetric about the origin, with ",
        ));
    } else if !negative.is_empty() {
        notes.push("the curve is symmetric about the origin; its positive half is used".to_owned());
    }

    let positive = match positive {
        [first, rest @ ..]
            if first.h == 0.0
                || (first.b == 0.0 && rest.first().is_some_and(|next| first.h <= 0.1 * next.h)) =>
        {
            if (first.b, first.h) != (0.0, 0.0) {
                notes.push(format!(
                    "{}: {} is taken as the origin",
                    sheet.place(first.row),
                    first.show()
                ));
            }
            rest
        }
        _ => positive,
    };
    match positive.first() {
        None => Err(sheet.error(
            ErrorKind::NotFound,
            first_row,
            "the curve has no point with positive B and H; give its first quadrant",
        )),
        Some(point) if point.b <= 0.0 => Err(hysteresis(
            sheet,
            point,
            "a branch of a hysteresis loop or a shifted magnet's curve",
            "",
        )),
        Some(_) => Ok(std::iter::once((0.0, 0.0))
            .chain(positive.iter().map(|point| (point.b, point.h)))
            .collect()),
    }
}

/// The figures by which a reading of columns and units is judged.
pub(crate) struct Shape {
    /// The largest polarisation, in T.
    pub polarisation: f64,
    /// The largest relative permeability B / (µ0 H).
    pub permeability: f64,
    /// The relative permeability at the largest H.
    pub final_permeability: f64,
    /// Whether B is proportional to H.
    pub is_linear: bool,
}

impl Shape {
    pub fn of(points: impl Iterator<Item = (f64, f64)>) -> Self {
        let points: Vec<_> = points.filter(|&(b, h)| b > 0.0 && h > 0.0).collect();
        let relative = |&(b, h): &(f64, f64)| b / (MU0 * h);
        let permeability = points.iter().map(relative).fold(0.0, f64::max);
        Self {
            polarisation: points.iter().map(|(b, h)| b - MU0 * h).fold(0.0, f64::max),
            permeability,
            final_permeability: points
                .iter()
                .max_by(|p, q| p.1.total_cmp(&q.1))
                .map_or(0.0, relative),
            is_linear: points
                .iter()
                .all(|point| relative(point) > 0.999 * permeability),
        }
    }

    /// Whether B is too large for any material. Where the unit is stated, a made-up curve has leeway.
    pub fn is_b_too_large(&self, unit_is_stated: bool) -> bool {
        self.polarisation
            > if unit_is_stated || self.is_linear {
                10.0
            } else {
                3.0
            }
    }

    /// Whether H is too small to be in A/m: no material is so permeable, and none reaches 1.4 T so early.
    pub fn is_h_too_small(&self) -> bool {
        self.permeability > 1.2e6
            || (self.polarisation > 1.4 && self.final_permeability > 2e4 && !self.is_linear)
    }

    pub fn is_below_vacuum(&self) -> bool {
        self.permeability < 0.9
    }

    /// Whether it bends as iron does; with B and H swapped it bends the other way.
    pub fn saturates(&self) -> bool {
        self.is_linear || self.final_permeability < 0.999 * self.permeability
    }
}
