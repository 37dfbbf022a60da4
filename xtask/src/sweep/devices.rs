//! Random devices of shapes, as case files.

use std::f64::consts::{PI, TAU};

use super::dice::Dice;

const MU0: f64 = 4e-7 * PI;
/// The devices lie within about so many units of the origin.
pub const REACH: f64 = 30.0;

/// A drawn case.
pub struct Device {
    pub text: String,
    pub label: String,
    pub tolerance: f64,
    /// The metres of one unit.
    pub scale: f64,
    /// Whether a saturation front moves through it, which makes a finer solution costly.
    pub has_a_front: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Steel {
    Linear,
    Laminated,
    Solid,
}

struct Sketch {
    dice: Dice,
    text: String,
    is_planar: bool,
    is_static: bool,
    is_open: bool,
    scale: f64,
    /// Each region with its material.
    regions: Vec<(String, &'static str)>,
}

impl Sketch {
    fn line(&mut self, line: String) {
        self.text += &(line + "\n");
    }

    fn shape(&mut self, region: &str, material: &'static str, outline: String) {
        self.line(format!("[[shapes]]\nregion = \"{region}\"\n{outline}"));
        if region != "air" && self.regions.iter().all(|x| x.0 != region) {
            self.regions.push((region.into(), material));
        }
    }

    fn block(&mut self, region: &str, material: &'static str, [min, max]: [[f64; 2]; 2]) {
        let outline = format!("rectangle = {{ min = {min:?}, max = {max:?} }}");
        self.shape(region, material, outline);
    }

    /// Any outline that lies within `size` of a centre.
    fn outline(&mut self, [x, y]: [f64; 2], size: f64) -> String {
        let dice = &mut self.dice;
        match dice.pick(&[0, 0, 1, 1, 2, 3]) {
            0 => format!("circle = {{ center = {:?}, radius = {size} }}", [x, y]),
            1 => {
                let halves = [0.7 * size, size * dice.decades(0.02, 0.7)];
                let [a, b] = if dice.chance(0.5) {
                    halves
                } else {
                    [halves[1], halves[0]]
                };
                let radius = dice.sometimes(0.4, 0.05, 1.0) * a.min(b);
                let (min, max) = ([x - a, y - b], [x + a, y + b]);
                format!("rectangle = {{ min = {min:?}, max = {max:?}, corner_radius = {radius} }}")
            }
            2 => {
                let (inner, from) = (
                    size * (1.0 - dice.decades(0.01, 0.7)),
                    dice.between(0.0, 360.0),
                );
                let to = from
                    + if dice.chance(0.5) {
                        360.0
                    } else {
                        dice.between(60.0, 340.0)
                    };
                format!(
                    "ring = {{ center = {:?}, inner = {inner}, outer = {size}, from_deg = {from}, to_deg = {to} }}",
                    [x, y]
                )
            }
            _ => {
                let (count, first) = (dice.count(3, 8), dice.between(0.0, TAU));
                let corner = |k: u32| {
                    let angle =
                        first + TAU * (f64::from(k) + dice.between(-0.2, 0.2)) / f64::from(count);
                    let radius = size * dice.between(0.5, 0.95);
                    [
                        x + radius * angle.cos(),
                        y + radius * angle.sin(),
                        dice.sometimes(0.3, 3.0, 25.0),
                    ]
                };
                format!("polygon = {:?}", Vec::from_iter((0..count).map(corner)))
            }
        }
    }

    fn source(&mut self, amplitude: f64, phase: f64) -> String {
        let sine = |amplitude: f64, harmonic: u32| {
            format!(
                "{{ shape = \"sine\", amplitude = {amplitude}, phase_deg = {phase}, harmonic = {harmonic} }}"
            )
        };
        match (self.is_static, self.dice.chance(0.15)) {
            (true, _) => format!("{amplitude}"),
            (false, false) => sine(amplitude, 1),
            (false, true) => format!("[{}, {}]", sine(amplitude, 1), sine(0.1 * amplitude, 3)),
        }
    }

    fn probe(&mut self, point: [f64; 2]) {
        if self.dice.chance(0.5) {
            self.line(format!("[probes]\np = {point:?}"));
        }
    }

