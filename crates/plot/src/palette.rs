//! Colours that stay apart for colour-blind readers.

use plotters::style::RGBColor;

pub(crate) const INK: RGBColor = RGBColor(28, 32, 38);
pub(crate) const GREY: RGBColor = RGBColor(110, 116, 124);
pub(crate) const GRID: RGBColor = RGBColor(226, 229, 233);
pub(crate) const WHITE: RGBColor = RGBColor(255, 255, 255);

/// The palette of Okabe and Ito, with grey for its yellow, which is faint on white.
pub(crate) const SERIES: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(150, 150, 150),
];

pub(crate) fn series(index: usize) -> RGBColor {
    SERIES[index % SERIES.len()]
}

/// `from` at `share` 0, `to` at 1.
pub(crate) fn blend(from: RGBColor, to: RGBColor, share: f64) -> RGBColor {
    let mix = |a: u8, b: u8| (f64::from(a) + share * (f64::from(b) - f64::from(a))).round() as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}

/// The viridis scale, from dark at 0 to bright at 1.
pub(crate) fn viridis(share: f64) -> RGBColor {
    const STOPS: [RGBColor; 9] = [
        RGBColor(68, 1, 84),
        RGBColor(71, 45, 123),
        RGBColor(59, 82, 139),
        RGBColor(44, 114, 142),
        RGBColor(33, 145, 140),
        RGBColor(40, 174, 128),
        RGBColor(94, 201, 98),
        RGBColor(173, 220, 48),
        RGBColor(253, 231, 37),
    ];
    let position = share.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
    let stop = (position as usize).min(STOPS.len() - 2);
    blend(STOPS[stop], STOPS[stop + 1], position - stop as f64)
}
