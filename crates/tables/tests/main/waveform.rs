//! Waveform tables.

use steadycycle_tables::{Error, ErrorKind, SourceKind, WaveformOptions, read_waveform};

use crate::{assert_all_read, assert_all_refused, names};

const WAVE: &[(f64, f64)] = &[(0.0, 0.0), (0.01, 1500.0), (0.01, -2.5), (0.02, 0.0)];

/// The options of a current at 50 Hz.
fn options() -> WaveformOptions {
    let mut options = WaveformOptions::default();
    (options.period, options.kind) = (Some(0.02), Some(SourceKind::Current));
    options
}

fn read(bytes: &[u8]) -> Result<Vec<(f64, f64)>, Error> {
    read_waveform(bytes, &options()).map(|waveform| waveform.points)
}

#[test]
fn forms() {
    let files = [
        "0,0\n0.01,1500\n0.01,-2.5\n0.02,0\n",
        "0 0\n1500 0.01\n-2.5 0.01\n0 0.02\n",
        "Current waveform\n0 0\n10 1500\n10 −2.5\n20 0\n",
        "t,i\n0,0\n0.01,1500\n0.01,-2.5\n0.02,0\n",
        "t (s),i(t)\n0.02,0\n0.01,-2.5\n0.01,1500\n0,0\n",
        "Zeit [ms];Strom [kA]\n0;0\n10;1,5\n10;-0,0025\n20;0\n",
        "value,time_us\n0,0\n\"1,500\",\"10,000\"\n-2.5,\"10,000\"\n0,\"20,000\"\n",
        "t/µs\tI/mA\n0\t0\n1e4\t1.5e6\n1e4\t-2500\n2e4\t0\n",
        "Time,Channel A\n(ms),(kA)\n\n0,0\n10,1.5\n10,-0.0025\n20,0\n",
        "time\tV(out)\tI(L1)\n0\t1\t0\n0.01\t2\t1500\n0.01\t3\t-2.5\n0.02\t1\t0\n",
        "time\tI(V)\n0\t0\n0.01\t1500\n0.01\t-2.5\n0.02\t0\n",
        "n,time,probe,Temperature\n1,0,0,20\n2,0.01,1500,21\n3,0.01,-2.5,22\n4,0.02,0,23\n",
        "Range,0,10\nOffset,0,0\n\nx,y\n0,0\n0.01,1500\n0.01,-2.5\n0.02,0\n",
        "t,f(t)\n0,0\n0.01,1500\n; edge\n0.01,-2.5\n0.02,0\n",
        "time,current,leak error (mA)\n0,0,1\n0.01,1500,1\n0.01,-2.5,1\n0.02,0,1\n",
        "0ms,0A\n10ms,1500A\n10ms,-2.5A\n20ms,0A\n",
        "time,current\n0,0\n0.01,1500\n0.01,-2.5\n0.02,0\n\nharmonic,share\n0.05,3\n1,2\n",
    ];
    assert_all_read(&files, WAVE, read);
}

#[test]
fn a_code_page_keeps_its_micro_sign() {
    let waveform = read_waveform(
        b"t (\xB5s),u (kV)\n0,0\n50,2\n",
        &WaveformOptions::default(),
    )
    .unwrap();
    assert_eq!(waveform.points, [(0.0, 0.0), (5e-5, 2000.0)]);
}

#[test]
fn a_voltage_named_u_is_not_in_microvolts() {
    let files = ["t_s,U_V", "t,Uv", "t,u_a", "t,Us", "t (s),u/V", "t,u\ns,V"]
        .map(|header| format!("{header}\n0,0\n1,230\n"));
    let read = |bytes: &[u8]| Ok(read_waveform(bytes, &WaveformOptions::default())?.points);
    assert_all_read(
        &files.each_ref().map(String::as_str),
        &[(0.0, 0.0), (1.0, 230.0)],
        read,
    );
    assert_all_read(
        &["t,u\ns,µV\n0,0\n1,230\n"],
        &[(0.0, 0.0), (1.0, 230e-6)],
        read,
    );
}

#[test]
fn what_is_inferred_is_said() {
    let notes = read_waveform(b"0,0\n5,1.250\n20,0\n", &options())
        .unwrap()
        .notes
        .join("\n");
    assert!(
        [
            "column 1 is taken as time",
            "read in ms",
            "\"1.250\" is read as 1.25"
        ]
        .iter()
        .all(|part| notes.contains(part)),
        "{notes}"
    );
}

#[test]
fn options_decide() {
    let file = b"7;0;0\n8;1,250;5\n9;0;10\n";
    let mut options = options();
    assert!(
        read_waveform(file, &options)
            .unwrap_err()
            .to_string()
            .contains("`columns")
    );
    (options.columns, options.time_unit) = (names(&["", "value", "time"]), Some("us".into()));
    assert!(
        read_waveform(file, &options)
            .unwrap_err()
            .to_string()
            .contains("\"1,250\" may be 1250 or 1.25")
    );
    for (decimal, value) in [(",", 1.25), (".", 1250.0)] {
        options.decimal = Some(decimal.into());
        assert_eq!(
            read_waveform(file, &options).unwrap().points[1],
            (5e-6, value)
        );
    }
}

#[test]
fn refusals() {
    let bad_cells = [
        ("t,i\n0,0\n0.01,NaN\n0.02,0\n", 3, "\"NaN\""),
        (
            "t,i\n0,0\n0.005,1\noverload\n0.015,-1\n0.02,0\n",
            4,
            "interrupts",
        ),
        (
            "i,t\n0,0\n1,0.005\n0.5,0.006\n\noverload\n-1,0.015\n0,0.02\n",
            6,
            "interrupts",
        ),
        (
            "i,t\n0,0\n1,0.005\n\noverload\n-1,0.015\n0,0.02\n",
            5,
            "interrupts",
        ),
        ("0,0\n0.005,1,200.5\n0.02,0\n", 2, "quote them"),
        ("t,i\n0,000,0,0\n0,010,1,5\n", 2, "quote them"),
        ("0 0\n0.005 1 200\n0.02 0\n", 2, "without spaces"),
    ];
    assert_all_refused(ErrorKind::BadCell, &bad_cells, read);
    let turning = [
        ("t,i\n0,0\n0.01,1\n0.005,2\n0.02,0\n", 4, "0.005 s"),
        ("t,i\n1,0\n1,1\n", 2, "does not advance"),
    ];
    assert_all_refused(ErrorKind::NotMonotone, &turning, read);
    assert_all_refused(
        ErrorKind::Ambiguous,
        &[("t,I1,I2\n0,0,1\n0.02,1,0\n", 2, "`columns")],
        read,
    );
    let implausible = [
        ("t (min),i\n0,0\n1,1\n", 2, "`time_unit`"),
        ("angle (deg),i\n0,0\n360,1\n", 2, "\"deg\""),
        ("t,u (V)\n0,0\n0.02,1\n", 2, "does not hold a current"),
        ("t,i (%)\n0,0\n0.02,1\n", 2, "`value_unit`"),
    ];
    assert_all_refused(ErrorKind::Implausible, &implausible, read);
}
