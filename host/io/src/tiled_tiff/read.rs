//! A tiled pyramidal TIFF, a page at a time.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tiff::decoder::{ChunkType, DecodingSampleType};
use tiff::tags::Tag;
use tiff::{ColorType, TiffResult};

use super::TILE_SIDE;
use crate::file::files_fault;
use crate::profile::{Metadata, Tone};
use crate::tif::{self, Decoder};
use crate::{cannot, damaged, unsupported};
use texwarp_core::{Alpha, Color, ComponentType, Notice, Pixels, Result};
use texwarp_core::{Page, PageSource, Shape, check_size};

const REMEDY: &str = "make a tiled pyramid with `texwarp mips INPUT -o OUT.tif`";

/// Pyramids often end before 1x1. The rest is built from the last level, if that is no larger than this.
const MOST_TAIL_BYTES: usize = 64 << 20;
const MOST_PAGES: u64 = 1 << 24;

pub struct TiledFile {
    path: PathBuf,
    /// Of all levels. These alone may be larger than an image in memory.
    pub shapes: Vec<Shape>,
    pub metadata: Metadata,
    pub notices: Vec<Notice>,
    page_side: u32,
    /// For each stored level, decoders that no thread is using.
    idle: Vec<Mutex<Vec<Decoder>>>,
    /// The levels after those.
    tail: Vec<Pixels>,
}

fn decoder(path: &Path, level: usize) -> Result<Decoder> {
    let mut decoder = Decoder::new(BufReader::new(File::open(path).map_err(cannot("read it"))?))
        .map_err(|_| unsupported("a virtual texture in a file that is no TIFF", REMEDY))?;
    decoder.seek_to_image(level).map_err(damaged)?;
    Ok(decoder)
}

/// `None` for texels that are not plain, upright tiles of a type that we have.
fn tiled_shape(decoder: &mut Decoder) -> TiffResult<Option<Shape>> {
    let channels = match decoder.colortype()? {
        ColorType::Gray(8..) => 1,
        ColorType::GrayA(8..)
        | ColorType::Multiband {
            num_samples: 2,
            bit_depth: 8..,
        } => 2,
        ColorType::RGB(8..) => 3,
        ColorType::RGBA(8..) => 4,
        _ => return Ok(None),
    };
    let layout = decoder.image_chunk_buffer_layout(0)?;
    let component = match (layout.sample_type, decoder.colortype()?.bit_depth()) {
        (Some(DecodingSampleType::U8), 8) => ComponentType::U8,
        (Some(DecodingSampleType::U16), 16) => ComponentType::U16,
        (Some(DecodingSampleType::F16), _) => ComponentType::F16,
        (Some(DecodingSampleType::F32), _) => ComponentType::F32,
        _ => return Ok(None),
    };
    let mut number = |tag| {
        decoder
            .find_tag_unsigned::<u16>(tag)
            .map(|number| number.unwrap_or(1))
    };
    let is_plain =
        number(Tag::Orientation)? == 1 && (channels == 1 || number(Tag::PlanarConfiguration)? == 1);
    let shape = Shape {
        size: decoder.dimensions()?.into(),
        channels,
        number: component.into(),
        color: Color::Auto,
        alpha: Alpha::Straight,
    };
    Ok((is_plain && decoder.get_chunk_type() == ChunkType::Tile).then_some(shape))
}

