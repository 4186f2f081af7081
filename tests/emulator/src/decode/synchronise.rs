//! Barriers, fences and warp collectives.

use super::builder::SINK;
use super::memory::SCOPES;
use super::{Decoded, Decoder};
use crate::program::{
    Barrier, Collective, CollectiveKind, Operation, Reduction, Scope, Shuffle, Tally,
};

pub fn fence(decoder: &mut Decoder) -> Decoded<Operation> {
    let scope = if decoder.name == "membar" {
        decoder.choice(&[
            ("cta", Scope::Block),
            ("gl", Scope::Device),
            ("sys", Scope::System),
        ])
    } else {
        // Memory is sequentially consistent here, so both strengths act alike.
        decoder.choice(&[("sc", ()), ("acq_rel", ())]);
        decoder.choice(&SCOPES)
    };
    Ok(Operation::Fence(scope.ok_or("expected a scope")?))
}

pub fn active_mask(decoder: &mut Decoder) -> Decoded<Operation> {
    decoder.one_of(&["b32"])?;
    Ok(Operation::ActiveMask(decoder.destination(32)?))
}

pub fn barrier(decoder: &mut Decoder) -> Decoded<Operation> {
    if decoder.name == "bar" && decoder.flag("warp") {
        return collective(decoder);
    }
    decoder.flag("cta");
    let aligned = decoder.name == "bar" || decoder.flag("aligned");
    let action = decoder.one_of(&["sync", "arrive", "red"])?;
    let mut reduction = None;
    if action == "red" {
        let (tally, result_type, bits) = match decoder.one_of(&["popc", "and", "or"])? {
            "popc" => (Tally::Count, "u32", 32),
            "and" => (Tally::All, "pred", 1),
            _ => (Tally::Any, "pred", 1),
        };
        decoder.one_of(&[result_type])?;
        reduction = Some((tally, decoder.destination(bits)?));
    }
    let id = decoder.next_plain(32)?;
    let has_count = decoder.remaining().len() > usize::from(reduction.is_some());
    let threads = has_count.then(|| decoder.next_plain(32)).transpose()?;
    let mut tally = None;
    if let Some((kind, result)) = reduction {
        let predicate = decoder.operand()?;
        tally = Some((kind, decoder.condition(predicate)?, result));
    }
    let waits = action != "arrive";
    Ok(Operation::Barrier(Box::new(Barrier {
        id,
        threads,
        waits,
        aligned,
        tally,
    })))
}

pub fn collective(decoder: &mut Decoder) -> Decoded<Operation> {
    decoder.one_of(&["sync"])?;
    let mut collective = Collective {
        kind: CollectiveKind::Synchronise,
        members: SINK,
        sources: [SINK; 3],
        negated: false,
        result: SINK,
        predicate: SINK,
    };
    match decoder.name {
        "shfl" => shuffle(decoder, &mut collective)?,
        "vote" => vote(decoder, &mut collective)?,
        "match" => {
            let any = decoder.one_of(&["any", "all"])? == "any";
            let bits = if decoder.one_of(&["b32", "b64"])? == "b64" {
                64
            } else {
                32
            };
            collective.kind = if any {
                CollectiveKind::MatchAny
            } else {
                CollectiveKind::MatchAll
            };
            (collective.result, collective.predicate) = decoder.destination_pair(32)?;
            collective.sources[0] = decoder.next_plain(bits)?;
        }
        "redux" => reduce(decoder, &mut collective)?,
        "elect" => {
            collective.kind = CollectiveKind::Elect;
            (collective.result, collective.predicate) = decoder.destination_pair(32)?;
        }
        _ => {}
    }
    collective.members = decoder.next_plain(32)?;
    Ok(Operation::Collective(Box::new(collective)))
}

fn shuffle(decoder: &mut Decoder, collective: &mut Collective) -> Decoded {
    decoder.one_of(&["b32"])?;
    collective.kind =
        CollectiveKind::Shuffle(match decoder.one_of(&["up", "down", "bfly", "idx"])? {
            "up" => Shuffle::Up,
            "down" => Shuffle::Down,
            "bfly" => Shuffle::Butterfly,
            _ => Shuffle::Index,
        });
    (collective.result, collective.predicate) = decoder.destination_pair(32)?;
    for source in &mut collective.sources {
        *source = decoder.next_plain(32)?;
    }
    Ok(())
}

fn vote(decoder: &mut Decoder, collective: &mut Collective) -> Decoded {
    let (kind, result_type, bits) = match decoder.one_of(&["all", "any", "uni", "ballot"])? {
        "all" => (CollectiveKind::All, "pred", 1),
        "any" => (CollectiveKind::Any, "pred", 1),
        "uni" => (CollectiveKind::Uniform, "pred", 1),
        _ => (CollectiveKind::Ballot, "b32", 32),
    };
    decoder.one_of(&[result_type])?;
    collective.kind = kind;
    collective.result = decoder.destination(bits)?;
    let operand = decoder.operand()?;
    let condition = decoder.condition(operand)?;
    (collective.sources[0], collective.negated) = (condition.predicate, condition.negated);
    Ok(())
}

fn reduce(decoder: &mut Decoder, collective: &mut Collective) -> Decoded {
    let signed = decoder.one_of(&["u32", "s32", "b32"])? == "s32";
    let reduction = decoder.choice(&[
        ("add", Reduction::Add),
        ("min", Reduction::Min { signed }),
        ("max", Reduction::Max { signed }),
        ("and", Reduction::And),
        ("or", Reduction::Or),
        ("xor", Reduction::Xor),
    ]);
    collective.kind = CollectiveKind::Reduce(reduction.ok_or("expected a reduction")?);
    collective.result = decoder.destination(32)?;
    collective.sources[0] = decoder.next_plain(32)?;
    Ok(())
}
