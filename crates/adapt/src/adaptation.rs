//! Refines one mesh for the whole period, until two orders agree on every result.

use steadycycle_fem2d::{Builder, HIGHEST_ORDER};
use steadycycle_field::{Deviation, Model};
use steadycycle_geometry::{Excess, Mesh, Mesher};
use steadycycle_timestepping::{Observer, Problem, Progress, Settings, Silent, Solution};

use crate::estimate::remainder;
use crate::{Error, Estimate, Level, grading, marking};

/// The part of the expected error that a sketch's iteration may leave.
const SOLVE_SHARE: f64 = 0.3;
/// The error that is expected of the first mesh.
const FIRST_ERROR: f64 = 5e-3;
/// Where a finer mesh does not halve the deviations, they may be those of the steps. The tolerance
/// of these then falls by this factor.
const TIGHTENING: f64 = 3.0;
/// The part of the goal that a refinement aims at, so that it is seldom just missed.
const AIM: f64 = 0.5;
/// The most that one refinement is asked to gain. Beyond it, the errors say little of the new mesh.
const MOST_GAIN: f64 = 30.0;
/// A mesh that is expected within so many goals is solved in full. A sketch that is accurate enough
/// for it would cost nearly as much.
const NEARLY: f64 = 3.0;
/// The error has stopped falling if it has not halved in so many meshes,
const PATIENCE: usize = 6;
/// or while the mesh has grown by this factor.
const MOST_GROWTH: usize = 12;
/// The memory of two orders and the last mesh, over that of the higher order.
const LEVELS_HELD: f64 = 2.0;

/// What a mesh is refined for.
#[non_exhaustive]
pub struct Goal<'a> {
    /// The relative error that it may leave in any result.
    pub error: f64,
    /// The order of its elements; by default the one that is usually fastest.
    pub order: Option<usize>,
    /// The settings with which the model is solved in the end. Their tolerance is that of the
    /// iteration and the steps alone.
    pub settings: Settings,
    /// The bytes that may be used.
    pub memory: usize,
    /// The bytes that it takes to solve a model.
    pub bytes: &'a dyn Fn(&Model) -> f64,
}

impl Goal<'_> {
    /// The goal of this error.
    pub fn new(error: f64) -> Self {
        let mut settings = Settings::default();
        settings.tolerance = error;
        Self {
            error,
            settings,
            order: None,
            memory: Settings::default().memory_limit,
            bytes: &|model| (model.analysis().factor_bytes::<f64>() * 4) as f64,
        }
    }
}

/// Why a goal was not reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// The next mesh would not fit.
    Memory,
    /// The error has stopped falling, as that of a result without a limit does.
    Stalled,
}

/// The end of an adaptation.
#[derive(Clone)]
#[non_exhaustive]
pub struct Adapted {
    /// The model on the last mesh.
    pub level: Level,
    /// Its solution, from which a solver can start.
    pub solution: Solution,
    /// The tolerance of that solution, if it is the one of `auto` with the goal's settings.
    pub solved_to: Option<f64>,
    /// The error of that mesh.
    pub estimate: Estimate,
    /// How many meshes were solved on.
    pub meshes: usize,
    /// What has kept the error above the goal.
    pub obstacle: Option<Obstacle>,
}

/// A model with the first mesh of its outlines, which is graded to its skin depths and corners.
#[derive(Clone, Debug)]
pub struct Adaptation {
    builder: Builder<'static>,
    mesher: Mesher,
    mesh: Mesh,
    period: Option<f64>,
    is_cheap: bool,
}

/// Both orders on one mesh, solved.
struct Pair {
    levels: [Level; 2],
    solutions: [Solution; 2],
    deviations: Vec<Deviation>,
    effort: Effort,
}

/// How a pair is solved, and to what tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Effort {
    /// On the same few steps, whose error cancels. They steer the refinement.
    Sketch(f64),
    /// With the goal's settings. A front that crosses the elements leaves ripples, which only
    /// these steps show in full.
    Full(f64),
}

