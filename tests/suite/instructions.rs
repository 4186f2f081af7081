//! The instructions and the stores of everyday jobs, held to the table in docs/kernels.md.

use half::f16;
use texwarp::cust::memory::{DeviceBuffer, DeviceCopy};
use texwarp::{
    ArrayLayout, ArrayOperation, ArraySource, ArrayView, ArrayViewMut, Blur, Color, ComponentType,
    Filter, Image, Number, Resize, ResizeFilter, Sampler, Transform, Warp,
};
use texwarp_tests::{Emulator, Lanes, Launch, on_emulator};

/// A stack of copies of one photo.
#[derive(Clone, Copy)]
struct Input {
    name: &'static str,
    images: usize,
    size: [u32; 2],
    channels: usize,
    component: ComponentType,
    /// Its channels and those of its result are planes, on the device.
    is_planar: bool,
}

const PHOTO: Input = Input {
    name: "RGB8",
    images: 1,
    size: [512, 512],
    channels: 3,
    component: ComponentType::U8,
    is_planar: false,
};

#[rustfmt::skip]
const INPUTS: [Input; 9] = [
    PHOTO,
    Input { name: "RGBA8", channels: 4, ..PHOTO },
    Input { name: "grey", channels: 1, ..PHOTO },
    Input { name: "f32 plane", channels: 1, component: ComponentType::F32, ..PHOTO },
    Input { name: "f16 plane", channels: 1, component: ComponentType::F16, ..PHOTO },
    Input { name: "3 f32 planes", component: ComponentType::F32, is_planar: true, ..PHOTO },
    Input { name: "3 f16 planes", component: ComponentType::F16, is_planar: true, ..PHOTO },
    Input { name: "RGB8, 509x487", size: [509, 487], ..PHOTO },
    Input { name: "4 of RGB8", images: 4, ..PHOTO },
];

struct Counts {
    per_pixel: f64,
    /// For each byte of the source and of the result.
    per_byte: f64,
    /// The share of the stored sectors that was written.
    stores_used: f64,
}

impl Input {
    fn layout(&self, width: usize, height: usize) -> ArrayLayout {
        match self.is_planar {
            true => ArrayLayout::nchw(self.images, self.channels, height, width),
            false => ArrayLayout::nhwc(self.images, height, width, self.channels),
        }
    }

    /// With white at 1, in the order of the layout. Alpha is the photo's green, upside down.
    fn numbers(&self) -> Vec<f32> {
        let photo = Image::open(concat!(env!("CARGO_MANIFEST_DIR"), "/../data/tiles.png")).unwrap();
        let (width, pixels) = (
            self.size[0] as usize,
            (self.size[0] * self.size[1]) as usize,
        );
        let number = |index: usize| {
            let (pixel, channel) = match self.is_planar {
                true => (index % pixels, index / pixels),
                false => (index / self.channels, index % self.channels),
            };
            let (x, y) = (pixel % width, pixel / width);
            let (y, channel) = if channel < 3 {
                (y, channel)
            } else {
                (511 - y, 1)
            };
            f32::from(photo.as_bytes()[3 * (512 * y + x) + channel]) / 255.0
        };
        Vec::from_iter((0..pixels * self.channels).map(number)).repeat(self.images)
    }

    fn count(&self, color: Color, operation: &impl ArrayOperation) -> Counts {
        match self.component {
            ComponentType::U8 => {
                self.count_as(|number| (number * 255.0).round() as u8, color, operation)
            }
            ComponentType::F16 => {
                self.count_as(|number| f16::from_f32(number).to_bits(), color, operation)
            }
            _ => self.count_as(|number| number, color, operation),
        }
    }

