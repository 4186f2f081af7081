//! Batched, alias-free image resampling and texture filtering, with the same bytes from a CUDA
//! GPU and from the CPU.
//!
//! ```
//! use texwarp::{Engine, Image, Sampler, Transform, Warp, Wrap};
//!
//! // One-pixel black and white stripes, in sRGB.
//! let stripes = Image::from_vec(2, 1, 1, vec![0u8, 255])?;
//! let shrink = Warp::new(Transform::from_rows(&[0.1, 0.0, 0.0, 0.0, 0.1, 0.0])?)
//!     .size(64, 64)
//!     .sampler(Sampler::new().wrap(Wrap::Repeat));
//!
//! let grey = Engine::new()?.run(&stripes, &shrink)?;
//! assert!(grey.components::<u8>()?.iter().all(|&code| code == 188));
//! # Ok::<(), texwarp::Error>(())
//! ```
//!
//! An [`Engine`] runs an [`Operation`] on a [`Source`]: an [`Image`], an [`ImageView`] of your own
//! pixels, an image of the [`image`] crate, or a [`Texture`], which stays on the GPU between calls.
//! The operations are [`Warp`], [`Resize`], [`Remap`], [`Sample`], [`Mips`], [`RipMap`], [`Sat`] and
//! [`Blur`], with [`Adjoint`] and [`PositionGradient`] for gradients. A [`Panorama`] turns to and from cube maps, [`CompressedData`] holds blocks of BC,
//! ETC2 or EAC, and a [`TextureReader`] makes virtual textures. [`Engine::run_into`] takes and fills your own
//! arrays, on the host or on a GPU, of any strides, number type and depth. [`Engine::judge`] gives a
//! [`Verdict`] on another program's result.
//!
//! | Cargo feature | Adds |
//! | --- | --- |
//! | `block-codecs` (default) | writing BC7, ETC2 and EAC, and reading ETC, ASTC and PVRTC |
//! | `cli` (default) | the command line, and `jobs` |
//! | `jobs` | job lists, and the pipeline that runs them from file to file; and `render` and `libjpeg` |
//! | `libjpeg` (default) | libjpeg-turbo, which needs a C compiler. Without it JPEG is decoded in Rust, which may differ by a few codes |
//! | `render` | `Scene`, which draws textured meshes |
//! | `cuda` | the GPU back end, which finds NVIDIA's driver at run time. It builds with the CUDA toolkit, or with the patch in docs/cuda.md |
//!
//! x runs right and y down, and the centre of the first pixel is (0.5, 0.5). Filters work in linear
//! light with premultiplied alpha, unless an image's [`Color`] or [`Alpha`] says otherwise.

#![deny(missing_docs, clippy::missing_errors_doc)]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod data;
mod engine;
#[cfg(feature = "jobs")]
pub mod jobs;
mod judge;
mod ops;
mod panorama;
#[cfg(feature = "render")]
mod render;

pub use data::{
    ArrayLayout, ArrayShape, ArrayView, ArrayViewMut, CompressedData, Difference, Image, ImageView,
    Samples, Sum, SumTable, TextureData,
};
#[doc(hidden)]
pub use engine::sharing;
pub use engine::{
    ArrayOperation, ArraySource, Engine, EngineBuilder, GpuCosts, ImageOperation, Operation,
    Pending, Source, Texture, TextureReader,
};
#[doc(hidden)]
pub use judge::Theirs;
pub use judge::{Cause, Statistics, Tolerance, Verdict, WrongPixel};
#[doc(hidden)]
pub use ops::AnyOperation;
pub use ops::{
    Adjoint, Blur, MipFilter, Mips, PositionGradient, Remap, Resize, ResizeFilter, RipMap, Sample,
    Sat, Warp,
};
pub use panorama::Panorama;
#[cfg(feature = "render")]
pub use render::{Render, Scene, SceneReader, Shading};
pub use texwarp_core::requests::{CropRounding, Match};
pub use texwarp_core::{
    Alpha, Backend, BlockFormat, Centers, Color, Comparison, Component, ComponentType, Error,
    ErrorKind, Filter, LodFormula, Magnification, Notice, Number, NumberType, Result, Sampler,
    Simd, SumType, TextureKind, Transform, VerifyTally, Wrap,
};
// The versions whose types the interface takes.
#[cfg(feature = "cuda")]
pub use cust;
pub use {glam, half, image};
