//! A strip or a tile, as the bytes that it was before it was compressed.

use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

use hayro_ccitt::{DecodeSettings, DecoderContext, EncodingMode};
use texwarp_core::Result;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{BY_GDAL, BY_LIBTIFF, BY_TIFFFILE};
use crate::errors::{damaged, unsupported};
use crate::file::File;

#[derive(Clone)]
pub enum Scheme {
    None,
    Lzw,
    Deflate,
    PackBits,
    Zstd,
    /// Whether each row begins at a whole byte.
    Fax(EncodingMode, bool),
    /// With the tables that its chunks share.
    Jpeg(Vec<u8>),
    WebP,
}

impl Scheme {
    /// From the tags `Compression`, `T4Options` and `JPEGTables`.
    pub fn new(code: u16, fax_options: u16, tables: Vec<u8>) -> Result<Self> {
        let refused = |name: &str, remedy| {
            Err(unsupported(
                format_args!("a TIFF compressed by {name}"),
                remedy,
            ))
        };
        Ok(match code {
            1 => Self::None,
            2 => Self::Fax(EncodingMode::Group3_1D, true),
            3 if fax_options & 1 == 0 => Self::Fax(EncodingMode::Group3_1D, false),
            3 => Self::Fax(EncodingMode::Group3_2D { k: 4 }, false),
            4 => Self::Fax(EncodingMode::Group4, false),
            5 => Self::Lzw,
            7 => Self::Jpeg(tables),
            8 | 32946 => Self::Deflate,
            32773 => Self::PackBits,
            50000 | 34926 => Self::Zstd,
            50001 | 34927 => Self::WebP,
            6 => return refused("the JPEG of 1992", BY_LIBTIFF),
            33003 | 33005 | 34712 => return refused("JPEG 2000", BY_TIFFFILE),
            34676 | 34677 => return refused("LogLuv", BY_LIBTIFF),
            34887 => return refused("LERC", BY_GDAL),
            34925 => return refused("LZMA", BY_GDAL),
            50002 | 52546 => return refused("JPEG XL", BY_TIFFFILE),
            other => return refused(&format!("scheme {other}"), BY_TIFFFILE),
        })
    }

    /// Whether a chunk is decoded as it is read, and not whole beforehand.
    pub fn streams(&self) -> bool {
        !matches!(self, Self::Jpeg(_) | Self::WebP)
    }

    /// `size` is that of the chunk, whose pixels have so many `samples`.
    pub fn open(&self, section: Section, size: [u32; 2], samples: usize) -> Result<Box<dyn Read>> {
        let buffered = |section: Section| {
            BufReader::with_capacity(
                (section.end - section.at).clamp(16, 1 << 16) as usize,
                section,
            )
        };
        let whole = |mut section: Section| {
            let mut bytes = Vec::new();
            section
                .read_to_end(&mut bytes)
                .map_err(damaged)
                .map(|_| bytes)
        };
        Ok(match self {
            Self::None => Box::new(buffered(section)),
            Self::Deflate => Box::new(flate2::bufread::ZlibDecoder::new(buffered(section))),
            Self::Zstd => Box::new(
                ruzstd::decoding::StreamingDecoder::new(buffered(section))
                    .map_err(|_| damaged("a chunk is no Zstandard"))?,
            ),
            Self::Lzw => Box::new(Lzw::new(buffered(section)).map_err(damaged)?),
            Self::PackBits => Box::new(PackBits {
                source: buffered(section),
                run: Cursor::default(),
            }),
            &Self::Fax(mode, is_aligned) => {
                Box::new(Cursor::new(fax(&whole(section)?, mode, is_aligned, size)?))
            }
            Self::Jpeg(tables) => {
                Box::new(Cursor::new(jpeg(tables, &whole(section)?, size, samples)?))
            }
            Self::WebP => Box::new(Cursor::new(webp(&whole(section)?, size, samples)?)),
        })
    }
}

/// A run of a file's bytes. Several share the file.
pub struct Section {
    pub file: Arc<Mutex<File>>,
    pub at: u64,
    pub end: u64,
    /// The bits of each byte are in the opposite order.
    pub is_reversed: bool,
}

impl Read for Section {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.at))?;
        let length = (&mut *file).take(self.end - self.at).read(bytes)?;
        self.at += length as u64;
        if self.is_reversed {
            bytes[..length]
                .iter_mut()
                .for_each(|byte| *byte = byte.reverse_bits());
        }
        Ok(length)
    }
}

struct Lzw {
    source: BufReader<Section>,
    decoder: weezl::decode::Decoder,
}

impl Lzw {
    fn new(mut source: BufReader<Section>) -> io::Result<Self> {
        // Before TIFF 5 the codes were GIF's, which the first one shows.
        let configuration = match source.fill_buf()? {
            [0, second, ..] if second & 1 == 1 => {
                weezl::decode::Configuration::new(weezl::BitOrder::Lsb, 8)
            }
            _ => weezl::decode::Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8),
        };
        Ok(Self {
            source,
            decoder: configuration.with_yield_on_full_buffer(true).build(),
        })
    }
}

