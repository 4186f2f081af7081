//! Writes what a job has made.

use super::args::OperationArgs;
use super::carried::{of_level, stand_in};
use super::steps::Product;
use super::{Job, names};
use crate::{Engine, Notice, NumberType, PixelLevels, Result};
use texwarp_core::require;
use texwarp_io::file::Decoded;

impl Job {
    /// For a source that [may be data](texwarp_io::file::Reading::may_be_data).
    pub(super) fn doubt(&self) -> Option<Notice> {
        let text = "16-bit grey with no colour tag is filtered as sRGB: for depth, heights or other measurements, give --color data";
        (!self.settings.args.copies()).then(|| Notice(text.into()))
    }

    pub(super) fn save(
        &self,
        engine: &Engine,
        source: &Decoded,
        product: Product,
    ) -> Result<Vec<Notice>> {
        let (writing, data, number) = (self.settings.writing(), &source.data, source.number);
        require!(
            matches!(
                number,
                NumberType::U8
                    | NumberType::U16
                    | NumberType::F16
                    | NumberType::F32
                    | NumberType::F64
            ) || matches!(
                self.format(),
                Some("tif" | "tiff" | "exr" | "npy" | "dds" | "ktx2")
            ),
            "{}: its {number} numbers are measurements, with no black or white: write them to tif, exr or npy",
            self.input.display()
        );
        let size = source
            .shrunk
            .map_or(data.levels[0].shape.size, |shrunk| shrunk.whole_size);
        let (mut metadata, dropped) = self.carried(&source.metadata, size)?;
        metadata.tags.nodata = (metadata.tags.nodata).map(|nodata| stand_in(nodata, number));
        let (metadata, dropped) = (&metadata, &dropped);
        let mut notices = [&source.notices[..], dropped].concat();
        notices.extend(self.doubt().filter(|_| source.may_be_data));
        if data.slices > 1
            && !matches!(self.settings.args, OperationArgs::Panorama(_))
            && !matches!(product, Product::Texture(_) | Product::Samples(_))
        {
            notices.push(Notice(format!(
                "the slices of a texture of kind {} are taken as one stacked picture",
                data.kind
            )));
        }
        let product = match product {
            Product::Levels(smaller) => {
                let levels = [data.levels[0].view().to_pixels()?]
                    .into_iter()
                    .chain(smaller);
                Product::Texture(PixelLevels::new(data.kind, 1, levels.collect())?)
            }
            other => other,
        };
        let mut levels = Vec::new();
        match &product {
            Product::Image(image) => {
                notices.extend(writing.image(image, metadata, &self.output)?)
            }
            Product::Table(table) => texwarp_io::write_sums(&self.output, table)?,
            Product::Samples(samples) => samples.save(&self.output)?,
            Product::RipMap(grid) => {
                for (down, row) in grid.iter().enumerate() {
                    levels.extend(
                        row.iter()
                            .enumerate()
                            .map(|(across, image)| (format!("{across}_{down}"), image)),
                    );
                }
            }
            Product::Texture(texture) if self.writes_levels() => {
                levels.extend(
                    texture
                        .levels
                        .iter()
                        .enumerate()
                        .map(|(level, image)| (level.to_string(), image)),
                );
            }
            Product::Texture(texture) => notices.extend(match &self.settings.args {
                OperationArgs::Mips(args) => match args.compress {
                    Some(format) => super::compress::compressed(
                        &writing,
                        engine,
                        texture,
                        format,
                        metadata,
                        &self.output,
                    )?,
                    None => writing.texture(texture, metadata, &self.output)?,
                },
                _ => writing.texture(texture, metadata, &self.output)?,
            }),
            Product::Levels(_) => unreachable!("they became a texture"),
        }
        // The first level comes last, since it marks the job as complete.
        for (level, image) in levels.into_iter().rev() {
            notices.extend(writing.image(
                image,
                &of_level(metadata, size, image.shape.size),
                &names::with_level(&self.output, &level),
            )?);
        }
        Ok(notices)
    }
}
