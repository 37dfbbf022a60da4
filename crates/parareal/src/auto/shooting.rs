//! The outer iteration on one grid: a fine pass, then a correction of the start states through the
//! coarse factors. The correction is also the estimate of the error that the pass still has.

use steadycycle_timestepping::internal::{
    Accuracy, Recorder, Steppers, TimeGrid, axpy, difference, output_scales, share,
};
use steadycycle_timestepping::{Error, Output, Scheme, Solution, State, Work, waveform_error};

use super::Context;
use super::anderson::Anderson;
use super::corrector::{Corrector, Defect};
use super::gauge::{self, Gauge, Reading, largest, output_changes};
use super::pass::{Pass, Window};
use super::ringing::{Alternation, Ringing};

/// How far the states may move from where the coarse tangents were taken.
const STALE: f64 = 0.02;
/// Contractions past which the iteration is accelerated, and the coarse grid refined.
const SLOW: f64 = 0.1;
const POOR: f64 = 0.35;
/// The largest correction that is made at once, over the peak of the states.
const REACH: f64 = 0.5;
const LINEAR_ACCURACY: f64 = 0.01;
/// After a larger correction the trapezoidal rule rings mostly for that, and is simply filtered.
const FILTERED: f64 = 3e-3;
/// The part of a pass's tolerance that the error of its steps should take.
const NOISE: f64 = 0.15;
/// That error over what the audit of single steps shows of it.
const UNAUDITED: f64 = 3.0;
/// The steps of a pass need be no better than this part of the error that it is expected to have.
const SLACK: f64 = 0.03;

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
    reading: Reading,
    /// The states that it started from.
    starts: Vec<State>,
    contraction: f64,
}

/// What a pass lacks.
struct Corrections {
    /// At each coarse instant: the smooth part, and under the trapezoidal rule the alternating one.
    smooth: Vec<State>,
    alternating: Vec<State>,
    /// The alternating part of `u + h u' / 2` at the end of each window.
    ends: Vec<Vec<f64>>,
}