impl Read for Lzw {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            let step = self.decoder.decode_bytes(self.source.fill_buf()?, bytes);
            self.source.consume(step.consumed_in);
            let status = step.status.map_err(io::Error::other)?;
            if step.consumed_out > 0
                || !matches!(status, weezl::LzwStatus::Ok)
                || step.consumed_in == 0
            {
                return Ok(step.consumed_out);
            }
        }
    }
}

struct PackBits {
    source: BufReader<Section>,
    run: Cursor<Vec<u8>>,
}

impl Read for PackBits {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while self.run.fill_buf()?.is_empty() {
            let (run, mut header) = (self.run.get_mut(), [0]);
            self.source.read_exact(&mut header)?;
            let (stored, length) = match usize::from(header[0]) {
                count @ ..128 => (count + 1, count + 1),
                128 => (0, 0),
                count => (1, 257 - count),
            };
            run.resize(length, 0);
            self.source.read_exact(&mut run[..stored])?;
            if stored == 1 {
                let byte = run[0];
                run.fill(byte);
            }
            self.run.set_position(0);
        }
        self.run.read(bytes)
    }
}

/// Rows of whole bytes, with a bit set for each pixel of a black run.
#[derive(Default)]
struct FaxRows {
    bytes: Vec<u8>,
    x: usize,
}

impl hayro_ccitt::Decoder for FaxRows {
    fn push_pixel(&mut self, is_white: bool) {
        if self.x.is_multiple_of(8) {
            self.bytes.push(0);
        }
        self.bytes
            .last_mut()
            .into_iter()
            .for_each(|byte| *byte |= u8::from(!is_white) << (7 - self.x % 8));
        self.x += 1;
    }

    fn push_pixel_chunk(&mut self, is_white: bool, bytes: u32) {
        self.bytes.resize(
            self.bytes.len() + bytes as usize,
            if is_white { 0 } else { 0xff },
        );
    }

    fn next_line(&mut self) {
        self.x = 0;
    }
}

fn fax(
    stored: &[u8],
    encoding: EncodingMode,
    rows_are_byte_aligned: bool,
    [columns, rows]: [u32; 2],
) -> Result<Vec<u8>> {
    let end_of_line = encoding != EncodingMode::Group4 && !rows_are_byte_aligned;
    let settings = DecodeSettings {
        columns,
        rows,
        end_of_block: false,
        end_of_line,
        rows_are_byte_aligned,
        encoding,
        invert_black: false,
    };
    let mut decoded = FaxRows::default();
    match hayro_ccitt::decode(stored, &mut decoded, &mut DecoderContext::new(settings)) {
        Err(cause) if decoded.bytes.len() < columns.div_ceil(8) as usize * rows as usize => {
            Err(damaged(cause))
        }
        _ => Ok(decoded.bytes),
    }
}

/// The components as they are coded, whatever their colour space.
fn jpeg(tables: &[u8], stored: &[u8], [width, _]: [u32; 2], samples: usize) -> Result<Vec<u8>> {
    // The tables lose their end marker, and the chunk its start marker.
    let joined = match (tables.split_last_chunk::<2>(), stored.get(2..)) {
        (Some((tables, _)), Some(rest)) => [tables, rest].concat(),
        _ => stored.into(),
    };
    let options = DecoderOptions::default()
        .set_max_width(width as usize)
        .set_max_height(u16::MAX.into());
    let mut decoder = zune_jpeg::JpegDecoder::new_with_options(ZCursor::new(joined), options);
    let garbled = |_| damaged("one of its JPEG chunks is garbled");
    decoder.decode_headers().map_err(garbled)?;
    let space = decoder
        .input_colorspace()
        .filter(|space| space.num_components() == samples);
    let space = space.filter(|_| {
        decoder
            .dimensions()
            .is_some_and(|(own, _)| own == width as usize)
    });
    decoder.set_options(options.jpeg_set_out_colorspace(
        space.ok_or_else(|| damaged("one of its JPEG chunks has another shape"))?,
    ));
    decoder.decode().map_err(garbled)
}

fn webp(stored: &[u8], [width, height]: [u32; 2], samples: usize) -> Result<Vec<u8>> {
    let mut decoder = image_webp::WebPDecoder::new(Cursor::new(stored)).map_err(damaged)?;
    let (channels, size) = (3 + usize::from(decoder.has_alpha()), decoder.dimensions());
    if size.0 != width || size.1 < height {
        return Err(damaged("one of its WebP chunks has another shape"));
    }
    let mut pixels = vec![0; channels * width as usize * size.1 as usize];
    decoder.read_image(&mut pixels).map_err(damaged)?;
    // A chunk that is opaque may have no alpha.
    let widened = pixels
        .chunks_exact(channels)
        .flat_map(|pixel| pixel.iter().copied().chain([u8::MAX]).take(samples));
    Ok(widened.collect())
}
