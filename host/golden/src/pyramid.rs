//! Pyramids and RIP maps: each level is filtered from the unrounded one before it.

use texwarp_core::requests::Window;
use texwarp_core::{
    Error, Filter, Layout, Outside, PixelView, Pixels, ResolvedSampler, Result, VerifyTally,
    Workers,
};

use crate::estimate::Estimate;
use crate::exact::Exact;
use crate::hidden;
use crate::judge::{self, Judge};
use crate::picture::Coding;
use crate::separable::Separable;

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
        let size = [0, 1].map(|axis| (source[axis] >> u32::from(halved[axis])).max(1));
        last = (size != source).then(|| {
            Separable::of_whole(source, size, window, outside, coding).apply(workers, &last)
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
    let (window, outside) = (Window::Area, Outside::UNREAD);
    chain(workers, first, coding, halved, window, outside)
}

/// The levels of the box pyramid after its base.
pub fn levels<'a>(workers: &'a Workers, base: PixelView<'a>) -> impl Iterator<Item = Exact<'a>> {
    let coding = Coding(base.shape);
    box_chain(workers, Exact::Stored(base, coding), coding, [true; 2]).skip(1)
}

/// Those of a pyramid in which every texel weighs the same. There are none unless alpha is straight.
pub fn plain_levels<'a>(
    workers: &'a Workers,
    base: PixelView<'a>,
    coding: Coding,
) -> impl Iterator<Item = Exact<'a>> {
    let plain = hidden::plain(coding);
    let halved = [coding.straight_alpha().is_some(); 2];
    box_chain(workers, Exact::Stored(base, plain), plain, halved).skip(1)
}

/// The levels after the first `present` of a flat image's pyramid, if the filter reads a pyramid.
/// The model always has all of them, so a plan that stops too early disagrees with it.
pub fn missing(
    workers: &Workers,
    sampler: &ResolvedSampler,
    base: PixelView,
    present: usize,
) -> Result<Vec<Pixels>> {
    let reads_none = matches!(
        sampler.filter,
        Filter::Nearest | Filter::Bilinear | Filter::Bicubic | Filter::Sat | Filter::Rip
    );
    let is_whole = base.width().max(base.height()).ilog2() < present as u32;
    if reads_none || is_whole || !sampler.layout.is_flat() {
        return Ok(Vec::new());
    }
    let rounded = |exact: Exact| {
        Coding(base.shape.with_size(exact.size())).round(|x, y| exact.texel(x, y).value)
    };
    let missing = levels(workers, base).skip(present - 1);
    missing.map(rounded).collect()
}

/// The slices of each level of a box pyramid after its base.
fn sliced_levels<'a>(
    workers: &'a Workers,
    layout: Layout,
    base: PixelView<'a>,
) -> impl Iterator<Item = Vec<Exact<'a>>> {
    let coding = Coding(base.shape);
    let mut slices: Vec<_> = (0..layout.slices)
        .map(|z| Exact::Stored(base.slice(z, layout.slices), coding))
        .collect();
    (1..layout.most_levels()).map(move |index| {
        let level = layout.level(index);
        let halved = |slice: &Exact| {
            let (from, to) = (slice.size(), level.size);
            Separable::of_whole(from, to, Window::Area, Outside::UNREAD, coding)
                .apply(workers, slice)
        };
        slices = slices.iter().map(halved).collect();
        if level.slices as usize != slices.len() {
            slices = (0..level.slices)
                .map(|z| merged(workers, &slices, z, level.slices))
                .collect();
        }
        slices.clone()
    })
}

/// The same levels, with their slices stacked.
pub fn stacked_levels<'a>(
    workers: &'a Workers,
    layout: Layout,
    base: PixelView<'a>,
) -> impl Iterator<Item = Exact<'a>> {
    sliced_levels(workers, layout, base).map(|slices| {
        if let [only] = &slices[..] {
            return only.clone();
        }
        let [width, height] = slices[0].size();
        let row = |y: u32| {
            (0..width)
                .map(|x| slices[(y / height) as usize].texel(x, y % height))
                .collect()
        };
        Exact::from_rows(workers, height * slices.len() as u32, 0, row)
    })
}

