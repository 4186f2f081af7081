//! The CPU's gathers and wide loads, on memory that borders on pages which may not be read. A read
//! of one byte too many ends the test program with a segmentation fault.

#![cfg(unix)]

use std::fmt::Debug;
use std::{ptr, slice};

use fastrand::Rng;
use half::f16;
use texwarp::{
    Alpha, Blur, Color, Component, ComponentType, Engine, Filter, Image, ImageView, Match,
    MipFilter, Mips, Operation, Remap, Resize, ResizeFilter, RipMap, Sample, Sampler, Sat, Simd,
    Transform, Warp, Wrap,
};
use texwarp_tests::{cpu, noise};

/// From less than one gather to more than one tile. Only 64x8 takes the paths for even sizes.
const SIZES: [[u32; 2]; 6] = [[1, 1], [3, 2], [1, 19], [17, 5], [37, 35], [64, 8]];

#[derive(Clone, Copy, Debug)]
enum Guard {
    Before,
    After,
}

/// A copy of some numbers that touches an unreadable page.
struct Guarded<T> {
    mapping: *mut libc::c_void,
    mapped_bytes: usize,
    start: *const T,
    length: usize,
}

impl<T: Component> Guarded<T> {
    fn new(numbers: &[T], guard: Guard) -> Self {
        // SAFETY: the mapping is fresh, and the copy lies within its readable pages.
        unsafe {
            let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let readable = size_of_val(numbers).next_multiple_of(page);
            let (mapped_bytes, flags) = (readable + 2 * page, libc::MAP_PRIVATE | libc::MAP_ANON);
            let mapping = libc::mmap(ptr::null_mut(), mapped_bytes, libc::PROT_NONE, flags, -1, 0);
            assert_ne!(mapping, libc::MAP_FAILED);
            let first = mapping.byte_add(page);
            assert_eq!(
                libc::mprotect(first, readable, libc::PROT_READ | libc::PROT_WRITE),
                0
            );
            let start: *mut T = match guard {
                Guard::Before => first.cast(),
                Guard::After => first.byte_add(readable - size_of_val(numbers)).cast(),
            };
            start.copy_from_nonoverlapping(numbers.as_ptr(), numbers.len());
            Self {
                mapping,
                mapped_bytes,
                start,
                length: numbers.len(),
            }
        }
    }

    fn numbers(&self) -> &[T] {
        // SAFETY: `new` wrote them.
        unsafe { slice::from_raw_parts(self.start, self.length) }
    }

    fn view_as(&self, image: &Image) -> ImageView<'_> {
        let view = ImageView::new(
            image.width(),
            image.height(),
            image.channels(),
            self.numbers(),
        );
        view.unwrap()
            .with_color(image.color())
            .with_alpha(image.alpha())
    }
}

impl<T> Drop for Guarded<T> {
    fn drop(&mut self) {
        // SAFETY: nothing borrows the mapping.
        unsafe { libc::munmap(self.mapping, self.mapped_bytes) };
    }
}

/// An image, and its guarded copy.
struct Case<'a> {
    engine: &'a Engine,
    image: &'a Image,
    guarded: ImageView<'a>,
    guard: Guard,
}