impl TiledFile {
    /// `mips` makes the levels that follow the last stored one.
    pub fn open(
        path: &Path,
        color: Color,
        alpha: Option<Alpha>,
        mips: impl Fn(&Pixels) -> Result<Vec<Pixels>>,
    ) -> Result<Self> {
        let mut tiff = decoder(path, 0)?;
        let mut base = tiled_shape(&mut tiff).map_err(damaged)?.ok_or_else(|| {
            unsupported(
                "a virtual texture in a TIFF that is not upright, interleaved tiles of grey or RGB",
                REMEDY,
            )
        })?;
        check_size(base.size)?;
        let mut metadata = Metadata::new(tiff.get_tag_u8_vec(Tag::IccProfile).ok(), None, None);
        metadata.tags = tif::read_tags(&mut tiff);
        let tone = metadata.tone(&base);
        let is_misread = color == Color::Auto && matches!(tone, Tone::Other(_));
        let mut notices = Vec::from_iter(is_misread.then(|| {
            Notice(
                "a virtual texture is filtered by sRGB's curve, and not by that of its profile"
                    .into(),
            )
        }));
        if metadata.tags.nodata.take().is_some() {
            notices.push(Notice("a virtual texture's nodata is filtered as any number: give --nodata to read it whole".into()));
        }
        let (tagged, extra) = tif::meaning(&mut tiff);
        base.color = if color == Color::Auto {
            tagged.unwrap_or(tone.color())
        } else {
            color
        };
        base.alpha = alpha
            .or(extra)
            .unwrap_or(Alpha::usual(base.channels, base.number));
        let page_side = match tiff.chunk_dimensions() {
            (side @ 16..=1024, height) if side == height && side.is_power_of_two() => side,
            _ => TILE_SIDE,
        };
        if base
            .size
            .map(|side| u64::from(side.div_ceil(page_side)))
            .iter()
            .product::<u64>()
            > MOST_PAGES
        {
            return Err(unsupported(
                format_args!("a virtual texture of more than {MOST_PAGES} tiles"),
                "use larger ones",
            ));
        }

        // Writers round odd sides either way.
        let mut shapes = vec![base];
        while let Some(&last) = shapes
            .last()
            .filter(|last| last.size != [1, 1] && tiff.more_images())
        {
            tiff.next_image().map_err(damaged)?;
            let is_next = |next: &Shape| {
                (next.channels, next.component()) == (base.channels, base.component())
                    && next.size != last.size
                    && (0..2).all(|axis| {
                        [(last.size[axis] / 2).max(1), last.size[axis].div_ceil(2)]
                            .contains(&next.size[axis])
                    })
            };
            let Some(next) = tiled_shape(&mut tiff).ok().flatten().filter(is_next) else {
                break;
            };
            shapes.push(Shape {
                size: next.size,
                ..base
            });
        }
        let mut file = Self {
            path: path.into(),
            idle: shapes.iter().map(|_| Mutex::default()).collect(),
            shapes,
            metadata,
            notices,
            page_side,
            tail: Vec::new(),
        };
        file.complete_pyramid(mips)?;
        Ok(file)
    }

    fn complete_pyramid(&mut self, mips: impl Fn(&Pixels) -> Result<Vec<Pixels>>) -> Result<()> {
        let level = self.shapes.len() - 1;
        if self.shapes[level].bytes() > MOST_TAIL_BYTES {
            return Err(unsupported(
                "a virtual texture whose levels do not halve down to a small one",
                REMEDY,
            ));
        }
        if self.shapes[level].size != [1, 1] {
            let last = self.region(level, [0; 2], self.shapes[level])?;
            self.tail = mips(&last)?;
            self.shapes
                .extend(self.tail.iter().map(|level| level.shape));
        }
        Ok(())
    }

    /// What lies beyond the level is zero.
    fn region(&self, level: usize, start: [u32; 2], shape: Shape) -> Result<Pixels> {
        let end =
            [0, 1].map(|axis| (start[axis] + shape.size[axis]).min(self.shapes[level].size[axis]));
        let bytes = shape.texel_bytes();
        Pixels::filled(shape, |region| {
            let mut paste = |texels: &[u8], corner: [u32; 2], [width, height]: [u32; 2]| {
                let (left, right) = (start[0].max(corner[0]), end[0].min(corner[0] + width));
                let offset = |y: u32, origin: [u32; 2], width: u32| {
                    ((y - origin[1]) as usize * width as usize + (left - origin[0]) as usize)
                        * bytes
                };
                let length = (right - left) as usize * bytes;
                for y in start[1].max(corner[1])..end[1].min(corner[1] + height) {
                    region[offset(y, start, shape.size[0])..][..length]
                        .copy_from_slice(&texels[offset(y, corner, width)..][..length]);
                }
            };
            let Some(idle) = self.idle.get(level) else {
                let image = &self.tail[level - self.idle.len()];
                paste(image.as_bytes(), [0; 2], image.shape.size);
                return Ok(());
            };
            let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
            let known = idle().pop();
            let mut tiff = known.map_or_else(|| decoder(&self.path, level), Ok)?;
            let (width, height) = tiff.chunk_dimensions();
            for row in start[1] / height..end[1].div_ceil(height) {
                for column in start[0] / width..end[0].div_ceil(width) {
                    let tile = row * self.shapes[level].size[0].div_ceil(width) + column;
                    let mut texels = tiff.read_chunk(tile).map_err(|cause| {
                        damaged(format_args!("tile {tile} of level {level}: {cause}"))
                    })?;
                    paste(
                        texels.as_buffer(0).as_bytes(),
                        [column * width, row * height],
                        tiff.chunk_data_dimensions(tile).into(),
                    );
                }
            }
            idle().push(tiff);
            Ok(())
        })
    }
}

impl PageSource for TiledFile {
    fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    fn page_shape(&self) -> Shape {
        Shape {
            size: [self.page_side; 2],
            ..self.shapes[0]
        }
    }

    /// Errors name the file.
    fn read(&self, page: Page) -> Result<Pixels> {
        files_fault(&self.path, || {
            self.region(
                page.level,
                page.at.map(|at| at * self.page_side),
                self.page_shape(),
            )
        })
    }
}
