//! The model's own size and crop of a resize, from the target as the user stated it.

use glam::{DVec2, DVec4};
use texwarp_core::requests::{CropRounding, ResizeSpec, Target, Window};
use texwarp_core::{
    Band, Error, ErrorKind, Outside, PixelView, Pixels, Result, Shape, VerifyTally, Workers,
};

use crate::exact::Exact;
use crate::expected::{Bounds, Expected};
use crate::judge::{self, Candidate, Judge};
use crate::majority::{Election, Footprints};
use crate::picture::{Coding, Picture, not_modelled};
use crate::separable::{Grid, Separable, with_table_error};
use crate::{doubt, pillow};

/// How far `f64` may misplace a cropped output, in texels.
const CROP_ERROR: f64 = 1e-7;

pub fn check(
    judge: &Judge,
    spec: &ResizeSpec,
    source: PixelView,
    output: &Pixels,
) -> Result<VerifyTally> {
    let band = spec.band;
    judge::check_size(spec.size, ideal_size(spec, band.source_size))?;
    let shown = [0, 1].map(|i| {
        spec.frame
            .map_or(spec.size[i], |frame| frame[i].min(spec.size[i]))
    });
    judge::check_size(band.result_size, shown.map(f64::from).into())?;
    judge::check_shape(output.shape, source.shape.with_size(band.size()))?;
    if let Some(classes) = spec.classes {
        return Election::new(source, classes, spec.outside, Footprints::Resize(spec))
            .check(judge, output.view());
    }
    if spec.matching.is_some() {
        let coding = Coding(source.shape.verbatim());
        return as_pillow(judge.workers, spec, source).check(judge, output.view(), coding);
    }
    let filter = filter(spec, source.shape);
    // Another program counts its positions in `f32`, from the source's corner.
    let foreign_error = judge.is_foreign().then(|| {
        doubt::POSITION_ERROR * f64::from(source.width().max(source.height()))
            + doubt::UNIT_WEIGHT_ERROR * f64::from(judge.has_texture_unit)
    });
    let contrasts = (foreign_error.filter(|_| spec.window != Window::Nearest))
        .map(|_| contrasts(judge, &filter, source))
        .transpose()?;
    let doubt = |x, y| match contrasts.as_ref().zip(foreign_error) {
        Some((contrasts, error)) => contrasts.texel(x, y).peak * error,
        None => DVec4::ZERO,
    };
    let (coding, source) = (filter.coding, Exact::Stored(source, filter.coding));
    let exact = filter.apply(judge.workers, &source);

    // Under a crop, a position that should fall on a window's sharp edge may fall to either side.
    let nudges = |axis: usize| match spec.window {
        Window::Nearest | Window::Box
            if judge.is_foreign() || spec.crop.is_some() || filter.grids[axis].is_cropped() =>
        {
            let signs = [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]];
            signs
                .map(|ends| ends.map(|sign| sign * foreign_error.unwrap_or(CROP_ERROR)))
                .into()
        }
        _ => vec![[0.0; 2]],
    };
    let tipped = |x, y| -> Vec<Candidate> {
        if !matches!(spec.window, Window::Nearest | Window::Box) {
            return Vec::new();
        }
        let pairs = nudges(0)
            .into_iter()
            .flat_map(|across| nudges(1).into_iter().map(move |down| [across, down]));
        pairs
            .map(|nudges| filter.pixel(&source, [x, y], nudges).into())
            .collect()
    };
    let texel = |x, y| with_table_error(spec.window, coding, exact.texel(x, y));
    judge.image(output.view(), coding, texel, tipped, doubt)
}

pub fn as_pillow(workers: &Workers, spec: &ResizeSpec, source: PixelView) -> Exact<'static> {
    let ends = |grid: Grid| [0, grid.outputs].map(|output| grid.position(output.into()));
    let bounds = grids(spec, spec.band.source_size, spec.size).map(ends);
    pillow::resize(
        workers,
        spec,
        (bounds, frame_corner(spec).map(|at| at.max(0.0) as u32)),
        source,
    )
}

