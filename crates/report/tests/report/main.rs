//! Reports and VTK files of fields that are known in closed form.
//!
//! The ignored tests need Chromium, or Python with meshio: `cargo test -- --include-ignored`.

mod models;
mod page;
mod vtk;
