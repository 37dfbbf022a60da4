//! `[parameters]`, patterns of names, and sweeps over several keys.

use approx::assert_relative_eq;

use crate::shapes::drawn;
use crate::support::{Columns, Sandbox};

#[test]
fn arithmetic_gives_what_its_value_would() {
    let sandbox = drawn("coils");
    let plain = sandbox.solve("case.toml --set parameters.gap=6", "plain");
    sandbox.edit(
        "case.toml",
        "gap = 4",
        "gap = \"2 * third\"\nthird = \"sqrt(count) * 0.3\"\ncount = 100",
    );
    sandbox.edit("case.toml", "turns = 100", "turns = \"count\"");
    sandbox
        .solve("case.toml", "out")
        .assert_near(&plain, 1e-12, "arithmetic");
}

#[test]
fn faulty_arithmetic_is_refused_at_its_line() {
    for (old, new, phrases) in [
        (
            "\"gap + 10\"",
            "\"gab + 10\"",
            ["case.toml:15:", "no parameter `gab`", "`gap`"],
        ),
        (
            "\"gap + 10\"",
            "\"gap +\"",
            ["case.toml:15:", "arithmetic", "gap +"],
        ),
        (
            "gap = 4",
            "gap = \"gap + 1\"",
            ["case.toml:3:", "depends on itself", "number"],
        ),
        (
            "gap = 4",
            "gap = \"1 / 0\"",
            ["case.toml:3:", "1 / 0", "finite number"],
        ),
    ] {
        let sandbox = drawn("coils");
        sandbox.edit("case.toml", old, new);
        sandbox.run("check case.toml").refuses(&phrases);
    }
    let slip = drawn("coils").run("check case.toml --set parameters.gab=1");
    slip.refuses(&["does not use a parameter `gab`", "`gap`"]);
}

#[test]
fn copies_are_numbered_and_a_name_in_full_wins_over_a_pattern() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "case.toml",
        "[model]\nkind = \"planar\"\nlength_unit = \"mm\"\ndepth = 1000\n\
         [[shapes]]\nregion = \"wire_{n}\"\ncircle = { center = [10, 0], radius = 1 }\n\
         repeat = { count = 12, angle_deg = 30 }\n[time]\nfrequency = 1\n\
         [materials]\ncopper = { conductivity = 6e7 }\nbrass = { conductivity = 1.5e7 }\n\
         [regions]\n\"wire_*\" = \"copper\"\nwire_11 = \"brass\"\n\
         [conductors.all]\nregions = [\"wire_*\"]\nvoltage = 1\n",
    );
    let waveforms = sandbox.solve("case.toml", "out");
    let conductance = 6e7 * std::f64::consts::PI * 1e-6;
    for (name, share) in [
        ("all.current", 11.25),
        ("wire_12.eddy_loss", 1.0),
        ("wire_11.eddy_loss", 0.25),
    ] {
        assert_relative_eq!(
            waveforms.mean(name),
            share * conductance,
            max_relative = 1e-6
        );
    }
}

#[test]
fn a_sweep_over_two_keys_has_every_combination_whatever_the_threads() {
    let sandbox = drawn("coils");
    let sweep = |threads: usize| {
        let keys = "--vary parameters.gap=4,8,16 --vary coils.upper.current=3,-6";
        sandbox
            .run(&format!(
                "sweep case.toml {keys} --out out --threads {threads}"
            ))
            .succeeds();
        Columns::read(&sandbox.path("out/sweep.csv"))
    };
    let (table, serial) = (sweep(2), sweep(1));
    assert_eq!(
        table.get("parameters.gap"),
        [4.0, 4.0, 8.0, 8.0, 16.0, 16.0]
    );
    assert_eq!(table.get("coils.upper.current"), [3.0, -6.0].repeat(3));
    let forces = table.get("upper.force_y");
    assert_eq!(forces, serial.get("upper.force_y"));
    assert_relative_eq!(forces[0], -0.267_753_7, max_relative = 1e-3);
    for pair in forces.chunks(2) {
        assert_relative_eq!(pair[1], -2.0 * pair[0], max_relative = 2e-3);
    }
    assert!(forces[1] > forces[3] && forces[3] > forces[5]);
    let twice = "sweep case.toml --vary parameters.gap=1,2 --vary parameters.gap=3";
    sandbox.run(twice).refuses(&["varied twice"]);
}
