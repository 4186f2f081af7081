//! A .toml scene's own keys, its camera and its lights.

use std::collections::HashMap;
use std::num::NonZeroU32;

use glam::{DVec3, Vec2, Vec3};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::Spanned;

use super::keys::{CameraKeys, LightKeys, SceneKeys};
use super::values::Numbers;
use super::{Loader, TextFile};
use crate::render::model::Lamp;
use crate::render::view::{Camera, DEFAULT_FOV, Lens};
use crate::{Error, Result};
use texwarp_core::require;

const VERSION: u32 = 1;
const DEFAULT_SHADOW_SIDE: u32 = 1024;

/// A spot light fades over this share of its angle.
const SPOT_EDGE: f64 = 0.2;

#[derive(Deserialize)]
struct Versioned {
    version: Option<Spanned<u32>>,
}

fn parse<T: DeserializeOwned>(file: &TextFile) -> Result<T> {
    toml::from_str(&file.text).map_err(|cause| {
        file.fault(
            file.line_of(cause.span().unwrap_or_default().start),
            cause.message().replace("unknown field", "unknown key"),
        )
    })
}

pub fn camera(keys: &CameraKeys) -> Result<Camera> {
    require!(
        keys.fov.is_none() || keys.height.is_none(),
        "give fov for a perspective view or height for an orthographic one, not both"
    );
    let position = keys
        .position
        .ok_or_else(|| Error::invalid("it needs a position"))?;
    let camera = Camera {
        position: position.0.into(),
        target: keys.target.map_or(DVec3::ZERO, |target| target.0.into()),
        up: keys.up.map_or(DVec3::Y, |up| up.0.into()),
        lens: keys.height.map_or(
            Lens::Perspective(keys.fov.map_or(DEFAULT_FOV, Numbers::get)),
            |height| Lens::Orthographic(height.get()),
        ),
        near: keys.near.map(Numbers::get),
        far: keys.far.map(Numbers::get),
    };
    camera.view(1.0).map(|_| camera)
}

impl Loader<'_> {
    pub(super) fn read_scene(&mut self, file: &TextFile) -> Result<()> {
        if let Some((line, encoding)) = file.misread {
            return Err(file.fault(
                line,
                format_args!("it is not {encoding}: save the scene as UTF-8"),
            ));
        }
        // A later version's keys would be unknown, which is not the cause to name.
        if let Some(version) = parse::<Versioned>(file)?
            .version
            .filter(|version| *version.get_ref() != VERSION)
        {
            return Err(file.fault(
                file.line_of(version.span().start),
                format_args!(
                    "it is of version {version}, and this texwarp reads version {VERSION}"
                ),
            ));
        }
        let keys: SceneKeys = parse(file)?;
        debug_assert!(keys.version.is_none_or(|version| version == VERSION));
        self.scene.settings.size = keys.size.map(|size| size.0.map(NonZeroU32::get));
        self.scene.settings.background = keys.background.map(|color| self.linear(color));
        self.scene.settings.affine = keys.affine;
        self.scene.ambient = keys
            .ambient
            .map_or(self.scene.ambient, |color| self.linear(color).truncate());
        if let Some(samples) = &keys.samples {
            self.scene.settings.samples = file.about(samples, |&samples| {
                require!(
                    (1..=8).contains(&samples),
                    "samples is from 1 to 8, not {samples}"
                );
                Ok(Some(samples))
            })?;
        }
        self.scene.camera = keys
            .camera
            .map(|keys| file.about(&keys, camera))
            .transpose()?;
        self.scene.lamps = keys
            .light
            .iter()
            .flatten()
            .map(|keys| file.about(keys, |keys| self.lamp(keys)))
            .collect::<Result<_>>()?;

        let mut looks = HashMap::new();
        for (name, keys) in keys.material.iter().flatten() {
            let look = file.about(keys, |keys| self.look(file, keys))?;
            looks.insert(&name[..], self.add_look(look));
        }
        let mut names = HashMap::new();
        for keys in keys.object.iter().flatten() {
            let object = file.about(keys, |keys| self.object(file, keys, &looks, &mut names))?;
            self.scene.objects.push(object);
        }
        match self.scene.objects.is_empty() {
            true => Err(file.fault(1, "the scene has no [[object]]")),
            false => Ok(()),
        }
    }

    fn lamp(&self, keys: &LightKeys) -> Result<Lamp> {
        let intensity = keys.intensity.map_or(1.0, Numbers::get) as f32;
        require!(intensity >= 0.0, "intensity must not be negative");
        let color = keys
            .color
            .map_or(Vec3::ONE, |color| self.linear(color).truncate())
            * intensity;
        let mut lamp = Lamp::from_afar(DVec3::Y, color);
        match (keys.direction, keys.position) {
            (Some(Numbers(direction)), None) => {
                require!(
                    keys.target.is_none() && keys.fov.is_none() && keys.attenuation.is_none(),
                    "a light with a direction has no target, fov or attenuation"
                );
                lamp = Lamp::from_afar(
                    -DVec3::from(direction)
                        .try_normalize()
                        .ok_or_else(|| Error::invalid("the direction is zero"))?,
                    color,
                );
            }
            (None, Some(position)) => {
                lamp.light.position = DVec3::from(position.0).as_vec3().extend(1.0);
                lamp.light.attenuation = keys
                    .attenuation
                    .map_or(Vec3::X, |terms| DVec3::from(terms.0).as_vec3());
                require!(
                    lamp.light.attenuation.min_element() >= 0.0
                        && lamp.light.attenuation != Vec3::ZERO,
                    "the terms of attenuation are not negative, and not all zero"
                );
                if keys.target.is_some() || keys.fov.is_some() {
                    let spot = camera(&CameraKeys {
                        position: Some(position),
                        target: keys.target,
                        fov: keys.fov,
                        ..CameraKeys::default()
                    })?;
                    let half = keys.fov.map_or(DEFAULT_FOV, Numbers::get).to_radians() / 2.0;
                    lamp.light.axis = -spot.basis().z_axis.as_vec3();
                    lamp.light.cone = Vec2::from(
                        [half, half * (1.0 - SPOT_EDGE)].map(|angle| libm::cos(angle) as f32),
                    );
                    lamp.spot = Some(spot);
                }
            }
            _ => {
                return Err(Error::invalid(
                    "a light has either a direction or a position",
                ));
            }
        }
        if keys.shadow.unwrap_or(keys.shadow_size.is_some()) {
            let side = keys.shadow_size.unwrap_or(DEFAULT_SHADOW_SIDE);
            require!(
                (1..=16384).contains(&side),
                "shadow_size is from 1 to 16384, not {side}"
            );
            require!(
                keys.direction.is_some() || lamp.spot.is_some(),
                "a light that shines all ways casts no shadow: give it a target"
            );
            lamp.shadow_side = Some(side);
        }
        Ok(lamp)
    }
}
