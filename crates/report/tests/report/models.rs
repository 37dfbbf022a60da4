//! Fields in closed form, on a mesh and on a grid.

use std::f64::consts::TAU;

use base64::Engine;
use steadycycle_field::{Cells, Frame};
use steadycycle_materials::Law;
use steadycycle_report::{
    Convergence, Fields, Magnetisation, Region, RegionKind, Report, Table, Value, Waveform,
};

pub const PERIOD: f64 = 0.02;

pub struct Model {
    pub cells: Cells,
    pub regions: Vec<usize>,
    pub times: Vec<f64>,
    pub frames: Vec<Frame>,
}

fn model(
    cells: Cells,
    regions: Vec<usize>,
    frames: u32,
    potential: &[[f64; 3]],
    flux_density: &[[f64; 3]],
) -> Model {
    let times: Vec<f64> = (0..frames)
        .map(|k| PERIOD * f64::from(k) / f64::from(frames))
        .collect();
    let frame = |time: &f64| {
        let scaled = |vectors: &[[f64; 3]]| {
            vectors
                .iter()
                .map(|vector| vector.map(|component| component * (TAU * time / PERIOD).sin()))
                .collect()
        };
        let mut frame = Frame::default();
        (frame.potential, frame.flux_density) = (scaled(potential), scaled(flux_density));
        frame.current_density = regions
            .iter()
            .map(|&region| [0.0, 0.0, 1e6 * region as f64])
            .collect();
        frame.loss_density = regions.iter().map(|&region| 7.0 * region as f64).collect();
        frame
    };
    Model {
        frames: times.iter().map(frame).collect(),
        cells,
        regions,
        times,
    }
}

/// A rod of radius 10 mm with 1.5 T across it, along x, in air out to 1 m: 4,032 triangles.
pub fn rod() -> Model {
    const SPOKES: usize = 64;
    let radius = |ring: usize| {
        0.01 * if ring <= 8 {
            ring as f64 / 8.0
        } else {
            100_f64.powf(((ring - 8) as f64 / 24.0).powf(1.6))
        }
    };
    let node = |ring: usize, spoke: usize| {
        if ring == 0 {
            0
        } else {
            1 + (ring - 1) * SPOKES + spoke % SPOKES
        }
    };
    let (mut nodes, mut triangles, mut regions) = (vec![[0.0; 2]], Vec::new(), Vec::new());
    for ring in 1..=32 {
        for spoke in 0..SPOKES {
            let angle = TAU * spoke as f64 / SPOKES as f64;
            nodes.push([angle.cos(), angle.sin()].map(|direction| radius(ring) * direction));
            triangles.push([
                node(ring - 1, spoke),
                node(ring, spoke),
                node(ring, spoke + 1),
            ]);
            if ring > 1 {
                triangles.push([
                    node(ring - 1, spoke),
                    node(ring, spoke + 1),
                    node(ring - 1, spoke + 1),
                ]);
            }
        }
        regions.resize(triangles.len(), usize::from(ring <= 8));
    }
    let potential: Vec<[f64; 3]> = nodes
        .iter()
        .map(|[x, y]| [0.0, 0.0, 1.5 * y * (1e-4 / (x * x + y * y)).min(1.0)])
        .collect();
    let flux_density = |(triangle, region): (&[usize; 3], &usize)| {
        let [x, y] = [0, 1].map(|axis| {
            triangle
                .iter()
                .map(|&node| nodes[node][axis] / 3.0)
                .sum::<f64>()
        });
        let dipole =
            [x * x - y * y, 2.0 * x * y, 0.0].map(|part| 1.5e-4 * part / (x * x + y * y).powi(2));
        if *region == 1 {
            [1.5, 0.0, 0.0]
        } else {
            dipole
        }
    };
    let flux_density: Vec<[f64; 3]> = triangles.iter().zip(&regions).map(flux_density).collect();
    model(
        Cells::Triangles {
            nodes,
            triangles,
            axisymmetric: false,
        },
        regions,
        16,
        &potential,
        &flux_density,
    )
}

