//! The steps of Python's `load` for one file: its header, and then its picture with the resize for that.

use texwarp_core::{Layout, NumberType, Shape};
use texwarp_io::file::{Input, Mode, Reading, Source};

use super::call::Call;
use crate::engine::JobPlan;
use crate::jobs::args::spec::options;
use crate::jobs::args::values::{SWITCH, choice};
use crate::jobs::args::{AnyOperation, OperationArgs, Profile, ResizeArgs};
use crate::{ArrayShape, Error, ErrorKind, Image, Notice, Result};

options! {
    pub struct LoadArgs {
        /// The channels that every picture is converted to, as bytes
        mode: Mode = Mode::default() => choice!(Mode);
        /// Turn a picture as its orientation tag says [default: yes, unless a library is matched]
        upright: Option<bool> => SWITCH;
    }
}

/// What is known of a file before it is decoded.
pub struct Header {
    /// Of the whole picture, as it will be turned.
    pub size: [u32; 2],
    /// What the call makes of it.
    pub result: ArrayShape,
    reading: Reading,
}

/// A decoded file.
pub struct Loaded {
    /// In the call's mode. Its decoder may have shrunk it.
    pub image: Image,
    /// Makes the call's result from it.
    pub operation: AnyOperation<'static>,
    /// What has been dropped.
    pub notices: Vec<Notice>,
}

impl Call {
    fn resize_args(&self) -> &ResizeArgs {
        match &self.args {
            Some(OperationArgs::Resize(args)) => args,
            _ => unreachable!("load has the options of resize"),
        }
    }

    /// That of a picture in the call's mode.
    fn loaded_shape(&self, size: [u32; 2]) -> Shape {
        Shape::of_array(size, self.load.mode.channels(), NumberType::U8)
    }

    /// The shape of `load`'s results, which is empty where each file would give another.
    pub fn shape_without_files(&self) -> ArrayShape {
        let size = self.resize_args().operation().fixed_size();
        ArrayShape::of(self.loaded_shape(size.unwrap_or_default()))
    }

    /// Errors name the file.
    pub fn read_header(&self, source: Source) -> Result<Header> {
        let args = self.resize_args();
        let is_matched = args.r#match.is_some();
        let mut reading = Reading {
            color: self.files.color,
            alpha: self.files.alpha,
            verbatim: true,
            stays_unturned: !self.load.upright.unwrap_or(!is_matched),
            has_ideal_inks: is_matched && self.files.profile == Profile::Keep,
            ..Reading::default()
        };
        let input = Input::open(source, reading)?;
        let (size, number) = (input.shape.size, input.description.number);
        if !(number.is_code() || number.is_float() || is_matched) {
            let text =
                format_args!("its {number} numbers are measurements, with no black or white");
            return Err(Error::new(ErrorKind::Format, text).in_file(source.name));
        }
        if input.description.can_halve && !args.full_decode {
            reading.halvings = args.operation().spare_halvings(size).min(3);
        }
        let plan = JobPlan::new(
            self.loaded_shape(size),
            Layout::flat(size),
            &self.operation(None)?,
        );
        Ok(Header {
            size,
            result: ArrayShape::of(plan.map_err(|error| error.in_file(source.name))?.results[0]),
            reading,
        })
    }

    /// Errors name the file.
    pub fn decode(&self, source: Source, header: &Header) -> Result<Loaded> {
        let decoded = Input::open(source, header.reading)?.decode()?;
        let (mut levels, mut description) = (decoded.data.levels, decoded.description);
        let (args, mut notices) = (self.resize_args(), description.notices);
        if decoded.data.slices > 1 {
            let text = "its slices are taken as one stacked picture";
            notices.push(Notice(text.into()));
        }
        let mut convert = || {
            if self.files.profile == Profile::Srgb {
                (description.metadata).convert_to_srgb(&mut levels, &mut notices)?;
            }
            let (picture, mode) = (levels.swap_remove(0), self.load.mode);
            let (tags, background) = (&description.metadata.tags, args.edges.background);
            match args.r#match {
                Some(_) => {
                    let background = background.map(|color| color.rgba);
                    mode.convert_as_pillow(picture, tags, background, &mut notices)
                }
                None => mode.convert(picture, background.unwrap_or_default().rgba),
            }
        };
        let image = Image(convert().map_err(|error| error.in_file(source.name))?);
        let AnyOperation::Resize(resize) = self.operation(None)? else {
            unreachable!("load has the options of resize");
        };
        Ok(Loaded {
            image,
            operation: resize.of_shrunk(description.shrunk).into(),
            notices,
        })
    }
}
