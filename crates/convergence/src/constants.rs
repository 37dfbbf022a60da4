//! The paper's assumptions on κ, and the constants of its lemma and theorems.
//!
//! It assumes that κ ≥ c₁ > 0, that κ(t) t is strongly monotone with the constant c₁, that κ is C¹
//! with κ' → 0, and that κ'(t) t is Lipschitz with the constant L₁. Then κ_d ≥ c₁ is Lipschitz, and
//! the Jacobian J of the periodic problem obeys ‖J(U⁰)⁻¹ (J(U) − J(U⁰))‖ ≤ δ₀ ‖U − U⁰‖.

use crate::Nonlinearity;
use crate::search::{lipschitz, maxima};

/// The sharpest constants for which the paper's assumptions hold, to about five digits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Constants {
    /// c₁ = inf κ_d, which bounds κ too, since κ(t) is the mean of κ_d up to t.
    pub c1: f64,
    /// κ₂ = sup |κ'|.
    pub kappa2: f64,
    /// L₁, the Lipschitz constant of κ'(t) t.
    pub l1: f64,
    /// L₂, the Lipschitz constant of κ_d. The paper's lemma bounds it by κ₂ + L₁.
    pub l2: f64,
    /// δ₀ = L₂/c₁.
    pub delta0: f64,
}

impl Constants {
    /// h₀ = δ₀ ρ₁, where `first_step` is ρ₁ = ‖U¹ − U⁰‖.
    pub fn h0(&self, first_step: f64) -> f64 {
        self.delta0 * first_step
    }

    /// The radius ρ = (1 − √(1 − 2h₀))/δ₀ of the ball about U⁰ in which the iterates stay and
    /// converge. For h₀ > ½ the theorem promises nothing.
    pub fn radius(&self, first_step: f64) -> Option<f64> {
        let h0 = self.h0(first_step);
        // This form does not cancel, and holds for δ₀ = 0.
        (h0 <= 0.5).then(|| 2.0 * first_step / (1.0 + (1.0 - 2.0 * h0).sqrt()))
    }
}

/// An assumption of the paper that a function breaks. Each holds the value of t where it shows.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    /// κ or κ' is not finite.
    #[error(
        "kappa or its derivative is not finite at t = {0:.4e}; continue kappa(t) t as a straight line for large t"
    )]
    NotFinite(f64),
    /// κ(t) t is not strongly monotone, so there is no c₁ > 0.
    #[error(
        "kappa(t) t is not strongly monotone: its slope falls to zero or below near t = {0:.4e}"
    )]
    NotMonotone(f64),
    /// κ is not C¹, or κ'(t) t is not Lipschitz.
    #[error(
        "kappa or its derivative has a jump or a cusp near t = {0:.4e}; join its pieces smoothly"
    )]
    NotSmooth(f64),
    /// κ' does not tend to zero.
    #[error("the derivative of kappa has not died away by t = {0:.4e}; kappa must level off")]
    NoSaturation(f64),
    /// What the function returns as κ' is not the derivative of its κ.
    #[error("the given derivative is not that of kappa near t = {0:.4e}")]
    WrongDerivative(f64),
}

impl Nonlinearity {
    /// Checks the paper's assumptions, and finds its constants. This is a search, not a proof.
    ///
    /// # Errors
    /// The first assumption found broken.
    pub fn constants(&self) -> Result<Constants, Violation> {
        let samples = self.samples();
        let far = samples[samples.len() - 1];
        if let Some(&t) = samples.iter().find(|&&t| !self.kappa_d(t).is_finite()) {
            return Err(Violation::NotFinite(t));
        }

        let minima = maxima(|t| -self.kappa_d(t), &samples)
            .into_iter()
            .map(|(t, value)| (t, -value));
        let (lowest, c1) = minima.fold((0.0, f64::INFINITY), |a, b| if b.1 < a.1 { b } else { a });
        // A slope that touches zero is found only to round-off.
        if c1 <= 1e-12 * self.kappa(lowest).0.abs() {
            return Err(Violation::NotMonotone(lowest));
        }
        if self.kappa_d(far) < 0.9 * self.kappa_d(0.1 * far) {
            return Err(Violation::NotMonotone(far));
        }

        let noise = |t| 1e-9 * (self.kappa(t).0 + self.kappa_d(t));
        let steepest =
            |f: &dyn Fn(f64) -> f64| lipschitz(f, noise, &samples).map_err(Violation::NotSmooth);
        let kappa2 = steepest(&|t| self.kappa(t).0)?;
        let l1 = steepest(&|t| self.kappa(t).1 * t)?;
        let l2 = steepest(&|t| self.kappa_d(t))?;

        for ends in samples.windows(2) {
            // By the mean value theorem, the secant lies among the slopes.
            let width = ends[1] - ends[0];
            let secant = (self.kappa(ends[1]).0 - self.kappa(ends[0]).0) / width;
            let slopes =
                [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| self.kappa(ends[0] + share * width).1);
            let slack = 1e-2 * kappa2 + noise(ends[1]) / width;
            if slopes.iter().all(|&slope| slope > secant + slack)
                || slopes.iter().all(|&slope| slope < secant - slack)
            {
                return Err(Violation::WrongDerivative(ends[0]));
            }
        }
        if self.kappa(far).1.abs() > 1e-2 * kappa2 + noise(far) / far {
            return Err(Violation::NoSaturation(far));
        }
        Ok(Constants {
            c1,
            kappa2,
            l1,
            l2,
            delta0: l2 / c1,
        })
    }
}
