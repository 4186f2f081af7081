//! Shuffles, votes and the other instructions that wait for a mask of lanes.
//!
//! Since sm_70 the lanes may meet from different instructions, if these are of the same kind.

use super::paths::{Path, merge};
use super::warp::Turn;
use crate::Status;
use crate::fault::{Fault, Step};
use crate::lanes::{Mask, WARP, each, select};
use crate::observer::Synchronisation;
use crate::program::{Collective, CollectiveKind, Kernel, Operation, Reduction, Shuffle};

fn collective_at<'k>(kernel: &'k Kernel, path: &Path) -> &'k Collective {
    match &kernel.code[path.pc as usize].operation {
        Operation::Collective(collective) => collective,
        _ => unreachable!("the path stopped at a collective"),
    }
}

impl Turn<'_, '_> {
    /// Whether the active lanes are exactly those that each of them waits for.
    pub fn is_complete(&self, collective: &Collective) -> bool {
        let (members, lanes) = (self.warp.registers.low(collective.members), self.site.lanes);
        let first = members[lanes.trailing_zeros() as usize];
        first & self.warp.paths.live == lanes && each(lanes).all(|lane| members[lane] == first)
    }

    /// Executes every collective whose members have all arrived or exited.
    pub fn complete_collectives(&mut self) -> Step {
        let kernel = &self.machine.launch.kernel;
        let mut waiting = std::mem::take(&mut self.warp.paths.at_collective);
        // Not one array of pairs: on x86-64, rustc 1.95 can store a pair of a kind and a mask as one
        // word without clearing the register above the kind, which adds its old bits to the mask.
        let (mut kinds, mut masks) = ([CollectiveKind::Synchronise; WARP], [0; WARP]);
        for path in &waiting {
            let collective = collective_at(kernel, path);
            for lane in each(path.lanes) {
                kinds[lane] = collective.kind;
                masks[lane] = self.warp.registers.low(collective.members)[lane];
            }
        }

        let mut released = Vec::new();
        let mut unseen = waiting.iter().fold(0, |lanes, path| lanes | path.lanes);
        while let Some(first) = each(unseen).next() {
            let (kind, members) = (kinds[first], masks[first]);
            let group = select(unseen, |lane| kinds[lane] == kind && masks[lane] == members);
            unseen &= !group;
            if group & !members != 0 {
                let message = format!("the lane is not in its own member mask {members:#010x}");
                return Err(Fault::new(
                    Status::IllegalInstruction,
                    group & !members,
                    message,
                ));
            }
            if group == members & self.warp.paths.live {
                let parts = waiting.iter().map(|path| Path {
                    lanes: path.lanes & group,
                    ..*path
                });
                let parts: Vec<_> = parts.filter(|part| part.lanes != 0).collect();
                self.exchange(&parts)?;
                parts
                    .into_iter()
                    .for_each(|part| merge(&mut released, part));
                waiting.iter_mut().for_each(|path| path.lanes &= !group);
            }
        }

        waiting.retain(|path| path.lanes != 0);
        self.warp.paths.at_collective = waiting;
        for path in released {
            self.warp.paths.resume(path.pc + 1, path.lanes);
        }
        Ok(())
    }