    fn count_as<T: Number + DeviceCopy>(
        &self,
        store: fn(f32) -> T,
        color: Color,
        operation: &impl ArrayOperation,
    ) -> Counts {
        let emulator = Emulator::builder()
            .lanes(Lanes::Reconverging)
            .checks(false)
            .start();
        let (engine, _context) = (
            emulator.engine().unwrap(),
            texwarp::cust::quick_init().unwrap(),
        );
        let (numbers, [width, height]) = (
            Vec::from_iter(self.numbers().into_iter().map(store)),
            self.size.map(|side| side as usize),
        );
        let on_device = DeviceBuffer::from_slice(&numbers).unwrap();
        let mut source = match self.is_planar {
            true => ArrayView::on_device(&on_device, self.layout(width, height)).unwrap(),
            false => ArrayView::new(&numbers, self.layout(width, height)).unwrap(),
        };
        let result = &ArraySource::from(source).results(operation).unwrap()[0];
        let mut results =
            vec![store(0.0); numbers.len() / (width * height) * result.width * result.height];
        let bytes = size_of_val(&numbers[..]) + size_of_val(&results[..]);
        let mut on_device = DeviceBuffer::from_slice(&results).unwrap();
        let mut output = match self.is_planar {
            true => {
                ArrayViewMut::on_device(&mut on_device, self.layout(result.width, result.height))
                    .unwrap()
            }
            false => {
                ArrayViewMut::new(&mut results, self.layout(result.width, result.height)).unwrap()
            }
        };
        if self.component == ComponentType::F16 {
            (source, output) = (source.into_f16().unwrap(), output.into_f16().unwrap());
        }
        engine
            .run_into([(source.with_color(color), operation)], [output])
            .unwrap();

        let launches = emulator.launches();
        let total = |count: fn(&Launch) -> u64| launches.iter().map(count).sum::<u64>() as f64;
        let instructions = 32.0 * total(|launch| launch.warp_instructions);
        // A pyramid still stores a texel of three bytes as three.
        let own = launches
            .iter()
            .filter(|launch| !launch.kernel.starts_with("pyramid"));
        let (stored, sectors) = own.fold((0, 0), |sum, launch| {
            (sum.0 + launch.store_bytes, sum.1 + launch.store_sectors)
        });
        Counts {
            per_pixel: instructions / (self.images * width * height) as f64,
            per_byte: instructions / bytes as f64,
            stores_used: stored as f64 / (32 * sectors) as f64,
        }
    }
}

/// Prints the job's row, and fails if a count is a hundredth from the documented one. Gives that of RGB8.
fn holds(job: &str, color: Color, operation: &impl ArrayOperation) -> f64 {
    let counts = INPUTS.map(|input| input.count(color, operation));
    let cells = counts
        .each_ref()
        .map(|own| format!("{:.0} ({:.0})", own.per_pixel, own.per_byte));
    let start = format!("| `{job}` | ");
    println!("{start}{} |", cells.join(" | "));
    println!(
        "stores: {:.2?}",
        counts.each_ref().map(|own| own.stores_used)
    );

    let page = include_str!("../../docs/kernels.md");
    assert!(page.contains(&INPUTS.map(|input| input.name).join(" | ")));
    let row = page
        .lines()
        .find_map(|line| line.strip_prefix(&start))
        .unwrap();
    let mut documented = row
        .split([' ', '(', ')'])
        .filter_map(|word| word.parse::<f64>().ok());
    for (input, own) in INPUTS.iter().zip(&counts) {
        for count in [own.per_pixel, own.per_byte] {
            let figure = documented.next().unwrap();
            assert!(
                (count - figure).abs() <= 0.5 + figure / 100.0,
                "{}: {count} for {figure}",
                input.name
            );
        }
        assert!(
            own.stores_used >= 0.9,
            "{}: {}",
            input.name,
            own.stores_used
        );
    }
    counts[0].per_pixel
}

fn turn(filter: Filter) -> Warp {
    let warp = Warp::new(Transform::rotation(17.0).unwrap()).size(512, 512);
    warp.sampler(Sampler::new().filter(filter))
}

fn shrink(filter: Filter) -> Warp {
    let matrix = Transform::from_rows(&[0.39, 0.12, -20.0, -0.12, 0.39, 40.0]).unwrap();
    Warp::new(matrix)
        .size(224, 224)
        .sampler(Sampler::new().filter(filter))
}

on_emulator! {
    fn of_resizes() {
        holds("resize --scale 0.25", Color::Auto, &Resize::scale(0.25));
    }

    fn of_bilinear_resizes() {
        let resize = Resize::new(224, 224).filter(ResizeFilter::Bilinear);
        holds("resize --size 224x224 --filter bilinear --color data", Color::Data, &resize);
    }

    fn of_enlargements() {
        assert!(holds("resize --scale 2", Color::Auto, &Resize::scale(2.0)) <= 800.0);
    }

    fn of_rotations() {
        holds("warp TURN", Color::Auto, &turn(Filter::Aniso));
    }

    fn of_bilinear_rotations() {
        holds("warp TURN --filter bilinear --color data", Color::Data, &turn(Filter::Bilinear));
    }

    fn of_sharp_rotations() {
        holds("warp TURN --filter lanczos3", Color::Auto, &turn(Filter::Lanczos3));
    }

    fn of_shrinking_warps() {
        holds("warp SHRINK", Color::Auto, &shrink(Filter::Aniso));
    }

    fn of_sharp_shrinking_warps() {
        holds("warp SHRINK --filter lanczos3", Color::Auto, &shrink(Filter::Lanczos3));
    }

    fn of_blurs() {
        holds("blur --radius 15", Color::Auto, &Blur::new(15.0));
    }
}
