//! Pixels to files.

use std::path::Path;

use image::codecs::gif::GifEncoder;
use image::codecs::hdr::HdrEncoder;
use image::codecs::tga::TgaEncoder;
use image::{ExtendedColorType, ImageEncoder, ImageFormat, ImageResult};
use texwarp_core::{Alpha, Error, ErrorKind, Notice, NumberType, Pixels, Result, Shape};

use crate::codec::check_room;
use crate::color::profile::Metadata;
use crate::compression::Compression;
use crate::errors::unencodable;
use crate::jpeg::Subsampling;
use crate::{atomic, bmp, convert, gif_file, jpeg, openexr, png_file, pnm, tif, webp};

/// How a result is to be written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Writing {
    /// One of the `EXTENSIONS`, which overrules the path's own.
    pub format: Option<&'static str>,
    /// 1 to 100, for a lossy format.
    pub quality: Option<u8>,
    pub subsampling: Option<Subsampling>,
    /// By default KTX2 has none, and other formats their usual one.
    pub compression: Option<Compression>,
    /// What shows through where a format has no alpha.
    pub background: [f32; 4],
    /// That colour is sRGB, whatever the image is.
    pub has_srgb_background: bool,
}

impl Writing {
    /// Whether a file with this extension has no place for alpha.
    pub fn drops_alpha(extension: &str) -> bool {
        matches!(
            extension,
            "jpg" | "jpeg" | "hdr" | "pfm" | "pnm" | "ppm" | "pgm" | "pbm"
        )
    }

    /// Whether a file with this extension holds floats of linear light, whatever curve its source had.
    pub fn holds_linear_light(extension: &str) -> bool {
        matches!(extension, "exr" | "hdr" | "pfm")
    }

    /// About the most that the encoder of a format takes, beside pixels that it holds as they are.
    pub fn encoding_bytes(shape: &Shape, extension: &str) -> usize {
        // A file that is built in memory grows by doubling.
        let (copies, rows) = match extension {
            "npy" => (0, 0),
            "tif" | "tiff" => (0, 24),
            "jpg" | "jpeg" => (1, 24),
            "exr" => (3, 48),
            "webp" | "gif" => (4, 0),
            _ => (2, 4),
        };
        copies * shape.bytes() + rows.min(3 * shape.size[1] as usize + 1) * shape.row_bytes()
    }
}

/// Writes pixels that are more than an image as they are, to an EXR file or else a TIFF.
pub fn write_bands(
    pixels: &Pixels,
    extension: &str,
    compression: Compression,
    metadata: &Metadata,
    path: &Path,
) -> Result<Vec<Notice>> {
    let (shape, tags, mut notices) = (pixels.shape, &metadata.tags, Vec::new());
    if extension != "exr" {
        let page = tif::Page {
            shape,
            icc: metadata.icc.as_deref(),
            tags,
            compression,
            may_predict: true,
        };
        return page.write(path, pixels.as_bytes(), None).map(|()| notices);
    }
    if ![NumberType::F16, NumberType::F32, NumberType::U32].contains(&shape.number) {
        let text = format!("EXR cannot hold {}, so it is written as f32", shape.number);
        notices.push(Notice(text));
    }
    notices.extend(metadata.lost_in(extension));
    let file = openexr::encode(&shape, pixels.as_bytes(), tags, compression)?;
    atomic::write(path, &file).map(|()| notices)
}

