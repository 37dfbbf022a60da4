//! The periodic steady state of nonlinear eddy-current problems, parallel in time.
