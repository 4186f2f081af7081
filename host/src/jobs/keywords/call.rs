//! The keywords of one call, to its operation.

use std::fmt::Write;
use std::sync::Arc;

use super::parser::{self, Args, Parsed};
use super::{AnyOperation, Keyword, Kind, Operand, Refusal, Signature};
use crate::jobs::args::{OperationArgs, values};
use crate::jobs::compress::losses;
use crate::{
    Alpha, BlockFormat, Color, CompressedData, Engine, Error, Image, ImageView, Notice, Render,
    Result, TextureData, TextureKind, Transform,
};
use texwarp_core::blocks::SIDE;
use texwarp_core::names;

/// What a keyword was given.
#[derive(Debug)]
pub enum Value {
    /// For a switch.
    Switch(bool),
    /// As its flag would take it.
    Text(String),
    /// No digit of these is lost.
    Numbers(Vec<f64>),
    /// An array, which [`Call::operation`] will be given.
    Operand,
}

/// Keywords that have been checked.
pub struct Call {
    parsed: Arc<Parsed>,
    /// A transform or a crop, and its keyword. It passes the parser by, since it often differs from
    /// call to call.
    geometry: Option<(&'static Keyword, Operand<'static>)>,
    /// No flag gives a background in linear light.
    background: Option<[f32; 4]>,
    /// No flag turns off what a scene turns on.
    affine: Option<bool>,
}

impl Signature {
    /// Checks those keywords that were given a value.
    pub fn call(&'static self, given: &[(&'static Keyword, Value)]) -> Result<Call, Refusal> {
        self.check_together(given)?;
        let (mut words, mut geometry, mut background, mut affine) = (Vec::new(), None, None, None);
        for (keyword, value) in given {
            let bad = |cause| Refusal::Value(format!("{}: {cause}", keyword.name));
            match (keyword.kind, value) {
                (Kind::Matrix | Kind::Quad | Kind::Angle | Kind::Crop, _) => {
                    geometry = Some((*keyword, geometry_of(keyword.kind, value).map_err(bad)?));
                }
                (Kind::LinearColor, Value::Numbers(numbers)) => {
                    let rgba = <[f64; 4]>::try_from(&numbers[..]);
                    let rgba = rgba.map_err(|_| bad("expected 4 numbers".into()))?;
                    background = Some(rgba.map(|number| number as f32));
                }
                (_, &Value::Switch(on)) if keyword.name == "affine" => affine = Some(on),
                _ => words.extend(word(keyword, value)?),
            }
        }
        Ok(Call {
            parsed: parser::parse(self, words)?,
            geometry,
            background,
            affine,
        })
    }

    fn check_together(&self, given: &[(&Keyword, Value)]) -> Result<(), Refusal> {
        for group in &self.required {
            let members = given
                .iter()
                .filter(|(keyword, _)| group.names.contains(&keyword.name));
            let count = members.count();
            if count == 0 || (count > 1 && group.exclusive) {
                let how_many = if group.exclusive {
                    "exactly"
                } else {
                    "at least"
                };
                let names = group.names.join(", ");
                return Err(Refusal::Keywords(format!("give {how_many} one of {names}")));
            }
        }
        for (index, (keyword, _)) in given.iter().enumerate() {
            if let Some((alias, _)) = given[..index]
                .iter()
                .find(|(other, _)| other.flag == keyword.flag)
            {
                return Err(Refusal::Keywords(format!(
                    "give {} or {}, not both",
                    alias.name, keyword.name
                )));
            }
        }
        Ok(())
    }
}

fn geometry_of(kind: Kind, value: &Value) -> values::Parsed<Operand<'static>> {
    Ok(Operand::Transform(match (kind, value) {
        (_, Value::Text(text)) => {
            return geometry_of(kind, &Value::Numbers(values::numbers(text)?));
        }
        (Kind::Crop, Value::Numbers(numbers)) => {
            return values::crop_of(numbers).map(Operand::Crop);
        }
        (Kind::Matrix, Value::Numbers(numbers)) => Transform::from_rows(numbers)?,
        (Kind::Quad, Value::Numbers(numbers)) => values::quad_of(numbers)?,
        (_, Value::Numbers(degrees)) if degrees.len() == 1 => Transform::rotation(degrees[0])?,
        _ => return Err("expected numbers".into()),
    }))
}

