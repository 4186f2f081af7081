//! Equirectangular panoramas to cube maps, and back.

mod judged;

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3, Vec4};
use texwarp_core::{Layout, Pixels, Shape, require};
use texwarp_kernels::filter::lookups::units;

use crate::{Filter, Image, Result, Sample, Sampler, Texture, TextureData, TextureKind, Wrap};

const PIXELS_AT_ONCE: usize = 1 << 19;
const MAX_ANISOTROPY: u32 = 64;

/// Near a pole a pixel is a long arc in the panorama, so it is split into up to this many parts each way.
const MOST_PARTS: f64 = 16.0;

/// Each face's s, t and outward normal, as OpenGL defines them.
const FACES: [[DVec3; 3]; 6] = {
    use DVec3 as V;
    [
        [V::NEG_Z, V::NEG_Y, V::X],
        [V::Z, V::NEG_Y, V::NEG_X],
        [V::X, V::Z, V::Y],
        [V::X, V::NEG_Z, V::NEG_Y],
        [V::X, V::NEG_Y, V::Z],
        [V::NEG_X, V::NEG_Y, V::NEG_Z],
    ]
};

/// Converts between an equirectangular panorama and a cube map.
///
/// The panorama's middle is the +Z face, with +X to its right and +Y above.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Panorama {
    size: Option<[u32; 2]>,
    filter: Filter,
}

/// The lookups of some pixels, and the share that each has in its pixel.
#[derive(Default)]
struct Lookups {
    points: Vec<f32>,
    shares: Vec<(u32, f32)>,
}

/// The lookups that make a picture.
struct Pattern {
    size: [u32; 2],
    /// The numbers of each point.
    columns: usize,
    sampler: Sampler,
    add: AddPixel,
}

/// Lists the lookups of the pixel at (x, y).
type AddPixel = Box<dyn Fn(u32, u32, &mut Lookups) + Sync>;

impl Panorama {
    /// With the default filter, and four faces as wide as the panorama.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the size of the panorama that is made, or of each square face.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self {
            size: Some([width, height]),
            ..self
        }
    }

    /// Sets the filter.
    pub fn filter(self, filter: Filter) -> Self {
        Self { filter, ..self }
    }

    /// The first level of a cube map.
    ///
    /// # Errors
    /// `InvalidInput` for a texture that is not 2D or faces that are not square, and else as
    /// [`Engine::run`](crate::Engine::run).
    pub fn to_cube(&self, panorama: &Texture) -> Result<TextureData> {
        let faces = self.pattern_of_cube(panorama)?.draw(panorama)?;
        TextureData::new(TextureKind::Cube, 6, vec![faces])
    }

    /// The panorama that a cube map shows.
    ///
    /// # Errors
    /// `InvalidInput` for a texture that is no cube map, and else as
    /// [`Engine::run`](crate::Engine::run).
    pub fn to_equirectangular(&self, cube: &Texture) -> Result<Image> {
        self.pattern_of_panorama(cube)?.draw(cube)
    }

    fn pattern_of_cube(&self, panorama: &Texture) -> Result<Pattern> {
        require!(
            panorama.layout.is_flat(),
            "a panorama is a 2d texture, not one of kind {}",
            panorama.kind()
        );
        let layout = self.cube_layout(panorama.layout.size)?;
        let side = layout.size[0];
        let splits = self.filter.reads_levels();
        let sampler = self.sampler().wrap_axes(Wrap::Repeat, Wrap::Mirror);
        let step = 2.0 / f64::from(side);
        let add = move |x: u32, y: u32, lookups: &mut Lookups| {
            let [across, down, normal] = FACES[(y / side) as usize];
            let toward =
                |at: DVec2| across * (at.x * step - 1.0) + down * (at.y * step - 1.0) + normal;
            let corner = DVec2::new(x.into(), (y % side).into());
            let middle = toward(corner + 0.5).normalize();
            // The footprint's anisotropy is 1 over this, and its width shrinks with its parts.
            let from_axis = DVec2::new(middle.x, middle.z).length();
            let parts = match splits {
                true => (2.0 / f64::from(MAX_ANISOTROPY)).max(4.0 * step) / from_axis,
                false => 1.0,
            };
            let parts = parts.ceil().min(MOST_PARTS);
            for part in (0..(parts * parts) as u32).map(f64::from) {
                let cell = DVec2::new(part % parts, (part / parts).floor());
                let direction = toward(corner + (cell + 0.5) / parts);
                let point = on_panorama(direction, [across, down].map(|axis| axis * step / parts));
                let numbers = point.map(|pair| pair.as_vec2().to_array());
                lookups.points.extend(numbers.as_flattened());
                lookups.shares.push((x, (1.0 / (parts * parts)) as f32));
            }
        };
        Ok(Pattern {
            size: layout.stacked_size(),
            columns: 6,
            sampler,
            add: Box::new(add),
        })
    }

    fn pattern_of_panorama(&self, cube: &Texture) -> Result<Pattern> {
        require!(
            cube.kind() == TextureKind::Cube,
            "a panorama is made from a cube map, not from a texture of kind {}",
            cube.kind()
        );
        let [width, height] = self.panorama_size(cube.width());
        let (across, down) = (TAU / f64::from(width), PI / f64::from(height));
        let add = move |x: u32, y: u32, lookups: &mut Lookups| {
            let (east, north) = libm::sincos((f64::from(x) + 0.5) * across - PI);
            let (out, up) = libm::sincos((f64::from(y) + 0.5) * down);
            let point = [
                DVec3::new(east * out, up, north * out),
                DVec3::new(north, 0.0, -east) * out * across,
                DVec3::new(east * up, -out, north * up) * down,
            ];
            let numbers = point.map(|vector| vector.as_vec3().to_array());
            lookups.points.extend(numbers.as_flattened());
            lookups.shares.push((x, 1.0));
        };
        Ok(Pattern {
            size: [width, height],
            columns: 9,
            sampler: self.sampler(),
            add: Box::new(add),
        })
    }

    pub(crate) fn cube_layout(&self, panorama: [u32; 2]) -> Result<Layout> {
        let size = self.size.unwrap_or([panorama[0].div_ceil(4); 2]);
        Layout::new(TextureKind::Cube, size, 6)
    }

    pub(crate) fn panorama_size(&self, face: u32) -> [u32; 2] {
        self.size.unwrap_or([4 * face, 2 * face])
    }

    fn sampler(&self) -> Sampler {
        Sampler::new()
            .filter(self.filter)
            .max_anisotropy(MAX_ANISOTROPY)
    }
}

