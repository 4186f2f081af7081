//! Every public Rust item of releases 0.1.0 and 0.2.0. If this file stops compiling, so does a
//! user's program.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use texwarp::cust::memory::{DeviceCopy, DeviceSlice};
use texwarp::cust::stream::Stream;
use texwarp::glam::{Affine2, DAffine2, DMat3, DVec3, Mat3};
use texwarp::half::f16;
use texwarp::image::{DynamicImage, ImageBuffer, Pixel};
use texwarp::jobs::{self, Job, Outcome, Runner, Status};
use texwarp::*;

/// Each type on the left has all the traits on the right.
macro_rules! traits {
    ($([$($type:ty),*]: $bounds:tt;)*) => {$($(traits!($type: $bounds);)*)*};
    ($type:ty: [$($bounds:tt)*]) => {
        const _: fn() = {
            fn has<T: $($bounds)*>() {}
            has::<$type>
        };
    };
}

/// Each function can stand behind this signature, whose generic parameters are in brackets.
macro_rules! functions {
    ($($owner:ident {
        $(fn $name:ident $([$($generics:tt)*])? ($($argument:ident: $type:ty),*) -> $output:ty;)*
    })*) => {$($(
        #[allow(dead_code)]
        const _: () = {
            fn $name<$($($generics)*)?>($($argument: $type),*) -> $output {
                $owner::$name($($argument),*)
            }
        };
    )*)*};
}

/// Each enum begins with these variants, under these names.
macro_rules! named_enums {
    ($($type:ident { $($variant:ident = $name:literal),* })*) => {$(
        traits! { [$type]: [Plain + Copy + Eq + Hash + Display + FromStr<Err = Error>]; }
        for (index, (value, name)) in [$(($type::$variant, $name)),*].into_iter().enumerate() {
            let (all, found): (&'static [$type], &'static str) = ($type::ALL, $type::name(value));
            assert_eq!((all[index], value as usize), (value, index));
            assert_eq!((found, value.to_string().as_str()), (name, name));
            assert_eq!(name.to_uppercase().replace('-', "_").parse::<$type>().unwrap(), value);
        }
    )*};
}

trait Shareable: Send + Sync + Unpin + Debug {}
impl<T: Send + Sync + Unpin + Debug> Shareable for T {}

trait Plain: Shareable + UnwindSafe + RefUnwindSafe + Clone {}
impl<T: Shareable + UnwindSafe + RefUnwindSafe + Clone> Plain for T {}