    /// Bodies in a row, which are far apart, nearly touch or overlap, in the field of a winding, of
    /// their own currents or of an applied one, which is about `strength` in T.
    fn bodies(&mut self, has_front: bool, strength: f64) {
        let count = self.dice.count(1, if has_front { 1 } else { 4 });
        let (mut centre, mut last) = ([if self.is_planar { 0.0 } else { 12.0 }, -8.0], 0.0);
        if !self.is_planar && self.dice.chance(0.4) {
            centre[0] = 0.0;
        }
        let mut bodies = Vec::new();
        for k in 0..count {
            let size = self.dice.decades(if k == 0 { 3.0 } else { 1.0 }, 5.0);
            let apart = match self.dice.chance(0.2) {
                true => 0.8,
                false => 1.0 + self.dice.decades(1e-3, 0.5),
            };
            let (step, angle) = ((last + size) * apart, self.dice.between(1.0, 1.6));
            if k > 0 {
                centre = [
                    centre[0] + step * angle.cos().max(0.0),
                    centre[1] + step * angle.sin(),
                ];
            }
            let material = if k == 0 || self.dice.chance(0.4) {
                "steel"
            } else {
                "copper"
            };
            let outline = self.outline(centre, size);
            self.shape(&format!("body{k}"), material, outline);
            bodies.push((
                format!("body{k}"),
                material,
                self.is_planar || centre[0] > 1.1 * size,
            ));
            last = size;
        }
        let current = strength / MU0 * 20.0 * self.scale;
        let mut tables = String::new();
        if self.is_open && self.dice.chance(0.35) {
            tables += &format!(
                "[field]\napplied = {{ by = {} }}\n",
                self.source(strength, 0.0)
            );
        } else {
            let outline = self.outline([27.0, 0.0], 3.0);
            self.shape("go", "air", outline);
            if self.is_planar {
                self.block("back", "air", [[-14.0, -9.0], [-12.0, -3.0]]);
            }
            let back = if self.is_planar {
                "return = [\"back\"]"
            } else {
                ""
            };
            let source = self.source(current / 10.0, 0.0);
            tables +=
                &format!("[coils.coil]\nturns = 10\ngo = [\"go\"]\n{back}\ncurrent = {source}\n");
        }
        for (name, material, is_off_axis) in bodies {
            if material == "copper" && is_off_axis && self.dice.chance(0.6) {
                let (amplitude, phase) = (
                    self.dice.sometimes(0.7, 0.1, 1.0),
                    self.dice.between(0.0, 360.0),
                );
                let source = self.source(amplitude * current, phase);
                tables +=
                    &format!("[conductors.{name}]\nregions = [\"{name}\"]\ncurrent = {source}\n");
            }
            if self.dice.chance(0.4) {
                tables += &format!("[forces.on_{name}]\nregions = [\"{name}\"]\n");
            }
        }
        self.line(tables);
        let point = [
            self.dice.between(21.0, 23.0),
            self.dice.between(-10.0, 10.0),
        ];
        self.probe(point);
    }