/// Where the frame begins within the resized picture, or before it.
fn frame_corner(spec: &ResizeSpec) -> [f64; 2] {
    [0, 1].map(|i| {
        let half = (f64::from(spec.size[i]) - f64::from(spec.frame.unwrap_or(spec.size)[i])) / 2.0;
        match spec.rounding {
            CropRounding::Even if half < 0.0 => half.ceil(),
            CropRounding::Even => half.round_ties_even(),
            CropRounding::Down => half.floor(),
            other => not_modelled(other),
        }
    })
}

/// Each output's peak is the greatest contrast among the texels that it reads.
fn contrasts(judge: &Judge, filter: &Separable, source: PixelView) -> Result<Exact<'static>> {
    let picture = Picture {
        view: source,
        coding: filter.coding,
        outside: filter.outside,
    };
    let image = doubt::image(source.shape, |x, y| {
        doubt::contrast(2, |[right, down, _]| {
            picture.texel(i64::from(x) + right, i64::from(y) + down)
        })
    })?;
    let plain = Separable {
        coding: Coding(image.shape),
        outside: Outside {
            border: [0.0; 4],
            ..filter.outside
        },
        ..*filter
    };
    Ok(plain.apply(judge.workers, &Exact::Stored(image.view(), plain.coding)))
}

/// As [`check`], where the band's rows are those of a `frame`, in which the result is centred on
/// the border.
pub fn check_padded(
    judge: &Judge,
    spec: &ResizeSpec,
    frame: [u32; 2],
    source: PixelView,
    output: &Pixels,
) -> Result<VerifyTally> {
    let (size, first_row) = (spec.band.result_size, spec.band.first_row);
    let margins = frame_corner(spec).map(|at| (-at).max(0.0) as u32);
    let [columns, rows] = [0, 1].map(|i| margins[i]..margins[i] + size[i]);
    let (view, bytes) = (output.view(), output.shape.texel_bytes());
    let (border, number) = (
        spec.outside.stored_border(&output.shape),
        output.shape.number,
    );
    // A NaN may have any bits.
    let is_border = |texel: &[u8]| {
        let mut pairs = texel
            .chunks(number.bytes())
            .zip(border.chunks(number.bytes()));
        pairs.all(|(own, wanted)| {
            own == wanted || (number.read(own).is_nan() && number.read(wanted).is_nan())
        })
    };
    let mut inner = Vec::new();
    for (row, y) in (0..output.height()).map(|y| (view.row(y), first_row + y)) {
        let is_padding = |x: u32| !(columns.contains(&x) && rows.contains(&y));
        let mut texels = (0..).zip(row.chunks_exact(bytes));
        let wrong = texels.find(|&(x, texel)| is_padding(x) && !is_border(texel));
        if let Some((x, _)) = wrong.filter(|_| !judge.is_foreign()) {
            return Err(Error::new(
                ErrorKind::Verification,
                format_args!("the padding at ({x}, {y}) is not the border colour"),
            ));
        }
        if rows.contains(&y) {
            inner.push(&row[columns.start as usize * bytes..]);
        }
    }
    if inner.is_empty() {
        return Ok(VerifyTally::default());
    }
    let band = Band {
        first_row: first_row.saturating_sub(rows.start),
        rows: inner.len() as u32,
        ..spec.band
    };
    let inner = Pixels::from_rows(output.shape.resized(band.size())?, |y, row| {
        row.copy_from_slice(&inner[y as usize][..row.len()]);
    })?;
    let tally = check(judge, &ResizeSpec { band, ..*spec }, source, &inner)?;
    let Some(inner) = judge.take_expected().pop() else {
        return Ok(tally);
    };
    let mut within = inner.bounds.chunks_exact(inner.channels);
    let padded = Expected::from_pixels(frame, inner.channels, |index, bounds| {
        let [x, y] = [index % frame[0] as usize, index / frame[0] as usize].map(|at| at as u32);
        match (columns.contains(&x) && rows.contains(&y))
            .then(|| within.next())
            .flatten()
        {
            Some(own) => bounds.copy_from_slice(own),
            None => {
                bounds.copy_from_slice(&spec.outside.border.map(Bounds::exactly)[..inner.channels])
            }
        }
    });
    padded.map(|padded| judge.expect(padded))
}

