//! The charts of a report.

use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex64;
use steadycycle_materials::Law;
use steadycycle_plot::{Axis, Chart, Marker, Series};

use crate::text::{prefixed, quantity};
use crate::{Convergence, Waveform};

/// The waveforms of each quantity, in groups that the palette can tell apart.
fn groups(waveforms: &[Waveform]) -> impl Iterator<Item = Vec<&Waveform>> {
    const COLOURS: usize = 8;
    let mut groups: Vec<Vec<&Waveform>> = Vec::new();
    for waveform in waveforms
        .iter()
        .filter(|waveform| !waveform.values.is_empty())
    {
        let alike =
            |other: &Waveform| other.quantity == waveform.quantity && other.unit == waveform.unit;
        match groups
            .iter_mut()
            .find(|group| group.len() < COLOURS && alike(group[0]))
        {
            Some(group) => group.push(waveform),
            None => groups.push(vec![waveform]),
        }
    }
    groups.into_iter()
}

/// The largest finite magnitude.
pub(crate) fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .map(f64::abs)
        .filter(|value| value.is_finite())
        .fold(0.0, f64::max)
}

fn with_unit(title: &str, unit: &str) -> String {
    if unit.is_empty() {
        title.to_owned()
    } else {
        format!("{title} ({unit})")
    }
}

pub(crate) fn waveforms(waveforms: &[Waveform], period: f64) -> impl Iterator<Item = Chart> {
    let (time_size, time_unit) = prefixed(period, "s");
    groups(waveforms).map(move |group| {
        let (size, unit) = prefixed(
            peak(
                group
                    .iter()
                    .flat_map(|waveform| waveform.values.iter().copied()),
            ),
            &group[0].unit,
        );
        let time = Axis::linear(with_unit("Time", &time_unit)).range(0.0, period / time_size);
        let chart = Chart::new(time, Axis::linear(with_unit(&group[0].quantity, &unit)))
            .title(&group[0].quantity);
        group
            .iter()
            .fold(chart, |chart, Waveform { name, values, .. }| {
                let step = period / time_size / values.len() as f64;
                let closed = values.iter().chain(values.first()).enumerate();
                chart.with(Series::line(
                    name,
                    closed.map(|(k, value)| (k as f64 * step, value / size)),
                ))
            })
    })
}

/// The magnitude of the mean, then the amplitude of each harmonic.
fn amplitudes(values: &[f64], planner: &mut FftPlannerScalar<f64>) -> Vec<f64> {
    let steps = values.len();
    let mut spectrum: Vec<Complex64> = values.iter().map(Complex64::from).collect();
    planner.plan_fft_forward(steps).process(&mut spectrum);
    // The mean and the harmonic at half the sampling rate have no conjugate partner.
    let partners = |k: usize| {
        if (2 * k).is_multiple_of(steps) {
            1.0
        } else {
            2.0
        }
    };
    (0..=steps / 2)
        .map(|k| partners(k) * spectrum[k].norm() / steps as f64)
        .collect()
}

pub(crate) fn spectra(waveforms: &[Waveform], period: f64) -> impl Iterator<Item = Chart> {
    let mut planner = FftPlannerScalar::new();
    groups(waveforms).filter_map(move |group| {
        let spectra: Vec<Vec<f64>> = group
            .iter()
            .map(|waveform| amplitudes(&waveform.values, &mut planner))
            .collect();
        let largest = peak(spectra.iter().flatten().copied());
        // Low harmonics matter from 0.1 %, and high ones, as of a switched source, from 1 %.
        let matters = |&(k, amplitude): &(usize, &f64)| {
            *amplitude > largest * if k <= 30 { 1e-3 } else { 1e-2 }
        };
        let last = spectra
            .iter()
            .flat_map(|spectrum| spectrum.iter().enumerate().filter(matters))
            .map(|(k, _)| k)
            .max()?
            .max(9);
        let (size, unit) = prefixed(largest, &group[0].unit);
        let harmonic = Axis::linear(format!("Harmonic of {}", quantity(1.0 / period, "Hz")))
            .range(-0.7 - 0.01 * last as f64, 1.01 * last as f64 + 0.7);
        let amplitude = Axis::log(with_unit("Amplitude", &unit))
            .range(1e-4 * largest / size, 2.0 * largest / size);
        let chart = Chart::new(harmonic, amplitude).title(&group[0].quantity);
        Some(
            group
                .iter()
                .zip(&spectra)
                .fold(chart, |chart, (waveform, spectrum)| {
                    chart.with(Series::bars(
                        &waveform.name,
                        spectrum
                            .iter()
                            .take(last + 1)
                            .map(|amplitude| amplitude / size),
                    ))
                }),
        )
    })
}

