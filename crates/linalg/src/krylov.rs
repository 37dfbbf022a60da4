//! GMRES without restarts, in a weighted inner product.

/// What [`gmres`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Krylov {
    /// The vector of the Krylov space with the least residual.
    pub solution: Vec<f64>,
    /// How often the operator was applied.
    pub iterations: usize,
    /// `‖b − A x‖ / ‖b‖`. It is NaN if a value was not finite.
    pub residual: f64,
    /// The solution is `Σ cₖ vₖ`, where `vₖ` is the k-th vector given to the operator.
    pub coefficients: Vec<f64>,
}

/// Solves `A x = rhs` from `x = 0`, in the inner product `⟨x, y⟩ = Σ wᵢ xᵢ yᵢ`.
///
/// `apply(v, out)` writes `A v` into `out`, which holds zeros. The iteration stops at a relative
/// residual of `tolerance`, after `max_iterations`, or when the Krylov space stops growing:
/// [`Krylov::residual`] tells whether it converged.
///
/// # Errors
/// The first error of `apply`.
///
/// # Panics
/// If there is not one weight an unknown.
pub fn gmres<E>(
    mut apply: impl FnMut(&[f64], &mut [f64]) -> Result<(), E>,
    rhs: &[f64],
    weights: &[f64],
    tolerance: f64,
    max_iterations: usize,
) -> Result<Krylov, E> {
    assert_eq!(rhs.len(), weights.len(), "one weight an unknown");
    let mut arnoldi = Arnoldi::new(rhs, weights);
    while arnoldi.iterations < max_iterations && arnoldi.residual > tolerance {
        let Some(direction) = arnoldi.basis.get(arnoldi.iterations) else {
            break;
        };
        let mut image = vec![0.0; rhs.len()];
        apply(direction, &mut image)?;
        arnoldi.extend(image);
    }
    Ok(arnoldi.finish())
}

/// `A Vₖ = Vₖ₊₁ H`, with the Hessenberg matrix `H` kept as `Q R`.
struct Arnoldi<'a> {
    weights: &'a [f64],
    basis: Vec<Vec<f64>>,
    /// The columns of `R`.
    triangle: Vec<Vec<f64>>,
    /// The cosine and sine of each Givens rotation in `Q`.
    rotations: Vec<(f64, f64)>,
    /// `Qᵀ ‖b‖ e₁`.
    rotated_rhs: Vec<f64>,
    iterations: usize,
    residual: f64,
}

impl<'a> Arnoldi<'a> {
    /// A part of `A v` this small, relative to the whole, is rounding error.
    const BREAKDOWN: f64 = 16.0 * f64::EPSILON;

    fn new(rhs: &[f64], weights: &'a [f64]) -> Self {
        let norm = dot(weights, rhs, rhs).sqrt();
        let (basis, residual) = if norm == 0.0 {
            (Vec::new(), 0.0)
        } else if norm.is_finite() {
            (vec![rhs.iter().map(|b| b / norm).collect()], 1.0)
        } else {
            (Vec::new(), f64::NAN)
        };
        Self {
            weights,
            basis,
            triangle: Vec::new(),
            rotations: Vec::new(),
            rotated_rhs: vec![norm],
            iterations: 0,
            residual,
        }
    }

    /// Takes in the image of the last basis vector.
    fn extend(&mut self, mut image: Vec<f64>) {
        let k = self.iterations;
        self.iterations += 1;
        let length = dot(self.weights, &image, &image).sqrt();
        if !length.is_finite() {
            self.residual = f64::NAN;
            return;
        }
        let mut column = vec![0.0; k + 1];
        // The second pass of Gram-Schmidt restores the orthogonality that cancellation loses.
        for _ in 0..2 {
            for (h, vector) in column.iter_mut().zip(&self.basis) {
                let projection = dot(self.weights, vector, &image);
                add_scaled(&mut image, -projection, vector);
                *h += projection;
            }
        }
        let remainder = dot(self.weights, &image, &image).sqrt();
        for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[i], column[i + 1]);
            column[i] = cos * upper + sin * lower;
            column[i + 1] = cos * lower - sin * upper;
        }
        let diagonal = column[k].hypot(remainder);
        if diagonal <= Self::BREAKDOWN * length {
            return;
        }
        let (cos, sin) = (column[k] / diagonal, remainder / diagonal);
        column[k] = diagonal;
        self.triangle.push(column);
        self.rotations.push((cos, sin));
        self.rotated_rhs.push(-sin * self.rotated_rhs[k]);
        self.rotated_rhs[k] *= cos;
        self.residual *= sin;
        if remainder > Self::BREAKDOWN * length {
            image.iter_mut().for_each(|v| *v /= remainder);
            self.basis.push(image);
        }
    }

    fn finish(self) -> Krylov {
        let mut coefficients = self.rotated_rhs;
        coefficients.truncate(self.triangle.len());
        for (k, column) in self.triangle.iter().enumerate().rev() {
            let coefficient = coefficients[k] / column[k];
            coefficients[k] = coefficient;
            add_scaled(&mut coefficients[..k], -coefficient, column);
        }
        coefficients.resize(self.iterations, 0.0);
        let mut solution = vec![0.0; self.weights.len()];
        for (&coefficient, vector) in coefficients.iter().zip(&self.basis) {
            add_scaled(&mut solution, coefficient, vector);
        }
        Krylov {
            solution,
            iterations: self.iterations,
            residual: self.residual,
            coefficients,
        }
    }
}

/// `Σ w x y`, in independent partial sums so that it vectorises.
fn dot(weights: &[f64], x: &[f64], y: &[f64]) -> f64 {
    let (w, w_rest) = weights.as_chunks::<8>();
    let (x, x_rest) = x.as_chunks::<8>();
    let (y, y_rest) = y.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for ((w, x), y) in w.iter().zip(x).zip(y) {
        for lane in 0..8 {
            sums[lane] += w[lane] * x[lane] * y[lane];
        }
    }
    let rest = w_rest.iter().zip(x_rest).zip(y_rest);
    rest.map(|((w, x), y)| w * x * y).chain(sums).sum()
}

fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}
