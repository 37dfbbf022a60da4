//! Anderson acceleration of the iteration on the start states, for the modes that the coarse grid
//! gets wrong.

use std::collections::VecDeque;

use steadycycle_timestepping::State;
use steadycycle_timestepping::internal::{axpy, difference, dot};

const DEPTH: usize = 6;

/// The latest iterates `g`, each with its scaled residual `g - x`.
#[derive(Default)]
pub struct Anderson {
    history: VecDeque<(Vec<State>, Vec<f64>)>,
}

impl Anderson {
    pub fn forget(&mut self) {
        self.history.clear();
    }

    /// The combination of this iterate and the earlier ones whose residual is least.
    pub fn mix(&mut self, iterate: Vec<State>, residual: Vec<f64>) -> Vec<State> {
        // Gram-Schmidt on the differences of residuals; each basis vector keeps its recipe.
        let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        let mut weights = vec![0.0; self.history.len()];
        for (k, (_, earlier)) in self.history.iter().enumerate() {
            let mut direction = difference(&residual, earlier);
            let mut recipe = vec![0.0; self.history.len()];
            recipe[k] = 1.0;
            let before = dot(&direction, &direction);
            for (other, its_recipe) in &basis {
                let part = dot(&direction, other) / dot(other, other);
                axpy(-part, other, &mut direction);
                axpy(-part, its_recipe, &mut recipe);
            }
            let after = dot(&direction, &direction);
            if after > 1e-6 * before {
                axpy(dot(&residual, &direction) / after, &recipe, &mut weights);
                basis.push((direction, recipe));
            }
        }
        let own = 1.0 - weights.iter().sum::<f64>();
        let mut mixed: Vec<_> = iterate
            .iter()
            .map(|state| state.clone().scaled(own))
            .collect();
        for ((earlier, _), &weight) in self.history.iter().zip(&weights) {
            mixed
                .iter_mut()
                .zip(earlier)
                .for_each(|(state, earlier)| state.add(weight, earlier));
        }
        self.history.push_front((iterate, residual));
        self.history.truncate(DEPTH);
        mixed
    }
}