    /// A gapped core around a winding, which drives about this `flux` density in T through it.
    fn core(&mut self, flux: f64, frequency: f64, permeability: f64) {
        let dice = &mut self.dice;
        let (limb, window, height) = (
            dice.between(4.0, 8.0),
            dice.between(5.0, 12.0),
            dice.between(5.0, 15.0),
        );
        let (gap, margin) = (dice.decades(0.01, 2.0), dice.decades(0.05, 1.5));
        let left = if self.is_planar { -limb } else { 0.0 };
        let (right, rounding) = (2.0 * limb + window, dice.sometimes(0.3, 0.1, 2.0));
        let (min, max) = (
            [if self.is_planar { 0.0 } else { left }, -height - limb],
            [right, height + limb],
        );
        let rounding = if self.is_planar { rounding } else { 0.0 };
        let outline =
            format!("rectangle = {{ min = {min:?}, max = {max:?}, corner_radius = {rounding} }}");
        self.shape("core", "steel", outline);
        self.block("air", "air", [[limb, -height], [limb + window, height]]);
        self.block("air", "air", [[0.0, -0.5 * gap], [limb, 0.5 * gap]]);
        let top = height - margin;
        self.block(
            "go",
            "air",
            [[limb + margin, -top], [limb + 0.5 * window, top]],
        );
        if self.is_planar {
            self.block("back", "air", [[left, -top], [-margin, top]]);
        }
        if self.dice.chance(0.4) {
            let outline = self.outline([limb + 0.75 * window, 0.3 * height], 0.2 * window);
            self.shape("stray", "copper", outline);
        }
        let back = if self.is_planar {
            "return = [\"back\"]"
        } else {
            ""
        };
        let current =
            flux / MU0 * (gap + 4.0 * (height + window) / permeability) * self.scale / 50.0;
        let area = if self.is_planar {
            40.0 * limb
        } else {
            PI * limb * limb
        } * self.scale
            * self.scale;
        let voltage = TAU * frequency * 50.0 * flux * area;
        let drive = match !self.is_static && self.dice.chance(0.5) {
            true => format!(
                "voltage = {}\nresistance = {}",
                self.source(voltage, 0.0),
                0.03 * voltage / current
            ),
            false => format!("current = {}", self.source(current, 0.0)),
        };
        self.line(format!(
            "[coils.coil]\nturns = 50\ngo = [\"go\"]\n{back}\n{drive}"
        ));
        self.probe([0.5 * limb, 0.0]);
    }
}

/// The case of a seed.
pub fn draw(seed: u64) -> Device {
    let mut dice = Dice::new(seed ^ 0x5ca1_ab1e);
    let (is_planar, is_static, is_open) = (dice.chance(0.55), dice.chance(0.2), dice.chance(0.75));
    let steel = match dice.between(0.0, if is_static { 0.9 } else { 1.0 }) {
        x if x < if is_static { 0.3 } else { 0.8 } => Steel::Linear,
        ..0.93 => Steel::Laminated,
        _ => Steel::Solid,
    };
    let (unit, scale) = dice.pick(&[("mm", 1e-3), ("cm", 1e-2)]);
    let (permeability, has_a_front) = (dice.decades(5.0, 5000.0), steel == Steel::Solid);
    let permeability = if steel == Steel::Linear {
        permeability
    } else {
        dice.decades(300.0, 3000.0)
    };
    let conducts = has_a_front || steel == Steel::Linear && dice.chance(0.6);
    // The frequency gives this skin depth in units: in the steel if that conducts, else in copper.
    let skin = dice.decades(if steel == Steel::Linear { 0.01 } else { 0.5 }, 5.0);
    let medium = if conducts { permeability * 5e6 } else { 5.8e7 };
    let frequency = 1.0 / (PI * MU0 * medium * (skin * scale).powi(2));
    let tolerance = match (steel, is_static) {
        (Steel::Linear, _) | (_, true) => dice.pick(&[1e-2, 1e-3, 1e-3, 1e-4]),
        (Steel::Laminated, false) => dice.pick(&[1e-2, 3e-3]),
        (Steel::Solid, false) => 1e-2,
    };

    let mut text = format!("[model]\nlength_unit = \"{unit}\"\n");
    text += if is_planar {
        "kind = \"planar\"\ndepth = 40\n"
    } else {
        "kind = \"axisymmetric\"\n"
    };
    text += if is_open {
        ""
    } else {
        "outside = \"flux-parallel\"\n"
    };
    if !is_static {
        text += &format!("[time]\nfrequency = {frequency}\n");
    }
    text += &format!("[solver]\ntolerance = {tolerance}\nwindows = 4\nmemory_limit = 3\n");
    text += "[materials.copper]\nconductivity = 5.8e7\n[materials.steel]\n";
    text += &match steel {
        Steel::Linear => format!("relative_permeability = {permeability}\n"),
        _ => format!(
            "brauer = [{}, {}, {}]\n",
            dice.decades(0.3, 10.0),
            dice.between(1.8, 3.0),
            1.0 / (MU0 * permeability)
        ),
    };
    text += match conducts {
        true => "conductivity = 5e6\n",
        false if !is_static && dice.chance(0.5) => {
            "iron_loss = { hysteresis = 150, classical = 0.6 }\n"
        }
        false => "",
    };

    let (is_core, flux) = (!has_a_front && dice.chance(0.35), dice.between(0.8, 1.9));
    let regions = Vec::new();
    let mut sketch = Sketch {
        dice,
        text,
        is_planar,
        is_static,
        is_open,
        scale,
        regions,
    };
    if !is_open {
        let left = if is_planar { -REACH } else { 0.0 };
        sketch.block(
            "air",
            "air",
            [[left, -1.2 * REACH], [1.2 * REACH, 1.5 * REACH]],
        );
    }
    if is_core {
        sketch.core(flux, frequency, permeability);
    } else {
        // In solid steel the skin gathers the flux.
        sketch.bodies(
            has_a_front,
            flux * if has_a_front {
                0.05 * skin.min(3.0)
            } else {
                0.3
            },
        );
    }
    let regions = sketch
        .regions
        .iter()
        .map(|(region, material)| format!("{region} = \"{material}\"\n"));
    let words = [
        if is_planar { "planar" } else { "axisymmetric" },
        if is_open { "open" } else { "enclosed" },
        if is_core { "core" } else { "bodies" },
    ];
    let time = if is_static {
        "static".into()
    } else {
        format!("skin {skin:.2}")
    };
    Device {
        text: format!("{}[regions]\n{}", sketch.text, String::from_iter(regions)),
        label: format!(
            "{}, {steel:?} steel, {time}, tolerance {tolerance}",
            words.join(" ")
        ),
        tolerance,
        scale,
        has_a_front,
    }
}
