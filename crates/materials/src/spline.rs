//! The knots of a monotone C¹ spline through a measured B-H table, and on into saturation.
//!
//! The slope at an inner point is the weighted harmonic mean of the secants on either side (PCHIP).

use crate::cubics::Knot;
use crate::{Error, NU0};

/// The largest ratio of a knot's slope to an adjacent secant. At 3 the slope within a piece could
/// touch zero; at 2.5 it stays above a quarter of the smallest secant nearby.
const STEEPEST: f64 = 2.5;

/// The table from the origin on, if B and H both rise strictly.
pub(crate) fn checked(table: &[(f64, f64)]) -> Result<Vec<(f64, f64)>, Error> {
    let mut points = vec![(0.0, 0.0)];
    for (index, &(b, h)) in table.iter().enumerate() {
        let (last_b, last_h) = points[points.len() - 1];
        let problem = if !(b.is_finite() && h.is_finite()) {
            format!("B = {b} T, H = {h} A/m is not a pair of finite numbers; correct or remove it")
        } else if (b, h) == (last_b, last_h) {
            continue;
        } else if b > last_b && h > last_h {
            points.push((b, h));
            continue;
        } else if points.len() == 1 {
            format!(
                "the curve must rise from the origin, but starts at B = {b} T, H = {h} A/m; give the initial magnetisation curve of a soft material, in the first quadrant"
            )
        } else {
            format!(
                "B and H must both rise, but B = {b} T, H = {h} A/m follows B = {last_b} T, H = {last_h} A/m; correct or remove it"
            )
        };
        return Err(Error::Point { index, problem });
    }
    if points.len() < 2 {
        return Err(Error::Table(
            "the B-H table has no point besides the origin; add the measured points",
        ));
    }
    Ok(points)
}

/// The knots for [`checked`] points. The last has the slope of vacuum.
pub(crate) fn knots(points: &[(f64, f64)]) -> Vec<Knot> {
    let widths: Vec<f64> = points
        .windows(2)
        .map(|pair| pair[1].0 - pair[0].0)
        .collect();
    let secants: Vec<f64> = points
        .windows(2)
        .zip(&widths)
        .map(|(pair, width)| (pair[1].1 - pair[0].1) / width)
        .collect();
    let slope = |k: usize| {
        if k == 0 {
            return secants[0];
        }
        if k == secants.len() {
            return last_slope(&widths, &secants);
        }
        let (left, right) = (
            2.0 * widths[k] + widths[k - 1],
            widths[k] + 2.0 * widths[k - 1],
        );
        let mean = (left + right) / (left / secants[k - 1] + right / secants[k]);
        mean.min(STEEPEST * secants[k - 1].min(secants[k]))
    };
    let mut knots: Vec<Knot> = points
        .iter()
        .enumerate()
        .map(|(k, &(b, h))| Knot {
            b,
            h,
            slope: slope(k),
        })
        .collect();
    saturate(&mut knots);
    knots
}

/// The slope of the parabola through the last three points, kept between the last secant and ν₀.
fn last_slope(widths: &[f64], secants: &[f64]) -> f64 {
    let k = secants.len() - 1;
    let secant = secants[k];
    if secant >= NU0 {
        NU0.max(secant / STEEPEST)
    } else if k == 0 {
        secant
    } else {
        let parabola = secant + (secant - secants[k - 1]) * widths[k] / (widths[k] + widths[k - 1]);
        parabola.max(secant).min(STEEPEST * secant).min(NU0)
    }
}

/// Appends parabolas along which the slope goes geometrically to ν₀.
///
/// By the law of approach to saturation, J = Jₛ − a/H, the polarisation has H dJ/dH left to gain.
/// A transition over 2 H dB/dH gains about as much. It is limited to a fifth of the last B, for
/// tables that stop before the knee.
fn saturate(knots: &mut Vec<Knot>) {
    let mut knot = knots[knots.len() - 1];
    let ratio = NU0 / knot.slope;
    let pieces = (2.0 * ratio.log2().abs()).ceil().min(64.0);
    let width = (2.0 * knot.h / knot.slope).clamp(0.01 * knot.b, 0.2 * knot.b) / pieces;
    for remaining in (0..pieces as u32).rev() {
        let slope = NU0 / ratio.powf(f64::from(remaining) / pieces);
        knot = Knot {
            b: knot.b + width,
            h: knot.h + 0.5 * (knot.slope + slope) * width,
            slope,
        };
        knots.push(knot);
    }
}
