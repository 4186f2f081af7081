//! The list for what a call has one of for each job, part or plane. Most calls have just one.

use std::ops::{Deref, DerefMut};
use std::{iter, mem, option, slice, vec};

/// A `Vec` that keeps a lone item in place. Unlike a `SmallVec` it is covariant, as borrowed planes need.
#[derive(Clone, Debug)]
pub enum Few<T> {
    One(T),
    Any(Vec<T>),
}

impl<T> Few<T> {
    pub const fn new() -> Self {
        Self::Any(Vec::new())
    }

    #[inline]
    pub fn with_capacity(count: usize) -> Self {
        match count {
            0 | 1 => Self::new(),
            _ => Self::Any(Vec::with_capacity(count)),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        match self {
            // There is nothing to drop, and a drop would make the item wait in a copy.
            Self::Any(items) if items.capacity() == 0 => {
                mem::forget(mem::replace(self, Self::One(item)))
            }
            Self::Any(items) => items.push(item),
            Self::One(_) => self.as_vec().push(item),
        }
    }

    pub fn truncate(&mut self, length: usize) {
        if length < self.len() {
            self.as_vec().truncate(length);
        }
    }

    #[cold]
    fn as_vec(&mut self) -> &mut Vec<T> {
        if let Self::One(_) = self {
            let mut items = Vec::with_capacity(4);
            items.extend(mem::take(self));
            *self = Self::Any(items);
        }
        match self {
            Self::Any(items) => items,
            Self::One(_) => unreachable!("the item has been moved to a vector"),
        }
    }
}

impl<T> Default for Few<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Deref for Few<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match self {
            Self::One(item) => slice::from_ref(item),
            Self::Any(items) => items,
        }
    }
}

impl<T> DerefMut for Few<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::One(item) => slice::from_mut(item),
            Self::Any(items) => items,
        }
    }
}

impl<T> From<Vec<T>> for Few<T> {
    fn from(items: Vec<T>) -> Self {
        Self::Any(items)
    }
}

impl<T> Extend<T> for Few<T> {
    #[inline]
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        for item in items {
            self.push(item);
        }
    }
}

impl<T> FromIterator<T> for Few<T> {
    #[inline]
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let items = items.into_iter();
        let mut all = Self::with_capacity(items.size_hint().0);
        all.extend(items);
        all
    }
}

impl<T> IntoIterator for Few<T> {
    type Item = T;
    type IntoIter = iter::Chain<option::IntoIter<T>, vec::IntoIter<T>>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        match self {
            Self::One(item) => Some(item).into_iter().chain(Vec::new()),
            Self::Any(items) => None.into_iter().chain(items),
        }
    }
}

impl<'a, T> IntoIterator for &'a Few<T> {
    type Item = &'a T;
    type IntoIter = slice::Iter<'a, T>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
