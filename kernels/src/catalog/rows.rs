//! The table of filters and kernels. For the GPU its rows become entry points; for the host, the
//! values that name them.

/// Calls a macro with a row for each filter, in the order of the public `Filter`.
///
/// A row starts with the variant, its name, its `Minification` and its `Interpolation`. If it goes no
/// further, the general code serves it; `like` names another row's code. A filter with code of its own adds:
///
/// - its `FilterPolicy`, under `filter`, and the word for it in its kernels' names;
/// - `cost`: the nanoseconds that one core takes for a lookup, for a lookup where the source
///   shrinks, and for each of the source's numbers to build what the filter reads;
/// - `reads`: a bound on the texels of one lookup, given the greatest anisotropy;
/// - `kernels`: for each `Family`, the format policies that have one, and any limit on registers.
///   Only the usual cases do, since users wait while the driver compiles them. Left to itself, ptxas
///   takes registers until few warps fit.
#[macro_export]
macro_rules! filter_rows {
    ($consumer:ident) => {
        $consumer! {
            /// Footprint assembly: weighted probes along each pixel's ellipse. It does not alias, and is
            /// sharp up to the greatest anisotropy. Where nothing shrinks, it is bilinear.
            #[default]
            Aniso = "aniso", Footprint, Linear => assembly::Aniso as "aniso" {
                cost: [10.0, 20.0, 0.0],
                reads: |anisotropy| 24 * (anisotropy + 1),
                kernels: [
                    Warp(AnyFormat, R8, Rgb8, Rgba8; registers 80),
                    Lookup(AnyFormat, Rgba8; registers 80),
                    Queued(AnyFormat, Rgba8; registers 80),
                    Tiled(Rgba8; registers 80),
                    Indirect(AnyFormat),
                ],
            };
            /// A Gaussian over every texel in the ellipse: the least aliasing.
            Ewa = "ewa", Footprint, Linear => ewa::Ewa as "ewa" {
                cost: [30.0, 60.0, 0.0],
                reads: |anisotropy| 72 * (anisotropy + 1),
                kernels: [Warp(R8, Rgb8, Rgba8), All(AnyFormat), Indirect(AnyFormat)],
            };
            /// A blend of two pyramid levels. It blurs what is seen at a slant.
            Trilinear = "trilinear", TwoLevels, Linear => isotropic::Trilinear as "trilinear" {
                cost: [4.0, 8.0, 0.0],
                reads: |_| 128,
                kernels: [
                    Warp(AnyFormat, R8, Rgb8, Rgba8; registers 64),
                    Lookup(AnyFormat, Rgba8; registers 64),
                    Tiled(Rgba8; registers 64),
                    Indirect(AnyFormat),
                ],
            };
            /// Four texels of the image itself. It aliases where the image shrinks.
            Bilinear = "bilinear", Base, Linear => isotropic::Bilinear as "bilinear" {
                cost: [2.0, 2.0, 0.0],
                reads: |_| 128,
                kernels: [
                    Warp(AnyFormat, R8, Rgb8, Rgba8, VerbatimRgba8; registers 64),
                    Lookup(AnyFormat, Rgba8; registers 64),
                    Tiled(Rgba8; registers 64),
                    Indirect(AnyFormat),
                ],
            };
            /// Sixteen texels of the image itself, by Catmull-Rom. It aliases where the image shrinks.
            Bicubic = "bicubic", Base, CatmullRom like Sharp;
            /// One texel, copied exactly.
            Nearest = "nearest", Base, Nearest => isotropic::Nearest as "nearest" {
                cost: [2.0, 2.0, 0.0],
                reads: |_| 128,
                kernels: [
                    Warp(AnyFormat, R8, Rgb8, Rgba8; registers 64),
                    Lookup(AnyFormat; registers 64),
                    Indirect(AnyFormat),
                ],
            };
            /// The mean over an upright box, from a summed-area table. NaN and infinity count as zero.
            Sat = "sat", SummedArea, Linear => summed_area::Sat as "sat" {
                cost: [50.0, 50.0, 2.0],
                reads: |_| 128,
                kernels: [All(AnyFormat)],
            };
            /// A blend of four levels of a RIP map: anisotropic along the image's axes alone.
            Rip = "rip", RipMap, Linear => rip::Rip as "rip" {
                cost: [15.0, 15.0, 3.0],
                reads: |_| 128,
                kernels: [All(AnyFormat)],
            };
            /// One texel of the nearest level.
            NearestMipmapNearest = "nearest-mipmap-nearest", NearestLevel, Nearest;
            /// Four texels of the nearest level.
            LinearMipmapNearest = "linear-mipmap-nearest", NearestLevel, Linear;
            /// A blend of one texel from each of two levels.
            NearestMipmapLinear = "nearest-mipmap-linear", TwoLevels, Nearest;
            /// A sharp cubic that widens where the image shrinks, as that of a resize does.
            CatmullRom = "catmull-rom", Footprint, CatmullRom => sharp::Sharp as "sharp" {
                cost: [6.0, 150.0, 0.0],
                reads: |anisotropy| 1024 * (anisotropy + 1),
                kernels: [Warp(R8, Rgb8, Rgba8), All(AnyFormat), Indirect(AnyFormat)],
            };
            /// The same with three lobes of a sinc: the sharpest, at the highest cost.
            Lanczos3 = "lanczos3", Footprint, Lanczos3 like Sharp;

            _ => general::General as "general" {
                cost: [20.0, 20.0, 0.0],
                // Two levels of a bicubic volume.
                reads: |_| 128,
                kernels: [All(AnyFormat), Indirect(AnyFormat)],
            };
        }
    };
}

