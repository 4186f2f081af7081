//! Images that are each resampled from an earlier one, before it was rounded.

use crate::Result;
use texwarp_core::requests::{Axis, Plane, ResampleRequest, Session, Window};
use texwarp_core::{Outside, Shape};

pub(crate) struct Tree<'a> {
    pub base: Plane<'a>,
    /// Each node's parent and size. The base is number 0, and the nodes follow it.
    pub nodes: Vec<(usize, [u32; 2])>,
    pub window: Window,
    pub outside: Outside,
    /// Whether the results are in the base's type, or unrounded.
    pub rounded: bool,
}

/// A node that has been made.
#[derive(Clone, Default)]
struct Grown {
    rounded: Option<Plane<'static>>,
    unrounded: Option<Plane<'static>>,
}

impl Tree<'_> {
    /// Gives the nodes of each tree. All that are equally far from their bases are one step.
    pub fn grow(session: &mut dyn Session, trees: &[Self]) -> Result<Vec<Vec<Plane<'static>>>> {
        let mut generations = Vec::<Vec<(usize, usize)>>::new();
        for (index, tree) in trees.iter().enumerate() {
            let mut depths = vec![0];
            for (node, &(parent, _)) in tree.nodes.iter().enumerate() {
                depths.push(depths[parent] + 1);
                generations.resize(generations.len().max(depths[node + 1]), Vec::new());
                generations[depths[parent]].push((index, node));
            }
        }

        let mut grown: Vec<_> = trees
            .iter()
            .map(|tree| vec![Grown::default(); tree.nodes.len()])
            .collect();
        for generation in &generations {
            let shapes = |&(tree, node): &(usize, usize)| trees[tree].shapes(node);
            let rounded: Vec<_> = generation.iter().filter_map(|at| shapes(at).0).collect();
            let unrounded: Vec<_> = generation.iter().filter_map(|at| shapes(at).1).collect();
            let (mut rounded, mut unrounded) = (
                session.allocate(&rounded)?.into_iter(),
                session.allocate(&unrounded)?.into_iter(),
            );
            for at in generation {
                let (stored, carried) = shapes(at);
                grown[at.0][at.1] = Grown {
                    rounded: stored.and_then(|_| rounded.next()),
                    unrounded: carried.and_then(|_| unrounded.next()),
                };
            }
            let jobs = generation
                .iter()
                .map(|&(tree, node)| trees[tree].job(node, &grown[tree]));
            session.resample(&jobs.collect::<Vec<_>>())?;

            for &(tree, node) in generation.iter().filter(|&&(tree, _)| trees[tree].rounded) {
                if let Some(parent) = trees[tree].nodes[node].0.checked_sub(1) {
                    grown[tree][parent].unrounded = None;
                }
            }
        }
        let results = |nodes: Vec<Grown>| {
            nodes
                .into_iter()
                .filter_map(|node| node.rounded.or(node.unrounded))
                .collect()
        };
        Ok(grown.into_iter().map(results).collect())
    }

    /// The shapes that a node is needed in: rounded, and unrounded.
    fn shapes(&self, node: usize) -> (Option<Shape>, Option<Shape>) {
        let shape = Shape {
            size: self.nodes[node].1,
            ..self.base.shape
        };
        let is_parent = self.nodes[node..]
            .iter()
            .any(|&(parent, _)| parent == node + 1);
        (
            self.rounded.then_some(shape),
            (is_parent || !self.rounded).then(|| shape.unrounded()),
        )
    }

    fn job<'j>(&'j self, node: usize, grown: &'j [Grown]) -> ResampleRequest<'j> {
        let (parent, size) = self.nodes[node];
        let source = match parent {
            0 => &self.base,
            _ => grown[parent - 1]
                .unrounded
                .as_ref()
                .expect("a parent is kept for its children"),
        };
        ResampleRequest {
            spec: None,
            band: None,
            source,
            meaning: self.base.shape,
            axes: Axis::pair(source.shape.size, size, self.window),
            outside: self.outside,
            output: grown[node].rounded.as_ref(),
            unrounded: grown[node].unrounded.as_ref(),
        }
    }
}
