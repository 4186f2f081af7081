//! What the model's filters take means of. That is usually the texels' values, and for an adjoint their places.

use crate::estimate::Estimate;
use crate::ringing;
use crate::texture::{Lookup, Texture};

pub trait Blend: Sized {
    /// On the plane of the lookup's slice.
    fn texel(texture: &Texture, level: usize, lookup: &Lookup, x: i64, y: i64) -> Self;

    fn border(texture: &Texture, lookup: &Lookup) -> Self;

    fn mean(terms: impl IntoIterator<Item = (f64, Self)>) -> Self;

    /// With the floor under ringing.
    fn mean_of_light(terms: Vec<(f64, Self)>, tie: f64) -> Self;

    /// What a summed-area table has given.
    fn of_table(mean: Estimate) -> Self;
}

impl Blend for Estimate {
    fn texel(texture: &Texture, level: usize, lookup: &Lookup, x: i64, y: i64) -> Self {
        texture.texel(level, lookup, x, y)
    }

    fn border(texture: &Texture, lookup: &Lookup) -> Self {
        texture.border(lookup)
    }

    fn mean(terms: impl IntoIterator<Item = (f64, Self)>) -> Self {
        Self::mean(terms)
    }

    fn mean_of_light(terms: Vec<(f64, Self)>, tie: f64) -> Self {
        ringing::mean_of_light(&terms, tie)
    }

    fn of_table(mean: Estimate) -> Self {
        mean
    }
}

/// A stored texel.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub level: usize,
    /// Row by row, with the slices stacked.
    pub index: usize,
}

/// A lookup's value, as a weighted sum of stored texels. One may come more than once, and the border is left out.
#[derive(Default)]
pub struct Taps(pub Vec<(Place, f64)>);

impl Blend for Taps {
    fn texel(texture: &Texture, level: usize, lookup: &Lookup, x: i64, y: i64) -> Self {
        let indices = texture.indices(level, lookup, x, y);
        let weight = 1.0 / indices.len() as f64;
        Self(Vec::from_iter(
            indices
                .into_iter()
                .map(|index| (Place { level, index }, weight)),
        ))
    }

    fn border(_: &Texture, _: &Lookup) -> Self {
        Self::default()
    }

    fn mean(terms: impl IntoIterator<Item = (f64, Self)>) -> Self {
        let (mut all, mut total) = (Vec::new(), 0.0);
        for (weight, Self(taps)) in terms.into_iter().filter(|term| term.0 != 0.0) {
            all.extend(taps.into_iter().map(|(place, own)| (place, own * weight)));
            total += weight;
        }
        all.iter_mut().for_each(|tap| tap.1 /= total);
        Self(all)
    }

    fn mean_of_light(_: Vec<(f64, Self)>, _: f64) -> Self {
        unreachable!("an adjoint is that of a filter of data")
    }

    fn of_table(_: Estimate) -> Self {
        unreachable!("a filter that reads a table has no adjoint")
    }
}