pub fn filter(spec: &ResizeSpec, source: Shape) -> Separable {
    let (band, size) = (spec.band, spec.size);
    let mut grids = grids(spec, band.source_size, size);
    for (axis, (grid, corner)) in grids.iter_mut().zip(frame_corner(spec)).enumerate() {
        grid.start += corner.max(0.0) * grid.step;
        grid.outputs = band.result_size[axis];
    }
    let interpolates = spec.window != Window::Mitchell;
    let is_same = match spec.crop {
        None => size == band.source_size,
        Some([left, top, right, bottom]) => {
            [left, top].map(f64::fract) == [0.0; 2]
                && [right - left, bottom - top] == size.map(f64::from)
        }
    };
    let copies = spec.window == Window::Nearest || (interpolates && is_same);
    Separable {
        grids,
        band,
        window: spec.window,
        drops_outside: spec.drops_outside,
        outside: spec.outside,
        coding: Coding(if copies { source.verbatim() } else { source }),
    }
}

/// The size of the picture that the source stands for.
fn whole_size(spec: &ResizeSpec, source: [u32; 2]) -> DVec2 {
    let size = spec.shrunk.map_or(source, |shrunk| shrunk.whole_size);
    size.map(f64::from).into()
}

/// The corner and the size of what is resized, in that picture.
fn region(spec: &ResizeSpec, source: [u32; 2]) -> [DVec2; 2] {
    match spec.crop {
        Some([left, top, right, bottom]) => [
            DVec2::new(left, top),
            DVec2::new(right - left, bottom - top),
        ],
        None => [DVec2::ZERO, whole_size(spec, source)],
    }
}

/// The output's size, before it is rounded to the nearest.
fn ideal_size(spec: &ResizeSpec, source: [u32; 2]) -> DVec2 {
    let [_, whole] = region(spec, source);
    let size = match spec.target {
        Target::Exact(size) | Target::Fill(size) => size.map(f64::from).into(),
        Target::Fit(bounds) => whole / (whole / DVec2::from(bounds.map(f64::from))).max_element(),
        Target::Scale(factor) => whole * factor,
        Target::Shortest(side) => (whole * f64::from(side) / whole.min_element())
            .floor()
            .max(DVec2::splat(side.into())),
    };
    if spec.shrink_only {
        size.min(whole)
    } else {
        size
    }
}

fn grids(spec: &ResizeSpec, source: [u32; 2], size: [u32; 2]) -> [Grid; 2] {
    let ([corner, whole], outputs) = (region(spec, source), DVec2::from(size.map(f64::from)));
    // To fill, both axes take the scale of the one that shrinks less.
    let shrinks_less = usize::from(whole.y * outputs.x < whole.x * outputs.y);
    [0, 1].map(|axis| {
        let leading = match spec.target {
            Target::Fill(_) => shrinks_less,
            _ => axis,
        };
        let (step, unit) = (whole[leading], outputs[leading]);
        let (by, before) = spec.shrunk.map_or((1.0, 0.0), |shrunk| {
            let by = f64::from(shrunk.by);
            let partial = (-whole_size(spec, source)[axis]).rem_euclid(by);
            (by, partial * f64::from(shrunk.reversed[axis]))
        });
        Grid {
            outputs: size[axis],
            // The output's middle lies on the region's.
            start: (whole[axis] * unit - outputs[axis] * step) / 2.0
                + (before + corner[axis]) * unit,
            step,
            unit: unit * by,
        }
    })
}
