//! Text files, as editors, spreadsheets and Windows save them.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The text with plain line ends. What cannot be decoded becomes U+FFFD, and the first such line is
/// given too, with the name of the encoding.
pub fn decode(bytes: &[u8]) -> (String, Option<(usize, &'static str)>) {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = text
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{feff}', "");
    let line = || {
        text.lines()
            .position(|line| line.contains(['\u{fffd}', '\0']))
            .unwrap_or(0)
            + 1
    };
    let fault = (is_damaged || text.contains('\0')).then(|| (line(), encoding.name()));
    (text.trim_end_matches('\u{1a}').into(), fault)
}
