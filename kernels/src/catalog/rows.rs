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
///   Only the usual cases do, since each adds to the program's size. Left to itself, ptxas takes
///   registers until few warps fit.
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
                    Warp(AnyFormat, R8, Rgb8, Rgba8, VerbatimRgba8; registers 80),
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
                    Warp(AnyFormat, R8, Rgb8, Rgba8; registers 72),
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
                FormatClass::R8 => pyramid_r8 = pyramid::run<R8>(), registers 80;
                FormatClass::Rgb8 => pyramid_rgb8 = pyramid::run<Rgb8>(), registers 80;
                FormatClass::Rgba8 => pyramid_rgba8 = pyramid::run<Rgba8>(), registers 80;
                FormatClass::VerbatimRgba8 => pyramid_verbatim = pyramid::run<VerbatimRgba8>(), registers 80;
                _ => pyramid_any = pyramid::run<AnyFormat>(), registers 80;
            }
            fn resample(is_plain: bool, format: FormatClass) -> Kernel<ResampleJob, i32> in "resample" {
                (true, FormatClass::R8) => resample_r8 = resample::by_tiles<R8, PlainRuns>(), registers 80;
                (true, FormatClass::Rgb8) => resample_rgb8 = resample::by_tiles<Rgb8, PlainRuns>(), registers 80;
                (true, FormatClass::Rgba8 | FormatClass::VerbatimRgba8) => resample_rgba8 = resample::by_tiles<Rgba8, PlainRuns>(), registers 80;
                (true, FormatClass::WideGrey) => resample_wide_grey = resample::by_tiles<WideGrey, PlainRuns>(), registers 80;
                (true, FormatClass::WideRgb) => resample_wide_rgb = resample::by_tiles<WideRgb, PlainRuns>(), registers 80;
                (true, FormatClass::WideRgba) => resample_wide_rgba = resample::by_tiles<WideRgba, PlainRuns>(), registers 80;
                (false, FormatClass::R8) => resample_runs_r8 = resample::by_tiles<R8, AnyRuns>(), registers 80;
                (false, FormatClass::Rgb8) => resample_runs_rgb8 = resample::by_tiles<Rgb8, AnyRuns>(), registers 80;
                (false, FormatClass::Rgba8 | FormatClass::VerbatimRgba8) => resample_runs_rgba8 = resample::by_tiles<Rgba8, AnyRuns>(), registers 80;
                (false, FormatClass::WideGrey) => resample_runs_wide_grey = resample::by_tiles<WideGrey, AnyRuns>(), registers 80;
                (false, FormatClass::WideRgb) => resample_runs_wide_rgb = resample::by_tiles<WideRgb, AnyRuns>(), registers 80;
                (false, FormatClass::WideRgba) => resample_runs_wide_rgba = resample::by_tiles<WideRgba, AnyRuns>();
                (_, FormatClass::Any) => resample_runs_any = resample::by_tiles<AnyFormat, AnyRuns>();
            }
            fn resample_rows(format: FormatClass) -> Kernel<ResampleJob, i32> in "resample" {
                FormatClass::R8 => resample_rows_r8 = resample::by_rows<R8>(), registers 80;
                FormatClass::Rgb8 => resample_rows_rgb8 = resample::by_rows<Rgb8>(), registers 80;
                FormatClass::Rgba8 | FormatClass::VerbatimRgba8 => resample_rows_rgba8 = resample::by_rows<Rgba8>(), registers 80;
                _ => resample_rows_any = resample::by_rows<AnyFormat>();
            }
            fn resample_pass() -> Kernel<PassJob, ()> in "resample" {
                () => resample_pass = resample::by_pixels();
            }
            fn vote() -> Kernel<VoteJob, TileTransform> in "vote" {
                () => vote = vote::run();
            }
            fn tiles() -> Kernel<TilesJob, ()> in "tiles" {
                () => derive_tiles = tiles::derive();
            }
            fn tiles_of_matrix() -> Kernel<MatrixJob, ()> in "tiles" {
                () => derive_tiles_of_matrix = tiles::derive_from_matrix();
            }
            fn patch(filter: PatchFilter, format: FormatClass) -> Kernel<PatchJob, TileTransform> in "patch" {
                (PatchFilter::Bilinear, FormatClass::Any) => patch_bilinear_any = patch::draw<AnyFormat>(PatchFilter::Bilinear), registers 80;
                (PatchFilter::Bilinear, FormatClass::R8) => patch_bilinear_r8 = patch::draw<R8>(PatchFilter::Bilinear), registers 80;
                (PatchFilter::Bilinear, FormatClass::Rgb8) => patch_bilinear_rgb8 = patch::draw<Rgb8>(PatchFilter::Bilinear), registers 80;
                (PatchFilter::Bilinear, FormatClass::Rgba8 | FormatClass::VerbatimRgba8) => patch_bilinear_rgba8 = patch::draw<Rgba8>(PatchFilter::Bilinear), registers 80;
                (PatchFilter::Bilinear, FormatClass::WideGrey) => patch_bilinear_wide_grey = patch::draw<WideGrey>(PatchFilter::Bilinear), registers 80;
                (PatchFilter::Bilinear, FormatClass::WideRgb) => patch_bilinear_wide_rgb = patch::draw<WideRgb>(PatchFilter::Bilinear), registers 80;
                (PatchFilter::Bilinear, FormatClass::WideRgba) => patch_bilinear_wide_rgba = patch::draw<WideRgba>(PatchFilter::Bilinear), registers 80;
                (PatchFilter::Bicubic, FormatClass::Any) => patch_bicubic_any = patch::draw<AnyFormat>(PatchFilter::Bicubic), registers 80;
                (PatchFilter::Bicubic, FormatClass::R8) => patch_bicubic_r8 = patch::draw<R8>(PatchFilter::Bicubic), registers 80;
                (PatchFilter::Bicubic, FormatClass::Rgb8) => patch_bicubic_rgb8 = patch::draw<Rgb8>(PatchFilter::Bicubic), registers 80;
                (PatchFilter::Bicubic, FormatClass::Rgba8 | FormatClass::VerbatimRgba8) => patch_bicubic_rgba8 = patch::draw<Rgba8>(PatchFilter::Bicubic), registers 80;
                (PatchFilter::Bicubic, FormatClass::WideGrey) => patch_bicubic_wide_grey = patch::draw<WideGrey>(PatchFilter::Bicubic), registers 80;
                (PatchFilter::Bicubic, FormatClass::WideRgb) => patch_bicubic_wide_rgb = patch::draw<WideRgb>(PatchFilter::Bicubic), registers 80;
                (PatchFilter::Bicubic, FormatClass::WideRgba) => patch_bicubic_wide_rgba = patch::draw<WideRgba>(PatchFilter::Bicubic), registers 80;
                (PatchFilter::Lanczos, FormatClass::Any) => patch_lanczos_any = patch::draw<AnyFormat>(PatchFilter::Lanczos);
                (PatchFilter::Lanczos, FormatClass::R8) => patch_lanczos_r8 = patch::draw<R8>(PatchFilter::Lanczos), registers 80;
                (PatchFilter::Lanczos, FormatClass::Rgb8) => patch_lanczos_rgb8 = patch::draw<Rgb8>(PatchFilter::Lanczos), registers 80;
                (PatchFilter::Lanczos, FormatClass::Rgba8 | FormatClass::VerbatimRgba8) => patch_lanczos_rgba8 = patch::draw<Rgba8>(PatchFilter::Lanczos), registers 80;
                (PatchFilter::Lanczos, FormatClass::WideGrey) => patch_lanczos_wide_grey = patch::draw<WideGrey>(PatchFilter::Lanczos), registers 80;
                (PatchFilter::Lanczos, FormatClass::WideRgb) => patch_lanczos_wide_rgb = patch::draw<WideRgb>(PatchFilter::Lanczos), registers 80;
                (PatchFilter::Lanczos, FormatClass::WideRgba) => patch_lanczos_wide_rgba = patch::draw<WideRgba>(PatchFilter::Lanczos), registers 80;
                (PatchFilter::Window, FormatClass::Any) => patch_window_any = patch::draw<AnyFormat>(PatchFilter::Window);
                (PatchFilter::Window, FormatClass::R8) => patch_window_r8 = patch::draw<R8>(PatchFilter::Window), registers 80;
                (PatchFilter::Window, FormatClass::Rgb8) => patch_window_rgb8 = patch::draw<Rgb8>(PatchFilter::Window), registers 80;
                (PatchFilter::Window, FormatClass::Rgba8 | FormatClass::VerbatimRgba8) => patch_window_rgba8 = patch::draw<Rgba8>(PatchFilter::Window), registers 80;
                (PatchFilter::Window, FormatClass::WideGrey) => patch_window_wide_grey = patch::draw<WideGrey>(PatchFilter::Window), registers 80;
                (PatchFilter::Window, FormatClass::WideRgb) => patch_window_wide_rgb = patch::draw<WideRgb>(PatchFilter::Window), registers 80;
                (PatchFilter::Window, FormatClass::WideRgba) => patch_window_wide_rgba = patch::draw<WideRgba>(PatchFilter::Window), registers 80;
                (PatchFilter::Probes, FormatClass::Any) => patch_probes_any = patch::draw<AnyFormat>(PatchFilter::Probes), registers 80;
                (PatchFilter::Probes, FormatClass::R8) => patch_probes_r8 = patch::draw<R8>(PatchFilter::Probes), registers 80;
                (PatchFilter::Probes, FormatClass::Rgb8) => patch_probes_rgb8 = patch::draw<Rgb8>(PatchFilter::Probes), registers 80;
                (PatchFilter::Probes, FormatClass::Rgba8 | FormatClass::VerbatimRgba8) => patch_probes_rgba8 = patch::draw<Rgba8>(PatchFilter::Probes), registers 80;
                (PatchFilter::Probes, FormatClass::WideGrey) => patch_probes_wide_grey = patch::draw<WideGrey>(PatchFilter::Probes), registers 80;
                (PatchFilter::Probes, FormatClass::WideRgb) => patch_probes_wide_rgb = patch::draw<WideRgb>(PatchFilter::Probes), registers 80;
                (PatchFilter::Probes, FormatClass::WideRgba) => patch_probes_wide_rgba = patch::draw<WideRgba>(PatchFilter::Probes), registers 80;
            }
            fn summed_area(total: Total, format: FormatClass) -> Kernel<SumJob, ()> in "summed_area" {
                (Total::U32, FormatClass::R8) => sum_u32_r8 = summed_area::sum<u32, R8>();
                (Total::U32, FormatClass::Rgb8) => sum_u32_rgb8 = summed_area::sum<u32, Rgb8>();
                (Total::U32, _) => sum_u32_any = summed_area::sum<u32, AnyFormat>();
                (Total::U64, _) => sum_u64_any = summed_area::sum<u64, AnyFormat>();
                (Total::F64, FormatClass::WideGrey) => sum_f64_wide_grey = summed_area::sum<f64, WideGrey>();
                (Total::F64, FormatClass::WideRgb) => sum_f64_wide_rgb = summed_area::sum<f64, WideRgb>();
                (Total::F64, _) => sum_f64_any = summed_area::sum<f64, AnyFormat>();
            }
            fn blur(format: FormatClass) -> Kernel<BlurJob, ()> in "blur" {
                FormatClass::WideGrey => blur_wide_grey = blur::from_floats<WideGrey>();
                FormatClass::WideRgb => blur_wide_rgb = blur::from_floats<WideRgb>();
                _ => blur_any = blur::from_floats<AnyFormat>();
            }
            fn blur_boxes(is_wide: bool, format: FormatClass) -> Kernel<BoxesJob, ()> in "blur" {
                (false, FormatClass::Rgb8) => boxes_u32_rgb8 = blur::from_integers<u32, Rgb8>(), registers 80;
                (false, _) => boxes_u32_any = blur::from_integers<u32, AnyFormat>(), registers 80;
                (true, _) => boxes_u64_any = blur::from_integers<u64, AnyFormat>();
            }
            fn running_sums(is_wide: bool, is_fractional: bool, format: FormatClass) -> Kernel<RunningJob, ()> in "blur" {
                (false, false, FormatClass::R8) => running_u32_r8 = blur::by_running_sums<Integers<u32, Whole>, R8>(), registers 80;
                (false, false, FormatClass::Rgb8) => running_u32_rgb8 = blur::by_running_sums<Integers<u32, Whole>, Rgb8>(), registers 80;
                (false, false, FormatClass::WideGrey) => running_u32_wide_grey = blur::by_running_sums<Integers<u32, Whole>, WideGrey>(), registers 80;
                (false, false, FormatClass::WideRgb) => running_u32_wide_rgb = blur::by_running_sums<Integers<u32, Whole>, WideRgb>(), registers 80;
                (false, false, FormatClass::Rgba8 | FormatClass::VerbatimRgba8) => running_u32_rgba8 = blur::by_running_sums<Integers<u32, Whole>, Rgba8>(), registers 80;
                (true, false, FormatClass::Rgba8) => running_u64_rgba8 = blur::by_running_sums<Integers<u64, Whole>, Rgba8>(), registers 80;
                (false, false, _) => running_u32_any = blur::by_running_sums<Integers<u32, Whole>, AnyFormat>(), registers 80;
                (true, false, _) => running_u64_any = blur::by_running_sums<Integers<u64, Whole>, AnyFormat>(), registers 80;
                (false, true, FormatClass::R8) => running_fractional_u32_r8 = blur::by_running_sums<Integers<u32, Fractional>, R8>(), registers 80;
                (false, true, FormatClass::Rgb8) => running_fractional_u32_rgb8 = blur::by_running_sums<Integers<u32, Fractional>, Rgb8>(), registers 80;
                (false, true, FormatClass::WideGrey) => running_fractional_u32_wide_grey = blur::by_running_sums<Integers<u32, Fractional>, WideGrey>(), registers 80;
                (false, true, FormatClass::WideRgb) => running_fractional_u32_wide_rgb = blur::by_running_sums<Integers<u32, Fractional>, WideRgb>(), registers 80;
                (false, true, FormatClass::Rgba8 | FormatClass::VerbatimRgba8) => running_fractional_u32_rgba8 = blur::by_running_sums<Integers<u32, Fractional>, Rgba8>(), registers 80;
                (true, true, FormatClass::Rgba8) => running_fractional_u64_rgba8 = blur::by_running_sums<Integers<u64, Fractional>, Rgba8>(), registers 80;
                (false, true, _) => running_fractional_u32_any = blur::by_running_sums<Integers<u32, Fractional>, AnyFormat>(), registers 80;
                (true, true, _) => running_fractional_u64_any = blur::by_running_sums<Integers<u64, Fractional>, AnyFormat>(), registers 80;
            }
            fn running_floats(format: FormatClass) -> Kernel<RunningJob, ()> in "blur" {
                FormatClass::WideGrey => running_f32_wide_grey = blur::by_running_sums<Floats, WideGrey>(), registers 80;
                FormatClass::WideRgb => running_f32_wide_rgb = blur::by_running_sums<Floats, WideRgb>(), registers 80;
                FormatClass::WideRgba => running_f32_wide_rgba = blur::by_running_sums<Floats, WideRgba>(), registers 80;
                _ => running_f32_any = blur::by_running_sums<Floats, AnyFormat>(), registers 80;
            }
            fn retile() -> Kernel<RetileJob, ()> in "tiled" {
                () => retile = tiled::retile();
            }
            fn transfer() -> Kernel<TransferJob, ()> in "transfer" {
                () => transfer = transfer::run();
            }
            fn cast() -> Kernel<CastJob, ()> in "transfer" {
                () => cast_labels = transfer::cast_labels();
            }
            fn split() -> Kernel<SplitJob, ()> in "transfer" {
                () => split_missing = transfer::split();
            }
            fn join() -> Kernel<JoinJob, ()> in "transfer" {
                () => join_missing = transfer::join();
            }
            fn clear() -> Kernel<ClearJob, ()> in "gradient" {
                () => clear_sums = gradient::clear();
            }
            fn find_peaks() -> Kernel<GradientJob, TileTransform> in "gradient" {
                () => find_peaks = gradient::find_peaks();
            }
            fn scatter(method: Method) -> Kernel<GradientJob, TileTransform> in "gradient" {
                Method::Nearest => scatter_nearest = gradient::scatter<Nearest>();
                Method::Bilinear => scatter_bilinear = gradient::scatter<Bilinear>();
                _ => scatter_general = gradient::scatter<General>();
            }
            fn spread() -> Kernel<SpreadJob, ()> in "gradient" {
                () => spread = gradient::spread();
            }
            fn differentiate(method: Method) -> Kernel<GradientJob, TileTransform> in "gradient" {
                Method::Bilinear => slopes_bilinear = gradient::differentiate<Bilinear>();
                _ => slopes_general = gradient::differentiate<General>();
            }
            fn matrix_sums() -> Kernel<MatrixSumsJob, ()> in "gradient" {
                () => matrix_sums = gradient::matrix_sums();
            }
            fn matrix_gradient() -> Kernel<MatrixSumsJob, ()> in "gradient" {
                () => matrix_gradient = gradient::matrix_gradient();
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
            fn texture_unit(filter: UnitFilter) -> Kernel<UnitJob, ()> in "texture_unit" {
                UnitFilter::Bilinear => unit_bilinear = texture_unit::warp(UnitFilter::Bilinear);
                UnitFilter::Trilinear => unit_trilinear = texture_unit::warp(UnitFilter::Trilinear);
                UnitFilter::Aniso => unit_aniso = texture_unit::warp(UnitFilter::Aniso);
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
