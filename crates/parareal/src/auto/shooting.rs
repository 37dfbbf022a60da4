//! The outer iteration on one grid: a fine pass, then a correction of the start states through the
//! coarse factors. The correction is also the estimate of the error that the pass still has.

use rayon::prelude::*;
use steadycycle_timestepping::internal::{
    Accuracy, Recorder, Steppers, TimeGrid, axpy, difference, output_scales, share,
};
use steadycycle_timestepping::{Error, Output, Scheme, Solution, State, Work, waveform_error};

use super::Context;
use super::anderson::Anderson;
use super::corrector::{Corrector, Defect};
use super::pass::{Pass, Window};

/// How far the states may move from where the coarse tangents were taken.
const STALE: f64 = 0.02;
/// Contractions past which the iteration is accelerated, and the coarse grid refined.
const SLOW: f64 = 0.1;
const POOR: f64 = 0.35;
const LINEAR_ACCURACY: f64 = 0.01;

/// The waveforms of one pass.
pub struct Outcome {
    pub solution: Solution,
    /// Their estimated distance from the periodic solution on their grid.
    pub error: f64,
    /// How much smaller that of the next pass is expected to be.
    pub contraction: f64,
}

/// What the last pass on this grid left for the next.
struct Previous {
    waveforms: Vec<Vec<f64>>,
    /// The error that its correction predicted, and the size of that correction.
    predicted: f64,
    size: f64,
    /// The states that it started from.
    starts: Vec<State>,
    contraction: f64,
}

pub struct Shooting<'a> {
    context: &'a Context<'a>,
    corrector: Corrector<'a>,
    steppers: Steppers<'a>,
    outputs: Vec<Output>,
    /// The best states at the coarse instants.
    states: Vec<State>,
    /// Where the corrector was linearised.
    linearised: Vec<Vec<f64>>,
    /// The start of each window, and its instant.
    starts: Vec<State>,
    instants: Vec<f64>,
    /// The coarse steps in a window, now and at most.
    samples: usize,
    most_samples: usize,
    anderson: Anderson,
    previous: Option<Previous>,
    /// The true error of a pass over the predicted one, as last seen.
    calibration: Option<f64>,
    /// Tightens the steps' own accuracy when their noise stalls the iteration.
    care: f64,
    filters_ringing: bool,
}

impl<'a> Shooting<'a> {
    /// Starts from states at the coarse instants; a corrector with as many steps is linearised there.
    pub fn new(
        context: &'a Context<'a>,
        corrector: Corrector<'a>,
        states: Vec<State>,
        most_coarse: usize,
    ) -> Self {
        let is_ready = corrector.count == states.len();
        let mut shooting = Self {
            context,
            corrector,
            steppers: Steppers::new(context.problem, context.settings.iteration),
            outputs: context.problem.outputs(),
            samples: states.len() / context.windows,
            most_samples: most_coarse / context.windows,
            linearised: states
                .iter()
                .filter(|_| is_ready)
                .map(|state| state.value.clone())
                .collect(),
            states: Vec::new(),
            starts: Vec::new(),
            instants: Vec::new(),
            anderson: Anderson::default(),
            previous: None,
            calibration: None,
            care: 1.0,
            filters_ringing: true,
        };
        shooting.restart(states);
        shooting
    }

    /// Takes the start states from states at equal steps.
    pub fn restart(&mut self, states: Vec<State>) {
        let context = self.context;
        let ends = context.resample(&states, context.windows);
        self.starts = (0..context.windows)
            .map(|window| context.state(&ends, window))
            .collect();
        self.instants = (0..context.windows)
            .map(|w| w as f64 * context.span() / context.windows as f64)
            .collect();
        self.states = states;
    }

    /// Moves the start states to where the windows of another grid begin.
    pub fn enter(&mut self, grid: &TimeGrid) {
        let span = grid.steps / self.context.spans();
        for (window, (start, instant)) in self.starts.iter_mut().zip(&mut self.instants).enumerate()
        {
            let time = grid.time(share(span, self.context.windows, window).start);
            axpy(time - *instant, &start.rate, &mut start.value);
            *instant = time;
        }
        (self.previous, self.care, self.filters_ringing) = (None, 1.0, true);
        self.anderson.forget();
    }

    /// The best states over the whole period.
    pub fn states(&self) -> Vec<State> {
        self.context.whole_period(&self.states)
    }

