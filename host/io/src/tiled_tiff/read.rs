//! A tiled pyramidal TIFF, a page at a time.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use texwarp_core::{
    Alpha, Color, ErrorKind, Notice, Page, PageSource, Pixels, Result, Shape, check_size,
};

use super::write::TILE_SIDE;
use crate::codec::RowDecoder;
use crate::color::profile::{Metadata, Tone};
use crate::errors::{damaged, files_fault, unsupported};
use crate::file::Reading;
use crate::narrow;
use crate::numbers::zeros;
use crate::tif::{self, Directory, TiffRows};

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
    pub has_mask: bool,
    page_side: u32,
    /// One for each stored level.
    stored: Vec<Arc<Directory>>,
    /// The levels after those.
    tail: Vec<Pixels>,
}

impl TiledFile {
    /// `mips` makes the levels that follow the last stored one.
    pub fn open(
        path: &Path,
        color: Color,
        alpha: Option<Alpha>,
        mips: impl Fn(&Pixels) -> Result<Vec<Pixels>>,
    ) -> Result<Self> {
        let (mut tiff, file) =
            tif::directories(path.into()).map_err(|error| match error.kind() {
                ErrorKind::Io => error,
                _ => unsupported("a virtual texture in a file that is no TIFF", REMEDY),
            })?;
        let mut first = Directory::read(&mut tiff, &file, &Reading::default())?;
        if !first.is_plain_tiles() {
            return Err(unsupported(
                "a virtual texture in a TIFF that is not upright, interleaved tiles of grey or RGB",
                REMEDY,
            ));
        }
        let (tagged, extra) = tif::meaning(&mut tiff);
        let is_rgb_with_bands = first.shown > 3 && extra == Some(Alpha::Separate);
        let mut base = Shape {
            channels: if is_rgb_with_bands { 3 } else { first.shown },
            ..first.shape
        };
        check_size(base.size)?;
        let (mut metadata, mut losses) = tif::describe(&mut tiff, &mut first, path.into());
        let has_mask = tif::has_mask(path.into(), base.size, &mut losses)?;
        losses.drops_if(
            has_mask,
            "mask of missing pixels, which a virtual texture cannot use,",
        );
        metadata.tags.unread = losses.unread;
        let tone = metadata.tone(&base);
        let is_misread = color == Color::Auto && matches!(tone, Tone::Other);
        let mut notices = Vec::from_iter(is_misread.then(|| {
            Notice(
                "a virtual texture is filtered by sRGB's curve, and not by that of its profile"
                    .into(),
            )
        }));
        if metadata.tags.nodata.take().is_some() {
            notices.push(Notice("a virtual texture's nodata is filtered as any number: give --nodata to read it whole".into()));
        }
        notices.extend(
            narrow::losses(&first.shape, &base)
                .into_iter()
                .chain(losses.notices),
        );
        base.color = if color == Color::Auto {
            tagged.unwrap_or(tone.color())
        } else {
            color
        };
        base.alpha = alpha
            .or(extra)
            .unwrap_or(Alpha::usual(base.channels, base.number));
        let page_side = match first.chunk_size {
            [side @ 16..=1024, height] if side == height && side.is_power_of_two() => side,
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
        let mut stored = vec![Arc::new(first)];
        while let Some(last) = stored.last().map(|last| last.shape)
            && last.size != [1, 1]
            && tiff.more_images()
        {
            tiff.next_image().map_err(damaged)?;
            let is_next = |next: &Directory| {
                let is_half = |axis: usize| {
                    let side = last.size[axis];
                    [(side / 2).max(1), side.div_ceil(2)].contains(&next.shape.size[axis])
                };
                next.is_plain_tiles()
                    && (next.shape.channels, next.shape.number) == (last.channels, last.number)
                    && next.shape.size != last.size
                    && (0..2).all(is_half)
            };
            let Some(next) = Directory::read(&mut tiff, &file, &Reading::default())
                .ok()
                .filter(is_next)
            else {
                break;
            };
            stored.push(Arc::new(next));
        }
        let sizes = stored.iter().map(|level| level.shape.size);
        let mut file = Self {
            path: path.into(),
            shapes: sizes.map(|size| Shape { size, ..base }).collect(),
            stored,
            metadata,
            notices,
            has_mask,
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

    /// Those that the file holds, each of them whole.
    pub fn stored_levels(&self) -> Result<Vec<Pixels>> {
        let whole = |(level, shape): (usize, &Shape)| {
            self.region(level, [0; 2], shape.resized(shape.size)?)
        };
        self.shapes
            .iter()
            .take(self.stored.len())
            .enumerate()
            .map(whole)
            .collect()
    }

    /// What lies beyond the level is zero.
    fn region(&self, level: usize, start: [u32; 2], shape: Shape) -> Result<Pixels> {
        let end =
            [0, 1].map(|axis| (start[axis] + shape.size[axis]).min(self.shapes[level].size[axis]));
        Pixels::filled(shape, |region| {
            // Takes what the region has of row `y`, from some pixels of `stored` that begin at `x`.
            let mut paste = |stored: &Shape, pixels: &[u8], [x, y]: [u32; 2]| {
                let left = start[0].max(x);
                let from = &pixels[(left - x) as usize * stored.texel_bytes()..];
                let row =
                    &mut region[(y - start[1]) as usize * shape.row_bytes()..][..shape.row_bytes()];
                let to = &mut row[(left - start[0]) as usize * shape.texel_bytes()..];
                narrow::pixels(stored, from, &shape, to);
            };
            let Some(directory) = self.stored.get(level) else {
                let image = self.tail[level - self.stored.len()].view();
                (start[1]..end[1]).for_each(|y| paste(&image.shape, image.row(y), [0, y]));
                return Ok(());
            };
            let (stored, [width, height]) = (directory.shape, directory.chunk_size);
            for column in start[0] / width..end[0].div_ceil(width) {
                let (x, top) = (column * width, start[1] / height * height);
                let mut pixels =
                    zeros(width.min(stored.size[0] - x) as usize * stored.texel_bytes())?;
                let column = column as usize;
                let mut rows = TiffRows::new(directory.clone(), column..column + 1, top);
                for y in top..end[1] {
                    rows.read(&mut pixels).map_err(|cause| {
                        let tile = (y / height) as usize * directory.across() + column;
                        damaged(format_args!(
                            "tile {tile} of level {level} cannot be decoded"
                        ))
                        .caused_by(cause)
                    })?;
                    if y >= start[1] {
                        paste(&stored, &pixels, [x, y]);
                    }
                }
            }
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
