//! Devices that the case file draws: their figures against closed forms, and their faults.

use std::collections::BTreeMap;
use std::fs;

use approx::assert_relative_eq;

use crate::support::{Sandbox, assert_holds, fixture, number, peak};

const LINEAR: [&str; 6] = ["coax", "wires", "team2", "enclosure", "sphere", "coils"];

/// A folder with one of `tests/cases/shapes` as `case.toml`.
pub fn drawn(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let case = fixture(&format!("cases/shapes/{name}.toml"));
    fs::copy(case, sandbox.path("case.toml")).unwrap();
    sandbox
}

/// The largest error of the known figures in the summary of `out`.
fn true_error(sandbox: &Sandbox, name: &str) -> f64 {
    let text = fs::read(fixture(&format!("cases/shapes/expected/{name}.json"))).unwrap();
    let expected: BTreeMap<String, f64> = serde_json::from_slice(&text).unwrap();
    let summary = sandbox.summary("out");
    let found = |key: &str| number(&summary, &format!("/{}", key.replace('.', "/")));
    peak(expected.iter().map(|(key, value)| found(key) / value - 1.0))
}

/// Returns the unknowns.
#[track_caller]
fn meets(name: &str, tolerance: f64, flags: &str) -> f64 {
    let sandbox = drawn(name);
    sandbox.solve(&format!("case.toml --tolerance {tolerance} {flags}"), "out");
    let (error, summary) = (true_error(&sandbox, name), sandbox.summary("out"));
    let estimate = number(&summary, "/estimated_error");
    assert!(
        error <= tolerance.min(3.0 * estimate) && estimate <= tolerance,
        "{name} at {tolerance}: an error of {error:e}, estimated as {estimate:e}"
    );
    let parts = summary["error_budget"].as_object().unwrap().values();
    let sum: f64 = parts.filter_map(|part| part.as_f64()).sum();
    assert_relative_eq!(sum, estimate, max_relative = 1e-12);
    assert!(number(&summary, "/error_budget/mesh") > 0.0);
    assert_eq!(summary["warnings"], serde_json::json!([]));
    number(&summary, "/unknowns")
}

#[test]
fn linear_devices_meet_each_tolerance_with_few_unknowns() {
    for name in LINEAR {
        for (tolerance, most) in [(1e-2, 3e3), (1e-3, 4e3), (1e-4, 8e3)] {
            let unknowns = meets(name, tolerance, "");
            assert!(unknowns <= most, "{name} at {tolerance}: {unknowns}");
        }
    }
}

#[test]
fn saturating_devices_meet_a_loose_tolerance() {
    assert!(meets("pot-core", 1e-2, "") <= 4e3);
    assert!(meets("coax-saturated", 1e-2, "") <= 3e3);
}

#[test]
#[ignore = "slow"]
fn saturating_devices_meet_the_default_tolerance() {
    assert!(meets("pot-core", 1e-3, "") <= 8e3);
    assert!(meets("coax-saturated", 1e-3, "") <= 6e3);
}

#[test]
fn a_given_order_or_size_is_kept_and_the_tolerance_still_holds() {
    meets("team2", 1e-2, "--set mesh.order=1");
    meets("sphere", 1e-3, "--set mesh.order=2");
    assert!(meets("coils", 1e-3, "--set mesh.size=1") > 4.0 * meets("coils", 1e-3, ""));
}

#[test]
fn without_adapting_the_first_mesh_is_judged() {
    let sandbox = drawn("sphere");
    let adapted = sandbox.solve("case.toml", "adapted");
    let first = sandbox.solve("case.toml --set mesh.adapt=false --set mesh.order=2", "out");
    let summary = sandbox.summary("out");
    let ratio = number(&summary, "/error_budget/mesh") / first.error(&adapted).0;
    assert!((0.8..3.0).contains(&ratio), "{ratio}");
    assert!(number(&summary, "/estimated_error") < number(&summary, "/error_budget/mesh"));
    assert_eq!(summary["mesh"]["adapted"], false);
}

