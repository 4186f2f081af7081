//! Makes block-compressed textures, and gives them to an engine.

use texwarp_core::requests::{Extent, Plane, Storage};
use texwarp_core::{BlockLevels, Layout, PixelLevels, Shape, require};

use crate::ops::Resident;
use crate::{BlockFormat, Color, Engine, Result, Texture};

impl crate::CompressedData {
    /// Compresses every level, on the engine's CPU threads. EAC keeps up to 11 bits, and the others 8.
    ///
    /// BC1 keeps alpha as on or off, at a half. BC4 and EAC R keep the first channel, and BC5 and EAC RG
    /// the first two.
    ///
    /// # Errors
    /// `InvalidInput` for BC5 or EAC RG of one channel, and `Format` for BC7, ETC2 and EAC without
    /// the feature `block-codecs`.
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
            format.channels() != 2 || source.channels > 1,
            "{format} holds two channels, and this image has one: use {}",
            if format == BlockFormat::Bc5 {
                BlockFormat::Bc4
            } else {
                BlockFormat::EacR
            }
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
        let coding = format.coding(source.has_alpha());
        let blocks = (0..data.levels.len()).map(|number| {
            let level = layout.level(number);
            coding.counts(level.size).iter().product::<usize>() * level.slices as usize
        });
        let share = engine.shared.encoding.begin(blocks.sum());
        let finished = |blocks| share.advance(blocks);
        Ok(Self(BlockLevels {
            coding,
            layout,
            shape: shape.with_number(coding.component().into()),
            levels: texwarp_compress::levels(&engine.shared.workers, data, format, &finished)?,
        }))
    }
}

impl Texture {
    /// Copies blocks to the engine, whose filters decode each texel as they read it. The texture has
    /// the levels that `data` has, and can be warped, remapped and sampled. BC7 and EAC are expanded instead,
    /// and taken as [`Texture::from_data`] takes texels.
    ///
    /// # Errors
    /// `OutOfMemory` if it does not fit, and `Backend` if the GPU fails.
    pub fn from_compressed(engine: &Engine, data: &crate::CompressedData) -> Result<Self> {
        let data = &data.0;
        if data.coding.packing().is_none() {
            return Self::from_levels(engine, &data.decode()?);
        }
        let layouts: Vec<_> = (0..data.levels.len())
            .map(|level| data.layout.level(level))
            .collect();
        let extent = |level: &Layout| {
            let [across, down] = data.coding.counts(level.size);
            Extent {
                row_bytes: across * data.coding.bytes(),
                height: down as u32 * level.slices,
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
            Resident::stored(levels, Storage::Blocks(data.coding, data.layout)),
        ))
    }
}
