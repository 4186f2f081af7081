//! What becomes of each part of a file. A reader looks up every part that it meets, so none is lost in silence.

use texwarp_core::Notice;

#[derive(Clone, Copy)]
pub enum Fate {
    /// The reader applies it or hands it on, or else it adds nothing to what the pixels say.
    Settled,
    /// It bears on what the pixels mean, and is dropped. This names it.
    Dropped(&'static str),
    /// It describes the picture, or is not known, and no output takes it.
    Unread,
}

/// What a file holds that its outputs will not.
#[derive(Default)]
pub struct Losses {
    pub notices: Vec<Notice>,
    /// The names of the [unread](Fate::Unread) parts.
    pub unread: Vec<String>,
}

impl Losses {
    pub fn record(&mut self, fate: Fate, name: impl std::fmt::Display) {
        /// A damaged file may have any number of parts.
        const MOST_NAMES: usize = 32;
        match fate {
            Fate::Settled => {}
            Fate::Dropped(what) => self.drops(what),
            Fate::Unread => {
                let name = name.to_string();
                if !self.unread.contains(&name) && self.unread.len() < MOST_NAMES {
                    self.unread.push(name);
                }
            }
        }
    }

    pub fn drops(&mut self, what: &str) {
        self.note(format!("the input's {what} is dropped"));
    }

    pub fn drops_if(&mut self, is_there: bool, what: &str) {
        if is_there {
            self.drops(what);
        }
    }

    pub fn note(&mut self, text: impl Into<String>) {
        let notice = Notice(text.into());
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }

    /// The file has further frames, pages or pictures.
    pub fn has_more(&mut self, is_so: bool) {
        if is_so {
            self.note("the input has more frames or pages, and only the first is used");
        }
    }
}
