//! The function κ(t) for t ≥ 0, and the points at which it is examined.

use std::fmt;
use std::sync::Arc;

use steadycycle_materials::Law;

/// A function κ(t) for t ≥ 0, with its derivative.
#[derive(Clone)]
pub struct Nonlinearity {
    function: Arc<dyn Fn(f64) -> (f64, f64) + Send + Sync>,
    /// Rising positive values of t, between which κ is sampled evenly. The last is its extent.
    joints: Vec<f64>,
}

impl fmt::Debug for Nonlinearity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Nonlinearity")
            .field("extent", &self.extent())
            .finish_non_exhaustive()
    }
}

impl From<&Law> for Nonlinearity {
    /// The reluctivity as a function of |B|.
    fn from(law: &Law) -> Self {
        let (law, joints) = (law.clone(), law.joints());
        let function = Arc::new(move |b: f64| {
            let (nu, q) = law.reluctivity(b * b);
            (nu, q * b)
        });
        Self {
            function,
            joints: if joints.is_empty() { vec![1.0] } else { joints },
        }
    }
}

impl Nonlinearity {
    /// The `function` that returns κ(t) and κ'(t).
    ///
    /// It is examined at 4096 even steps up to `extent`, which should cover its features, and in
    /// steps of 1 % up to a million times as far. What is narrower than a step may be missed.
    ///
    /// # Panics
    /// If `extent` is not a positive normal number.
    pub fn new(function: impl Fn(f64) -> (f64, f64) + Send + Sync + 'static, extent: f64) -> Self {
        assert!(
            extent > 0.0 && extent.is_normal(),
            "the extent must be positive and finite, but is {extent}"
        );
        Self {
            function: Arc::new(function),
            joints: vec![extent],
        }
    }

    /// The piecewise cubic of the paper's scalar model, which rises from 1 at 0 to 1.02 at 0.2.
    pub fn paper() -> Self {
        let function = |t: f64| match t {
            ..0.1 => (1.0 + t * t * (1.5 - 5.0 * t), t * (3.0 - 15.0 * t)),
            ..0.2 => {
                let s = t - 0.1;
                (1.01 + s * (0.15 - 5.0 * s * s), 0.15 - 15.0 * s * s)
            }
            _ => (1.02, 0.0),
        };
        Self {
            function: Arc::new(function),
            joints: vec![0.1, 0.2],
        }
    }

    /// κ and κ' at |x|.
    pub fn kappa(&self, x: f64) -> (f64, f64) {
        (self.function)(x.abs())
    }

    /// κ_d(x) = κ(|x|) + κ'(|x|) |x|, the derivative of κ(|x|) x.
    pub fn kappa_d(&self, x: f64) -> f64 {
        let (kappa, slope) = self.kappa(x);
        kappa + slope * x.abs()
    }

    pub(crate) fn extent(&self) -> f64 {
        self.joints[self.joints.len() - 1]
    }

    /// Rising values of t from 0 on, the joints among them.
    pub(crate) fn samples(&self) -> Vec<f64> {
        let mut samples = vec![0.0];
        let mut start = 0.0;
        for &end in &self.joints {
            let steps = (4096.0 * (end - start) / self.extent()).ceil().max(8.0);
            samples
                .extend((1..=steps as u32).map(|k| start + (end - start) * f64::from(k) / steps));
            start = end;
        }
        let tail = std::iter::successors(Some(1.01), |factor| Some(1.01 * factor))
            .take_while(|factor| *factor < 1e6);
        samples.extend(tail.map(|factor| factor * start));
        samples.dedup();
        samples
    }
}
