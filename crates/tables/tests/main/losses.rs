//! Tables of iron loss.

use steadycycle_tables::{Error, ErrorKind, LossOptions, LossTable, LossUnit, read_losses};

use crate::{assert_all_read, assert_all_refused, names};

fn read(bytes: &[u8]) -> Result<LossTable, Error> {
    read_losses(bytes, &LossOptions::default())
}

#[test]
fn long_wide_and_block_forms_agree() {
    let files = [
        "Steel\nB [T],f [Hz],P[W/kg]\n1,50,1.2\n1.5,50,2.9\n1,1000,80\n",
        "Frequency (kHz);J (mT);Core loss (W/kg)\n1;1000;80\n0,05;1000;1,2\n0,05;1500;2,9\n",
        "f,B,P (W/kg)\n50 Hz,0,0\n50 Hz,1,1.2\n50 Hz,1.5,2.9\n1 kHz,1,80\n",
        "Loss in W/kg\nB (T),50 Hz,1 kHz\n1,1.2,80\n1.5,2.9,\n",
        "Loss (W/kg)\nB (T)\t50\t1000\n1\t1.2\t80\n1.5\t2.9\t-\n",
        "B (T),Loss (W/kg),\n,50 Hz,1000 Hz\n1,1.2,80\n1.5,2.9,\n",
        "T,W/kg at 50Hz,VA/kg at 50Hz,A/m at 50Hz,W/kg at 1000Hz\n1,1.2,2,100,80\n1.5,2.9,20,1500,\n",
        "B (T),P50Hz (W/kg),P_1000Hz (W/kg)\n1,1.2,80\n1.5,2.9,\n",
        "50 Hz,,1000 Hz,\nB (T),P (W/kg),B (T),P (W/kg)\n1,1.2,1,80\n1.5,2.9,,\n",
        "H(A/m)\tB(T)\n100\t1\n900\t1.4\n\nf=50 Hz\t\nB(T)\tP(W/kg)\n1\t1.2\n1.5\t2.9\n\nf=1000 Hz\nB(T)\tP(W/kg)\n1\t80\n",
        "B(T) P(W/kg)\nf = 50 Hz\n1 1.2\n1.5 2.9\nf = 1 kHz\n1 80\n",
        "# f = 50 Hz\n# B(T) P(W/kg)\n1 1.2\n1.5 2.9\n# f = 1000 Hz\n1 80\n",
        "Frequency (Hz),50\nB (T),P (W/kg)\n1,1.2\n1.5,2.9\nFrequency (Hz),1000\nB (T),P (W/kg)\n1,80\n",
        "f=50 Hz\nB,P (W/kg),P (W/lb)\n1,1.2,0.54\n1.5,2.9,1.3\nf=1000 Hz\nB,P (W/kg),P (W/lb)\n1,80,36\n",
    ];
    let expected = [
        (50.0, 1.0),
        (50.0, 1.2),
        (50.0, 1.5),
        (50.0, 2.9),
        (1000.0, 1.0),
        (1000.0, 80.0),
    ];
    assert_all_read(&files, &expected, |bytes| {
        Ok(read(bytes)?
            .points
            .iter()
            .flat_map(|&(f, b, loss)| [(f, b), (f, loss)])
            .collect())
    });
}

#[test]
fn units_and_density() {
    let table = "f,B,P (W/kg)\n50,1,2\n";
    for fact in [
        "Mass Density:,7650,kg/m^3",
        "# density 7.65 g/cm³",
        "Density (kg/dm3),7.65",
        "\"rho = 7,650 kg/m3\"",
    ] {
        let losses = read(format!("{fact}\n{table}").as_bytes()).unwrap();
        assert_eq!(
            (losses.unit, losses.per_cubic_metre(None)),
            (LossUnit::PerKilogram, Some(vec![(50.0, 1.0, 15300.0)])),
            "{fact}"
        );
    }
    let bare = read(table.as_bytes()).unwrap();
    assert_eq!(
        (
            bare.per_cubic_metre(None),
            bare.per_cubic_metre(Some(8000.0))
        ),
        (None, Some(vec![(50.0, 1.0, 16000.0)]))
    );
    let ferrite = read(b"f (kHz),B (mT),Pv (mW/cm3)\n100,200,400\n").unwrap();
    assert_eq!(ferrite.per_cubic_metre(None), Some(vec![(1e5, 0.2, 4e5)]));
}

#[test]
fn options_decide() {
    let mut options = LossOptions::default();
    (options.columns, options.loss_unit) = (names(&["B", "f", "P"]), Some("W/lb".into()));
    let [(frequency, b, loss)] = read_losses(b"1.5 60 1\n", &options).unwrap().points[..] else {
        panic!()
    };
    assert_eq!((frequency, b), (60.0, 1.5));
    approx::assert_relative_eq!(loss, 2.204_622_6, max_relative = 1e-7);
}

#[test]
fn refusals() {
    assert_all_refused(
        ErrorKind::NotFound,
        &[("50,1,1.2\n50,1.5,2.9\n", 0, "`columns")],
        read,
    );
    let ambiguous = [
        ("f,B,P\n50,1,1.2\n", 2, "`loss_unit`"),
        ("B,P (W/kg)\n1,1.2\n", 2, "no frequency"),
        ("f,B,P (W/kg)\n50,1,1.2\n50,1,1.4\n", 3, "two losses"),
    ];
    assert_all_refused(ErrorKind::Ambiguous, &ambiguous, read);
    let bad_cells = [
        ("f,B,P (W/kg)\n50,1,1.2\n50,1.2,x\n50,1.5,2.9\n", 3, "\"x\""),
        (
            "f,B,P (W/kg)\n50,1,1.2\nlost\n50,1.5,2.9\n",
            3,
            "interrupts",
        ),
        (
            "f,B,P (W/kg)\n50,1,1.2\n\nlost\nrows\n50,1.5,2.9\n",
            4,
            "interrupts",
        ),
    ];
    assert_all_refused(ErrorKind::BadCell, &bad_cells, read);
    assert_all_refused(
        ErrorKind::Implausible,
        &[("f,B,P (W/kg)\n50,1000,1.2\n", 2, "`b_unit`")],
        read,
    );
}
