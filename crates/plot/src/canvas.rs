//! Drawing with plotters' SVG backend, in pixels from the top left.
//!
//! The backend takes whole numbers only, so it draws in tenths of a pixel. It has no groups, so
//! the canvas collects its elements and adds the groups that clip, shift and dash them.

use plotters::prelude::{
    Color, DrawingBackend, FontStyle, FontTransform, IntoFont, RGBColor, SVGBackend,
};
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::palette::{INK, WHITE};

pub(crate) type Point = (f64, f64);

/// The size of text in pixels.
pub(crate) const TEXT: f64 = 12.5;
const UNITS_PER_PIXEL: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rectangle {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rectangle {
    pub fn corners(self) -> [Point; 4] {
        [
            (self.left, self.top),
            (self.right, self.top),
            (self.right, self.bottom),
            (self.left, self.bottom),
        ]
    }
}

/// How a text stands to its position, on which it is centred across the line.
#[derive(Clone, Copy)]
pub(crate) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and reading upwards.
    Upright,
    /// Centred and bold.
    Heading,
}

#[derive(Default)]
pub(crate) struct Canvas {
    elements: String,
}

fn units(pixels: f64) -> i32 {
    (pixels.clamp(-1e5, 1e5) * UNITS_PER_PIXEL).round() as i32
}

fn point((x, y): Point) -> (i32, i32) {
    (units(x), units(y))
}

/// About how wide `text` is in a common sans-serif font.
pub(crate) fn text_width(text: &str) -> f64 {
    let ems = |character| match character {
        ' ' | '.' | ',' | '(' | ')' | '/' | '-' | 'f' | 'i' | 'j' | 'l' | 'r' | 't' | 'I' => 0.33,
        'm' | 'w' | 'M' | 'W' | '%' => 0.9,
        'A'..='Z' | '&' => 0.72,
        '\u{2e80}'.. => 1.0,
        _ => 0.58,
    };
    TEXT * text.chars().map(ems).sum::<f64>()
}

/// `text`, cut short if it is wider than `width`.
pub(crate) fn shortened(text: &str, width: f64) -> String {
    if text_width(text) <= width {
        return text.to_owned();
    }
    let mut kept = String::new();
    for character in text.chars() {
        kept.push(character);
        if text_width(&kept) + 2.0 * TEXT > width {
            break;
        }
    }
    kept + "…"
}

impl Canvas {
    /// Keeps the elements that `draw` makes, without the backend's own root element.
    fn record<E>(&mut self, draw: impl FnOnce(&mut SVGBackend<'_>) -> Result<(), E>) {
        let mut document = String::new();
        let drawn = draw(&mut SVGBackend::with_string(&mut document, (0, 0)));
        debug_assert!(drawn.is_ok(), "drawing into a string cannot fail");
        if let (Some(start), Some(end)) = (document.find('>'), document.rfind("</svg>")) {
            self.elements += document[start + 1..end].trim_start();
        }
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Point>, colour: RGBColor, width: f64) {
        let style = colour.stroke_width(units(width) as u32);
        self.record(|backend| backend.draw_path(points.into_iter().map(point), &style));
    }

    pub fn outline(&mut self, corners: &[Point], colour: RGBColor, width: f64) {
        self.line(
            corners.iter().chain(corners.first()).copied(),
            colour,
            width,
        );
    }

    pub fn fill(&mut self, corners: impl IntoIterator<Item = Point>, colour: RGBColor) {
        self.record(|backend| {
            backend.fill_polygon(corners.into_iter().map(point), &colour.filled())
        });
    }

    pub fn disc(&mut self, centre: Point, radius: f64, colour: RGBColor) {
        self.record(|backend| {
            backend.draw_circle(point(centre), units(radius) as u32, &colour.filled(), true)
        });
    }

    pub fn text(&mut self, text: &str, at: Point, align: Align) {
        // The backend escapes markup, but passes on the characters that XML cannot hold.
        let text = text.replace(
            |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'),
            " ",
        );
        if text.is_empty() {
            return;
        }
        // The backend divides the size by 1.24.
        let font = (
            "Helvetica, Arial, sans-serif",
            1.24 * TEXT * UNITS_PER_PIXEL,
        )
            .into_font();
        let (font, anchor) = match align {
            Align::Left => (font, HPos::Left),
            Align::Centre => (font, HPos::Center),
            Align::Right => (font, HPos::Right),
            Align::Upright => (font.transform(FontTransform::Rotate270), HPos::Center),
            Align::Heading => (font.style(FontStyle::Bold), HPos::Center),
        };
        let style = font.color(&INK).pos(Pos::new(anchor, VPos::Center));
        self.record(|backend| backend.draw_text(&text, &style, point(at)));
    }

    fn group(&mut self, tag: &str, attributes: &str, draw: impl FnOnce(&mut Self)) {
        self.elements += &format!("<{tag} {attributes}>\n");
        draw(self);
        self.elements += &format!("</{tag}>\n");
    }

    pub fn dashed(&mut self, draw: impl FnOnce(&mut Self)) {
        self.group(
            "g",
            &format!("stroke-dasharray=\"{} {}\"", units(6.0), units(3.5)),
            draw,
        );
    }

    /// Without smoothing, which would leave seams between polygons that touch.
    pub fn seamless(&mut self, draw: impl FnOnce(&mut Self)) {
        self.group("g", "shape-rendering=\"crispEdges\"", draw);
    }

    /// A nested viewport clips without an id, which could clash with another chart's on one page.
    pub fn clipped(&mut self, area: Rectangle, draw: impl FnOnce(&mut Self)) {
        let (x, y) = point((area.left, area.top));
        let (width, height) = point((area.right - area.left, area.bottom - area.top));
        let attributes = format!(
            "x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" viewBox=\"{x} {y} {width} {height}\""
        );
        self.group("svg", &attributes, draw);
    }

    pub fn shifted(&mut self, by: Point, draw: impl FnOnce(&mut Self)) {
        self.group(
            "g",
            &format!("transform=\"translate({} {})\"", units(by.0), units(by.1)),
            draw,
        );
    }

    /// The document, on a white ground.
    pub fn into_svg(self, (width, height): Point) -> String {
        let (right, bottom) = (width.ceil().max(1.0), height.ceil().max(1.0));
        let mut ground = Self::default();
        ground.fill(
            Rectangle {
                left: 0.0,
                top: 0.0,
                right,
                bottom,
            }
            .corners(),
            WHITE,
        );
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{right}\" height=\"{bottom}\" viewBox=\"0 0 {} {}\" stroke-linejoin=\"round\">\n{}{}</svg>\n",
            units(right),
            units(bottom),
            ground.elements,
            self.elements
        )
    }
}
