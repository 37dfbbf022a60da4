//! Each command and flag does what the manual says.

use approx::assert_relative_eq;

use crate::support::{Columns, Sandbox, assert_holds, fixture, number};

#[test]
fn help_and_version_succeed_and_no_command_is_bad_input() {
    let sandbox = Sandbox::new();
    sandbox
        .run("--help")
        .succeeds()
        .prints(&["solve", "check", "sweep", "example", "material"]);
    sandbox
        .run("--version")
        .succeeds()
        .prints(&[env!("CARGO_PKG_VERSION")]);
    sandbox.run("").refuses(&["Usage"]);
}

#[test]
fn every_listed_example_is_written_and_valid() {
    let sandbox = Sandbox::new();
    let list = sandbox
        .run("example")
        .succeeds()
        .prints(&["coax ", "team7 "])
        .stdout;
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        sandbox.run(&format!("example {name} --out a/b")).succeeds();
        sandbox.run(&format!("check a/b/{name}.toml")).succeeds();
    }
}

#[test]
fn the_readme_shows_a_whole_example() {
    let case = Sandbox::shipped("choke").read("choke.toml");
    let readme = std::fs::read_to_string(fixture("../README.md")).unwrap();
    assert!(
        readme
            .replace("\r\n", "\n")
            .contains(&case.replace("\r\n", "\n"))
    );
}

#[test]
fn only_the_papers_examples_fix_their_steps() {
    for name in steadycycle_examples::all().iter().map(|each| each.name()) {
        let check = Sandbox::shipped(name).run(&format!("check {name}.toml"));
        let is_chosen = check.succeeds().stdout.contains("steps chosen");
        assert_eq!(is_chosen, !name.starts_with("cable"), "{name}");
    }
}

#[test]
fn an_example_is_the_device_of_its_case_with_fixed_steps() {
    let cases = std::fs::read_dir(fixture("cases")).unwrap();
    let files = cases.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let names: Vec<_> = files
        .filter_map(|file| Some(file.strip_suffix(".toml")?.to_owned()))
        .collect();
    assert!(!names.is_empty());
    for name in names {
        let flags =
            "--steps 8 --scheme euler --method sequential --periods 1 --set solver.estimate=false";
        let [shipped, mut fixed] = [Sandbox::shipped(&name), Sandbox::with(&name)]
            .map(|sandbox| sandbox.solve(&format!("{name}.toml {flags}"), "out"));
        // There it is the voltage of a short circuit, and here that over the load.
        fixed.0.remove("secondary.voltage");
        shipped.assert_near(&fixed, 1e-12, &name);
    }
}

#[test]
fn an_example_does_not_overwrite_an_edited_file() {
    let sandbox = Sandbox::shipped("coax");
    sandbox.run("example coax").succeeds();
    sandbox.edit("coax.toml", "amplitude = 100", "amplitude = 101");
    sandbox.run("example coax").refuses(&["coax.toml", "--out"]);
    assert_holds(&sandbox.read("coax.toml"), &["amplitude = 101"]);
}

#[test]
fn check_prints_what_it_understood_and_writes_nothing() {
    let sandbox = Sandbox::small();
    let before = sandbox.names(".");
    let facts = [
        "x -0.1 to 0.1 m",
        "block",
        "Brauer",
        "coil drive",
        "100 turns",
        "sine of 50 A peak",
        "unknowns",
        "memory",
    ];
    sandbox.run("check small3d.toml").succeeds().prints(&facts);
    assert_eq!(sandbox.names("."), before);
}

#[test]
fn solve_prints_a_summary_and_writes_beside_the_caller() {
    let sandbox = Sandbox::new();
    sandbox.run("example coax-linear --out cases").succeeds();
    let run = sandbox.run("solve cases/coax-linear.toml").succeeds();
    run.prints(&[
        "converged",
        "70.71 A",
        "numerical dissipation",
        "Results in coax-linear-results",
    ]);
    let names = sandbox.names("coax-linear-results");
    let others: Vec<_> = names
        .iter()
        .filter(|name| !name.ends_with(".vtu"))
        .collect();
    assert_eq!(
        others,
        ["fields.pvd", "report.html", "summary.json", "waveforms.csv"]
    );
    assert_eq!(
        sandbox
            .run("solve cases/coax-linear.toml --quiet")
            .succeeds()
            .stdout,
        ""
    );
}

