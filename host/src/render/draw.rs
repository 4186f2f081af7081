//! Draws a pass, a band of rows at a time.
//!
//! Shading is deferred: each pixel's nearest fragment is found, and each material's fragments then
//! go through the samplers as lists of points. Pixels whose fragment lets light through go on to
//! the next one behind it, by depth peeling, so the order of the triangles does not matter.

use glam::Vec4;
use texwarp_core::requests::scene::{Coverage, LayerLookups, Rasteriser, RenderPass};
use texwarp_core::requests::{Extent, Pattern, Plane, Processor, Rows, Session};
use texwarp_kernels::launch::record::{self, Record};
use texwarp_kernels::launch::render::{FragmentJob, Frame, ResolveJob, Step};
use texwarp_kernels::render::material::{Layer, Opacity};

use super::clip::Geometry;
use crate::engine::Device;
use crate::ops::{Resident, Work, filtering};
use crate::{Engine, Result, Texture};

/// Bounds the memory of the lookups.
const BAND_SAMPLES: u32 = 1 << 19;

/// What one core takes over a sample, and over each of its lookups.
const SAMPLE_NANOSECONDS: f64 = 60.0;
const LOOKUP_NANOSECONDS: f64 = 40.0;

pub fn draw(engine: &Engine, pass: &RenderPass, textures: &[Texture]) -> Result<Texture> {
    let lookups = pass.surfaces.iter().map(|surface| surface.lookups.len());
    let per_sample = SAMPLE_NANOSECONDS + LOOKUP_NANOSECONDS * lookups.max().unwrap_or(0) as f64;
    let samples = f64::from(pass.size[0]) * f64::from(pass.size[1]);
    let saving = engine.saving(Work::new(samples * per_sample, pass.output.bytes()));
    let saving = saving.map(|saving| Texture::less_uploads(engine, textures, saving));
    engine.on_one_device(saving.unwrap_or(0.0), |device| {
        draw_on(engine, device, pass, textures)
    })
}

fn draw_on(
    engine: &Engine,
    device: &Device,
    pass: &RenderPass,
    textures: &[Texture],
) -> Result<Texture> {
    let (processor, workers) = (&*device.processor, &engine.shared.workers);
    let mut session = processor.open()?;
    let sources = textures.iter();
    let sources = sources.map(|texture| texture.resident_on(device, &mut *session));
    let mut sources = sources.collect::<Result<Vec<_>>>()?;
    let wanted = pass
        .surfaces
        .iter()
        .flat_map(|surface| &surface.lookups)
        .map(|lookups| (lookups.texture, lookups.plan.sampler.filter, 0));
    Resident::prepare(&mut *session, &mut sources, &wanted.collect::<Vec<_>>())?;
    let output = session.allocate(&[pass.output])?.remove(0);
    let host_copy = |session: &mut dyn Session, sources: &[Resident<'static>]| {
        let copies = sources.iter().map(|source| source.host_copy(session));
        copies.collect::<Result<Vec<_>>>()
    };

    if session.rasteriser().is_none() {
        texwarp_golden::render::draw(workers, pass, &host_copy(&mut *session, &sources)?, &output)?;
    } else {
        let geometry = Geometry::new(pass);
        let stored = [
            store_any(&mut *session, &geometry.triangles)?,
            store_any(&mut *session, &geometry.vertices)?,
            store_any(&mut *session, &pass.lights)?,
        ];
        session.finish()?;
        let mut drawing = Drawing {
            processor,
            pass,
            geometry: &geometry,
            stored: stored.each_ref().map(address),
            sources: &mut sources,
            output: &output,
        };
        let rows = (BAND_SAMPLES / pass.size[0] / pass.samples).max(1) * pass.samples;
        (0..pass.size[1])
            .step_by(rows as usize)
            .try_for_each(|top| drawing.band(top, rows.min(pass.size[1] - top)))?;
    }
    if engine.shared.verifies_next() {
        let picture = session.download(vec![output.clone()])?.remove(0);
        let copies = host_copy(&mut *session, &sources)?;
        let judge = texwarp_golden::Judge::new(workers);
        let tally = texwarp_golden::render::check(&judge, pass, &copies, picture.view())?;
        // A shadow map is no result, and its many texels would hide the picture's share.
        if !pass.is_shadow_map {
            engine.shared.count_verified(tally);
        }
    }
    for (texture, built) in textures.iter().zip(&sources) {
        texture.keep(device, built);
    }
    Texture::of_plane(engine, device, &mut *session, output)
}

fn store_any<T: Record>(session: &mut dyn Session, values: &[T]) -> Result<Option<Rows<'static>>> {
    // Rows are aligned as their numbers are.
    const { assert!(align_of::<T>() == align_of::<u128>()) };
    let mut words = vec![0u128; size_of_val(values) / size_of::<u128>()];
    record::write_all(values, bytemuck::cast_slice_mut(&mut words));
    (!words.is_empty())
        .then(|| session.store(&words))
        .transpose()
}

fn address(rows: &Option<Rows>) -> u64 {
    rows.as_ref().map_or(0, |rows| rows.surface.address)
}

struct Drawing<'a> {
    processor: &'a dyn Processor,
    pass: &'a RenderPass<'a>,
    geometry: &'a Geometry,
    /// The addresses of the triangles, the vertices and the lights.
    stored: [u64; 3],
    sources: &'a mut [Resident<'static>],
    output: &'a Plane<'static>,
}

