//! Keywords to the library's operations.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use texwarp::{Blur, Mips, Panorama, Remap, Render, Resize, Sample, Sampler, Transform, Warp};

use crate::OrRaise;
use crate::arrays::Borrowed;
use crate::options::Options;

/// Calls a builder's setter for each keyword that was given.
macro_rules! configured {
    ($builder:expr, $($value:expr => $setter:ident),*) => {{
        let builder = $builder;
        $(let builder = match $value {
            Some(value) => builder.$setter(value),
            None => builder,
        };)*
        builder
    }};
}

macro_rules! with_edges {
    ($builder:expr, $options:expr) => {
        match (configured!($builder, $options.border()? => border), $options.wrap()?) {
            (builder, Some([x, y, _])) => builder.wrap_axes(x, y),
            (builder, None) => builder,
        }
    };
}

fn one_of<T, const N: usize>(names: &str, choices: [Option<T>; N]) -> PyResult<T> {
    let mut given = choices.into_iter().flatten();
    given
        .next()
        .filter(|_| given.next().is_none())
        .ok_or_else(|| PyTypeError::new_err(format!("give exactly one of {names}")))
}

fn sampler(options: &Options) -> PyResult<Sampler> {
    let (least, most) = (
        options.take("min_lod")?.unwrap_or(f32::NEG_INFINITY),
        options.take("max_lod")?.unwrap_or(f32::INFINITY),
    );
    let sampler = configured!(
        Sampler::new().lod_range(least, most),
        options.named("filter")? => filter,
        options.named("mag_filter")? => magnification,
        options.named("lod_formula")? => lod_formula,
        options.take("lod_bias")? => lod_bias,
        options.take("max_anisotropy")? => max_anisotropy,
        options.border()? => border
    );
    Ok(match options.wrap()? {
        Some([x, y, z]) => sampler.wrap_axes(x, y).wrap_depth(z),
        None => sampler,
    })
}

pub fn warp(options: &Options) -> PyResult<Warp> {
    let transforms = [
        options
            .take::<Vec<f64>>("matrix")?
            .map(|numbers| Transform::from_rows(&numbers)),
        options.take("quad")?.map(Transform::quad),
        options.take("rotate")?.map(Transform::rotation),
    ];
    let transform = configured!(one_of("matrix, quad and rotate", transforms)?.or_raise()?, options.named("centers")? => centers);
    let warp = Warp::new(if options.take::<bool>("inverse")? == Some(true) {
        transform.inverse()
    } else {
        transform
    })
    .sampler(sampler(options)?);
    Ok(match options.take::<[u32; 2]>("size")? {
        Some([width, height]) => warp.size(width, height),
        None => warp,
    })
}

pub fn resize(options: &Options) -> PyResult<Resize> {
    let sized = |name, resize: fn(u32, u32) -> Resize| {
        PyResult::Ok(
            options
                .take(name)?
                .map(|[width, height]: [u32; 2]| resize(width, height)),
        )
    };
    let targets = [
        sized("size", Resize::new)?,
        sized("fit", Resize::fit)?,
        sized("fill", Resize::fill)?,
        options.take("scale")?.map(Resize::scale),
    ];
    let resize = configured!(one_of("size, fit, fill and scale", targets)?, options.named("filter")? => filter);
    Ok(with_edges!(resize, options))
}

pub fn mips(options: &Options) -> PyResult<Mips> {
    let mips = configured!(
        Mips::new(),
        options.named("filter")? => filter,
        options.take("alpha_coverage")? => alpha_coverage,
        options.take("normal_map")? => normal_map
    );
    Ok(with_edges!(mips, options))
}

/// With a map, the radius is that of white, as on the command line.
pub fn blur(options: &Options, map: Option<&Borrowed>) -> PyResult<Blur> {
    let blur = match (options.take::<f32>("radius")?, map) {
        (radius, Some(map)) => {
            let map = map.view()?.to_image().or_raise()?;
            let scale = radius.map_or(1.0, |radius| radius / map.component_type().white() as f32);
            Blur::with_map(map, scale)
        }
        (Some(radius), None) => Blur::new(radius),
        (None, None) => return Err(PyTypeError::new_err("give radius or radius_map")),
    };
    Ok(with_edges!(blur, options))
}

pub fn remap<'a>(options: &Options, map: &'a Borrowed) -> PyResult<Remap<'a>> {
    Ok(
        configured!(Remap::new(map.view()?).or_raise()?.sampler(sampler(options)?), options.named("centers")? => centers),
    )
}

pub fn sample<'a>(options: &Options, points: &'a Borrowed) -> PyResult<Sample<'a>> {
    let (values, columns) = points.rows()?;
    Ok(configured!(
        Sample::new(values, columns).sampler(sampler(options)?),
        options.take("projective")? => projective,
        options.named("compare")? => compare,
        options.take("coherent")? => coherent
    ))
}

pub fn panorama(options: &Options) -> PyResult<Panorama> {
    let panorama = Panorama::new().filter(options.named("filter")?.unwrap_or_default());
    Ok(options
        .take("size")?
        .into_iter()
        .fold(panorama, |panorama, [width, height]: [u32; 2]| {
            panorama.size(width, height)
        }))
}

pub fn render(options: &Options) -> PyResult<Render> {
    let mut render = options
        .take("size")?
        .into_iter()
        .fold(Render::new(), |render, [width, height]: [u32; 2]| {
            render.size(width, height)
        });
    render = options
        .take("samples")?
        .into_iter()
        .fold(render, Render::samples);
    render = options
        .named("depth")?
        .into_iter()
        .fold(render, Render::component_type);
    render = options
        .take("camera")?
        .into_iter()
        .fold(render, |render, [position, target]: [[f64; 3]; 2]| {
            render.camera(position, target)
        });
    render = options
        .named("shading")?
        .into_iter()
        .fold(render, Render::shading);
    render = options
        .take("affine")?
        .into_iter()
        .fold(render, Render::affine);
    render = options
        .take("background")?
        .into_iter()
        .fold(render, Render::background);
    render = options
        .named("filter")?
        .into_iter()
        .fold(render, Render::filter);
    render = options
        .take("max_anisotropy")?
        .into_iter()
        .fold(render, Render::max_anisotropy);
    Ok(options
        .wrap()?
        .into_iter()
        .fold(render, |render, [s, t, _]| render.wrap_axes(s, t)))
}
