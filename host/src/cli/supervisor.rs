//! Runs `bench` and `verify` in [workers](super::worker), so that a fault costs one step and not the evidence.
//!
//! A fault in a kernel spoils CUDA for the rest of its process, and one in the driver may end that.

use std::ffi::OsString;
use std::fmt;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::options::EngineArgs;
use super::terminal::{Stop, say};
use super::worker::{Device, Event, Step};

/// A device that faults in so many steps in a row is given up.
const MOST_FAULTS_IN_A_ROW: usize = 40;

/// The words that start this program again, before its arguments.
pub struct Program(pub Vec<OsString>);

#[derive(Clone, Serialize)]
pub struct Fault {
    /// The job or the benchmark.
    pub step: String,
    /// The one that was launched last, in this step or else in an earlier one.
    pub kernel: Option<String>,
    pub is_kernel_in_step: bool,
    pub error: String,
    pub repeat: String,
    /// Whether it came again in a fresh process, if that was tried.
    pub came_again: Option<bool>,
    #[serde(skip)]
    pub number: Option<u64>,
}

pub struct Supervisor<'a> {
    program: &'a Program,
    engine: &'a EngineArgs,
    /// A worker that is silent for so long is taken to hang.
    pub patience: Option<Duration>,
    pub device: Option<Device>,
    pub faults: Vec<Fault>,
    /// Why it ended before the last step, if it did.
    pub abandoned: Option<String>,
}

/// How a worker ended.
enum Ending {
    Finished,
    Faulted(Fault),
}

impl<'a> Supervisor<'a> {
    pub fn new(program: &'a Program, engine: &'a EngineArgs) -> Self {
        Self {
            program,
            engine,
            patience: None,
            device: None,
            faults: Vec::new(),
            abandoned: None,
        }
    }

    /// Runs the steps from `first` on, and gives `take` each one's result. `words` gives each worker's arguments.
    ///
    /// Unless its workers `wait` for each kernel, the step that faults first is run again by one that does,
    /// which tells the kernel.
    pub fn run<T: DeserializeOwned>(
        &mut self,
        mut first: u64,
        mut waits: bool,
        words: impl Fn() -> Vec<String>,
        mut take: impl FnMut(&Device, &Step, T),
    ) -> Result<(), Stop> {
        let (mut in_a_row, mut retried) = (0, None);
        loop {
            let mut arguments = words();
            arguments.extend(["--worker-from".into(), first.to_string()]);
            arguments.extend(waits.then(|| "--worker-waits".into()));
            let ending = self.run_worker(arguments, |device, step, result| {
                in_a_row = 0;
                // A step that has faulted stays failed.
                if retried != Some(step.number) {
                    take(device, step, result);
                }
            })?;
            let Ending::Faulted(mut fault) = ending else {
                return Ok(());
            };
            let Some(number) = fault.number else {
                self.abandoned = Some(fault.error.clone());
                self.faults.push(fault);
                return Ok(());
            };
            if retried == Some(number) {
                self.faults.pop();
                fault.came_again = Some(true);
            } else if !waits {
                (retried, fault.came_again) = (Some(number), Some(false));
            }
            self.faults.push(fault);
            (first, waits, in_a_row) = (number + u64::from(waits), true, in_a_row + 1);
            if in_a_row == MOST_FAULTS_IN_A_ROW {
                self.abandoned = Some(format!("the device faulted in {in_a_row} steps in a row"));
                return Ok(());
            }
        }
    }

    /// What a user types for these arguments on the same device.
    pub fn command(&self, words: &[String]) -> String {
        [&["texwarp".into()], words, &self.engine_words()]
            .concat()
            .join(" ")
    }

    /// A fresh process keeps to the back end that the first one found.
    fn engine_words(&self) -> Vec<String> {
        self.engine
            .or_backend(self.device.as_ref().map(|device| &*device.backend))
            .words()
    }

