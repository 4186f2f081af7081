//! Jobs on .npy, TIFF and EXR files that hold no images: stacks, many channels, and other types.

use super::args::{AnyOperation, OperationArgs};
use super::carried::{of_level, stand_in};
use super::{Job, names};
use crate::{
    Alpha, ArrayShape, ArraySource, ArrayView, ArrayViewMut, Color, ComponentType, Engine, Error,
    Notice, NumberType, Result,
};
use texwarp_core::{Buffer, require};
use texwarp_io::decode::Picture;
use texwarp_io::file::files_fault;
use texwarp_io::profile::Metadata;
use texwarp_io::raster::Raster;
use texwarp_io::{self as io, npy};

/// Numbers in C order.
struct Numbers {
    buffer: Buffer,
    number: NumberType,
    /// Images, rows, columns and channels.
    sizes: [usize; 4],
}

impl Numbers {
    fn zeroed(sizes: [usize; 4], number: NumberType) -> Result<Self> {
        let buffer = Buffer::zeroed(bytes_of(sizes, number).max(1), number.bytes())?;
        Ok(Self {
            buffer,
            number,
            sizes,
        })
    }

    fn bytes(&self) -> &[u8] {
        // SAFETY: the buffer began as zeros, and is written only through a view that borrows it.
        unsafe { &self.buffer.bytes()[..bytes_of(self.sizes, self.number)] }
    }

    /// Of `f64`.
    fn replace(&mut self, [old, new]: [f64; 2]) {
        // SAFETY: the buffer holds that many aligned numbers, and is borrowed.
        let numbers = unsafe {
            std::slice::from_raw_parts_mut(
                self.buffer.start().cast::<f64>(),
                self.sizes.iter().product(),
            )
        };
        numbers
            .iter_mut()
            .filter(|number| **number == old)
            .for_each(|number| *number = new);
    }

    fn view_mut(&mut self) -> Result<ArrayViewMut<'_>> {
        let strides = strides_of(self.sizes, self.number);
        // SAFETY: these are the buffer's numbers, which the view borrows.
        unsafe {
            ArrayViewMut::from_raw(
                self.buffer.start() as u64,
                self.number,
                self.sizes,
                strides,
                false,
            )
        }
    }
}

fn bytes_of(sizes: [usize; 4], number: NumberType) -> usize {
    sizes
        .into_iter()
        .fold(number.bytes(), usize::saturating_mul)
}

fn strides_of(sizes: [usize; 4], number: NumberType) -> [i64; 4] {
    let stride = |axis: usize| {
        sizes[axis + 1..]
            .iter()
            .copied()
            .fold(number.bytes(), usize::saturating_mul)
    };
    std::array::from_fn(|axis| stride(axis).min(i64::MAX as usize) as i64)
}

/// The input of such a job, up to its numbers.
pub struct ArrayFile {
    contents: Contents,
    number: NumberType,
    sizes: [usize; 4],
    /// How many axes it has as an array.
    axes: usize,
    metadata: Metadata,
}

enum Contents {
    Array(npy::Array),
    Picture(Box<Picture>),
}

impl ArrayFile {
    fn of_array(array: npy::Array) -> Option<Self> {
        let sizes = match array.shape[..] {
            [height, width] => [1, height, width, 1],
            [height, width, channels] => [1, height, width, channels],
            [images, height, width, channels] => [images, height, width, channels],
            _ => return None,
        };
        let (number, axes) = (array.dtype, array.shape.len());
        let is_image = axes < 4
            && sizes[3] <= 4
            && ComponentType::ALL
                .iter()
                .any(|&component| number == component.into());
        (!is_image).then(|| Self {
            contents: Contents::Array(array),
            number,
            sizes,
            axes,
            metadata: Metadata::default(),
        })
    }

