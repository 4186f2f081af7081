//! Finds where the lanes that part at a branch meet again: its immediate post-dominator.
//!
//! This is Cooper, Harvey and Kennedy's dominator algorithm on the reversed flow graph. A path
//! that can only trap does not count, so a bounds check does not keep lanes apart.

use crate::program::{Instruction, Operation, Pc};

/// Sets the `join` of every branch in a function whose first instruction has index `start`.
pub fn mark_joins(code: &mut [Instruction], start: usize) {
    let end = code.len();
    let successors: Vec<_> = (0..end).map(|node| successors(code, node, start)).collect();
    let order = postorder_from_end(&successors);
    let mut rank = vec![0; end + 1];
    for (position, &node) in order.iter().enumerate() {
        rank[node] = position;
    }

    const UNKNOWN: usize = usize::MAX;
    let mut parent = vec![UNKNOWN; end + 1];
    parent[end] = end;
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &node in order.iter().rev().skip(1) {
            let known = successors[node]
                .iter()
                .copied()
                .filter(|&next| parent[next] != UNKNOWN);
            let common = known.reduce(|mut a, mut b| {
                while a != b {
                    if rank[a] < rank[b] {
                        a = parent[a]
                    } else {
                        b = parent[b]
                    }
                }
                a
            });
            let common = common.expect("the search reached this node from a successor");
            changed |= std::mem::replace(&mut parent[node], common) != common;
        }
    }

    for (instruction, parent) in code.iter_mut().zip(parent) {
        if let Operation::Branch { join, .. } | Operation::IndexedBranch { join, .. } =
            &mut instruction.operation
            && parent < end
        {
            *join = (start + parent) as Pc;
        }
    }
}

/// The node `code.len()` stands for leaving the function.
fn successors(code: &[Instruction], node: usize, start: usize) -> Vec<usize> {
    let guarded = code[node].guard.is_some();
    let mut next = match &code[node].operation {
        Operation::Branch { target, .. } => vec![*target as usize - start],
        Operation::IndexedBranch { targets, .. } => targets
            .iter()
            .map(|&target| target as usize - start)
            .collect(),
        // Nobody waits for lanes that have exited.
        Operation::Exit if guarded => Vec::new(),
        Operation::Exit | Operation::Return { .. } => vec![code.len()],
        Operation::Trap => Vec::new(),
        _ => return vec![node + 1],
    };
    if guarded {
        next.push(node + 1);
    }
    next
}

/// The nodes that can reach the end, in postorder of a search backwards from it.
fn postorder_from_end(successors: &[Vec<usize>]) -> Vec<usize> {
    let end = successors.len();
    let mut predecessors = vec![Vec::new(); end + 1];
    for (node, following) in successors.iter().enumerate() {
        for &next in following {
            predecessors[next].push(node);
        }
    }
    let (mut order, mut stack, mut seen) = (Vec::new(), vec![end], vec![false; end + 1]);
    while let Some(&node) = stack.last() {
        match predecessors[node].pop() {
            Some(previous) if !std::mem::replace(&mut seen[previous], true) => stack.push(previous),
            Some(_) => {}
            None => order.extend(stack.pop()),
        }
    }
    order
}
