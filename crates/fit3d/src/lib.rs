//! The finite integration technique for eddy currents on tensor grids.
