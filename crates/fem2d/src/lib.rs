//! Planar and axisymmetric finite elements for eddy currents.
