//! A cell's processes. Each stops when its standard input closes, so none outlives its parent, even a killed one.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;
use std::process::{ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use blindlink_proto::tls::Role;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{ChildStderr, ChildStdin, ChildStdout, Command};
use tokio::task::JoinSet;

use super::Plan;
use crate::Error;

/// What the program's last line starts with when it fails.
pub const ERROR_PREFIX: &str = "error: ";
/// The target of that line in a JSON log.
pub const EXIT_TARGET: &str = "blindlink::exit";

/// How long children get to stop by themselves, before they are killed.
const GRACE: Duration = Duration::from_secs(3);
/// The same for an emulator that has a recording to finish, perhaps on a slow disk.
const RECORDING_GRACE: Duration = Duration::from_secs(300);
/// Ctrl-C reaches the children too, and they may stop before their parent has seen it.
const SIGNAL_SKEW: Duration = Duration::from_millis(300);

/// How to run `blindlink`.
#[derive(Clone, Debug)]
pub struct Program {
    /// The program, or an interpreter.
    pub path: PathBuf,
    /// What goes before a command's name, such as `-m blindlink`.
    pub arguments: Vec<OsString>,
    /// Takes each line that a child logs.
    pub log: fn(Role, &str),
}

/// What is expected of a child.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Duty {
    /// It runs to the end.
    Stays,
    /// It runs to the end, and then finishes writing a recording.
    Records,
    /// It may finish its work and leave.
    MayFinish,
    /// Once it has accepted its settings, the cell can do without it.
    MayDie,
}

struct Exit {
    role: Role,
    duty: Duty,
    status: io::Result<ExitStatus>,
    /// Its last words.
    message: Option<String>,
}

impl Exit {
    fn code(&self) -> Option<i32> {
        self.status.as_ref().ok()?.code()
    }

    fn into_error(self) -> Error {
        let (name, is_refusal) = (self.role.to_string(), self.code() == Some(2));
        match (self.status, self.message) {
            (_, message) if is_refusal => Error::ChildRefused(message.unwrap_or(name + " refused its settings")),
            (_, Some(message)) => Error::ChildFailed { name, message },
            (Ok(status), None) => Error::ChildDied { name, status },
            (Err(cause), None) => Error::Io { action: format!("wait for {name}"), cause },
        }
    }
}

pub struct Children {
    program: Program,
    withheld_variables: Vec<OsString>,
    shows_ids: bool,
    running: JoinSet<Exit>,
    lifelines: Vec<ChildStdin>,
    /// Set at the end, when the children's complaints about each other's leaving mean nothing.
    stopping: Arc<AtomicBool>,
    is_recording: bool,
}

impl Children {
    pub fn new(program: Program, plan: &Plan) -> Self {
        let (withheld_variables, shows_ids) = (plan.withheld_variables.clone(), plan.is_watched);
        let (running, lifelines, stopping, is_recording) = Default::default();
        Self { program, withheld_variables, shows_ids, running, lifelines, stopping, is_recording }
    }

    /// Starts the program with `arguments`, which are all that the child is told, and returns its standard output.
    pub fn start(&mut self, role: Role, duty: Duty, arguments: Vec<OsString>) -> Result<ChildStdout, Error> {
        let mut command = Command::new(&self.program.path);
        for variable in &self.withheld_variables {
            command.env_remove(variable);
        }
        command.args(&self.program.arguments).args(arguments).arg("--stop-with-stdin").kill_on_drop(true);
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn().map_err(Error::cannot(format!("start {role}")))?;
        if self.shows_ids {
            tracing::info!(pid = child.id(), "started {role}");
        } else {
            tracing::debug!(pid = child.id(), "started {role}");
        }
        let (Some(stdin), Some(stdout), Some(stderr)) = (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            unreachable!("all three were piped");
        };
        self.lifelines.push(stdin);
        self.is_recording |= duty == Duty::Records;
        let (log, stopping) = (self.program.log, self.stopping.clone());
        self.running.spawn(async move {
            let message = relay_logs(stderr, |line| log(role, line), &stopping).await;
            Exit { role, duty, status: child.wait().await, message }
        });
        Ok(stdout)
    }

    async fn next_exit(&mut self) -> Option<Exit> {
        let exit = self.running.join_next().await?.ok()?;
        self.is_recording &= exit.duty != Duty::Records;
        Some(exit)
    }

    /// Resolves when a child ends that should not have.
    pub async fn failure(&mut self) -> Error {
        while let Some(exit) = self.next_exit().await {
            match (exit.duty, exit.code()) {
                (Duty::MayFinish, Some(0)) => continue,
                (_, Some(0)) => tokio::time::sleep(SIGNAL_SKEW).await,
                _ => {}
            }
            match (exit.duty, exit.into_error()) {
                (Duty::MayDie, error) if !error.is_input() => tracing::warn!("{error}; the cell goes on"),
                (_, error) => return error,
            }
        }
        Error::Stopped("the run was over: every process of the cell has ended")
    }

    /// Ends them all and waits for that. It fails if one that was to stay ends with an error of its own.
    pub async fn stop(mut self) -> Result<(), Error> {
        self.stopping.store(true, Ordering::Relaxed);
        self.lifelines.clear();
        let mut outcome = Ok(());
        let grace = |is_recording| if is_recording { RECORDING_GRACE } else { GRACE };
        while let Ok(Some(exit)) = tokio::time::timeout(grace(self.is_recording), self.next_exit()).await {
            if matches!(exit.duty, Duty::Stays | Duty::Records) && exit.code() == Some(1) {
                outcome = Err(exit.into_error());
            }
        }
        self.running.shutdown().await;
        if self.is_recording { Err(Error::RecordingLate(RECORDING_GRACE)) } else { outcome }
    }
}

/// Passes a child's log on, but for the error that it ends with, which is returned.
async fn relay_logs(stderr: ChildStderr, log: impl Fn(&str), stopping: &AtomicBool) -> Option<String> {
    let (mut lines, mut error) = (BufReader::new(stderr).split(b'\n'), None::<String>);
    while let Ok(Some(line)) = lines.next_segment().await {
        let line = String::from_utf8_lossy(&line);
        if let Some(error) = &mut error {
            error.extend(["\n", &line]);
        } else if let Some(text) = last_words(&line) {
            error = Some(text);
        } else if !stopping.load(Ordering::Relaxed) {
            log(&line);
        }
    }
    error
}

fn last_words(line: &str) -> Option<String> {
    line.strip_prefix(ERROR_PREFIX).map(str::to_owned).or_else(|| {
        let event: serde_json::Value = serde_json::from_str(line).ok()?;
        event["message"].as_str().filter(|_| event["target"] == EXIT_TARGET).map(str::to_owned)
    })
}
