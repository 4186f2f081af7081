//! What describes an option, and the macro that declares a struct of them.

use std::borrow::Cow;
use std::error::Error;
use std::path::PathBuf;

pub type Parsed<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// What a flag, a cell of a job list or a Python keyword was given.
#[derive(Debug)]
pub enum Value {
    /// For a switch.
    Switch(bool),
    /// Any other option takes text.
    Text(Cow<'static, str>),
    /// One number or several, of which no digit is lost.
    Numbers(Vec<f64>),
    /// A width and a height, either of which may be left open.
    Size([Option<u32>; 2]),
    /// A file's name, which need not be Unicode.
    Path(PathBuf),
}

/// What an option holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// True or false.
    Switch,
    /// One of the option's choices.
    Choice,
    /// One of them, or one for each axis.
    Wrap,
    /// A setting of a file format, such as its extension, which has several spellings.
    Encoding,
    /// From 0 up.
    Integer,
    /// A size in bytes.
    Bytes,
    /// An `f32`.
    Single,
    /// An `f64`.
    Double,
    /// In degrees.
    Angle,
    /// A width and a height.
    Size,
    /// 1 to 4 numbers, as an image would store them.
    Color,
    /// 1 to 4 stored numbers.
    Stored,
    /// Red, green and blue in linear light, and alpha.
    LinearColor,
    /// 6 or 9 numbers.
    Matrix,
    /// Four corners.
    Quad,
    /// Left, top, right and bottom.
    Crop,
    /// X and y.
    Position,
    /// A position and a target.
    Camera,
    /// An image: a file, or in Python an array.
    Map,
    /// Rows of numbers, given likewise.
    Points,
    /// An array of any strides for each image, which only `texwarp.torch` gives.
    Gradient,
}

/// Checks a value of one kind, and gives it its type.
pub struct Reader<T> {
    pub kind: Kind,
    /// Stands for the value in the help. If it is empty, the option's name does.
    pub placeholder: &'static str,
    pub choices: fn() -> Vec<&'static str>,
    pub read: fn(&Value) -> Parsed<T>,
}

impl<T> Reader<T> {
    pub const fn new(kind: Kind, placeholder: &'static str, read: fn(&Value) -> Parsed<T>) -> Self {
        Self {
            kind,
            placeholder,
            choices: Vec::new,
            read,
        }
    }
}

/// Whether an option must be given. A command has at most one set of alternatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Optional,
    Required,
    /// Exactly one of the alternatives is given.
    OneOf,
    /// At least one is. After others that are [`Need::OneOf`], it may stand alone or beside one of them.
    AnyOf,
}

/// One option, apart from its type.
#[derive(Clone, Debug)]
pub struct Spec {
    /// The field's. A flag has `-` for `_`.
    pub name: &'static str,
    /// One sentence, for every front end.
    pub help: &'static str,
    /// What it holds.
    pub kind: Kind,
    /// The names that it takes, if it takes names.
    pub choices: Vec<&'static str>,
    /// As text.
    pub default: Option<String>,
    pub(crate) placeholder: &'static str,
    pub(crate) heading: Option<&'static str>,
    pub(crate) alias: Option<&'static str>,
    pub(crate) need: Need,
    pub(crate) conflicts: &'static [&'static str],
    pub(crate) requires: Option<&'static str>,
}

impl Spec {
    pub(crate) fn new<T>(name: &'static str, help: &'static str, reader: &Reader<T>) -> Self {
        Self {
            name: unraw(name),
            help: help.trim(),
            kind: reader.kind,
            choices: (reader.choices)(),
            default: None,
            placeholder: reader.placeholder,
            heading: None,
            alias: None,
            need: Need::Optional,
            conflicts: &[],
            requires: None,
        }
    }
}

