//! Makes block-compressed textures, and gives them to an engine.

use texwarp_core::blocks::SIDE;
use texwarp_core::requests::{Extent, Plane, Storage};
use texwarp_core::{BlockLevels, Layout, PixelLevels, Shape, require};

use crate::ops::{Resident, compress};
use crate::{BlockFormat, Color, Engine, NumberType, Result, Texture};

impl crate::CompressedData {
    /// Compresses every level, on the engine's CPU threads. More than 8 bits are rounded away.
    ///
    /// BC1 keeps alpha as on or off, at a half. BC4 keeps the first channel, and BC5 the first two.
    ///
    /// # Errors
    /// `InvalidInput` for BC5 of one channel.
    pub fn encode(engine: &Engine, data: &crate::TextureData, format: BlockFormat) -> Result<Self> {
        Self::of_levels(engine, &data.0, format)
    }

    pub(crate) fn of_levels(
        engine: &Engine,
        data: &PixelLevels,
        format: BlockFormat,
    ) -> Result<Self> {
        let (source, layout) = (data.levels[0].shape, data.layout());
        require!(
            format != BlockFormat::Bc5 || source.channels > 1,
            "bc5 holds two channels, and this image has one: use bc4"
        );
        let shape = match format.channels() {
            4 => Shape {
                channels: 3 + usize::from(source.has_alpha()),
                color: if source.is_srgb() {
                    Color::Srgb
                } else {
                    Color::Data
                },
                ..source
            },
            channels => Shape {
                channels,
                ..source.verbatim()
            },
        };
        let level = |(number, image)| {
            compress::level(&engine.shared.workers, format, layout.level(number), image)
        };
        Ok(Self(BlockLevels {
            format,
            layout,
            shape: Shape {
                number: NumberType::U8,
                ..shape
            },
            levels: data.levels.iter().enumerate().map(level).collect(),
        }))
    }
}

impl Texture {
    /// Copies blocks to the engine, whose filters decode each texel as they read it. The texture has
    /// the levels that `data` has, and can be warped, remapped and sampled.
    ///
    /// # Errors
    /// `OutOfMemory` if it does not fit, and `Backend` if the GPU fails.
    pub fn from_compressed(engine: &Engine, data: &crate::CompressedData) -> Result<Self> {
        let data = &data.0;
        let layouts: Vec<_> = (0..data.levels.len())
            .map(|level| data.layout.level(level))
            .collect();
        let extent = |level: &Layout| {
            let [across, down] = level.size.map(|side| side.div_ceil(SIDE as u32));
            Extent {
                row_bytes: across as usize * data.format.bytes(),
                height: down * level.slices,
                alignment: 8,
            }
        };
        let mut session = engine.home().open()?;
        let rows = session.allocate_rows(&layouts.iter().map(extent).collect::<Vec<_>>())?;
        let mut levels = Vec::new();
        for ((rows, blocks), layout) in rows.into_iter().zip(&data.levels).zip(layouts) {
            // SAFETY: the rows are fresh.
            unsafe { session.write_rows(&rows, 0, blocks) }?;
            levels.push(Plane {
                shape: Shape {
                    size: layout.stacked_size(),
                    ..data.shape
                },
                rows,
            });
        }
        session.finish()?;
        Ok(Self::of(
            engine,
            data.layout,
            Resident::stored(levels, Storage::Blocks(data.format, data.layout)),
        ))
    }
}
