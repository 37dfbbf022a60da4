//! Solves the experiments that the cache lacks, and shows how far it is.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use steadycycle::Method;
use steadycycle::timestepping::{Observer, Progress};

use crate::Result;
use crate::cache::Cache;
use crate::experiment::{Experiment, Model, Size, TRANSFORMER_WINDOWS};
use crate::record::{Deviation, Record};

/// Without a terminal, a long experiment prints a line this often.
const PULSE: Duration = Duration::from_secs(20);

/// The records of the experiments that were asked for.
pub struct Records {
    pub size: Size,
    by_name: BTreeMap<String, Record>,
}

impl Records {
    /// # Panics
    /// If the experiment was not asked for.
    pub fn get(&self, experiment: &Experiment) -> &Record {
        &self.by_name[&experiment.name()]
    }

    pub fn of(&self, model: Model, method: Method, windows: usize) -> &Record {
        self.get(&Experiment::new(self.size, model, method, windows))
    }

    pub fn stepping(&self, model: Model) -> &Record {
        self.of(model, Method::Sequential, 1)
    }

    pub fn transformer(&self, method: Method) -> &Record {
        let model = match method {
            Method::Auto => Model::SaturatedTransformer,
            _ => Model::Transformer,
        };
        self.of(model, method, TRANSFORMER_WINDOWS)
    }

    /// How many times fewer systems than stepping the busiest core solves, as the paper counts.
    pub fn gain(&self, model: Model, method: Method, windows: usize) -> f64 {
        let systems = self.of(model, method, windows).effective().systems;
        self.stepping(model).total().systems as f64 / systems as f64
    }

    /// The run time of stepping over the modelled one on `windows` cores.
    pub fn speedup(&self, model: Model, method: Method, windows: usize) -> f64 {
        self.stepping(model).cpu_seconds / self.of(model, method, windows).modelled_seconds()
    }

    /// The deviation between the states of two experiments, one of which refers to the other.
    pub fn deviation(&self, a: &Experiment, b: &Experiment) -> Deviation {
        let noted = |a, b: &Experiment| self.get(a).deviations.get(&b.name()).copied();
        noted(a, b)
            .or_else(|| noted(b, a))
            .expect("one refers to the other")
    }
}

struct Status {
    heading: String,
    bar: ProgressBar,
    last_line: Instant,
}

impl Observer for Status {
    fn progress(&mut self, at: &Progress) {
        let line = format!(
            "{}: {} {}, error {:.2e} tolerances",
            self.heading, at.label, at.iteration, at.error
        );
        if self.bar.is_hidden() && self.last_line.elapsed() > PULSE {
            eprintln!("{line}");
            self.last_line = Instant::now();
        }
        self.bar.set_message(line);
    }
}

/// Appends the experiment after its references, unless it is planned already.
fn schedule(experiment: Experiment, plan: &mut Vec<Experiment>) {
    if !plan.contains(&experiment) {
        let parts = experiment.extrapolated_from().into_iter().flatten();
        for earlier in experiment.references().into_iter().chain(parts) {
            schedule(earlier, plan);
        }
        plan.push(experiment);
    }
}

/// The wanted experiments and their references, each once, in an order in which they can run.
pub fn plan(wanted: impl Iterator<Item = Experiment>) -> Vec<Experiment> {
    let mut plan = Vec::new();
    wanted.for_each(|experiment| schedule(experiment, &mut plan));
    plan
}

pub fn run(size: Size, plan: &[Experiment], cache: &Cache) -> Result<Records> {
    let mut by_name = BTreeMap::<String, Record>::new();
    for (done, experiment) in plan.iter().enumerate() {
        let name = experiment.name();
        let heading = format!("[{}/{}] {name}", done + 1, plan.len());
        let (record, how) = if let Some(parts) = experiment.extrapolated_from() {
            let [one, all]: [&Record; 2] = parts.map(|part| &by_name[&part.name()]);
            (one.repeated(all.iterations), "extrapolated")
        } else if let Some(record) = cache.record(experiment) {
            (record, "from the cache")
        } else {
            let solved = solve(experiment, &heading, cache);
            (
                solved.map_err(|error| format!("{name}: {error}"))?,
                "solved",
            )
        };
        let (iterations, seconds) = (record.iterations, record.wall_seconds);
        eprintln!("{heading}: {how} (iterations: {iterations}, {seconds:.1} s)");
        by_name.insert(name, record);
    }
    Ok(Records { size, by_name })
}

fn solve(experiment: &Experiment, heading: &str, cache: &Cache) -> Result<Record> {
    let references = experiment.references().into_iter();
    let references: Vec<_> = references
        .map(|reference| Ok((reference, cache.states(&reference)?)))
        .collect::<Result<_>>()?;
    let case = experiment.load(&cache.scratch())?;
    let mut status = Status {
        heading: heading.into(),
        bar: ProgressBar::new_spinner().with_message(heading.to_owned()),
        last_line: Instant::now(),
    };
    status.bar.enable_steady_tick(Duration::from_millis(200));
    let measured = Record::measure(experiment, &case, &references, &mut status);
    status.bar.finish_and_clear();
    let (record, states) = measured?;
    cache.store(experiment, &record, &states)?;
    Ok(record)
}
