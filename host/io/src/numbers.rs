//! Numbers of any type, as the bytes that hold them.

use texwarp_core::{Buffer, Result};

/// A number of up to eight bytes, in the machine's order.
pub fn bits_of(number: &[u8]) -> u64 {
    let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    match cfg!(target_endian = "little") {
        true => number.iter().rfold(0, push),
        false => number.iter().fold(0, push),
    }
}

/// The opposite of [`bits_of`].
pub fn store(bits: u64, number: &mut [u8]) {
    let skipped = if cfg!(target_endian = "little") {
        0
    } else {
        8 - number.len()
    };
    number.copy_from_slice(&bits.to_ne_bytes()[skipped..][..number.len()]);
}

/// Zeros, or an error where there is no room for them.
pub fn zeros(length: usize) -> Result<Vec<u8>> {
    let buffer = Buffer::zeroed(length.max(1), 1)?;
    // SAFETY: every byte is zero.
    Ok(unsafe { buffer.into_vec() })
}
