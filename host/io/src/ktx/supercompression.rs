//! Compresses the levels of a KTX2 file once more, and undoes that.

use std::borrow::Cow;
use std::io::{self, Read};

use flate2::read::ZlibDecoder;
use ktx2::SupercompressionScheme as Scheme;
use ruzstd::decoding::StreamingDecoder;
use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use texwarp_core::Result;

use crate::errors::{damaged, unsupported};

/// One frame of Zstandard.
pub fn deflate(level: &[u8]) -> Vec<u8> {
    compress_to_vec(level, CompressionLevel::Fastest)
}

/// The `length` bytes of a level. Memory grows with what `stored` yields, not with what a header
/// claims, and stops just past `length`.
pub fn inflate(scheme: Option<Scheme>, stored: &[u8], length: u64) -> Result<Cow<'_, [u8]>> {
    let mut inflated = Vec::new();
    let bytes = match scheme {
        None => Ok(Cow::Borrowed(stored)),
        Some(Scheme::Zstandard) => zstandard(stored, length + 1).map(Cow::Owned),
        Some(Scheme::ZLIB) => ZlibDecoder::new(stored)
            .take(length + 1)
            .read_to_end(&mut inflated)
            .map(|_| Cow::Owned(inflated)),
        Some(other) => {
            let what = format_args!("the supercompression scheme {}", other.value());
            return Err(unsupported(what, "use Zstandard, zlib or none"));
        }
    };
    let bytes = bytes.map_err(damaged)?;
    if bytes.len() as u64 != length {
        return Err(damaged(format_args!(
            "a level does not have the {length} bytes that its texels take"
        )));
    }
    Ok(bytes)
}

fn zstandard(mut frames: &[u8], limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    while !frames.is_empty() {
        let mut frame = StreamingDecoder::new(&mut frames).map_err(io::Error::other)?;
        let room = limit - bytes.len() as u64;
        if frame.by_ref().take(room).read_to_end(&mut bytes)? as u64 == room {
            break;
        }
        let frame = frame.into_frame_decoder();
        let checksum = frame.get_checksum_from_data();
        if checksum.is_some() && checksum != frame.get_calculated_checksum() {
            return Err(io::Error::other("a Zstandard checksum is wrong"));
        }
    }
    Ok(bytes)
}
