//! Syntax trees to runnable kernels. What is not understood here is an error, never a no-op.

/// Evaluates `$body` with `$T` as the Rust type for a PTX integer type of at least 16 bits.
macro_rules! for_integer {
    ($type:expr, $T:ident => $body:expr) => {
        for_types!($type, $T => $body; Signed 16 i16, Signed 32 i32, Signed 64 i64,
            Unsigned | Bits 16 u16, Unsigned | Bits 32 u32, Unsigned | Bits 64 u64)
    };
}

/// Like `for_integer`, for operations in which the sign plays no part.
macro_rules! for_width {
    ($type:expr, $T:ident => $body:expr) => {
        for_types!($type, $T => $body; Signed | Unsigned | Bits 16 u16,
            Signed | Unsigned | Bits 32 u32, Signed | Unsigned | Bits 64 u64)
    };
}

macro_rules! for_float {
    ($type:expr, $T:ident => $body:expr) => {
        for_types!($type, $T => $body; Float 32 f32, Float 64 f64)
    };
}

macro_rules! for_types {
    ($type:expr, $T:ident => $body:expr; $($($class:ident)|+ $bits:literal $rust:ty),*) => {
        match ($type.class, $type.bits) {
            $(($($crate::ptx::syntax::Class::$class)|+, $bits) => {
                type $T = $rust;
                $body
            })*
            _ => Err($crate::decode::unsupported_type()),
        }
    };
}

mod bits;
mod builder;
mod compare;
mod control;
mod convert;
mod decoder;
mod float;
mod integer;
mod memory;
mod module;
mod movement;
mod reconvergence;
mod synchronise;
mod texture;

pub use module::Module;

use crate::program::Operation;
use Family::{Steps, Whole};
use decoder::Decoder;
use std::collections::HashMap;
use std::iter::repeat;
use std::sync::LazyLock;

/// The builder adds the line to the message.
type Decoded<T = ()> = Result<T, String>;

fn unsupported_type() -> String {
    "unsupported type".into()
}

#[derive(Clone, Copy)]
enum Family {
    /// Adds steps to the decoder, which together make one computation.
    Steps(fn(&mut Decoder) -> Decoded),
    Whole(fn(&mut Decoder) -> Decoded<Operation>),
}

/// Every opcode that is understood, and what decodes it.
const FAMILIES: [(&str, Family); 16] = [
    ("ld ldu st", Whole(memory::transfer)),
    ("atom red", Whole(memory::atomic)),
    ("tex", Whole(texture::decode)),
    (
        "bra brx call ret exit trap nanosleep",
        Whole(control::decode),
    ),
    ("bar barrier", Whole(synchronise::barrier)),
    ("fence membar", Whole(synchronise::fence)),
    (
        "shfl vote match redux elect",
        Whole(synchronise::collective),
    ),
    ("activemask", Whole(synchronise::active_mask)),
    ("mov", Whole(movement::mov)),
    ("cvt", Steps(convert::decode)),
    ("cvta isspacep", Steps(movement::address_space)),
    ("setp set selp slct testp", Steps(compare::decode)),
    (
        "and or xor not cnot lop3 shl shr shf popc clz bfind brev bfe bfi prmt bmsk szext",
        Steps(bits::decode),
    ),
    (
        "fma sqrt rcp rsqrt ex2 lg2 sin cos tanh copysign",
        Steps(float::decode),
    ),
    (
        "rem addc subc madc mul24 mad24 sad dp4a dp2a",
        Steps(integer::decode),
    ),
    (
        "add sub mul mad div abs neg min max",
        Steps(float_or_integer),
    ),
];

static BY_OPCODE: LazyLock<HashMap<&str, Family>> = LazyLock::new(|| {
    let entries = |(names, family): (&'static str, _)| names.split(' ').zip(repeat(family));
    FAMILIES.into_iter().flat_map(entries).collect()
});

/// Every opcode that can be decoded, without modifiers.
pub fn opcodes() -> impl Iterator<Item = &'static str> {
    BY_OPCODE.keys().copied()
}

fn operation(decoder: &mut Decoder) -> Decoded<Operation> {
    match BY_OPCODE.get(decoder.name).ok_or("unknown instruction")? {
        Whole(decode) => decode(decoder),
        Steps(decode) => decode(decoder).map(|()| decoder.computation()),
    }
}

fn float_or_integer(decoder: &mut Decoder) -> Decoded {
    if decoder.has_float_type() {
        float::decode(decoder)
    } else {
        integer::decode(decoder)
    }
}
