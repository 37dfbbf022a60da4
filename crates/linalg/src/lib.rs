//! Sparse real and complex-symmetric factors with a dense border.