traits! {
    [Engine, Runner, Source<'static>, Texture]: [Shareable + Clone];
    [Scene]: [Shareable];
    [SumTable]: [Shareable + UnwindSafe + RefUnwindSafe + PartialEq];
    [Blur, CompressedData, Difference<'static>, Job, Outcome]: [Plain];
    [Remap<'static>, Resize, Sample<'static>, Warp]: [Plain];
    [EngineBuilder, Mips, Panorama, Render, RipMap, Sat]: [Plain + Default];
    [Sampler, SceneReader, TextureReader]: [Plain + Default];
    [Image, Sampler, Samples, TextureData, Transform]: [Plain + PartialEq];
    [ImageView<'static>, Transform]: [Plain + Copy];
    [Notice]: [Plain + Eq + Display];
    [Error]: [Plain + std::error::Error];
    [ErrorKind]: [Plain + Copy + Eq + Hash];
    [ArrayLayout, ArrayShape]: [Plain + Copy + Eq];
    [ArraySource<'static>]: [Shareable + Copy];
    [ArrayView<'static>]: [Plain + Copy];
    [ArrayViewMut<'static>]: [Shareable + RefUnwindSafe];
    [GpuCosts]: [Plain + Copy + Default + PartialEq + Display + FromStr<Err = Error>];
    [Pending]: [Shareable];
    [VerifyTally]: [Plain + Copy + Default + Eq];

    [Blur, Remap<'static>, Resize, Warp]: [ImageOperation];
    [Mips]: [Operation<Output = Vec<Image>>];
    [RipMap]: [Operation<Output = Vec<Vec<Image>>>];
    [Sample<'static>]: [Operation<Output = Samples>];
    [Sat]: [Operation<Output = SumTable>];
    [Blur, Mips, Remap<'static>, Resize, RipMap, Sample<'static>, Sat, Warp]: [ArrayOperation];

    [Transform]: [From<DMat3> + From<DAffine2> + From<Mat3> + From<Affine2>];
    [Source<'static>]: [From<ImageView<'static>> + From<&'static Image>];
    [Source<'static>]: [From<&'static Texture> + From<&'static DynamicImage>];
    [ImageView<'static>]: [From<&'static Image> + TryFrom<&'static DynamicImage, Error = Error>];
    [Image]: [TryFrom<DynamicImage, Error = Error>];
    [DynamicImage]: [TryFrom<Image, Error = Error>];
    [ArraySource<'static>, ArrayView<'static>]: [From<ImageView<'static>> + From<&'static Image>];
    [ArraySource<'static>]: [From<ArrayView<'static>> + From<&'static Texture>];
    [NumberType]: [From<ComponentType>];
}

/// What generic code may conclude from a bound.
#[allow(dead_code)]
mod implied {
    use super::*;

    fn an_image_operation_gives_an_image<O: ImageOperation>(output: O::Output) -> Image {
        output
    }

    fn numbers_are_plain_data<C: Component, S: Sum>(component: C, sum: S) -> impl Copy + 'static {
        (component, sum)
    }

    fn components_cross_threads<C: Component>(component: C) -> impl Send + Sync {
        component
    }

    fn any_buffer_converts<P: Pixel<Subpixel: Component>, C: Deref<Target = [P::Subpixel]>>(
        buffer: &ImageBuffer<P, C>,
    ) -> (Source<'_>, Result<ImageView<'_>>) {
        (buffer.into(), buffer.try_into())
    }

    fn any_buffer_is_made<P: Pixel<Subpixel: Component>>(
        image: Image,
    ) -> Result<ImageBuffer<P, Vec<P::Subpixel>>> {
        image.try_into()
    }

    fn an_array_operation_runs<O: ArrayOperation>(
        image: &Image,
        operation: &O,
    ) -> Result<O::Output> {
        Engine::new()?.run(image, operation)
    }

    fn fields_are_public(
        shape: ArrayShape,
        tally: VerifyTally,
    ) -> ([usize; 3], NumberType, [u64; 2]) {
        let sizes = [shape.height, shape.width, shape.channels];
        (sizes, shape.number, [tally.pixels, tally.unjudged])
    }

    /// The one unsafe function, which `functions!` cannot call.
    unsafe fn queue_into<'a, 'o, 'r, S: Into<ArraySource<'a>>, O: ArrayOperation + 'o>(
        engine: &Engine,
        jobs: impl IntoIterator<Item = (S, &'o O)>,
        outputs: impl IntoIterator<Item = ArrayViewMut<'r>>,
        stream: &Stream,
    ) -> Result<Pending> {
        // SAFETY: this is compiled, and never called.
        unsafe { engine.queue_into(jobs, outputs, stream) }
    }

    fn a_result_takes_another_error(result: Result<u8, u16>) -> std::result::Result<u8, u16> {
        result
    }
}

functions! {
    ArrayLayout {
        fn nhwc(images: usize, height: usize, width: usize, channels: usize) -> ArrayLayout;
        fn nchw(images: usize, channels: usize, height: usize, width: usize) -> ArrayLayout;
        fn strided(sizes: [usize; 4], strides: [usize; 4]) -> ArrayLayout;
    }
    ArraySource {
        fn results['a](this: &ArraySource<'a>, operation: &impl ArrayOperation) -> Result<Vec<ArrayShape>>;
    }
    ArrayView {
        fn new['a, T: Number](numbers: &'a [T], layout: ArrayLayout) -> Result<ArrayView<'a>>;
        fn on_device['a, T: Number + DeviceCopy](
            numbers: &'a DeviceSlice<T>, layout: ArrayLayout
        ) -> Result<ArrayView<'a>>;
        fn into_f16['a](this: ArrayView<'a>) -> Result<ArrayView<'a>>;
        fn with_color['a](this: ArrayView<'a>, color: Color) -> ArrayView<'a>;
        fn with_alpha['a](this: ArrayView<'a>, alpha: Alpha) -> ArrayView<'a>;
        fn images['a](this: ArrayView<'a>) -> impl ExactSizeIterator<Item = ArrayView<'a>>;
    }
    ArrayViewMut {
        fn new['a, T: Number](numbers: &'a mut [T], layout: ArrayLayout) -> Result<ArrayViewMut<'a>>;
        fn on_device['a, T: Number + DeviceCopy](
            numbers: &'a mut DeviceSlice<T>, layout: ArrayLayout
        ) -> Result<ArrayViewMut<'a>>;
        fn into_f16['a](this: ArrayViewMut<'a>) -> Result<ArrayViewMut<'a>>;
        fn normalize['a](this: ArrayViewMut<'a>, mean: &[f64], std: &[f64]) -> Result<ArrayViewMut<'a>>;
    }
    Blur {
        fn nodata(this: Blur, nodata: f64) -> Blur;
        fn new(radius: f32) -> Blur;
        fn with_map(map: Image, scale: f32) -> Blur;
        fn wrap(this: Blur, wrap: Wrap) -> Blur;
        fn wrap_axes(this: Blur, x: Wrap, y: Wrap) -> Blur;
        fn border(this: Blur, border: [f32; 4]) -> Blur;
    }
    ComponentType {
        fn bytes(this: ComponentType) -> usize;
        fn white(this: ComponentType) -> f64;
    }
    CompressedData {
        fn open(path: impl AsRef<Path>) -> Result<CompressedData>;
        fn save(this: &CompressedData, path: impl AsRef<Path>) -> Result<()>;
        fn encode(engine: &Engine, data: &TextureData, format: BlockFormat) -> Result<CompressedData>;
        fn decode(this: &CompressedData) -> Result<TextureData>;
        fn format(this: &CompressedData) -> BlockFormat;
        fn with_color(this: CompressedData, color: Color) -> CompressedData;
        fn with_alpha(this: CompressedData, alpha: Alpha) -> CompressedData;
    }
    Difference {
        fn between['a](
            first: impl Into<ImageView<'a>>, second: impl Into<ImageView<'a>>
        ) -> Result<Difference<'a>>;
        fn psnr['a](this: &Difference<'a>) -> f64;
        fn largest['a](this: &Difference<'a>) -> f64;
        fn largest_at['a](this: &Difference<'a>) -> [u32; 2];
        fn picture['a](this: &Difference<'a>, gain: f64) -> Result<Image>;
    }
    Engine {
        fn new() -> Result<Engine>;
        fn builder() -> EngineBuilder;
        fn backend(this: &Engine) -> Backend;
        fn device_name(this: &Engine) -> String;
        fn gpus() -> Result<Vec<String>>;
        fn take_notices(this: &Engine) -> Vec<Notice>;
        fn run['a, O: Operation](
            this: &Engine, source: impl Into<Source<'a>>, operation: &O
        ) -> Result<O::Output>;
        fn run_to_texture['a](
            this: &Engine, source: impl Into<Source<'a>>, operation: &impl ImageOperation
        ) -> Result<Texture>;
        fn run_batch['a, 'o, S: Into<Source<'a>>, O: Operation + 'o](
            this: &Engine, jobs: impl IntoIterator<Item = (S, &'o O)>
        ) -> Vec<Result<O::Output>>;
        fn run_into['a, 'o, 'r, S: Into<ArraySource<'a>>, O: ArrayOperation + 'o](
            this: &Engine,
            jobs: impl IntoIterator<Item = (S, &'o O)>,
            outputs: impl IntoIterator<Item = ArrayViewMut<'r>>
        ) -> Result<()>;
        fn verify_tally(this: &Engine) -> VerifyTally;
    }
    EngineBuilder {
        fn backend(this: EngineBuilder, backend: Backend) -> EngineBuilder;
        fn threads(this: EngineBuilder, threads: usize) -> EngineBuilder;
        fn verify(this: EngineBuilder, verify: bool) -> EngineBuilder;
        fn verify_share(this: EngineBuilder, verify_share: f64) -> EngineBuilder;
        fn devices(this: EngineBuilder, devices: impl IntoIterator<Item = u32>) -> EngineBuilder;
        fn all_devices(this: EngineBuilder) -> EngineBuilder;
        fn gpu_costs(this: EngineBuilder, costs: GpuCosts) -> EngineBuilder;
        fn simd(this: EngineBuilder, simd: Simd) -> EngineBuilder;
        fn build(this: &EngineBuilder) -> Result<Engine>;
    }
    Error {
        fn kind(this: &Error) -> ErrorKind;
    }
    Image {
        fn open(path: impl AsRef<Path>) -> Result<Image>;
        fn save(this: &Image, path: impl AsRef<Path>) -> Result<Vec<Notice>>;
        fn from_vec[T: Component](
            width: u32, height: u32, channels: usize, components: Vec<T>
        ) -> Result<Image>;
        fn width(this: &Image) -> u32;
        fn height(this: &Image) -> u32;
        fn channels(this: &Image) -> usize;
        fn component_type(this: &Image) -> ComponentType;
        fn color(this: &Image) -> Color;
        fn alpha(this: &Image) -> Alpha;
        fn with_color(this: Image, color: Color) -> Image;
        fn with_alpha(this: Image, alpha: Alpha) -> Image;
        fn view(this: &Image) -> ImageView<'_>;
        fn as_bytes(this: &Image) -> &[u8];
        fn components[T: Component](this: &Image) -> Result<&[T]>;
        fn into_vec[T: Component](this: Image) -> Result<Vec<T>>;
    }
    ImageView {
        fn new['a, T: Component](
            width: u32, height: u32, channels: usize, components: &'a [T]
        ) -> Result<ImageView<'a>>;
        fn with_stride['a, T: Component](
            width: u32, height: u32, channels: usize, components: &'a [T], stride: usize
        ) -> Result<ImageView<'a>>;
        fn width['a](this: &ImageView<'a>) -> u32;
        fn height['a](this: &ImageView<'a>) -> u32;
        fn channels['a](this: &ImageView<'a>) -> usize;
        fn component_type['a](this: &ImageView<'a>) -> ComponentType;
        fn color['a](this: &ImageView<'a>) -> Color;
        fn alpha['a](this: &ImageView<'a>) -> Alpha;
        fn with_color['a](this: ImageView<'a>, color: Color) -> ImageView<'a>;
        fn with_alpha['a](this: ImageView<'a>, alpha: Alpha) -> ImageView<'a>;
        fn to_image['a](this: &ImageView<'a>) -> Result<Image>;
    }
    Job {
        fn input(this: &Job) -> &Path;
        fn output(this: &Job) -> &Path;
        fn to_json(this: &Job) -> Result<String>;
    }
    Mips {
        fn new() -> Mips;
        fn filter(this: Mips, filter: MipFilter) -> Mips;
        fn wrap(this: Mips, wrap: Wrap) -> Mips;
        fn wrap_axes(this: Mips, x: Wrap, y: Wrap) -> Mips;
        fn border(this: Mips, border: [f32; 4]) -> Mips;
        fn alpha_coverage(this: Mips, cutoff: f32) -> Mips;
        fn normal_map(this: Mips, normal_map: bool) -> Mips;
        fn nodata(this: Mips, nodata: f64) -> Mips;
        fn of_slices(this: &Mips, engine: &Engine, data: &TextureData) -> Result<TextureData>;
    }
    NumberType {
        fn bytes(this: NumberType) -> usize;
    }
    Outcome {
        fn input(this: &Outcome) -> &Path;
        fn output(this: &Outcome) -> &Path;
        fn status(this: &Outcome) -> Status;
        fn error(this: &Outcome) -> Option<&Error>;
        fn notices(this: &Outcome) -> &[Notice];
        fn to_json(this: &Outcome) -> String;
    }
    Panorama {
        fn new() -> Panorama;
        fn size(this: Panorama, width: u32, height: u32) -> Panorama;
        fn filter(this: Panorama, filter: Filter) -> Panorama;
        fn to_cube(this: &Panorama, panorama: &Texture) -> Result<TextureData>;
        fn to_equirectangular(this: &Panorama, cube: &Texture) -> Result<Image>;
    }
    Pending {
        fn is_done(this: &Pending) -> Result<bool>;
        fn wait(this: &Pending) -> Result<()>;
    }
    Remap {
        fn new['a](map: impl Into<ImageView<'a>>) -> Result<Remap<'a>>;
        fn open['a](path: impl AsRef<Path>) -> Result<Remap<'a>>;
        fn on_device['a](map: ArrayView<'a>) -> Result<Remap<'a>>;
        fn nodata['a](this: Remap<'a>, nodata: f64) -> Remap<'a>;
        fn centers['a](this: Remap<'a>, centers: Centers) -> Remap<'a>;
        fn sampler['a](this: Remap<'a>, sampler: Sampler) -> Remap<'a>;
    }
    Render {
        fn new() -> Render;
        fn size(this: Render, width: u32, height: u32) -> Render;
        fn samples(this: Render, samples: u32) -> Render;
        fn component_type(this: Render, component: ComponentType) -> Render;
        fn background(this: Render, background: [f32; 4]) -> Render;
        fn camera(this: Render, position: impl Into<DVec3>, target: impl Into<DVec3>) -> Render;
        fn shading(this: Render, shading: Shading) -> Render;
        fn affine(this: Render, affine: bool) -> Render;
        fn filter(this: Render, filter: Filter) -> Render;
        fn max_anisotropy(this: Render, max_anisotropy: u32) -> Render;
        fn wrap_axes(this: Render, s: Wrap, t: Wrap) -> Render;
    }
    Resize {
        fn new(width: u32, height: u32) -> Resize;
        fn fit(width: u32, height: u32) -> Resize;
        fn fill(width: u32, height: u32) -> Resize;
        fn scale(factor: f64) -> Resize;
        fn pad(width: u32, height: u32) -> Resize;
        fn crop(this: Resize, left: f64, top: f64, right: f64, bottom: f64) -> Resize;
        fn shrink_only(this: Resize, shrink_only: bool) -> Resize;
        fn nodata(this: Resize, nodata: f64) -> Resize;
        fn filter(this: Resize, filter: ResizeFilter) -> Resize;
        fn wrap(this: Resize, wrap: Wrap) -> Resize;
        fn wrap_axes(this: Resize, x: Wrap, y: Wrap) -> Resize;
        fn border(this: Resize, border: [f32; 4]) -> Resize;
    }
    RipMap {
        fn new() -> RipMap;
    }
    Runner {
        fn new(engine: &Engine) -> Runner;
        fn memory(this: Runner, bytes: usize) -> Runner;
        fn skip_existing(this: Runner, skip_existing: bool) -> Runner;
        fn stop_flag(this: Runner, stop: Arc<AtomicBool>) -> Runner;
        fn run(this: &Runner, jobs: Vec<Job>, finished: impl FnMut(Outcome) + Send) -> Result<()>;
    }
    Sample {
        fn new['a](points: &'a [f32], columns: usize) -> Sample<'a>;
        fn open['a](path: impl AsRef<Path>) -> Result<Sample<'a>>;
        fn on_device['a](points: ArrayView<'a>) -> Result<Sample<'a>>;
        fn sampler['a](this: Sample<'a>, sampler: Sampler) -> Sample<'a>;
        fn projective['a](this: Sample<'a>, projective: bool) -> Sample<'a>;
        fn compare['a](this: Sample<'a>, comparison: Comparison) -> Sample<'a>;
        fn coherent['a](this: Sample<'a>, coherent: bool) -> Sample<'a>;
    }
    Sampler {
        fn new() -> Sampler;
        fn filter(this: Sampler, filter: Filter) -> Sampler;
        fn magnification(this: Sampler, filter: Magnification) -> Sampler;
        fn wrap(this: Sampler, wrap: Wrap) -> Sampler;
        fn wrap_axes(this: Sampler, x: Wrap, y: Wrap) -> Sampler;
        fn border(this: Sampler, border: [f32; 4]) -> Sampler;
        fn wrap_depth(this: Sampler, wrap: Wrap) -> Sampler;
        fn max_anisotropy(this: Sampler, max_anisotropy: u32) -> Sampler;
        fn lod_bias(this: Sampler, lod_bias: f32) -> Sampler;
        fn lod_range(this: Sampler, least: f32, most: f32) -> Sampler;
        fn lod_formula(this: Sampler, lod_formula: LodFormula) -> Sampler;
    }
    Samples {
        fn save(this: &Samples, path: impl AsRef<Path>) -> Result<()>;
        fn channels(this: &Samples) -> usize;
        fn values(this: &Samples) -> &[f32];
        fn into_vec(this: Samples) -> Vec<f32>;
    }
    Sat {
        fn new() -> Sat;
    }
    Scene {
        fn open(engine: &Engine, path: impl AsRef<Path>) -> Result<Scene>;
        fn reader() -> SceneReader;
        fn render(this: &Scene, render: &Render) -> Result<Image>;
        fn render_to_texture(this: &Scene, render: &Render) -> Result<Texture>;
        fn notices(this: &Scene) -> &[Notice];
    }
    SceneReader {
        fn color(this: SceneReader, color: Color) -> SceneReader;
        fn alpha(this: SceneReader, alpha: Alpha) -> SceneReader;
        fn open(this: &SceneReader, engine: &Engine, path: impl AsRef<Path>) -> Result<Scene>;
        fn parse(this: &SceneReader, engine: &Engine, text: &str, folder: impl AsRef<Path>) -> Result<Scene>;
    }
    SumTable {
        fn save(this: &SumTable, path: impl AsRef<Path>) -> Result<()>;
        fn width(this: &SumTable) -> u32;
        fn height(this: &SumTable) -> u32;
        fn channels(this: &SumTable) -> usize;
        fn sum_type(this: &SumTable) -> SumType;
        fn as_bytes(this: &SumTable) -> &[u8];
        fn sums[T: Sum](this: &SumTable) -> Result<&[T]>;
        fn into_vec[T: Sum](this: SumTable) -> Result<Vec<T>>;
    }
    SumType {
        fn bytes(this: SumType) -> usize;
    }
    Texture {
        fn open(engine: &Engine, path: impl AsRef<Path>) -> Result<Texture>;
        fn reader() -> TextureReader;
        fn from_compressed(engine: &Engine, data: &CompressedData) -> Result<Texture>;
        fn new['a](engine: &Engine, source: impl Into<Source<'a>>) -> Result<Texture>;
        fn from_data(engine: &Engine, data: &TextureData) -> Result<Texture>;
        fn kind(this: &Texture) -> TextureKind;
        fn width(this: &Texture) -> u32;
        fn height(this: &Texture) -> u32;
        fn warp(this: &Texture, warp: &Warp) -> Result<Image>;
        fn sample(this: &Texture, sample: &Sample<'_>) -> Result<Samples>;
        fn to_image(this: &Texture) -> Result<Image>;
        fn to_data(this: &Texture) -> Result<TextureData>;
    }
    TextureData {
        fn open(path: impl AsRef<Path>) -> Result<TextureData>;
        fn save(this: &TextureData, path: impl AsRef<Path>) -> Result<Vec<Notice>>;
        fn new(kind: TextureKind, slices: u32, levels: Vec<Image>) -> Result<TextureData>;
        fn kind(this: &TextureData) -> TextureKind;
        fn width(this: &TextureData) -> u32;
        fn height(this: &TextureData) -> u32;
        fn slices(this: &TextureData) -> u32;
        fn levels(this: &TextureData) -> &[Image];
        fn with_color(this: TextureData, color: Color) -> TextureData;
        fn with_alpha(this: TextureData, alpha: Alpha) -> TextureData;
    }
    TextureReader {
        fn color(this: TextureReader, color: Color) -> TextureReader;
        fn alpha(this: TextureReader, alpha: Alpha) -> TextureReader;
        fn cache(this: TextureReader, bytes: usize) -> TextureReader;
        fn open(this: &TextureReader, engine: &Engine, path: impl AsRef<Path>) -> Result<Texture>;
    }
    Transform {
        fn from_rows(numbers: &[f64]) -> Result<Transform>;
        fn quad(corners: [[f64; 2]; 4]) -> Result<Transform>;
        fn rotation(degrees: f64) -> Result<Transform>;
        fn inverse(this: Transform) -> Transform;
        fn visible(this: Transform, x: f64, y: f64) -> Transform;
        fn centers(this: Transform, centers: Centers) -> Transform;
    }
    Warp {
        fn new(transform: impl Into<Transform>) -> Warp;
        fn size(this: Warp, width: u32, height: u32) -> Warp;
        fn nodata(this: Warp, nodata: f64) -> Warp;
        fn sampler(this: Warp, sampler: Sampler) -> Warp;
    }
    jobs {
        fn open(path: impl AsRef<Path>) -> Result<Vec<Job>>;
        fn from_json(text: &str, folder: impl AsRef<Path>) -> Result<Vec<Job>>;
        fn check(list: &[Job]) -> Result<()>;
    }
}

#[test]
fn enums_keep_their_variants_and_names() {
    named_enums! {
        Alpha { Straight = "straight", Premultiplied = "premultiplied", Separate = "separate" }
        Backend { Auto = "auto", Cpu = "cpu", Cuda = "cuda", Golden = "golden" }
        BlockFormat { Bc1 = "bc1", Bc2 = "bc2", Bc3 = "bc3", Bc4 = "bc4", Bc5 = "bc5" }
        Centers { Half = "half", Integer = "integer" }
        Color { Auto = "auto", Srgb = "srgb", Data = "data" }
        Comparison {
            LessOrEqual = "less-equal", Less = "less", GreaterOrEqual = "greater-equal",
            Greater = "greater", Equal = "equal", NotEqual = "not-equal", Always = "always",
            Never = "never"
        }
        ComponentType { U8 = "u8", U16 = "u16", F16 = "f16", F32 = "f32" }
        Filter {
            Aniso = "aniso", Ewa = "ewa", Trilinear = "trilinear", Bilinear = "bilinear",
            Bicubic = "bicubic", Nearest = "nearest", Sat = "sat", Rip = "rip",
            NearestMipmapNearest = "nearest-mipmap-nearest",
            LinearMipmapNearest = "linear-mipmap-nearest",
            NearestMipmapLinear = "nearest-mipmap-linear",
            CatmullRom = "catmull-rom", Lanczos3 = "lanczos3"
        }
        LodFormula { Exact = "exact", NoSqrt = "no-sqrt" }
        Magnification { Nearest = "nearest", Linear = "linear", Bicubic = "bicubic" }
        MipFilter { Box = "box", Kaiser = "kaiser", Lanczos3 = "lanczos3" }
        NumberType {
            Bool = "bool", U8 = "uint8", I8 = "int8", U16 = "uint16", I16 = "int16",
            U32 = "uint32", I32 = "int32", U64 = "uint64", I64 = "int64",
            F16 = "float16", F32 = "float32", F64 = "float64"
        }
        ResizeFilter {
            Lanczos3 = "lanczos3", CatmullRom = "catmull-rom", Mitchell = "mitchell",
            Bilinear = "bilinear", Box = "box", Area = "area", Nearest = "nearest"
        }
        Shading { Unlit = "unlit", Flat = "flat", Gouraud = "gouraud", Phong = "phong" }
        Simd { Portable = "portable", Avx2 = "avx2", Avx512 = "avx512" }
        Status { Done = "done", Skipped = "skipped", Failed = "failed" }
        SumType { U32 = "u32", U64 = "u64", F64 = "f64" }
        TextureKind { D1 = "1d", D2 = "2d", Array = "array", D3 = "3d", Cube = "cube" }
        Wrap {
            Border = "border", Clamp = "clamp", Repeat = "repeat", Mirror = "mirror",
            MirrorOnce = "mirror-once", Reflect101 = "reflect-101"
        }
    }
    let kinds = [
        ErrorKind::InvalidInput,
        ErrorKind::Io,
        ErrorKind::StorageFull,
        ErrorKind::Format,
        ErrorKind::OutOfMemory,
        ErrorKind::Backend,
        ErrorKind::Verification,
    ];
    assert_eq!(kinds.map(|kind| kind as usize), [0, 1, 2, 3, 4, 5, 6]);
}

#[test]
fn enums_keep_their_defaults() {
    assert_eq!(Alpha::default(), Alpha::Straight);
    assert_eq!(Backend::default(), Backend::Auto);
    assert_eq!(Centers::default(), Centers::Half);
    assert_eq!(Color::default(), Color::Auto);
    assert_eq!(Filter::default(), Filter::Aniso);
    assert_eq!(LodFormula::default(), LodFormula::Exact);
    assert_eq!(MipFilter::default(), MipFilter::Box);
    assert_eq!(ResizeFilter::default(), ResizeFilter::Lanczos3);
}

#[test]
fn numbers_keep_their_types() {
    assert_eq!(<u8 as Component>::TYPE, ComponentType::U8);
    assert_eq!(<u16 as Component>::TYPE, ComponentType::U16);
    assert_eq!(<f16 as Component>::TYPE, ComponentType::F16);
    assert_eq!(<f32 as Component>::TYPE, ComponentType::F32);
    assert_eq!(<u32 as Sum>::TYPE, SumType::U32);
    assert_eq!(<u64 as Sum>::TYPE, SumType::U64);
    assert_eq!(<f64 as Sum>::TYPE, SumType::F64);
    macro_rules! types {
        ($($type:ty),*) => { [$(<$type as Number>::TYPE),*] };
    }
    let types = types!(bool, u8, i8, u16, i16, u32, i32, u64, i64, f16, f32, f64);
    assert_eq!(types, NumberType::ALL[..12]);
}

#[test]
fn gpu_costs_keep_their_text() {
    let text = "startup=0.250,batch=0.000100,bus=8.00e9,speedup=5.00e1";
    assert_eq!(text.parse::<GpuCosts>().unwrap().to_string(), text);
}