/// Calls a macro with the other kernels. Each function gives the host the kernel for its arguments.
/// An arm has that kernel's name, and its body under `gpu::entry`, which takes the batch first.
macro_rules! kernel_rows {
    ($consumer:ident) => {
        $consumer! {
            fn pyramid(format: FormatClass) -> Kernel<PyramidPass, ()> in "pyramid" {
                FormatClass::Any => pyramid_any = pyramid::run<AnyFormat>(), registers 80;
                FormatClass::R8 => pyramid_r8 = pyramid::run<R8>(), registers 80;
                FormatClass::Rgb8 => pyramid_rgb8 = pyramid::run<Rgb8>(), registers 80;
                FormatClass::Rgba8 => pyramid_rgba8 = pyramid::run<Rgba8>(), registers 80;
                FormatClass::VerbatimRgba8 => pyramid_verbatim = pyramid::run<VerbatimRgba8>(), registers 80;
            }
            fn resample(format: FormatClass) -> Kernel<ResampleJob, Segment> in "resample" {
                FormatClass::Any => resample_any = resample::by_rows<AnyFormat>(), registers 80;
                FormatClass::R8 => resample_r8 = resample::by_rows<R8>(), registers 80;
                FormatClass::Rgb8 => resample_rgb8 = resample::by_rows<Rgb8>(), registers 80;
                FormatClass::Rgba8 | FormatClass::VerbatimRgba8 => resample_rgba8 = resample::by_rows<Rgba8>(), registers 80;
            }
            fn resample_groups(channels: u8) -> Kernel<ResampleJob, Segment> in "resample" {
                1 => resample_groups_r8 = resample::by_groups<R8>(), registers 80;
                3 => resample_groups_rgb8 = resample::by_groups<Rgb8>(), registers 80;
                _ => resample_groups_rgba8 = resample::by_groups<Rgba8>(), registers 80;
            }
            fn summed_area(total: Total, format: FormatClass) -> Kernel<SumJob, ()> in "summed_area" {
                (Total::U32, FormatClass::R8) => sum_u32_r8 = summed_area::sum<u32, R8>();
                (Total::U32, FormatClass::Rgb8) => sum_u32_rgb8 = summed_area::sum<u32, Rgb8>();
                (Total::U32, _) => sum_u32_any = summed_area::sum<u32, AnyFormat>();
                (Total::U64, _) => sum_u64_any = summed_area::sum<u64, AnyFormat>();
                (Total::F64, _) => sum_f64_any = summed_area::sum<f64, AnyFormat>();
            }
            fn blur() -> Kernel<BlurJob, ()> in "summed_area" {
                () => blur_any = summed_area::blur();
            }
            fn blur_boxes(is_wide: bool, format: FormatClass) -> Kernel<BoxesJob, ()> in "summed_area" {
                (false, FormatClass::Rgb8) => boxes_u32_rgb8 = summed_area::blur_boxes<u32, Rgb8>();
                (false, _) => boxes_u32_any = summed_area::blur_boxes<u32, AnyFormat>();
                (true, _) => boxes_u64_any = summed_area::blur_boxes<u64, AnyFormat>();
            }
            fn retile() -> Kernel<RetileJob, ()> in "tiled" {
                () => retile = tiled::retile();
            }
            fn transfer() -> Kernel<TransferJob, ()> in "transfer" {
                () => transfer = transfer::run();
            }
            fn split() -> Kernel<SplitJob, ()> in "transfer" {
                () => split_missing = transfer::split();
            }
            fn join() -> Kernel<JoinJob, ()> in "transfer" {
                () => join_missing = transfer::join();
            }
            fn sort(sort: Sort) -> Kernel<SortJob, ()> in "render" {
                Sort::TrianglesByTile => bin = render::bin_pair();
                Sort::PixelsByMaterial => cover = render::cover_pixel();
            }
            fn step(step: Step) -> Kernel<FragmentJob, ()> in "render" {
                Step::LookUpRelief => look_up_relief = render::step(Step::LookUpRelief);
                Step::LookUpColors => look_up_colors = render::step(Step::LookUpColors);
                Step::Shade => shade = render::step(Step::Shade);
            }
            fn resolve() -> Kernel<ResolveJob, ()> in "render" {
                () => resolve = render::resolve_pixel();
            }
            fn micro(micro: Micro) -> Kernel<MicroJob, ()> in "micro" {
                Micro::Copy => copy = micro::run(Micro::Copy);
                Micro::SumByShuffles => sum_shuffle = micro::run(Micro::SumByShuffles);
                Micro::SumInSharedMemory => sum_shared = micro::run(Micro::SumInSharedMemory);
                Micro::CountAggregated => count_aggregated = micro::run(Micro::CountAggregated);
                Micro::CountPlain => count_plain = micro::run(Micro::CountPlain);
            }
        }
    };
}

