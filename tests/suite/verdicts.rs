//! `Engine::judge` passes what is right, and names what is wrong. tests/outside tries it on other programs.

use fastrand::Rng;
use texwarp::cust::context::Context;
use texwarp::cust::device::Device;
use texwarp::cust::memory::DeviceBuffer;
use texwarp::glam::{DAffine2, DVec2};
use texwarp::{
    Alpha, ArrayLayout, ArrayOperation, ArrayView, Backend, Blur, Cause, Color, ComponentType,
    Engine, ErrorKind, Filter, Image, Mips, Resize, ResizeFilter, Sample, Sampler, Sat, Tolerance,
    Transform, Verdict, Warp, Wrap,
};
use texwarp_tests::{Emulator, any_kind, engine, from_fn, noise, numbers, on_emulator};

const SIZE: [u32; 2] = [44, 36];

fn cpu() -> Engine {
    Engine::builder().backend(Backend::Cpu).build().unwrap()
}

fn source() -> Image {
    noise(&mut Rng::with_seed(1), SIZE, 4, ComponentType::U8)
}

fn placement() -> DAffine2 {
    DAffine2::from_scale_angle_translation(DVec2::splat(0.7), 0.3, DVec2::new(4.0, -3.0))
}

fn warp(transform: DAffine2, filter: Filter) -> Warp {
    wrapped(transform, filter, Wrap::Border)
}

fn wrapped(transform: DAffine2, filter: Filter, wrap: Wrap) -> Warp {
    let sampler = Sampler::new().filter(filter).wrap(wrap);
    Warp::new(Transform::from(transform))
        .size(30, 26)
        .sampler(sampler)
}

fn judged(
    theirs: &Image,
    source: &Image,
    operation: &impl ArrayOperation,
    tolerance: Tolerance,
) -> Verdict {
    cpu().judge(theirs, source, operation, tolerance).unwrap()
}

/// Another image of 8 bits, whose `number(x, y, channel)` is made by reading this one.
fn remade(
    image: &Image,
    number: impl Fn(&dyn Fn(u32, u32, usize) -> f64, u32, u32, usize) -> f64,
) -> Image {
    let (stored, width, channels) = (numbers(image), image.width(), image.channels());
    let read = |x, y, channel| stored[(y * width + x) as usize * channels + channel];
    from_fn(
        [width, image.height()],
        channels,
        ComponentType::U8,
        |x, y, c| number(&read, x, y, c) as f32 / 255.0,
    )
}

#[test]
fn a_right_result_of_any_request_passes_and_a_changed_pixel_does_not() {
    fn check(
        source: &Image,
        operation: &(impl ArrayOperation<Output = Image> + std::fmt::Debug),
    ) -> bool {
        let own = cpu().run(source, operation).unwrap();
        let verdict = judged(&own, source, operation, Tolerance::F32);
        assert!(
            verdict.passed() && verdict.causes.is_empty(),
            "{operation:?}\n{verdict}"
        );
        let (size, channels, component) = (
            [own.width(), own.height()],
            own.channels(),
            own.component_type(),
        );
        let white = match component {
            ComponentType::U8 => 255.0,
            ComponentType::U16 => 65535.0,
            _ => 1.0,
        };
        let mut numbers = (numbers(&own).into_iter().enumerate()).map(|(index, number)| {
            number / white
                + f64::from(index == channels - 1) * 0.1f64.copysign(0.5 - number / white)
        });
        let changed = from_fn(size, channels, component, |_, _, _| {
            numbers.next().unwrap() as f32
        });
        judged(&changed, source, operation, Tolerance::F32)
            .all
            .failed
            == 1
    }
    let (rng, mut caught) = (&mut Rng::with_seed(1), 0);
    for round in 0..36 {
        let [size, output] = [1..30, 1..6].map(|sides| [rng.u32(sides.clone()), rng.u32(sides)]);
        let (source, wrap) = (any_kind(rng, size), *rng.choice(Wrap::ALL).unwrap());
        caught += usize::from(match round % 3 {
            0 => check(
                &source,
                &Resize::new(output[0], output[1])
                    .filter(*rng.choice(ResizeFilter::ALL).unwrap())
                    .wrap(wrap),
            ),
            1 => check(
                &source,
                &wrapped(placement(), *rng.choice(Filter::ALL).unwrap(), wrap)
                    .size(output[0], output[1]),
            ),
            _ => check(&source, &Blur::new(4.0 * rng.f32()).wrap(wrap)),
        });
    }
    assert_eq!(caught, 36);
}

