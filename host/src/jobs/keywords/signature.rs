//! Which keywords each function has.

use std::sync::LazyLock;

use super::loading::LoadArgs;
use super::tensors::TensorArgs;
use crate::jobs::args::spec::{Kind, Need, Reader, Spec, Value, options};
use crate::jobs::args::values::{BYTES, number};
use crate::jobs::args::{COMMANDS, Command, FileArgs};

/// The options that are no keywords: of which function, if not of all; the option; and why.
#[rustfmt::skip]
const EXCLUDED: &[(Option<&str>, &str, &str)] = &[
    (None, "format", "no file is written"),
    (None, "quality", "no file is written"),
    (None, "compression", "no file is written"),
    (None, "subsampling", "no file is written"),
    (None, "profile", "an array has no profile"),
    (None, "metadata", "no file is written"),
    (Some("warp"), "background", "give border"),
    (Some("remap"), "background", "give border"),
    (Some("sample"), "background", "give border"),
    (Some("mips"), "background", "give border"),
    (Some("blur"), "background", "give border"),
    (Some("resize"), "full_decode", "no file is decoded"),
    (Some("warp"), "cache", CACHE_OF_TEXTURE),
    (Some("crops"), "background", "give border"),
    (Some("crops"), "cache", "the image is an array"),
    (Some("crops"), "matrix", "give boxes"),
    (Some("crops"), "quad", "give the quads as boxes"),
    (Some("crops"), "rotate", "give boxes"),
    (Some("crops"), "inverse", "give boxes"),
    (Some("crops"), "visible", "give boxes"),
    (Some("remap"), "cache", CACHE_OF_TEXTURE),
    (Some("remap"), "map", "give the array as positions"),
    (Some("sample"), "cache", CACHE_OF_TEXTURE),
    (Some("sample"), "kind", "sample a Texture of that kind"),
    (Some("sample"), "slices", "sample a Texture, whose first axis holds the slices"),
    (Some("panorama"), "to", "the Texture's kind decides"),
    (Some("panorama"), "color", "give it when the Texture is made"),
    (Some("panorama"), "alpha", "give it when the Texture is made"),
];

/// The functions that have the options of a command with another name.
const DERIVED: [(&str, &str); 2] = [("load", "resize"), ("crops", "warp")];

const CACHE_OF_TEXTURE: &str = "give it when a Texture is made from a file";

/// As `--cache`, but a plain number of bytes may be as small as the caller likes.
const CACHE: Reader<usize> = Reader::new(Kind::Bytes, "", |value| match value {
    Value::Text(text) => text.parse().or_else(|_| (BYTES.read)(value)),
    _ => Ok(number(value)? as usize),
});

options! {
    pub struct TextureArgs {
        /// Read a tiled pyramidal TIFF on demand, into a cache of this size [default: 256M, for a file that decodes to more]
        pub cache: Option<usize> => CACHE;
    }
}

/// Why the keywords of a call were refused.
#[derive(Debug)]
pub enum Refusal {
    /// One is unknown or missing, or two exclude each other.
    Keywords(String),
    /// One has a bad value.
    Value(String),
}

/// An option, under its name in Python.
#[derive(Debug)]
pub struct Keyword {
    /// Usually the option's.
    pub name: &'static str,
    /// The option.
    pub spec: Spec,
}

/// The keywords of an operation, or of the making of a `Texture`.
pub struct Signature {
    /// The function's.
    pub name: &'static str,
    /// In the order of the help.
    pub keywords: Vec<Keyword>,
    /// The options that are no keywords, and why.
    pub excluded: Vec<(&'static str, &'static str)>,
    /// The options that must be given, or of which some must.
    pub(super) needed: Vec<Spec>,
    pub(super) command: Option<&'static Command>,
}

impl Signature {
    /// They are derived on first use. Use them before any thread can fork meanwhile.
    pub fn all() -> &'static [Self] {
        static ALL: LazyLock<Vec<Signature>> = LazyLock::new(|| {
            let own = COMMANDS.iter().map(|command| (command.name, command.name));
            let all = own.chain(DERIVED).chain([("Texture", "")]);
            let command = |name| COMMANDS.iter().find(|command| command.name == name);
            all.map(|(name, like)| Signature::new(name, command(like)))
                .collect()
        });
        &ALL
    }

    /// Of the function with this name.
    pub fn of(name: &str) -> Result<&'static Self, Refusal> {
        let found = Self::all().iter().find(|each| each.name == name);
        found.ok_or_else(|| Refusal::Value(format!("there is no call {name:?}")))
    }

    /// As [`Signature::keyword`], for a function that the package declares, which may have those of `texwarp.torch`.
    pub fn parameter(&self, name: &str) -> Result<&Keyword, Refusal> {
        static OF_TENSORS: LazyLock<Vec<Keyword>> = LazyLock::new(|| {
            let keyword = |spec: Spec| Keyword {
                name: spec.name,
                spec,
            };
            TensorArgs::specs().into_iter().map(keyword).collect()
        });
        let find = || OF_TENSORS.iter().find(|keyword| keyword.name == name);
        (self.keyword(name)).or_else(|refusal| find().ok_or(refusal))
    }

    /// The keyword with this name.
    pub fn keyword(&self, name: &str) -> Result<&Keyword, Refusal> {
        let found = self.keywords.iter().find(|keyword| keyword.name == name);
        found.ok_or_else(|| {
            let excluded = self.excluded.iter().find(|(option, _)| *option == name);
            Refusal::Keywords(format!(
                "{}() got an unexpected keyword argument '{name}'{}",
                self.name,
                excluded.map_or(String::new(), |(_, why)| format!(": {why}"))
            ))
        })
    }

    fn new(name: &'static str, command: Option<&'static Command>) -> Self {
        let mut own = command.map_or_else(TextureArgs::specs, |command| (command.specs)());
        if name == "load" {
            own.extend(LoadArgs::specs());
        }
        let (mut keywords, mut excluded) = (Vec::new(), Vec::new());
        for mut spec in own.into_iter().chain(FileArgs::specs()) {
            let exclusion = EXCLUDED.iter().find(|&&(function, option, _)| {
                option == spec.name && function.is_none_or(|function| function == name)
            });
            let exclusion = exclusion.filter(|_| (name, spec.name) != ("load", "profile"));
            excluded.extend(exclusion.map(|&(_, option, why)| (option, why)));
            match (name, spec.name) {
                // As in Rust, these two go with any transform, which then judges them.
                ("warp", "inverse" | "visible") => spec.conflicts = &[],
                ("remap", "map") => spec.name = "positions",
                ("crops", "quad") => {
                    spec.need = Need::Required;
                    keywords.push(Keyword {
                        name: "boxes",
                        spec,
                    });
                    continue;
                }
                _ if exclusion.is_some() => continue,
                _ => {}
            }
            // The one alias is the `background` of `render`, whose numbers are in linear light.
            let alias = spec.alias.map(|name| Keyword {
                name,
                spec: Spec {
                    kind: Kind::LinearColor,
                    ..spec.clone()
                },
            });
            keywords.push(Keyword {
                name: spec.name,
                spec,
            });
            keywords.extend(alias);
        }
        let specs = keywords.iter().map(|keyword| &keyword.spec);
        Self {
            name,
            needed: specs
                .filter(|spec| spec.need != Need::Optional)
                .cloned()
                .collect(),
            keywords,
            excluded,
            command,
        }
    }
}
