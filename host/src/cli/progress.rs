//! What a run says while it goes, and when it ends.

use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};

use super::terminal::say;
use crate::jobs::{Outcome, Status};

/// Between two plain lines.
const INTERVAL: Duration = Duration::from_secs(10);

/// Each is printed once, and then counted. The report has them all.
const MOST_NOTICES: usize = 100;
const FAILURES_LISTED: usize = 20;

pub struct Progress {
    bar: ProgressBar,
    quiet: bool,
    /// Of the one job, while it compresses blocks.
    encoding_bar: Option<ProgressBar>,
    last_line: Instant,
    notices: BTreeMap<String, usize>,
    failed_inputs: Vec<String>,
    pub done: usize,
    pub skipped: usize,
    pub failed: usize,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the template is valid")
}

impl Progress {
    pub fn new(jobs: usize, quiet: bool) -> Self {
        let is_drawn = !quiet && jobs > 1 && std::io::stderr().is_terminal();
        let bar = if is_drawn {
            ProgressBar::new(0)
        } else {
            ProgressBar::hidden()
        };
        bar.set_length(jobs as u64);
        bar.set_style(style(
            "{wide_bar} {pos}/{len}, {per_sec:0}, {eta} left{msg}",
        ));
        Self {
            bar,
            quiet,
            encoding_bar: None,
            last_line: Instant::now(),
            notices: BTreeMap::new(),
            failed_inputs: Vec::new(),
            done: 0,
            skipped: 0,
            failed: 0,
        }
    }

    /// Shows how many of the blocks that are being compressed are done. One job may take minutes.
    pub fn encoding(&mut self, reading: Option<[usize; 2]>) {
        let Some([done, total]) = reading.filter(|_| !self.quiet) else {
            self.bar.set_message("");
            self.encoding_bar = None;
            return;
        };
        let (share, jobs) = (
            format!("compressing: {}%", 100 * done / total),
            self.bar.length().unwrap_or(0),
        );
        if !self.bar.is_hidden() {
            self.bar.set_message(format!(", {share}"));
        } else if std::io::stderr().is_terminal() && jobs == 1 {
            let bar = self.encoding_bar.get_or_insert_with(|| {
                let bar = ProgressBar::new(total as u64).with_finish(ProgressFinish::AndClear);
                bar.with_style(style("{wide_bar} {msg}, {eta} left"))
            });
            bar.set_message(share);
            bar.set_position(done as u64);
        } else if self.last_line.elapsed() >= INTERVAL {
            self.last_line = Instant::now();
            say(format_args!(
                "{} of {jobs} jobs, {share}",
                self.bar.position()
            ));
        }
    }

    pub fn record(&mut self, outcome: &Outcome) {
        self.encoding_bar = None;
        *match outcome.status() {
            Status::Done => &mut self.done,
            Status::Skipped => &mut self.skipped,
            Status::Failed => &mut self.failed,
        } += 1;
        if let Some(error) = outcome.error() {
            self.bar.suspend(|| say(format_args!("error: {error}")));
            self.failed_inputs.extend(
                (self.failed <= FAILURES_LISTED).then(|| outcome.input().display().to_string()),
            );
        }
        for notice in outcome.notices() {
            self.note(
                &format!("{}: ", outcome.output().display()),
                notice.to_string(),
            );
        }
        self.bar.inc(1);
        if !self.quiet && self.bar.is_hidden() && self.last_line.elapsed() >= INTERVAL {
            self.last_line = Instant::now();
            let (bar, jobs) = (&self.bar, self.bar.length().unwrap_or(0));
            say(format_args!(
                "{} of {jobs} jobs, {:.1} a second, {} left",
                bar.position(),
                bar.per_sec(),
                HumanDuration(bar.eta())
            ));
        }
    }

    pub fn note(&mut self, subject: &str, notice: String) {
        let is_listed = self.notices.len() < MOST_NOTICES || self.notices.contains_key(&notice);
        let count = self
            .notices
            .entry(if is_listed {
                notice.clone()
            } else {
                "other notices".into()
            })
            .or_default();
        *count += 1;
        if !self.quiet && *count == 1 {
            self.bar
                .suspend(|| say(format_args!("note: {subject}{notice}")));
        }
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
        for (notice, count) in self
            .notices
            .iter()
            .filter(|&(_, &count)| count > 1 && !self.quiet)
        {
            // Its advice has been given.
            let fact = notice.split(": ").next().unwrap_or_default();
            say(format_args!("note: {count} times in all: {fact}"));
        }
        if self.bar.length() > Some(1) {
            self.failed_inputs
                .iter()
                .for_each(|input| say(format_args!("failed: {input}")));
        }
        if self.failed > FAILURES_LISTED {
            say(format_args!(
                "failed: {} more, which --report lists",
                self.failed - FAILURES_LISTED
            ));
        }
    }
}
