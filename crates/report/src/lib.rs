//! Self-contained HTML reports and VTK files of periodic field solutions.
