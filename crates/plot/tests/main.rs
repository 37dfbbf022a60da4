//! Reads the drawings back as XML, and measures them.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use quick_xml::events::Event;
use steadycycle_plot::{Axis, Chart, Figure, Marker, Picture, Series};

const BLUE: &str = "#0072B2";
const VERMILION: &str = "#D55E00";

/// Fails unless `svg` is well-formed and holds only the elements that the crate draws.
fn assert_well_formed(svg: &str) {
    let mut reader = quick_xml::Reader::from_str(svg);
    let mut depth = 0;
    loop {
        match reader.read_event().unwrap() {
            Event::Eof => break,
            Event::Start(_) => depth += 1,
            Event::End(_) => depth -= 1,
            _ => {}
        }
    }
    assert_eq!(depth, 0);
    for tag in svg.split('<').skip(1).map(|rest| {
        rest.trim_start_matches('/')
            .split([' ', '>'])
            .next()
            .unwrap()
    }) {
        assert!(
            ["svg", "g", "polyline", "polygon", "circle", "text"].contains(&tag),
            "{tag}"
        );
    }
    assert!(!svg.contains("NaN") && !svg.contains("inf"));
    assert!(!svg.contains(|c: char| c.is_control() && c != '\n'));
}

/// The points of each `tag` element that has the `colour`.
fn shapes(svg: &str, tag: &str, colour: &str) -> Vec<Vec<[f64; 2]>> {
    let points = |line: &str| {
        let list = line
            .split("points=\"")
            .nth(1)
            .unwrap()
            .split('"')
            .next()
            .unwrap();
        let pairs = list
            .split_whitespace()
            .map(|pair| pair.split_once(',').unwrap());
        pairs
            .map(|(x, y)| [x.parse().unwrap(), y.parse().unwrap()])
            .collect()
    };
    svg.lines()
        .filter(|line| line.starts_with(&format!("<{tag}")) && line.contains(colour))
        .map(points)
        .collect()
}

fn span(points: &[[f64; 2]], axis: usize) -> (f64, f64) {
    points
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), point| {
            (low.min(point[axis]), high.max(point[axis]))
        })
}

fn linear() -> Chart {
    Chart::new(Axis::linear("x"), Axis::linear("y"))
}

#[test]
fn a_power_law_is_straight_on_logarithmic_axes() {
    let points = [1.0, 10.0, 1000.0].map(|x: f64| (x, x.powi(-2)));
    let svg = Chart::new(Axis::log("x"), Axis::log("y"))
        .with(Series::line("", points))
        .to_svg();
    let line = &shapes(&svg, "polyline", BLUE)[0];
    for axis in [0, 1] {
        let share = (line[1][axis] - line[0][axis]) / (line[2][axis] - line[0][axis]);
        assert!((share - 1.0 / 3.0).abs() < 1e-3);
    }
}

#[test]
fn a_long_series_is_thinned_and_keeps_its_spikes() {
    let y = |k| match k {
        31_234 => 2.0,
        77_777 => -1.0,
        _ => 0.01 * f64::from(k).sin(),
    };
    let svg = linear()
        .with(Series::line("", (0..100_000).map(|k| (f64::from(k), y(k)))))
        .to_svg();
    assert!(svg.len() < 60_000);
    let line = &shapes(&svg, "polyline", BLUE)[0];
    let (top, bottom) = span(line, 1);
    assert!(((line[0][1] - top) / (bottom - line[0][1]) - 2.0).abs() < 0.01);
}

#[test]
fn a_missing_value_breaks_the_line() {
    let points = [1.0, 2.0, f64::NAN, 2.0, 3.0]
        .into_iter()
        .enumerate()
        .map(|(k, y)| (k as f64, y));
    assert_eq!(
        shapes(
            &linear().with(Series::line("", points)).to_svg(),
            "polyline",
            BLUE
        )
        .len(),
        2
    );
}