/// An option may be named as a keyword of Rust's is.
#[inline(always)]
pub const fn unraw(field: &'static str) -> &'static str {
    match field.as_bytes() {
        [b'r', b'#', ..] => field.split_at(2).1,
        _ => field,
    }
}

/// Checks that the options that were given go together. Each comes with the caller's name for it.
pub fn check_together<'a>(
    all: impl Iterator<Item = &'a Spec> + Clone,
    given: &[(&str, &Spec)],
) -> Result<(), String> {
    let find = |name: &str| given.iter().find(|(_, spec)| spec.name == name);
    let alternatives = all.filter(|spec| spec.need != Need::Optional);
    if let Some(first) = alternatives.clone().next() {
        let alike = alternatives.clone().filter(|spec| spec.need == first.need);
        let is_given = |spec: &Spec| find(spec.name).is_some();
        let count = alike.clone().filter(|spec| is_given(spec)).count();
        if !alternatives.clone().any(is_given) || (count > 1 && first.need == Need::OneOf) {
            let names: Vec<_> = alike.map(|spec| spec.name).collect();
            let names = names.join(", ");
            return Err(match first.need {
                Need::OneOf => format!("give exactly one of {names}"),
                Need::AnyOf => format!("give at least one of {names}"),
                _ => format!("{names} is required"),
            });
        }
    }
    for (name, spec) in given {
        let first = spec.alias.and_then(|_| find(spec.name));
        if let Some((other, _)) = first.filter(|(other, _)| other != name) {
            return Err(format!("give {other} or {name}, not both"));
        }
        if let Some((other, _)) = spec.conflicts.iter().find_map(|other| find(other)) {
            return Err(format!("'{name}' cannot be used with '{other}'"));
        }
        if let Some(other) = spec.requires.filter(|other| find(other).is_none()) {
            return Err(format!("'{name}' needs '{other}'"));
        }
    }
    Ok(())
}

/// Declares a plain struct of options, with their defaults, their `specs` and a `set` by name.
///
/// An option is its help, and then `name: Type = default => READER, key: value;`. The default may be
/// left out, and each key is a field of [`Spec`]. After `with` come structs whose options it has too.
macro_rules! options {
    (
        pub struct $name:ident $(under $heading:literal)? {$(
            $(#[doc = $help:literal])*
            $visible:vis $field:ident: $type:ty $(= $default:expr)? => $reader:expr $(, $key:ident: $value:expr)*;
        )*} $(with { $($part:ident: $part_type:ty),* })?
    ) => {
        #[derive(Clone)]
        pub struct $name {
            $($visible $field: $type,)*
            /// A bit for each of its own options that has been set.
            given: u32,
            $($(pub $part: $part_type,)*)?
        }

        impl Default for $name {
            fn default() -> Self {
                Self {
                    $($field: None$(.or(Some($default)))?.unwrap_or_default(),)*
                    given: 0,
                    $($($part: Default::default(),)*)?
                }
            }
        }

        // A struct may have no options, or none with a default.
        #[allow(unused_mut, unused_variables)]
        impl $name {
            #[inline(always)]
            fn bit_of(name: &str) -> u32 {
                let names: &[&str] = const { &[$($crate::jobs::args::spec::unraw(stringify!($field))),*] };
                names.iter().position(|&own| own == name).map_or(0, |index| 1 << index)
            }

            #[allow(dead_code)]
            pub fn is_given(&self, name: &str) -> bool {
                self.given & Self::bit_of(name) != 0 $($(|| self.$part.is_given(name))*)?
            }

            /// In the order of the help.
            pub fn specs() -> Vec<$crate::jobs::args::spec::Spec> {
                let mut specs = vec![$({
                    let (name, help) = (stringify!($field), concat!($($help),*));
                    let mut spec = $crate::jobs::args::spec::Spec::new(name, help, &$reader);
                    $(spec.default = Some($default.to_string());)?
                    $(spec.$key = $value;)*
                    spec
                }),*];
                $($(specs.extend(<$part_type>::specs());)*)?
                $(specs.iter_mut().for_each(|spec| spec.heading = Some($heading));)?
                specs
            }

            /// Gives `None` if it has no such option.
            pub fn set(
                &mut self,
                name: &str,
                value: &$crate::jobs::args::spec::Value,
            ) -> Option<$crate::jobs::args::spec::Parsed<()>> {
                $(if name == const { $crate::jobs::args::spec::unraw(stringify!($field)) } {
                    self.given |= Self::bit_of(const { $crate::jobs::args::spec::unraw(stringify!($field)) });
                    return Some(($reader.read)(value).map(|read| self.$field = read.into()));
                })*
                None$($(.or_else(|| self.$part.set(name, value)))*)?
            }
        }
    };
}
pub(crate) use options;
