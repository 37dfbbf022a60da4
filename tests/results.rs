//! The result files: their names, their figures, the warnings, and names that stay text.

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::support::{Columns, Sandbox, assert_holds, number, peak};

fn header(sandbox: &Sandbox) -> String {
    sandbox
        .read("out/waveforms.csv")
        .lines()
        .next()
        .unwrap()
        .into()
}

#[test]
fn the_waveforms_have_the_columns_and_rows_of_the_contract() {
    let sandbox = Sandbox::small();
    let extras = "--set probes.p=[0.02,0] --set forces.f.regions=['wire'] --set conductors.c={regions=['tube'],current=0}";
    let waveforms = sandbox.solve(&format!("small.toml {extras}"), "out");
    assert_eq!(
        header(&sandbox),
        "time,wire.current,wire.voltage,wire.flux_linkage,wire.induced_voltage,c.current,c.voltage,\
         tube.eddy_loss,f.force_x,f.force_y,f.torque,p.bx,p.by"
    );
    let time: Vec<f64> = (0..60).map(|step| f64::from(step) * 0.02 / 60.0).collect();
    assert_abs_diff_eq!(waveforms.get("time"), &time[..], epsilon = 1e-15);

    sandbox.solve("small3d.toml --set probes.p=[5,5,5]", "out");
    assert!(header(&sandbox).ends_with("drive.induced_voltage,block.eddy_loss,p.bx,p.by,p.bz"));
}

#[test]
fn the_summary_states_the_figures_of_the_waveforms() {
    let sandbox = Sandbox::small();
    let circuit = "--set coils.wire.voltage={shape='sine',amplitude=3,offset=0.1} \
                   --set coils.wire.resistance=0.01 --set coils.wire.inductance=1e-5";
    let waveforms = sandbox.solve(&format!("small.toml --tolerance 1e-8 {circuit}"), "out");
    let summary = sandbox.summary("out");
    for (key, value) in [
        ("format", "1"),
        ("converged", "true"),
        ("method", "\"auto\""),
        ("steps", "60"),
        ("scheme", "\"euler\""),
    ] {
        assert_eq!(summary[key].to_string(), value);
    }
    for key in [
        "unknowns",
        "iterations",
        "seconds",
        "work/factorizations",
        "work/solves",
        "work/effective_solves",
    ] {
        assert!(number(&summary, &format!("/{key}")) > 0.0, "{key}");
    }

    let [current, voltage, flux, induced] =
        ["current", "voltage", "flux_linkage", "induced_voltage"]
            .map(|quantity| waveforms.get(&format!("wire.{quantity}")));
    let rate = |values: &[f64], n: usize| (values[n] - values[(n + 59) % 60]) * 60.0 / 0.02;
    for n in 0..60 {
        assert_abs_diff_eq!(induced[n], rate(flux, n), epsilon = 1e-5);
        assert_abs_diff_eq!(
            voltage[n],
            0.01 * current[n] + 1e-5 * rate(current, n) + induced[n],
            epsilon = 1e-5
        );
    }

    let mean_product =
        |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / 60.0;
    let [cosine, sine] = waveforms.fundamental("wire.current");
    let (square, first) = (mean_product(current, current), cosine.hypot(sine));
    let figures = [
        ("/coils/wire/current/mean", 0.1 / 0.01),
        ("/coils/wire/current/rms", square.sqrt()),
        ("/coils/wire/current/peak", peak(current.iter().copied())),
        ("/coils/wire/current/harmonics/1/amplitude", first),
        (
            "/coils/wire/current/harmonics/1/phase_deg",
            cosine.atan2(sine).to_degrees(),
        ),
        (
            "/coils/wire/current/thd",
            (2.0 * (square - 100.0) / (first * first) - 1.0).sqrt(),
        ),
        ("/coils/wire/real_power", mean_product(voltage, current)),
        ("/coils/wire/ohmic_loss", 0.01 * square),
        (
            "/regions/tube/eddy_loss/mean",
            waveforms.mean("tube.eddy_loss"),
        ),
    ];
    for (pointer, expected) in figures {
        assert_relative_eq!(number(&summary, pointer), expected, max_relative = 1e-4);
    }
}

#[test]
fn neither_threads_nor_optional_files_change_the_waveforms() {
    let sandbox = Sandbox::small();
    for method in ["auto", "pp-ic", "pp-pc", "pp-pc-mh", "tp-mh"] {
        let case = format!("small.toml --method {method}");
        let alone = sandbox.solve(&format!("{case} --threads 1"), "out");
        sandbox
            .run(&format!("solve {case} --threads 3 --fields 5 --out out"))
            .succeeds();
        assert_eq!(sandbox.waveforms("out"), alone, "{method}");
    }
}

#[test]
fn the_collection_lists_the_snapshots_that_were_asked_for() {
    let sandbox = Sandbox::small();
    for (flags, count) in [
        ("", 16),
        ("--fields 3", 3),
        ("--fields 3 --no-report", 3),
        ("--fields 99 --steps 10", 10),
    ] {
        sandbox
            .run(&format!("solve small.toml --out out {flags}"))
            .succeeds();
        let collection = sandbox.read("out/fields.pvd");
        let times: Vec<f64> = collection
            .split("timestep=\"")
            .skip(1)
            .map(|rest| rest.split('"').next().unwrap().parse().unwrap())
            .collect();
        assert_eq!(times.len(), count, "{flags}");
        for (index, time) in times.into_iter().enumerate() {
            assert_abs_diff_eq!(
                time,
                0.02 * index as f64 / count as f64,
                epsilon = 0.02 / 60.0
            );
        }
        let snapshots = sandbox
            .names("out")
            .into_iter()
            .filter(|name| name.ends_with(".vtu"));
        assert_eq!(
            snapshots
                .inspect(|name| assert_holds(&collection, &[name]))
                .count(),
            count
        );
    }
}