    /// Executes one collective, for lanes that are all there.
    pub fn exchange(&mut self, parts: &[Path]) -> Step {
        let kernel = &self.machine.launch.kernel;
        let kind = collective_at(kernel, &parts[0]).kind;
        let lanes = parts.iter().fold(0, |lanes, part| lanes | part.lanes);
        let orders_memory = kind == CollectiveKind::Synchronise;
        self.synchronised(lanes, Synchronisation::Warp { orders_memory })?;
        if orders_memory {
            return Ok(());
        }

        // A shuffle from a lane that takes no part reads garbage.
        let mut values = [self.machine.random.garbage(); WARP];
        let mut controls = [[0; 2]; WARP];
        let registers = &mut self.warp.registers;
        for part in parts {
            let Collective {
                sources: [a, b, c],
                negated,
                ..
            } = *collective_at(kernel, part);
            let (a, b, c) = (registers.all(a), registers.low(b), registers.low(c));
            for lane in each(part.lanes) {
                values[lane] = a[lane] ^ u64::from(negated);
                controls[lane] = [b[lane], c[lane]];
            }
        }
        let (results, predicates) = evaluate(kind, lanes, &values, &controls);
        for part in parts {
            let collective = collective_at(kernel, part);
            registers.blend(collective.result, 0, &results, part.lanes);
            registers.blend(collective.predicate, 0, &predicates, part.lanes);
        }
        Ok(())
    }
}

/// Each lane's result and predicate.
fn evaluate(
    kind: CollectiveKind,
    lanes: Mask,
    values: &[u64; WARP],
    controls: &[[u32; 2]; WARP],
) -> ([u32; WARP], [u32; WARP]) {
    let ballot = || select(lanes, |lane| values[lane] & 1 != 0);
    let equal_to = |lane: usize| select(lanes, |other| values[other] == values[lane]);
    let leader = lanes.trailing_zeros();
    let (mut results, mut predicates) = ([0; WARP], [0; WARP]);
    match kind {
        CollectiveKind::Synchronise => {}
        CollectiveKind::Shuffle(mode) => {
            for lane in 0..WARP {
                let source = shuffle_source(mode, lane as i32, controls[lane]);
                results[lane] = values[source.unwrap_or(lane)] as u32;
                predicates[lane] = source.is_some().into();
            }
        }
        CollectiveKind::All => results.fill((ballot() == lanes).into()),
        CollectiveKind::Any => results.fill((ballot() != 0).into()),
        CollectiveKind::Uniform => results.fill([0, lanes].contains(&ballot()).into()),
        CollectiveKind::Ballot => results.fill(ballot()),
        CollectiveKind::MatchAny => each(lanes).for_each(|lane| results[lane] = equal_to(lane)),
        CollectiveKind::MatchAll => {
            let same = equal_to(leader as usize) == lanes;
            results.fill(if same { lanes } else { 0 });
            predicates.fill(same.into());
        }
        CollectiveKind::Elect => {
            results.fill(leader);
            predicates[leader as usize] = 1;
        }
        CollectiveKind::Reduce(reduction) => {
            let total = each(lanes)
                .map(|lane| values[lane] as u32)
                .reduce(|a, b| combine(reduction, a, b));
            results.fill(total.expect("a collective has a lane"));
        }
    }
    (results, predicates)
}

/// The lane to read, if it is in range. The operands and the formula are the PTX ISA's.
fn shuffle_source(mode: Shuffle, lane: i32, [b, c]: [u32; 2]) -> Option<usize> {
    let [offset, clamp, segment] = [b, c, c >> 8].map(|field| (field & 31) as i32);
    let first = lane & segment;
    let bound = first | clamp & !segment;
    let source = match mode {
        Shuffle::Up => lane - offset,
        Shuffle::Down => lane + offset,
        Shuffle::Butterfly => lane ^ offset,
        Shuffle::Index => first | offset & !segment,
    };
    let in_range = if mode == Shuffle::Up {
        source >= bound
    } else {
        source <= bound
    };
    in_range.then_some(source as usize)
}

fn combine(reduction: Reduction, a: u32, b: u32) -> u32 {
    match reduction {
        Reduction::Add => a.wrapping_add(b),
        Reduction::Min { signed: false } => a.min(b),
        Reduction::Max { signed: false } => a.max(b),
        Reduction::Min { signed: true } => (a as i32).min(b as i32) as u32,
        Reduction::Max { signed: true } => (a as i32).max(b as i32) as u32,
        Reduction::And => a & b,
        Reduction::Or => a | b,
        Reduction::Xor => a ^ b,
    }
}
