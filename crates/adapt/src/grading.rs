//! How the first mesh follows the skin depth and the corners of iron.

use steadycycle_geometry::Grading;
use steadycycle_materials::{Law, Material, NU0};

/// The first layer in skin depths, which elements of the usual order resolve.
const FIRST_LAYER: f64 = 1.5;
/// The skin depths after which no field is left for layers to follow.
const DEEPEST_LAYER: f64 = 5.0;

/// The grading of a region at an angular frequency, where one unit of the mesh is `scale` metres.
pub fn of(material: &Material, omega: f64, scale: f64) -> Grading {
    let law = material.effective_law();
    let depth =
        |reluctivity: f64| (2.0 * reluctivity / (omega * material.conductivity)).sqrt() / scale;
    // In saturating steel a front as sharp as the unsaturated skin moves into the saturated one.
    let [least, most] = match law.constant_reluctivity() {
        Some(reluctivity) => [reluctivity; 2],
        None => [least_slope(&law), NU0],
    };
    let mut grading = Grading::default();
    grading.sharp_corners = least != NU0;
    grading.layers = (depth(most).is_finite())
        .then(|| [FIRST_LAYER * depth(least), DEEPEST_LAYER * depth(most)]);
    grading
}

/// The least `dH/dB` up to 2 T.
fn least_slope(law: &Law) -> f64 {
    let slopes = (0..=40).map(|k| law.field(0.05 * f64::from(k)).1);
    slopes.fold(NU0, f64::min)
}
