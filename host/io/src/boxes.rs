//! The boxes of the ISO base media format, in which HEIC, AVIF and JPEG XL are stored.

use std::ops::Range;

/// The type and the contents of each box that lies within `range`.
pub fn boxes(
    file: &[u8],
    mut range: Range<usize>,
) -> impl Iterator<Item = ([u8; 4], Range<usize>)> {
    std::iter::from_fn(move || {
        let (length, rest) = file.get(range.clone())?.split_first_chunk()?;
        let (kind, rest) = rest.split_first_chunk()?;
        let (header, length) = match u32::from_be_bytes(*length) {
            0 => (8, range.len()),
            1 => (
                16,
                u64::from_be_bytes(*rest.first_chunk()?).try_into().ok()?,
            ),
            length => (8, length as usize),
        };
        let (start, end) = (range.start + header, range.start + length.min(range.len()));
        range.start = end;
        (start <= end).then_some((*kind, start..end))
    })
}
