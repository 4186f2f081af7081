//! Streams, as a graph of pending work. Nothing runs until the host waits for it, and then only
//! what that wait depends on, so a missing event or synchronisation shows.

use super::copy::{Copy, Fill};
use super::position::Position;
use super::{Handle, Outcome};
use crate::Status;
use crate::machine::Launch;
use crate::random::Random;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

pub const DEFAULT_STREAM: Handle = 0;
const NO_STREAM: Handle = Handle::MAX;
pub const NON_BLOCKING: u32 = 1;

/// Numbers a piece of work.
pub type Ticket = u64;

pub enum Task {
    Launch(Launch),
    Copy(Copy),
    Fill(Fill),
    Free(u64),
    Host(Box<dyn FnOnce() + Send>),
    /// An event's record, which notes when it is reached.
    Record(Arc<OnceLock<Instant>>),
    /// Only orders other work.
    Wait,
}

#[derive(Clone, Copy, Default)]
pub struct Stream {
    pub flags: u32,
    pub priority: i32,
    last: Option<Ticket>,
}

pub struct Work {
    pub task: Task,
    pub position: Position,
    after: Vec<Ticket>,
}

pub struct Queue {
    streams: BTreeMap<Handle, Stream>,
    pending: BTreeMap<Ticket, Work>,
    /// The last work of destroyed blocking streams, which the default stream still waits for.
    orphans: Vec<Ticket>,
    last_ticket: Ticket,
}

impl Queue {
    pub fn new() -> Self {
        Self {
            streams: BTreeMap::from([(DEFAULT_STREAM, Stream::default())]),
            pending: BTreeMap::new(),
            orphans: Vec::new(),
            last_ticket: 0,
        }
    }

    pub fn create_stream(&mut self, handle: Handle, flags: u32, priority: i32) {
        self.streams.insert(
            handle,
            Stream {
                flags,
                priority,
                last: None,
            },
        );
    }

    pub fn destroy_stream(&mut self, handle: Handle) -> Outcome {
        let stream = self.streams.remove(&handle).ok_or(Status::InvalidHandle)?;
        self.orphans
            .retain(|ticket| self.pending.contains_key(ticket));
        self.orphans
            .extend(stream.last.filter(|_| stream.flags & NON_BLOCKING == 0));
        Ok(())
    }

    pub fn stream(&self, handle: Handle) -> Outcome<Stream> {
        self.streams
            .get(&handle)
            .copied()
            .ok_or(Status::InvalidHandle)
    }

    /// The pending work that anything new in a stream must follow. The default stream and the
    /// blocking streams wait for each other.
    pub fn predecessors(&self, handle: Handle) -> Vec<Ticket> {
        let own = self.streams[&handle];
        let mut tickets = Vec::from_iter(own.last);
        if handle == DEFAULT_STREAM {
            let blocking = self
                .streams
                .values()
                .filter(|stream| stream.flags & NON_BLOCKING == 0);
            tickets.extend(blocking.filter_map(|stream| stream.last));
            tickets.extend(&self.orphans);
        } else if own.flags & NON_BLOCKING == 0 {
            tickets.extend(self.streams[&DEFAULT_STREAM].last);
        }
        tickets.retain(|&ticket| self.is_pending(ticket));
        tickets
    }

    pub fn push(&mut self, stream: Handle, task: Task) -> Ticket {
        self.push_after(stream, task, None)
    }

    pub fn push_after(&mut self, stream: Handle, task: Task, awaited: Option<Ticket>) -> Ticket {
        let mut after = self.predecessors(stream);
        after.extend(awaited);
        let ticket = self.insert(stream, task, after);
        self.streams
            .entry(stream)
            .and_modify(|stream| stream.last = Some(ticket));
        ticket
    }

    /// Adds work that follows all that is pending, and that no stream waits for.
    pub fn push_after_all(&mut self, task: Task) -> Ticket {
        self.insert(NO_STREAM, task, self.all_pending())
    }

    fn insert(&mut self, stream: Handle, task: Task, after: Vec<Ticket>) -> Ticket {
        let position = self.next_position(stream, &after);
        self.last_ticket = position.ticket;
        self.pending.insert(
            self.last_ticket,
            Work {
                task,
                position,
                after,
            },
        );
        self.last_ticket
    }

    /// The position that new work would have.
    pub fn next_position(&self, stream: Handle, after: &[Ticket]) -> Position {
        let predecessors = after.iter().filter_map(|ticket| self.pending.get(ticket));
        Position::after(
            predecessors.map(|work| &work.position),
            stream,
            self.last_ticket + 1,
            |ticket| self.is_pending(ticket),
        )
    }

    pub fn last_ticket(&self) -> Ticket {
        self.last_ticket
    }

    /// The pending launches, copies and fills, oldest first.
    pub fn memory_users(&self) -> impl Iterator<Item = &Position> {
        self.pending
            .values()
            .filter(|work| matches!(work.task, Task::Launch(_) | Task::Copy(_) | Task::Fill(_)))
            .map(|work| &work.position)
    }

    pub fn is_pending(&self, ticket: Ticket) -> bool {
        self.pending.contains_key(&ticket)
    }

    pub fn all_pending(&self) -> Vec<Ticket> {
        self.pending.keys().copied().collect()
    }

    /// Takes work that can run now and that the last of `goals` needs. `goals` is the stack of
    /// a depth-first search, and is empty once all of them have been taken.
    pub fn take_towards(&mut self, goals: &mut Vec<Ticket>, random: &mut Random) -> Option<Work> {
        loop {
            let goal = goals.pop()?;
            let Some(work) = self.pending.get(&goal) else {
                continue;
            };
            match random.choose(work.after.iter().filter(|&&ticket| self.is_pending(ticket))) {
                Some(&earlier) => goals.extend([goal, earlier]),
                None => return self.pending.remove(&goal),
            }
        }
    }
}
