//! The matrix of a time step, for the comparison of factors.

use std::fmt::Write;
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use steadycycle::Case;
use steadycycle::timestepping::Problem;
use steadycycle::timestepping::linalg::{Analysis, Complex64, Factor, Scalar, Workspace};

/// `K + s M` with the tangent `K` of a case at zero.
pub struct Matrix {
    pub analysis: Analysis,
    /// `1 / dt` at 256 steps a period.
    pub shift: f64,
    stiffness: Vec<f64>,
    mass: Vec<f64>,
}

/// The best seconds of a factorization and of a solve, and the relative residual.
pub struct Timing {
    pub factor: f64,
    pub solve: f64,
    pub residual: f64,
}

impl Matrix {
    pub fn of(case: &Case) -> Self {
        let model = case.model();
        let mut stiffness = vec![0.0; model.mass().len()];
        model.tangent(0.0, &vec![0.0; model.size()], &mut stiffness);
        Self {
            analysis: model.analysis().clone(),
            shift: 256.0 / model.period(),
            stiffness,
            mass: model.mass().to_vec(),
        }
    }

    /// Writes the real matrix in Matrix Market format, with the zeros of its pattern.
    pub fn write(&self, path: &Path) -> Result<()> {
        let pattern = self.analysis.pattern();
        assert_eq!(pattern.border(), 0, "a border is not symmetric");
        let (size, slots) = (pattern.size(), pattern.slots());
        let mut text =
            format!("%%MatrixMarket matrix coordinate real symmetric\n{size} {size} {slots}\n");
        for (slot, row, column) in pattern.entries() {
            let value = self.stiffness[slot] + self.shift * self.mass[slot];
            writeln!(text, "{} {} {value:e}", row + 1, column + 1)?;
        }
        Ok(std::fs::write(path, text)?)
    }

    /// Factorizes, and solves for a right-hand side of ones.
    pub fn time<T: Scalar + Into<Complex64>>(
        &self,
        mut factor: Factor<T>,
        shift: T,
        repeats: usize,
    ) -> Result<Timing> {
        let (pattern, one) = (self.analysis.pattern(), T::from(1.0));
        let mut workspace = Workspace::new(&self.analysis);
        let mut x = vec![one; pattern.size()];
        let (mut factorization, mut solve) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..repeats {
            let start = Instant::now();
            factor.factorize(&self.stiffness, shift, &self.mass, &mut workspace)?;
            factorization = factorization.min(start.elapsed().as_secs_f64());
            x.fill(one);
            let start = Instant::now();
            factor.solve(&mut x, &mut workspace);
            solve = solve.min(start.elapsed().as_secs_f64());
        }
        let mut residual = vec![-one; x.len()];
        pattern.multiply_add(&self.stiffness, one, &x, &mut residual);
        pattern.multiply_add(&self.mass, shift, &x, &mut residual);
        let squares: f64 = residual.into_iter().map(|r| r.into().norm_sqr()).sum();
        Ok(Timing {
            factor: factorization,
            solve,
            residual: (squares / x.len() as f64).sqrt(),
        })
    }
}
