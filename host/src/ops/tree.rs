//! Images that are each resampled from an earlier one, before it was rounded.

use texwarp_core::requests::{Axis, Plane, ResampleRequest, Session, Window};
use texwarp_core::{Outside, Result, Shape};

pub(crate) struct Tree<'a> {
    pub base: Plane<'a>,
    /// The planes to fill.
    pub nodes: &'a [Plane<'a>],
    /// That of each node. The base is number 0, and the nodes follow it.
    pub parents: Vec<usize>,
    pub window: Window,
    pub outside: Outside,
    /// Whether the nodes are in the base's type, or unrounded.
    pub rounded: bool,
}

impl<'a> Tree<'a> {
    /// The levels of a RIP map after its base, row by row.
    pub fn rip_map_shapes(base: Shape) -> impl Iterator<Item = Shape> {
        let [widths, heights] = base
            .size
            .map(|side| (0..=side.ilog2()).map(move |level| side >> level));
        let sizes =
            heights.flat_map(move |height| widths.clone().map(move |width| [width, height]));
        sizes.skip(1).map(move |size| Shape { size, ..base })
    }

    pub fn rip_map(base: Plane<'a>, nodes: &'a [Plane<'a>]) -> Self {
        let across = base.shape.size[0].ilog2() as usize + 1;
        // The first of a row halves the one above it, and the others the one to their left.
        let parent = |node: usize| {
            node - if node.is_multiple_of(across) {
                across
            } else {
                1
            }
        };
        Self {
            base,
            nodes,
            parents: (1..=nodes.len()).map(parent).collect(),
            window: Window::Area,
            outside: Outside::UNREAD,
            rounded: true,
        }
    }

    /// Fills the nodes of each tree. All that are equally far from their bases are one step.
    pub fn grow(session: &mut dyn Session, trees: &[Self]) -> Result<()> {
        let mut generations = Vec::<Vec<(usize, usize)>>::new();
        for (index, tree) in trees.iter().enumerate() {
            let mut depths = vec![0];
            for (node, &parent) in tree.parents.iter().enumerate() {
                depths.push(depths[parent] + 1);
                generations.resize(generations.len().max(depths[node + 1]), Vec::new());
                generations[depths[parent]].push((index, node));
            }
        }
        let own = |tree: &Self| {
            tree.nodes
                .iter()
                .map(|node| (!tree.rounded).then(|| node.clone()))
                .collect()
        };
        let mut unrounded: Vec<Vec<Option<Plane>>> = trees.iter().map(own).collect();
        for generation in &generations {
            let has_children = |&&(tree, node): &&(usize, usize)| {
                trees[tree].rounded && trees[tree].parents[node..].contains(&(node + 1))
            };
            let carried = generation.iter().filter(has_children);
            let shapes =
                (carried.clone()).map(|&(tree, node)| trees[tree].nodes[node].shape.unrounded());
            for (&(tree, node), plane) in
                carried.zip(session.allocate(&shapes.collect::<Vec<_>>())?)
            {
                unrounded[tree][node] = Some(plane);
            }
            let jobs =
                (generation.iter()).map(|&(tree, node)| trees[tree].job(node, &unrounded[tree]));
            session.resample(&jobs.collect::<Vec<_>>())?;
            for &(tree, node) in generation {
                if let Some(parent) = trees[tree].parents[node].checked_sub(1) {
                    unrounded[tree][parent] = None;
                }
            }
        }
        Ok(())
    }

    fn job<'j>(&'j self, node: usize, unrounded: &'j [Option<Plane>]) -> ResampleRequest<'j> {
        let source = match self.parents[node] {
            0 => &self.base,
            parent => unrounded[parent - 1]
                .as_ref()
                .expect("a parent is kept for its children"),
        };
        let output = &self.nodes[node];
        ResampleRequest {
            spec: None,
            source,
            meaning: self.base.shape,
            axes: Axis::pair(source.shape.size, output.shape.size, self.window),
            outside: self.outside,
            output: self.rounded.then_some(output),
            unrounded: unrounded[node].as_ref(),
        }
    }
}
