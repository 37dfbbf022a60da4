//! Charts and field pictures as SVG.
//!
//! A [`Chart`] shows [`Series`] on two axes, a [`Picture`] shows filled polygons to scale, and a
//! [`Figure`] sets several of them side by side. Drawing needs no font and cannot fail: a value that
//! an axis cannot show leaves a gap, and long series are thinned without losing their extremes.
//! Legends stand under the axes, clear of the data. The colours suit colour-blind readers.
//!
//! ```
//! use steadycycle_plot::{Axis, Chart, Figure, Marker, Series};
//!
//! let errors = Chart::new(Axis::linear("Iteration"), Axis::log("Error"))
//!     .with(Series::line("Newton", [(1.0, 1e-1), (2.0, 1e-2), (3.0, 1e-4)]).marked(Marker::Circle))
//!     .with(Series::level("tolerance", 1e-3));
//! let work = Chart::new(Axis::categories("Windows", ["5", "10"]), Axis::linear("Solves"))
//!     .with(Series::bars("measured", [120.0, 70.0]).beside("published", [110.0, f64::NAN]));
//!
//! let svg = Figure::new(2).with(errors.title("(a)")).with(work.title("(b)")).to_svg();
//! assert!(svg.starts_with("<svg") && svg.contains("published"));
//! ```

mod axis;
mod canvas;
mod chart;
mod figure;
mod frame;
mod legend;
mod palette;
mod picture;
mod series;
mod ticks;

pub use axis::Axis;
pub use chart::Chart;
pub use figure::{Figure, Panel};
pub use picture::Picture;
pub use series::{Marker, Series};
