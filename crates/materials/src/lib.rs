//! Linear, Brauer and spline B-H laws, and iron loss models.
