//! Scene files: .toml, and .obj with its .mtl. Every fault names its file and line.

mod combiners;
mod keys;
mod materials;
mod mtl;
mod obj;
mod objects;
mod scene;
mod values;

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use glam::{DMat4, DVec4, Vec3, Vec4};
use toml::Spanned;

use super::model::{Look, Object};
use super::{Render, Scene};
use crate::{
    Alpha, Color, Engine, Error, ErrorKind, Image, Panorama, Result, Texture, TextureData,
    TextureKind,
};
use texwarp_core::requests::scene::Cull;
use texwarp_core::require;
use texwarp_io::{cannot, text};

/// Turns a t that runs up the picture into one that runs down it.
const TURN_T_DOWN: DMat4 = DMat4::from_cols(
    DVec4::X,
    DVec4::NEG_Y,
    DVec4::Z,
    DVec4::new(0.0, 1.0, 0.0, 1.0),
);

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
        let (mut loader, path) = (Loader::new(engine, self), path.as_ref());
        match path
            .extension()
            .unwrap_or_default()
            .to_ascii_lowercase()
            .to_str()
        {
            Some("toml") => {
                let file = loader.read(path)?;
                loader.read_scene(&file)?;
            }
            Some("obj") => {
                let mesh = loader.read_obj(path, None)?;
                // Many such files are open, or wound both ways.
                loader
                    .scene
                    .looks
                    .iter_mut()
                    .for_each(|look| look.cull = Cull::None);
                loader.scene.objects.push(Object {
                    mesh,
                    transform: DMat4::IDENTITY,
                    parent: None,
                    billboard: None,
                    casts_shadow: true,
                });
            }
            _ => {
                return Err(
                    Error::new(ErrorKind::Format, "a scene is a .toml or an .obj file")
                        .in_file(path),
                );
            }
        }
        Ok(loader.scene)
    }

    /// Reads the text of a .toml scene, whose paths are relative to `folder`.
    ///
    /// # Errors
    /// As [`SceneReader::open`].
    pub fn parse(&self, engine: &Engine, text: &str, folder: impl AsRef<Path>) -> Result<Scene> {
        let mut loader = Loader::new(engine, self);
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

struct TextFile {
    path: PathBuf,
    text: String,
    /// The first line that is not in the file's encoding.
    misread: Option<(usize, &'static str)>,
}

impl TextFile {
    fn at_line(&self, line: usize, error: Error) -> Error {
        let kind = if error.kind() == ErrorKind::InvalidInput {
            ErrorKind::Format
        } else {
            error.kind()
        };
        Error::new(
            kind,
            format_args!("{}:{line}: {error}", self.path.display()),
        )
    }

    fn fault(&self, line: usize, message: impl Display) -> Error {
        self.at_line(line, Error::invalid(message))
    }

    fn line_of(&self, offset: usize) -> usize {
        1 + self
            .text
            .bytes()
            .take(offset)
            .filter(|&byte| byte == b'\n')
            .count()
    }

    /// Gives an error the line of this value, unless it already has a nearer one.
    fn about<T, U>(&self, value: &Spanned<T>, read: impl FnOnce(&T) -> Result<U>) -> Result<U> {
        let has_line = |error: &Error| {
            error
                .to_string()
                .starts_with(&format!("{}:", self.path.display()))
        };
        read(value.get_ref()).map_err(|error| {
            if has_line(&error) {
                error
            } else {
                self.at_line(self.line_of(value.span().start), error)
            }
        })
    }

    /// Files that were made on Windows have backslashes, and often the folder of another machine.
    fn beside(&self, name: &str) -> PathBuf {
        let (folder, tidy) = (
            self.path.parent().unwrap_or(&self.path),
            name.replace('\\', "/"),
        );
        let is_foreign = tidy.starts_with('/') || tidy.get(1..3) == Some(":/");
        let bare = tidy.rsplit('/').next().filter(|_| is_foreign);
        [Some(name), Some(&tidy), bare]
            .into_iter()
            .flatten()
            .map(|name| folder.join(name))
            .find(|path| path.exists())
            .or_else(|| {
                [Some(&tidy[..]), bare]
                    .into_iter()
                    .flatten()
                    .find_map(|name| in_any_case(folder, name))
            })
            .unwrap_or_else(|| folder.join(&tidy))
    }
}

/// The file that Windows would take `name` for, if there is only one.
fn in_any_case(folder: &Path, name: &str) -> Option<PathBuf> {
    name.split('/').try_fold(folder.to_owned(), |folder, part| {
        if folder.join(part).exists() {
            return Some(folder.join(part));
        }
        let names = Path::new(".")
            .join(&folder)
            .read_dir()
            .ok()?
            .flatten()
            .map(|entry| entry.file_name());
        let mut alike =
            names.filter(|own| own.to_string_lossy().to_lowercase() == part.to_lowercase());
        alike
            .next()
            .filter(|_| alike.next().is_none())
            .map(|own| folder.join(own))
    })
}

/// A texture's file, and the way that it is read.
#[derive(Clone, PartialEq, Eq, Hash)]
struct TextureSource {
    path: PathBuf,
    /// It holds heights or normals, and no colours.
    is_data: bool,
    kind: Option<TextureKind>,
    cache_bytes: Option<usize>,
}

struct Loader<'a> {
    reader: &'a SceneReader,
    scene: Scene,
    textures: HashMap<TextureSource, usize>,
}

/// The look of a mesh that names none.
const DEFAULT_LOOK: usize = 0;

impl<'a> Loader<'a> {
    fn new(engine: &Engine, reader: &'a SceneReader) -> Self {
        let looks = vec![Look::plain(Vec3::splat(0.8).extend(1.0))];
        let scene = Scene {
            engine: engine.clone(),
            color: reader.color,
            settings: Render::new(),
            camera: None,
            ambient: Vec3::splat(0.2),
            lamps: Vec::new(),
            looks,
            objects: Vec::new(),
            textures: Vec::new(),
            files: Vec::new(),
            notices: Vec::new(),
        };
        Self {
            reader,
            scene,
            textures: HashMap::new(),
        }
    }

    fn read(&mut self, path: &Path) -> Result<TextFile> {
        let (text, misread) = text::decode(
            &std::fs::read(path).map_err(|cause| cannot("read it")(cause).in_file(path))?,
        );
        self.scene.files.push(path.into());
        Ok(TextFile {
            path: path.into(),
            text,
            misread,
        })
    }

    fn notice(&mut self, file: &TextFile, line: usize, message: impl Display) {
        self.scene
            .notices
            .push(crate::Notice(file.fault(line, message).to_string()));
    }

    fn add_look(&mut self, look: Look) -> usize {
        self.scene.looks.push(look);
        self.scene.looks.len() - 1
    }

    fn linear(&self, color: values::Colour) -> Vec4 {
        color.linear(self.reader.color)
    }

    /// Its number among the scene's.
    fn texture(&mut self, source: TextureSource) -> Result<usize> {
        if let Some(&known) = self.textures.get(&source) {
            return Ok(known);
        }
        let reader = match source.is_data {
            true => Texture::reader().color(Color::Data).alpha(Alpha::Separate),
            false => self.reader.alpha.into_iter().fold(
                Texture::reader().color(self.reader.color),
                crate::TextureReader::alpha,
            ),
        };
        let mut texture = source
            .cache_bytes
            .into_iter()
            .fold(reader, crate::TextureReader::cache)
            .open(&self.scene.engine, &source.path)?;
        if let Some(kind) = source.kind.filter(|&kind| kind != texture.kind()) {
            let (width, height) = (texture.width(), texture.height());
            require!(
                texture.layout.is_flat(),
                "{} is a texture of kind {}, not {kind}",
                source.path.display(),
                texture.kind()
            );
            let stacked = |slices: u32, image: Image| TextureData::new(kind, slices, vec![image]);
            let data = match kind {
                TextureKind::Cube if height != 6 * width => Panorama::new().to_cube(&texture)?,
                TextureKind::D1 | TextureKind::D2 => stacked(1, texture.to_image()?)?,
                _ => stacked((height / width).max(1), texture.to_image()?)?,
            };
            texture = Texture::from_data(&self.scene.engine, &data)?;
        }
        self.scene.files.push(source.path.clone());
        self.scene.textures.push(texture);
        self.textures.insert(source, self.scene.textures.len() - 1);
        Ok(self.scene.textures.len() - 1)
    }
}
