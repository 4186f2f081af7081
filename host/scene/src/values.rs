//! The values of a .toml scene.

use std::str::FromStr;

use glam::{DMat4, DVec3, DVec4, Vec4};
use serde::Deserialize;
use texwarp_core::Color;
use texwarp_kernels::filter::srgb;
use toml::Value;

/// Within this, a product of a few numbers still fits an `f32`.
const LARGEST: f64 = 1e12;

/// One number, or all those in nested arrays.
fn numbers(value: &Value) -> Result<Vec<f64>, String> {
    match value {
        &Value::Integer(number) => numbers(&Value::Float(number as f64)),
        &Value::Float(number) if number.abs() <= LARGEST => Ok(vec![number]),
        Value::Float(number) => Err(format!(
            "expected a number within {LARGEST:e} of zero, not {number:e}"
        )),
        Value::Array(items) => {
            let lists: Result<Vec<_>, _> = items.iter().map(numbers).collect();
            Ok(lists?.concat())
        }
        other => Err(format!("expected a number, not a {}", other.type_str())),
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Value")]
pub struct Numbers<const N: usize>(pub [f64; N]);

impl<const N: usize> TryFrom<Value> for Numbers<N> {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        Sequence::try_from(numbers(&value)?).map(|all| Self(all.0))
    }
}

impl Numbers<1> {
    pub fn get(self) -> f64 {
        self.0[0]
    }
}

impl Numbers<3> {
    pub fn vector(self) -> DVec3 {
        self.0.into()
    }
}

impl Numbers<16> {
    /// They are row by row.
    pub fn matrix(self) -> DMat4 {
        DMat4::from_cols_array(&self.0).transpose()
    }
}

/// Anticlockwise about one axis, by a sine that is the same on every machine.
pub fn rotation(axis: usize, degrees: f64) -> DMat4 {
    let (sine, cosine) = libm::sincos(degrees.to_radians());
    let (mut matrix, [from, to]) = (DMat4::IDENTITY, [1, 2].map(|next| (axis + next) % 3));
    *matrix.col_mut(from) = DVec4::AXES[from] * cosine + DVec4::AXES[to] * sine;
    *matrix.col_mut(to) = DVec4::AXES[to] * cosine - DVec4::AXES[from] * sine;
    matrix
}

/// One factor for all axes, or one for each. A third that is left out is 1.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Value")]
pub struct Scale(pub [f64; 3]);

impl TryFrom<Value> for Scale {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        match numbers(&value)?[..] {
            [all] => Ok(Self([all; 3])),
            [x, y] => Ok(Self([x, y, 1.0])),
            [x, y, z] => Ok(Self([x, y, z])),
            _ => Err("a scale has 1 to 3 numbers".into()),
        }
    }
}

/// Linear numbers, or a CSS colour, which is sRGB.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Value")]
pub struct Colour {
    rgba: Vec4,
    is_srgb: bool,
}

impl TryFrom<Value> for Colour {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        if let Some(name) = value.as_str() {
            let color =
                csscolorparser::parse(name).map_err(|_| format!("{name:?} is no CSS colour"))?;
            return Ok(Self {
                rgba: color.to_array().into(),
                is_srgb: true,
            });
        }
        let rgba = match numbers(&value)?[..] {
            [grey] => DVec4::new(grey, grey, grey, 1.0),
            [red, green, blue] => DVec4::new(red, green, blue, 1.0),
            [red, green, blue, alpha] => DVec4::new(red, green, blue, alpha),
            _ => return Err("a colour has 1, 3 or 4 numbers".into()),
        };
        let is_colour = rgba.min_element() >= 0.0 && rgba.w <= 1.0;
        is_colour
            .then_some(Self {
                rgba: rgba.as_vec4(),
                is_srgb: false,
            })
            .ok_or_else(|| "a colour is not negative, and its alpha is at most 1".into())
    }
}

impl Colour {
    pub fn linear(self, mode: Color) -> Vec4 {
        let rgba = self.rgba;
        match self.is_srgb && mode != Color::Data {
            true => rgba.truncate().map(srgb::to_linear).extend(rgba.w),
            false => rgba,
        }
    }
}

/// One of the library's named options.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "String", bound = "T: FromStr<Err = texwarp_core::Error>")]
pub struct Named<T>(pub T);

impl<T: FromStr<Err = texwarp_core::Error>> TryFrom<String> for Named<T> {
    type Error = texwarp_core::Error;

    fn try_from(name: String) -> texwarp_core::Result<Self> {
        name.parse().map(Self)
    }
}

/// An array that is refused if it is too long, as well as if it is too short.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "Vec<T>", bound = "T: Deserialize<'de>")]
pub struct Sequence<T, const N: usize>(pub [T; N]);

impl<T, const N: usize> TryFrom<Vec<T>> for Sequence<T, N> {
    type Error = String;

    fn try_from(items: Vec<T>) -> Result<Self, String> {
        items
            .try_into()
            .map(Self)
            .map_err(|found: Vec<_>| format!("expected {N} numbers, not {}", found.len()))
    }
}
