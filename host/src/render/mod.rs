//! Textured triangle meshes. docs/rendering.md describes the method, and docs/scenes.md the files.

mod clip;
mod displace;
mod draw;
mod file;
pub(crate) mod model;
pub(crate) mod pass;
mod shapes;
mod view;
mod world;

use std::fmt;
use std::path::PathBuf;

pub use file::SceneReader;
use glam::{DVec3, Vec3, Vec4};
use model::{Lamp, Look, Object};
use view::Camera;

use crate::{Color, ComponentType, Engine, Filter, Image, Notice, Result, Texture, Wrap};
use texwarp_core::named_enum;

named_enum! {
    /// Where a surface's lighting is worked out.
    Shading as "shading" {
        /// Nowhere: the surface has its own colour.
        Unlit = "unlit",
        /// Once for each triangle.
        Flat = "flat",
        /// At the vertices, and interpolated between them.
        Gouraud = "gouraud",
        /// At every pixel.
        Phong = "phong",
    }
}

/// Meshes, materials, lights and a camera, with their textures kept by an engine.
///
/// ```no_run
/// use texwarp::{Engine, Render, Scene};
///
/// let scene = Scene::open(&Engine::new()?, "data/scenes/shadows.toml")?;
/// scene.render(&Render::new().size(1280, 720))?.save("out/shadows.png")?;
/// # Ok::<(), texwarp::Error>(())
/// ```
pub struct Scene {
    engine: Engine,
    color: Color,
    /// What the file says, for whatever a call does not.
    settings: Render,
    /// With none, one is placed to see everything.
    camera: Option<Camera>,
    ambient: Vec3,
    lamps: Vec<Lamp>,
    looks: Vec<Look>,
    /// Parents come before their children.
    objects: Vec<Object>,
    textures: Vec<Texture>,
    /// Every file that was read.
    pub(crate) files: Vec<PathBuf>,
    notices: Vec<Notice>,
}

impl Scene {
    /// Draws the scene. The picture is RGB if the background is opaque, and else RGBA.
    ///
    /// # Errors
    /// `InvalidInput` for a setting out of range or a camera that sees nothing, and else as
    /// [`Engine::run`](crate::Engine::run).
    pub fn render(&self, render: &Render) -> Result<Image> {
        pass::render(self, render)?.to_image()
    }

    /// As [`Scene::render`], but the picture stays where the engine computes.
    ///
    /// # Errors
    /// As [`Scene::render`].
    pub fn render_to_texture(&self, render: &Render) -> Result<Texture> {
        pass::render(self, render)
    }

    /// Judges `picture` as if `render` had drawn it, for the tests to hand in one that they spoiled.
    #[cfg(feature = "__faults")]
    #[doc(hidden)]
    pub fn judge(&self, render: &Render, picture: &Image) -> Result<crate::VerifyTally> {
        pass::with_camera_pass(self, render, |pass, textures| {
            let textures = textures.iter().map(Texture::host_copy);
            let textures = textures.collect::<Result<Vec<_>>>()?;
            texwarp_golden::render::check(
                &self.engine.shared.workers,
                pass,
                &textures,
                picture.0.view(),
            )
        })
    }

    /// What the files hold that is not drawn.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }
}

impl fmt::Debug for Scene {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Scene")
            .field("files", &self.files)
            .finish_non_exhaustive()
    }
}

/// Settings that overrule a scene's own.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Render {
    pub(crate) size: Option<[u32; 2]>,
    pub(crate) samples: Option<u32>,
    pub(crate) component: Option<ComponentType>,
    pub(crate) background: Option<Vec4>,
    pub(crate) camera: Option<[DVec3; 2]>,
    pub(crate) shading: Option<Shading>,
    pub(crate) affine: Option<bool>,
    pub(crate) filter: Option<Filter>,
    pub(crate) max_anisotropy: Option<u32>,
    pub(crate) wrap: Option<[Wrap; 2]>,
}

impl Render {
    /// Overrules nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the picture's size.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self {
            size: Some([width, height]),
            ..self
        }
    }

    /// Averages this many samples along each side of a pixel, from 1 to 8, which smooths edges.
    pub fn samples(self, samples: u32) -> Self {
        Self {
            samples: Some(samples),
            ..self
        }
    }

    /// Sets the picture's number type, which is otherwise `u8`. Floats keep light above white.
    pub fn component_type(self, component: ComponentType) -> Self {
        Self {
            component: Some(component),
            ..self
        }
    }

    /// Sets the background, as linear red, green and blue, and straight alpha.
    pub fn background(self, background: [f32; 4]) -> Self {
        Self {
            background: Some(background.into()),
            ..self
        }
    }

    /// Moves the camera, and points it at `target`.
    pub fn camera(self, position: impl Into<DVec3>, target: impl Into<DVec3>) -> Self {
        Self {
            camera: Some([position.into(), target.into()]),
            ..self
        }
    }

    /// Sets the shading of every material that is lit.
    pub fn shading(self, shading: Shading) -> Self {
        Self {
            shading: Some(shading),
            ..self
        }
    }

    /// Interpolates along the screen, which shows what perspective correction is for.
    pub fn affine(self, affine: bool) -> Self {
        Self {
            affine: Some(affine),
            ..self
        }
    }

    /// Sets the filter of every material's textures.
    pub fn filter(self, filter: Filter) -> Self {
        Self {
            filter: Some(filter),
            ..self
        }
    }

    /// Sets their greatest anisotropy, from 1 to 64.
    pub fn max_anisotropy(self, max_anisotropy: u32) -> Self {
        Self {
            max_anisotropy: Some(max_anisotropy),
            ..self
        }
    }

    /// Sets their wrap modes along s and t.
    pub fn wrap_axes(self, s: Wrap, t: Wrap) -> Self {
        Self {
            wrap: Some([s, t]),
            ..self
        }
    }
}
