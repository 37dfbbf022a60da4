//! Periodic Parareal methods for M u' + f(t, u) = j(t).
