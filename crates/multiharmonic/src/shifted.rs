//! Solves `(K + sₖ M) x = b` for many frequencies in bounded memory.
//!
//! While all factors together are small, they are kept. Past that, further cheap factors are made
//! anew for each solve, and an expensive one serves a band of frequencies through the iteration
//! `x ← x + ω ((K + s₀ M)⁻¹ (b - (s - s₀) M x) - x)`. The spectrum of its matrix lies on an arc
//! from 1 to `s/s₀`, so `ω = 2 / (1 + s/s₀)` gains most of a digit in each round.

use std::collections::BTreeMap;

use num_complex::Complex64;
use rayon::prelude::*;
use steadycycle_linalg::{Analysis, Factor, Operator, Workspace};
use steadycycle_timestepping::{Error, Tally};

/// The bytes up to which a factor is kept for each frequency.
const SMALL: usize = 256 << 20;
/// The cost of a factor, in solves, up to which making it anew beats the iteration.
const CHEAP: f64 = 20.0;
/// The largest `|s - s₀| / |s₀|` in a band.
const BAND: f64 = 0.35;
/// The right-hand sides that are solved together.
const BATCH: usize = 16;
const MAX_ROUNDS: usize = 60;

/// One right-hand side, to be overwritten by its solution.
pub struct System<'a> {
    pub frequency: usize,
    pub vector: &'a mut Vec<Complex64>,
    pub tally: &'a mut Tally,
}

pub struct Shifted<'a> {
    analysis: &'a Analysis,
    mass: &'a [f64],
    pub mass_operator: Operator,
    pub shifts: Vec<Complex64>,
    /// The stiffness at frequency zero, and at the others.
    stiffness: [Vec<f64>; 2],
    /// For each frequency, the one whose factor serves it.
    centres: Vec<usize>,
    /// How many factors may be held.
    capacity: usize,
    factors: BTreeMap<usize, Factor<Complex64>>,
    accuracy: f64,
}

impl<'a> Shifted<'a> {
    /// `accuracy` is relative, and concerns the iteration only.
    pub fn new(
        analysis: &'a Analysis,
        mass: &'a [f64],
        shifts: Vec<Complex64>,
        memory: usize,
        accuracy: f64,
    ) -> Self {
        let bytes = analysis.factor_bytes::<Complex64>().max(1);
        let own = (0..shifts.len()).collect();
        let few = SMALL.min(memory / 2) / bytes;
        let (centres, capacity) = if shifts.len() <= few || analysis.factor_cost() <= CHEAP {
            (own, few)
        } else {
            (bands(&shifts), memory / 2 / bytes)
        };
        Self {
            analysis,
            mass,
            mass_operator: Operator::new(analysis.pattern(), mass),
            shifts,
            stiffness: Default::default(),
            centres,
            capacity,
            factors: BTreeMap::new(),
            accuracy,
        }
    }

    pub fn set_stiffness(&mut self, at_zero: Vec<f64>, elsewhere: Vec<f64>) {
        self.stiffness = [at_zero, elsewhere];
        self.factors.clear();
    }