/// Calls a macro with a filter kernel's module, body, job and name, and then with `$rest`.
#[rustfmt::skip]
macro_rules! filter_kernel {
    ($then:ident, Warp, $filter:literal, $format:ident; $($rest:tt)*) =>
        { $then! { "warp", warp::filter, FilterJob, kernel_name!("warp", $filter, $format); $($rest)* } };
    ($then:ident, Lookup, $filter:literal, $format:ident; $($rest:tt)*) =>
        { $then! { "lookup", lookup::filter, FilterJob, kernel_name!("lookup", $filter, $format); $($rest)* } };
    ($then:ident, Queued, $filter:literal, $format:ident; $($rest:tt)*) =>
        { $then! { "lookup", lookup::queued, FilterJob, kernel_name!("queued", $filter, $format); $($rest)* } };
    ($then:ident, Tiled, $filter:literal, $format:ident; $($rest:tt)*) =>
        { $then! { "tiled", tiled::filter, FilterJob, kernel_name!("tiled", $filter, $format); $($rest)* } };
    ($then:ident, All, $filter:literal, $format:ident; $($rest:tt)*) =>
        { $then! { "general", general::filter, FilterJob, kernel_name!("all", $filter, $format); $($rest)* } };
    ($then:ident, Indirect, $filter:literal, AnyFormat; $($rest:tt)*) =>
        { $then! { "indirect", indirect::filter, IndirectJob, concat!("indirect_", $filter); $($rest)* } };
}

#[rustfmt::skip]
#[allow(unused_macros, reason = "some modules have no filter")]
macro_rules! kernel_name {
    ($family:literal, $filter:literal, AnyFormat) => { concat!($family, "_", $filter, "_any") };
    ($family:literal, $filter:literal, R8) => { concat!($family, "_", $filter, "_r8") };
    ($family:literal, $filter:literal, Rgb8) => { concat!($family, "_", $filter, "_rgb8") };
    ($family:literal, $filter:literal, Rgba8) => { concat!($family, "_", $filter, "_rgba8") };
    ($family:literal, $filter:literal, VerbatimRgba8) => { concat!($family, "_", $filter, "_verbatim") };
}
