//! Suprema of a function and of its slope: sample it, then zoom in on every peak.

/// Each zoom divides a step by this.
const ZOOM: u32 = 8;

/// The indices of the values that are above the one before and not below the one after.
fn peaks(values: &[f64]) -> impl Iterator<Item = usize> {
    (0..values.len()).filter(|&k| {
        (k == 0 || values[k] > values[k - 1])
            && values.get(k + 1).is_none_or(|next| values[k] >= *next)
    })
}

fn highest(values: &[f64]) -> usize {
    (0..values.len())
        .max_by(|&a, &b| values[a].total_cmp(&values[b]))
        .unwrap_or(0)
}

/// The `steps` of `samples` from the one before `step` on, as far as they exist, each cut finer.
fn zoomed(samples: &[f64], step: usize, steps: usize) -> Vec<f64> {
    let window = &samples[step.saturating_sub(1)..(step + steps).min(samples.len())];
    let cuts = window.windows(2).flat_map(|ends| {
        (0..ZOOM).map(|k| ends[0] + (ends[1] - ends[0]) * f64::from(k) / f64::from(ZOOM))
    });
    cuts.chain(window.last().copied()).collect()
}

/// The local maxima (t, f(t)) over the range of `samples`, from left to right.
pub(crate) fn maxima(f: impl Fn(f64) -> f64, samples: &[f64]) -> Vec<(f64, f64)> {
    let values = |samples: &[f64]| samples.iter().map(|&t| f(t)).collect::<Vec<_>>();
    let refined = |peak| {
        let mut near = zoomed(samples, peak, 2);
        for _ in 0..4 {
            near = zoomed(&near, highest(&values(&near)), 2);
        }
        let t = near[highest(&values(&near))];
        (t, f(t))
    };
    peaks(&values(samples)).map(refined).collect()
}

/// The supremum of |f'| over the range of `samples`, or the place where f jumps.
///
/// A change of f below `noise(t)` may be round-off, and is not looked at more closely.
pub(crate) fn lipschitz(
    f: impl Fn(f64) -> f64,
    noise: impl Fn(f64) -> f64,
    samples: &[f64],
) -> Result<f64, f64> {
    let slopes = |samples: &[f64]| {
        samples
            .windows(2)
            .map(|ends| {
                ((f(ends[1]) - f(ends[0])) / (ends[1] - ends[0]))
                    .abs()
                    .max(0.0)
            })
            .collect::<Vec<_>>()
    };
    let coarse = slopes(samples);
    let mut supremum = 0.0_f64;
    for peak in peaks(&coarse) {
        let mut near = samples[peak.saturating_sub(1)..(peak + 3).min(samples.len())].to_vec();
        let (mut step, mut slope, mut growth) = (peak.min(1), coarse[peak], 1.0);
        for _ in 0..6 {
            if slope * (near[step + 1] - near[step]) <= noise(near[step + 1]) {
                growth = 1.0;
                break;
            }
            near = zoomed(&near, step, 3);
            let fine = slopes(&near);
            step = highest(&fine);
            (slope, growth) = (fine[step], fine[step] / slope);
        }
        // Across a jump the quotient grows by the factor of the zoom, at a cusp by a power of it.
        if growth > 1.5 {
            return Err(near[step]);
        }
        supremum = supremum.max(slope);
    }
    Ok(supremum)
}
