//! Photoshop's image resources, which JPEG, PNG and TIFF files may hold. IPTC is one of them.

use crate::fate::{Fate, Losses};

pub const JPEG_SIGNATURE: &[u8] = b"Photoshop 3.0\0";
const SIGNATURE: &[u8] = b"8BIM";
const IPTC: u16 = 0x0404;

fn fate(number: u16) -> Fate {
    match number {
        // With IPTC's digest, a repeated resolution, and thumbnails.
        IPTC | 0x0425 | 0x03ed | 0x0409 | 0x040c => Fate::Settled,
        0x0bb7 => Fate::Dropped("clipping path"),
        _ => Fate::Unread,
    }
}

/// The IPTC records among some resources. Some writers store the records alone in their place.
pub fn iptc_of(mut resources: &[u8], losses: &mut Losses) -> Option<Vec<u8>> {
    const RECORD_MARKER: u8 = 0x1c;
    if resources.first() == Some(&RECORD_MARKER) {
        return Some(resources.into());
    }
    let mut iptc = None;
    while let Some((number, data, rest)) = split_first(resources) {
        losses.record(fate(number), "Photoshop resources");
        iptc = iptc.or((number == IPTC && !data.is_empty()).then(|| data.into()));
        resources = rest;
    }
    iptc
}

/// A resource's name and its data are each padded to an even length.
fn split_first(resources: &[u8]) -> Option<(u16, &[u8], &[u8])> {
    let (number, rest) = resources.strip_prefix(SIGNATURE)?.split_first_chunk()?;
    let name = (usize::from(*rest.first()?) + 1).next_multiple_of(2);
    let (length, rest) = rest.get(name..)?.split_first_chunk()?;
    let (data, rest) = rest.split_at_checked(u32::from_be_bytes(*length) as usize)?;
    Some((
        u16::from_be_bytes(*number),
        data,
        rest.get(data.len() % 2..).unwrap_or_default(),
    ))
}

/// Resources that hold these records and nothing else.
pub fn resources_of(iptc: &[u8]) -> Vec<u8> {
    let length = (iptc.len() as u32).to_be_bytes();
    [
        SIGNATURE,
        &IPTC.to_be_bytes(),
        &[0, 0],
        &length,
        iptc,
        &[0][..iptc.len() % 2],
    ]
    .concat()
}