impl Case<'_> {
    fn check<O: Operation<Output: PartialEq> + Debug>(&self, operation: O) {
        self.check_pair(&operation, &operation);
    }

    fn check_pair<O: Operation<Output: PartialEq> + Debug>(&self, plain: &O, guarded: &O) {
        let expected = self.engine.run(self.image, plain).unwrap();
        let is_same = self.engine.run(self.guarded, guarded).unwrap() == expected;
        assert!(is_same, "{:?}\n{:?}\n{plain:?}", self.guard, self.image);
    }

    fn check_warps(&self, sampler: &Sampler) {
        let [width, height] = [self.image.width(), self.image.height()].map(f64::from);
        let check = |to_source: [f64; 6], [across, down]: [u32; 2]| {
            let transform = Transform::from_rows(&to_source).unwrap().inverse();
            self.check(
                Warp::new(transform)
                    .size(across, down)
                    .sampler(sampler.clone()),
            );
        };
        // The whole image and a margin, upright and transposed.
        let (wide, high) = (width + 4.0, height + 4.0);
        check([wide / 19.0, 0.0, -2.0, 0.0, high / 7.0, -2.0], [19, 7]);
        check([0.0, wide / 19.0, -2.0, high / 7.0, 0.0, -2.0], [7, 19]);
        // A row that ends on the last texel, and one that begins on the first.
        check([1.0, 0.0, width - 16.25, 0.0, 1.0, height - 1.25], [16, 1]);
        check([1.0, 0.0, 0.25, 0.0, 1.0, 0.25], [16, 1]);
    }

    /// Whole tiles take a path with no tests, as near to the last texel as it allows.
    fn check_bilinear_tiles(&self) {
        for margin in [0.25, 1.25, 2.25] {
            let [left, top] = [self.image.width(), self.image.height()]
                .map(|side| f64::from(side) - 32.0 - margin);
            let transform = Transform::from_rows(&[1.0, 0.0, left, 0.0, 1.0, top])
                .unwrap()
                .inverse();
            self.check(
                Warp::new(transform)
                    .size(32, 32)
                    .sampler(Sampler::new().filter(Filter::Bilinear)),
            );
        }
    }

    fn check_map(&self, sampler: &Sampler, rng: &mut Rng) {
        let (width, height) = (rng.u32(1..20), rng.u32(1..4));
        let sides = [self.image.width(), self.image.height()].map(|side| side as f32);
        let positions =
            (0..width * height).flat_map(|_| sides.map(|side| (side + 2.0) * rng.f32() - 1.0));
        let map = Image::from_vec(width, height, 2, positions.collect()).unwrap();
        let guarded = Guarded::new(map.components::<f32>().unwrap(), self.guard);
        let [plain, guarded] = [map.view(), guarded.view_as(&map)]
            .map(|map| Remap::new(map).unwrap().sampler(sampler.clone()));
        self.check_pair(&plain, &guarded);
    }

    /// The image is its own gradient too.
    fn check_gradients(&self, sampler: &Sampler, rng: &mut Rng) {
        let (width, height) = (self.image.width(), self.image.height());
        let sides = [width, height].map(|side| side as f32);
        let positions =
            (0..width * height).flat_map(|_| sides.map(|side| (side + 2.0) * rng.f32() - 1.0));
        let map = Image::from_vec(width, height, 2, positions.collect()).unwrap();
        let guarded = Guarded::new(map.components::<f32>().unwrap(), self.guard);
        let [plain, guarded] = [map.view(), guarded.view_as(&map)]
            .map(|map| Remap::new(map).unwrap().sampler(sampler.clone()));
        self.check_pair(
            &plain.adjoint(width, height),
            &guarded.adjoint(width, height),
        );
        self.check_pair(
            &plain.position_gradient(self.image),
            &guarded.position_gradient(self.guarded),
        );
        self.check(Resize::new(width, height).adjoint(rng.u32(1..70), rng.u32(1..20)));
    }

    fn check_points(&self, sampler: &Sampler, rng: &mut Rng) {
        // Coordinates alone, with a level, and with derivatives.
        for columns in [2, 3, 6] {
            let points: Vec<f32> = (0..columns * rng.usize(1..20))
                .map(|_| 1.2 * rng.f32() - 0.1)
                .collect();
            let guarded = Guarded::new(&points, self.guard);
            let [plain, guarded] = [&points[..], guarded.numbers()]
                .map(|points| Sample::new(points, columns).sampler(sampler.clone()));
            self.check_pair(&plain, &guarded);
        }
    }

    fn check_every_operation(&self, rng: &mut Rng) {
        for &filter in Filter::ALL {
            let sampler = Sampler::new()
                .filter(filter)
                .wrap(*rng.choice(Wrap::ALL).unwrap());
            self.check_warps(&sampler);
            self.check_map(&sampler, rng);
            self.check_points(&sampler, rng);
            let is_float_data = matches!(
                self.image.component_type(),
                ComponentType::F16 | ComponentType::F32
            ) && self.image.color() == Color::Data;
            if is_float_data && !matches!(filter, Filter::Rip | Filter::Sat) {
                self.check_gradients(&sampler, rng);
            }
        }
        self.check_bilinear_tiles();
        for &filter in ResizeFilter::ALL {
            for [width, height] in [[1, 1], [7, 9], [71, 5]] {
                self.check(
                    Resize::new(width, height)
                        .filter(filter)
                        .wrap(*rng.choice(Wrap::ALL).unwrap()),
                );
            }
        }
        if matches!(
            self.image.component_type(),
            ComponentType::U8 | ComponentType::U16
        ) {
            let sampler = Sampler::new().filter(Filter::Majority);
            self.check_warps(&sampler);
            self.check_map(&sampler, rng);
            self.check(Resize::new(7, 9).filter(ResizeFilter::Majority));
        }
        if self.image.component_type() == ComponentType::U8 {
            for [width, height] in [[1, 1], [7, 9], [71, 1]] {
                self.check(Resize::new(width, height).matching(Match::Pillow));
            }
        }
        for &filter in MipFilter::ALL {
            self.check(Mips::new().filter(filter));
        }
        self.check(RipMap::new());
        self.check(Sat::new());
        self.check(Blur::new(1.5));
    }
}