/// A ring core about the y axis, from y = 10 to 40 mm, in a grid of 30 × 12 × 24 cells of 10 mm.
pub fn ring() -> Model {
    let lines = [15, 6, 12].map(|half| {
        (-half..=half)
            .map(|k| 0.01 * f64::from(k))
            .collect::<Vec<_>>()
    });
    let centre = |cell: usize| {
        [
            lines[0][cell % 30],
            lines[1][cell / 30 % 12],
            lines[2][cell / 360],
        ]
        .map(|line| line + 0.005)
    };
    let (mut regions, mut flux_density) = (Vec::new(), Vec::new());
    for [x, y, z] in (0..30 * 12 * 24).map(centre) {
        let iron = (0.01..0.04).contains(&y) && (0.04..0.08).contains(&x.hypot(z));
        regions.push(usize::from(iron));
        flux_density
            .push([-z, 0.0, x].map(|part| part / (x * x + z * z) * if iron { 0.06 } else { 1e-3 }));
    }
    model(
        Cells::Grid { lines },
        regions,
        4,
        &flux_density,
        &flux_density,
    )
}

/// A report with every part, in which the iron and the first coil are called `name`.
pub fn report<'a>(model: &'a Model, name: &str) -> Report<'a> {
    let wave = |shape: fn(f64) -> f64| {
        (0..256)
            .map(|k| shape(TAU * f64::from(k) / 256.0))
            .collect::<Vec<_>>()
    };
    let mut report = Report::new(name, PERIOD, true);
    report.subtitle = format!("{name}, 50 Hz, 256 steps");
    report.warnings.push(format!(
        "the elements of {name} are coarser than the skin depth"
    ));
    report.key_figures = vec![
        (format!("Loss in {name}"), Value::quantity(12.3, "W")),
        ("Peak B".into(), Value::quantity(1.5, "T")),
    ];
    let mut table = Table::new(name, [name, "RMS current", "THD"]);
    table.rows = vec![
        vec![
            Value::text(name),
            Value::quantity(0.04, "A"),
            Value::quantity(31.0, "%"),
        ],
        vec![
            Value::text("load"),
            Value::quantity(1.2, name),
            Value::quantity(f64::NAN, "%"),
        ],
    ];
    table.note = name.into();
    report.tables.push(table);
    report.waveforms = vec![
        Waveform::new(
            name,
            "Current",
            "A",
            wave(|angle| 0.1 * angle.sin().powi(9)),
        ),
        Waveform::new(
            "load",
            "Current",
            "A",
            wave(|angle| 0.03 * angle.cos() + 0.01),
        ),
        Waveform::new(
            name,
            name,
            "V",
            wave(|angle| 325.0 * (angle.sin() - (21.0 * angle).sin()).signum()),
        ),
    ];
    let regions = vec![
        Region::new("air", RegionKind::Air),
        Region::new(name, RegionKind::Iron),
    ];
    report.fields = Some(Fields::new(
        &model.cells,
        &model.regions,
        regions,
        &model.times,
        &model.frames,
    ));
    let table = Law::spline(&[
        (0.2, 50.0),
        (0.6, 90.0),
        (1.0, 180.0),
        (1.3, 450.0),
        (1.5, 1500.0),
        (1.8, 10_000.0),
    ]);
    report.magnetisations = vec![
        Magnetisation::new(name, table.unwrap(), 1.62),
        Magnetisation::new("Brauer", Law::brauer(3.8, 2.17, 396.2).unwrap(), 1.2),
    ];
    report.convergence.push(Convergence::new(
        "Iteration",
        name,
        vec![0.3, 0.02, 4e-4],
        Some(1e-3),
    ));
    report.run = vec![
        ("Method".into(), Value::text(name)),
        ("Solves".into(), Value::Count(1234)),
    ];
    report
}

pub fn decode(text: &str) -> Vec<u8> {
    base64::engine::general_purpose::STANDARD
        .decode(text)
        .unwrap()
}