#[test]
fn the_forces_in_an_open_model_sum_to_zero() {
    let planar = "[model]\nkind = \"planar\"\nlength_unit = \"mm\"\ndepth = 100\n\
        [[shapes]]\nregion = \"iron\"\npolygon = [[0, 0], [30, 0, 40], [25, 12], [3, 8]]\n\
        [[shapes]]\nregion = \"plate\"\nrectangle = { min = [-5, 25], max = [20, 28] }\n\
        [[shapes]]\nregion = \"side_{n}\"\ncircle = { center = [4, 17], radius = 3 }\n\
        repeat = { count = 2, step = [17, 2] }\n\
        [time]\nfrequency = 400\n\
        [materials]\nsteel = { relative_permeability = 300 }\nmetal = { conductivity = 3e7 }\n\
        [regions]\niron = \"steel\"\nplate = \"metal\"\n\"side_*\" = \"air\"\n\
        [coils.coil]\nturns = 50\ngo = [\"side_1\"]\nreturn = [\"side_2\"]\n\
        current = { shape = \"sine\", amplitude = 10 }\n\
        [forces]\na = { regions = [\"iron\"] }\nb = { regions = [\"plate\"] }\n\
        c = { regions = [\"side_*\"] }\n";
    let (sandbox, ring) = (Sandbox::new(), Sandbox::shipped("ring"));
    sandbox.write("case.toml", planar);
    let all = [
        (
            sandbox.solve("case.toml", "out"),
            ["a", "b", "c"],
            &["force_x", "force_y", "torque"][..],
        ),
        (
            ring.solve("ring.toml", "out"),
            ["on_ring", "on_core", "on_coil"],
            &["force_y"],
        ),
    ];
    for (waveforms, bodies, components) in all {
        for component in components {
            let each = bodies.map(|body| waveforms.get(&format!("{body}.{component}")));
            let sums = (0..each[0].len()).map(|row| each.iter().map(|x| x[row]).sum());
            let (sum, largest) = (peak(sums), peak(each.concat()));
            assert!(
                largest > 0.0 && sum <= 1e-3 * largest,
                "{component}: {sum} of {largest}"
            );
        }
    }
}

#[test]
fn a_static_ball_in_an_applied_field_has_the_known_field_inside_and_far_away() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "case.toml",
        "[model]\nkind = \"axisymmetric\"\nlength_unit = \"mm\"\n\
         [[shapes]]\nregion = \"ball\"\ncircle = { center = [0, 7], radius = 20 }\n\
         [field]\napplied = { by = 0.02 }\n[materials.steel]\nrelative_permeability = 8\n\
         [regions]\nball = \"steel\"\n[probes]\ninside = [3, 9]\nabove = [0, 207]\n",
    );
    let row = sandbox.solve("case.toml --tolerance 1e-5", "out");
    assert_eq!(row.get("time"), [0.0]);
    assert_relative_eq!(
        row.get("inside.by")[0],
        0.02 * 24.0 / 10.0,
        max_relative = 1e-5
    );
    assert_relative_eq!(
        row.get("above.by")[0],
        0.02 * (1.0 + 1.4e-3),
        max_relative = 1e-5
    );
    assert_eq!(sandbox.summary("out")["frequency"], 0.0);
}

#[test]
fn a_half_model_on_its_plane_of_symmetry_gives_the_whole() {
    let sandbox = drawn("pot-core");
    sandbox.edit("case.toml", "[time]\nfrequency = 50", "");
    sandbox.edit("case.toml", "{ shape = \"sine\", amplitude = 11 }", "11");
    for low in ["-46", "-15", "-10", "-0.25", "-9"] {
        sandbox.edit("case.toml", &format!(", {low}]"), ", 0]");
    }
    let half = "--set model.symmetry=2 --set boundaries.ymin=flux-normal --set coils.coil.turns=50";
    let row = sandbox.solve(&format!("case.toml {half} --tolerance 1e-4"), "out");
    assert!(row.get("coil.flux_linkage").len() == 1 && true_error(&sandbox, "pot-core") < 1e-4);
}

#[test]
fn a_net_current_in_the_open_plane_is_warned_of() {
    let sandbox = drawn("wires");
    let solve = "solve case.toml --fields 0 --no-report";
    assert!(!sandbox.run(solve).succeeds().stderr.contains("warning"));
    (sandbox
        .run(&format!("{solve} --set conductors.right.current=0"))
        .succeeds())
    .says(&[
        "net current of 100 A",
        "no finite inductance",
        "draw the return conductor",
    ]);
}

#[test]
fn a_mesh_that_would_pass_the_memory_limit_ends_with_its_error() {
    let sandbox = drawn("pot-core");
    sandbox.edit("case.toml", "[time]\nfrequency = 50", "");
    sandbox.edit("case.toml", "{ shape = \"sine\", amplitude = 11 }", "11");
    let flags = "--tolerance 1e-8 --set mesh.order=2 --set solver.memory_limit=0.03";
    (sandbox
        .run(&format!("solve case.toml --out out {flags}"))
        .exits(3))
    .says(&[
        "the mesh has not converged",
        "memory limit",
        "coil.flux_linkage",
    ]);
    let summary = sandbox.summary("out");
    assert_eq!(summary["converged"], false);
    let estimate = number(&summary, "/error_budget/mesh");
    assert!(estimate > 1e-8 && true_error(&sandbox, "pot-core") < 3.0 * estimate);
}

