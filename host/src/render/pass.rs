//! The passes of a picture: one for each shadow map, and then the camera's.

use glam::{DMat3, DVec3, Vec2, Vec3, Vec4};
use texwarp_core::requests::scene::mesh::Mesh;
use texwarp_core::requests::scene::{Cull, DrawnLook, LayerLookups, RenderPass, View};
use texwarp_core::{Shape, require};
use texwarp_kernels::render::material::{self, Generator, Layer, Material, Opacity, Relief};
use texwarp_scene::names::Shading;

use super::model::{Lamp, Look, Map};
use super::scene::Scene;
use super::settings::{Render, checked_samples};
use super::view::{Camera, Lens};
use super::{draw, world};
use crate::ops::Builder;
use crate::{
    Color, Comparison, ComponentType, Filter, Image, Result, Sample, Sampler, Texture, TextureKind,
    Wrap,
};

const DEFAULT_SIZE: [u32; 2] = [800, 600];

/// In samples. With the guard band, this keeps a triangle's edge functions within 64 bits.
const LONGEST_SIDE: u32 = 1 << 18;

/// In a shadow map, the distance of nothing.
const NO_CASTER: f32 = 1e30;

impl Scene {
    /// Draws the scene. The picture is RGB if the background is opaque, and else RGBA.
    ///
    /// # Errors
    /// `InvalidInput` for a setting out of range or a camera that sees nothing, and else as
    /// [`Engine::run`](crate::Engine::run).
    pub fn render(&self, render: &Render) -> Result<Image> {
        self.render_to_texture(render)?.to_image()
    }

    /// As [`Scene::render`], but the picture stays where the engine computes.
    ///
    /// # Errors
    /// As [`Scene::render`].
    pub fn render_to_texture(&self, render: &Render) -> Result<Texture> {
        with_camera_pass(self, render, |pass, textures| {
            draw::draw(&self.engine, pass, textures)
        })
    }

    /// Judges `picture` as if `render` had drawn it, for the tests to hand in one that they spoiled.
    #[cfg(feature = "__faults")]
    #[doc(hidden)]
    pub fn judge(&self, render: &Render, picture: &Image) -> Result<crate::VerifyTally> {
        with_camera_pass(self, render, |pass, textures| {
            let textures = textures.iter().map(Texture::host_copy);
            let textures = textures.collect::<Result<Vec<_>>>()?;
            let judge = texwarp_golden::Judge::new(&self.engine.shared.workers);
            texwarp_golden::render::check(&judge, pass, &textures, picture.0.view())
        })
    }
}

/// Draws the shadow maps, and hands on the camera's pass with the textures that it reads.
pub(super) fn with_camera_pass<T>(
    scene: &Scene,
    render: &Render,
    take: impl FnOnce(&RenderPass, &[Texture]) -> Result<T>,
) -> Result<T> {
    let own = &scene.settings;
    let size = render.size.or(own.size).unwrap_or(DEFAULT_SIZE);
    let samples = checked_samples(render.samples.or(own.samples).unwrap_or(1))?;
    let background = render.background.or(own.background).unwrap_or(Vec4::ZERO);
    require!(
        background.is_finite() && background.min_element() >= 0.0 && background.w <= 1.0,
        "the background {background} is no colour"
    );
    let channels = if background.w < 1.0 { 4 } else { 3 };
    let component = render.component.unwrap_or(ComponentType::U8);
    let mut output = Shape::new(size, channels, component)?;
    output.color = scene.color;
    require!(
        size[0].max(size[1]) * samples <= LONGEST_SIDE,
        "a side times the samples may be at most {LONGEST_SIDE}"
    );

    let aspect = f64::from(size[0]) / f64::from(size[1]);
    let mut camera = match scene.camera {
        Some(camera) => camera,
        None => {
            let world = world::flatten(&scene.objects, DMat3::IDENTITY)?;
            Camera::framing(world.bounds(|_| true, |at| at).unwrap_or_default(), aspect)
        }
    };
    [camera.position, camera.target] = render.camera.unwrap_or([camera.position, camera.target]);
    let view = camera
        .view(aspect)
        .map_err(|error| error.within("the camera"))?;
    let world = world::flatten(&scene.objects, view.basis)?;

    // With no lights of its own, a scene is lit from over the camera's left shoulder.
    let shoulder = view.basis * DVec3::new(-0.4, 0.5, 1.0);
    let headlight = scene
        .lamps
        .is_empty()
        .then(|| Lamp::from_afar(shoulder, Vec3::splat(0.8)));
    let (mut textures, mut shadows, mut lights) = (scene.textures.clone(), Vec::new(), Vec::new());
    for lamp in scene.lamps.iter().chain(&headlight) {
        let mut light = lamp.light;
        if let Some(side) = lamp.shadow_side {
            let (map, view) = shadow_map(scene, render, &world, lamp, side)?;
            textures.push(map);
            let sampler = Sampler::new()
                .filter(Filter::Bilinear)
                .wrap(Wrap::Border)
                .border([NO_CASTER; 4]);
            let (last, matrix) = (textures.len() - 1, view.to_screen.as_mat4());
            let mut map = Map::new(&textures, last, Generator::Shadow, matrix, sampler);
            map.layer.texel = Vec2::splat(view.height as f32 / side as f32);
            light.shadow = shadows.len() as u32;
            shadows.push(map);
        }
        lights.push(light);
    }
    let drawn = |look| surface(scene, render, look, &textures, &shadows);
    let pass = RenderPass {
        surfaces: scene.looks.iter().map(drawn).collect::<Result<_>>()?,
        world: &world,
        view,
        output,
        size: size.map(|side| side * samples),
        samples,
        background: (background * background.w).with_w(background.w),
        ceiling: if component.is_float() { NO_CASTER } else { 1.0 },
        lights,
        is_affine: render.affine.or(own.affine).unwrap_or(false),
        is_shadow_map: false,
    };
    take(&pass, &textures)
}