#[test]
fn flags_override_the_case_file() {
    let sandbox = Sandbox::small();
    sandbox.write(
        "small.toml",
        sandbox.read("small.toml") + "[solver]\nmethod = 'tp-mh'\nwindows = 2\ntolerance = 0.1\n",
    );
    let flags = "--method pp-ic --windows 5 --steps 35 --scheme bdf2 --tolerance 1e-5 --threads 3 \
                 --set coils.wire.current.rms=10 --set time.period=0.01";
    sandbox.solve(&format!("small.toml {flags}"), "out");
    let summary = sandbox.summary("out");
    assert_eq!([&summary["method"], &summary["scheme"]], ["pp-ic", "bdf2"]);
    for (key, value) in [
        ("windows", 5.0),
        ("steps", 35.0),
        ("tolerance", 1e-5),
        ("threads", 3.0),
        ("frequency", 100.0),
        ("coils/wire/current/rms", 10.0),
    ] {
        assert_relative_eq!(
            number(&summary, &format!("/{key}")),
            value,
            max_relative = 1e-12
        );
    }
}

#[test]
fn every_method_and_scheme_reaches_the_same_solution_in_2d_and_3d() {
    let sandbox = Sandbox::small();
    for case in ["small.toml", "small3d.toml"] {
        for scheme in ["euler", "trapezoidal", "bdf2"] {
            let case = format!(
                "{case} --scheme {scheme} --steps 23 --windows 5 --tolerance 1e-6 --set solver.estimate=false"
            );
            let reference = sandbox.solve(&case, "out");
            for method in [
                "newton-parareal",
                "sequential",
                "pp-ic",
                "pp-pc",
                "pp-pc-mh",
                "tp-mh",
            ] {
                let case = format!("{case} --method {method}");
                sandbox
                    .solve(&case, "out")
                    .assert_near(&reference, 1e-4, &case);
            }
        }
    }
}

#[test]
fn periods_steps_exactly_that_many_whether_or_not_they_suffice() {
    let sandbox = Sandbox::small();
    for (periods, converged) in [(1, false), (30, true)] {
        sandbox.solve(
            &format!("small.toml --method sequential --periods {periods}"),
            "out",
        );
        let summary = sandbox.summary("out");
        assert_eq!(summary["iterations"], periods);
        assert_eq!(summary["work"]["steps"], 60 * periods);
        assert_eq!(summary["converged"], converged);
        assert_eq!(number(&summary, "/estimated_error") < 1e-3, converged);
    }
}

#[test]
fn a_case_file_may_come_from_windows() {
    let sandbox = Sandbox::small();
    let plain = sandbox.solve("small.toml", "out");
    let text = format!("\u{feff}# 20 °C\n{}", sandbox.read("small.toml")).replace('\n', "\r\n");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    sandbox.write("small.msh", sandbox.read("small.msh").replace('\n', "\r\n"));
    for bytes in [text.as_bytes(), &utf16] {
        sandbox.write("windows.toml", bytes);
        assert_eq!(sandbox.solve("windows.toml", "out"), plain);
    }
}

#[test]
fn material_prints_the_points_in_si_and_draws_them() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "steel.csv",
        "Steel 1\nB [mT];H [kA/m]\n1500;2,5\n1000;0,25\n500;0,125\n",
    );
    let run = sandbox
        .run("material steel.csv --plot curve.svg")
        .succeeds();
    assert_eq!(run.stdout, "B,H\n0,0\n0.5,125\n1,250\n1.5,2500\n");
    assert_holds(&sandbox.read("curve.svg"), &["<svg", "measured", "B (T)"]);
    sandbox
        .run("material steel.csv --plot steel.csv")
        .refuses(&[".svg"]);

    sandbox.write("bare.txt", "1 5\n2 10\n20 15\n");
    let stated = sandbox
        .run("material bare.txt --columns H,B --h-unit A/cm --b-unit kG")
        .succeeds();
    assert_eq!(stated.stdout, "B,H\n0,0\n0.5,100\n1,200\n1.5,2000\n");

    sandbox.write("magnet.csv", "H (kA/m),B (T)\n-800,0\n-400,0.52\n0,1.05\n");
    sandbox
        .run("material magnet.csv")
        .refuses(&["magnet.csv", "permanent magnet"]);
}

