//! Loads, stores and atomics.

use super::builder::{SINK, Symbol};
use super::float::{Float, flush};
use super::{Decoded, Decoder, unsupported_type};
use crate::lanes::Value;
use crate::program::{Atomic, Location, Operation, Ordering, Scope, Space, Transfer};
use crate::ptx::syntax::{Operand, Type};

pub const SPACES: [(&str, Space); 6] = [
    ("global", Space::Global),
    ("const", Space::Const),
    ("shared", Space::Shared),
    ("shared::cta", Space::Shared),
    ("local", Space::Local),
    ("param", Space::Param),
];

pub const SCOPES: [(&str, Scope); 3] = [
    ("cta", Scope::Block),
    ("gpu", Scope::Device),
    ("sys", Scope::System),
];

/// Modifiers that only tune the caches, which the emulator does not have.
const CACHE_HINTS: [&str; 15] = [
    "ca",
    "cg",
    "cs",
    "lu",
    "cv",
    "wb",
    "wt",
    "L1::evict_normal",
    "L1::evict_unchanged",
    "L1::evict_first",
    "L1::evict_last",
    "L1::no_allocate",
    "L2::64B",
    "L2::128B",
    "L2::256B",
];

/// Consumes the state space, the scope and the address operand.
fn location(decoder: &mut Decoder, ordering: Ordering) -> Decoded<Location> {
    let mut space = decoder.choice(&SPACES).unwrap_or(Space::Generic);
    let scope = decoder.choice(&SCOPES);
    let scope = scope.unwrap_or(if ordering == Ordering::Volatile {
        Scope::System
    } else {
        Scope::Device
    });
    let &Operand::Address(name, mut offset) = decoder.operand()? else {
        return Err("expected an address".into());
    };
    let base = match name
        .map(|name| Ok::<_, String>((name, decoder.builder.look_up(name)?)))
        .transpose()?
    {
        None => decoder.builder.constant(0, 64),
        Some((_, Symbol::Register(register))) if register.bits >= 32 => {
            if space == Space::Param && decoder.builder.function.is_some() {
                space = Space::Local;
            }
            register
        }
        Some((name, _)) => {
            let (base, home) = decoder.address_of(name)?;
            match (space, home) {
                (Space::Generic, _) => offset = offset.wrapping_add(home.window()),
                (Space::Param, Space::Local) => space = home,
                _ if space == home => {}
                _ => return Err(format!("`{name}` is in another state space")),
            }
            base
        }
    };
    Ok(Location {
        space,
        base,
        offset,
        ordering,
        scope,
        unused_bytes: 0,
    })
}

pub fn transfer(decoder: &mut Decoder) -> Decoded<Operation> {
    let stores = decoder.name == "st";
    let kind = decoder.next_type()?;
    let length = decoder.choice(&[("v2", 2), ("v4", 4)]).unwrap_or(1);
    let common = [
        ("weak", Ordering::Weak),
        ("volatile", Ordering::Volatile),
        ("relaxed", Ordering::Relaxed),
    ];
    let ordering = decoder.choice(&common).or_else(|| match stores {
        true => decoder.choice(&[("release", Ordering::Release)]),
        false => decoder.choice(&[
            ("acquire", Ordering::Acquire),
            ("nc", Ordering::NonCoherent),
        ]),
    });
    let ordering = ordering.unwrap_or(Ordering::Weak);
    while decoder.one_of(&CACHE_HINTS).is_ok() {}

    let (location, data) = if stores {
        (location(decoder, ordering)?, decoder.operand()?)
    } else {
        let data = decoder.operand()?;
        (location(decoder, ordering)?, data)
    };
    let elements = match data {
        Operand::Vector(elements) => elements,
        single => std::slice::from_ref(single),
    };
    if elements.len() != length || kind.bits < 8 {
        return Err("the operands do not match the type".into());
    }
    let registers = elements.iter().map(|element| match stores {
        true => decoder.plain(element, kind.bits, kind.is_float()),
        false => decoder.writable(element, kind.bits),
    });
    let transfer = Box::new(Transfer {
        location,
        element_bytes: kind.bytes(),
        signed: kind.is_signed(),
        registers: registers.collect::<Decoded<_>>()?,
    });
    Ok(if stores {
        Operation::Store(transfer)
    } else {
        Operation::Load(transfer)
    })
}

pub fn atomic(decoder: &mut Decoder) -> Decoded<Operation> {
    let kind = decoder.next_type()?;
    let name = decoder.one_of(&[
        "add", "and", "or", "xor", "min", "max", "inc", "dec", "exch", "cas",
    ])?;
    let ordering = decoder.choice(&[
        ("relaxed", Ordering::Relaxed),
        ("acquire", Ordering::Acquire),
        ("release", Ordering::Release),
        ("acq_rel", Ordering::AcquireRelease),
    ]);
    let result = if decoder.name == "atom" {
        decoder.destination(kind.bits)?
    } else {
        SINK
    };
    let location = location(decoder, ordering.unwrap_or(Ordering::Relaxed))?;
    let mut operands = [SINK; 2];
    for register in &mut operands[..if name == "cas" { 2 } else { 1 }] {
        let operand = decoder.operand()?;
        *register = decoder.plain(operand, kind.bits, kind.is_float())?;
    }
    let update = update(name, kind)?;
    Ok(Operation::Atomic(Box::new(Atomic {
        location,
        bytes: kind.bytes(),
        result,
        operands,
        update,
    })))
}

type Update = fn(u64, [u64; 2], Space) -> u64;

fn update(name: &str, kind: Type) -> Decoded<Update> {
    if kind.is_float() {
        return match (name, kind.bits) {
            ("add", 32) => Ok(add_f32),
            ("add", 64) => Ok(|old, [b, _], _| (f64::from_bits(old) + f64::from_bits(b)).to_bits()),
            _ => Err(unsupported_type()),
        };
    }
    for_integer!(kind, T => Ok(match name {
        "add" => |old, [b, _], _| old.wrapping_add(b),
        "and" => |old, [b, _], _| old & b,
        "or" => |old, [b, _], _| old | b,
        "xor" => |old, [b, _], _| old ^ b,
        "min" => |old, [b, _], _| T::from_register(old).min(T::from_register(b)).to_register(),
        "max" => |old, [b, _], _| T::from_register(old).max(T::from_register(b)).to_register(),
        "inc" => |old, [b, _], _| if old >= b { 0 } else { old + 1 },
        "dec" => |old, [b, _], _| if old == 0 || old > b { b } else { old - 1 },
        "exch" => |_, [b, _], _| b,
        _ => |old, [b, c], _| if T::from_register(old) == T::from_register(b) { c } else { old },
    }))
}

/// Flushes subnormals in global memory, and keeps them in shared memory.
fn add_f32(old: u64, [b, _]: [u64; 2], space: Space) -> u64 {
    let (old, b) = (f32::from_register(old), f32::from_register(b));
    let sum = if space == Space::Shared {
        old + b
    } else {
        flush(flush(old) + flush(b))
    };
    sum.canonical().to_register()
}
