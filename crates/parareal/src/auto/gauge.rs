//! Estimates the error of a pass from its correction, its seams and the passes before it.

use rayon::prelude::*;
use steadycycle_timestepping::internal::Recorder;
use steadycycle_timestepping::{Output, State};

use super::Context;
use super::pass::Window;

/// The true error over the predicted one, and the contraction, until passes have shown them.
const UNCALIBRATED: f64 = 3.0;
const UNMEASURED: f64 = 0.3;
/// A seam is the error itself, where it is largest. Calibration raises it by no more than this.
const SEAM: f64 = 1.2;

/// What one pass shows of its error.
#[derive(Clone, Copy)]
pub struct Reading {
    /// The largest correction of a state, over the peak of the states.
    pub size: f64,
    /// The largest change of an output that this makes at a coarse instant, and the largest jump
    /// of one between windows, over its peak.
    pub change: f64,
    pub seam: f64,
}

impl Reading {
    /// Whether the seams stay although the states have settled, so that inexact steps make them.
    pub fn is_noise_after(&self, last: &Self) -> bool {
        self.seam > 0.5 * last.seam && self.change < 0.01 * self.seam
    }
}

/// Learns how readings relate to errors, from how far the waveforms of the next pass move.
#[derive(Default)]
pub struct Gauge {
    /// The error over the larger of `change` and `seam`, as last seen.
    calibration: Option<f64>,
    /// The error over `size`: as last seen, and the least seen. A front that passes between the
    /// coarse instants shows in these alone.
    sensitivity: Option<[f64; 2]>,
}

impl Gauge {
    /// Takes the distance from the pass with this reading to the next.
    pub fn learn(&mut self, reading: &Reading, moved: f64) {
        let ratio = |of: f64| Some(moved / of).filter(|ratio| ratio.is_finite());
        self.calibration = ratio(reading.change.max(reading.seam)).map(|x| x.clamp(1.0, 10.0));
        let least = self.sensitivity.map_or(f64::INFINITY, |known| known[1]);
        self.sensitivity = ratio(reading.size).map(|last| [last, least.min(last)]);
    }

    /// The distance of a pass from the periodic solution.
    pub fn error(&self, reading: &Reading, contraction: Option<f64>) -> f64 {
        let seen = self
            .calibration
            .map_or(UNCALIBRATED * reading.change.max(reading.seam), |known| {
                f64::max(known * reading.change, known.min(SEAM) * reading.seam)
            });
        let sensitivity = self
            .sensitivity
            .map_or(0.0, |[last, least]| last.min(2.0 * least));
        seen.max(sensitivity * reading.size) / (1.0 - contraction.unwrap_or(UNMEASURED).min(0.8))
    }
}

/// The largest magnitude; infinite if one is not a number.
pub fn largest(values: &[f64]) -> f64 {
    let worse = |worst: f64, x: &f64| {
        if x.is_nan() {
            f64::INFINITY
        } else {
            worst.max(x.abs())
        }
    };
    values.iter().fold(0.0, worse)
}

/// How each output changes at each sampled state, over its scale, when that is corrected.
pub fn output_changes(
    recorder: &Recorder<'_>,
    samples: &[(usize, State)],
    corrections: &[State],
    scales: &[f64],
) -> Vec<f64> {
    let changes = |((n, state), correction): (&(usize, State), &State)| {
        let mut corrected = state.clone();
        corrected.add(1.0, correction);
        let [before, after] =
            [state, &corrected].map(|state| recorder.glance(*n, &state.value, &state.rate));
        (0..scales.len()).map(move |k| (after[k] - before[k]) / scales[k])
    };
    samples
        .par_iter()
        .zip(corrections)
        .flat_map_iter(changes)
        .collect()
}

/// How each output jumps from one window to the next, over its scale.
pub fn seams(
    context: &Context<'_>,
    outputs: &[Output],
    windows: &[Window],
    scales: &[f64],
) -> Vec<f64> {
    let seam = |window: usize| {
        let before = &windows[(window + windows.len() - 1) % windows.len()].seams[1];
        let after = &windows[window].seams[0];
        (0..scales.len()).map(move |k| {
            let sign = if window == 0 && outputs[k].odd {
                context.sign()
            } else {
                1.0
            };
            (sign * before[k] - after[k]) / scales[k]
        })
    };
    (0..windows.len()).flat_map(seam).collect()
}

/// The most that inexact steps may have changed an output, over its scale.
pub fn noise(windows: &[Window], scales: &[f64]) -> f64 {
    let each = windows
        .iter()
        .flat_map(|window| window.noise.iter().zip(scales));
    each.map(|(noise, scale)| noise / scale).fold(0.0, f64::max)
}