/// Each peel has a session of its own, which frees that peel's memory.
fn in_session<T>(
    processor: &dyn Processor,
    work: impl FnOnce(&mut dyn Session) -> Result<T>,
) -> Result<T> {
    let mut session = processor.open()?;
    let result = work(&mut *session)?;
    session.finish().map(|()| result)
}

fn rasteriser(session: &mut dyn Session) -> &mut dyn Rasteriser {
    session.rasteriser().expect("`draw_on` found one")
}

impl Drawing<'_> {
    fn band(&mut self, top: u32, rows: u32) -> Result<()> {
        let (pass, pixels) = (self.pass, self.pass.size[0] as usize * rows as usize);
        let extents = [
            Extent::of_list::<u64>(pixels),
            Extent::of_list::<Vec4>(pixels),
            Extent::of_list::<u32>(pixels),
        ];
        let buffers = self.processor.open()?.allocate_rows(&extents)?;
        let [triangles, vertices, lights] = self.stored;
        let mut frame = Frame {
            eye: pass.view.eye.as_vec4(),
            depth_plane: pass.view.to_screen.row(2).as_vec4(),
            triangles,
            vertices,
            lights,
            keys: buffers[0].surface.address,
            gathered: buffers[1].surface.address,
            size: [pass.size[0], rows],
            top,
            light_count: pass.lights.len() as u32,
            ceiling: pass.ceiling,
            is_first_pass: true,
            is_shadow_map: pass.is_shadow_map,
        };
        let mut coverage = Coverage {
            triangles: &self.geometry.triangles,
            materials: pass.surfaces.len(),
            list: buffers[2].clone(),
            bins: None,
        };
        while in_session(self.processor, |session| {
            // SAFETY: the frame and the list name the stored scene and `buffers`.
            unsafe { self.peel(session, &frame, &mut coverage) }
        })? {
            frame.is_first_pass = false;
        }
        let job = ResolveJob {
            frame,
            background: pass.background,
            output: self.output.rows_below(top / pass.samples).surface,
            format: pass.output.format(),
            samples: pass.samples,
        };
        // SAFETY: the band has been drawn, and these rows of the output are its own.
        in_session(self.processor, |session| unsafe {
            rasteriser(session).resolve(&job)
        })
    }

    /// Shades each pixel's next fragment, and says whether any may let light through.
    ///
    /// # Safety
    /// As [`Rasteriser::cover`].
    unsafe fn peel(
        &mut self,
        session: &mut dyn Session,
        frame: &Frame,
        coverage: &mut Coverage,
    ) -> Result<bool> {
        // SAFETY: the frame names the stored scene and the band's buffers, as does the list.
        let counts = unsafe { rasteriser(session).cover(frame, coverage) }?;
        let counted = self.pass.surfaces.iter().zip(counts);
        let seen: Vec<_> = counted.filter(|&(_, count)| count > 0).collect();
        let mut lists = Vec::new();
        for &(surface, count) in &seen {
            for (number, lookups) in (0..).zip(&surface.lookups) {
                let is_relief = number < surface.material.relief as u32;
                lists.push((lookups, lookups.plan.made(count as usize), is_relief));
            }
        }
        let extents = lists.iter().flat_map(|(_, plan, _)| {
            [plan.columns, plan.channels]
                .map(|columns| Extent::of_list::<f32>(columns * plan.count()))
        });
        let buffers = session.allocate_rows(&extents.collect::<Vec<_>>())?;
        let buffers = buffers.as_chunks::<2>().0;
        let layer =
            |((lookups, ..), [points, results]): (&(&LayerLookups, _, _), &[Rows; 2])| Layer {
                points: points.surface.address,
                results: results.surface.address,
                ..lookups.layer
            };
        let layers: Vec<_> = lists.iter().zip(buffers).map(layer).collect();
        let stored_layers = store_any(session, &layers)?;

        let (mut layers, mut pixels) = (address(&stored_layers), coverage.list.surface.address);
        let mut jobs = Vec::new();
        for &(surface, count) in &seen {
            jobs.push(FragmentJob {
                frame: *frame,
                material: surface.material,
                layers,
                pixels,
                count,
            });
            layers += (surface.lookups.len() * size_of::<Layer>()) as u64;
            pixels += 4 * u64::from(count);
        }
        for (step, of_relief) in [(Step::LookUpRelief, true), (Step::LookUpColors, false)] {
            let has_layers = |job: &FragmentJob| match of_relief {
                true => job.material.relief as u32 > 0,
                false => job.material.stages + job.material.shadows > 0,
            };
            let with_layers = jobs.iter().copied().filter(has_layers).collect::<Vec<_>>();
            // SAFETY: the jobs name the list and the buffers above, and the steps are in order.
            unsafe { rasteriser(session).step(step, &with_layers) }?;
            let all = lists
                .iter()
                .zip(buffers)
                .filter(|((.., is_relief), _)| *is_relief == of_relief)
                .map(
                    |((lookups, plan, _), [points, results])| filtering::Lookups {
                        source: lookups.texture,
                        sampler: &plan.sampler,
                        top_level: plan.sampler.top_level(f64::INFINITY),
                        pattern: Pattern::Points {
                            plan,
                            address: points.surface.address,
                        },
                        output: results,
                    },
                );
            filtering::run(session, self.sources, all.collect())?;
        }
        // SAFETY: the jobs name the list and the buffers above, and all the lookups have run.
        unsafe { rasteriser(session).step(Step::Shade, &jobs) }?;
        let is_opaque = |job: &FragmentJob| job.material.opacity == Opacity::Opaque;
        Ok(!jobs.iter().all(is_opaque))
    }
}