/// A direction's s and t, and their derivatives. These are analytic, so the seam is nothing special.
fn on_panorama(direction: DVec3, steps: [DVec3; 2]) -> [DVec2; 3] {
    let DVec3 { x, y, z } = direction;
    let radius2 = (x * x + z * z).max(1e-24);
    let radius = radius2.sqrt();
    let [by_x, by_y] = steps.map(|step| {
        let outward = (x * step.x + z * step.z) / radius;
        DVec2::new(
            (z * step.x - x * step.z) / radius2 / TAU,
            (y * outward - radius * step.y) / direction.length_squared() / PI,
        )
    });
    let at = DVec2::new(libm::atan2(x, z) / TAU + 0.5, libm::atan2(radius, y) / PI);
    [at, by_x, by_y]
}

impl Pattern {
    /// An image of the texture's texel type.
    fn draw(&self, texture: &Texture) -> Result<Image> {
        let Self {
            size,
            columns,
            ref sampler,
            ref add,
        } = *self;
        let shape = texture.shape().resized(size)?;
        let workers = &texture.engine.shared.workers;
        let band_rows = PIXELS_AT_ONCE.div_ceil(size[0] as usize);
        Pixels::filled(shape, |image| {
            let bands = image.chunks_mut(band_rows * shape.row_bytes());
            for (band, top) in bands.zip((0..).step_by(band_rows)) {
                let rows = workers.map(band.len() / shape.row_bytes(), band.len(), |row| {
                    let mut lookups = Lookups::default();
                    (0..size[0]).for_each(|x| add(x, (top + row) as u32, &mut lookups));
                    lookups
                });
                let points = Vec::from_iter(rows.iter().map(|row| &row.points[..])).concat();
                let sample = Sample::new(&points, columns).sampler(sampler.clone());
                let samples = texture.sample(&sample.coherent(true))?;
                let mut rest = samples.values();
                let values: Vec<_> = rows
                    .iter()
                    .flat_map(|row| rest.split_off(..row.shares.len() * shape.channels))
                    .collect();
                let encode = |row: usize| encode_row(&shape, &rows[row].shares, values[row]);
                band.copy_from_slice(&workers.map(rows.len(), band.len(), encode).concat());
            }
            Ok(())
        })
        .map(Image)
    }
}

fn encode_row(shape: &Shape, shares: &[(u32, f32)], values: &[f32]) -> Vec<u8> {
    let (format, mut sums) = (shape.format(), vec![Vec4::ZERO; shape.size[0] as usize]);
    for (&(x, share), value) in shares.iter().zip(values.chunks_exact(shape.channels)) {
        let alpha = value[shape.channels - 1];
        let color = glam::Vec3::from(std::array::from_fn(|c| {
            value[c.min(shape.color_channels() - 1)]
        }));
        let opacity = match shape.has_straight_alpha() {
            true => alpha,
            false => 1.0,
        };
        sums[x as usize] += (color * opacity).extend(alpha) * share;
    }
    let stored = |sum: Vec4| {
        let words = format.encode::<f32>((sum * Vec4::from(units(format))).into());
        bytemuck::cast::<_, [u8; 16]>(words.map(|word| word.0))
    };
    sums.into_iter()
        .flat_map(|sum| stored(sum).into_iter().take(shape.texel_bytes()))
        .collect()
}