    fn of_picture(picture: Picture) -> Self {
        let (
            [width, height],
            Raster {
                channels, number, ..
            },
        ) = (picture.upright_shape().size, picture.raster);
        Self {
            number,
            sizes: [1, height as usize, width as usize, channels],
            axes: 2 + usize::from(channels > 1),
            metadata: picture.metadata.clone(),
            contents: Contents::Picture(Box::new(picture)),
        }
    }

    fn size(&self) -> [u32; 2] {
        [2, 1].map(|axis| self.sizes[axis] as u32)
    }

    /// What a file of its numbers says of them.
    fn raster(&self) -> Raster {
        let channels = self.sizes[3];
        match &self.contents {
            Contents::Picture(picture) => picture.raster,
            Contents::Array(_) => Raster {
                size: self.size(),
                channels,
                number: self.number,
                shown: 1,
                color: Color::Data,
                alpha: Alpha::Separate,
            },
        }
    }
}

impl Job {
    /// `None` for any other job.
    pub(super) fn array_file(&self) -> Result<Option<ArrayFile>> {
        let takes_arrays = match &self.settings.args {
            OperationArgs::Panorama(_) | OperationArgs::Render(_) => false,
            OperationArgs::Sample(args) => args.kind.is_none(),
            OperationArgs::Mips(_) if !self.writes_levels() => false,
            _ => matches!(self.format(), Some("npy" | "tif" | "tiff" | "exr")),
        };
        if !takes_arrays {
            return Ok(None);
        }
        Ok(match io::open_array(&self.input)? {
            Some(array) => ArrayFile::of_array(array)
                .filter(|file| file.axes < 4 || self.format() == Some("npy")),
            None => io::open_raster(&self.input)?.map(ArrayFile::of_picture),
        })
    }

