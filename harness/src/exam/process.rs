//! Runs a program so that nothing of it outlives the run.

use std::io;
use std::process::{ExitStatus, Stdio};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::process::{Child, Command};

use super::{Attempt, Ending};

/// How much of the end of the output is kept.
const OUTPUT_BYTES: usize = 8 * 1024;
/// How long the last output is waited for, should a process that we cannot reach still hold the pipes.
const DRAIN_TIME: Duration = Duration::from_secs(1);
/// The variable by which a run's processes are recognised.
const MARKER: &str = "MOCK_TI_EXAM_RUN";

pub(super) async fn run(mut command: Command, time_limit: Duration) -> io::Result<Attempt> {
    let marker = hex::encode(mock_ti_protocol::crypto::random::<16>());
    command
        .env(MARKER, &marker)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true);
    #[cfg(unix)]
    command.process_group(0);
    let mut child = command.spawn()?;
    let mut family = Family {
        leader: child.id(),
        _watchdog: child.id().and_then(|leader| watchdog(leader, &marker)),
        marker,
    };

    let output = Mutex::new(Vec::new());
    let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
    let mut drain =
        Box::pin(async { tokio::join!(keep_end(stdout, &output), keep_end(stderr, &output)) });
    let mut is_drained = false;
    let mut exit = Box::pin(tokio::time::timeout(time_limit, child.wait()));
    let exit_status = loop {
        tokio::select! {
            status = &mut exit => break status,
            _ = &mut drain, if !is_drained => is_drained = true,
        }
    };
    drop(exit);
    if cfg!(windows) && exit_status.is_ok() {
        // There, the id of a process that has ended no longer leads to its children, and may be another's.
        family.leader = None;
    }
    drop(family);
    let ending = match exit_status {
        Ok(status) => ending(status?),
        Err(_) => child.kill().await.map(|()| Ending::TimedOut)?,
    };
    if !is_drained {
        let _ = tokio::time::timeout(DRAIN_TIME, &mut drain).await;
    }
    let output = String::from_utf8_lossy(&output.lock().unwrap_or_else(PoisonError::into_inner))
        .into_owned();
    Ok(Attempt { ending, output })
}

async fn keep_end(pipe: Option<impl AsyncRead + Unpin>, output: &Mutex<Vec<u8>>) {
    let Some(mut pipe) = pipe else { return };
    let mut buffer = vec![0; OUTPUT_BYTES];
    while let Ok(length @ 1..) = pipe.read(&mut buffer).await {
        let mut output = output.lock().unwrap_or_else(PoisonError::into_inner);
        output.extend_from_slice(&buffer[..length]);
        let excess = output.len().saturating_sub(OUTPUT_BYTES);
        output.drain(..excess);
    }
}

fn ending(status: ExitStatus) -> Ending {
    match status.code() {
        // Windows reports an exception, such as an access violation, as a code with its two top bits set.
        Some(code) if !(cfg!(windows) && code.cast_unsigned() >> 30 == 0b11) => {
            Ending::Exited(code)
        }
        _ => Ending::Crashed(status.to_string()),
    }
}

/// A shell that kills the run's processes if the exam dies without a chance to, by a hang-up or SIGKILL.
/// Its input closes then; dropping it ends it unused.
#[cfg(unix)]
fn watchdog(leader: u32, marker: &str) -> Option<Child> {
    const SCRIPT: &str = r#"read -r _; kill -s KILL -- "-$1"
        for file in $(grep -ls "$2" /proc/[0-9]*/environ); do id=${file#/proc/}; kill -s KILL "${id%/*}"; done"#;
    Command::new("sh")
        .args([
            "-c",
            SCRIPT,
            "mock-ti-watchdog",
            &leader.to_string(),
            &format!("{MARKER}={marker}"),
        ])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .process_group(0)
        .kill_on_drop(true)
        .spawn()
        .ok()
}

#[cfg(not(unix))]
fn watchdog(_leader: u32, _marker: &str) -> Option<Child> {
    None
}

/// A program and all that it started. Dropping it kills them, so an interrupted exam leaves none behind either.
struct Family {
    leader: Option<u32>,
    _watchdog: Option<Child>,
    #[cfg_attr(not(unix), allow(dead_code))]
    marker: String,
}

#[cfg(unix)]
impl Drop for Family {
    fn drop(&mut self) {
        use rustix::process::{Pid, Signal, kill_process, kill_process_group};

        // An error means that they have ended already.
        if let Some(group) = self
            .leader
            .and_then(|id| Pid::from_raw(id.try_into().ok()?))
        {
            let _ = kill_process_group(group, Signal::KILL);
        }
        // A daemon leaves the group, but keeps its environment. Only Linux shows that.
        let mark = format!("{MARKER}={}", self.marker);
        for process in std::fs::read_dir("/proc").into_iter().flatten().flatten() {
            let Some(id) = process
                .file_name()
                .to_str()
                .and_then(|name| Pid::from_raw(name.parse().ok()?))
            else {
                continue;
            };
            let environment = std::fs::read(process.path().join("environ")).unwrap_or_default();
            if environment
                .split(|&byte| byte == 0)
                .any(|variable| variable == mark.as_bytes())
            {
                let _ = kill_process(id, Signal::KILL);
            }
        }
    }
}

#[cfg(not(unix))]
impl Drop for Family {
    fn drop(&mut self) {
        if let Some(id) = self.leader {
            let mut taskkill = std::process::Command::new("taskkill");
            let _ = taskkill
                .args(["/T", "/F", "/PID", &id.to_string()])
                .output();
        }
    }
}
