//! Implicit time stepping of M u' + f(t, u) = j(t) to its periodic steady state.