#[test]
fn doubtful_models_are_warned_of_on_the_terminal_in_the_summary_and_in_the_report() {
    let sandbox = Sandbox::small();
    assert_eq!(
        sandbox
            .run("solve small.toml --out out -q --set mesh.order=2")
            .succeeds()
            .stderr,
        ""
    );
    assert_eq!(sandbox.summary("out")["warnings"], serde_json::json!([]));

    sandbox.write("short.csv", "H (A/m),B (T)\n50,0.2\n100,0.35\n");
    for (flags, phrase) in [
        ("", "the mesh leaves an error of about"),
        (
            "--set materials.steel.conductivity=1e7",
            "coarser than its skin depth",
        ),
        (
            "--set materials.steel.bh=short.csv",
            "beyond the last point",
        ),
        ("--set model.length_unit=mm", "length_unit"),
        (
            "--set coils.wire.current.harmonic=31",
            "cannot be represented in 60 steps",
        ),
        ("--set materials.steel.stacking_factor=0.95", "laminated"),
    ] {
        sandbox
            .run(&format!("solve small.toml --out out --fields 0 -q {flags}"))
            .succeeds()
            .says(&["warning: ", phrase]);
        assert_holds(&sandbox.summary("out")["warnings"].to_string(), &[phrase]);
        assert_holds(&sandbox.read("out/report.html"), &[phrase]);
    }
    // A drawing in millimetres that is taken as metres.
    Sandbox::with("billet")
        .run("check billet.toml --set model.length_unit=m")
        .succeeds()
        .says(&["bounding box", "\"mm\""]);
    Sandbox::with("coax-linear")
        .run("check coax-linear.toml")
        .succeeds()
        .says(&["`tube`", "skin depth"]);
}

#[test]
fn names_stay_text_in_every_file() {
    const REGION: &str = "</script><img src=x onerror=alert(1)>&]]>";
    const COIL: &str = "=cmd|' /C calc'!A0,\"<i>\u{1b}[2J";
    let sandbox = Sandbox::small();
    sandbox.edit("small.msh", "\"tube\"", &format!("\"{REGION}\""));
    sandbox.edit("small.toml", "tube =", &format!("'{REGION}' ="));
    sandbox.edit(
        "small.toml",
        "coils.wire",
        &format!("coils.{}", serde_json::json!(COIL)),
    );
    sandbox.edit("small.toml", "materials.steel", "materials.'<img src=m>'");
    sandbox.edit("small.toml", "\"steel\"", "'<img src=m>'");
    sandbox.write(
        "<img>.toml",
        sandbox.read("small.toml") + "[probes]\n'@SUM(1)' = [0.02, 0]\n",
    );
    for command in [
        "solve <img>.toml --out out",
        "sweep <img>.toml --out sweep --vary time.frequency=50,60",
        "check <img>.toml",
    ] {
        let run = sandbox.run(command).succeeds();
        assert!(!(run.stdout + &run.stderr).contains('\u{1b}'));
    }

    for file in [
        "out/report.html",
        "out/fields.pvd",
        "out/fields_0000.vtu",
        "sweep/sweep.svg",
    ] {
        let text = sandbox.read(file);
        for markup in ["<img", "<i>", "\u{1b}"] {
            assert!(!text.contains(markup), "{file} holds {markup:?}");
        }
    }
    for file in ["out/report.html", "sweep/sweep.svg"] {
        assert_holds(&sandbox.read(file), &["&lt;/script&gt;"]);
    }
    for file in ["out/waveforms.csv", "sweep/sweep.csv"] {
        let names: Vec<_> = Columns::read(&sandbox.path(file)).0.into_keys().collect();
        assert!(
            names
                .iter()
                .all(|name| !name.starts_with(['=', '+', '-', '@'])),
            "{names:?}"
        );
        assert!(
            names
                .iter()
                .any(|name| name.starts_with(&format!("'{COIL}.current"))),
            "{names:?}"
        );
    }
    let summary = sandbox.summary("out");
    assert!(summary["coils"][COIL].is_object() && summary["regions"][REGION].is_object());
}

#[test]
fn the_headline_flux_density_is_not_that_of_the_air() {
    let sandbox = Sandbox::with("busbars");
    // At this frequency the field stays out of the bars.
    let flags = "--set time.frequency=5e4 --fields 0 --out out";
    sandbox
        .run(&format!("solve busbars.toml {flags}"))
        .succeeds();
    let summary = sandbox.summary("out");
    let level = |region| number(&summary, &format!("/regions/{region}/peak_flux_density_99"));
    assert!(level("air") > level("left_bar").max(level("right_bar")));
    let report = sandbox.read("out/report.html");
    assert!(report.contains("<dt>Peak B, 99% (") && !report.contains("99% (air)"));
}

#[test]
fn round_off_is_shown_as_zero_and_not_charted() {
    let sandbox = Sandbox::with("transformer3d");
    let linear = "--set materials.steel.relative_permeability=1000 --fields 0 --out out";
    sandbox
        .run(&format!("solve transformer3d.toml {linear}"))
        .succeeds();
    // The probe lies on two planes of symmetry.
    let report = sandbox.read("out/report.html");
    assert_holds(
        &report,
        &["Flux density Bz", "<td>limb</td><td>0 T</td><td>0 T</td>"],
    );
    assert!(!report.contains("Flux density Bx"));
}
