//! An operation as a faulty kernel would do it, for a verdict to find the fault.

use std::sync::Arc;

use glam::{DAffine2, DMat2, DMat3, DVec2};
use texwarp_core::requests::{Map, Values};
use texwarp_core::{Filter, Layout, Pixels, Sampler, Shape, TextureKind, Transform, Wrap};

use super::any::AnyOperation;
use super::plan::Builder;
use super::{Remap, Resize, ResizeFilter, Sample, Warp};

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Deviation {
    /// What becomes of an output position before it is mapped, and of the source position afterwards.
    /// Neither turns the axes.
    pub output: DAffine2,
    pub source: DAffine2,
    pub is_inverse: bool,
    /// The window keeps its size where the image shrinks.
    pub is_unwidened: bool,
    pub filter: Option<AnyFilter>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AnyFilter {
    Resize(ResizeFilter),
    Lookup(Filter),
}

impl AnyFilter {
    pub fn name(self) -> &'static str {
        match self {
            Self::Resize(filter) => filter.name(),
            Self::Lookup(filter) => filter.name(),
        }
    }

    pub fn copies(self) -> bool {
        matches!(
            self,
            Self::Resize(ResizeFilter::Nearest | ResizeFilter::Majority)
                | Self::Lookup(Filter::Nearest | Filter::Majority)
        )
    }

    pub fn widens(self) -> bool {
        match self {
            Self::Resize(filter) => filter != ResizeFilter::Nearest,
            Self::Lookup(filter) => filter.reads_levels(),
        }
    }
}

impl<'a> AnyOperation<'a> {
    /// `None` if this operation cannot deviate so. Its map or its points are on the host.
    pub(crate) fn deviating(&self, by: &Deviation, source: Shape, layout: Layout) -> Option<Self> {
        if *by == Deviation::default() {
            return Some(self.clone());
        }
        // A map and points have their positions, and no output to take them from.
        let moves_sources_alone = by.output == DAffine2::IDENTITY && !by.is_inverse;
        match self {
            Self::Warp(warp) => of_warp(warp, by, source).map(Self::Warp),
            Self::Resize(resize) if !by.is_inverse => of_resize(resize, by, source),
            Self::Remap(remap) if moves_sources_alone => {
                of_remap(remap, by, source).map(Self::Remap)
            }
            Self::Sample(sample) if moves_sources_alone => {
                of_sample(sample, by, source, layout).map(Self::Sample)
            }
            _ => None,
        }
    }

    /// The other filters that a kernel for it might have.
    pub(crate) fn usual_filters(&self) -> Vec<AnyFilter> {
        use Filter::{Aniso, Bicubic, Bilinear, CatmullRom, Ewa, Lanczos3, Nearest, Trilinear};
        match self {
            Self::Resize(_) => ResizeFilter::ALL
                .iter()
                .copied()
                .map(AnyFilter::Resize)
                .collect(),
            Self::Warp(_) | Self::Remap(_) | Self::Sample(_) => {
                let filters = [
                    Bilinear, Nearest, Bicubic, Trilinear, Aniso, Ewa, CatmullRom, Lanczos3,
                ];
                filters.map(AnyFilter::Lookup).into()
            }
            _ => Vec::new(),
        }
    }

    /// How far the source position of the output's middle moves with the output's.
    pub(crate) fn slope(&self, source: Shape) -> Option<DMat2> {
        match self {
            Self::Resize(resize) => {
                let axes = resize.plan(source, Layout::flat(source.size)).ok()?.axes;
                let steps = axes.map(|axis| axis.step());
                Some(DMat2::from_diagonal(steps.into()))
            }
            Self::Warp(warp) => {
                let plan = warp.plan(source, Layout::flat(source.size)).ok()?;
                let middle = DVec2::from(plan.output.size.map(f64::from)) / 2.0;
                let (matrix, at) = (plan.to_source, plan.to_source * middle.extend(1.0));
                let [dx, dy] = [matrix.x_axis, matrix.y_axis]
                    .map(|step| (step * at.z - at * step.z).truncate() / (at.z * at.z));
                Some(DMat2::from_cols(dx, dy))
            }
            _ => None,
        }
    }
}

fn of_sampler(sampler: &Sampler, by: &Deviation, source: Shape, layout: Layout) -> Option<Sampler> {
    let filter = match by.filter {
        Some(AnyFilter::Lookup(filter)) => filter,
        _ => sampler.resolve(&source, layout, Wrap::Clamp).ok()?.filter,
    };
    let sampler = sampler.clone().filter(filter);
    match filter {
        _ if !by.is_unwidened => Some(sampler),
        _ if !filter.reads_levels() => None,
        _ => Some(unwidened(sampler, filter)),
    }
}

fn unwidened(sampler: Sampler, filter: Filter) -> Sampler {
    match filter {
        Filter::CatmullRom => sampler.filter(Filter::Bicubic),
        Filter::NearestMipmapNearest | Filter::NearestMipmapLinear => {
            sampler.filter(Filter::Nearest)
        }
        // No filter is this one without its widening, so its footprints are made tiny.
        Filter::Lanczos3 => sampler.filter(filter).lod_bias(-30.0),
        _ => sampler.filter(Filter::Bilinear),
    }
}

