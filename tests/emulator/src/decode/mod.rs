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

pub use module::Module;

use crate::program::Operation;
use decoder::Decoder;

/// The builder adds the line to the message.
type Decoded<T = ()> = Result<T, String>;

fn unsupported_type() -> String {
    "unsupported type".into()
}

fn operation(decoder: &mut Decoder) -> Decoded<Operation> {
    match decoder.name {
        "ld" | "ldu" | "st" => memory::transfer(decoder),
        "atom" | "red" => memory::atomic(decoder),
        "bra" | "brx" | "call" | "ret" | "exit" | "trap" | "nanosleep" => control::decode(decoder),
        "bar" | "barrier" => synchronise::barrier(decoder),
        "fence" | "membar" => synchronise::fence(decoder),
        "shfl" | "vote" | "match" | "redux" | "elect" => synchronise::collective(decoder),
        "activemask" => synchronise::active_mask(decoder),
        "mov" => movement::mov(decoder),
        _ => {
            arithmetic(decoder)?;
            Ok(decoder.computation())
        }
    }
}

fn arithmetic(decoder: &mut Decoder) -> Decoded {
    match decoder.name {
        "cvt" => convert::decode(decoder),
        "cvta" | "isspacep" => movement::address_space(decoder),
        "setp" | "set" | "selp" | "slct" | "testp" => compare::decode(decoder),
        "and" | "or" | "xor" | "not" | "cnot" | "lop3" | "shl" | "shr" | "shf" | "popc" | "clz"
        | "bfind" | "brev" | "bfe" | "bfi" | "prmt" | "bmsk" | "szext" => bits::decode(decoder),
        "fma" | "sqrt" | "rcp" | "rsqrt" | "ex2" | "lg2" | "sin" | "cos" | "tanh" | "copysign" => {
            float::decode(decoder)
        }
        "add" | "sub" | "mul" | "mad" | "div" | "abs" | "neg" | "min" | "max"
            if decoder.has_float_type() =>
        {
            float::decode(decoder)
        }
        "add" | "sub" | "mul" | "mad" | "div" | "abs" | "neg" | "min" | "max" | "rem" | "addc"
        | "subc" | "madc" | "mul24" | "mad24" | "sad" | "dp4a" | "dp2a" => integer::decode(decoder),
        _ => Err("unknown instruction".into()),
    }
}
