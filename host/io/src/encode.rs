//! Pixels to files.

use std::path::Path;

use image::codecs::bmp::BmpEncoder;
use image::codecs::gif::GifEncoder;
use image::codecs::hdr::HdrEncoder;
use image::codecs::tga::TgaEncoder;
use image::{ExtendedColorType, ImageEncoder, ImageFormat, ImageResult};
use texwarp_core::encoding::swap_bytes;
use texwarp_core::{Alpha, Error, ErrorKind, Notice, NumberType, Pixels, Result};

use crate::compression::Compression;
use crate::errors::unencodable;
use crate::exif::{JPEG_EXIF, JPEG_XMP};
use crate::profile::Metadata;
use crate::tags::Tags;
use crate::{atomic, convert, openexr, png_file, tif, webp};

const JPEG_QUALITY: u8 = 90;
const JPEG_SEGMENT_BYTES: usize = 65533;

/// How a result is to be written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Writing {
    /// One of the `EXTENSIONS`, which overrules the path's own.
    pub format: Option<&'static str>,
    /// 1 to 100, for a lossy format.
    pub quality: Option<u8>,
    pub compression: Compression,
    /// What shows through where a format has no alpha.
    pub background: [f32; 4],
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
    let format = ImageFormat::from_extension(extension).unwrap_or(ImageFormat::Pnm);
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
    let (tags, quality, compression) = (&metadata.tags, writing.quality, writing.compression);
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
    let converted = (shape != image.shape)
        .then(|| convert::convert(image, shape, writing.background))
        .transpose()?;
    let image = converted.as_ref().unwrap_or(image);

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
            quality.is_some() && !matches!(format, ImageFormat::Jpeg | ImageFormat::WebP),
            "has no quality to set, so it is not used",
        ),
        (
            format == ImageFormat::Gif,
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
        ImageFormat::Jpeg => jpeg(
            image,
            quality.unwrap_or(JPEG_QUALITY),
            icc,
            tags,
            &mut notices,
        )
        .map_err(unencodable)?,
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
        ImageFormat::Pnm => pnm(image, extension == "pam"),
        _ => plain(image, format).map_err(unencodable)?,
    };
    atomic::write(path, &file).map(|()| notices)
}

fn jpeg(
    image: &Pixels,
    quality: u8,
    icc: Option<&[u8]>,
    tags: &Tags,
    notices: &mut Vec<Notice>,
) -> Result<Vec<u8>, jpeg_encoder::EncodingError> {
    let mut file = Vec::new();
    let mut encoder = jpeg_encoder::Encoder::new(&mut file, quality);
    if let Some(resolution) = tags.resolution {
        let [x, y] = resolution.map(|value| (value.round() as u16).max(1));
        encoder.set_density(jpeg_encoder::PixelDensity {
            density: (x, y),
            unit: jpeg_encoder::PixelDensityUnit::Inches,
        });
    }
    for (name, signature, data) in [
        ("EXIF", JPEG_EXIF, tags.current_exif()),
        ("XMP", JPEG_XMP, tags.xmp.clone()),
    ] {
        match data.map(|data| [signature, &data].concat()) {
            Some(segment) if segment.len() <= JPEG_SEGMENT_BYTES => {
                encoder.add_app_segment(1, segment)?
            }
            Some(_) => notices.push(Notice(format!(
                "the {name} is too long for JPEG, so it is dropped: png would keep it"
            ))),
            None => {}
        }
    }
    icc.map(|icc| encoder.add_icc_profile(icc)).transpose()?;
    let color = if image.channels() == 1 {
        jpeg_encoder::ColorType::Luma
    } else {
        jpeg_encoder::ColorType::Rgb
    };
    encoder.encode(
        image.as_bytes(),
        image.width() as u16,
        image.height() as u16,
        color,
    )?;
    Ok(file)
}

/// BMP, GIF, HDR or TGA, which hold pixels alone.
fn plain(image: &Pixels, format: ImageFormat) -> ImageResult<Vec<u8>> {
    use ExtendedColorType::{L8, La8, Rgb8, Rgb32F, Rgba8};
    let (mut file, [width, height], bytes) = (Vec::new(), image.shape.size, image.as_bytes());
    let color = [L8, La8, Rgb8, Rgba8][image.channels() - 1];
    match format {
        ImageFormat::Bmp => BmpEncoder::new(&mut file).write_image(bytes, width, height, color),
        ImageFormat::Gif => GifEncoder::new(&mut file).write_image(bytes, width, height, color),
        ImageFormat::Hdr => HdrEncoder::new(&mut file).write_image(bytes, width, height, Rgb32F),
        // Its runs would cross rows, which version 2 of the format forbids and Pillow refuses.
        _ => (TgaEncoder::new(&mut file).disable_rle()).write_image(bytes, width, height, color),
    }?;
    Ok(file)
}

/// The `image` crate writes no 16-bit PGM or PPM.
fn pnm(image: &Pixels, is_pam: bool) -> Vec<u8> {
    let ([width, height], channels) = (image.shape.size, image.channels());
    let white = image.shape.component().white();
    let header = if is_pam {
        let kind = ["GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"][channels - 1];
        format!(
            "P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {white}\nTUPLTYPE {kind}\nENDHDR\n"
        )
    } else {
        let magic = if channels == 1 { "P5" } else { "P6" };
        format!("{magic}\n{width} {height}\n{white}\n")
    };
    let mut file = [header.as_bytes(), image.as_bytes()].concat();
    if cfg!(target_endian = "little") {
        swap_bytes(&mut file[header.len()..], image.shape.component().bytes());
    }
    file
}
