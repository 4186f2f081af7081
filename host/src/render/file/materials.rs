//! The materials of a .toml scene.

use glam::{DMat4, DVec3, DVec4, Vec4};
use texwarp_core::require;
use texwarp_kernels::render::combiner::Combiner;
use texwarp_kernels::render::material::{Generator, Opacity, Relief};
use texwarp_scene::Spanned;
use texwarp_scene::keys::{MapKeys, MaterialKeys};
use texwarp_scene::names::{Axis, Coordinates};
use texwarp_scene::values::{Numbers, rotation};

use super::combiners;
use super::loader::{Loader, TURN_T_DOWN, TextureSource};
use super::scene::camera;
use super::text_file::TextFile;
use crate::render::model::{Look, Map};
use crate::render::pass::layer_lookups;
use crate::{Color, Error, Result, Sampler, TextureKind, Wrap};

const MOST_STAGES: usize = 16;

impl Loader {
    pub fn look(&mut self, file: &TextFile, keys: &MaterialKeys) -> Result<Look> {
        let mut look = Look::plain(keys.color.map_or(Vec4::ONE, |color| self.linear(color)));
        look.shading = keys.shading.map_or(look.shading, |shading| shading.0);
        look.cull = keys.cull.map_or(look.cull, |cull| cull.0);
        let material = &mut look.material;
        for (field, key) in [
            (&mut material.ambient, keys.ambient),
            (&mut material.specular, keys.specular),
            (&mut material.emission, keys.emission),
        ] {
            *field = key.map_or(*field, |color| self.linear(color).truncate());
        }
        material.shininess = keys
            .shininess
            .map_or(material.shininess, |power| power.get() as f32);
        require!(material.shininess >= 0.0, "shininess must not be negative");
        if let Some(cutoff) = keys.alpha_test {
            require!(
                keys.blend != Some(true),
                "give alpha_test or blend, not both"
            );
            (material.opacity, material.cutoff) = (Opacity::Tested, cutoff.get() as f32);
        } else if keys.blend.unwrap_or(material.diffuse.w < 1.0) {
            material.opacity = Opacity::Blended;
        }

        let shorthand = keys.texture.as_ref().map(|name| {
            let keys = MapKeys {
                texture: Some(name.clone()),
                ..MapKeys::default()
            };
            Spanned::new(name.span(), keys)
        });
        let stages: Vec<_> = shorthand
            .iter()
            .chain(keys.stage.iter().flatten())
            .collect();
        require!(
            stages.len() <= MOST_STAGES,
            "a material has at most {MOST_STAGES} stages"
        );
        for (own, keys) in stages.iter().enumerate() {
            file.about(keys, |keys| {
                require!(keys.strength.is_none(), "a stage has no strength");
                let map = self.map(file, keys, false)?;
                let combiners = self.combiners(file, keys, &map, [own, stages.len()])?;
                let constant = keys.constant.map_or(Vec4::ZERO, |color| self.linear(color));
                look.add_stage(map, combiners, constant);
                Ok(())
            })?;
        }

        require!(
            keys.bump.is_none() || keys.normal_map.is_none(),
            "give bump or normal_map, not both"
        );
        for (keys, relief, strength) in [
            (&keys.bump, Relief::Bump, 0.02),
            (&keys.normal_map, Relief::NormalMap, 1.0),
            (&keys.displacement, Relief::Smooth, 0.1),
        ] {
            file.optional(keys, |keys| {
                let combines = keys.function.is_some()
                    || keys.rgb.is_some()
                    || keys.alpha.is_some()
                    || keys.rgb_scale.or(keys.alpha_scale).is_some()
                    || keys.constant.is_some();
                require!(
                    !combines,
                    "only a stage has function, rgb, alpha, their scales, or constant"
                );
                let map = self.map(file, keys, true)?;
                let strength = keys.strength.map_or(strength, Numbers::get);
                let texture = &self.scene.textures[map.texture];
                require!(
                    texture.kind() == TextureKind::D2,
                    "it needs a 2d texture, not one of kind {}",
                    texture.kind()
                );
                require!(
                    relief != Relief::NormalMap || texture.shape().channels > 1,
                    "a normal map has 2 to 4 channels: use bump for heights"
                );
                require!(
                    relief != Relief::Smooth || map.layer.generator == Generator::Uv,
                    "displacement takes the mesh's own coordinates"
                );
                match relief {
                    Relief::Smooth => look.displacement = Some((map, strength)),
                    _ => look.set_relief(relief, map, strength as f32),
                }
                Ok(())
            })?;
        }
        Ok(look)
    }

    /// `place` is the stage's number, and how many there are.
    fn combiners(
        &self,
        file: &TextFile,
        keys: &MapKeys,
        map: &Map,
        place: [usize; 2],
    ) -> Result<[Combiner; 2]> {
        let shape = self.scene.textures[map.texture].shape();
        let function = |name: &str| combiners::of_function(name, shape, place);
        let named = file.optional(&keys.function, |name| function(name))?;
        let mut pair = named.map_or_else(|| function("modulate"), Ok)?;
        let rgb = file.optional(&keys.rgb, |text| combiners::parse(text, false, place))?;
        if let Some((combiner, fills_alpha)) = rgb {
            pair = [combiner, if fills_alpha { combiner } else { pair[1] }];
            require!(
                !fills_alpha || keys.alpha.is_none(),
                "dot3-rgba sets alpha itself"
            );
        }
        let alpha = file.optional(&keys.alpha, |text| combiners::parse(text, true, place))?;
        pair[1] = alpha.map_or(pair[1], |(combiner, _)| combiner);
        for (combiner, scale) in pair.iter_mut().zip([keys.rgb_scale, keys.alpha_scale]) {
            combiner.scale = scale.unwrap_or(1);
            require!(
                [1, 2, 4].contains(&combiner.scale),
                "a scale is 1, 2 or 4, not {}",
                combiner.scale
            );
        }
        Ok(pair)
    }