#[test]
fn bad_geometry_is_refused_at_its_line() {
    let wire = "circle = { radius = 2.54 }";
    for (new, phrases) in [
        (
            "polygon = [[0, 0], [2, 2], [2, 0], [0, 2]]",
            ["case.toml:14:", "crosses or touches itself at (1"],
        ),
        (
            "rectangle = { min = [0, 1], max = [5, 1] }",
            ["case.toml:14:", "a gap of zero"],
        ),
        (
            "circle = { radius = 30 }",
            ["case.toml:9:", "`tube` is wholly covered"],
        ),
        (
            "ring = { inner = 3, outer = 2 }",
            ["case.toml:14:", "outer radius must be above"],
        ),
        ("circle = { radios = 2 }", ["case.toml:14:", "`radius`"]),
    ] {
        let sandbox = drawn("coax");
        sandbox.edit("case.toml", wire, new);
        sandbox.run("solve case.toml").refuses(&phrases);
    }
    let sandbox = drawn("coax");
    let set = |key: &str| sandbox.run(&format!("check case.toml --set {key}"));
    set("field.applied.by=1").refuses(&["open"]);
    set("model.mesh=a.msh").refuses(&["conflicts with [[shapes]]"]);
    set("mesh.size=1e-6").refuses(&["give a larger `mesh.size`"]);
}

#[test]
fn check_draws_the_regions_and_the_mesh() {
    let sandbox = drawn("wires");
    sandbox
        .run("check case.toml")
        .succeeds()
        .prints(&["case-mesh.svg"]);
    assert_holds(
        &sandbox.read("case-mesh.svg"),
        &["<svg", "left", "right", "air"],
    );
}

#[test]
fn a_given_mesh_gets_an_estimate_which_a_higher_order_or_adapting_reduces() {
    // The case of `shapes/coax`, on a mesh whose loss is 8% off.
    let sandbox = Sandbox::shipped("coax-linear");
    let solve = |flags: &str| {
        let run = sandbox.run(&format!(
            "solve coax-linear.toml --out out --no-report --fields 0 {flags}"
        ));
        let printed = run.succeeds();
        (
            true_error(&sandbox, "coax"),
            sandbox.summary("out")["error_budget"]["mesh"].as_f64(),
            printed,
        )
    };
    let (linear, estimate, printed) = solve("");
    assert!(
        (linear..3.0 * linear).contains(&estimate.unwrap()),
        "{linear} {estimate:?}"
    );
    printed
        .prints(&["mesh error", "`mesh.order = 2`"])
        .says(&["the mesh leaves an error"]);
    let (unjudged, estimate, _) = solve("--set mesh.estimate=false");
    assert_eq!((unjudged, estimate), (linear, None));
    let (quadratic, estimate, _) = solve("--set mesh.order=2");
    assert!(quadratic < 0.1 * linear && quadratic < 3.0 * estimate.unwrap());
    assert!(solve("--set mesh.adapt=true --tolerance 1e-4").0 < 1e-4);
}

#[test]
fn the_estimates_of_the_saturating_examples_are_near_their_errors() {
    // Each figure as `mesh.adapt = true` gives it.
    for (name, figure, truth) in [
        ("coax", "/regions/tube/eddy_loss/mean", 11.228),
        ("billet", "/regions/billet/eddy_loss/mean", 7.80),
        ("transformer", "/coils/primary/current/peak", 2.713),
    ] {
        let sandbox = Sandbox::shipped(name);
        sandbox.solve(&format!("{name}.toml"), "out");
        let summary = sandbox.summary("out");
        let error = (number(&summary, figure) / truth - 1.0).abs();
        let ratio = number(&summary, "/error_budget/mesh") / error;
        assert!((1.0..3.0).contains(&ratio), "{name}: {ratio} times {error}");
    }
}

#[test]
fn shapes_take_switched_sources_given_steps_and_the_methods_of_the_paper() {
    let sandbox = drawn("coax");
    let case = "case.toml --tolerance 1e-2 --set materials.steel.conductivity=1e5";
    let sine = sandbox.solve(case, "sine");
    for flags in ["--steps 256", "--steps 256 --scheme bdf2 --method tp-mh"] {
        (sandbox.solve(&format!("{case} {flags}"), "out")).assert_near(&sine, 1e-2, flags);
    }
    // The fundamental of a triangle is that of this sine.
    let amplitude = 100.0 * std::f64::consts::PI.powi(2) / 8.0;
    let source = format!("--set coils.wire.current={{shape=\"triangle\",amplitude={amplitude}}}");
    let triangle = sandbox.solve(&format!("{case} {source}"), "out");
    let [ours, theirs] = [triangle, sine].map(|x| x.fundamental("wire.flux_linkage"));
    assert_relative_eq!(&ours[..], &theirs[..], epsilon = 1e-2 * peak(theirs));
}