#[test]
fn bars_stand_side_by_side_or_on_each_other() {
    let chart = linear()
        .with(Series::bars("", [1.0]))
        .with(Series::bars("", [3.0]));
    let bars = |chart: &Chart, axis| {
        [BLUE, VERMILION].map(|colour| span(&shapes(&chart.to_svg(), "polygon", colour)[0], axis))
    };
    let [first, second] = bars(&chart, 0);
    assert!(first.1 <= second.0);
    let [first, second] = bars(&chart.stacked(), 1);
    assert_eq!(first.0, second.1);
    assert!(((second.1 - second.0) / (first.1 - first.0) - 3.0).abs() < 0.01);
}

#[test]
fn the_legend_is_below_the_data() {
    let svg = linear()
        .with(Series::line("name", [(0.0, 0.0), (1.0, 1.0)]))
        .to_svg();
    let lines = shapes(&svg, "polyline", BLUE);
    assert!(span(&lines[1], 1).0 > span(&lines[0], 1).1);
}

#[test]
fn a_picture_keeps_its_aspect_and_contours_lie_on_their_levels() {
    let (nodes, triangles) = ([[0.0, 0.0], [4.0, 0.0], [0.0, 1.0]], [[0, 1, 2]]);
    let svg = Picture::field(Axis::linear("B").range(0.0, 1.0), [(nodes, 1.0)])
        .contours(&nodes, &triangles, &[0.0, 1.0, 0.0], 2)
        .to_svg();
    let triangle = &shapes(&svg, "polygon", "#FDE725")[0];
    let ((left, right), (top, bottom)) = (span(triangle, 0), span(triangle, 1));
    assert!(((right - left) / (bottom - top) - 4.0).abs() < 0.01);
    let contours = shapes(&svg, "polyline", "#FFFFFF");
    assert_eq!(contours.len(), 2);
    for (contour, level) in contours.iter().zip([0.25, 0.75]) {
        assert!(
            contour
                .iter()
                .all(|point| ((point[0] - left) / (right - left) - level).abs() < 1e-3)
        );
    }
}

#[test]
fn names_stay_text() {
    let name = "</svg><b a=\"&\u{0}\u{1b}";
    let chart = Chart::new(Axis::categories(name, [name]), Axis::log(name))
        .title(name)
        .with(Series::bars(name, [1.0]).beside(name, [2.0]));
    let picture = Picture::regions([([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], name)])
        .axes(name, name)
        .title(name);
    let svg = Figure::new(2).with(chart).with(picture).to_svg();
    assert_well_formed(&svg);
    assert_eq!(svg.matches("&lt;/svg&gt;&lt;b a=&quot;&amp;").count(), 10);
}

fn value() -> impl Strategy<Value = f64> {
    let special = vec![
        0.0,
        1.0,
        1.0 + 1e-15,
        1.0 + 1e-8,
        f64::NAN,
        f64::INFINITY,
        f64::MAX,
        f64::MIN,
        5e-324,
        1e250,
        1e-250,
    ];
    prop_oneof![prop::sample::select(special), -10.0..10.0, any::<f64>()]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_data_gives_a_small_sound_drawing(points in prop::collection::vec((value(), value()), 0..5), range in (value(), value()), log: [bool; 2]) {
        let [x, y] = log.map(|log| if log { Axis::log("") } else { Axis::linear("") });
        let ys = || points.iter().map(|point| point.1);
        let corners: Vec<[f64; 2]> = points.iter().map(|&(x, y)| [x, y]).collect();
        let svg = Figure::new(2)
            .with(Chart::new(x.clone(), y.clone()).with(Series::line("a", points.clone()).marked(Marker::Square)))
            .with(Chart::new(x.clone().range(range.0, range.1), y.clone()).with(Series::dashed("a", points.clone())).with(Series::level("b", range.0)))
            .with(Chart::new(x.ticks(ys()), y.clone()).with(Series::bars("a", ys()).beside("b", ys())).with(Series::band("c", range.0, range.1)).stacked())
            .with(Picture::field(y, ys().map(|value| (corners.clone(), value))))
            .to_svg();
        assert_well_formed(&svg);
        prop_assert!(svg.len() < 200_000);
    }
}
