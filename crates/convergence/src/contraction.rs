//! Where an iteration with a frozen tangent contracts, however far from the solution it starts.
//!
//! With the constant ν in place of the tangent, an iteration multiplies the error by
//! (M d/dt + ν)⁻¹ (ν − κ_d). The time derivative only damps, so the error shrinks at least by the
//! factor sup |1 − κ_d/ν|, which is below 1 while 0 < κ_d < 2ν. In a field the tangent has a second
//! eigenvalue κ, across B; as a mean of κ_d it obeys the same bounds.
//!
//! The condition is sufficient. Air gaps and eddy currents let a model converge somewhat beyond it.

use crate::Nonlinearity;
use crate::search::maxima;

impl Nonlinearity {
    fn mismatch(&self, frozen: f64, t: f64) -> f64 {
        (1.0 - self.kappa_d(t) / frozen).abs()
    }

    /// The factor by which an iteration with the constant `frozen` in place of κ_d at least shrinks
    /// the error, while the iterates and the solution stay within ±`peak`. Below 1 it contracts.
    pub fn contraction_factor(&self, frozen: f64, peak: f64) -> f64 {
        let mut samples = self.samples();
        samples.retain(|&t| t < peak.abs());
        samples.push(peak.abs());
        maxima(|t| self.mismatch(frozen, t), &samples)
            .into_iter()
            .map(|(_, factor)| factor)
            .fold(0.0, f64::max)
    }

    /// The amplitude, for a B-H law the flux density, up to which an iteration with the constant
    /// `frozen` in place of κ_d is sure to contract: where κ_d first leaves (0, 2 `frozen`).
    /// It is infinite if κ_d never does. Air gaps and eddy currents may allow somewhat more.
    pub fn contraction_limit(&self, frozen: f64) -> f64 {
        let contracts = |t: &f64| (f64::MIN_POSITIVE..2.0 * frozen).contains(&self.kappa_d(*t));
        let mut samples = self.samples();
        samples.extend(
            maxima(|t| self.mismatch(frozen, t), &samples)
                .into_iter()
                .map(|(t, _)| t),
        );
        samples.sort_by(f64::total_cmp);
        let Some(first) = samples.iter().position(|t| !contracts(t)) else {
            return f64::INFINITY;
        };
        let (mut low, mut high) = (samples[first.saturating_sub(1)], samples[first]);
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            if contracts(&middle) {
                low = middle
            } else {
                high = middle
            }
        }
        low
    }

    /// [`Nonlinearity::contraction_limit`] for the tangent frozen at a state of magnitude `state`.
    ///
    /// A field may turn, so this takes the smaller of that tangent's eigenvalues, κ and κ_d. For
    /// a scalar equation, `contraction_limit(kappa_d(state))` is sharper.
    pub fn contraction_limit_at(&self, state: f64) -> f64 {
        self.contraction_limit(self.kappa(state).0.min(self.kappa_d(state)))
    }
}
