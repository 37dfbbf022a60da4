//! Convergence theory of the frozen-tangent iteration.
