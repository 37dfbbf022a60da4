//! What is solved: the built-in examples, with the settings of the paper.

use std::path::Path;

use steadycycle::{Case, Method, Override};
use steadycycle_fem2d::Cable;
use xxhash_rust::xxh3::xxh3_64;

use crate::{Result, files};

/// The paper's numbers of windows and cores for the cable.
pub const WINDOWS: [usize; 4] = [5, 10, 20, 50];
/// The same for the transformer.
pub const TRANSFORMER_WINDOWS: usize = 20;
/// The paper's currents in the transformer, in A.
pub const CURRENTS: [f64; 2] = [10.0, 2.0];
/// The relative permeability at which the paper freezes the transformer's steel.
pub const FROZEN_PERMEABILITY: f64 = 1000.0;
/// The tolerance of the solution that stands for the exact periodic one.
pub const TIGHT: f64 = 1e-6;
/// The instants at which solutions of the transformer are compared.
pub const TRANSFORMER_STATES: usize = 50;
/// The steps a period with which the full transformer's periods are counted, and those of `auto`.
pub const FEW_STEPS: usize = 200;
/// The memory that a solve may plan with, in GB.
pub const MEMORY_LIMIT: f64 = 12.0;

/// How large the models are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    Quick,
    /// The paper's cable, and a coarser transformer.
    Standard,
    Full,
}

impl Size {
    pub fn steps(self) -> usize {
        if self == Self::Quick { 200 } else { 2000 }
    }

    /// The share of [`CURRENTS`] at which the frozen reluctivity converges on the stand-in core.
    /// The full grid resolves more of the flux in the skin and at the inner corners, and diverges
    /// at a fifth.
    pub fn current_share(self) -> f64 {
        if self == Self::Full { 0.1 } else { 0.2 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    LinearCable,
    Cable,
    /// At [`Size::current_share`] of the paper's currents.
    Transformer,
    /// At the paper's currents.
    SaturatedTransformer,
}

/// How an experiment departs from the paper's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    Plain,
    /// The tolerance is [`TIGHT`].
    Tight,
    /// Stepping stops after a period.
    OnePeriod,
    /// A period has [`FEW_STEPS`].
    FewSteps,
    /// The linear cable starts as Algorithm 1 does, not from zero.
    CoarseStart,
}

/// One call of `steadycycle solve`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Experiment {
    pub size: Size,
    pub model: Model,
    pub method: Method,
    /// 1 for sequential stepping.
    pub windows: usize,
    pub variant: Variant,
}

impl Experiment {
    pub fn new(size: Size, model: Model, method: Method, windows: usize) -> Self {
        let serial = method == Method::Sequential;
        Self {
            size,
            model,
            method,
            windows: if serial { 1 } else { windows },
            variant: Variant::Plain,
        }
    }

    /// The periodic solution of a cable, free of the error of stopping early.
    pub fn periodic(size: Size, model: Model) -> Self {
        Self {
            variant: Variant::Tight,
            ..Self::new(size, model, Method::TpMh, 1)
        }
    }

    /// PP-PC MH on the linear cable, from the periodic coarse solution.
    pub fn coarse_start(size: Size, windows: usize) -> Self {
        Self {
            variant: Variant::CoarseStart,
            ..Self::new(size, Model::LinearCable, Method::PpPcMh, windows)
        }
    }

    pub fn is_cable(&self) -> bool {
        matches!(self.model, Model::LinearCable | Model::Cable)
    }

    /// Its name in the progress and in the cache. Sizes that share an experiment share the name.
    pub fn name(&self) -> String {
        let model = match self.model {
            Model::LinearCable => "cable-linear",
            Model::Cable => "cable",
            Model::Transformer => "transformer",
            Model::SaturatedTransformer => "transformer-saturated",
        };
        let size = match self.size {
            Size::Quick => "-quick",
            Size::Full if !self.is_cable() => "-full",
            _ => "",
        };
        let method = match (self.variant, self.method) {
            (Variant::Tight, _) => "periodic".into(),
            (Variant::OnePeriod, _) => "one-period".into(),
            (Variant::FewSteps, _) => "few-steps".into(),
            (Variant::CoarseStart, _) => format!("coarse-start-{}", self.windows),
            (Variant::Plain, Method::Sequential) => "sequential".into(),
            (Variant::Plain, method) => format!("{}-{}", method.name(), self.windows),
        };
        format!("{model}{size}-{method}")
    }

    /// Stepping on the full transformer is not solved but extrapolated: from one period, times the
    /// periods that it takes with few steps.
    pub fn extrapolated_from(&self) -> Option<[Self; 2]> {
        let stepping = Self::new(Size::Full, Model::Transformer, Method::Sequential, 1);
        let parts = [Variant::OnePeriod, Variant::FewSteps];
        (*self == stepping).then(|| parts.map(|variant| Self { variant, ..*self }))
    }

