//! One fine pass: all windows of the span, stepped in parallel from given start states.
//!
//! A corrected start is not quite consistent, and its fast modes ring down within a few steps. So
//! each window runs a little past its end, and its outputs replace those of the next one's start.

use serde::{Deserialize, Serialize};
use steadycycle_timestepping::internal::{
    Accuracy, Record, Recorder, Stepper, Steppers, TimeGrid, axpy, share,
};
use steadycycle_timestepping::{Error, Phase, State, Tally, Work};

use super::Context;

/// A window overlaps the next by one in this many of its steps.
const OVERLAP: usize = 48;
/// Of the steps that took a single iteration, one in this many has its error looked at.
const AUDITED: usize = 16;
/// The order of the difference that picks out the trapezoidal rule's ringing.
const RINGING_ORDER: usize = 8;

/// What one window yields.
#[derive(Serialize, Deserialize)]
pub struct Window {
    /// The state at its end.
    pub end: State,
    /// The part of that state's rate that alternates from step to step; empty unless it can.
    pub ringing: Vec<f64>,
    /// The steps nearest to the coarse instants in it, with their states.
    pub samples: Vec<(usize, State)>,
    /// The sum over its steps of each anchored unknown.
    pub sums: Vec<f64>,
    /// The outputs where the overlaps end: that of the window before, and its own.
    pub seams: [Vec<f64>; 2],
    /// The most that each output may be off because the steps' equations are solved inexactly.
    pub noise: Vec<f64>,
    pub record: Record,
}

pub struct Pass<'a> {
    pub context: &'a Context<'a>,
    pub grid: &'a TimeGrid,
    pub recorder: &'a Recorder<'a>,
    pub accuracy: Accuracy,
    /// The coarse steps in a window.
    pub samples: usize,
}

impl Pass<'_> {
    /// `costs` holds the seconds that each window took in the last pass, and is brought up to date.
    /// They decide where and when a window runs, which changes no result.
    pub fn run(
        &self,
        steppers: &Steppers<'_>,
        starts: &[State],
        costs: &mut Vec<f64>,
        work: &mut Work,
    ) -> Result<Vec<Window>, Error> {
        let windows = self.context.windows;
        costs.resize(windows, 0.0);
        let (results, tallies) = self
            .context
            .team
            .map_dearest_first(costs, |window, tally| {
                steppers.from(&starts[window], self.accuracy, |stepper| {
                    self.window(window, stepper, tally)
                })
            })?;
        *costs = tallies.iter().map(|tally| tally.seconds).collect();
        work.count(Phase::Fine, &tallies, windows);
        Ok(results)
    }

    fn window(
        &self,
        window: usize,
        stepper: &mut Stepper<'_>,
        tally: &mut Tally,
    ) -> Result<Window, Error> {
        let (context, grid, recorder) = (self.context, self.grid, self.recorder);
        let span = grid.steps / context.spans();
        let own = share(span, context.windows, window);
        let overlap = (span / context.windows).div_ceil(OVERLAP);
        let mut sampled = (1..=self.samples)
            .map(|k| own.start + (k * own.len()).div_ceil(self.samples))
            .peekable();
        let order = if grid.rule.is_trapezoidal() {
            RINGING_ORDER.min(own.len() - 1)
        } else {
            0
        };
        let mut result = Window {
            end: State::default(),
            ringing: vec![0.0; if order > 0 { context.problem.size() } else { 0 }],
            samples: Vec::new(),
            sums: vec![0.0; context.anchors.len()],
            seams: Default::default(),
            noise: vec![0.0; context.problem.outputs().len()],
            record: recorder.begin(own.start + overlap + 1..own.end + overlap + 1),
        };
        for n in own.start + 1..=own.end + overlap {
            let solves = tally.solves;
            stepper.step(grid, n, tally)?;
            let (state, rate) = (stepper.state(), stepper.rate());
            if n > own.start + overlap {
                recorder.record(&mut result.record, n, &state.value, rate);
                if tally.solves > solves + 1 || n % AUDITED == 0 {
                    self.audit(n, stepper, &mut result.noise);
                }
            }
            for (seam, at) in result.seams.iter_mut().zip([own.start, own.end]) {
                if n == at + overlap {
                    *seam = recorder.glance(n, &state.value, rate);
                }
            }
            while sampled.next_if_eq(&n).is_some() {
                result.samples.push((
                    n,
                    State {
                        value: state.value.clone(),
                        rate: rate.to_vec(),
                    },
                ));
            }
            let Some(back) = own.end.checked_sub(n) else {
                continue;
            };
            for (sum, anchor) in result.sums.iter_mut().zip(&context.anchors) {
                *sum += state.value[anchor.unknown];
            }
            if back <= order {
                axpy(
                    alternating_weight(order, back),
                    &state.rate,
                    &mut result.ringing,
                );
            }
            if back == 0 {
                result.end = state.clone();
            }
        }
        Ok(result)
    }

    /// Raises `noise` to what the outputs of step `n` would change by further iterations.
    fn audit(&self, n: usize, stepper: &Stepper<'_>, noise: &mut [f64]) {
        let refined = stepper.refined(self.grid.rule);
        let ours = self
            .recorder
            .glance(n, &stepper.state().value, stepper.rate());
        let truer = self.recorder.glance(n, &refined.value, &refined.rate);
        for (noise, (ours, truer)) in noise.iter_mut().zip(ours.iter().zip(truer)) {
            *noise = noise.max((ours - truer).abs());
        }
    }
}

/// The weight of the value `back` steps ago in `(∇/2)^order`, which keeps what alternates and
/// removes what is smooth.
fn alternating_weight(order: usize, back: usize) -> f64 {
    (0..back).fold(0.5_f64.powi(order as i32), |weight, k| {
        -weight * (order - k) as f64 / (k + 1) as f64
    })
}
