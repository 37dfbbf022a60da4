//! A user's own equations, with no mesh in sight: a saturating choke on a slightly biased supply.
//!
//! The unknowns are the flux linkage ψ and the current i, so the mass matrix is singular:
//!
//! ```text
//! ψ' + R i = v(t)
//! a ψ + b ψ⁹ - i = 0
//! ```
//!
//! Run it with `cargo run --example inrush`.

use std::f64::consts::TAU;

use steadycycle_parareal::auto;
use steadycycle_parareal::timestepping::{Error, Ode, Settings, Silent, sequential};

const FREQUENCY: f64 = 50.0;
const RESISTANCE: f64 = 0.2;
const BIAS: f64 = 0.01;

fn main() -> Result<(), Error> {
    let (a, b) = (0.1, 0.5);
    let choke = Ode::new(
        1.0 / FREQUENCY,
        vec![1.0, 0.0, 0.0, 0.0],
        |_, u, f| f.copy_from_slice(&[RESISTANCE * u[1], a * u[0] + b * u[0].powi(9) - u[1]]),
        |_, u, df| df.copy_from_slice(&[0.0, RESISTANCE, a + 9.0 * b * u[0].powi(8), -1.0]),
        |t, j| j[0] = BIAS + 325.0 * (TAU * FREQUENCY * t).sin(),
    );
    let mut settings = Settings::default();
    let direct = auto(&choke, &settings, &mut Silent)?;
    (settings.steps, settings.scheme) = (Some(direct.steps), Some(direct.scheme));
    let stepped = sequential(&choke, &settings, &mut Silent)?;

    println!("the mean current must be {:.5} A", BIAS / RESISTANCE);
    for (name, solution) in [("auto", direct), ("stepping", stepped)] {
        let current = &solution.waveforms[1];
        println!(
            "{name}: mean {:.5} A, peak {:.4} A, after {:.1} periods",
            current.iter().sum::<f64>() / current.len() as f64,
            current.iter().fold(0.0, |peak, i| i.abs().max(peak)),
            solution.fine_periods(),
        );
    }
    Ok(())
}
