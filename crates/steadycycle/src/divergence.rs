//! Why an iteration with a frozen matrix has diverged.

use steadycycle_convergence::Nonlinearity;
use steadycycle_materials::NU0;

use crate::Case;
use crate::text::rounded;

const REMEDY: &str = "Use --method auto, which converges in deep saturation";

/// Names the region that the state `reached` drives furthest past the flux density up to which the
/// frozen matrix is sure to contract.
pub(crate) fn reason(case: &Case, reached: &[f64]) -> String {
    let peaks = case.model.peak_flux_densities(reached);
    let regions = case.model.regions().zip(peaks);
    let limits = regions.filter_map(|(region, peak)| {
        let law = region.material.effective_law();
        let steel = law
            .constant_reluctivity()
            .is_none()
            .then(|| Nonlinearity::from(&law))?;
        let limit = match case.frozen_permeability {
            Some(permeability) => steel.contraction_limit(NU0 / permeability),
            None => steel.contraction_limit_at(0.0),
        };
        (peak > limit).then_some((&region.name, peak, limit))
    });
    match limits.max_by(|a, b| (a.1 - a.2).total_cmp(&(b.1 - b.2))) {
        Some((region, peak, limit)) => format!(
            "It is sure to contract only while dH/dB stays under twice the frozen value, in region \
             `{region}` up to {} T; its first iterate already reaches {} T there. {REMEDY}",
            rounded(limit),
            rounded(peak)
        ),
        None => {
            format!("It contracts only while dH/dB stays under twice the frozen value. {REMEDY}")
        }
    }
}