    /// One pass with its correction. Its steps are solved well enough for `tolerance`.
    pub fn pass(
        &mut self,
        grid: &TimeGrid,
        scheme: Scheme,
        recorder: &Recorder<'_>,
        tolerance: f64,
        work: &mut Work,
    ) -> Result<Outcome, Error> {
        let (context, problem) = (self.context, self.context.problem);
        let mut accuracy = Accuracy::for_waveforms(self.care * tolerance, grid.steps);
        self.states
            .iter()
            .for_each(|state| accuracy.cover(problem, &state.value));
        let pass = Pass {
            context,
            grid,
            recorder,
            accuracy,
            samples: self.samples,
        };
        let mut windows = pass.run(&self.steppers, &self.starts, work)?;
        let records = windows
            .iter_mut()
            .map(|window| std::mem::take(&mut window.record));
        let solution = recorder.finish(scheme, records.collect());
        let samples: Vec<_> = windows
            .iter_mut()
            .flat_map(|window| std::mem::take(&mut window.samples))
            .collect();

        let relinearised = self.refresh(&samples, &accuracy, work)?;
        let corrections = self.correct(grid, &windows, work);
        let scales = output_scales(&self.outputs, &solution.waveforms);
        let predicted = output_change(recorder, &samples, &corrections, &scales);
        let seams = self.seams(&windows, &scales);
        let size = context.size_of(
            &accuracy,
            corrections.iter().map(|change| &change.value[..]),
        );

        let mut contraction = None;
        if let Some(previous) = &self.previous {
            let moved = waveform_error(problem, &previous.waveforms, &solution.waveforms);
            self.calibration =
                Some((moved / previous.predicted).clamp(1.0, 10.0)).filter(|ratio| !ratio.is_nan());
            contraction = Some(size / previous.size).filter(|ratio| !ratio.is_nan());
        }
        let predicted = predicted.max(seams);
        let error = predicted * self.calibration.unwrap_or(3.0)
            / (1.0 - contraction.unwrap_or(0.3).min(0.8));
        if std::env::var_os("SC_TRACE").is_some() {
            eprintln!(
                "  N {} C {} size {size:.2e} predicted {predicted:.2e} seams {seams:.2e} cal {:.2?} rho {contraction:.2?} error {error:.2e} relin {relinearised}",
                grid.steps, self.corrector.count, self.calibration
            );
        }

        let starts = self.corrected_starts(windows, &corrections);
        self.states = samples.into_iter().map(|sample| sample.1).collect();
        self.states
            .iter_mut()
            .zip(&corrections)
            .for_each(|(state, change)| state.add(1.0, change));
        let waveforms = solution.waveforms.clone();
        let contraction = contraction.unwrap_or(SLOW);
        let now = Previous {
            waveforms,
            predicted,
            size,
            starts: self.starts.clone(),
            contraction,
        };
        self.steer(grid, now, starts, &accuracy, relinearised);
        Ok(Outcome {
            solution,
            error,
            contraction,
        })
    }

    /// Linearises anew if the states have moved; true if so.
    fn refresh(
        &mut self,
        samples: &[(usize, State)],
        scale: &Accuracy,
        work: &mut Work,
    ) -> Result<bool, Error> {
        let values: Vec<_> = samples.iter().map(|sample| &sample.1.value[..]).collect();
        if values.len() == self.linearised.len() {
            let moves: Vec<_> = values
                .iter()
                .zip(&self.linearised)
                .map(|(now, then)| difference(now, then))
                .collect();
            if self.context.problem.is_linear()
                || self.context.size_of(scale, moves.iter().map(Vec::as_slice)) < STALE
            {
                return Ok(false);
            }
        }
        self.corrector.linearise(&values, work)?;
        self.linearised = values.into_iter().map(<[f64]>::to_vec).collect();
        Ok(true)
    }

    /// What the pass lacks at each coarse instant.
    fn correct(&mut self, grid: &TimeGrid, windows: &[Window], work: &mut Work) -> Vec<State> {
        let context = self.context;
        let ends: Vec<_> = windows.iter().map(|window| window.end.clone()).collect();
        let jump = |(window, start): (usize, &State)| {
            let mut jump = context.state(&ends, window);
            jump.add(-1.0, start);
            axpy(grid.rule.carry(), &jump.rate, &mut jump.value);
            jump.value
        };
        let jumps: Vec<_> = self.starts.iter().enumerate().map(jump).collect();
        let mean =
            |k: usize| windows.iter().map(|window| window.sums[k]).sum::<f64>() / grid.steps as f64;
        let means: Vec<_> = (0..context.anchors.len()).map(mean).collect();
        let defect = Defect {
            jumps: &jumps,
            means: &means,
            ..Defect::default()
        };
        let mut corrections =
            context.with_rates(self.corrector.solve(&defect, LINEAR_ACCURACY, work));
        for (first, jump) in corrections.iter_mut().step_by(self.samples).zip(&jumps) {
            axpy(-1.0 / self.corrector.step(), jump, &mut first.rate);
        }
        corrections
    }