impl Adaptation {
    /// Grades the mesh for the model of a builder, whose surfaces are the mesher's regions. Its
    /// sources repeat after `period` seconds, or else are constant.
    ///
    /// # Errors
    /// If the model is faulty or cannot be meshed.
    pub fn new(
        builder: &Builder<'_>,
        mut mesher: Mesher,
        period: Option<f64>,
    ) -> Result<Self, Error> {
        let plain = Level::new(builder.on(&mesher.mesh()).order(2), period)?;
        let of = |x: &steadycycle_field::Region| {
            grading::of(&x.material, plain.omega(), builder.scale())
        };
        mesher.grade(&plain.model.regions().map(of).collect::<Vec<_>>())?;
        let mesh = mesher.mesh();
        Ok(Self {
            builder: builder.on(&mesh),
            is_cheap: plain.is_cheap(),
            mesher,
            mesh,
            period,
        })
    }

    /// The model on the first mesh.
    pub fn builder(&self) -> &Builder<'static> {
        &self.builder
    }

    /// The order that is usually fastest for an error: one more for each two digits, and one less
    /// where the matrix is made anew in every step.
    pub fn usual_order(&self, error: f64) -> usize {
        let digits = -error.log10();
        let order = 2.5 + 0.5 * digits - if self.is_cheap { 0.0 } else { 1.0 };
        (order.round() as usize).clamp(3, HIGHEST_ORDER)
    }

    /// Refines the mesh until the goal is reached, or cannot be.
    ///
    /// # Errors
    /// If the model cannot be solved on some mesh.
    pub fn run(&self, goal: &Goal<'_>, observer: &mut dyn Observer) -> Result<Adapted, Error> {
        // Where the order is free, the better of the two solutions is kept.
        let (order, kept) = match goal.order {
            Some(order) => (order, 0),
            None => (self.usual_order(goal.error) - 1, 1),
        };
        let factor = [1.0, remainder(order)][kept] / (1.0 - remainder(order));
        let (mut mesher, mut mesh) = (self.mesher.clone(), self.mesh.clone());
        let (mut last, mut history) = (None::<Pair>, Vec::<(f64, usize)>::new());
        let (mut surprise, mut tolerance) = (1.0, goal.settings.tolerance);
        let sketch = |error: f64| {
            let expected = if self.is_cheap { goal.error } else { error };
            Effort::Sketch(SOLVE_SHARE * expected.max(goal.error))
        };
        let mut effort = sketch(FIRST_ERROR);
        loop {
            let pair = self.solve(
                &mesh,
                [order, kept],
                (goal, effort),
                last.as_ref(),
                observer,
            )?;
            if let (true, Some(last)) = (self.is_cheap, &last) {
                surprise = last.surprise(&pair, order);
            }
            let mut estimate = Estimate::new(&pair.deviations, factor * surprise);
            let unconverged = pair.solutions.iter().filter(|solution| !solution.converged);
            let unknown = unconverged.fold(0.0, |sum, x| sum + x.estimated_error.unwrap_or(1.0));
            let is_sketch = matches!(effort, Effort::Sketch(_));
            let is_last = self.is_cheap || !is_sketch;
            if std::env::var_os("DBG").is_some() {
                // DBG
                let mut s = String::new();
                for (t, b) in mesh.triangles.iter().zip(&mesh.bends) {
                    let b = b.unwrap_or(steadycycle_geometry::Bend::new(
                        t.map(|n| mesh.nodes[n]),
                        [0.0; 3],
                    ));
                    for c in 0..3 {
                        for k in 0..6 {
                            let mut at = [0.0; 3];
                            at[c] = 1.0 - k as f64 / 6.0;
                            at[(c + 1) % 3] = k as f64 / 6.0;
                            let p = b.map(at).0;
                            s += &format!("{} {} ", p[0], p[1]);
                        }
                    }
                    s += "\n";
                }
                std::fs::write(format!("/tmp/mesh{}.txt", history.len()), s).unwrap();
                eprintln!(
                    "mesh {} {effort:?} tri {} dofs {} est {:.2e} {} surprise {surprise:.2} unk {unknown:.1e} solves {} fact {} ev {} steps {} {:?}",
                    history.len(),
                    mesh.triangles.len(),
                    pair.levels[1].space.unknowns(),
                    estimate.error,
                    estimate.worst,
                    pair.solutions[1].work.total().solves,
                    pair.solutions[1].work.total().factorizations,
                    pair.solutions[1].work.total().evaluations,
                    pair.solutions[1].work.total().steps,
                    T0.elapsed()
                );
            }
            // The mesh may take what the steps leave.
            let of_steps = pair.solutions[kept].estimated_error.filter(|_| !is_sketch);
            let spare = of_steps.map_or(0.0, |error| goal.settings.tolerance - error);
            let allowed = goal.error + spare.max(0.0);
            if !is_last && estimate.error <= allowed.max(unknown) {
                (last, effort) = (Some(pair), Effort::Full(tolerance));
                continue;
            }
            let was_last = last.is_some_and(|last| matches!(last.effort, Effort::Full(_)));
            if was_last && history.last().is_some_and(|x| estimate.error > 0.5 * x.0) {
                tolerance /= TIGHTENING;
            }
            let aim = (AIM * allowed).max(estimate.error.min(1.0) / MOST_GAIN);
            let is_unknown = unknown > estimate.error;
            if is_last {
                estimate.error += unknown;
            }
            history.push((estimate.error, mesh.triangles.len()));
            let error = estimate.error / goal.error;
            observer.progress(&Progress::new("adapting, mesh", history.len(), error));

            let refined = if estimate.error <= allowed {
                Err(None)
            } else if has_stalled(&history) || is_unknown {
                Err(Some(Obstacle::Stalled))
            } else {
                let ([_, level], [_, solution]) = (&pair.levels, &pair.solutions);
                let aim = aim / (factor * surprise);
                let excesses = marking::excesses(level, solution, &pair.deviations, aim)?;
                refined(&mut mesher, (&mesh, level), &excesses, goal).map_err(Some)
            };
            match refined {
                Ok(finer) => (mesh, last) = (finer, Some(pair)),
                Err(obstacle) => return Ok(pair.adapted(kept, goal, estimate, &history, obstacle)),
            }
            effort = match !self.is_cheap && (is_last || aim <= NEARLY * goal.error) {
                true => Effort::Full(tolerance),
                false => sketch(aim),
            };
        }
    }

    /// Solves with an order and the next, starting from the last solution. The observer sees the
    /// solve that may be `kept`.
    fn solve(
        &self,
        mesh: &Mesh,
        [order, kept]: [usize; 2],
        (goal, effort): (&Goal<'_>, Effort),
        last: Option<&Pair>,
        observer: &mut dyn Observer,
    ) -> Result<Pair, Error> {
        let given = &goal.settings;
        let solve = |k: usize, lower: Option<&Solution>, observer: &mut dyn Observer| {
            let level = Level::new(self.builder.on(mesh).order(order + k), self.period)?;
            let guess = match last {
                _ if self.is_cheap && level.model.is_linear() => None,
                Some(last) if lower.is_none() => {
                    Some(level.carried(&last.levels[1], &last.solutions[1]))
                }
                _ => lower.map(|lower| level.embedded(lower)),
            };
            let mut settings = given.clone();
            match effort {
                Effort::Sketch(tolerance) => settings = level.sketching(tolerance, given),
                Effort::Full(tolerance) => {
                    let least = 2 * marking::INSTANTS;
                    settings.snapshots = least.next_multiple_of(given.snapshots.max(1));
                    settings.tolerance = tolerance;
                }
            }
            if let (Effort::Full(_), Some(last)) = (effort, last) {
                let expected = Estimate::new(&last.deviations, 1.0).error;
                settings.guess_error = Some(expected);
            }
            if self.is_cheap {
                // The two solves run side by side, which ranks cannot.
                settings.team = Settings::default().team;
            }
            let solution = match effort {
                Effort::Full(_) if k == kept => level.solve(&settings, guess, observer)?,
                _ => level.solve(&settings, guess, &mut Silent)?,
            };
            Ok::<_, Error>((level, solution))
        };
        // Any other solve has work for all threads.
        let (ours, theirs) = if self.is_cheap {
            let (theirs, ours) = rayon::join(
                || solve(1, None, &mut Silent),
                || solve(0, None, &mut Silent),
            );
            (ours?, theirs?)
        } else {
            let ours = solve(0, None, observer)?;
            let theirs = solve(1, Some(&ours.1), observer)?;
            (ours, theirs)
        };
        let (model, richer) = (&ours.0.model, &theirs.0.model);
        let mut deviations = model.deviations(&ours.1, richer, &theirs.1);
        model.bound_probes(richer, &theirs.1, &mut deviations);
        Ok(Pair {
            deviations,
            levels: [ours.0, theirs.0],
            solutions: [ours.1, theirs.1],
            effort,
        })
    }
}

