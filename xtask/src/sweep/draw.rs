//! Draws one case from its seed.

use std::f64::consts::{PI, TAU};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use super::shapes::Device;

const NU0: f64 = 1.0 / (4e-7 * PI);
const DEPTH: f64 = 0.03;
/// The flux densities of the tables.
const TABLE: [f64; 14] = [
    0.01, 0.03, 0.08, 0.2, 0.5, 0.9, 1.2, 1.4, 1.5, 1.55, 1.6, 1.7, 1.85, 2.0,
];

#[derive(Clone, Copy, Debug)]
enum Steel {
    Brauer,
    /// A permeability of 50,000 that falls to 10 within 0.1 T.
    SharpKnee,
    /// The permeability rises twentyfold at low fields.
    Toe,
}

impl Steel {
    /// Roughly H, and exactly so at the points of [`TABLE`].
    fn field(self, b: f64) -> f64 {
        let saturated = NU0 * (b - 2.0).max(0.0);
        let b = b.min(2.0);
        saturated
            + match self {
                Self::Brauer => (0.3774 * (2.97 * b * b).exp() + 388.33) * b,
                Self::SharpKnee => {
                    16.0 * b + 400.0 * (b - 1.5).max(0.0) + 8e4 * (b - 1.55).max(0.0)
                }
                Self::Toe => 60.0 * b / (b + 0.03) + 50.0 * b + 4.0 * b.powi(13),
            }
    }
}

/// A case, and what the sweep needs to know of it.
pub struct Drawn {
    pub path: PathBuf,
    /// One line about it.
    pub label: String,
}

struct Dice(Rng);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    fn decades(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.u32(..choices.len() as u32) as usize]
    }
}

