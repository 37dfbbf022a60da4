//! A reader of B-H, loss and waveform tables as datasheets and spreadsheets give them.
//!
//! Each function takes a file's bytes, text or xlsx, and returns numbers in SI. What it had to
//! infer comes back as notes. Where a file can be read in two ways it returns an [`Error`] that
//! names the option which decides.
//!
//! ```
//! use steadycycle_tables::{BhOptions, read_bh};
//!
//! let file = "Steel 42\nH (kA/m);B (T)\n0,1;0,8\n1,0;1,45\n10;1,8\n";
//! let curve = read_bh(file.as_bytes(), &BhOptions::default())?;
//! assert_eq!(curve.points, [(0.0, 0.0), (0.8, 100.0), (1.45, 1000.0), (1.8, 10000.0)]);
//! # Ok::<(), steadycycle_tables::Error>(())
//! ```

mod bh;
mod columns;
mod curve;
mod decimal;
mod decode;
mod delimited;
mod error;
mod femm;
mod header;
mod label;
mod losses;
mod number;
mod select;
mod sheet;
mod table;
mod unit;
mod waveform;
mod xlsx;

pub use bh::{BhCurve, BhOptions, read_bh};
pub use decode::decode;
pub use error::{Error, ErrorKind};
pub use losses::{LossOptions, LossTable, LossUnit, read_losses};
pub use waveform::{SourceKind, Waveform, WaveformOptions, read_waveform};

/// The largest file that is read, in bytes. It bounds an xlsx file's unpacked size too.
pub const MAX_FILE_BYTES: usize = 128 << 20;
/// The most lines or rows that a file may hold.
pub const MAX_ROWS: usize = 2_000_000;
/// The most cells that a file may hold.
pub const MAX_CELLS: usize = 10_000_000;
/// The most cells that a row may hold.
pub const MAX_COLUMNS: usize = 16_384;
