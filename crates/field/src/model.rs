//! A discretisation as the problem `M u' + f(u) = j(t)`. The unknowns are the potentials, then one
//! for each terminal that needs a row.

use sprs::CsMat;
use steadycycle_linalg::{Analysis, Operator};
use steadycycle_materials::{Law, NU0};
use steadycycle_timestepping::internal::{VANISHING, dot};
use steadycycle_timestepping::{
    Anchor, Breakpoint, Observation, Output, Problem, Sample, Side, Snapshot,
};

use crate::assembly::{Matrices, assemble, lower};
use crate::channels::Layout;
use crate::points::{self, Points};
use crate::results::HOT_SHARE;
use crate::terminals::Terminal;
use crate::{
    Coil, Conductor, ConductorPart, Discretisation, Drive, Force, Frame, Geometry, Instant, Probe,
    Region, Source,
};

/// Why a discretisation makes no model.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A DC voltage drives a coil without resistance.
    #[error(
        "coil `{coil}` has no resistance, but its voltage has the mean {mean:.4e} V: its current \
         grows without end, so there is no periodic solution; give the coil its resistance, or \
         remove the DC part of the voltage"
    )]
    NoPeriodicSolution {
        /// The coil's name.
        coil: String,
        /// The mean voltage.
        mean: f64,
    },
    /// A load is negative or not finite, or is on a solid conductor.
    #[error("`{terminal}` cannot have the load {load} Ω: a load is for a coil, and is 0 or more")]
    Load {
        /// The name of the coil or conductor.
        terminal: String,
        /// The resistance.
        load: f64,
    },
    /// Nothing is left to solve for.
    #[error("every potential lies on a fixed boundary; refine the mesh or grid")]
    NoUnknowns,
}

/// A region with its points.
pub(crate) struct Part {
    pub region: Region,
    pub points: Box<dyn Points>,
    /// That of a linear law.
    pub reluctivity: Option<f64>,
    /// The terms of `a'ᵀ M a'`.
    pub loss_terms: Vec<(u32, u32, f64)>,
    /// The solid conductor that it belongs to, counted among the terminals.
    pub conductor: Option<(usize, ConductorPart)>,
}

/// An eddy-current model, ready for any solver.
pub struct Model {
    pub(crate) period: f64,
    pub(crate) potentials: usize,
    pub(crate) parts: Vec<Part>,
    pub(crate) terminals: Vec<Terminal>,
    pub(crate) probes: Vec<Probe>,
    pub(crate) forces: Vec<Box<dyn Force>>,
    pub(crate) layout: Layout,
    /// The stiffness of the exterior.
    pub(crate) outside: Option<CsMat<f64>>,
    matrices: Matrices,
    linear: Operator,
    norm_of_flux: bool,
    /// The unknowns that are coil currents.
    currents: std::ops::Range<usize>,
    /// Amperes that round-off can leave in those, for each unit of `‖a‖`, with a wide margin.
    current_floor: f64,
}

