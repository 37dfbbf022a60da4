//! Prints what is read from a table, in SI: `inspect_table bh|waveform|losses FILE`.

use std::error::Error;
use std::process::ExitCode;

use steadycycle_tables::{read_bh, read_losses, read_waveform};

fn print(kind: &str, path: &str) -> Result<Vec<String>, Box<dyn Error>> {
    let bytes = std::fs::read(path)?;
    match kind {
        "bh" => {
            let curve = read_bh(&bytes, &Default::default())?;
            curve.points.iter().for_each(|(b, h)| println!("{b},{h}"));
            Ok(curve.notes)
        }
        "waveform" => {
            let waveform = read_waveform(&bytes, &Default::default())?;
            waveform
                .points
                .iter()
                .for_each(|(time, value)| println!("{time},{value}"));
            Ok(waveform.notes)
        }
        "losses" => {
            let table = read_losses(&bytes, &Default::default())?;
            println!("{:?}, density {:?}", table.unit, table.density);
            table
                .points
                .iter()
                .for_each(|(frequency, b, loss)| println!("{frequency},{b},{loss}"));
            Ok(table.notes)
        }
        _ => Err("the kind of table is bh, waveform or losses".into()),
    }
}

fn main() -> ExitCode {
    let [kind, path] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        eprintln!("usage: inspect_table bh|waveform|losses FILE");
        return ExitCode::from(2);
    };
    match print(kind, path) {
        Ok(notes) => {
            notes.iter().for_each(|note| eprintln!("note: {note}"));
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {path}: {error}");
            ExitCode::from(2)
        }
    }
}
