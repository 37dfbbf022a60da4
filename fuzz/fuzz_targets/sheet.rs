//! Packs the input into a workbook, since a mutated archive would only fail its checksums. Zero
//! bytes part the input into the sheet, the shared strings, the styles and the list of sheets.

#![no_main]

use std::io::{Cursor, Write};

use steadycycle_tables::{read_bh, read_losses, read_waveform};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

const PACKAGE: &[u8] = br#"<Relationships><Relationship Id="r" Target="xl/workbook.xml"
Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>"#;
const LINKS: &[u8] = br#"<Relationships><Relationship Id="r" Target="worksheets/1.xml"
Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/></Relationships>"#;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let fixed = [
        ("_rels/.rels", PACKAGE),
        ("xl/_rels/workbook.xml.rels", LINKS),
    ];
    let names = [
        "xl/worksheets/1.xml",
        "xl/sharedStrings.xml",
        "xl/styles.xml",
        "xl/workbook.xml",
    ];
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, part) in fixed
        .into_iter()
        .chain(names.into_iter().zip(input.split(|&byte| byte == 0)))
    {
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        archive.start_file(name, stored).unwrap();
        archive.write_all(part).unwrap();
    }
    let bytes = archive.finish().unwrap().into_inner();
    if let Ok(curve) = read_bh(&bytes, &Default::default()) {
        assert!(curve.points.is_sorted_by(|p, q| p.0 < q.0 && p.1 < q.1));
    }
    let _ = read_waveform(&bytes, &Default::default());
    let _ = read_losses(&bytes, &Default::default());
});
