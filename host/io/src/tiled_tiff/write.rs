//! Levels to a tiled pyramidal TIFF. Only a row of tiles of each is held.

use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use texwarp_core::{Layout, Notice, Pixels, Result, Shape, require};
use tiff::encoder::{TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::Tag;

use crate::atomic;
use crate::color::profile::Metadata;
use crate::compression::Compression;
use crate::errors::cannot;
use crate::tags::Tags;
use crate::tif::{self, Page, failed};

/// Of the tiles that are written, and of the pages of a file whose own tiles will not do as pages.
pub const TILE_SIDE: u32 = 256;

/// Takes the next row of the level with this number.
pub type Sink<'a> = &'a mut dyn FnMut(usize, &[u8]) -> Result<()>;

pub fn write(
    path: &Path,
    layout: Layout,
    levels: &[Pixels],
    metadata: &Metadata,
    compression: Compression,
) -> Result<Vec<Notice>> {
    require!(
        layout.is_flat(),
        "TIFF cannot hold a texture of kind {}: use dds or ktx2",
        layout.kind
    );
    let shapes: Vec<_> = levels.iter().map(|level| level.shape).collect();
    write_rows(path, &shapes, metadata, compression, |sink| {
        levels.iter().enumerate().try_for_each(|(number, level)| {
            (level.as_bytes().chunks_exact(level.shape.row_bytes()))
                .try_for_each(|row| sink(number, row))
        })
    })
}

/// `feed` gives all rows of each level in order. The levels may alternate.
pub fn write_rows(
    path: &Path,
    shapes: &[Shape],
    metadata: &Metadata,
    compression: Compression,
    feed: impl FnOnce(Sink) -> Result<()>,
) -> Result<Vec<Notice>> {
    let padded = |shape: &Shape| {
        shape
            .size
            .map(|side| side.next_multiple_of(TILE_SIDE) as usize)
            .iter()
            .product::<usize>()
            * shape.texel_bytes()
    };
    let reduced = Tags {
        is_banded: metadata.tags.is_banded,
        nodata: metadata.tags.nodata,
        shown: metadata.tags.shown,
        ..Tags::default()
    };
    let levels = shapes.iter().enumerate().map(|(number, shape)| Level {
        page: Page {
            shape: *shape,
            icc: metadata.icc.as_deref().filter(|_| number == 0),
            tags: if number == 0 {
                &metadata.tags
            } else {
                &reduced
            },
            compression,
            may_predict: true,
        },
        rows: Vec::new(),
        height: 0,
        places: Vec::new(),
    });
    atomic::write_with(path, |file| {
        let mut file = BufWriter::new(file);
        match tif::is_large(shapes.iter().map(padded).sum()) {
            true => encode::<TiffKindBig>(&mut file, levels.collect(), feed),
            false => encode::<TiffKindStandard>(&mut file, levels.collect(), feed),
        }?;
        file.flush().map_err(cannot("write it"))
    })?;
    Ok(Vec::from_iter(
        metadata.lost_in("tiff").filter(|_| metadata.icc.is_none()),
    ))
}

struct Level<'a> {
    page: Page<'a>,
    /// Those that are in no tile yet.
    rows: Vec<u8>,
    /// How many have come in all.
    height: u32,
    /// Each tile's offset and length.
    places: Vec<[u64; 2]>,
}

impl Level<'_> {
    /// Gives `store` any tiles that this row completes, for their offsets.
    fn push(&mut self, row: &[u8], mut store: impl FnMut(&[u8]) -> Result<u64>) -> Result<()> {
        let shape = self.page.shape;
        self.rows.reserve_exact(
            (shape.size[1].min(TILE_SIDE) as usize * row.len()).saturating_sub(self.rows.len()),
        );
        self.rows.extend(row);
        self.height += 1;
        if !self.height.is_multiple_of(TILE_SIDE) && self.height < shape.size[1] {
            return Ok(());
        }
        let length = TILE_SIDE as usize * shape.texel_bytes();
        for left in (0..row.len()).step_by(length) {
            let mut tile = vec![0; TILE_SIDE as usize * length];
            for (from, to) in self
                .rows
                .chunks_exact(row.len())
                .zip(tile.chunks_exact_mut(length))
            {
                let to = &mut to[..length.min(row.len() - left)];
                to.copy_from_slice(&from[left..][..to.len()]);
                self.page.predict(to);
            }
            let bytes = tif::deflate(&tile, self.page.compression).map_err(cannot("write it"))?;
            self.places.push([store(&bytes)?, bytes.len() as u64]);
        }
        self.rows.clear();
        Ok(())
    }
}

fn encode<K: TiffKind>(
    file: impl Write + Seek,
    mut levels: Vec<Level>,
    feed: impl FnOnce(Sink) -> Result<()>,
) -> Result<()> {
    let (mut tiff, mut feed) = (
        TiffEncoder::<_, K>::new_generic(file).map_err(failed)?,
        Some(feed),
    );
    let masks = levels[0].page.tags.masks.clone();
    for number in 0..levels.len() {
        let mut directory = levels[number].page.begin(&mut tiff).map_err(failed)?;
        // The tiles of all levels are written with the first directory.
        if let Some(feed) = feed.take() {
            feed(&mut |level, row| {
                levels[level].push(row, |tile| directory.write_data(tile).map_err(failed))
            })?;
        }
        let finish = || {
            for (which, tag) in [Tag::TileOffsets, Tag::TileByteCounts]
                .into_iter()
                .enumerate()
            {
                let values = levels[number]
                    .places
                    .iter()
                    .map(|place| K::convert_offset(place[which]));
                directory.write_tag(
                    tag,
                    K::convert_slice(&values.collect::<Result<Vec<_>, _>>()?),
                )?;
            }
            for (tag, value) in [
                (Tag::NewSubfileType, u32::from(number > 0)),
                (Tag::TileWidth, TILE_SIDE),
                (Tag::TileLength, TILE_SIDE),
            ] {
                directory.write_tag(tag, value)?;
            }
            directory.finish()
        };
        finish().map_err(failed)?;
    }
    tif::write_masks(&mut tiff, &masks).map_err(failed)
}