    fn run_worker<T: DeserializeOwned>(
        &mut self,
        words: Vec<String>,
        mut take: impl FnMut(&Device, &Step, T),
    ) -> Result<Ending, Stop> {
        let cannot = |cause: &dyn fmt::Display| {
            Stop::failed(format_args!("cannot start a process of its own: {cause}"))
        };
        let (program, before) = self
            .program
            .0
            .split_first()
            .ok_or_else(|| cannot(&"the program's file is unknown"))?;
        let mut child = Command::new(program)
            .args(before)
            .arg(&words[0])
            .args(self.engine_words())
            .args(&words[1..])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(|cause| cannot(&cause))?;
        let (lines, (sender, events)) =
            (child.stdout.take().expect("it was piped"), mpsc::channel());
        std::thread::spawn(move || {
            let lines = BufReader::new(lines).split(b'\n').map_while(Result::ok);
            let mut events = lines.filter_map(|line| serde_json::from_slice::<Event>(&line).ok());
            events.try_for_each(|event| sender.send(event).ok())
        });

        let mut step = None;
        let outcome = loop {
            let event = match self.patience {
                Some(patience) => events.recv_timeout(patience),
                None => events.recv().map_err(|_| RecvTimeoutError::Disconnected),
            };
            match event {
                Ok(Event::Started(device)) if self.device.is_none() => {
                    (device.notices.iter()).for_each(|notice| say(format_args!("note: {notice}")));
                    self.device = Some(device);
                }
                Ok(Event::Started(_)) => {}
                Ok(Event::Began(next)) => step = Some(next),
                Ok(Event::Ended(result)) => {
                    if let (Some(device), Some(step)) = (&self.device, step.take()) {
                        take(
                            device,
                            &step,
                            serde_json::from_value(result).map_err(Stop::failed)?,
                        );
                    }
                }
                Ok(Event::Faulted {
                    error,
                    kernel,
                    is_in_step,
                }) => break Ok((error, kernel, is_in_step)),
                Ok(Event::Refused(message)) => break Err(Stop(message, 2)),
                Err(RecvTimeoutError::Timeout) => {
                    let seconds = self.patience.unwrap_or_default().as_secs();
                    break Ok((
                        format!("nothing came back for {seconds} seconds"),
                        None,
                        false,
                    ));
                }
                Err(RecvTimeoutError::Disconnected) => match child.wait().map_err(Stop::failed)? {
                    status if status.success() => return Ok(Ending::Finished),
                    status => break Ok((format!("the process ended with {status}"), None, false)),
                },
            }
        };
        // A process that hangs in the driver may not even die, so it is not waited for here.
        let _ = child.kill();
        std::thread::spawn(move || child.wait());
        let (error, kernel, is_kernel_in_step) = outcome?;
        Ok(Ending::Faulted(Fault {
            repeat: self.command(step.as_ref().map_or(&words[..1], |step| &step.repeat)),
            number: step.as_ref().map(|step| step.number),
            step: step.map_or("between steps".into(), |step| step.name),
            kernel,
            is_kernel_in_step,
            error,
            came_again: None,
        }))
    }

    /// The first fault, and what became of the run. Empty if there was none.
    pub fn account(&self) -> Vec<String> {
        let Some((first, later)) = self.faults.split_first() else {
            return Vec::new();
        };
        let mut lines = Vec::from_iter(first.to_string().lines().map(String::from));
        if !later.is_empty() {
            let mut kernels = Vec::from_iter(
                later
                    .iter()
                    .filter(|own| own.is_kernel_in_step)
                    .flat_map(|own| own.kernel.clone()),
            );
            kernels.sort();
            kernels.dedup();
            let kernels = if kernels.is_empty() {
                String::new()
            } else {
                format!(", after {}", kernels.join(", "))
            };
            lines.push(format!("later faults: {}{kernels}", later.len()));
        }
        lines.push(match &self.abandoned {
            Some(cause) => format!("The run was given up, since {cause}"),
            None => "The run carried on in a fresh process.".into(),
        });
        lines
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        writeln!(formatter, "first fault: {}: {}", self.step, self.error)?;
        match (&self.kernel, self.is_kernel_in_step) {
            (Some(kernel), true) => {
                writeln!(formatter, "kernel: {kernel}, the last that it launched")
            }
            (Some(kernel), false) => writeln!(
                formatter,
                "kernel: it had launched none, and the last before it was {kernel}"
            ),
            (None, _) => writeln!(formatter, "kernel: none is known to have been launched"),
        }?;
        write!(formatter, "repeat it with: {}", self.repeat)?;
        match self.came_again {
            Some(true) => write!(formatter, "\nIt came again in a fresh process."),
            Some(false) => write!(
                formatter,
                "\nIt did not come again in a fresh process that waited for each kernel."
            ),
            None => Ok(()),
        }
    }
}
