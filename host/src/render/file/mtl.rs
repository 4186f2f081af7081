//! The materials of an OBJ file.

use std::collections::{BTreeSet, HashMap};

use glam::{DMat4, DVec3, Vec3, Vec4};
use texwarp_kernels::render::material::{Generator, Opacity, Relief};
use texwarp_scene::names::Shading;

use super::combiners;
use super::loader::{DEFAULT_LOOK, Loader, TURN_T_DOWN, TextureSource};
use super::statements::{Statements, statements};
use super::text_file::TextFile;
use crate::render::model::{Look, Map};
use crate::{Error, Result, Sample, Sampler, TextureKind, Wrap};

/// The format gives a bump map no scale. White is this share of the mesh's size above black.
const BUMP_HEIGHT: f64 = 0.005;

/// The line and the text of a material's maps, by their keywords in lower case.
type Maps = HashMap<String, (usize, String)>;

impl Loader {
    /// Gives the look of each material that is `used`, which has its number and its first line.
    pub fn read_materials(
        &mut self,
        obj: &TextFile,
        libraries: &[(usize, String)],
        mut used: HashMap<String, (usize, usize)>,
        extent: f64,
    ) -> Result<Vec<usize>> {
        let mut looks = vec![DEFAULT_LOOK; used.len()];
        for (line, list) in libraries {
            // The format lists several files, and exporters write one name with spaces in it.
            let names = if obj.beside(list).exists() {
                vec![&list[..]]
            } else {
                list.split_inclusive(".mtl ").map(str::trim).collect()
            };
            for name in names {
                let file = self
                    .read(&obj.beside(name))
                    .map_err(|error| obj.at_line(*line, error))?;
                for (material, maps) in parse(&file)? {
                    if let Some((number, _)) = used.remove(&material.name) {
                        let look = self.mtl_look(&file, &material, maps, extent)?;
                        looks[number] = self.add_look(look);
                    }
                }
            }
        }
        let unknown = used.into_iter().map(|(name, (_, line))| (line, name));
        for (line, name) in BTreeSet::from_iter(unknown) {
            let message = format!("there is no material {name:?}, so its faces are grey");
            self.notice(obj, line, message);
        }
        Ok(looks)
    }

    fn mtl_look(
        &mut self,
        file: &TextFile,
        mtl: &tobj::Material,
        mut maps: Maps,
        extent: f64,
    ) -> Result<Look> {
        let color =
            |key: Option<[f64; 3]>| key.map(|color| DVec3::from(color).as_vec3().max(Vec3::ZERO));
        // Some exporters write black beside a texture, which they mean to replace it.
        let has_texture = maps.contains_key("map_kd");
        let diffuse = color(mtl.diffuse)
            .filter(|&color| !has_texture || color != Vec3::ZERO)
            .unwrap_or(Vec3::splat(if has_texture { 1.0 } else { 0.8 }));
        let mut look = Look::plain(diffuse.extend(mtl.dissolve.unwrap_or(1.0) as f32));
        look.material.emission = color(mtl.emissive).unwrap_or_default();
        look.material.specular = color(mtl.specular)
            .filter(|_| mtl.illumination_model != Some(1))
            .unwrap_or_default();
        look.material.shininess = mtl
            .shininess
            .map_or(look.material.shininess, |power| power.max(1.0) as f32);
        if mtl.illumination_model == Some(0) {
            look.shading = Shading::Unlit;
        }

        let mut take = |loader: &mut Self, keywords: &[&str], is_data: bool| {
            let found = Vec::from_iter(keywords.iter().filter_map(|keyword| maps.remove(*keyword)));
            let read = |(line, text): &(usize, String)| {
                (loader.mtl_map(file, text, is_data)).map_err(|error| file.at_line(*line, error))
            };
            found.first().map(read).transpose()
        };
        let mut is_see_through = look.material.diffuse.w < 1.0;
        if let Some((map, _)) = take(self, &["map_kd"], false)? {
            let shape = self.scene.textures[map.texture].shape();
            is_see_through |= shape.has_alpha();
            let combiners = combiners::of_function("modulate", shape, [0, 1])?;
            look.add_stage(map, combiners, Vec4::ZERO);
        }
        if let Some((map, _)) = take(self, &["map_d"], true)? {
            // Its alpha if it has one, which is often the same file's as the colours'.
            let mask = if self.scene.textures[map.texture].shape().channels == 4 {
                "modulate(texture, primary)"
            } else {
                "modulate(texture.rgb, previous)"
            };
            let combiners = combiners::of_alpha(mask, [look.maps.len(), 2])?;
            look.add_stage(map, combiners, Vec4::ZERO);
            is_see_through = true;
        }
        if let Some((map, strength)) = take(self, &["norm", "map_bump", "bump"], true)? {
            // Exporters put normal maps under `bump` too, and those are blue.
            let mean =
                self.scene.textures[map.texture].sample(&Sample::new(&[0.5, 0.5, 30.0], 3))?;
            match *mean.values() {
                [red, green, blue, ..] if blue > red.max(green) + 0.2 => {
                    look.set_relief(Relief::NormalMap, map, strength as f32)
                }
                _ => look.set_relief(Relief::Bump, map, (strength * BUMP_HEIGHT * extent) as f32),
            }
        }
        if is_see_through {
            look.material.opacity = Opacity::Blended;
        }
        maps.remove("map_ka");
        let unused = maps.into_iter().map(|(keyword, (line, _))| (line, keyword));
        for (line, keyword) in BTreeSet::from_iter(unused) {
            self.notice(file, line, format_args!("{keyword} is not drawn"));
        }
        Ok(look)
    }

