//! Cuts each job into parts of up to four channels, and pairs their results with the outputs.

use super::channels::{self, Group};
use super::{ArraySource, Origin};
use crate::ops::{Delivers, Outline};
use crate::{ArrayShape, ArrayViewMut, Engine, Error, NumberType, Result, Texture};
use texwarp_core::requests::{Export, Scaling};
use texwarp_core::{Layout, Shape, Strided, require};

#[derive(Clone, Copy)]
pub enum PartSource<'a> {
    Array(Strided, Shape),
    Texture(&'a Texture),
}

impl<'a> PartSource<'a> {
    pub fn texture(&self) -> Option<&'a Texture> {
        match *self {
            Self::Texture(texture) => Some(texture),
            Self::Array(..) => None,
        }
    }

    pub fn shape(&self) -> Shape {
        match self {
            Self::Array(_, shape) => *shape,
            Self::Texture(texture) => texture.shape(),
        }
    }

    pub fn layout(&self) -> Layout {
        (self.texture()).map_or(Layout::flat(self.shape().size), |texture| texture.layout)
    }
}

pub struct Part<'a, O: Delivers> {
    pub source: PartSource<'a>,
    pub operation: O,
    pub plan: O::Plan,
    /// One for each of the plan's outlines.
    pub exports: Vec<Export>,
    group: Group,
}

/// The parts of a source's first image, with no exports yet, and its results. `is_converted` is for
/// results that are scaled, or go to another type.
pub fn cut<'a, O: Delivers>(
    source: &ArraySource<'a>,
    operation: &O,
    is_converted: bool,
) -> Result<(Vec<Part<'a, O>>, Vec<ArrayShape>)> {
    let border = operation
        .clone()
        .edges()
        .map_or([0.0; 4], |edges| edges.border);
    let groups = match source.0 {
        Origin::Array(array) => {
            channels::groups(&array, border, operation.copies() && !is_converted)?
        }
        Origin::Texture(texture) => {
            let shape = texture.shape();
            vec![Group {
                channels: 0..shape.channels,
                piece: None,
                shape,
                border,
            }]
        }
    };
    let channels = groups[groups.len() - 1].channels.end;
    if let Some(option) = operation.joins_channels() {
        require!(
            groups.len() == 1,
            "{option} takes at most 4 channels, not {channels}"
        );
    }
    let part = |group: Group| {
        let source = match source.0 {
            Origin::Array(array) => PartSource::Array(group.within(array.stack.first), group.shape),
            Origin::Texture(texture) => PartSource::Texture(texture),
        };
        let mut operation = operation.clone();
        operation
            .edges()
            .into_iter()
            .for_each(|edges| edges.border = group.border);
        let plan = operation.plan_texture(group.shape, source.layout())?;
        Ok(Part {
            source,
            operation,
            plan,
            exports: Vec::new(),
            group,
        })
    };
    let parts = groups.into_iter().map(part).collect::<Result<Vec<_>>>()?;
    let result = |outline: Outline| ArrayShape {
        height: outline.size[1] as usize,
        width: outline.size[0] as usize,
        channels: operation
            .joins_channels()
            .map_or(channels, |_| outline.channels),
        number: if outline.is_picture {
            source.number()
        } else {
            outline.number
        },
    };
    let results = O::outlines(&parts[0].plan)
        .into_iter()
        .map(result)
        .collect();
    Ok((parts, results))
}

/// The parts that have anything to write.
pub fn plan<'a, O: Delivers>(
    engine: &Engine,
    jobs: &[(ArraySource<'a>, &O)],
    outputs: &[ArrayViewMut],
) -> Result<Vec<Part<'a, O>>> {
    require!(
        outputs
            .windows(2)
            .all(|pair| pair[0].stack.first.is_on_device == pair[1].stack.first.is_on_device),
        "the outputs are all on the host, or all on a GPU"
    );
    let images = outputs
        .iter()
        .flat_map(|output| (0..output.stack.images).map(move |index| (output, index)));
    let room: usize = outputs.iter().map(|output| output.stack.images).sum();
    let (mut images, mut all, mut count) = (images.peekable(), Vec::new(), 0);
    let sources = jobs.iter().flat_map(|(source, operation)| {
        source
            .images()
            .into_iter()
            .map(move |image| (image, *operation))
    });
    for (source, operation) in sources {
        let is_converted = images.peek().is_some_and(|(output, _)| {
            output.normalization.is_some() || output.stack.first.number != source.number()
        });
        let (mut parts, results) = cut(&source, operation, is_converted)?;
        if let Origin::Texture(texture) = source.0 {
            texture.check_use(engine, O::filter(&parts[0].plan))?;
        }
        for (result, (output, index)) in results.iter().zip(&mut images) {
            check_fit(result, output)?;
            for part in &mut parts {
                part.exports
                    .push(export(&part.group, result, output, index));
            }
        }
        count += results.len();
        all.extend(
            parts
                .into_iter()
                .filter(|part| part.exports.iter().any(|export| !export.to.is_empty())),
        );
    }
    require!(
        count == room,
        "there are {count} results, and the output has room for {room}"
    );
    Ok(all)
}

fn check_fit(result: &ArrayShape, output: &ArrayViewMut) -> Result<()> {
    let Shape {
        size: [width, height],
        channels,
        number,
        ..
    } = output.stack.first.shape;
    let describe = |height, width, channels| {
        format!("{height} high and {width} wide, with {channels} channels")
    };
    require!(
        (height as usize, width as usize, channels)
            == (result.height, result.width, result.channels),
        "a result is {}, and its output {}",
        describe(result.height, result.width, result.channels),
        describe(height as usize, width as usize, channels)
    );
    let is_converted = number != result.number || output.normalization.is_some();
    match [result.number, number].map(NumberType::filtered_as) {
        [None, _] | [_, None] if is_converted => Err(Error::invalid(format_args!(
            "a result of {} cannot be scaled to {number}: give its output the same type",
            result.number
        ))),
        _ => Ok(()),
    }
}

fn export(group: &Group, result: &ArrayShape, output: &ArrayViewMut, index: usize) -> Export {
    let (image, mut scaling) = (output.stack.image(index), Scaling::NONE);
    if image.number != result.number {
        (scaling.from_white, scaling.to_white) = (result.number.white(), image.number.white());
    }
    let pairs = output
        .normalization
        .iter()
        .flatten()
        .skip(group.channels.start);
    scaling
        .channels
        .iter_mut()
        .zip(pairs)
        .for_each(|(place, &pair)| *place = pair);
    // A depth test gives fewer channels than it is given.
    let is_fewer = image.channels < group.channels.end;
    Export {
        to: if is_fewer { image } else { group.within(image) },
        scaling,
    }
}