/// `extension` is that of a picture format.
pub fn write(
    image: &Pixels,
    extension: &str,
    writing: &Writing,
    metadata: &Metadata,
    path: &Path,
) -> Result<Vec<Notice>> {
    let format = match extension {
        // It holds what that does, and grey too.
        "pfm" => ImageFormat::Hdr,
        _ => ImageFormat::from_extension(extension).unwrap_or(ImageFormat::Pnm),
    };
    let (name, [width, height]) = (extension.to_uppercase(), image.shape.size);
    let longest = match format {
        ImageFormat::WebP => 16383,
        // The format allows 65535, but libjpeg, and so most programs, could not read that.
        ImageFormat::Jpeg => 65500,
        ImageFormat::Gif | ImageFormat::Tga => u16::MAX.into(),
        _ => u32::MAX,
    };
    if width.max(height) > longest {
        return Err(Error::new(
            ErrorKind::Format,
            format_args!(
                "{name} holds sides of at most {longest}, not {width}x{height}: use png or tiff"
            ),
        ));
    }
    let (tags, quality, compression) = (
        &metadata.tags,
        writing.quality,
        writing.compression.unwrap_or_default(),
    );
    let (shape, mut notices) = convert::nearest_shape(
        format,
        extension,
        image.shape,
        tags,
        writing.background != [0.0; 4],
    );
    let unpremultiplies = shape.has_alpha()
        && (image.alpha(), shape.alpha) == (Alpha::Premultiplied, Alpha::Straight);
    let last = shape.channels - 1;
    if unpremultiplies
        && image
            .view()
            .pixels()
            .any(|pixel| pixel[last] == 0.0 && pixel[..last].iter().any(|&color| color != 0.0))
    {
        notices.push(Notice(format!(
            "{name} cannot hold light that has no alpha, so it is dropped: exr would keep it"
        )));
    }
    let mut background = writing.background;
    if writing.has_srgb_background && (metadata.has_color_space() || format == ImageFormat::Hdr) {
        let given = [0, 1, 2].map(|c| background[c].into());
        let own = metadata.color_of_srgb(
            given,
            &image.shape.with_number(shape.number),
            format == ImageFormat::Hdr,
        );
        background[..3].copy_from_slice(&own.map(|own| own as f32));
    }
    let converted = (shape != image.shape)
        .then(|| convert::convert(image, shape, background))
        .transpose()?;
    let image = converted.as_ref().unwrap_or(image);
    check_room(Writing::encoding_bytes(&shape, extension))?;

    let holds_profile = matches!(
        format,
        ImageFormat::Png | ImageFormat::Jpeg | ImageFormat::Tiff | ImageFormat::WebP
    );
    let icc = (metadata.icc.as_deref()).filter(|_| holds_profile && metadata.fits(&shape));
    if icc.is_none() && (format != ImageFormat::Png || metadata.gamma.is_none()) {
        notices.extend(metadata.lost_in(extension));
    }
    let remarks = [
        (
            writing.subsampling.is_some() && format == ImageFormat::Jpeg && shape.channels == 1,
            "of grey has no chroma, so --subsampling is not used",
        ),
        (
            format == ImageFormat::Gif && tags.palette.is_none(),
            "holds at most 256 colours, and no partial transparency",
        ),
        (
            extension == "pbm" && !convert::is_black_and_white(image),
            "holds black and white alone, so each pixel takes the nearer",
        ),
    ];
    notices.extend(
        remarks
            .iter()
            .filter(|remark| remark.0)
            .map(|remark| Notice(format!("{name} {}", remark.1))),
    );

    let file = match format {
        ImageFormat::Jpeg => {
            jpeg::encode(image, writing, icc, tags, &mut notices).map_err(unencodable)?
        }
        ImageFormat::Bmp => bmp::encode(image, tags).map_err(unencodable)?,
        ImageFormat::Hdr if extension == "pfm" => pnm::encode_floats(image),
        ImageFormat::Png => png_file::encode(image, metadata, icc, compression)?,
        ImageFormat::WebP => webp::encode(image, quality, icc, tags)?,
        ImageFormat::OpenExr => openexr::encode(&shape, image.as_bytes(), tags, compression)?,
        ImageFormat::Tiff => {
            let page = tif::Page {
                shape,
                icc,
                tags,
                compression,
                may_predict: true,
            };
            return page
                .write(path, image.as_bytes(), convert::bilevel(image, tags))
                .map(|()| notices);
        }
        ImageFormat::Pnm if extension == "pbm" => {
            let inks = convert::to_bits(image).into_iter().map(|whites| !whites);
            format!("P4\n{width} {height}\n")
                .bytes()
                .chain(inks)
                .collect()
        }
        ImageFormat::Pnm => pnm::encode(image, extension == "pam"),
        _ => match &tags.palette {
            Some(palette) => gif_file::encode_indices(image, palette)?,
            None => plain(image, format).map_err(unencodable)?,
        },
    };
    atomic::write(path, &file).map(|()| notices)
}

/// GIF, HDR or TGA, which hold pixels alone.
fn plain(image: &Pixels, format: ImageFormat) -> ImageResult<Vec<u8>> {
    use ExtendedColorType::{L8, La8, Rgb8, Rgb32F, Rgba8};
    let (mut file, [width, height], bytes) = (Vec::new(), image.shape.size, image.as_bytes());
    let color = [L8, La8, Rgb8, Rgba8][image.channels() - 1];
    match format {
        ImageFormat::Gif => GifEncoder::new(&mut file).write_image(bytes, width, height, color),
        ImageFormat::Hdr => HdrEncoder::new(&mut file).write_image(bytes, width, height, Rgb32F),
        // Its runs would cross rows, which version 2 of the format forbids and Pillow refuses.
        _ => (TgaEncoder::new(&mut file).disable_rle()).write_image(bytes, width, height, color),
    }?;
    Ok(file)
}