#[test]
fn a_femm_library_gives_a_case_its_curve_and_conductivity() {
    let sandbox = Sandbox::small();
    let block = |name: &str, top: u32| {
        format!(
            "<BeginBlock>\n<BlockName> = \"{name}\"\n<Sigma> = 0.2\n<BHPoints> = 3\n0 0\n1 300\n1.8 {top}\n<EndBlock>\n"
        )
    };
    sandbox.write("matlib.dat", block("Soft", 9000) + &block("Hard", 20000));
    sandbox
        .run("material matlib.dat --name Hard")
        .succeeds()
        .prints(&["1.8,20000"]);
    sandbox
        .run("material matlib.dat")
        .refuses(&["Soft", "Hard"]);
    let library = "--set materials.steel={bh={file='matlib.dat',name='Hard'}}";
    sandbox
        .run(&format!("check small.toml {library}"))
        .succeeds()
        .prints(&["3 points to 1.8 T, 0.2 MS/m"]);
}

#[test]
fn a_sweep_gives_the_figures_of_single_solves_for_less_work() {
    let sandbox = Sandbox::small();
    let key = "coils.wire.current.amplitude";
    sandbox
        .run(&format!("sweep small.toml --vary {key}=400,410,30"))
        .succeeds()
        .prints(&["410"]);
    assert_eq!(
        sandbox.names("small-sweep"),
        ["sweep.csv", "sweep.json", "sweep.svg"]
    );
    let table = Columns::read(&sandbox.path("small-sweep/sweep.csv"));
    assert_eq!(table.get(key), [400.0, 410.0, 30.0]);
    let manifest = serde_json::from_str(&sandbox.read("small-sweep/sweep.json")).unwrap();
    for (row, amplitude) in table.get(key).iter().enumerate() {
        let alone = sandbox.solve(&format!("small.toml --set {key}={amplitude}"), "out");
        assert_relative_eq!(
            table.get("tube.eddy_loss")[row],
            alone.mean("tube.eddy_loss"),
            max_relative = 2e-3
        );
        if row == 1 {
            let warm = number(&manifest, "/points/1/summary/work/factorizations");
            assert!(warm < number(&sandbox.summary("out"), "/work/factorizations"));
        }
    }
}

#[test]
fn a_load_is_shown_by_check_solve_and_sweep() {
    let sandbox = Sandbox::small();
    let case = "small.toml --set coils.s={turns=20,go=['air'],load=2}";
    let check = |flags| sandbox.run(&format!("check {case} {flags}")).succeeds();
    check("").prints(&["load: 2 ohm"]);
    assert!(!check("--set coils.s.current=0").stdout.contains("load"));

    let run = sandbox.run(&format!("solve {case} --out out")).succeeds();
    run.prints(&[
        "Load power",
        "W = load power ",
        "Peak B (99%)",
        "Local peak B",
    ]);
    let key_figures = ["<dt>Load power", "<dt>Peak B, 99% (tube)"];
    assert_holds(&sandbox.read("out/report.html"), &key_figures);

    sandbox
        .run(&format!("sweep {case} --vary coils.s.load=2,5 --out sweep"))
        .succeeds()
        .prints(&["s.load_power (W)", "tube.peak_flux_density_99 (T)"]);
    let table = Columns::read(&sandbox.path("sweep/sweep.csv"));
    for (row, load) in [2.0, 5.0].into_iter().enumerate() {
        let expected = load * table.get("s.current.rms")[row].powi(2);
        assert_relative_eq!(
            table.get("s.load_power")[row],
            expected,
            max_relative = 1e-9
        );
    }
    assert_holds(
        &sandbox.read("sweep/sweep.svg"),
        &["Load power", "Peak B (99%)"],
    );
}

#[test]
fn a_sweep_checks_all_values_first_and_survives_a_diverging_point() {
    let sandbox = Sandbox::small();
    sandbox
        .run("sweep small.toml --vary time.frequency=50,0 --out out")
        .refuses(&["--vary time.frequency=0"]);
    sandbox
        .run("sweep small.toml --vary time.frequency=50, --out out")
        .refuses(&["KEY=V1,V2"]);
    assert!(!sandbox.path("out").exists());

    let sweep =
        "sweep small.toml --method tp-mh --vary coils.wire.current.amplitude=10,5000,20 --out out";
    sandbox.run(sweep).exits(3).says(&["= 5000"]);
    let table = Columns::read(&sandbox.path("out/sweep.csv"));
    let losses = table.get("tube.eddy_loss");
    assert!(losses[1].is_nan());
    assert_relative_eq!(losses[2] / losses[0], 4.0, max_relative = 2e-2);
}
