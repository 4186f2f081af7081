//! Bytes of grey or RGB to a JPEG.

use jpeg_encoder::{
    ChromaSubsamplingMethod, ColorType, Encoder, EncodingError, PixelDensity, PixelDensityUnit,
    SamplingFactor,
};
use texwarp_core::{Notice, Pixels, named_enum};

use crate::encode::Writing;
use crate::exif::{JPEG_EXIF, JPEG_XMP};
use crate::photoshop;
use crate::tags::Tags;

const USUAL_QUALITY: u8 = 90;
const MOST_SEGMENT_BYTES: usize = 65533;

named_enum! {
    /// How many of a JPEG's pixels share their chroma.
    Subsampling as "subsampling" {
        /// None do.
        Full = "4:4:4",
        /// Two side by side.
        HalfWidth = "4:2:2",
        /// Two by two.
        Quarter = "4:2:0",
    }
}

pub fn encode(
    image: &Pixels,
    writing: &Writing,
    icc: Option<&[u8]>,
    tags: &Tags,
    notices: &mut Vec<Notice>,
) -> Result<Vec<u8>, EncodingError> {
    let (mut file, quality, size) = (
        Vec::new(),
        writing.quality.unwrap_or(USUAL_QUALITY),
        image.shape.size,
    );
    let mut encoder = Encoder::new(&mut file, quality);
    encoder.set_sampling_factor(match writing.subsampling {
        None if quality >= USUAL_QUALITY => SamplingFactor::R_4_4_4,
        Some(Subsampling::Full) => SamplingFactor::R_4_4_4,
        Some(Subsampling::HalfWidth) => SamplingFactor::R_4_2_2,
        None | Some(Subsampling::Quarter) => SamplingFactor::R_4_2_0,
    });
    // By default it takes one pixel of each block, which aliases.
    encoder.set_chroma_subsampling_method(ChromaSubsamplingMethod::Average);
    if let Some((density, is_per_inch)) = tags.density() {
        let [x, y] = density.map(|value| (value.round() as u16).max(1));
        let unit = match is_per_inch {
            true => PixelDensityUnit::Inches,
            false => PixelDensityUnit::PixelAspectRatio,
        };
        encoder.set_density(PixelDensity {
            density: (x, y),
            unit,
        });
    }
    for (name, number, signature, data) in [
        ("EXIF", 1, JPEG_EXIF, tags.current_exif(size)),
        ("XMP", 1, JPEG_XMP, tags.current_xmp(size)),
        (
            "IPTC",
            13,
            photoshop::JPEG_SIGNATURE,
            tags.iptc.as_deref().map(photoshop::resources_of),
        ),
    ] {
        match data.map(|data| [signature, &data].concat()) {
            Some(segment) if segment.len() <= MOST_SEGMENT_BYTES => {
                encoder.add_app_segment(number, segment)?
            }
            Some(_) => notices.push(Notice(format!(
                "the {name} is too long for JPEG, so it is dropped: png would keep it"
            ))),
            None => {}
        }
    }
    icc.map(|icc| encoder.add_icc_profile(icc)).transpose()?;
    let color = if image.channels() == 1 {
        ColorType::Luma
    } else {
        ColorType::Rgb
    };
    encoder.encode(image.as_bytes(), size[0] as u16, size[1] as u16, color)?;
    Ok(file)
}