static T0: std::sync::LazyLock<std::time::Instant> =
    std::sync::LazyLock::new(std::time::Instant::now);

/// The next mesh after one that has this level of the higher order.
fn refined(
    mesher: &mut Mesher,
    (mesh, level): (&Mesh, &Level),
    excesses: &[Excess],
    goal: &Goal<'_>,
) -> Result<Mesh, Obstacle> {
    let bytes = LEVELS_HELD * (goal.bytes)(&level.model) / excesses.len() as f64;
    let most = (goal.memory as f64 / bytes) as usize;
    // There are about two triangles for each point.
    mesher.limit(most / 2);
    // Of the lower order. At a front, a waveform errs as the potential does, and not as the energy.
    let order = (level.space.order() - 1) as f64;
    let power = if level.is_cheap() {
        2.0 * order
    } else {
        order + 1.0
    };
    // New layers may find no room. The same excesses then split the roots.
    for _ in 0..2 {
        mesher
            .refine(mesh, excesses, power)
            .map_err(|error| match error {
                steadycycle_geometry::Error::TooLarge(_) => Obstacle::Memory,
                _ => Obstacle::Stalled,
            })?;
        let finer = mesher.mesh();
        if finer.triangles.len() > most {
            return Err(Obstacle::Memory);
        } else if finer.triangles != mesh.triangles {
            return Ok(finer);
        }
    }
    Err(Obstacle::Stalled)
}

