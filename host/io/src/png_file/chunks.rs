//! The chunks of a PNG that its decoder does not give. They are read first, even those that follow the
//! picture, since one of them may turn it.

use std::io::{BufReader, Read, Seek};

use flate2::read::ZlibDecoder;
use texwarp_core::Result;

use super::{RAW_PROFILE, XMP_KEYWORD};
use crate::errors::{cannot, unsupported};
use crate::exif::JPEG_XMP;
use crate::fate::{Fate, Losses};
use crate::file::File;
use crate::photoshop;

const SIGNATURE_BYTES: i64 = 8;
const MOST_TEXT_BYTES: u64 = 64 << 20;

fn fate(name: &[u8; 4]) -> Fate {
    match name {
        b"IHDR" | b"PLTE" | b"IDAT" | b"IEND" | b"tRNS" | b"acTL" | b"fcTL" | b"fdAT" => {
            Fate::Settled
        }
        b"iCCP" | b"sRGB" | b"gAMA" | b"cHRM" | b"cICP" | b"pHYs" | b"sBIT" | b"orNT" => {
            Fate::Settled
        }
        b"eXIf" | b"tEXt" | b"zTXt" | b"iTXt" => Fate::Settled,
        // Hints for a decoder or a display, and the time of the last change.
        b"bKGD" | b"hIST" | b"sPLT" | b"tIME" | b"iDOT" => Fate::Settled,
        b"mDCV" | b"cLLI" => Fate::Dropped("mastering display or light level"),
        b"pCAL" => Fate::Dropped("calibration of its numbers"),
        b"sCAL" => Fate::Dropped("physical scale"),
        b"oFFs" | b"caNv" => Fate::Dropped("position on its page"),
        b"sTER" => Fate::Dropped("layout as a stereo pair"),
        b"gmAP" | b"gdAT" => Fate::Dropped("gain map"),
        _ => Fate::Unread,
    }
}

#[derive(Default)]
pub struct Chunks {
    pub exif: Option<Vec<u8>>,
    pub xmp: Option<Vec<u8>>,
    pub iptc: Option<Vec<u8>>,
    /// One that is stored as text.
    pub icc: Option<Vec<u8>>,
    pub has_profile: bool,
    /// ImageMagick's own chunk for it.
    pub orientation: Option<u8>,
    pub texts: Vec<[String; 2]>,
    pub losses: Losses,
}

impl Chunks {
    /// Damage is left for the decoder to find. It rewinds the file.
    pub fn read(file: &mut BufReader<File>) -> Result<Self> {
        let (mut found, mut header, mut skipped) = (Self::default(), [[0; 4]; 2], SIGNATURE_BYTES);
        while file.seek_relative(skipped).is_ok()
            && file.read_exact(header.as_flattened_mut()).is_ok()
        {
            let (length, name) = (u32::from_be_bytes(header[0]), &header[1]);
            if name == b"CgBI" {
                let remedy = "export it again from its source, without Xcode's optimisation";
                return Err(unsupported("Apple's CgBI variant of PNG", remedy));
            }
            if name == b"IEND" || !name.iter().all(u8::is_ascii_alphabetic) {
                break;
            }
            found
                .losses
                .record(fate(name), format_args!("chunk {}", name.escape_ascii()));
            found.has_profile |= name == b"iCCP";
            let mut data = Vec::new();
            if matches!(name, b"eXIf" | b"orNT" | b"tEXt" | b"zTXt" | b"iTXt") {
                file.take(length.into())
                    .read_to_end(&mut data)
                    .map_err(cannot("read it"))?;
            }
            // With the checksum.
            skipped = i64::from(length) - data.len() as i64 + 4;
            match name {
                b"eXIf" => found.exif = Some(data),
                b"orNT" => found.orientation = data.first().copied(),
                b"tEXt" | b"zTXt" | b"iTXt" => {
                    let is_read = text_of(name, &data)
                        .and_then(|text| found.add(text))
                        .is_some();
                    found.losses.drops_if(!is_read, "text that cannot be read");
                }
                _ => {}
            }
        }
        // ImageMagick repeats each field of the EXIF, and these copies would not follow the picture.
        found
            .texts
            .retain(|[keyword, _]| found.exif.is_none() || !keyword.starts_with("exif:"));
        file.rewind().map_err(cannot("read it")).map(|()| found)
    }

    fn add(&mut self, [keyword, text]: [String; 2]) -> Option<()> {
        let kind = keyword.strip_prefix(RAW_PROFILE).map(str::to_lowercase);
        let (place, bytes) = match kind.as_deref() {
            None if keyword == XMP_KEYWORD => (&mut self.xmp, Some(text.into_bytes())),
            Some("exif" | "app1") => match raw_profile(&text)? {
                bytes if bytes.starts_with(JPEG_XMP) => {
                    (&mut self.xmp, Some(bytes[JPEG_XMP.len()..].into()))
                }
                bytes => (&mut self.exif, Some(bytes)),
            },
            Some("xmp") => (&mut self.xmp, Some(raw_profile(&text)?)),
            Some("icc" | "icm") => (&mut self.icc, Some(raw_profile(&text)?)),
            Some("iptc" | "8bim") => (
                &mut self.iptc,
                photoshop::iptc_of(&raw_profile(&text)?, &mut self.losses),
            ),
            _ => {
                self.texts.push([keyword, text]);
                return Some(());
            }
        };
        *place = place.take().or(bytes);
        Some(())
    }
}

/// A chunk's keyword and text.
fn text_of(name: &[u8; 4], data: &[u8]) -> Option<[String; 2]> {
    fn after_zero(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
        let end = bytes.iter().position(|&byte| byte == 0)?;
        Some((&bytes[..end], &bytes[end + 1..]))
    }
    let latin1 = |bytes: &[u8]| bytes.iter().map(|&byte| char::from(byte)).collect();
    let inflated = |bytes: &[u8]| {
        let mut text = Vec::new();
        let length = ZlibDecoder::new(bytes)
            .take(MOST_TEXT_BYTES)
            .read_to_end(&mut text)
            .ok()?;
        (length < MOST_TEXT_BYTES as usize).then_some(text)
    };
    let (keyword, rest) =
        after_zero(data).filter(|(keyword, _)| (1..80).contains(&keyword.len()))?;
    let text = match (name, rest) {
        (b"tEXt", text) => latin1(text),
        (b"zTXt", [_, text @ ..]) => latin1(&inflated(text)?),
        (b"iTXt", [is_compressed, _, rest @ ..]) => {
            // After the language and the keyword in that.
            let text = after_zero(after_zero(rest)?.1)?.1;
            String::from_utf8(if *is_compressed == 0 {
                text.into()
            } else {
                inflated(text)?
            })
            .ok()?
        }
        _ => return None,
    };
    Some([latin1(keyword), text])
}

/// The text has a line for a name and one for the length, and then hex.
fn raw_profile(text: &str) -> Option<Vec<u8>> {
    let hex = text
        .splitn(4, '\n')
        .nth(3)?
        .chars()
        .filter(|letter| !letter.is_whitespace());
    let digits: Vec<_> = hex
        .map(|letter| letter.to_digit(16))
        .collect::<Option<_>>()?;
    Some(
        digits
            .chunks_exact(2)
            .map(|pair| (16 * pair[0] + pair[1]) as u8)
            .collect(),
    )
}