/// Writes the case of this seed, with its mesh and table, into `folder`.
pub fn draw(seed: u64, folder: &Path) -> io::Result<Drawn> {
    let mut dice = Dice(Rng::with_seed(seed));
    let device = dice.pick(&[
        Device::Transformer,
        Device::Transformer,
        Device::Choke,
        Device::ThreePhase,
        Device::Billet,
    ]);
    let is_round = device == Device::Billet;
    let steel = dice.pick(&[Steel::Brauer, Steel::SharpKnee, Steel::Toe]);
    let flux_density = if dice.chance(0.5) {
        dice.between(1.5, 2.3)
    } else {
        dice.between(0.1, 1.5)
    };
    let frequency = dice.decades(1.0, 1e5);
    let gap = if dice.chance(0.3) && !is_round {
        dice.decades(0.05, 2.0)
    } else {
        0.0
    };
    // The skin depth at a permeability of 1000 lies between 2 and 50 mm.
    let conducts = is_round || dice.chance(0.4);
    let conductivity =
        f64::from(conducts) * 1e-3 * NU0 / (PI * frequency * dice.decades(2e-3, 5e-2).powi(2));
    let turns = dice.decades(10.0, 1000.0).round();
    let resistance = dice.decades(1e-3, 1e6);
    let is_voltage_driven = dice.chance(0.8);
    let bias = if dice.chance(0.35) {
        dice.decades(1e-3, 0.5)
    } else {
        0.0
    };
    let shape = dice.pick(&[
        "sine",
        "sine",
        "sine",
        "sine",
        "harmonics",
        "triangle",
        "square",
        "pwm",
    ]);
    let shape = if is_voltage_driven || shape == "harmonics" {
        shape
    } else {
        "sine"
    };

    // The current and the voltage that drive about this flux density.
    let (area, iron, air) = if is_round {
        (PI * 4e-4, 0.08, 6e-3)
    } else {
        (0.02 * DEPTH, 0.26, 1e-3 * gap)
    };
    let current = (steel.field(flux_density) * iron + NU0 * flux_density * air) / turns;
    let voltage = f64::hypot(
        TAU * frequency * turns * area * flux_density,
        resistance * current,
    );
    let (drive, amplitude, offset) = if is_voltage_driven {
        ("voltage", voltage, bias * resistance * current)
    } else {
        ("current", current, bias * current)
    };

    let (mesh, regions) = device.mesh(gap, if is_round { 6.0 } else { 10.0 });
    let mut lines = vec![
        "[model]\nmesh = \"mesh.msh\"\nlength_unit = \"mm\"".to_owned(),
        if is_round {
            "kind = \"axisymmetric\"".into()
        } else {
            format!("kind = \"planar\"\ndepth = {}", 1e3 * DEPTH)
        },
        format!("[time]\nfrequency = {frequency:e}"),
    ];
    let is_smooth = matches!(shape, "sine" | "harmonics");
    // An imposed current flips the flux of a closed, saturated core within 1e-4 of a period. Equal
    // steps cannot resolve that at any sane cost, so such a case is given its steps.
    let is_imposed = !is_voltage_driven || resistance * current > 0.5 * voltage;
    let flips = is_imposed && flux_density > 1.5 && !is_round;
    let is_continuous = is_smooth && dice.chance(0.2) && !flips;
    let (steps, scheme) = (
        dice.pick(&[37, 64, 101, 128, 250, 255, 333, 1024]),
        dice.pick(&["euler", "bdf2", "trapezoidal"]),
    );
    if !is_continuous {
        lines.push(format!("steps = {steps}\nscheme = \"{scheme}\""));
    }
    let law = match steel {
        Steel::Brauer => "brauer = [0.3774, 2.970, 388.33]",
        Steel::SharpKnee | Steel::Toe => "bh = \"steel.csv\"",
    };
    lines.push(format!(
        "[materials.steel]\n{law}\nconductivity = {conductivity:e}\n[regions]"
    ));
    lines.extend(regions.iter().map(|&name| {
        format!(
            "{name} = \"{}\"",
            if name == "core" { "steel" } else { "air" }
        )
    }));
    lines.push("[boundaries]\nouter = \"flux-parallel\"\n[probes]\nlimb = [9.1, 33.3]".into());
    let phase = dice.between(0.0, 360.0);
    for (k, &name) in device.windings().iter().enumerate() {
        lines.push(format!(
            "[coils.{name}]\nturns = {turns}\ngo = [\"{name}_go\"]"
        ));
        lines.extend((!is_round).then(|| format!("return = [\"{name}_return\"]")));
        if name == "load" {
            lines.push(format!(
                "voltage = 0\nresistance = {:e}",
                dice.decades(1e-3, 1e6)
            ));
            continue;
        }
        let common = format!(
            "amplitude = {amplitude:e}, phase_deg = {}",
            phase - 120.0 * k as f64
        );
        let source = match shape {
            "harmonics" => format!(
                "{{ shape = \"sine\", {common} }}, {{ shape = \"sine\", amplitude = {:e}, harmonic = {} }}",
                0.15 * amplitude,
                dice.pick(&[2, 3, 5])
            ),
            "pwm" => format!(
                "{{ shape = \"pwm\", {common}, modulation = 0.9, pulses = {} }}",
                dice.pick(&[6, 9])
            ),
            _ => format!("{{ shape = \"{shape}\", {common} }}"),
        };
        let offset = if k == 0 { offset } else { 0.0 };
        lines.push(format!(
            "resistance = {resistance:e}\n{drive} = [{source}, {offset:e}]"
        ));
    }
    let tolerance = if is_continuous {
        1e-3
    } else {
        dice.pick(&[1e-2, 1e-3, 1e-3, 1e-3, 1e-4, 1e-5])
    };
    lines.push(format!("[solver]\ntolerance = {tolerance:e}"));
    let windows = dice.pick(&[None, None, None, Some(1), Some(2), Some(7), Some(32)]);
    lines.extend(windows.map(|windows| format!("windows = {windows}")));

    fs::create_dir_all(folder)?;
    let rows: Vec<_> = TABLE
        .iter()
        .map(|&b| format!("{b},{}\n", steel.field(b)))
        .collect();
    fs::write(
        folder.join("steel.csv"),
        format!("B (T),H (A/m)\n{}", rows.concat()),
    )?;
    fs::write(folder.join("mesh.msh"), mesh)?;
    let path = folder.join("case.toml");
    fs::write(&path, lines.join("\n") + "\n")?;
    let grid = if is_continuous {
        "continuous".into()
    } else {
        format!("{steps} {scheme}")
    };
    let traits = [
        (conducts, " solid"),
        (gap > 0.0, " gapped"),
        (bias > 0.0, " biased"),
    ];
    let traits: String = traits
        .iter()
        .filter(|each| each.0)
        .map(|each| each.1)
        .collect();
    let label = format!(
        "{device:?} {steel:?}{traits}, {shape} {drive}, {frequency:.0} Hz, {resistance:.0e} ohm, {grid}"
    );
    Ok(Drawn { path, label })
}