impl Pair {
    /// How many times further the results have moved on a finer mesh than this one let expect, if
    /// they have. Where iron meets iron in a point, the next order gains far less than at a corner.
    fn surprise(&self, finer: &Self, order: usize) -> f64 {
        let (model, richer) = (&self.levels[1].model, &finer.levels[1].model);
        let moved = model.deviations(&self.solutions[1], richer, &finer.solutions[1]);
        let factor = remainder(order) / (1.0 - remainder(order));
        let expected = Estimate::new(&self.deviations, factor);
        (Estimate::new(&moved, 1.0).error / expected.error).max(1.0)
    }

    /// The end of an adaptation on this pair, of which one order is `kept`.
    fn adapted(
        mut self,
        kept: usize,
        goal: &Goal<'_>,
        estimate: Estimate,
        history: &[(f64, usize)],
        obstacle: Option<Obstacle>,
    ) -> Adapted {
        self.solutions.swap(0, kept);
        let ([mut solution, _], level) = (self.solutions, self.levels[kept].clone());
        let (wanted, held) = (goal.settings.snapshots, solution.snapshots.len());
        let solved_to = match self.effort {
            Effort::Full(tolerance) if wanted == 0 || held % wanted == 0 => {
                let every = solution.snapshots.drain(..).step_by(held / wanted.max(1));
                solution.snapshots = every.take(wanted).collect();
                Some(tolerance)
            }
            Effort::Sketch(tolerance) if level.period.is_none() => Some(tolerance),
            _ => None,
        };
        Adapted {
            level,
            solution,
            solved_to,
            estimate,
            meshes: history.len(),
            obstacle,
        }
    }
}

/// Whether the errors of some meshes, each with its triangles, have stopped falling.
fn has_stalled(history: &[(f64, usize)]) -> bool {
    let (mut best, last) = (0, history.len() - 1);
    for (k, &(error, _)) in history.iter().enumerate() {
        // Until the field is roughly right, its error says nothing of the progress.
        if error <= 0.5 * history[best].0 || k < PATIENCE && error > history[best].0 {
            best = k;
        }
    }
    last - best >= PATIENCE || history[last].1 >= MOST_GROWTH * history[best].1
}
