//! A scene while it is read, with the files and the textures that it has so far.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use glam::{DMat4, DVec4, Vec3, Vec4};
use texwarp_core::require;
use texwarp_io::{cannot, text};
use texwarp_scene::values::Colour;

use super::text_file::TextFile;
use crate::render::model::Look;
use crate::render::scene::Scene;
use crate::render::settings::Render;
use crate::{
    Alpha, Color, Engine, Image, Notice, Panorama, Result, Texture, TextureData, TextureKind,
};

/// Turns a t that runs up the picture into one that runs down it.
pub const TURN_T_DOWN: DMat4 = DMat4::from_cols(
    DVec4::X,
    DVec4::NEG_Y,
    DVec4::Z,
    DVec4::new(0.0, 1.0, 0.0, 1.0),
);

/// A texture's file, and the way that it is read.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct TextureSource {
    pub path: PathBuf,
    /// It holds heights or normals, and no colours.
    pub is_data: bool,
    pub kind: Option<TextureKind>,
    pub cache_bytes: Option<usize>,
}

pub struct Loader {
    /// Overrules that of the textures.
    alpha: Option<Alpha>,
    pub scene: Scene,
    textures: HashMap<TextureSource, usize>,
}

/// The look of a mesh that names none.
pub const DEFAULT_LOOK: usize = 0;

impl Loader {
    pub fn new(engine: &Engine, color: Color, alpha: Option<Alpha>) -> Self {
        let looks = vec![Look::plain(Vec3::splat(0.8).extend(1.0))];
        let scene = Scene {
            engine: engine.clone(),
            color,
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
            alpha,
            scene,
            textures: HashMap::new(),
        }
    }

    pub fn read(&mut self, path: &Path) -> Result<TextFile> {
        let bytes = std::fs::read(path).map_err(|cause| cannot("read it")(cause).in_file(path))?;
        let (text, misread) = text::decode(&bytes);
        self.scene.files.push(path.into());
        Ok(TextFile {
            path: path.into(),
            text,
            misread,
        })
    }

    pub fn notice(&mut self, file: &TextFile, line: usize, message: impl Display) {
        let notice = Notice(file.fault(line, message).to_string());
        self.scene.notices.push(notice);
    }

    pub fn add_look(&mut self, look: Look) -> usize {
        self.scene.looks.push(look);
        self.scene.looks.len() - 1
    }

    pub fn linear(&self, color: Colour) -> Vec4 {
        color.linear(self.scene.color)
    }

    /// Its number among the scene's.
    pub fn texture(&mut self, source: TextureSource) -> Result<usize> {
        if let Some(&known) = self.textures.get(&source) {
            return Ok(known);
        }
        let mut reader = match (source.is_data, self.alpha) {
            (true, _) => Texture::reader().color(Color::Data).alpha(Alpha::Separate),
            (false, Some(alpha)) => Texture::reader().color(self.scene.color).alpha(alpha),
            (false, None) => Texture::reader().color(self.scene.color),
        };
        if let Some(bytes) = source.cache_bytes {
            reader = reader.cache(bytes);
        }
        let (mut texture, notices) = reader.read(&self.scene.engine, &source.path)?;
        self.scene.notices.extend(notices);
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