pub struct Shooting<'a> {
    context: &'a Context<'a>,
    corrector: Corrector<'a>,
    ringing: Option<Ringing<'a>>,
    steppers: Steppers<'a>,
    outputs: Vec<Output>,
    /// The best states at the coarse instants.
    states: Vec<State>,
    /// Where the corrector was linearised.
    linearised: Vec<Vec<f64>>,
    /// The start of each window, and its instant.
    starts: Vec<State>,
    instants: Vec<f64>,
    /// What each window cost in the last pass.
    costs: Vec<f64>,
    /// The coarse steps in a window, now and at most.
    samples: usize,
    most_samples: usize,
    anderson: Anderson,
    previous: Option<Previous>,
    gauge: Gauge,
    /// The error that the next pass is expected to have.
    expected: f64,
    /// Tightens the steps' own accuracy where outputs are sensitive to it, or the iteration stalls.
    care: f64,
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
            costs: Vec::new(),
            anderson: Anderson::default(),
            previous: None,
            ringing: None,
            gauge: Gauge::default(),
            expected: 0.1,
            care: 1.0,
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
        (self.previous, self.ringing) = (None, None);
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
        let is_slack = SLACK * self.expected > tolerance;
        let tolerance = tolerance.max(SLACK * self.expected).min(1e-2);
        let mut accuracy = Accuracy::for_waveforms(self.care.max(1e-6) * tolerance, grid.steps);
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
        let mut windows = pass.run(&self.steppers, &self.starts, &mut self.costs, work)?;
        let records = windows
            .iter_mut()
            .map(|window| std::mem::take(&mut window.record));
        let solution = recorder.finish(scheme, records.collect());
        let samples: Vec<_> = windows
            .iter_mut()
            .flat_map(|window| std::mem::take(&mut window.samples))
            .collect();

        let relinearised = self.refresh(grid, &samples, &accuracy, work)?;
        let Corrections {
            mut smooth,
            alternating,
            ends,
        } = self.correct(grid, &windows, work);
        let scales = output_scales(&self.outputs, &solution.waveforms);
        let mut changes = output_changes(recorder, &samples, &smooth, &scales);
        let rung = output_changes(recorder, &samples, &alternating, &scales);
        let seams = gauge::seams(context, &self.outputs, &windows, &scales);
        let size_of = |changes: &[State]| {
            context.size_of(&accuracy, changes.iter().map(|change| &change.value[..]))
        };
        let smooth_size = size_of(&smooth);
        let reading = Reading {
            size: smooth_size + size_of(&alternating),
            change: largest(&changes) + largest(&rung),
            seam: largest(&seams),
        };
        let contraction = self.previous.as_ref().and_then(|previous| {
            let moved = waveform_error(problem, &previous.waveforms, &solution.waveforms);
            self.gauge.learn(&previous.reading, moved);
            Some(reading.size / previous.reading.size).filter(|ratio| !ratio.is_nan())
        });
        let noise = UNAUDITED * gauge::noise(&windows, &scales);
        // The audit is a sample, which alone does not vouch for steps that were meant to be rough.
        let least = f64::from(is_slack) * 0.5 * self.care * tolerance;
        let error = least.max(self.gauge.error(&reading, contraction) + noise);
        let contraction = contraction.unwrap_or(SLOW);
        self.expected = error * contraction.min(SLOW);
        if noise > 2.0 * NOISE * tolerance {
            self.care *= (NOISE * tolerance / noise).max(1e-2);
        } else if self
            .previous
            .as_ref()
            .is_some_and(|last| reading.is_noise_after(&last.reading))
        {
            self.care *= 0.1;
        }
        if smooth_size > REACH && !problem.is_linear() {
            let shortened = |change: State| change.scaled(REACH / smooth_size);
            smooth = smooth.into_iter().map(shortened).collect();
        }

        let filtered = smooth_size > FILTERED && (self.previous.is_none() || contraction < POOR);
        let starts =
            self.corrected_starts(grid, windows, &smooth, (!filtered).then_some(&ends[..]));
        self.states = samples.into_iter().map(|sample| sample.1).collect();
        self.states
            .iter_mut()
            .zip(&smooth)
            .for_each(|(state, change)| state.add(1.0, change));
        changes.extend(rung.into_iter().chain(seams));
        let now = Previous {
            waveforms: solution.waveforms.clone(),
            reading,
            starts: self.starts.clone(),
            contraction,
        };
        if relinearised && reading.size > STALE || filtered && self.ringing.is_some() {
            self.anderson.forget();
        }
        self.steer(grid, now, starts, changes, &accuracy);
        Ok(Outcome {
            solution,
            error,
            contraction,
        })
    }

    /// Linearises anew if the states have moved; true if so.
    fn refresh(
        &mut self,
        grid: &TimeGrid,
        samples: &[(usize, State)],
        scale: &Accuracy,
        work: &mut Work,
    ) -> Result<bool, Error> {
        let context = self.context;
        let values: Vec<_> = samples.iter().map(|sample| &sample.1.value[..]).collect();
        let has_moved = |(now, then): (&&[f64], &Vec<f64>)| {
            context.size_of(scale, [&difference(now, then)[..]].into_iter()) >= STALE
        };
        let is_stale = values.len() != self.linearised.len()
            || !context.problem.is_linear() && values.iter().zip(&self.linearised).any(has_moved);
        if is_stale {
            self.ringing = None;
            self.corrector.linearise(&values, work)?;
            self.linearised = values.iter().map(|value| value.to_vec()).collect();
        }
        if grid.rule.is_trapezoidal() && self.ringing.is_none() {
            self.ringing = Some(Ringing::new(context, grid, &values, work)?);
        }
        Ok(is_stale)
    }

    fn correct(&mut self, grid: &TimeGrid, windows: &[Window], work: &mut Work) -> Corrections {
        let context = self.context;
        let ends: Vec<_> = windows.iter().map(|window| window.end.clone()).collect();
        let leap = |(window, start): (usize, &State)| {
            let mut leap = context.state(&ends, window);
            leap.add(-1.0, start);
            leap
        };
        let leaps: Vec<_> = self.starts.iter().enumerate().map(leap).collect();
        let carried = |leap: &State| {
            let mut jump = leap.value.clone();
            axpy(grid.rule.carry(), &leap.rate, &mut jump);
            jump
        };
        let jumps: Vec<_> = leaps.iter().map(carried).collect();
        let mean =
            |k: usize| windows.iter().map(|window| window.sums[k]).sum::<f64>() / grid.steps as f64;
        let means: Vec<_> = (0..context.anchors.len()).map(mean).collect();
        let defect = Defect {
            jumps: &jumps,
            means: &means,
            ..Defect::default()
        };
        let mut smooth = context.with_rates(self.corrector.solve(&defect, LINEAR_ACCURACY, work));
        for (first, leap) in smooth.iter_mut().step_by(self.samples).zip(&leaps) {
            axpy(-1.0 / self.corrector.step(), &leap.value, &mut first.rate);
        }
        let alternation = self
            .ringing
            .as_mut()
            .map(|ringing| ringing.solve(&jumps, work));
        let Alternation { values, ends } = alternation.unwrap_or_default();
        Corrections {
            smooth,
            alternating: values.into_iter().map(State::at).collect(),
            ends,
        }
    }

    /// The next start states. Without `alternation`, any ringing is filtered out of them.
    fn corrected_starts(
        &self,
        grid: &TimeGrid,
        windows: Vec<Window>,
        smooth: &[State],
        alternation: Option<&[Vec<f64>]>,
    ) -> Vec<State> {
        let end = |(index, window): (usize, Window)| {
            let mut end = window.end;
            end.add(1.0, &smooth[(index + 1) * self.samples - 1]);
            match alternation.and_then(|ends| ends.get(index)) {
                Some(lacking) => axpy(1.0 / grid.rule.carry(), lacking, &mut end.rate),
                None => axpy(-1.0, &window.ringing, &mut end.rate),
            }
            end
        };
        let ends: Vec<_> = windows.into_iter().enumerate().map(end).collect();
        (0..ends.len())
            .map(|window| self.context.state(&ends, window))
            .collect()
    }

    /// Chooses the next start states, and strengthens the iteration where it contracts poorly.
    /// `changes` tells how the outputs would change with the `corrected` ones.
    fn steer(
        &mut self,
        grid: &TimeGrid,
        now: Previous,
        corrected: Vec<State>,
        changes: Vec<f64>,
        scale: &Accuracy,
    ) {
        let (contraction, size) = (now.contraction, now.reading.size);
        if let Some(previous) = self
            .previous
            .as_mut()
            .filter(|_| contraction > 1.0 && size > STALE)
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
            previous.reading.size *= 1.5;
            return;
        }
        let residual = [self.scaled_differences(&corrected, scale), changes].concat();
        let mixed = self.anderson.mix(corrected.clone(), residual);
        self.starts = if contraction > SLOW { mixed } else { corrected };
        // The first correction on a grid mostly closes the seams, and says little of the later ones.
        let is_confirmed = self
            .previous
            .as_ref()
            .is_some_and(|previous| previous.contraction > SLOW);
        if contraction > POOR && (is_confirmed || contraction > 2.0 * POOR) && size < 10.0 * STALE {
            let span = grid.steps / self.context.spans();
            if 2 * self.samples <= self.most_samples && self.samples * self.context.windows < span {
                self.samples *= 2;
                self.anderson.forget();
            } else {
                self.linearised.clear();
            }
            self.care *= 0.3;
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
