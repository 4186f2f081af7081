//! Pyramids and RIP maps: each level is filtered from the unrounded one before it.

use super::exact::Exact;
use super::picture::Coding;
use super::separable::resample;
use crate::backend::Workers;
use crate::edges::Outside;
use crate::ops::axis::{Axis, Window};
use crate::{Image, ImageView, Result};

/// `first`, and then ever smaller images, halved along the chosen axes until they can be no more.
pub fn chain<'a>(
    workers: &'a Workers,
    first: Exact<'a>,
    coding: Coding,
    halved: [bool; 2],
    window: Window,
    outside: Outside,
) -> impl Iterator<Item = Exact<'a>> {
    let mut last = first.clone();
    let smaller = std::iter::from_fn(move || {
        let source = last.size();
        let size = [0, 1].map(|axis| {
            if halved[axis] {
                (source[axis] / 2).max(1)
            } else {
                source[axis]
            }
        });
        last = (size != source).then(|| {
            resample(
                workers,
                &last,
                coding,
                Axis::pair(source, size, window),
                outside,
            )
        })?;
        Some(last.clone())
    });
    std::iter::once(first).chain(smaller)
}

fn box_chain<'a>(
    workers: &'a Workers,
    first: Exact<'a>,
    coding: Coding,
    halved: [bool; 2],
) -> impl Iterator<Item = Exact<'a>> {
    chain(
        workers,
        first,
        coding,
        halved,
        Window::Area,
        Outside::UNREAD,
    )
}

/// The levels of the box pyramid after its base.
pub fn levels<'a>(workers: &'a Workers, base: ImageView<'a>) -> impl Iterator<Item = Exact<'a>> {
    let coding = Coding::of(&base.shape);
    box_chain(workers, Exact::Stored(base, coding), coding, [true; 2]).skip(1)
}

/// Judges the first levels of a box pyramid, which follow their base.
pub fn check(workers: &Workers, stored: &[Image]) -> Result<()> {
    check_levels(
        workers,
        stored[1..].iter().zip(levels(workers, stored[0].view())),
    )
}

/// Judges the levels of a RIP map after its base, row by row.
pub fn check_rip_map<'a>(
    workers: &Workers,
    base: ImageView,
    stored: impl Iterator<Item = &'a Image>,
) -> Result<()> {
    let coding = Coding::of(&base.shape);
    let rows = box_chain(workers, Exact::Stored(base, coding), coding, [false, true]);
    check_levels(
        workers,
        stored.zip(
            rows.flat_map(|first| box_chain(workers, first, coding, [true, false]))
                .skip(1),
        ),
    )
}

fn check_levels<'a, 'b>(
    workers: &Workers,
    mut levels: impl Iterator<Item = (&'a Image, Exact<'b>)>,
) -> Result<()> {
    levels.try_for_each(|(image, exact)| {
        exact
            .check(workers, image.view(), Coding::of(&image.shape))
            .map_err(at_level(image))
    })
}

pub fn at_level(level: &Image) -> impl Fn(crate::Error) -> crate::Error {
    |error| {
        error.within(format_args!(
            "the {}x{} level",
            level.width(),
            level.height()
        ))
    }
}
