//! Scene files: .toml, and .obj with its .mtl. Every fault names its file and line.

mod combiners;
mod loader;
mod materials;
mod mtl;
mod obj;
mod objects;
mod scene;
mod statements;
mod text_file;

use std::path::Path;

use glam::DMat4;
use loader::Loader;
use text_file::TextFile;
use texwarp_core::requests::scene::Cull;

use super::model::Object;
use super::scene::Scene;
use crate::{Alpha, Color, Engine, Error, ErrorKind, Result};

/// How files become a [`Scene`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SceneReader {
    color: Color,
    alpha: Option<Alpha>,
}

impl SceneReader {
    /// Overrules what the textures say of their colours. The picture has the same mode, so with
    /// [`Color::Data`] nothing is converted anywhere.
    pub fn color(self, color: Color) -> Self {
        Self { color, ..self }
    }

    /// Overrules what the textures say of their alpha channels.
    pub fn alpha(self, alpha: Alpha) -> Self {
        Self {
            alpha: Some(alpha),
            ..self
        }
    }

    /// As [`Scene::open`].
    ///
    /// # Errors
    /// `Io` for a file that cannot be read, `Format` or `InvalidInput` for one that makes no sense,
    /// and as [`Texture::new`](crate::Texture::new) for its textures.
    pub fn open(&self, engine: &Engine, path: impl AsRef<Path>) -> Result<Scene> {
        let (mut loader, path) = (Loader::new(engine, self.color, self.alpha), path.as_ref());
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("toml") => {
                let file = loader.read(path)?;
                loader.read_scene(&file)?;
            }
            Some("obj") => {
                let mesh = loader.read_obj(path, None)?;
                // Many such files are open, or wound both ways.
                for look in &mut loader.scene.looks {
                    look.cull = Cull::None;
                }
                loader.scene.objects.push(Object {
                    mesh,
                    transform: DMat4::IDENTITY,
                    parent: None,
                    billboard: None,
                    casts_shadow: true,
                });
            }
            _ => {
                let error = Error::new(ErrorKind::Format, "a scene is a .toml or an .obj file");
                return Err(error.in_file(path));
            }
        }
        Ok(loader.scene)
    }

    /// Reads the text of a .toml scene, whose paths are relative to `folder`.
    ///
    /// # Errors
    /// As [`SceneReader::open`].
    pub fn parse(&self, engine: &Engine, text: &str, folder: impl AsRef<Path>) -> Result<Scene> {
        let mut loader = Loader::new(engine, self.color, self.alpha);
        loader.read_scene(&TextFile {
            path: folder.as_ref().join("<scene>"),
            text: text.into(),
            misread: None,
        })?;
        Ok(loader.scene)
    }
}

impl Scene {
    /// Reads a .toml scene or an .obj mesh, and copies its textures to the engine.
    ///
    /// # Errors
    /// As [`SceneReader::open`].
    pub fn open(engine: &Engine, path: impl AsRef<Path>) -> Result<Self> {
        Self::reader().open(engine, path)
    }

    /// The default settings of [`Scene::open`], to change.
    pub fn reader() -> SceneReader {
        SceneReader::default()
    }
}
