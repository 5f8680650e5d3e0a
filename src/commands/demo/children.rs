//! The demo's child processes. Each stops when its standard input closes, so none outlives the demo, even a killed one.

use std::ffi::OsString;
use std::process::{ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use blindlink_modem::simd;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{ChildStderr, ChildStdin, ChildStdout, Command};
use tokio::task::JoinSet;

use crate::error::Failure;
use crate::logging;
use crate::settings::{Settings, VARIABLE_PREFIX, keys};

/// How long children get to stop by themselves, before they are killed.
const GRACE: Duration = Duration::from_secs(3);
/// The same for an emulator that has a recording to finish, perhaps on a slow disk.
const RECORDING_GRACE: Duration = Duration::from_secs(300);
/// Ctrl-C reaches the children too, and they may stop before the demo has seen it.
const SIGNAL_SKEW: Duration = Duration::from_millis(300);

/// What is expected of a child.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// It runs to the end.
    Stays,
    /// It runs to the end, and then finishes writing a recording.
    Records,
    /// It may finish its work and leave.
    MayFinish,
    /// Once it has accepted its settings, the demo can do without it.
    MayDie,
}

struct Ending {
    name: String,
    part: Part,
    status: std::io::Result<ExitStatus>,
    /// Its last words.
    error: Option<String>,
}

impl Ending {
    fn failure(&self) -> Failure {
        let Self { name, status, error, .. } = self;
        match (status, error) {
            (Ok(status), Some(error)) if status.code() == Some(2) => Failure::input(error),
            (Ok(status), None) if status.code() == Some(2) => Failure::input(format!("{name} refused its settings")),
            (_, Some(error)) => Failure::other(format!("{name} failed: {error}")),
            (Ok(status), None) => Failure::other(format!("{name} died before the run was over ({status})")),
            (Err(error), None) => Failure::other(format!("lost track of {name}: {error}")),
        }
    }
}

pub struct Children {
    running: JoinSet<Ending>,
    lifelines: Vec<ChildStdin>,
    /// Set at the end, when the children's complaints about each other's leaving mean nothing.
    stopping: Arc<AtomicBool>,
    is_recording: bool,
    json_logs: bool,
    /// With a dashboard, the user may want to kill one and see it go.
    shows_ids: bool,
}

impl Children {
    pub fn new(settings: &Settings) -> Self {
        let json_logs = settings.get::<String>(&keys::LOG_FORMAT).is_some_and(|format| format == "json");
        let shows_ids = settings.on(&keys::DASHBOARD);
        Self {
            running: JoinSet::new(),
            lifelines: Vec::new(),
            stopping: Arc::default(),
            is_recording: false,
            json_logs,
            shows_ids,
        }
    }

    /// Starts this program with `arguments`, which are all that the child is told, and returns its standard output.
    pub fn start(&mut self, name: &str, part: Part, arguments: Vec<OsString>) -> Result<ChildStdout, Failure> {
        let cannot = |error| Failure::other(format!("cannot start {name}: {error}"));
        let mut command = Command::new(std::env::current_exe().map_err(cannot)?);
        for (variable, _) in std::env::vars_os() {
            // The instruction set is the only setting that has no flag.
            if variable.as_encoded_bytes().starts_with(VARIABLE_PREFIX.as_bytes()) && variable != simd::VARIABLE {
                command.env_remove(variable);
            }
        }
        command.args(arguments).arg("--stop-with-stdin").kill_on_drop(true);
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn().map_err(cannot)?;
        if self.shows_ids {
            tracing::info!(pid = child.id(), "started {name}");
        } else {
            tracing::debug!(pid = child.id(), "started {name}");
        }
        let (Some(stdin), Some(stdout), Some(stderr)) = (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            unreachable!("all three were piped");
        };
        self.lifelines.push(stdin);
        self.is_recording |= part == Part::Records;
        let label = if self.json_logs { String::new() } else { format!("[{name}] ") };
        let (name, stopping) = (name.to_owned(), self.stopping.clone());
        self.running.spawn(async move {
            let error = relay_logs(stderr, &label, &stopping).await;
            Ending { name, part, status: child.wait().await, error }
        });
        Ok(stdout)
    }

    /// Resolves when a child ends that should not have.
    pub async fn failure(&mut self) -> Failure {
        while let Some(Ok(ending)) = self.running.join_next().await {
            self.is_recording &= ending.part != Part::Records;
            let clean = ending.status.as_ref().is_ok_and(ExitStatus::success);
            if clean && ending.part == Part::MayFinish {
                continue;
            }
            if clean {
                tokio::time::sleep(SIGNAL_SKEW).await;
            }
            match ending.failure() {
                Failure::Other(how) if ending.part == Part::MayDie => tracing::warn!("{how}; the cell goes on"),
                failure => return failure,
            }
        }
        Failure::other("every process of the cell has ended")
    }

    /// Ends them all and waits for that. It fails if one that was to stay ends with an error of its own.
    pub async fn stop(mut self) -> Result<(), Failure> {
        self.stopping.store(true, Ordering::Relaxed);
        self.lifelines.clear();
        let mut outcome = Ok(());
        let grace = |is_recording| if is_recording { RECORDING_GRACE } else { GRACE };
        while let Ok(Some(Ok(ending))) = tokio::time::timeout(grace(self.is_recording), self.running.join_next()).await
        {
            self.is_recording &= ending.part != Part::Records;
            if matches!(ending.part, Part::Stays | Part::Records)
                && ending.status.as_ref().is_ok_and(|status| status.code() == Some(1))
            {
                outcome = Err(ending.failure());
            }
        }
        if self.is_recording && !self.running.is_empty() {
            outcome =
                Err(Failure::other(format!("the recording is cut short: it was not written in {RECORDING_GRACE:?}")));
        }
        self.running.shutdown().await;
        outcome
    }
}

/// Passes a child's log on, but for the error that it ends with, which is returned.
async fn relay_logs(stderr: ChildStderr, label: &str, stopping: &AtomicBool) -> Option<String> {
    let (mut lines, mut error) = (BufReader::new(stderr).split(b'\n'), None::<String>);
    while let Ok(Some(line)) = lines.next_segment().await {
        let line = String::from_utf8_lossy(&line);
        if let Some(error) = &mut error {
            error.extend(["\n", &line]);
        } else if let Some(text) = logging::reported(&line) {
            error = Some(text);
        } else if !stopping.load(Ordering::Relaxed) {
            logging::write_above_bars(format!("{label}{line}\n").as_bytes());
        }
    }
    error
}
