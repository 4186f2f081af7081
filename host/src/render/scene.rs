//! A scene that has been read.

use std::fmt;
use std::path::PathBuf;

use glam::Vec3;

use super::model::{Lamp, Look, Object};
use super::settings::Render;
use super::view::Camera;
use crate::{Color, Engine, Notice, Texture};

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
    pub(super) engine: Engine,
    pub(super) color: Color,
    /// What the file says, for whatever a call does not.
    pub(super) settings: Render,
    /// With none, one is placed to see everything.
    pub(super) camera: Option<Camera>,
    pub(super) ambient: Vec3,
    pub(super) lamps: Vec<Lamp>,
    pub(super) looks: Vec<Look>,
    /// Parents come before their children.
    pub(super) objects: Vec<Object>,
    pub(super) textures: Vec<Texture>,
    /// Every file that was read.
    pub(crate) files: Vec<PathBuf>,
    pub(super) notices: Vec<Notice>,
}

impl Scene {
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