fn of_warp(warp: &Warp, by: &Deviation, source: Shape) -> Option<Warp> {
    let (layout, mut warp) = (Layout::flat(source.size), warp.clone());
    warp.size = Some(warp.plan(source, layout).ok()?.output.size);
    if by.is_inverse {
        warp.transform = warp.transform.inverse();
    }
    let plan = warp.plan(source, layout).ok()?;
    let [across, down] = plan.sampler.outside.wrap;
    warp.sampler = of_sampler(&warp.sampler, by, source, layout)?.wrap_axes(across, down);
    if [by.source, by.output] != [DAffine2::IDENTITY; 2] {
        let matrix = DMat3::from(by.source) * plan.to_source * DMat3::from(by.output);
        warp.transform = Transform {
            visible: warp.transform.visible,
            ..Transform::from(matrix).inverse()
        };
    }
    Some(warp)
}

fn of_resize(resize: &Resize, by: &Deviation, source: Shape) -> Option<AnyOperation<'static>> {
    let resize = match by.filter {
        Some(AnyFilter::Resize(filter)) => resize.clone().filter(filter),
        _ => resize.clone(),
    };
    let plan = resize.plan(source, Layout::flat(source.size)).ok()?;
    let ([width, height], axes) = (plan.output.size, plan.axes);
    let size = DVec2::new(width.into(), height.into());
    let steps = DVec2::from(axes.map(|axis| axis.step()));
    let corner = axes.map(|axis| axis.position(axis.first_output.into()));
    let asked = DAffine2::from_scale_angle_translation(steps, 0.0, corner.into());
    let to_source = by.source * asked * by.output;
    if !by.is_unwidened {
        let [corner, end] = [DVec2::ZERO, size].map(|at| to_source.transform_point2(at));
        let is_moved = [by.source, by.output] != [DAffine2::IDENTITY; 2];
        return Some(
            match is_moved {
                true => resize.of_any_region([width, height], [corner.x, corner.y, end.x, end.y]),
                false => resize,
            }
            .into(),
        );
    }
    if steps.max_element() <= 1.0 || plan.padding.is_some() || resize.copies() {
        return None;
    }
    let filter = match axes[0].window.radius() {
        ..=1.0 => Filter::Bilinear,
        ..=2.0 => Filter::CatmullRom,
        _ => Filter::Lanczos3,
    };
    let mut sampler = unwidened(Sampler::new(), filter);
    sampler.edges = resize.edges;
    sampler.edges.wrap = Some(plan.spec.outside.wrap);
    let mut warp = Warp::new(Transform::from(to_source).inverse())
        .size(width, height)
        .sampler(sampler);
    *warp.nodata_mut()? = resize.nodata;
    Some(warp.into())
}

fn of_remap<'a>(remap: &Remap<'a>, by: &Deviation, source: Shape) -> Option<Remap<'a>> {
    let mut remap = remap.clone();
    remap.sampler = of_sampler(&remap.sampler, by, source, Layout::flat(source.size))?;
    if by.source != DAffine2::IDENTITY {
        let (map, origin) = (
            remap.map.view(),
            Transform::from(DMat3::IDENTITY)
                .centers(remap.centers)
                .conventions()
                .shift,
        );
        let moved = Pixels::from_rows(map.shape, |y, row| {
            for (x, pair) in (0..).zip(row.chunks_exact_mut(2 * size_of::<f32>())) {
                let position = by
                    .source
                    .transform_point2(DVec2::from_slice(&map.numbers(x, y)) + origin);
                pair.copy_from_slice(bytemuck::bytes_of(
                    &(position - origin).as_vec2().to_array(),
                ));
            }
        });
        remap.map = Map::Shared(Arc::new(moved.ok()?));
    }
    Some(remap)
}

fn of_sample<'a>(
    sample: &Sample<'a>,
    by: &Deviation,
    source: Shape,
    layout: Layout,
) -> Option<Sample<'a>> {
    let (plan, mut sample) = (sample.plan(source, layout).ok()?, sample.clone());
    sample.sampler = of_sampler(&sample.sampler, by, source, layout)?;
    if by.source != DAffine2::IDENTITY {
        if plan.projective || layout.kind == TextureKind::Cube {
            return None;
        }
        let (size, mut values) = (layout.size.map(f64::from), plan.values().to_vec());
        for point in values.chunks_exact_mut(plan.columns) {
            for (axis, coordinate) in point.iter_mut().enumerate().take(plan.coordinates.min(2)) {
                let (scale, shift) = (
                    by.source.matrix2.col(axis)[axis],
                    by.source.translation[axis],
                );
                *coordinate = (f64::from(*coordinate) * scale + shift / size[axis]) as f32;
            }
        }
        sample.values = Values::Shared(Arc::new(values));
    }
    Some(sample)
}