    /// With the multiplier of a bump map.
    fn mtl_map(&mut self, file: &TextFile, mut text: &str, is_data: bool) -> Result<(Map, f64)> {
        let (mut scale, mut offset, mut strength, mut wrap) =
            (DVec3::ONE, DVec3::ZERO, 1.0, Wrap::Repeat);
        let word = |text: &str| {
            text.split_once(' ')
                .map(|(word, rest)| (word.to_owned(), text.len() - rest.trim_start().len()))
        };
        while let Some((option, length)) = word(text).filter(|(word, _)| word.starts_with('-')) {
            let mut values = Vec::new();
            text = &text[length..];
            while let Some((value, length)) = word(text).filter(|(value, _)| {
                values.is_empty() || (values.len() < 3 && value.parse::<f64>().is_ok())
            }) {
                values.push(value);
                text = &text[length..];
            }
            let number = |value: &String| match value.parse::<f64>() {
                Ok(number) if number.is_finite() => Ok(number),
                _ => Err(Error::invalid(format_args!(
                    "{option} takes numbers, not {value:?}"
                ))),
            };
            let set = |vector: &mut DVec3| {
                let mut axes = values.iter().enumerate();
                axes.try_for_each(|(axis, value)| number(value).map(|number| vector[axis] = number))
            };
            match &option[..] {
                "-s" => set(&mut scale)?,
                "-o" => set(&mut offset)?,
                "-bm" => strength = values.first().map_or(Ok(1.0), number)?,
                "-clamp" if values == ["on"] => wrap = Wrap::Clamp,
                _ => {}
            }
        }
        let number = self.texture(TextureSource {
            path: file.beside(text.trim_matches('"')),
            is_data,
            kind: Some(TextureKind::D2),
            cache_bytes: None,
        })?;
        let matrix = TURN_T_DOWN * DMat4::from_translation(offset) * DMat4::from_scale(scale);
        let (textures, sampler) = (&self.scene.textures, Sampler::new().wrap(wrap));
        let map = Map::new(textures, number, Generator::Uv, matrix.as_mat4(), sampler);
        Ok((map, strength))
    }
}

/// The maps are kept from `tobj`, which drops their lines.
fn parse(file: &TextFile) -> Result<Vec<(tobj::Material, Maps)>> {
    let (mut tidy, mut maps) = (Statements::default(), Vec::<Maps>::new());
    for (line, keyword, rest) in statements(file) {
        let lower = keyword.to_lowercase();
        let words: Vec<_> = rest.split_whitespace().collect();
        match (&lower[..], &words[..]) {
            ("newmtl", _) => {
                maps.push(Maps::new());
                tidy.push(line, &format!("newmtl {rest}"));
            }
            ("kd" | "ks" | "ke", [grey]) => {
                tidy.push(line, &format!("K{} {grey} {grey} {grey}", &lower[1..]))
            }
            ("kd" | "ks" | "ke", [_, _, _]) => tidy.push(line, &format!("K{} {rest}", &lower[1..])),
            ("kd" | "ks" | "ke", _) => {
                return Err(file.fault(line, format_args!("{keyword} takes 1 or 3 numbers")));
            }
            ("ns", _) => tidy.push(line, &format!("Ns {rest}")),
            ("d" | "illum", [.., value]) => tidy.push(line, &format!("{lower} {value}")),
            _ if lower.starts_with("map_")
                || ["bump", "norm", "disp", "decal", "refl"].contains(&&lower[..]) =>
            {
                if let Some(maps) = maps.last_mut() {
                    maps.insert(lower.clone(), (line, rest.clone()));
                }
            }
            _ => {}
        }
    }
    let (materials, _) = tidy.load(file, |text| tobj::load_mtl_buf(text))?;
    Ok(materials.into_iter().zip(maps).collect())
}
