//! Time-periodic solutions of M u' + f(u) = j(t) by FFT.