impl Model {
    /// The model of a discretisation whose sources repeat after `period` seconds.
    ///
    /// # Errors
    /// If it has no periodic solution, no unknowns, or an impossible load.
    ///
    /// # Panics
    /// If an index in the discretisation is out of range.
    pub fn new<const D: usize, const C: usize>(
        mut space: Discretisation<D, C>,
        period: f64,
    ) -> Result<Self, Error> {
        let potentials = space.unknowns;
        if potentials == 0 {
            return Err(Error::NoUnknowns);
        }
        let (named, mut outside) = ([space.coils.len(), space.conductors.len()], None);
        if let Some(exterior) = space.exterior {
            // An applied field is the current of a coil far away.
            let coil = |(load, source)| Coil::new("", load, Drive::Current(source));
            space.coils.extend(exterior.applied.into_iter().map(coil));
            let floating = Some(exterior.floating).filter(|parts| !parts.is_empty());
            let conductor = |parts| Conductor::new("", parts, Drive::Current(Source::default()));
            space.conductors.extend(floating.map(conductor));
            outside = Some(exterior.stiffness);
        }
        let coils = space.coils.len();
        let terminals = Terminal::all(space.coils, &space.conductors, named, potentials)?;
        let none = match space.elements.is_empty() {
            true => points::none::<D, C>,
            false => points::no_elements,
        };
        let parts = space.regions.into_iter();
        let mut parts: Vec<_> = parts.map(|x| Part::new(none(&x.material), x)).collect();
        for point in space.points {
            let points = &mut parts[point.region].points;
            points.push(&point.unknowns, point.curl.as_flattened(), &[point.volume]);
        }
        for element in space.elements {
            let points = &mut parts[element.region].points;
            points.push(
                &element.unknowns,
                element.curl.as_flattened(),
                &element.volumes,
            );
        }
        for (conductor, terminal) in space.conductors.into_iter().zip(coils..) {
            for part in conductor.parts {
                let region = part.region;
                parts[region].conductor = Some((terminal, part));
            }
        }
        let matrices = assemble(
            potentials,
            &mut parts,
            &terminals,
            [space.gauge.as_ref(), outside.as_ref()],
            space.ordering,
        );
        let pattern = matrices.analysis.pattern();
        let driven = || terminals[..coils].iter().filter(|coil| coil.voltage_driven);
        let floor = |coil: &Terminal| {
            let diagonal = |k| pattern.slot(k, k).map_or(0.0, |slot| matrices.linear[slot]);
            let stiffness = coil
                .coupling
                .iter()
                .map(|(k, _)| diagonal(k))
                .fold(0.0, f64::max);
            1e-9 * stiffness / coil.coupling.l2_norm().max(f64::MIN_POSITIVE.sqrt())
        };
        Ok(Self {
            period,
            potentials,
            layout: Layout::new(&terminals, &parts, &space.probes, &space.forces),
            linear: Operator::new(pattern, &matrices.linear),
            currents: potentials..potentials + driven().count(),
            current_floor: driven().map(floor).reduce(f64::min).unwrap_or(0.0),
            outside,
            parts,
            terminals,
            probes: space.probes,
            forces: space.forces,
            matrices,
            norm_of_flux: space.norm_of_flux,
        })
    }

    /// The regions, in the order of the discretisation.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = &Region> {
        self.parts.iter().map(|part| &part.region)
    }

    /// The stiffness with this relative permeability in all nonlinear regions: a constant matrix
    /// for the multi-harmonic methods.
    pub fn frozen_stiffness(&self, relative_permeability: f64) -> Vec<f64> {
        let mut matrix = self.matrices.linear.clone();
        for part in self.nonlinear() {
            part.points.add_constant(
                NU0 / relative_permeability,
                self.analysis().pattern(),
                &mut matrix,
            );
        }
        matrix
    }

    /// The largest flux density of a state in each region, in T; in a stack, the mean over it.
    pub fn peak_flux_densities(&self, value: &[f64]) -> Vec<f64> {
        self.parts
            .iter()
            .map(|part| part.points.squares(value).1.sqrt())
            .collect()
    }

    /// The fields of a snapshot on the geometry that this model was made from.
    pub fn frame(&self, geometry: &dyn Geometry, snapshot: &Snapshot) -> Frame {
        self.at_instant(snapshot, |instant| geometry.frame(instant))
    }

    pub(crate) fn at_instant<T>(
        &self,
        snapshot: &Snapshot,
        task: impl FnOnce(&Instant<'_>) -> T,
    ) -> T {
        let (value, rate) = (&snapshot.state.value, &snapshot.state.rate);
        let (mut currents, mut voltages) = (Vec::new(), Vec::new());
        for (terminal, &input) in self.terminals.iter().zip(&snapshot.inputs) {
            if terminal.solid {
                voltages.push(terminal.solid_state(input, rate).1);
            } else {
                currents.push(terminal.unknown.map_or(input, |unknown| value[unknown]));
            }
        }
        let field = ..self.potentials;
        task(&Instant::new(
            &value[field],
            &rate[field],
            &currents,
            &voltages,
        ))
    }

    fn nonlinear(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(|part| part.reluctivity.is_none())
    }

    fn stiffness(&self, value: &[f64], tangent: bool, matrix: &mut [f64]) {
        matrix.copy_from_slice(&self.matrices.linear);
        self.nonlinear()
            .for_each(|part| part.points.add_matrix(value, tangent, matrix));
    }

    fn potential_norm(&self, value: &[f64]) -> f64 {
        dot(&value[..self.potentials], &value[..self.potentials]).sqrt()
    }
}

