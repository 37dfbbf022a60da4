//! Refines one mesh for the whole period, until two orders agree on every result.

use steadycycle_fem2d::{Builder, HIGHEST_ORDER};
use steadycycle_field::{Deviation, Model};
use steadycycle_geometry::{Mesh, Mesher};
use steadycycle_timestepping::{Observer, Problem, Progress, Settings, Solution};

use crate::estimate::remainder;
use crate::{Error, Estimate, Level, grading, marking};

/// The part of the goal that each solve may err by.
const SOLVE_SHARE: f64 = 0.1;
/// The part of the goal that a refinement aims at, so that it is seldom just missed.
const AIM: f64 = 0.5;
/// The most that one refinement is asked to gain. Beyond it, the errors say little of the new mesh.
const MOST_GAIN: f64 = 30.0;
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
    /// The bytes that may be used.
    pub memory: usize,
    /// The bytes that it takes to solve a model.
    pub bytes: &'a dyn Fn(&Model) -> f64,
}

impl Goal<'_> {
    /// The goal of this error.
    pub fn new(error: f64) -> Self {
        Self {
            error,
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
    /// Its solution on a few steps, from which a solver can start.
    pub guess: Solution,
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
        let order = 2.5 + 0.5 * digits - if self.is_cheap { 0.0 } else { 0.5 };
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
        loop {
            let pair = self.solve(&mesh, order, goal, last.as_ref())?;
            let factor = factor
                * last
                    .as_ref()
                    .map_or(1.0, |last| last.surprise(&pair, order));
            let mut estimate = Estimate::new(&pair.deviations, factor);
            let unconverged = pair.solutions.iter().filter(|solution| !solution.converged);
            let unknown: f64 = unconverged.map(|x| x.estimated_error.unwrap_or(1.0)).sum();
            let aim = (AIM * goal.error).max(estimate.error.min(1.0) / MOST_GAIN) / factor;
            estimate.error += unknown;
            history.push((estimate.error, mesh.triangles.len()));
            observer.progress(&Progress::new(
                "adapting, mesh",
                history.len(),
                estimate.error / goal.error,
            ));
            if std::env::var_os("DBG").is_some() {
                eprintln!(
                    "mesh {} tri {} dofs {} est {:.2e} {} factor {factor:.2} unk {unknown:.1e} solves {} {:?}",
                    history.len(),
                    mesh.triangles.len(),
                    pair.levels[1].space.unknowns(),
                    estimate.error,
                    estimate.worst,
                    pair.solutions[1].work.total().solves,
                    T0.elapsed()
                );
            }

            let obstacle = if estimate.error <= goal.error {
                None
            } else if has_stalled(&history) || unknown > 0.5 * estimate.error {
                Some(Obstacle::Stalled)
            } else {
                let ([_, level], [_, solution]) = (&pair.levels, &pair.solutions);
                let excesses = marking::excesses(level, solution, &pair.deviations, aim)?;
                let bytes = LEVELS_HELD * (goal.bytes)(&level.model) / excesses.len() as f64;
                let most = (goal.memory as f64 / bytes) as usize;
                // There are about two triangles for each point.
                mesher.limit(most / 2);
                match mesher.refine(&mesh, &excesses, 2.0 * order as f64) {
                    Ok(()) => mesh = mesher.mesh(),
                    Err(steadycycle_geometry::Error::TooLarge(_)) => {
                        mesh.triangles.resize(most + 1, [0; 3])
                    }
                    Err(_) => mesh.triangles.clear(),
                }
                match mesh.triangles.len() {
                    0 => Some(Obstacle::Stalled),
                    count if count > most => Some(Obstacle::Memory),
                    _ => {
                        last = Some(pair);
                        continue;
                    }
                }
            };
            return Ok(Adapted {
                level: pair.levels[kept].clone(),
                guess: pair.solutions[kept].clone(),
                estimate,
                meshes: history.len(),
                obstacle,
            });
        }
    }

    /// Solves with an order and the next, starting from the solution on the last mesh.
    fn solve(
        &self,
        mesh: &Mesh,
        order: usize,
        goal: &Goal<'_>,
        last: Option<&Pair>,
    ) -> Result<Pair, Error> {
        let (tolerance, memory) = (SOLVE_SHARE * goal.error, goal.memory / 4);
        let solve = |order: usize, lower: Option<&Solution>| {
            let level = Level::new(self.builder.on(mesh).order(order), self.period)?;
            let guess = match last {
                _ if level.is_cheap() && level.model.is_linear() => None,
                Some(last) if lower.is_none() => {
                    Some(level.carried(&last.levels[1], &last.solutions[1]))
                }
                _ => lower.map(|lower| level.embedded(lower)),
            };
            let solution = level.sketch(tolerance, memory, guess)?;
            Ok::<_, Error>((level, solution))
        };
        // Any other solve has work for all threads.
        let (ours, theirs) = if self.is_cheap {
            let (theirs, ours) = rayon::join(|| solve(order + 1, None), || solve(order, None));
            (ours?, theirs?)
        } else {
            let ours = solve(order, None)?;
            let theirs = solve(order + 1, Some(&ours.1))?;
            (ours, theirs)
        };
        Ok(Pair {
            deviations: ours.0.model.deviations(&ours.1, &theirs.0.model, &theirs.1),
            levels: [ours.0, theirs.0],
            solutions: [ours.1, theirs.1],
        })
    }
}

static T0: std::sync::LazyLock<std::time::Instant> =
    std::sync::LazyLock::new(std::time::Instant::now);

impl Pair {
    /// How many times further the results have moved on a finer mesh than this one let expect, if
    /// they have. Where iron meets iron in a point, the next order gains far less than at a corner.
    fn surprise(&self, finer: &Self, order: usize) -> f64 {
        let (model, richer) = (&self.levels[1].model, &finer.levels[1].model);
        let moved = model.deviations(&self.solutions[1], richer, &finer.solutions[1]);
        let expected = Estimate::new(
            &self.deviations,
            remainder(order) / (1.0 - remainder(order)),
        );
        (Estimate::new(&moved, 1.0).error / expected.error).max(1.0)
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
