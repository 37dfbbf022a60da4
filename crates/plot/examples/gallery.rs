//! Prints one of each kind of panel: `cargo run -p steadycycle-plot --example gallery > gallery.svg`.

use steadycycle_plot::{Axis, Chart, Figure, Marker, Picture, Series};

fn main() {
    let wave = |phase: f64| {
        (0..=2000).map(move |k| {
            (
                0.01 * f64::from(k),
                3e-5 * (0.00314 * f64::from(k) + phase).sin(),
            )
        })
    };
    let lines = Chart::new(Axis::linear("Time (ms)"), Axis::linear("Flux (Wb)"))
        .title("Lines")
        .with(Series::line("first", wave(0.0)))
        .with(Series::dashed("second", wave(1.0)));
    let decay = |rate: f64| (1..=7).map(move |k| (f64::from(k), rate.powi(k)));
    let markers = Chart::new(Axis::linear("Iteration"), Axis::log("Error"))
        .title("Markers")
        .with(Series::line("fast", decay(0.1)).marked(Marker::Circle))
        .with(Series::line("slow", decay(0.4)).marked(Marker::Triangle))
        .with(
            Series::markers("expected", decay(0.11))
                .marked(Marker::Ring)
                .colour(0),
        )
        .with(Series::level("tolerance", 1e-3));
    let bars = |y| {
        Chart::new(Axis::categories("Windows", [5, 10, 20]), y)
            .with(
                Series::bars("fine", [900.0, 300.0, 120.0])
                    .beside("expected", [700.0, f64::NAN, 125.0]),
            )
            .with(Series::bars("coarse", [20.0, 45.0, 150.0]))
    };

    let nodes: Vec<[f64; 2]> = (0..41 * 31)
        .map(|k| [f64::from(k % 41) - 20.0, f64::from(k / 41) - 15.0])
        .collect();
    let squares = (0..41 * 30).filter(|k| k % 41 < 40);
    let triangles: Vec<[usize; 3]> = squares
        .flat_map(|k| [[k, k + 1, k + 42], [k, k + 42, k + 41]])
        .collect();
    let values: Vec<f64> = nodes
        .iter()
        .map(|[x, y]| (-(x * x + 2.0 * y * y) / 200.0).exp())
        .collect();
    let cells = || {
        triangles.iter().map(|triangle| {
            (
                triangle.map(|k| nodes[k]),
                triangle.iter().map(|&k| values[k] / 3.0).sum::<f64>(),
            )
        })
    };
    let field =
        Picture::field(Axis::linear("B (T)"), cells()).contours(&nodes, &triangles, &values, 6);
    let regions = Picture::regions(
        cells().map(|(corners, value)| (corners, if value > 0.5 { "iron" } else { "air" })),
    )
    .edges();

    let figure = Figure::new(3)
        .with(lines)
        .with(markers)
        .with(bars(Axis::log("Solves")).title("Bars"))
        .with(bars(Axis::linear("Solves")).stacked().title("Stacked bars"))
        .with(field.axes("x (mm)", "y (mm)").title("Field"))
        .with(regions.axes("x (mm)", "y (mm)").title("Regions"));
    print!("{}", figure.to_svg());
}
