//! Identities on random grids.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use steadycycle_field::Model;
use steadycycle_fit3d::{Builder, Grid};
use steadycycle_timestepping::Problem;

use crate::support::{PERIOD, steel};

fn lines() -> impl Strategy<Value = [Vec<f64>; 3]> {
    let accumulate = |widths: Vec<f64>| {
        (0..=widths.len())
            .map(|n| widths[..n].iter().sum())
            .collect()
    };
    prop::array::uniform3(prop::collection::vec(0.3..2.0, 1..5).prop_map(accumulate))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn div_curl_and_curl_grad_vanish(lines in lines()) {
        let grid = Grid::new(lines).unwrap();
        let (gradient, curl, divergence) = (grid.gradient(), grid.curl(), grid.divergence());
        prop_assert_eq!(gradient.nnz(), 2 * gradient.rows());
        prop_assert_eq!(curl.nnz(), 4 * curl.rows());
        prop_assert_eq!(divergence.nnz(), 6 * grid.cells().iter().product::<usize>());
        prop_assert!((&curl * &gradient).data().iter().all(|&x| x == 0.0));
        prop_assert!((&divergence * &curl).data().iter().all(|&x| x == 0.0));
    }

    #[test]
    fn the_tangent_equals_finite_differences(
        lines in lines(),
        state in prop::collection::vec(-0.5..0.5, 300),
        direction in prop::collection::vec(-1.0..1.0, 300),
    ) {
        let corner = [0, 1, 2].map(|axis| lines[axis][lines[axis].len() - 1]);
        let built = Builder::new(lines, 1.0)
            .add_box("core", [0.0; 3], corner)
            .region("core", steel(1e6))
            .flux_normal("xmin")
            .flux_normal("ymax")
            .build()
            .unwrap();
        let model = Model::new(built.discretisation, PERIOD).unwrap();
        let n = model.size();
        let (mut tangent, mut product) = (vec![0.0; model.mass().len()], vec![0.0; n]);
        model.tangent(0.0, &state[..n], &mut tangent);
        model.analysis().pattern().multiply_add(&tangent, 1.0, &direction[..n], &mut product);
        let [ahead, behind] = [1e-7, -1e-7].map(|h| {
            let moved: Vec<f64> = (0..n).map(|i| state[i] + h * direction[i]).collect();
            let mut force = vec![0.0; n];
            model.force(0.0, &moved, &mut force);
            force
        });
        let scale = product.iter().fold(0.0, |peak: f64, p| peak.max(p.abs()));
        for i in 0..n {
            prop_assert!(((ahead[i] - behind[i]) / 2e-7 - product[i]).abs() < 1e-6 * scale);
        }
    }
}
