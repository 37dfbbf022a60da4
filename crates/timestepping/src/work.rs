//! Counters of work, in total and along the critical path.

use std::ops::AddAssign;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::team::share;

/// The parts of a solver that are counted apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Phase {
    /// Steps of the fine propagator.
    Fine,
    /// Steps of the coarse propagator; for `auto`, the coarse residuals and factors.
    Coarse,
    /// The sweeps of `auto` through its coarse factors, which are serial.
    Sweep,
    /// The solves at each frequency.
    Harmonic,
    /// The DFT and its inverse.
    Transform,
    /// Residuals of a multi-harmonic iteration, and outputs that are computed afterwards.
    Evaluation,
}

/// Counts of work.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tally {
    /// Time steps.
    pub steps: u64,
    /// Frequencies as the paper counts them: with conjugates, and with those that need no solve.
    pub frequencies: u64,
    /// Solves with a factor, one for each right-hand side.
    pub solves: u64,
    /// Numerical factorisations.
    pub factorizations: u64,
    /// Evaluations of `f`.
    pub evaluations: u64,
    /// Seconds that the tasks took.
    pub seconds: f64,
}

impl Tally {
    /// Runs `task` on a new tally, and adds the time that it took.
    #[doc(hidden)]
    pub fn timed<T>(task: impl FnOnce(&mut Self) -> T) -> (T, Self) {
        let (start, mut tally) = (Instant::now(), Self::default());
        let result = task(&mut tally);
        tally.seconds = start.elapsed().as_secs_f64();
        (result, tally)
    }

    fn max(self, other: Self) -> Self {
        Self {
            steps: self.steps.max(other.steps),
            frequencies: self.frequencies.max(other.frequencies),
            solves: self.solves.max(other.solves),
            factorizations: self.factorizations.max(other.factorizations),
            evaluations: self.evaluations.max(other.evaluations),
            seconds: self.seconds.max(other.seconds),
        }
    }

    fn sum<'a>(tallies: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut sum = Self::default();
        tallies.into_iter().for_each(|tally| sum += *tally);
        sum
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.steps += other.steps;
        self.frequencies += other.frequencies;
        self.solves += other.solves;
        self.factorizations += other.factorizations;
        self.evaluations += other.evaluations;
        self.seconds += other.seconds;
    }
}

/// The work of one phase.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PhaseWork {
    /// Summed over all tasks.
    pub total: Tally,
    /// With one core a window: the busiest core's share, summed over the rounds. Its `seconds`
    /// are a model of the run time on that many cores, without communication.
    pub effective: Tally,
    /// How often the phase ran. On several ranks, each round ends in a collective.
    pub rounds: u64,
}

/// The work of a solver, by phase.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Work {
    phases: Vec<(Phase, PhaseWork)>,
}

impl Work {
    /// The phases that ran.
    pub fn phases(&self) -> impl Iterator<Item = (Phase, PhaseWork)> + '_ {
        self.phases.iter().copied()
    }

    /// The work of one phase.
    pub fn phase(&self, phase: Phase) -> PhaseWork {
        self.phases()
            .find(|entry| entry.0 == phase)
            .map(|entry| entry.1)
            .unwrap_or_default()
    }

    /// All work.
    pub fn total(&self) -> Tally {
        Tally::sum(self.phases.iter().map(|entry| &entry.1.total))
    }

    /// The work along the critical path, with one core a window.
    pub fn effective(&self) -> Tally {
        Tally::sum(self.phases.iter().map(|entry| &entry.1.effective))
    }

    /// Counts one round of independent tasks, dealt in blocks to `cores` cores.
    #[doc(hidden)]
    pub fn count(&mut self, phase: Phase, tasks: &[Tally], cores: usize) {
        let cores = cores.clamp(1, tasks.len().max(1));
        let loads = (0..cores).map(|core| Tally::sum(&tasks[share(tasks.len(), cores, core)]));
        self.count_round(
            phase,
            Tally::sum(tasks),
            loads.fold(Tally::default(), Tally::max),
        );
    }

    /// Counts one round of work that divides evenly among `cores` cores.
    #[doc(hidden)]
    pub fn count_divisible(&mut self, phase: Phase, total: Tally, cores: usize) {
        let part = |count: u64| count.div_ceil(cores as u64);
        let effective = Tally {
            steps: part(total.steps),
            frequencies: part(total.frequencies),
            solves: part(total.solves),
            factorizations: part(total.factorizations),
            evaluations: part(total.evaluations),
            seconds: total.seconds / cores as f64,
        };
        self.count_round(phase, total, effective);
    }

    fn count_round(&mut self, phase: Phase, total: Tally, effective: Tally) {
        let known = self.phases.iter().position(|entry| entry.0 == phase);
        let index = known.unwrap_or_else(|| {
            self.phases.push((phase, PhaseWork::default()));
            self.phases.len() - 1
        });
        let work = &mut self.phases[index].1;
        work.total += total;
        work.effective += effective;
        work.rounds += 1;
    }
}