#[test]
fn each_usual_mistake_gets_its_name() {
    let (source, right) = (source(), warp(placement(), Filter::Bilinear));
    let run = |source: &Image, warp: &Warp| cpu().run(source, warp).unwrap();
    let by = |transform| run(&source, &warp(transform, Filter::Bilinear));
    let (own, sides) = (run(&source, &right), DVec2::from(SIZE.map(f64::from)));
    let aligned =
        DAffine2::from_scale_angle_translation((sides - 1.0) / sides, 0.0, DVec2::splat(0.5));
    let cases = [
        (
            Cause::Shift,
            by(placement() * DAffine2::from_translation(DVec2::new(-0.3, 1.7))),
        ),
        (Cause::AlignCorners, by(placement() * aligned.inverse())),
        (
            Cause::Gamma,
            run(&source.clone().with_color(Color::Data), &right),
        ),
        (
            Cause::Alpha,
            run(&source.clone().with_alpha(Alpha::Separate), &right),
        ),
        (
            Cause::Edge,
            run(
                &source,
                &wrapped(placement(), Filter::Bilinear, Wrap::Mirror),
            ),
        ),
        (
            Cause::ChannelOrder,
            remade(&own, |read, x, y, channel| {
                read(x, y, [2, 1, 0, 3][channel])
            }),
        ),
        (
            Cause::Flip,
            remade(&own, |read, x, y, channel| read(x, 25 - y, channel)),
        ),
        (Cause::Inverse, by(placement().inverse())),
    ];
    for (cause, theirs) in cases {
        let verdict = judged(&theirs, &source, &right, Tolerance::F32);
        assert!(
            !verdict.passed() && verdict.causes == [cause],
            "{cause}: {verdict}"
        );
        assert_eq!(
            verdict.shift,
            (cause == Cause::Shift).then_some([0.3, -1.7])
        );
    }
    let widened = warp(placement(), Filter::Aniso);
    assert_eq!(
        judged(&own, &source, &widened, Tolerance::F32).causes,
        [Cause::Aliasing]
    );
}

#[test]
fn what_no_mistake_explains_gets_no_name() {
    let (source, resize) = (source(), Resize::new(12, 10));
    let own = cpu().run(&source, &resize).unwrap();
    for theirs in [
        noise(&mut Rng::with_seed(2), [12, 10], 4, ComponentType::U8),
        remade(&own, |_, _, _, _| 0.0),
        remade(&own, |read, x, y, channel| 0.9 * read(x, y, channel)),
    ] {
        let verdict = judged(&theirs, &source, &resize, Tolerance::F32);
        assert!(
            verdict.causes.is_empty() && verdict.explanation[0].contains("none of the usual"),
            "{verdict}"
        );
    }
}

#[test]
fn a_halving_whose_every_position_is_a_tie_tells_nearest_from_noise() {
    let (source, halve) = (source(), Resize::scale(0.5));
    let size = SIZE.map(|side| side / 2);
    let unrelated = noise(&mut Rng::with_seed(2), size, 4, ComponentType::U8);
    assert_eq!(
        judged(&unrelated, &source, &halve, Tolerance::F32).causes,
        []
    );
    let stored = numbers(&source);
    for [right, down] in [[0, 0], [0, 1], [1, 1]] {
        let picked = from_fn(size, 4, ComponentType::U8, |x, y, channel| {
            stored[((2 * y + down) * SIZE[0] + 2 * x + right) as usize * 4 + channel] as f32 / 255.0
        });
        let verdict = judged(&picked, &source, &halve, Tolerance::F32);
        assert_eq!(verdict.causes, [Cause::Aliasing], "{verdict}");
    }
}

#[test]
fn a_result_that_was_never_written_gets_a_note_and_no_name() {
    let source = noise(&mut Rng::with_seed(1), [30, 1], 1, ComponentType::F32);
    for filler in [0.0, f32::NAN] {
        let blank = from_fn([30, 1], 1, ComponentType::F32, |_, _, _| filler);
        for verdict in [
            judged(&blank, &source, &Blur::new(1.0), Tolerance::F32),
            judged(&blank, &source, &Resize::new(30, 1), Tolerance::F32),
        ] {
            assert!(
                verdict.causes.is_empty() && verdict.notes[0].contains("was it written"),
                "{verdict}"
            );
        }
    }
}

