//! The materials of a .toml scene.

use glam::{DMat4, DVec3, DVec4, Vec4};
use texwarp_kernels::render::combiner::Stage;
use texwarp_kernels::render::material::{Generator, Opacity, Relief};
use toml::Spanned;

use super::keys::{MapKeys, MaterialKeys};
use super::objects::turn;
use super::values::Numbers;
use super::{Loader, TURN_T_DOWN, TextFile, TextureSource, combiners, scene};
use crate::render::model::{Look, Map};
use crate::render::pass::layer_lookups;
use crate::{Color, Error, Result, Sampler, TextureKind, Wrap};
use texwarp_core::{named_enum, require};

const MOST_STAGES: usize = 16;

named_enum! {
    /// What texture coordinates are made from.
    Coordinates as "source of coordinates" {
        /// The mesh's own.
        Uv = "uv",
        /// The position in the object's space.
        Planar = "planar",
        /// The angle about the axis, and the height along it.
        Cylindrical = "cylindrical",
        /// Longitude and latitude.
        Spherical = "spherical",
        /// The position in the world.
        World = "world",
        /// The place in a projector's picture.
        Projected = "projected",
        /// The normal, in the world.
        Normal = "normal",
        /// The view, mirrored by the surface.
        Reflection = "reflection",
    }
}

named_enum! {
    /// What planar coordinates look along.
    Axis as "axis" {
        /// s runs along -z, and t along y.
        X = "x",
        /// s runs along x, and t along -z.
        Y = "y",
        /// s runs along x, and t along y.
        Z = "z",
    }
}

