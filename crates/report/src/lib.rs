//! Self-contained HTML reports and VTK files of periodic field solutions.
//!
//! The crate touches no file: [`Report::to_html`], [`vtu`] and [`pvd`] return text. Names from
//! users' files stay text in all of them.
//!
//! ```
//! use steadycycle_report::{Report, Table, Value, Waveform};
//!
//! let mut report = Report::new("Choke", 0.02, true);
//! report.key_figures.push(("Loss".into(), Value::quantity(0.0125, "W")));
//! let mut coils = Table::new("Coils", ["Coil", "RMS current"]);
//! coils.rows.push(vec![Value::text("<main>"), Value::quantity(0.707, "A")]);
//! report.tables.push(coils);
//! report.waveforms.push(Waveform::new("<main>", "Current", "A", vec![0.0, 1.0, 0.0, -1.0]));
//!
//! let html = report.to_html();
//! assert!(html.contains("12.50 mW") && html.contains("&lt;main&gt;"));
//! ```

mod charts;
mod input;
mod page;
mod slice;
mod text;
mod viewer;
mod vtk;

pub use charts::bh_chart;
pub use input::{
    Convergence, Fields, Magnetisation, Region, RegionKind, Report, Table, Value, Waveform,
};
pub use vtk::{pvd, vtu};