/// The curve B(H) of a law with its measured points, dashed where it goes beyond them, and with the
/// range up to the flux density `peak` shaded.
pub fn bh_chart(name: &str, law: &Law, peak: Option<f64>) -> Chart {
    const SAMPLES: u32 = 240;
    let peak = peak.filter(|peak| *peak > 0.0 && peak.is_finite());
    let points = law.points().unwrap_or_default();
    let saturation = law.joints().last().copied().unwrap_or(2.0);
    let top = 1.05 * saturation.max(peak.unwrap_or(0.0));
    let first_point = points.iter().map(|point| point.0).find(|b| *b > 0.0);
    let bottom = first_point
        .into_iter()
        .chain(peak)
        .fold(0.03 * top, f64::min)
        .max(1e-3 * top);
    let curve = |from: f64, to: f64| {
        // The samples crowd at the low end, which the logarithmic axis stretches.
        let samples = (0..=SAMPLES)
            .map(move |k| from + (to - from) * (f64::from(k) / f64::from(SAMPLES)).powf(1.5));
        samples.map(|b| (law.field(b).0, b))
    };
    let mut chart = Chart::new(
        Axis::log("H (A/m)"),
        Axis::linear("B (T)").range(0.0, 1.03 * top),
    )
    .title(name);
    chart = match points.last() {
        Some(&(last, _)) => chart
            .with(Series::markers("measured", points.iter().map(|&(b, h)| (h, b))).colour(0))
            .with(Series::line("interpolated", curve(bottom, last)).colour(0))
            .with(Series::dashed("extrapolated", curve(last, top)).colour(0)),
        None => chart.with(Series::line("", curve(bottom, top))),
    };
    if let Some(peak) = peak {
        chart = chart
            .with(Series::band(format!("reached: {}", quantity(peak, "T")), 0.0, peak).colour(1))
            .with(
                Series::markers("", [(law.field(peak).0, peak)])
                    .marked(Marker::Diamond)
                    .colour(1),
            );
    }
    chart
}

pub(crate) fn convergence(history: &Convergence) -> Option<Chart> {
    let steps = history.errors.len();
    if !history
        .errors
        .iter()
        .any(|error| *error > 0.0 && error.is_finite())
    {
        return None;
    }
    let axis = Axis::linear(&history.step);
    let axis = if steps == 1 { axis.ticks([1.0]) } else { axis };
    let line = Series::line(
        "",
        history
            .errors
            .iter()
            .enumerate()
            .map(|(k, &error)| ((k + 1) as f64, error)),
    );
    let chart = Chart::new(axis, Axis::log(&history.measure)).with(if steps <= 60 {
        line.marked(Marker::Circle)
    } else {
        line
    });
    Some(history.tolerance.iter().fold(chart, |chart, &tolerance| {
        chart.with(Series::level("tolerance", tolerance))
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amplitudes_are_those_of_the_cosines() {
        for steps in [6, 7] {
            let angles =
                (0..steps).map(|k| std::f64::consts::TAU * f64::from(k) / f64::from(steps));
            let values: Vec<f64> = angles
                .map(|angle| -0.5 + 2.0 * (angle + 1.0).cos() + 0.25 * (3.0 * angle).cos())
                .collect();
            let found = amplitudes(&values, &mut FftPlannerScalar::new());
            approx::assert_abs_diff_eq!(found[..], [0.5, 2.0, 0.0, 0.25][..], epsilon = 1e-14);
        }
    }
}