/// Judges the first levels of a box pyramid, which follow their base.
pub fn check(workers: &Workers, layout: Layout, stored: &[Pixels]) -> Result<VerifyTally> {
    let (mut tallies, judge, coding) = (Vec::new(), Judge::new(workers), Coding(stored[0].shape));
    for (image, slices) in stored[1..]
        .iter()
        .zip(sliced_levels(workers, layout, stored[0].view()))
    {
        for (z, exact) in (0..).zip(&slices) {
            let slice = image.view().slice(z, slices.len() as u32);
            // No lookup reads the colours that a level hides.
            let black = hidden::blackened(slice, coding)?;
            let tally = exact.check(&judge, black.as_ref().map_or(slice, Pixels::view), coding);
            tallies.push(tally.map_err(at_level(image.view()))?);
        }
    }
    Ok(VerifyTally::total(tallies))
}

/// Slice `z` of a volume that has been thinned to `count`, by area.
fn merged(workers: &Workers, slices: &[Exact], z: u32, count: u32) -> Exact<'static> {
    let [low, high] = [z, z + 1].map(|z| f64::from(z) * slices.len() as f64 / f64::from(count));
    let [width, height] = slices[0].size();
    let share = |z: usize| high.min(z as f64 + 1.0) - low.max(z as f64);
    let texel = |x, y| {
        let covered = low as usize..high.ceil() as usize;
        Estimate::mean(covered.map(|z| (share(z), slices[z].texel(x, y))))
    };
    Exact::from_rows(workers, height, width as usize * height as usize, |y| {
        (0..width).map(|x| texel(x, y)).collect()
    })
}

/// The levels of a RIP map after its base, row by row.
pub fn rip_levels<'a>(
    workers: &'a Workers,
    base: PixelView<'a>,
    coding: Coding,
) -> impl Iterator<Item = Exact<'a>> {
    let rows = box_chain(workers, Exact::Stored(base, coding), coding, [false, true]);
    rows.flat_map(move |first| box_chain(workers, first, coding, [true, false]))
        .skip(1)
}

/// Judges all levels of a RIP map, row by row. One that only lookups read need not keep hidden colours.
pub fn check_rip_map(
    judge: &Judge,
    base: PixelView,
    stored: &[PixelView],
    keeps_hidden: bool,
) -> Result<VerifyTally> {
    // The first is a copy, which keeps even the colours that cannot be seen.
    let (coding, verbatim) = (Coding(base.shape), Coding(base.shape.verbatim()));
    let (workers, keeps_hidden) = (judge.workers, keeps_hidden && !judge.is_foreign());
    let halved = |coding| rip_levels(workers, base, coding);
    let levels = std::iter::once((Exact::Stored(base, verbatim), verbatim))
        .chain(halved(coding).map(|exact| (exact, coding)));
    let mut plain = halved(hidden::plain(coding));
    check_levels(stored, levels, |image, (exact, coding)| {
        judge::check_shape(image.shape, coding.0.with_size(exact.size()))?;
        let black = hidden::blackened(image, coding)?;
        let plain = (keeps_hidden && coding.straight_alpha().is_some()).then(|| plain.next());
        if let Some(plain) = plain.flatten().filter(|_| black.is_some()) {
            hidden::Level {
                weighted: None,
                plain: &plain,
            }
            .check(workers, image, coding)?;
        }
        exact.check(judge, black.as_ref().map_or(image, Pixels::view), coding)
    })
}

/// Fails unless there are as many levels as the model has, and each passes `check`.
pub fn check_levels<T>(
    stored: &[PixelView],
    mut exact: impl Iterator<Item = T>,
    mut check: impl FnMut(PixelView, T) -> Result<VerifyTally>,
) -> Result<VerifyTally> {
    let pairs = stored.iter().zip(&mut exact);
    let tallies = pairs.map(|(&image, exact)| check(image, exact).map_err(at_level(image)));
    let tallies = tallies.collect::<Result<Vec<_>>>()?;
    match (stored.len(), tallies.len() + exact.count()) {
        (found, wanted) if found == wanted => Ok(VerifyTally::total(tallies)),
        (found, wanted) => Err(judge::failure(format_args!(
            "the result is {found} levels, not {wanted}"
        ))),
    }
}

fn at_level(level: PixelView) -> impl Fn(Error) -> Error {
    let [width, height] = level.shape.size;
    move |error| error.within(format_args!("the {width}x{height} level"))
}
