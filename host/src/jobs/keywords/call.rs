//! The keywords of one call, to its operation.

use glam::{DMat3, DVec2};
use texwarp_core::{Layout, NumberType, Shape};

use super::loading::LoadArgs;
use super::signature::{Keyword, Refusal, Signature, TextureArgs};
use super::tensors::TensorArgs;
use crate::jobs::args::spec::{Kind, Need, Value, check_together};
use crate::jobs::args::{AnyOperation, FileArgs, OperationArgs, operand, values};
use crate::jobs::compress::losses;
use crate::ops::AnyPlan;
use crate::{
    Alpha, ArrayView, Color, CompressedData, Engine, Error, Image, ImageView, Notice, Render,
    Result, TextureData, TextureKind,
};

/// Keywords that have been checked.
#[derive(Clone)]
pub struct Call {
    /// The making of a `Texture` has none.
    pub(super) args: Option<OperationArgs>,
    pub(super) files: FileArgs,
    pub(super) load: LoadArgs,
    texture: TextureArgs,
    tensor: TensorArgs,
    /// Of `render`, in linear light, which no flag gives.
    background: Option<[f32; 4]>,
    has_border: bool,
}

impl Call {
    /// A map or points have no value here: [`Call::operation`] is given their array.
    pub fn new(
        signature: &Signature,
        given: &[(&Keyword, Option<Value>)],
    ) -> Result<Self, Refusal> {
        let is_on = |(_, value): &&(_, Option<Value>)| !matches!(value, Some(Value::Switch(false)));
        let mut named = Vec::with_capacity(given.len());
        named
            .extend((given.iter().filter(is_on)).map(|(keyword, _)| (keyword.name, &keyword.spec)));
        // With no size, `load` only decodes.
        let may_lack_all =
            signature.name == "load" && named.iter().all(|(_, spec)| spec.need == Need::Optional);
        check_together(signature.needed.iter().filter(|_| !may_lack_all), &named)
            .map_err(Refusal::Keywords)?;

        let mut call = Self {
            args: signature.command.map(|command| (command.defaults)()),
            files: FileArgs::default(),
            load: LoadArgs::default(),
            texture: TextureArgs::default(),
            tensor: TensorArgs::default(),
            background: None,
            has_border: named
                .iter()
                .any(|&(name, _)| matches!(name, "border" | "border_value")),
        };
        for (keyword, value) in given {
            value
                .iter()
                .try_for_each(|value| call.set(keyword, value))?;
        }
        if call.files.color == Color::Srgb
            && call
                .args
                .as_ref()
                .is_some_and(OperationArgs::matches_library)
        {
            let text =
                "match filters the codes as they are, so it cannot be used with color=\"srgb\"";
            return Err(Refusal::Keywords(text.into()));
        }
        Ok(call)
    }

    /// Gives one of its keywords another value.
    pub fn set(&mut self, keyword: &Keyword, value: &Value) -> Result<(), Refusal> {
        let name = keyword.spec.name;
        let outcome = match (keyword.spec.kind, value, &mut self.args) {
            (Kind::LinearColor, Value::Numbers(_), _) => {
                let rgba = values::exactly(value, "expected 4 numbers");
                Some(rgba.map(|rgba| self.background = Some(rgba.map(|number| number as f32))))
            }
            (.., Some(args)) => args.set(name, value),
            (.., None) => self.texture.set(name, value),
        };
        let outcome = (outcome.or_else(|| self.files.set(name, value)))
            .or_else(|| self.load.set(name, value))
            .or_else(|| self.tensor.set(name, value));
        let (outcome, name) = (outcome.expect("it is a keyword of this call"), keyword.name);
        outcome.map_err(|cause| {
            Refusal::Value(match value {
                Value::Text(text) => format!("invalid value '{text}' for '{name}': {cause}"),
                _ => format!("{name}: {cause}"),
            })
        })
    }

    /// How the source's colours are to be taken.
    pub fn color(&self) -> Color {
        match &self.args {
            Some(args) if args.reads_data() => Color::Data,
            _ => self.files.color,
        }
    }

    /// How its alpha channel is, if the call says.
    pub fn alpha(&self) -> Option<Alpha> {
        self.files.alpha
    }