/// The flag that says the same, unless its absence does.
fn word(keyword: &Keyword, value: &Value) -> Result<Option<String>, Refusal> {
    let with = |text: &str| ["--", &keyword.flag, "=", text].concat();
    Ok(Some(match value {
        Value::Switch(false) => return Ok(None),
        Value::Switch(true) => ["--", &keyword.flag].concat(),
        Value::Operand => with("(in memory)"),
        Value::Text(text) if keyword.kind == Kind::Choice => {
            let choices: Vec<_> = keyword.choices.iter().map(String::as_str).collect();
            let index = names::position(&keyword.name, &choices, text);
            with(choices[index.map_err(|error| Refusal::Value(error.to_string()))?])
        }
        Value::Text(text) => with(text),
        Value::Numbers(numbers) => {
            let mut word = with("");
            for (index, number) in numbers.iter().enumerate() {
                let comma = if index == 0 { "" } else { "," };
                write!(word, "{comma}{number}").expect("a string takes any text");
            }
            word
        }
    }))
}

/// The compressed blocks of one level, row by row.
pub struct Blocks {
    /// Rows of blocks, blocks in a row, and bytes in a block.
    pub shape: [usize; 3],
    /// As a .dds or .ktx2 file stores them.
    pub bytes: Vec<u8>,
}

impl Call {
    /// How the source's colours are to be taken.
    pub fn color(&self) -> Color {
        match &self.parsed.args {
            Args::Operation(args) if args.reads_data() => Color::Data,
            _ => self.parsed.files.color,
        }
    }

    /// How its alpha channel is, if the call says.
    pub fn alpha(&self) -> Option<Alpha> {
        self.parsed.files.alpha
    }

    /// The bytes that a `Texture` may keep of its file.
    pub fn cache(&self) -> Option<usize> {
        match &self.parsed.args {
            Args::Texture(args) => args.cache,
            Args::Operation(_) => None,
        }
    }

    /// The builder. `operand` is the array of a keyword that was given [`Value::Operand`].
    pub fn operation<'a>(&self, operand: Option<Operand<'a>>) -> Result<AnyOperation<'a>> {
        match &self.parsed.args {
            Args::Operation(args) => {
                args.operation(operand.or(self.geometry.map(|(_, geometry)| geometry)))
            }
            Args::Texture(_) => Err(Error::invalid("making a Texture is no operation")),
        }
    }

    /// Another value of the call's matrix, quad, angle or crop, for one image of a batch.
    pub fn geometry(&self, numbers: Vec<f64>) -> Result<Operand<'static>> {
        let (keyword, _) = self
            .geometry
            .ok_or_else(|| Error::invalid("the call has no transform and no crop"))?;
        let geometry = geometry_of(keyword.kind, &Value::Numbers(numbers));
        geometry.map_err(|cause| Error::invalid(cause).within(&keyword.name))
    }

    /// The settings of `panorama`.
    pub fn panorama(&self) -> Result<crate::Panorama> {
        match &self.parsed.args {
            Args::Operation(OperationArgs::Panorama(args)) => Ok(args.operation()),
            _ => Err(Error::invalid("these are not the keywords of panorama")),
        }
    }

    /// The settings of `render`.
    pub fn render(&self) -> Result<Render> {
        let Args::Operation(OperationArgs::Render(args)) = &self.parsed.args else {
            return Err(Error::invalid("these are not the keywords of render"));
        };
        let render = args.operation(self.color(), None);
        let render = self.background.into_iter().fold(render, Render::background);
        Ok(self.affine.into_iter().fold(render, Render::affine))
    }

    /// The format that the levels of `mips` are to be compressed to.
    pub fn block_format(&self) -> Option<BlockFormat> {
        match &self.parsed.args {
            Args::Operation(OperationArgs::Mips(args)) => args.compress,
            _ => None,
        }
    }
}

impl Blocks {
    /// Of an image and the levels that follow it, with what the format could not keep.
    pub fn of_levels(
        engine: &Engine,
        base: ImageView,
        smaller: Vec<Image>,
        format: BlockFormat,
    ) -> Result<(Vec<Self>, Vec<Notice>)> {
        let levels = [base.to_image()?].into_iter().chain(smaller).collect();
        let data = TextureData::new(TextureKind::D2, 1, levels)?;
        let compressed = CompressedData::encode(engine, &data, format)?;
        let blocks = |(level, bytes): (&Image, Vec<u8>)| {
            let [across, down] = level
                .0
                .shape
                .size
                .map(|side| (side as usize).div_ceil(SIDE));
            Self {
                shape: [down, across, format.bytes()],
                bytes,
            }
        };
        let levels = data.levels().iter().zip(compressed.0.levels).map(blocks);
        Ok((levels.collect(), losses(base.0, format)))
    }
}