    /// The experiments whose states this one is compared with.
    pub fn references(&self) -> Vec<Self> {
        let by = |method| Self::new(self.size, self.model, method, TRANSFORMER_WINDOWS);
        let periodic = Self::periodic(self.size, self.model);
        match (self.model, self.method) {
            (Model::SaturatedTransformer, _) | (Model::Transformer, Method::TpMh) => vec![],
            (Model::Transformer, Method::Sequential) if self.size == Size::Full => vec![],
            (Model::Transformer, Method::Sequential) => vec![by(Method::TpMh), by(Method::PpPcMh)],
            (Model::Transformer, _) => vec![by(Method::TpMh)],
            _ if self.variant == Variant::Tight => vec![],
            (_, Method::Sequential) => vec![periodic],
            _ => vec![by(Method::Sequential), periodic],
        }
    }

    /// Whether others are compared with it.
    pub fn is_reference(&self) -> bool {
        match self.model {
            Model::SaturatedTransformer => false,
            Model::Transformer => self.method != Method::Sequential,
            _ => self.variant == Variant::Tight || self.method == Method::Sequential,
        }
    }

    /// A hash of all that is given to the solver, here and for the references, without comments.
    pub fn fingerprint(&self) -> u64 {
        let references: Vec<_> = self.references().iter().map(Self::fingerprint).collect();
        let files = self.files();
        let lines = files.iter().flat_map(|file| file.1.lines());
        let lines: Vec<_> = lines
            .filter(|line| !line.is_empty() && !line.starts_with('#'))
            .collect();
        let given = (lines, self.overrides(), self.states(), references);
        let periods = self
            .periods()
            .map_or(String::new(), |count| count.to_string());
        xxh3_64(format!("{given:?}{periods}").as_bytes())
    }

    /// Writes the files of the case into `folder`, and reads them as the program does.
    pub fn load(&self, folder: &Path) -> Result<Case> {
        let files = self.files();
        files::create_folder(folder)?;
        for (name, content) in &files {
            files::write(&folder.join(name), content)?;
        }
        let overrides = self.overrides().into_iter();
        let overrides: Vec<_> = overrides
            .map(|(key, value)| Override::new(key, value))
            .collect();
        let mut case = Case::load(folder.join(files[0].0), &overrides)?;
        case.settings.snapshots = self.states();
        case.settings.periods = self.periods();
        Ok(case)
    }

    fn periods(&self) -> Option<usize> {
        (self.variant == Variant::OnePeriod).then_some(1)
    }

    /// How many evenly spaced states are kept.
    fn states(&self) -> usize {
        if self.is_cable() {
            self.size.steps()
        } else {
            TRANSFORMER_STATES
        }
    }

    /// The case file, then those that it names.
    fn files(&self) -> Vec<(&'static str, String)> {
        let name = match self.model {
            Model::LinearCable => "cable-linear",
            Model::Cable => "cable",
            _ if self.size == Size::Full => "transformer3d-full",
            _ => "transformer3d",
        };
        let example = steadycycle_examples::find(name).expect("the example is built in");
        let sized = |(name, content): (&'static str, std::borrow::Cow<'_, str>)| {
            if name == "cable.msh" && self.size == Size::Quick {
                let mesh = Cable::with_layers([1, 2, 5]).mesh();
                (name, steadycycle_gmsh::write(&mesh))
            } else {
                (name, content.into_owned())
            }
        };
        example.files().into_iter().map(sized).collect()
    }

    fn overrides(&self) -> Vec<(&'static str, String)> {
        let (steps, scheme) = match (self.model, self.variant) {
            (Model::SaturatedTransformer, _) => (FEW_STEPS, "bdf2"),
            (_, Variant::FewSteps) => (FEW_STEPS, "euler"),
            _ => (self.size.steps(), "euler"),
        };
        let mut set = vec![
            ("time.steps", steps.to_string()),
            ("time.scheme", scheme.into()),
            ("solver.method", self.method.name().into()),
            ("solver.windows", self.windows.to_string()),
            ("solver.estimate", "false".into()),
            ("solver.memory_limit", MEMORY_LIMIT.to_string()),
        ];
        if self.variant == Variant::Tight {
            set.push(("solver.tolerance", format!("{TIGHT:e}")));
        }
        if self.variant == Variant::CoarseStart {
            set.push(("solver.start", "coarse".into()));
        }
        if !self.is_cable() {
            let reduced = self.model == Model::Transformer;
            let share = if reduced {
                self.size.current_share()
            } else {
                1.0
            };
            let [primary, secondary] = CURRENTS.map(|current| (share * current).to_string());
            set.push(("coils.primary.current.amplitude", primary));
            set.push(("coils.secondary.current.amplitude", secondary));
            if reduced {
                let frozen = format!("{{ relative_permeability = {FROZEN_PERMEABILITY} }}");
                set.push(("solver.linearisation", frozen));
            }
        }
        if !self.is_cable() && self.size == Size::Standard {
            // Three cells across each limb.
            let x = mirrored(&[10, 35, 45, 55, 65, 75, 85, 110, 145, 200]);
            let y = mirrored(&[5, 15, 25, 50, 85, 150]);
            let z = mirrored(&[12, 35, 45, 55, 65, 75, 110, 170]);
            set.extend([("grid.x", x), ("grid.y", y), ("grid.z", z)]);
        }
        set
    }
}

/// Grid lines at ± these, as a case file writes them.
fn mirrored(lines: &[i32]) -> String {
    let negative = lines.iter().rev().map(|line| -line);
    let lines: Vec<_> = negative.chain(lines.iter().copied()).collect();
    format!("{lines:?}")
}
