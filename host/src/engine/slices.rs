//! The pyramid of a texture that has slices.

use texwarp_core::requests::MipsPlan;
use texwarp_core::{Alpha, Layout, PixelLevels, PixelView, Pixels, Result, TextureKind, require};

use super::handle::Engine;
use super::texture::Texture;
use crate::data::TextureData;
use crate::ops::mips::{Bleed, hidden, unit_normals};
use crate::ops::{AnyOperation, Builder, Mips};

impl Mips {
    /// The whole pyramid of a texture of any kind, from its first level. Layers are filtered each on
    /// its own. The taps of a cube's face cross to its neighbours, unless a wrap mode is set. A volume
    /// takes the plain box filter alone.
    ///
    /// # Errors
    /// `InvalidInput` for a volume with another filter, and else as [`Engine::run`].
    pub fn of_slices(&self, engine: &Engine, data: &TextureData) -> Result<TextureData> {
        self.of_levels(engine, &data.0).map(TextureData)
    }

    pub(crate) fn of_levels(&self, engine: &Engine, data: &PixelLevels) -> Result<PixelLevels> {
        let plan = self.plan(
            data.levels[0].shape,
            Layout::flat(data.levels[0].shape.size),
        )?;
        require!(
            !plan.bleeds || data.kind != TextureKind::D3,
            "the levels of a volume cannot be bled"
        );
        let mut made = self.clone().bleed(false).filter_slices(engine, data)?;
        if plan.normal_map {
            made.levels[0] = unit_normals(data.levels[0].view())?;
        }
        // Other textures are pyramids of flat slices, which have kept their hidden colours.
        let joins_slices = data.kind == TextureKind::D3
            || (data.kind == TextureKind::Cube && self.crosses_faces());
        if joins_slices && plan.meaning.has_straight_alpha() {
            let base = data.levels[0]
                .view()
                .to_pixels()?
                .with_alpha(Alpha::Separate);
            let plain = Mips::new().filter_slices(
                engine,
                &PixelLevels::new(data.kind, data.slices, vec![base])?,
            )?;
            for (level, plain) in made.levels.iter_mut().zip(&plain.levels) {
                *level = hidden::merged(level, plain)?;
            }
        }
        if plan.bleeds {
            bleed_slices(&plan, data.levels[0].view(), &mut made)?;
        }
        Ok(made)
    }

    fn filter_slices(&self, engine: &Engine, data: &PixelLevels) -> Result<PixelLevels> {
        let (layout, base) = (data.layout(), data.levels[0].view());
        if layout.kind == TextureKind::D3 {
            require!(
                self.plan(base.shape, Layout::flat(base.shape.size))?
                    .is_plain_box()
                    && self.nodata.is_none(),
                "the levels of a volume take the box filter, with no adjustment and no nodata"
            );
            let first = PixelLevels::new(layout.kind, layout.slices, vec![base.to_pixels()?])?;
            return Ok(Texture::from_levels(engine, &first)?.to_data()?.0);
        }
        let slices =
            Vec::from_iter((0..layout.slices).map(|slice| base.slice(slice, layout.slices)));
        let run = |slices: &[PixelView], operation: AnyOperation| {
            let results = engine.run_batch(slices.iter().map(|&slice| (slice, &operation)));
            results.into_iter().collect::<Result<Vec<_>>>()
        };
        let chains = if layout.kind == TextureKind::Cube && self.crosses_faces() {
            self.of_cube(&slices, |faces, resize| {
                let faces: Vec<_> = faces.iter().map(Pixels::view).collect();
                Ok(run(&faces, resize.clone().into())?
                    .into_iter()
                    .flatten()
                    .collect())
            })?
        } else {
            let mut later = self.clone();
            later.is_whole = false;
            run(&slices, later.into())?
        };
        let stacked = (1..layout.most_levels()).map(|level| {
            let (shape, height) = (
                base.shape.resized(layout.level(level).stacked_size())?,
                layout.level(level).size[1],
            );
            Pixels::from_rows(shape, |y, row| {
                row.copy_from_slice(
                    chains[(y / height) as usize][level - 1]
                        .view()
                        .row(y % height),
                )
            })
        });
        PixelLevels::new(
            layout.kind,
            layout.slices,
            [base.to_pixels()]
                .into_iter()
                .chain(stacked)
                .collect::<Result<_>>()?,
        )
    }
}

/// Each layer or face takes its own colours.
fn bleed_slices(plan: &MipsPlan, base: PixelView, made: &mut PixelLevels) -> Result<()> {
    let slices = made.slices;
    let bleeds =
        Vec::from_iter((0..slices).map(|slice| Bleed::new(plan, base.slice(slice, slices))));
    for (number, level) in made.levels.iter_mut().enumerate() {
        *level = Pixels::filled(level.shape, |bytes| {
            let parts = bytes.chunks_exact_mut(level.shape.bytes() / slices as usize);
            for ((slice, bleed), bytes) in (0..).zip(&bleeds).zip(parts) {
                let own = level.view().slice(slice, slices);
                let bled = bleed
                    .as_ref()
                    .map_or_else(|| own.to_pixels(), |bleed| bleed.apply(number, own))?;
                bytes.copy_from_slice(bled.as_bytes());
            }
            Ok(())
        })?;
    }
    Ok(())
}