/// The distance from a lamp to the nearest caster, at each texel.
fn shadow_map(
    scene: &Scene,
    render: &Render,
    world: &Mesh,
    lamp: &Lamp,
    side: u32,
) -> Result<(Texture, View)> {
    let camera = lamp.spot.unwrap_or_else(|| {
        // A light from afar has a map that just holds the casters.
        let back = lamp.light.position.truncate().as_dvec3();
        let basis = Camera::new(back, DVec3::ZERO, Lens::Orthographic(1.0)).basis();
        let [low, high] = world
            .bounds(|face| face.casts_shadow, |at| basis.transpose() * at)
            .unwrap_or_default();
        let middle = basis * (low + high) / 2.0;
        let extent = (high - low).max(DVec3::splat(1e-6));
        let lens = Lens::Orthographic(extent.x.max(extent.y) * (1.0 + 4.0 / f64::from(side)));
        Camera::new(middle + back * extent.length(), middle, lens)
    });
    let caster = |look: &Look| {
        let mut look = Look {
            shading: Shading::Unlit,
            cull: Cull::None,
            ..look.clone()
        };
        let material = &mut look.material;
        match material.opacity {
            Opacity::Opaque => {
                (look.maps, material.relief, material.stages) = (Vec::new(), Relief::Smooth, 0)
            }
            Opacity::Blended => (material.opacity, material.cutoff) = (Opacity::Tested, 0.5),
            Opacity::Tested => {}
        }
        surface(scene, render, &look, &scene.textures, &[])
    };
    let pass = RenderPass {
        world,
        view: camera.view(1.0)?,
        output: Shape {
            color: Color::Data,
            ..Shape::new([side; 2], 1, ComponentType::F32)?
        },
        size: [side; 2],
        samples: 1,
        background: Vec4::splat(NO_CASTER).with_w(1.0),
        ceiling: 1.0,
        lights: Vec::new(),
        surfaces: scene.looks.iter().map(caster).collect::<Result<_>>()?,
        is_affine: false,
        is_shadow_map: true,
    };
    draw::draw(&scene.engine, &pass, &scene.textures).map(|map| (map, pass.view))
}

fn surface(
    scene: &Scene,
    render: &Render,
    look: &Look,
    textures: &[Texture],
    shadows: &[Map],
) -> Result<DrawnLook> {
    let overruled = render.shading.filter(|_| look.shading != Shading::Unlit);
    let shading = match overruled.unwrap_or(look.shading) {
        Shading::Unlit => material::Shading::Unlit,
        Shading::Flat => material::Shading::Flat,
        Shading::Gouraud => material::Shading::Gouraud,
        _ => material::Shading::Phong,
    };
    let shadows = match shading {
        material::Shading::Unlit => &[],
        _ => shadows,
    };
    let own = look.maps.iter().map(|map| {
        let mut sampler = map.sampler.clone();
        if let Some(filter) = render.filter {
            sampler = sampler.filter(filter);
        }
        if let Some(most) = render.max_anisotropy {
            sampler = sampler.max_anisotropy(most);
        }
        sampler.edges.wrap = render.wrap.or(sampler.edges.wrap);
        layer_lookups(&Map { sampler, ..*map }, textures)
    });
    Ok(DrawnLook {
        lookups: own
            .chain(shadows.iter().map(|map| layer_lookups(map, textures)))
            .collect::<Result<_>>()?,
        material: Material {
            shading,
            shadows: shadows.len() as u32,
            ambient: look.material.ambient * scene.ambient,
            ..look.material
        },
        cull: look.cull,
    })
}

pub fn layer_lookups(map: &Map, textures: &[Texture]) -> Result<LayerLookups> {
    let texture = &textures[map.texture];
    let is_shadow = map.layer.generator == Generator::Shadow;
    // A shadow's third coordinate is the reference of its test.
    let (coordinates, axes) = match texture.kind() {
        _ if is_shadow => (3, 0),
        TextureKind::D1 => (1, 1),
        TextureKind::D2 => (2, 2),
        TextureKind::Array => (3, 2),
        _ => (3, 3),
    };
    let mut sample = Sample::new(&[], (coordinates + 2 * axes) as usize)
        .sampler(map.sampler.clone())
        .coherent(true);
    if is_shadow {
        sample = sample.compare(Comparison::LessOrEqual);
    }
    let plan = sample.plan(texture.shape(), texture.layout)?;
    texture.check_use(&texture.engine, Some(plan.sampler.filter))?;
    Ok(LayerLookups {
        layer: Layer {
            coordinates,
            axes,
            channels: plan.channels as u32,
            ..map.layer
        },
        texture: map.texture,
        plan,
    })
}