    /// Solves the systems, whose frequencies must rise.
    pub fn solve(&mut self, systems: &mut [System<'_>]) -> Result<(), Error> {
        let centres = &self.centres;
        let mut groups: Vec<_> = systems
            .chunk_by_mut(|a, b| centres[a.frequency] == centres[b.frequency])
            .collect();
        let centre = |group: &[System<'_>]| centres[group[0].frequency];
        let missing = groups
            .iter_mut()
            .filter(|group| !self.factors.contains_key(&centre(group)));
        let missing: Vec<_> = missing.take(self.capacity - self.factors.len()).collect();
        let workspace = || Workspace::new(self.analysis);
        let made = missing
            .into_par_iter()
            .map_init(workspace, |workspace, group| {
                Ok((
                    centre(group),
                    self.factor(centre(group), workspace, group[0].tally)?,
                ))
            });
        let made: Vec<_> = made.collect::<Result<_, Error>>()?;
        self.factors.extend(made);

        let mut tasks = Vec::new();
        for group in groups {
            let length = if self.factors.contains_key(&centre(group)) {
                BATCH
            } else {
                group.len()
            };
            tasks.extend(group.chunks_mut(length));
        }
        tasks
            .into_par_iter()
            .try_for_each_init(workspace, |workspace, task| {
                let centre = centre(task);
                let transient;
                let factor = match self.factors.get(&centre) {
                    Some(factor) => factor,
                    None => {
                        transient = self.factor(centre, workspace, task[0].tally)?;
                        &transient
                    }
                };
                task.chunks_mut(BATCH).try_for_each(|batch| {
                    let (result, spent) =
                        Tally::timed(|_| self.iterate(factor, centre, batch, workspace));
                    let each = spent.seconds / batch.len() as f64;
                    batch
                        .iter_mut()
                        .for_each(|system| system.tally.seconds += each);
                    result
                })
            })
    }

    fn factor(
        &self,
        frequency: usize,
        workspace: &mut Workspace<Complex64>,
        tally: &mut Tally,
    ) -> Result<Factor<Complex64>, Error> {
        let (factor, spent) = Tally::timed(|tally| {
            let mut factor = Factor::new(self.analysis);
            tally.factorizations += 1;
            factor.factorize(
                &self.stiffness[frequency.min(1)],
                self.shifts[frequency],
                self.mass,
                workspace,
            )?;
            Ok(factor)
        });
        *tally += spent;
        factor
    }

    fn iterate(
        &self,
        factor: &Factor<Complex64>,
        centre: usize,
        batch: &mut [System<'_>],
        workspace: &mut Workspace<Complex64>,
    ) -> Result<(), Error> {
        let size = self.analysis.pattern().size();
        let mut open: Vec<_> = batch
            .iter_mut()
            .map(|system| (system, vec![Complex64::ZERO; size]))
            .collect();
        let mut columns = Vec::new();
        for _ in 0..MAX_ROUNDS {
            columns.clear();
            for (system, solution) in &mut open {
                let (start, offset) = (
                    columns.len(),
                    self.shifts[centre] - self.shifts[system.frequency],
                );
                columns.extend_from_slice(system.vector);
                if system.frequency != centre {
                    self.mass_operator
                        .multiply_add(offset, solution, &mut columns[start..]);
                }
                system.tally.solves += 1;
            }
            factor.solve_many(&mut columns, workspace);
            let mut images = columns.chunks_exact(size);
            open.retain_mut(|(system, solution)| {
                let image = images.next().expect("there is one column a system");
                let done = system.frequency == centre || {
                    let damping = 2.0 / (1.0 + self.shifts[system.frequency] / self.shifts[centre]);
                    let (mut change, mut whole) = (0.0, 0.0);
                    for (x, y) in solution.iter_mut().zip(image) {
                        change += (y - *x).norm_sqr();
                        whole += y.norm_sqr();
                        *x += damping * (y - *x);
                    }
                    change <= self.accuracy.powi(2) * whole
                };
                if done {
                    system.vector.copy_from_slice(image);
                }
                !done
            });
            if open.is_empty() {
                return Ok(());
            }
        }
        // The matrices are not those of a passive system: no other factor helps.
        for (system, _) in open {
            self.factor(system.frequency, workspace, system.tally)?
                .solve(system.vector, workspace);
            system.tally.solves += 1;
        }
        Ok(())
    }
}

/// For each frequency, the centre of its band.
fn bands(shifts: &[Complex64]) -> Vec<usize> {
    let serves = |centre: usize, k: usize| {
        (shifts[k] - shifts[centre]).norm() <= BAND * shifts[centre].norm()
    };
    let mut centres = Vec::with_capacity(shifts.len());
    while centres.len() < shifts.len() {
        let first = centres.len();
        let centre = (first..shifts.len())
            .take_while(|&c| serves(c, first))
            .last()
            .unwrap_or(first);
        let end = (centre + 1..shifts.len())
            .find(|&k| !serves(centre, k))
            .unwrap_or(shifts.len());
        centres.resize(end, centre);
    }
    centres
}

#[cfg(test)]
mod tests {
    use steadycycle_linalg::Pattern;
    use steadycycle_timestepping::Scheme;

    use super::*;

    #[test]
    fn a_few_factors_solve_all_frequencies() {
        // A chain of which only one half conducts.
        let (size, steps) = (40, 2000);
        let analysis = Analysis::new(Pattern::new(size, 0, (1..size).map(|i| (i, i - 1))));
        let pattern = analysis.pattern();
        let (mut stiffness, mut mass) = (vec![-1.0; pattern.slots()], vec![0.0; pattern.slots()]);
        for i in 0..size {
            stiffness[pattern.slot(i, i).unwrap()] = 2.0;
            mass[pattern.slot(i, i).unwrap()] = if i < size / 2 { 0.01 } else { 0.0 };
        }
        for scheme in [Scheme::Euler, Scheme::Trapezoidal, Scheme::Bdf2] {
            let shifts: Vec<_> = (0..=steps / 2)
                .map(|k| scheme.symbol(k, steps, 1e-3))
                .collect();
            let mut solver = Shifted::new(&analysis, &mass, shifts.clone(), 1 << 30, 1e-10);
            solver.centres = bands(&shifts);
            solver.set_stiffness(stiffness.clone(), stiffness.clone());
            let mut vectors = vec![vec![Complex64::new(1.0, 0.5); size]; shifts.len()];
            let mut tallies = vec![Tally::default(); shifts.len()];
            let systems = vectors.iter_mut().zip(&mut tallies).enumerate();
            let mut systems: Vec<_> = systems
                .map(|(frequency, (vector, tally))| System {
                    frequency,
                    vector,
                    tally,
                })
                .collect();
            solver.solve(&mut systems).unwrap();
            assert!(
                tallies
                    .iter()
                    .map(|tally| tally.factorizations)
                    .sum::<u64>()
                    <= 22
            );
            for (x, shift) in vectors.iter().zip(shifts) {
                let mut residual = vec![Complex64::new(-1.0, -0.5); size];
                pattern.multiply_add(&stiffness, Complex64::ONE, x, &mut residual);
                pattern.multiply_add(&mass, shift, x, &mut residual);
                assert!(
                    residual.iter().all(|r| r.norm() < 1e-5),
                    "{scheme:?} at s = {shift}"
                );
            }
        }
    }
}