    fn map(&mut self, file: &TextFile, keys: &MapKeys, is_data: bool) -> Result<Map> {
        let coordinates = match keys.coordinates {
            Some(named) => named.0,
            None if keys.projector.is_some() => Coordinates::Projected,
            None => Coordinates::Uv,
        };
        require!(
            (coordinates == Coordinates::Projected) == keys.projector.is_some(),
            "projected coordinates, and no others, need a projector"
        );
        require!(
            keys.axis.is_none() || coordinates == Coordinates::Planar,
            "only planar coordinates have an axis"
        );
        let is_direction = matches!(coordinates, Coordinates::Reflection | Coordinates::Normal);
        let kind = (keys.kind.map(|kind| kind.0)).or(is_direction.then_some(TextureKind::Cube));
        let cache_bytes = keys.cache_mib.map(|mib| (mib.get() as usize) << 20);
        let number = file.optional(&keys.texture, |name| {
            self.texture(TextureSource {
                path: file.beside(name),
                is_data,
                kind,
                cache_bytes,
            })
        })?;
        let number = number.ok_or_else(|| Error::invalid("it needs a texture"))?;
        let texture = &self.scene.textures[number];

        let generator = match coordinates {
            Coordinates::Uv => Generator::Uv,
            Coordinates::Planar => Generator::Planar,
            Coordinates::Cylindrical => Generator::Cylindrical,
            Coordinates::Spherical => Generator::Spherical,
            Coordinates::Normal => Generator::Normal,
            Coordinates::Reflection => Generator::Reflection,
            _ => Generator::World,
        };
        let aspect = f64::from(texture.width()) / f64::from(texture.height());
        let view = file.optional(&keys.projector, |keys| camera(keys)?.view(aspect))?;
        let generated = match (view, keys.axis.map(|axis| axis.0)) {
            (Some(view), _) => TURN_T_DOWN * view.to_screen,
            (_, Some(Axis::X)) => DMat4::from_cols(DVec4::Z, DVec4::Y, DVec4::NEG_X, DVec4::W),
            (_, Some(Axis::Y)) => DMat4::from_cols(DVec4::X, DVec4::Z, DVec4::NEG_Y, DVec4::W),
            _ => DMat4::IDENTITY,
        };
        let offset = keys
            .offset
            .map_or(DVec3::ZERO, |Numbers([s, t])| DVec3::new(s, t, 0.0));
        let placed = DMat4::from_translation(offset)
            * rotation(2, keys.rotate.map_or(0.0, Numbers::get))
            * DMat4::from_scale(keys.scale.map_or(DVec3::ONE, |by| by.0.into()));
        let upright = match texture.kind() {
            TextureKind::Cube => DMat4::IDENTITY,
            _ => TURN_T_DOWN,
        };
        let matrix =
            upright * keys.matrix.map_or(DMat4::IDENTITY, Numbers::matrix) * placed * generated;

        let (textures, sampler) = (&self.scene.textures, sampler(file, keys, coordinates)?);
        let map = Map::new(textures, number, generator, matrix.as_mat4(), sampler);
        layer_lookups(&map, textures).map(|_| map)
    }
}

fn sampler(file: &TextFile, keys: &MapKeys, coordinates: Coordinates) -> Result<Sampler> {
    let wraps: Option<Vec<Wrap>> =
        file.optional(&keys.wrap, |text| text.split(',').map(str::parse).collect())?;
    let mut sampler = match (wraps.as_deref(), coordinates) {
        (None, Coordinates::Projected) => Sampler::new().wrap(Wrap::Border),
        (None, Coordinates::Spherical) if keys.scale.is_none() && keys.matrix.is_none() => {
            Sampler::new().wrap_axes(Wrap::Repeat, Wrap::Mirror)
        }
        (None, _) => Sampler::new().wrap(Wrap::Repeat),
        (Some(&[all]), _) => Sampler::new().wrap(all),
        (Some(&[s, t]), _) => Sampler::new().wrap_axes(s, t),
        (Some(&[s, t, r]), _) => Sampler::new().wrap_axes(s, t).wrap_depth(r),
        _ => return Err(Error::invalid("wrap has at most three axes")),
    };
    if let Some(filter) = keys.filter {
        sampler = sampler.filter(filter.0);
    }
    if let Some(filter) = keys.mag_filter {
        sampler = sampler.magnification(filter.0);
    }
    if let Some(most) = keys.max_anisotropy {
        sampler = sampler.max_anisotropy(most);
    }
    if let Some(border) = keys.border {
        // A border is given as the texture would store it.
        sampler = sampler.border(border.linear(Color::Data).into());
    }
    Ok(sampler.lod_bias(keys.lod_bias.map_or(0.0, Numbers::get) as f32))
}