    /// The array, with the colour, the alpha and the kind that the call gives it, if it gives any.
    #[inline]
    pub fn with_meaning<'a>(&self, array: ArrayView<'a>) -> ArrayView<'a> {
        let mut array = self.alpha().into_iter().fold(array, ArrayView::with_alpha);
        array.is_cube = self.tensor.reads_cubes();
        match self.color() {
            Color::Auto => array,
            color => array.with_color(color),
        }
    }

    /// Likewise, for an array that has to be a plain image.
    pub fn image<'a>(&self, array: ArrayView<'a>) -> Result<ImageView<'a>> {
        operand::image_of(self.with_meaning(array))
    }

    /// Whether each result is a copy of one texel.
    pub fn copies(&self) -> bool {
        self.args.as_ref().is_some_and(OperationArgs::copies)
    }

    /// Whether it is `mips`, and halves each axis on its own.
    pub fn makes_rip_map(&self) -> bool {
        matches!(&self.args, Some(OperationArgs::Mips(args)) if args.rip)
    }

    /// Whether it is `mips`, and its results begin with level 0.
    pub fn makes_base(&self) -> bool {
        matches!(&self.args, Some(OperationArgs::Mips(args)) if args.operation().makes_base())
    }

    /// Whether it is `mips`, and its levels are to be [compressed](Call::compress).
    pub fn makes_blocks(&self) -> bool {
        matches!(&self.args, Some(OperationArgs::Mips(args)) if args.compress.is_some())
    }

    /// Whether a border was given. Otherwise, what lies outside a masked array is masked.
    pub fn has_border(&self) -> bool {
        self.has_border
    }

    /// The bytes that a `Texture` may keep of its file.
    pub fn cache(&self) -> Option<usize> {
        self.texture.cache
    }

    /// The builder.
    pub fn operation(&self, operand: Option<ArrayView<'static>>) -> Result<AnyOperation<'static>> {
        let args = self.args.as_ref();
        let args = args.ok_or_else(|| Error::invalid("making a Texture is no operation"))?;
        let mut operation = args.operation(operand);
        (operation.iter_mut()).for_each(|operation| self.tensor.apply(operation));
        operation
    }

    /// The matrix that takes a source of this size to the result of a resize or a warp, row by row, and that result's size.
    pub fn matrix(&self, source: [u32; 2]) -> Result<([[f64; 3]; 3], [u32; 2])> {
        let shape = Shape::of_array(source, 1, NumberType::U8).resized(source)?;
        let operation = self.operation(None)?;
        let plan = operation.plan(shape, Layout::flat(source))?;
        let to_result = match (&operation, &plan) {
            (AnyOperation::Resize(resize), _) => {
                let [origin, step] = resize.grid(source)?.map(DVec2::from);
                DMat3::from_scale_angle_translation(step.recip(), 0.0, -origin / step)
            }
            (_, AnyPlan::Warp(plan)) => plan.to_source.inverse(),
            _ => return Err(Error::invalid("only a resize and a warp have a matrix")),
        };
        Ok((
            to_result.transpose().to_cols_array_2d(),
            plan.results()[0].size,
        ))
    }

    /// The settings of `panorama`.
    pub fn panorama(&self) -> Result<crate::Panorama> {
        match &self.args {
            Some(OperationArgs::Panorama(args)) => Ok(args.operation()),
            _ => Err(Error::invalid("these are not the keywords of panorama")),
        }
    }

    /// The settings of `render`.
    pub fn render(&self) -> Result<Render> {
        let Some(OperationArgs::Render(args)) = &self.args else {
            return Err(Error::invalid("these are not the keywords of render"));
        };
        let render = args.operation(self.color(), None);
        Ok(self.background.into_iter().fold(render, Render::background))
    }

    /// The blocks of the levels that `mips` has made, with what the format could not keep.
    pub fn compress(
        &self,
        engine: &Engine,
        levels: &[ArrayView],
    ) -> Result<(Vec<Blocks>, Vec<Notice>)> {
        let format = self.args.as_ref().and_then(OperationArgs::block_format);
        let format = format.ok_or_else(|| Error::invalid("the call names no block format"))?;
        let levels = levels.iter().map(|&level| self.image(level)?.to_image());
        let data = TextureData::new(TextureKind::D2, 1, levels.collect::<Result<_>>()?)?;
        let compressed = CompressedData::encode(engine, &data, format)?.0;
        let coding = compressed.coding;
        let blocks = |(level, bytes): (&Image, Vec<u8>)| {
            let [across, down] = coding.counts(level.0.shape.size);
            Blocks {
                shape: [down, across, coding.bytes()],
                bytes,
            }
        };
        let levels = data.levels().iter().zip(compressed.levels).map(blocks);
        Ok((levels.collect(), losses(data.levels()[0].0.view(), format)))
    }
}

/// The compressed blocks of one level, row by row.
pub struct Blocks {
    /// Rows of blocks, blocks in a row, and bytes in a block.
    pub shape: [usize; 3],
    /// As a .dds or .ktx2 file stores them.
    pub bytes: Vec<u8>,
}