    /// # Safety
    /// The file's numbers are at `start`, unless the view is only measured.
    unsafe fn source(&self, file: &ArrayFile, start: *const u8) -> Result<ArraySource<'static>> {
        let (number, reading) = (file.number, self.settings.reading());
        // SAFETY: the same contract.
        let view = unsafe {
            ArrayView::from_raw(
                start as u64,
                number,
                file.sizes,
                strides_of(file.sizes, number),
                false,
            )
        }?;
        let (mut color, mut alpha) = (reading.color, reading.alpha);
        if let Contents::Picture(picture) = &file.contents {
            let raster = picture.raster;
            color = if color == Color::Auto {
                raster.color
            } else {
                color
            };
            alpha = alpha.or(Some(if raster.shown == raster.channels {
                raster.alpha
            } else {
                Alpha::Separate
            }));
        }
        let view = view.with_color(color);
        Ok(alpha.into_iter().fold(view, ArrayView::with_alpha).into())
    }

    fn result_shapes(&self, file: &ArrayFile) -> Result<Vec<ArrayShape>> {
        // SAFETY: the view is only measured.
        let source = unsafe { self.source(file, std::ptr::dangling::<u64>().cast()) };
        let operation = self.operation(&file.metadata.tags, file.number)?;
        source
            .and_then(|source| source.results(&*operation))
            .map_err(|error| error.in_file(&self.input))
    }

    /// The file and its aligned copy, the results, and one image's part as floats with a table of sums.
    pub(super) fn array_bytes(&self, file: &ArrayFile) -> Result<usize> {
        let [images, height, width, channels] = file.sizes;
        let results = self.result_shapes(file)?.into_iter();
        let results = results.map(|result| {
            bytes_of(
                [images, result.height, result.width, result.channels],
                result.number,
            )
        });
        let working = bytes_of([2, height, width, channels.min(4)], NumberType::F64);
        let source = bytes_of(file.sizes, file.number);
        Ok(results
            .chain([source, source, working])
            .fold(0, usize::saturating_add))
    }

    pub(super) fn run_array(&self, engine: &Engine, mut file: ArrayFile) -> Result<Vec<Notice>> {
        let in_input = |error: Error| error.in_file(&self.input);
        let (shapes, images) = (self.result_shapes(&file)?, file.sizes[0]);
        require!(
            images == 1 || !self.writes_levels(),
            "{}: mips takes one image of an array file, not a stack of {images}",
            self.input.display()
        );
        let (metadata, mut notices) = self.carried(&file.metadata, file.size())?;
        let bytes = match &mut file.contents {
            Contents::Array(array) => array.numbers().map_err(in_input)?,
            Contents::Picture(picture) => {
                notices.append(&mut picture.notices);
                files_fault(&self.input, || picture.read_raster())?
            }
        };
        let mut input = Numbers::zeroed(file.sizes, file.number)?;
        // SAFETY: the buffer is as long as the bytes, and then holds the file's numbers.
        let source = unsafe {
            input
                .buffer
                .start()
                .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            self.source(&file, input.buffer.start())?
        };
        drop(bytes);
        let nodata = metadata
            .tags
            .nodata
            .filter(|_| file.number == NumberType::F64 && self.settings.args.nodata().is_none());
        let swap = nodata.map(|nodata| [nodata, stand_in(nodata, file.number)]);
        swap.into_iter().for_each(|swap| input.replace(swap));

        let results = shapes.iter().map(|shape| {
            Numbers::zeroed(
                [images, shape.height, shape.width, shape.channels],
                shape.number,
            )
        });
        let mut results = results.collect::<Result<Vec<_>>>()?;
        let outputs = results
            .iter_mut()
            .map(Numbers::view_mut)
            .collect::<Result<Vec<_>>>()?;
        let operation = &*self.operation(&file.metadata.tags, file.number)?;
        // SAFETY: arrays on the host are done with when it returns, and use no stream.
        unsafe { engine.queue_on([(source, operation)], outputs, 0) }.map_err(in_input)?;

        if matches!(operation, AnyOperation::Mips(_)) {
            results.insert(0, input);
        }
        if let Some([nodata, stand_in]) = swap {
            results
                .iter_mut()
                .for_each(|result| result.replace([stand_in, nodata]));
        }
        // The first level comes last, since it marks the job as complete.
        for (level, result) in results.iter().enumerate().rev() {
            notices.extend(self.write_array(&file, &metadata, level, result)?);
        }
        Ok(notices)
    }

    /// With the axes that the input has.
    fn write_array(
        &self,
        file: &ArrayFile,
        metadata: &Metadata,
        level: usize,
        result: &Numbers,
    ) -> Result<Vec<Notice>> {
        let (axes, is_list) = (
            file.axes,
            matches!(self.settings.args, OperationArgs::Sample(_)),
        );
        let is_kept = [axes == 4, !is_list, true, axes > 2 || is_list];
        let shape = result
            .sizes
            .into_iter()
            .zip(is_kept)
            .filter_map(|(size, is_kept)| is_kept.then_some(size));
        let across = file.sizes[2].ilog2() as usize + 1;
        let path = match (self.writes_levels(), self.is_rip_map()) {
            (false, _) => self.output.clone(),
            (true, false) => names::with_level(&self.output, &level.to_string()),
            (true, true) => names::with_level(
                &self.output,
                &format!("{}_{}", level % across, level / across),
            ),
        };
        if self.format() != Some("npy") {
            let size = [2, 1].map(|axis| result.sizes[axis] as u32);
            let metadata = of_level(
                metadata,
                if self.writes_levels() {
                    file.size()
                } else {
                    size
                },
                size,
            );
            return self.settings.writing().raster(
                Raster {
                    size,
                    ..file.raster()
                },
                result.bytes(),
                &metadata,
                &path,
            );
        }
        npy::write(
            &path,
            &shape.collect::<Vec<_>>(),
            result.number,
            result.bytes(),
        )
        .map_err(|error| error.in_file(&path))?;
        Ok(metadata.tags.lost_in("npy").collect())
    }
}