/// The root of `∫ |B|² dV` over some regions.
fn flux_norm<'a>(parts: impl Iterator<Item = &'a Part>, value: &[f64]) -> f64 {
    let squares = parts.map(|part| part.points.squares(value).0);
    squares.sum::<f64>().sqrt()
}

impl Part {
    fn new(points: Box<dyn Points>, region: Region) -> Self {
        let term = |(i, j, value): (usize, usize, f64)| {
            (i as u32, j as u32, if i == j { value } else { 2.0 * value })
        };
        Self {
            reluctivity: region.material.effective_law().constant_reluctivity(),
            loss_terms: region.mass.iter().flat_map(lower).map(term).collect(),
            points,
            region,
            conductor: None,
        }
    }
}

impl Problem for Model {
    fn period(&self) -> f64 {
        self.period
    }

    fn analysis(&self) -> &Analysis {
        &self.matrices.analysis
    }

    fn mass(&self) -> &[f64] {
        &self.matrices.mass
    }

    fn force(&self, _time: f64, value: &[f64], force: &mut [f64]) {
        force.fill(0.0);
        self.linear.multiply_add(1.0, value, force);
        self.nonlinear()
            .for_each(|part| part.points.add_force(value, force));
    }

    // In the air around good iron, the terms of a row cancel by the relative permeability.
    fn precise_force(&self, _time: f64, value: &[f64], force: &mut [f64]) {
        force.fill(0.0);
        self.linear.multiply_add_compensated(value, force);
        self.nonlinear()
            .for_each(|part| part.points.add_force(value, force));
    }

    fn tangent(&self, _time: f64, value: &[f64], matrix: &mut [f64]) {
        self.stiffness(value, true, matrix);
    }

    fn secant(&self, _time: f64, value: &[f64], matrix: &mut [f64]) {
        self.stiffness(value, false, matrix);
    }

    fn inputs(&self) -> usize {
        self.terminals.len()
    }

    fn input(&self, sample: &Sample, inputs: &mut [f64]) {
        for (input, terminal) in inputs.iter_mut().zip(&self.terminals) {
            *input = terminal.input(sample, self.period);
        }
    }

    fn add_source(&self, inputs: &[f64], source: &mut [f64]) {
        for (terminal, &input) in self.terminals.iter().zip(inputs) {
            terminal.add_source(input, source);
        }
    }

    fn is_linear(&self) -> bool {
        self.nonlinear().next().is_none()
    }

    fn is_odd(&self) -> bool {
        true
    }

    fn sharpness(&self) -> f64 {
        let each = self
            .parts
            .iter()
            .map(|part| sharpness(&part.region.material.law));
        each.fold(1.0, f64::max)
    }

    fn is_switched(&self) -> bool {
        self.terminals.iter().any(Terminal::is_switched)
    }

    fn breakpoints(&self) -> Vec<Breakpoint> {
        let terminals = self.terminals.iter();
        terminals.flat_map(|x| x.breakpoints(self.period)).collect()
    }

    fn input_at(&self, time: f64, side: Side, inputs: &mut [f64], rates: &mut [f64]) {
        for (k, terminal) in self.terminals.iter().enumerate() {
            let (value, slope) = terminal.source.at(time / self.period, side);
            (inputs[k], rates[k]) = (value, slope / self.period);
        }
    }

