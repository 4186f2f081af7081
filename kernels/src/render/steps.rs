//! What one thread does for a fragment or a pixel.

use glam::{Vec3, Vec4};

use super::coordinates::with_relief;
use super::fragment::Fragment;
use super::material::{Alpha, Layer, Opacity, Relief, Shading};
use super::varying::Varying;
use super::{element, lighting, limited};
use crate::filter::lookups::units;
use crate::lanes::Stored;
use crate::launch::render::{FragmentJob, ResolveJob, Step};

/// # Safety
/// The job's arrays are allocated, and the earlier steps and their lookups have run. `index` is below
/// the job's count, and no other thread has this fragment.
#[inline(always)]
pub unsafe fn run(step: Step, job: &FragmentJob, index: u32) {
    let (frame, material) = (&job.frame, &job.material);
    let (first_stage, first_shadow) = (
        material.relief as u32,
        material.relief as u32 + material.stages,
    );
    // SAFETY: `index` is below the job's count of pixels, each of which has a fragment, and the
    // material has these layers.
    unsafe {
        let pixel: u32 = *element(job.pixels, index);
        let fragment = Fragment::of_pixel(frame, pixel);
        let layer = crate::closure!(|number: u32| element::<Layer>(job.layers, number));
        let result = crate::closure!(|number: u32| layer(number).result(index));

        let mut normal = match material.shading {
            Shading::Flat => Varying {
                value: fragment.triangle.normal,
                by_x: Vec3::ZERO,
                by_y: Vec3::ZERO,
            },
            _ => fragment.smooth_normal(),
        };
        if step != Step::LookUpRelief && material.relief != Relief::Smooth {
            let at = layer(0).coordinates(&fragment, frame.eye, normal);
            normal.value = with_relief(material, layer(0), &fragment, at, normal.value, result);
        }
        if step != Step::Shade {
            let layers = if step == Step::LookUpRelief {
                0..first_stage
            } else {
                first_stage..first_shadow + material.shadows
            };
            for number in layers {
                layer(number).write_point(
                    index,
                    layer(number).coordinates(&fragment, frame.eye, normal),
                );
            }
            return;
        }

        let (primary, specular) = lighting::colors(
            frame,
            material,
            &fragment,
            normal.value,
            #[inline(always)]
            |shadow| *element(layer(first_shadow + shadow).results, index),
        );
        let mut color = primary;
        for number in first_stage..first_shadow {
            color = layer(number).stage.apply(
                primary,
                color,
                frame.ceiling,
                #[inline(always)]
                |stage| result(first_stage + stage),
            );
        }
        color = limited(color + specular.extend(0.0), frame.ceiling);
        let alpha = match material.opacity {
            Opacity::Opaque => 1.0,
            Opacity::Tested => f32::from(color.w >= material.cutoff),
            Opacity::Blended => color.w,
        };
        if frame.is_shadow_map {
            color = Vec4::splat(
                frame.depth_plane.truncate().dot(fragment.position().value) + frame.depth_plane.w,
            );
        }

        let gathered = (frame.gathered as *mut Vec4).add(pixel as usize);
        let before = *gathered;
        *gathered = (before + color * (alpha * before.w)).with_w(before.w * (1.0 - alpha));
        if alpha == 1.0 {
            *(frame.keys as *mut u64).add(pixel as usize) = 0;
        }
    }
}

impl Layer {
    /// # Safety
    /// The row is this thread's to write.
    #[inline(always)]
    unsafe fn write_point(&self, index: u32, at: Varying<Vec3>) {
        let row = (self.points as *mut f32)
            .wrapping_add(index as usize * (self.coordinates + 2 * self.axes) as usize);
        let write = crate::closure!(|first: u32, count: u32, vector: Vec3| {
            crate::each!(|i| if i < 3 && (i as u32) < count {
                // SAFETY: the row has room for the coordinates and both derivatives, and one thread.
                unsafe { *row.add(first as usize + i) = vector[i] }
            })
        });
        let shift = if self.shift == glam::Vec2::ZERO {
            self.shift
        } else {
            self.shift * self.step(&at)
        };
        write(0, self.coordinates, at.value + shift.extend(0.0));
        write(self.coordinates, self.axes, at.by_x);
        write(self.coordinates + self.axes, self.axes, at.by_y);
    }

    /// With straight alpha. Two channels that are not grey and alpha are red and green.
    ///
    /// # Safety
    /// The lookup has run.
    #[inline(always)]
    unsafe fn result(&self, index: u32) -> Vec4 {
        // SAFETY: the lookup has written `channels` floats for each fragment, and `c` is below that.
        let channel = crate::closure!(|c: u32| unsafe {
            *element::<f32>(
                self.results + 4 * u64::from(index) * u64::from(self.channels),
                c,
            )
        });
        let color = match (self.channels, self.alpha) {
            (1, _) => Vec3::splat(channel(0)).extend(1.0),
            (2, Alpha::Separate) => Vec4::new(channel(0), channel(1), 0.0, 1.0),
            (2, _) => Vec3::splat(channel(0)).extend(channel(1)),
            (channels, _) => Vec4::new(
                channel(0),
                channel(1),
                channel(2),
                if channels == 4 { channel(3) } else { 1.0 },
            ),
        };
        if self.alpha == Alpha::Premultiplied && color.w > 0.0 {
            (color / color.w).with_w(color.w)
        } else {
            color
        }
    }
}

/// The texel for a pixel of the output's band.
///
/// # Safety
/// The band has been drawn, and holds the pixel.
#[inline(always)]
pub unsafe fn resolve(job: &ResolveJob, x: u32, y: u32) -> Stored<f32> {
    let (samples, mut sum) = (job.samples, Vec4::ZERO);
    for row in y * samples..(y + 1) * samples {
        for column in x * samples..(x + 1) * samples {
            // SAFETY: the band has `samples` rows and columns of gathered colours for each pixel.
            let gathered: Vec4 =
                unsafe { *element(job.frame.gathered, row * job.frame.size[0] + column) };
            sum += gathered.with_w(1.0 - gathered.w) + job.background * gathered.w;
        }
    }
    job.format
        .encode::<f32>((sum / (samples * samples) as f32 * Vec4::from(units(job.format))).into())
}
