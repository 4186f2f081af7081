//! A vector clock that is cheap to copy and to join, however many blocks it has heard of.
//!
//! It is an immutable binary trie with compressed paths. Clocks that descend from one another share
//! their nodes, and a join visits only those that differ.

use std::sync::Arc;

/// For each key, the time before which that key's accesses are known to have happened.
#[derive(Clone, Default)]
pub struct Clock(Option<Arc<Node>>);

struct Node {
    /// One of the keys below. They all agree with it in the bits from `height` up.
    key: u64,
    height: u32,
    content: Content,
}

enum Content {
    Time(u32),
    Halves([Arc<Node>; 2]),
}

impl Node {
    fn half_of(&self, key: u64) -> usize {
        (key >> (self.height - 1)) as usize & 1
    }
}

impl Clock {
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn get(&self, key: u64) -> u32 {
        let Some(mut node) = self.0.as_ref() else {
            return 0;
        };
        loop {
            match &node.content {
                Content::Time(time) => return if node.key == key { *time } else { 0 },
                Content::Halves(halves) => node = &halves[node.half_of(key)],
            }
        }
    }

    pub fn advance(&mut self, key: u64, time: u32) {
        let content = Content::Time(time);
        self.join(&Self(Some(Arc::new(Node {
            key,
            height: 0,
            content,
        }))));
    }

    #[inline]
    pub fn join(&mut self, other: &Self) {
        match (&self.0, &other.0) {
            (_, None) => {}
            (None, _) => self.clone_from(other),
            (Some(own), Some(other)) => self.0 = Some(union(own, other)),
        }
    }
}

/// Returns one of its arguments wherever it can, which keeps nodes shared.
fn union(a: &Arc<Node>, b: &Arc<Node>) -> Arc<Node> {
    if Arc::ptr_eq(a, b) {
        return a.clone();
    }
    let (tall, short) = if a.height >= b.height { (a, b) } else { (b, a) };
    let branch = |height, halves| {
        let (key, content) = (tall.key, Content::Halves(halves));
        Arc::new(Node {
            key,
            height,
            content,
        })
    };
    let differing = u64::BITS - (a.key ^ b.key).leading_zeros();
    if differing > tall.height {
        let halves = if a.key < b.key { [a, b] } else { [b, a] };
        return branch(differing, halves.map(Arc::clone));
    }
    let halves = match (&tall.content, &short.content) {
        (Content::Time(first), Content::Time(second)) => {
            return if first >= second { tall } else { short }.clone();
        }
        (Content::Halves(first), Content::Halves(second)) if a.height == b.height => {
            [0, 1].map(|half| union(&first[half], &second[half]))
        }
        (Content::Halves(halves), _) => {
            let (mut halves, half) = (halves.clone(), tall.half_of(short.key));
            halves[half] = union(&halves[half], short);
            halves
        }
        (Content::Time(_), Content::Halves(_)) => unreachable!("a leaf has the least height"),
    };
    let has_these_halves = |node: &&Arc<Node>| matches!(&node.content, Content::Halves(own) if (0..2).all(|half| Arc::ptr_eq(&own[half], &halves[half])));
    match [tall, short].into_iter().find(has_these_halves) {
        Some(unchanged) => unchanged.clone(),
        None => branch(tall.height, halves),
    }
}