    fn anchored_means(&self, interval: [f64; 2], means: &mut [f64]) {
        for (mean, terminal) in means.iter_mut().zip(&self.terminals) {
            if terminal.voltage_driven && !terminal.solid {
                *mean = terminal.source.average(interval.map(|x| x / self.period));
            }
        }
    }

    fn highest_harmonic(&self) -> usize {
        let each = self.terminals.iter().map(|x| x.source.highest_sine());
        each.max().unwrap_or(0)
    }

    fn fewest_steps(&self) -> usize {
        2 * self
            .terminals
            .iter()
            .map(|each| each.source.highest_harmonic())
            .max()
            .unwrap_or(0)
            + 1
    }

    fn norm(&self, value: &[f64]) -> f64 {
        if self.norm_of_flux {
            flux_norm(self.parts.iter(), value)
        } else {
            self.potential_norm(value)
        }
    }

    fn update_norm(&self, value: &[f64]) -> f64 {
        if self.norm_of_flux && !self.is_linear() {
            flux_norm(self.nonlinear(), value)
        } else {
            self.norm(value)
        }
    }

    fn side_norm(&self, value: &[f64]) -> f64 {
        let currents = &value[self.currents.clone()];
        if currents.is_empty() {
            return 0.0;
        }
        dot(currents, currents).sqrt() + self.current_floor * self.potential_norm(value)
    }

    fn anchors(&self) -> Vec<Anchor> {
        self.terminals.iter().filter_map(Terminal::anchor).collect()
    }

    fn outputs(&self) -> Vec<Output> {
        self.layout.outputs.clone()
    }

    fn maxima(&self) -> usize {
        self.parts.iter().map(|part| part.points.maxima()).sum()
    }

    fn observe(&self, at: &Observation<'_>, outputs: &mut [f64], maxima: &mut [f64]) {
        self.write_channels(at, outputs, maxima);
    }

    fn maxima_error(&self, maxima: &[f64], reference: &[f64]) -> f64 {
        // Both peak flux densities and the hysteresis loss of each region.
        let figures = |mut rest: &[f64]| -> Vec<[f64; 3]> {
            let of_part = |part: &Part| {
                let own = rest.split_off(..part.points.maxima()).unwrap_or_default();
                let [peak, level] = [0.0, HOT_SHARE].map(|share| part.points.level(share, own));
                [peak, level, part.points.hysteresis_loss(1.0, own)]
            };
            self.parts.iter().map(of_part).collect()
        };
        let (ours, theirs) = (figures(maxima), figures(reference));
        let error = |k: usize| {
            let floor = VANISHING * theirs.iter().map(|x| x[k]).fold(0.0, f64::max);
            let pairs = ours.iter().zip(&theirs);
            let errors = pairs.map(|(a, b)| (a[k] - b[k]).abs() / b[k].max(floor));
            errors.fold(0.0, f64::max)
        };
        (0..3).map(error).fold(0.0, f64::max)
    }

    fn mirror_maxima(&self, mut maxima: &mut [f64]) {
        for part in &self.parts {
            let own;
            (own, maxima) = maxima.split_at_mut(part.points.maxima());
            part.points.mirror(own);
        }
    }
}

/// The largest ratio of a law's slopes at flux densities that differ by a fortieth of its range.
fn sharpness(law: &Law) -> f64 {
    const SAMPLES: usize = 160;
    const APART: usize = 4;
    let step = law
        .joints()
        .last()
        .map_or(0.0, |last| last / SAMPLES as f64);
    let slopes: Vec<_> = (0..=SAMPLES + APART)
        .map(|k| law.field(k as f64 * step).1)
        .collect();
    let ratio = |(a, b): (&f64, &f64)| f64::max(a / b, b / a);
    slopes
        .iter()
        .zip(&slopes[APART..])
        .map(ratio)
        .fold(1.0, f64::max)
}
