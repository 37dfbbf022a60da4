//! Text from bytes.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, ErrorKind};

/// Decodes a text file: UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252.
///
/// Digits and ASCII letters come out right from any Windows code page. Line ends are kept.
///
/// ```
/// assert_eq!(steadycycle_tables::decode(b"t (\xB5s)")?, "t (µs)");
/// # Ok::<(), steadycycle_tables::Error>(())
/// ```
///
/// # Errors
///
/// The bytes are no text, or are broken UTF-16.
pub fn decode(bytes: &[u8]) -> Result<String, Error> {
    let (encoding, mark) = Encoding::for_bom(bytes).unzip();
    let body = &bytes[mark.unwrap_or(0)..];
    let text = match encoding.or_else(|| unmarked_utf16(body)) {
        Some(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => {
            encoding.decode_without_bom_handling_and_without_replacement(body)
        }
        _ => Some(str::from_utf8(body).map_or_else(
            |_| WINDOWS_1252.decode_without_bom_handling(body).0,
            Into::into,
        )),
    };
    match text {
        // DOS programs end a file with Ctrl-Z.
        Some(text) if !text.contains('\0') => Ok(text
            .trim_start_matches('\u{feff}')
            .trim_end_matches('\u{1a}')
            .to_owned()),
        _ => Err(Error::new(
            ErrorKind::Unreadable,
            "the file is not text, or is damaged; save it again as UTF-8",
        )),
    }
}

/// In UTF-16, every other byte of ASCII text is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(4096)];
    let zeros = |first| {
        start
            .iter()
            .skip(first)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(first, _)| 4 * zeros(first) > start.len())
        .map(|(_, encoding)| encoding)
}

/// Maps typographic and full-width signs to their ASCII look-alikes.
pub(crate) fn plain(c: char) -> char {
    match c {
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        '\u{2212}' | '\u{2010}'..='\u{2014}' | '⁻' => '-',
        '\u{a0}' | '\u{2002}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => ' ',
        '’' => '\'',
        'µ' | 'μ' | '\u{39c}' => 'u',
        '¹' => '1',
        '²' => '2',
        '³' => '3',
        '₀' => '0',
        _ => c,
    }
}