    /// The largest jump of an output from one window to the next.
    fn seams(&self, windows: &[Window], scales: &[f64]) -> f64 {
        let seam = |window: usize| {
            let before = &windows[(window + windows.len() - 1) % windows.len()].seams[1];
            let mirrored = window == 0 && self.context.half_wave;
            let sign = |output: &Output| if mirrored && output.odd { -1.0 } else { 1.0 };
            let before: Vec<_> = before
                .iter()
                .zip(&self.outputs)
                .map(|(x, output)| sign(output) * x)
                .collect();
            deviation(&before, &windows[window].seams[0], scales)
        };
        (0..windows.len()).map(seam).fold(0.0, f64::max)
    }

    fn corrected_starts(&self, windows: Vec<Window>, corrections: &[State]) -> Vec<State> {
        let end = |(window, changes): (Window, &[State])| {
            let mut end = window.end;
            end.add(1.0, &changes[changes.len() - 1]);
            if self.filters_ringing {
                axpy(-1.0, &window.ringing, &mut end.rate);
            }
            end
        };
        let ends: Vec<_> = windows
            .into_iter()
            .zip(corrections.chunks(self.samples))
            .map(end)
            .collect();
        (0..ends.len())
            .map(|window| self.context.state(&ends, window))
            .collect()
    }

    /// Chooses the next start states, and strengthens the iteration where it contracts poorly.
    fn steer(
        &mut self,
        grid: &TimeGrid,
        now: Previous,
        corrected: Vec<State>,
        scale: &Accuracy,
        relinearised: bool,
    ) {
        let contraction = now.contraction;
        if let Some(previous) = self
            .previous
            .as_ref()
            .filter(|_| contraction > 1.0 && now.size > STALE)
        {
            // The last correction overshot: go back half of the way.
            self.starts = now
                .starts
                .into_iter()
                .map(|start| start.scaled(0.5))
                .collect();
            self.starts
                .iter_mut()
                .zip(&previous.starts)
                .for_each(|(start, before)| start.add(0.5, before));
            self.anderson.forget();
            let previous = self.previous.take().expect("it was just seen");
            self.previous = Some(Previous {
                size: 1.5 * previous.size,
                ..previous
            });
            return;
        }
        if relinearised && now.size > STALE {
            self.anderson.forget();
        }
        let residual = self.scaled_differences(&corrected, scale);
        let mixed = self.anderson.mix(corrected.clone(), residual);
        self.starts = if contraction > SLOW { mixed } else { corrected };
        if contraction > POOR && now.size < 10.0 * STALE {
            let span = grid.steps / self.context.spans();
            if 2 * self.samples <= self.most_samples && self.samples * self.context.windows < span {
                self.samples *= 2;
                self.anderson.forget();
            } else {
                self.linearised.clear();
            }
            self.care = (0.3 * self.care).max(1e-4);
            self.filters_ringing &= contraction < 0.7;
        }
        self.previous = Some(now);
    }

    /// How far each start state would move, as one vector in which all unknowns count alike.
    fn scaled_differences(&self, corrected: &[State], scale: &Accuracy) -> Vec<f64> {
        let problem = self.context.problem;
        let core = problem.size() - problem.analysis().pattern().border();
        let border = if core == 0 {
            1.0
        } else if scale.peaks[1] > 0.0 {
            1.0 / scale.peaks[1]
        } else {
            0.0
        };
        let norm = |start: &State| {
            start.value[..core]
                .iter()
                .map(|x| x * x)
                .sum::<f64>()
                .sqrt()
        };
        let field = 1.0
            / self
                .starts
                .iter()
                .map(norm)
                .fold(f64::MIN_POSITIVE.sqrt(), f64::max);
        let moves = corrected.iter().zip(&self.starts).flat_map(|(new, old)| {
            let moves = new.value.iter().zip(&old.value).enumerate();
            moves.map(move |(k, (new, old))| (new - old) * if k < core { field } else { border })
        });
        moves.collect()
    }
}

fn deviation(a: &[f64], b: &[f64], scales: &[f64]) -> f64 {
    let errors = a
        .iter()
        .zip(b)
        .zip(scales)
        .map(|((a, b), scale)| (a - b).abs() / scale);
    errors.fold(0.0, |worst, error| {
        if error.is_nan() {
            f64::INFINITY
        } else {
            worst.max(error)
        }
    })
}

/// The most that an output changes, over its scale, when the sampled states are corrected.
pub fn output_change(
    recorder: &Recorder<'_>,
    samples: &[(usize, State)],
    corrections: &[State],
    scales: &[f64],
) -> f64 {
    let change = |((n, state), correction): (&(usize, State), &State)| {
        let mut corrected = state.clone();
        corrected.add(1.0, correction);
        let [before, after] =
            [state, &corrected].map(|state| recorder.glance(*n, &state.value, &state.rate));
        deviation(&before, &after, scales)
    };
    samples
        .par_iter()
        .zip(corrections)
        .map(change)
        .reduce(|| 0.0, f64::max)
}
