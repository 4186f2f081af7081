//! Text files, as editors, spreadsheets and Windows save them.

/// The text with plain line ends. What cannot be decoded becomes U+FFFD, and the first such line is
/// given too, with the name of the encoding.
pub fn decode(bytes: &[u8]) -> (String, Option<(usize, &'static str)>) {
    let (encoding, (text, is_damaged)) = match bytes {
        [0xfe, 0xff, ..] | [0, _, ..] => ("UTF-16BE", utf_16(bytes, u16::from_be_bytes)),
        [0xff, 0xfe, ..] | [_, 0, ..] => ("UTF-16LE", utf_16(bytes, u16::from_le_bytes)),
        _ => {
            let text = String::from_utf8_lossy(bytes).into_owned();
            ("UTF-8", (text, str::from_utf8(bytes).is_err()))
        }
    };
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
    let fault = (is_damaged || text.contains('\0')).then(|| (line(), encoding));
    (text.trim_end_matches('\u{1a}').into(), fault)
}

/// The text, and whether any of it could not be decoded.
fn utf_16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> (String, bool) {
    let (pairs, odd) = bytes.as_chunks();
    let mut units: Vec<_> = pairs.iter().copied().map(unit).collect();
    // Half a unit is as damaged as a lone surrogate.
    units.extend(odd.iter().map(|_| 0xd800));
    let is_damaged = String::from_utf16(&units).is_err();
    (String::from_utf16_lossy(&units), is_damaged)
}