fn check_type<T: Component>(engine: &Engine, rng: &mut Rng) {
    for (size, channels) in SIZES
        .into_iter()
        .flat_map(|size| (1..=4).map(move |channels| (size, channels)))
    {
        // Bytes that are taken as they are have paths of their own.
        for (color, alpha) in [
            (Color::Srgb, Alpha::Straight),
            (Color::Data, Alpha::Separate),
        ] {
            let image = &noise(rng, size, channels, T::TYPE)
                .with_color(color)
                .with_alpha(alpha);
            for guard in [Guard::Before, Guard::After] {
                let copy = Guarded::new(image.components::<T>().unwrap(), guard);
                let guarded = copy.view_as(image);
                Case {
                    engine,
                    image,
                    guarded,
                    guard,
                }
                .check_every_operation(rng);
            }
        }
    }
}

fn check_instruction_set(simd: Simd) {
    let (engine, rng) = (&cpu(simd, 1), &mut Rng::with_seed(1));
    for component in ComponentType::ALL {
        match component {
            ComponentType::U8 => check_type::<u8>(engine, rng),
            ComponentType::U16 => check_type::<u16>(engine, rng),
            ComponentType::F16 => check_type::<f16>(engine, rng),
            ComponentType::F32 => check_type::<f32>(engine, rng),
            _ => panic!("{component} needs a line here"),
        }
    }
}

#[test]
fn portable() {
    check_instruction_set(Simd::Portable);
}

#[test]
#[cfg_attr(not(has_avx2), ignore = "this processor lacks AVX2")]
fn avx2() {
    check_instruction_set(Simd::Avx2);
}

#[test]
#[cfg_attr(not(has_avx512), ignore = "this processor lacks AVX-512")]
fn avx512() {
    check_instruction_set(Simd::Avx512);
}

#[test]
fn the_byte_beside_a_copy_cannot_be_read() {
    use std::os::fd::AsRawFd;

    let (_reader, writer) = std::io::pipe().unwrap();
    // SAFETY: the system reports an address that it cannot read, and does not fault.
    let is_readable =
        |byte: *const u8| unsafe { libc::write(writer.as_raw_fd(), byte.cast(), 1) } == 1;
    for (guard, inside, outside) in [(Guard::Before, 0, -1), (Guard::After, 2, 3)] {
        let copy = Guarded::new(&[1u8, 2, 3], guard);
        assert!(is_readable(copy.start.wrapping_offset(inside)));
        assert!(!is_readable(copy.start.wrapping_offset(outside)));
    }
}