#[test]
fn a_texture_units_tolerance_takes_weights_of_8_bits_and_none_of_5() {
    let source =
        noise(&mut Rng::with_seed(1), [9, 1], 1, ComponentType::F32).with_color(Color::Data);
    let (stored, resize) = (
        numbers(&source),
        Resize::new(200, 1).filter(ResizeFilter::Bilinear),
    );
    let with_weights_in = |steps: f64| {
        from_fn([200, 1], 1, ComponentType::F32, |x, _, _| {
            let at = ((f64::from(x) + 0.5) * 9.0 / 200.0 - 0.5).clamp(0.0, 8.0);
            let (first, share) = (at as usize, (at.fract() * steps).floor() / steps);
            ((1.0 - share) * stored[first] + share * stored[(first + 1).min(8)]) as f32
        })
    };
    let passes =
        |steps, tolerance| judged(&with_weights_in(steps), &source, &resize, tolerance).passed();
    assert!(passes(1e9, Tolerance::F32) && !passes(256.0, Tolerance::F32));
    assert!(passes(256.0, Tolerance::TextureUnit) && !passes(32.0, Tolerance::TextureUnit));
}

#[test]
fn levels_tables_and_samples_are_judged_too() {
    let (engine, source, tolerance) = (engine(Backend::Golden), source(), Tolerance::F32);
    let levels = engine
        .run(&source.clone().with_color(Color::Data), &Mips::new())
        .unwrap();
    let verdict = engine
        .judge_batch(&levels[..2], [(&source, &Mips::new())], tolerance)
        .unwrap();
    assert!(
        verdict.causes == [Cause::Gamma] && verdict.notes[0].contains("the first 2 of"),
        "{verdict}"
    );

    let table = engine.run(&source, &Sat::new()).unwrap();
    assert!(
        engine
            .judge(&table, &source, &Sat::new(), tolerance)
            .unwrap()
            .passed()
    );
    let points = Vec::from_iter((0..400).map(|index| (index as f32 * 0.618).fract()));
    let sample = |filter| Sample::new(&points, 2).sampler(Sampler::new().filter(filter));
    let samples = engine.run(&source, &sample(Filter::Bilinear)).unwrap();
    let passes = |filter| {
        engine
            .judge(&samples, &source, &sample(filter), tolerance)
            .unwrap()
            .passed()
    };
    assert!(passes(Filter::Bilinear) && !passes(Filter::Bicubic));
}

#[test]
fn a_result_of_which_nothing_can_be_judged_has_not_passed() {
    let unknown = from_fn([8, 8], 1, ComponentType::F32, |_, _, _| f32::NAN);
    let theirs = from_fn([4, 4], 1, ComponentType::F32, |_, _, _| 0.5);
    let verdict = judged(&theirs, &unknown, &Resize::new(4, 4), Tolerance::F32);
    assert!(!verdict.passed() && verdict.all.unjudged == 16, "{verdict}");
}

#[test]
fn a_wrong_size_and_a_wrong_tolerance_are_errors() {
    let (source, same) = (source(), Resize::new(SIZE[0], SIZE[1]));
    for outcome in [
        cpu().judge(&source, &source, &Resize::new(4, 4), Tolerance::F32),
        cpu().judge(&source, &source, &same, Tolerance::Codes(f64::NAN)),
        cpu().judge_batch([&source, &source], [(&source, &same)], Tolerance::F32),
    ] {
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::InvalidInput);
    }
}

on_emulator! {
    fn stacks_on_a_gpu_are_judged_where_they_lie() {
        let _emulator = Emulator::builder().counters(false).start();
        let engine = Engine::builder().backend(Backend::Cuda).build().unwrap();
        let _context = Context::new(Device::get_device(0).unwrap()).unwrap();
        let (source, right) = (source(), warp(placement(), Filter::Aniso));
        let results = [Color::Srgb, Color::Data].map(|color| cpu().run(source.view().with_color(color), &right).unwrap());
        let sources = DeviceBuffer::from_slice(&source.as_bytes().repeat(2)).unwrap();
        let theirs = DeviceBuffer::from_slice(&results.each_ref().map(Image::as_bytes).concat()).unwrap();
        let sources = ArrayView::on_device(&sources, ArrayLayout::nhwc(2, 36, 44, 4)).unwrap();
        let theirs = ArrayView::on_device(&theirs, ArrayLayout::nhwc(2, 26, 30, 4)).unwrap();
        let verdict = engine.judge(theirs, sources, &right, Tolerance::F32).unwrap();
        assert!(verdict.causes == [Cause::Gamma] && verdict.worst.iter().all(|pixel| pixel.image == 1), "{verdict}");
    }
}
