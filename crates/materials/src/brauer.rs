//! Brauer's law H = (k₁ exp(k₂ B²) + k₃) B, continued as the straight line H = ν₀ (B − Jₛ) from
//! the flux density where dH/dB reaches ν₀.

use crate::NU0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Brauer {
    k1: f64,
    k2: f64,
    k3: f64,
    /// B² where the straight line starts.
    saturation_squared: f64,
    /// ν₀ Jₛ in A/m.
    magnetisation: f64,
}

impl Brauer {
    /// The largest k₂ B² that [`exp`] is asked for; it bounds k₁ from below.
    const LARGEST_EXPONENT: f64 = 700.0;
    pub const SMALLEST_K1: f64 = 1e-290;

    /// Needs k₁ ≥ `SMALLEST_K1`, k₂ > 0 and 0 < k₁ + k₃ < ν₀.
    pub fn new(k1: f64, k2: f64, k3: f64) -> Self {
        // With x = k₂ B², dH/dB = k₁ eˣ (1 + 2x) + k₃ increases with x.
        let (mut low, mut high) = (0.0, Self::LARGEST_EXPONENT);
        for _ in 0..100 {
            let x: f64 = 0.5 * (low + high);
            if k1 * x.exp() * (1.0 + 2.0 * x) + k3 < NU0 {
                low = x
            } else {
                high = x
            }
        }
        let saturation_squared = high / k2;
        let magnetisation = (NU0 - k1 * exp(high) - k3) * saturation_squared.sqrt();
        Self {
            k1,
            k2,
            k3,
            saturation_squared,
            magnetisation,
        }
    }

    /// B where the straight line starts.
    pub fn saturation(&self) -> f64 {
        self.saturation_squared.sqrt()
    }

    #[inline(always)]
    fn unsaturated(&self, b_squared: f64) -> (f64, f64) {
        let limited = if b_squared < self.saturation_squared {
            b_squared
        } else {
            self.saturation_squared
        };
        let growth = self.k1 * exp(self.k2 * limited);
        (growth + self.k3, 2.0 * self.k2 * growth)
    }

    #[inline(always)]
    fn saturated(&self, b_squared: f64) -> (f64, f64) {
        let inverse = 1.0 / b_squared.sqrt();
        let deficit = self.magnetisation * inverse;
        (NU0 - deficit, deficit * inverse * inverse)
    }

    #[inline]
    pub fn reluctivity(&self, b_squared: f64) -> (f64, f64) {
        if b_squared > self.saturation_squared {
            self.saturated(b_squared)
        } else {
            self.unsaturated(b_squared)
        }
    }

    /// Both loops are free of branches, so that they vectorise; the second is often not needed.
    #[inline(always)]
    pub fn reluctivities(self, b_squared: &[f64], nu: &mut [f64], q: &mut [f64]) {
        let mut saturated = 0_u64;
        for ((&b_squared, nu), q) in b_squared.iter().zip(&mut *nu).zip(&mut *q) {
            (*nu, *q) = self.unsaturated(b_squared);
            saturated |= u64::from(b_squared > self.saturation_squared);
        }
        if saturated != 0 {
            for ((&b_squared, nu), q) in b_squared.iter().zip(nu).zip(q) {
                let (line, curve) = (self.saturated(b_squared), (*nu, *q));
                (*nu, *q) = if b_squared > self.saturation_squared {
                    line
                } else {
                    curve
                };
            }
        }
    }

    /// H and dH/dB at `b` ≥ 0.
    pub fn field(&self, b: f64) -> (f64, f64) {
        if b * b > self.saturation_squared {
            return (NU0 * b - self.magnetisation, NU0);
        }
        let (nu, q) = self.unsaturated(b * b);
        (nu * b, nu + q * b * b)
    }

    /// ∫ H dB from 0 to `b` ≥ 0.
    pub fn energy(&self, b: f64) -> f64 {
        let knee = b.min(self.saturation());
        let curve =
            0.5 * (self.k1 * (self.k2 * knee * knee).exp_m1() / self.k2 + self.k3 * knee * knee);
        curve + (b - knee) * (0.5 * NU0 * (b + knee) - self.magnetisation)
    }
}

/// eˣ for |x| ≤ 700, to round-off and without a branch or a call.
///
/// With x = n ln 2 + r and |r| ≤ ½ ln 2, the Taylor polynomial of degree 13 gives eʳ to 4e-18.
/// No operation is fused, so every instruction set gives the same bits.
#[inline(always)]
fn exp(x: f64) -> f64 {
    // Adding 1.5 × 2⁵² rounds to an integer and leaves it in the low bits.
    const ROUND: f64 = 6_755_399_441_055_744.0;
    // ln 2 in two parts, the first short enough that its product with n is exact.
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut k) = ([1.0; 14], 1);
        while k < terms.len() {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let shifted = x * std::f64::consts::LOG2_E + ROUND;
    let n = shifted - ROUND;
    let r = (x - n * LN_2_HIGH) - n * LN_2_LOW;
    // Estrin's scheme: short chains of dependent operations.
    let (c, r2) = (TAYLOR, r * r);
    let r4 = r2 * r2;
    let low = (c[2] + c[3] * r) + r2 * (c[4] + c[5] * r);
    let middle = (c[6] + c[7] * r) + r2 * (c[8] + c[9] * r);
    let high = (c[10] + c[11] * r) + r2 * (c[12] + c[13] * r);
    let exp_r = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
    exp_r * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

#[cfg(test)]
mod tests {
    #[test]
    fn exp_is_accurate_to_round_off() {
        for k in -100_000..=100_000 {
            let x = 7e-3 * f64::from(k);
            assert!(
                (super::exp(x) / x.exp() - 1.0).abs() <= 2.0 * f64::EPSILON,
                "x = {x}"
            );
        }
    }
}