impl Loader<'_> {
    pub(super) fn look(&mut self, file: &TextFile, keys: &MaterialKeys) -> Result<Look> {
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
        match (keys.alpha_test, keys.blend) {
            (Some(_), Some(true)) => {
                return Err(Error::invalid("give alpha_test or blend, not both"));
            }
            (Some(cutoff), _) => {
                (material.opacity, material.cutoff) = (Opacity::Tested, cutoff.get() as f32)
            }
            (None, blend) if blend.unwrap_or(material.diffuse.w < 1.0) => {
                material.opacity = Opacity::Blended
            }
            _ => {}
        }

        let shorthand = keys.texture.as_ref().map(|name| {
            Spanned::new(
                name.span(),
                MapKeys {
                    texture: Some(name.clone()),
                    ..MapKeys::default()
                },
            )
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
            let (map, stage) = file.about(keys, |keys| {
                require!(keys.strength.is_none(), "a stage has no strength");
                let map = self.map(file, keys, false)?;
                Ok((
                    map.clone(),
                    self.stage(file, keys, &map, [own, stages.len()])?,
                ))
            })?;
            look.add_stage(map, stage);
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
            let Some(keys) = keys else { continue };
            file.about(keys, |keys| {
                let combines = keys.function.is_some()
                    || keys.rgb.is_some()
                    || keys.alpha.is_some()
                    || keys.rgb_scale.or(keys.alpha_scale).is_some()
                    || keys.constant.is_some();
                require!(
                    !combines,
                    "only a stage has function, rgb, alpha, their scales, or constant"
                );
                let (map, strength) = (
                    self.map(file, keys, true)?,
                    keys.strength.map_or(strength, Numbers::get),
                );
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
    fn stage(
        &self,
        file: &TextFile,
        keys: &MapKeys,
        map: &Map,
        place: [usize; 2],
    ) -> Result<Stage> {
        let shape = self.scene.textures[map.texture].shape();
        let function = |name: &String| combiners::of_function(name, shape, place);
        let mut pair = keys.function.as_ref().map_or_else(
            || function(&"modulate".into()),
            |name| file.about(name, function),
        )?;
        if let Some(text) = &keys.rgb {
            let (combiner, fills_alpha) =
                file.about(text, |text| combiners::parse(text, false, place))?;
            pair = [combiner, if fills_alpha { combiner } else { pair[1] }];
            require!(
                !fills_alpha || keys.alpha.is_none(),
                "dot3-rgba sets alpha itself"
            );
        }
        pair[1] = keys.alpha.as_ref().map_or(Ok(pair[1]), |text| {
            file.about(text, |text| Ok(combiners::parse(text, true, place)?.0))
        })?;
        for (combiner, scale) in pair.iter_mut().zip([keys.rgb_scale, keys.alpha_scale]) {
            combiner.scale = scale.unwrap_or(1);
            require!(
                [1, 2, 4].contains(&combiner.scale),
                "a scale is 1, 2 or 4, not {}",
                combiner.scale
            );
        }
        Ok(Stage {
            constant: keys.constant.map_or(Vec4::ZERO, |color| self.linear(color)),
            combiners: pair,
        })
    }

    fn map(&mut self, file: &TextFile, keys: &MapKeys, is_data: bool) -> Result<Map> {
        let implied = if keys.projector.is_some() {
            Coordinates::Projected
        } else {
            Coordinates::Uv
        };
        let coordinates = keys
            .coordinates
            .map_or(implied, |coordinates| coordinates.0);
        require!(
            (coordinates == Coordinates::Projected) == keys.projector.is_some(),
            "projected coordinates, and no others, need a projector"
        );
        require!(
            keys.axis.is_none() || coordinates == Coordinates::Planar,
            "only planar coordinates have an axis"
        );
        let kind = keys.kind.map(|kind| kind.0).or(matches!(
            coordinates,
            Coordinates::Reflection | Coordinates::Normal
        )
        .then_some(TextureKind::Cube));
        let name = keys
            .texture
            .as_ref()
            .ok_or_else(|| Error::invalid("it needs a texture"))?;
        let cache_bytes = keys.cache_mib.map(|mib| (mib.get() as usize) << 20);
        let number = file.about(name, |name| {
            self.texture(TextureSource {
                path: file.beside(name),
                is_data,
                kind,
                cache_bytes,
            })
        })?;
        let texture = &self.scene.textures[number];

        let (generator, generated) = match (coordinates, keys.axis.map(|axis| axis.0)) {
            (Coordinates::Uv, _) => (Generator::Uv, DMat4::IDENTITY),
            (Coordinates::Planar, Some(Axis::X)) => (
                Generator::Planar,
                DMat4::from_cols(DVec4::Z, DVec4::Y, DVec4::NEG_X, DVec4::W),
            ),
            (Coordinates::Planar, Some(Axis::Y)) => (
                Generator::Planar,
                DMat4::from_cols(DVec4::X, DVec4::Z, DVec4::NEG_Y, DVec4::W),
            ),
            (Coordinates::Planar, _) => (Generator::Planar, DMat4::IDENTITY),
            (Coordinates::Cylindrical, _) => (Generator::Cylindrical, DMat4::IDENTITY),
            (Coordinates::Spherical, _) => (Generator::Spherical, DMat4::IDENTITY),
            (Coordinates::Normal, _) => (Generator::Normal, DMat4::IDENTITY),
            (Coordinates::Reflection, _) => (Generator::Reflection, DMat4::IDENTITY),
            (Coordinates::World | Coordinates::Projected, _) => {
                let view = |keys: &_| {
                    scene::camera(keys)?
                        .view(f64::from(texture.width()) / f64::from(texture.height()))
                };
                let view = keys
                    .projector
                    .as_ref()
                    .map(|keys| file.about(keys, view))
                    .transpose()?;
                (
                    Generator::World,
                    view.map_or(DMat4::IDENTITY, |view| TURN_T_DOWN * view.to_screen),
                )
            }
        };
        let offset = keys
            .offset
            .map_or(DVec3::ZERO, |Numbers([s, t])| DVec3::new(s, t, 0.0));
        let placed = DMat4::from_translation(offset)
            * turn(2, keys.rotate.map_or(0.0, Numbers::get))
            * DMat4::from_scale(keys.scale.map_or(DVec3::ONE, |by| by.0.into()));
        let upright = if texture.kind() == TextureKind::Cube {
            DMat4::IDENTITY
        } else {
            TURN_T_DOWN
        };
        let matrix =
            upright * keys.matrix.map_or(DMat4::IDENTITY, Numbers::matrix) * placed * generated;

        let map = Map::new(
            &self.scene.textures,
            number,
            generator,
            matrix.as_mat4(),
            sampler(file, keys, coordinates)?,
        );
        layer_lookups(&map, &self.scene.textures).map(|_| map)
    }
}

fn sampler(file: &TextFile, keys: &MapKeys, coordinates: Coordinates) -> Result<Sampler> {
    let wraps = keys
        .wrap
        .as_ref()
        .map(|text| {
            file.about(text, |text| {
                text.split(',')
                    .map(str::parse)
                    .collect::<Result<Vec<Wrap>>>()
            })
        })
        .transpose()?;
    let sampler = match (wraps.as_deref(), coordinates) {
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
    let sampler = keys
        .filter
        .iter()
        .fold(sampler, |sampler, filter| sampler.filter(filter.0));
    let sampler = keys
        .mag_filter
        .iter()
        .fold(sampler, |sampler, filter| sampler.magnification(filter.0));
    let sampler = keys
        .max_anisotropy
        .into_iter()
        .fold(sampler, Sampler::max_anisotropy);
    // A border is given as the texture would store it.
    let sampler = keys.border.iter().fold(sampler, |sampler, border| {
        sampler.border(border.linear(Color::Data).into())
    });
    Ok(sampler.lod_bias(keys.lod_bias.map_or(0.0, Numbers::get) as f32))
}
