//! A .toml scene's own keys, its camera and its lights.

use std::collections::HashMap;
use std::num::NonZeroU32;

use glam::{DVec3, Vec2, Vec3};
use texwarp_core::require;
use texwarp_scene::SyntaxError;
use texwarp_scene::keys::{CameraKeys, LightKeys};
use texwarp_scene::values::Numbers;

use super::loader::Loader;
use super::text_file::TextFile;
use crate::render::model::Lamp;
use crate::render::settings::checked_samples;
use crate::render::view::{Camera, DEFAULT_FOV, Lens};
use crate::{Error, Result};

const VERSION: u32 = 1;
const DEFAULT_SHADOW_SIDE: u32 = 1024;

/// A spot light fades over this share of its angle.
const SPOT_EDGE: f64 = 0.2;

fn parse<T>(file: &TextFile, read: fn(&str) -> Result<T, SyntaxError>) -> Result<T> {
    read(&file.text).map_err(|cause| {
        let line = file.line_of(cause.span().unwrap_or_default().start);
        file.fault(
            line,
            cause.message().replace("unknown field", "unknown key"),
        )
    })
}

pub fn camera(keys: &CameraKeys) -> Result<Camera> {
    require!(
        keys.fov.is_none() || keys.height.is_none(),
        "give fov for a perspective view or height for an orthographic one, not both"
    );
    let position = (keys.position).ok_or_else(|| Error::invalid("it needs a position"))?;
    let camera = Camera {
        position: position.vector(),
        target: keys.target.map_or(DVec3::ZERO, Numbers::vector),
        up: keys.up.map_or(DVec3::Y, Numbers::vector),
        lens: match keys.height {
            Some(height) => Lens::Orthographic(height.get()),
            None => Lens::Perspective(keys.fov.map_or(DEFAULT_FOV, Numbers::get)),
        },
        near: keys.near.map(Numbers::get),
        far: keys.far.map(Numbers::get),
    };
    camera.view(1.0).map(|_| camera)
}

impl Loader {
    pub fn read_scene(&mut self, file: &TextFile) -> Result<()> {
        if let Some((line, encoding)) = file.misread {
            let message = format!("it is not {encoding}: save the scene as UTF-8");
            return Err(file.fault(line, message));
        }
        // A later version's keys would be unknown, which is not the cause to name.
        file.optional(&parse(file, texwarp_scene::version)?, |&version| {
            require!(
                version == VERSION,
                "it is of version {version}, and this texwarp reads version {VERSION}"
            );
            Ok(())
        })?;
        let keys = parse(file, texwarp_scene::tables)?;
        debug_assert!(keys.version.is_none_or(|version| version == VERSION));
        self.scene.settings.size = keys.size.map(|size| size.0.map(NonZeroU32::get));
        self.scene.settings.background = keys.background.map(|color| self.linear(color));
        self.scene.settings.affine = keys.affine;
        self.scene.ambient = keys
            .ambient
            .map_or(self.scene.ambient, |color| self.linear(color).truncate());
        self.scene.settings.samples = file.optional(&keys.samples, |&n| checked_samples(n))?;
        self.scene.camera = file.optional(&keys.camera, camera)?;
        for keys in keys.light.iter().flatten() {
            let lamp = file.about(keys, |keys| self.lamp(keys))?;
            self.scene.lamps.push(lamp);
        }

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
            (Some(direction), None) => {
                require!(
                    keys.target.is_none() && keys.fov.is_none() && keys.attenuation.is_none(),
                    "a light with a direction has no target, fov or attenuation"
                );
                let direction = direction.vector().try_normalize();
                let direction = direction.ok_or_else(|| Error::invalid("the direction is zero"))?;
                lamp = Lamp::from_afar(-direction, color);
            }
            (None, Some(position)) => {
                lamp.light.position = position.vector().as_vec3().extend(1.0);
                lamp.light.attenuation = keys
                    .attenuation
                    .map_or(Vec3::X, |terms| terms.vector().as_vec3());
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
                    let angles = [half, half * (1.0 - SPOT_EDGE)];
                    lamp.light.cone = Vec2::from(angles.map(|angle| libm::cos(angle) as f32));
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
