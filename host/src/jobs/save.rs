//! Writes what a job has made.

use std::path::Path;
use std::slice;

use texwarp_core::{Notice, PixelLevels, Pixels, Result, require};
use texwarp_io::file::{Description, Writing};
use texwarp_io::npy;
use texwarp_io::profile::Metadata;

use super::args::{OperationArgs, unused};
use super::compress::compressed;
use super::job::Job;
use super::source::{Contents, Opened};
use crate::engine::Engine;

pub enum Product {
    /// One result for each picture of the input, or the levels of a RIP map.
    Pictures(Vec<Pixels>),
    Texture(PixelLevels),
}

impl Job {
    /// Says what was dropped, from the input on.
    pub(super) fn save(
        &self,
        engine: &Engine,
        input: &Opened,
        mut product: Product,
        masks: Vec<Pixels>,
    ) -> Result<Vec<Notice>> {
        let (description, args) = (&input.description, &self.settings.args);
        let (number, format) = (description.number, self.format().unwrap_or_default());
        require!(
            number.is_code()
                || number.is_float()
                || matches!(format, "tif" | "tiff" | "exr" | "npy" | "dds" | "ktx2"),
            "{}: its {number} numbers are measurements, with no black or white: write them to tif, exr or npy",
            self.input.display()
        );
        let (mut metadata, dropped) = self.carried(description, input.size)?;
        let mut notices = [&description.notices[..], &dropped, &self.unused(input)].concat();
        metadata.tags.masks = masks.into();
        let converts = self.settings.converts_to_srgb() && metadata.has_color_space();
        if converts {
            if let Contents::Result(result) = &input.contents {
                product = Product::Pictures(vec![result.view().to_pixels()?]);
            }
            let (Product::Pictures(images) | Product::Texture(PixelLevels { levels: images, .. })) =
                &mut product;
            (metadata.convert_to_srgb(images, &mut notices))
                .map_err(|error| error.in_file(&self.input))?;
        }
        let product = &product;
        notices.extend(self.may_be_data(description));
        if let (Contents::Pixels(data), Product::Pictures(_)) = (&input.contents, product)
            && data.slices > 1
            && !matches!(args, OperationArgs::Panorama(_) | OperationArgs::Sample(_))
        {
            let kind = data.kind;
            let text =
                format!("the slices of a texture of kind {kind} are taken as one stacked picture");
            notices.push(Notice(text));
        }
        let (writing, output) = (self.settings.writing(), &self.output);
        notices.extend(match (&input.contents, product) {
            (Contents::Written(written), _) => {
                [&written[..], &metadata.tags.lost_in(format)].concat()
            }
            (Contents::Result(result), _) if !converts => {
                self.write(description, slice::from_ref(result), &metadata, output)?
            }
            (_, Product::Pictures(levels) | Product::Texture(PixelLevels { levels, .. }))
                if self.writes_levels() =>
            {
                self.write_levels(input, levels, &metadata)?
            }
            (_, Product::Pictures(pictures)) => {
                self.write(description, pictures, &metadata, output)?
            }
            (_, Product::Texture(data)) => match args.block_format() {
                Some(blocks) => compressed(&writing, engine, data, blocks, &metadata, output)?,
                None => writing.texture(data, &metadata, output)?,
            },
        });
        Ok(notices)
    }

    pub(super) fn may_be_data(&self, input: &Description) -> Option<Notice> {
        let text = "16-bit grey with no colour tag is filtered as sRGB: for depth, heights or other measurements, give --color data";
        (input.may_be_data && !self.settings.args.copies()).then(|| Notice(text.into()))
    }

    /// For the options that cannot change its output.
    fn unused(&self, opened: &Opened) -> Vec<Notice> {
        let (input, kind) = (&opened.description, opened.kind());
        let (args, files, format) = (
            &self.settings.args,
            &self.settings.files,
            self.format().unwrap_or_default(),
        );
        let mut notices = unused::unused(args, files, kind, format);
        if matches!(args, OperationArgs::Render(_) | OperationArgs::Sat(_)) {
            return notices;
        }
        let has_alpha = input.shape.has_alpha() && input.shape.channels <= 4;
        let has_nothing_behind =
            args.is_given("background") && !args.shows_background() && Writing::drops_alpha(format);
        for (is_so, name, reason) in [
            (
                files.alpha.is_some() && !has_alpha,
                "alpha",
                "the input has no alpha",
            ),
            (
                has_nothing_behind && !has_alpha,
                "background",
                "there is no border, padding or alpha for it to show in",
            ),
            (
                args.is_given("alpha_coverage") && has_alpha && format == "gif",
                "alpha_coverage",
                "GIF shows every pixel that has any alpha",
            ),
            (
                args.is_given("bleed") && !input.shape.has_straight_alpha(),
                "bleed",
                "the input has no straight alpha",
            ),
            (
                args.is_given("full_decode") && !input.can_halve,
                "full_decode",
                "the input is no JPEG",
            ),
        ] {
            notices.extend(is_so.then(|| unused::notice(name, reason)));
        }
        notices
    }

    fn write_levels(
        &self,
        input: &Opened,
        levels: &[Pixels],
        metadata: &Metadata,
    ) -> Result<Vec<Notice>> {
        let (across, mut notices) = (input.size[0].ilog2() as usize + 1, Vec::new());
        // The first level comes last, since it marks the job as complete.
        for (number, level) in levels.iter().enumerate().rev() {
            let step = [0, 1].map(|i| f64::from(input.size[i]) / f64::from(level.shape.size[i]));
            let (mut metadata, path) = (metadata.clone(), self.level_file(number, across));
            metadata.tags.regrid([0.0; 2], step);
            let mask = metadata
                .tags
                .masks
                .get(number)
                .map(|mask| mask.view().to_pixels());
            metadata.tags.masks = mask.into_iter().collect::<Result<_>>()?;
            notices.extend(self.write(
                &input.description,
                slice::from_ref(level),
                &metadata,
                &path,
            )?);
        }
        Ok(notices)
    }

    /// There is one picture, unless the input is a stack. An array's results keep its axes.
    fn write(
        &self,
        input: &Description,
        pictures: &[Pixels],
        metadata: &Metadata,
        path: &Path,
    ) -> Result<Vec<Notice>> {
        let (args, shape) = (&self.settings.args, pictures[0].shape);
        let is_list = matches!(args, OperationArgs::Sample(_));
        let is_array = metadata.tags.shown.is_some() && self.format() == Some("npy");
        if !(is_array || is_list || matches!(args, OperationArgs::Sat(_))) {
            return self.settings.writing().image(&pictures[0], metadata, path);
        }
        let has_channel_axis = is_list || shape.channels > 1 || input.array_sides.len() > 2;
        let sides = [
            input.stack(),
            (!is_list).then_some(shape.size[1] as usize),
            Some(shape.size[0] as usize),
            has_channel_axis.then_some(shape.channels),
        ];
        let sides: Vec<_> = sides.into_iter().flatten().collect();
        let pictures = pictures.iter().take(input.stack().unwrap_or(1));
        let numbers: Vec<_> = pictures.map(Pixels::as_bytes).collect();
        npy::write(path, &sides, shape.number, &numbers).map_err(|error| error.in_file(path))?;
        Ok(if is_array {
            metadata.tags.lost_in("npy")
        } else {
            Vec::new()
        })
    }
}
