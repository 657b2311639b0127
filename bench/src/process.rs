//! The server as a child process, and what `/proc` says of it.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use mock_ti_admin_api::Info;
use mock_ti_client::{Admin, Http};

use crate::Result;

const START_LIMIT: Duration = Duration::from_secs(10);
const POLL: Duration = Duration::from_micros(200);
/// The unit of times in `/proc/<pid>/stat`.
const TICK: Duration = Duration::from_millis(10);

/// `mock-ti serve` on free loopback ports, with room for 100,000 prescriptions. It is killed when dropped.
pub struct Server {
    child: Child,
    url: String,
    /// The connections that all its clients share.
    pub http: Http,
    /// From before the process was started until its ready file was seen.
    pub ready_after: Duration,
}

/// How long each thread of a process has been on a CPU, in user and kernel mode.
pub struct CpuTimes(HashMap<OsString, Duration>);

impl Server {
    pub fn start(binary: &Path) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let ready_file = folder.path().join("ready.json");
        let http = Http::new();
        let began = Instant::now();
        let child = command(binary)
            .args(["serve", "--port", "0", "--tls-port", "0"])
            .args(["--sandbox-mib", "8192", "--ready-file"])
            .arg(&ready_file)
            .stdout(Stdio::null())
            .spawn()
            .map_err(|error| format!("cannot run {}: {error}", binary.display()))?;
        let mut server = Self {
            child,
            url: String::new(),
            http,
            ready_after: Duration::ZERO,
        };
        while !ready_file.exists() {
            if began.elapsed() > START_LIMIT || server.child.try_wait()?.is_some() {
                return Err("the server did not get ready".into());
            }
            std::thread::sleep(POLL);
        }
        server.ready_after = began.elapsed();
        server.url = serde_json::from_slice::<Info>(&fs::read(ready_file)?)?.url;
        Ok(server)
    }

    /// The admin API of the default sandbox.
    pub fn admin(&self) -> Result<Admin> {
        Ok(Admin::with_http(&self.url, self.http.clone())?)
    }

    pub fn cpu_times(&self) -> Result<CpuTimes> {
        CpuTimes::of(self.child.id())
    }

    /// The server's CPU time for one of `count` runs of `work`, one after the other.
    pub async fn cost(&self, count: u32, work: impl AsyncFnMut() -> Result) -> Result<Duration> {
        cost(self.child.id(), count, work).await
    }

    /// The resident memory in bytes, the mapped binary included.
    pub fn memory(&self) -> Result<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
        let kib = line.and_then(|line| line.trim().strip_suffix(" kB"));
        Ok(kib.ok_or("the server has ended")?.parse::<u64>()? * 1024)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl CpuTimes {
    fn of(process: u32) -> Result<Self> {
        // The kernel adds up a thread's time when it leaves the CPU, and that may be this thread.
        std::thread::sleep(Duration::from_millis(2));
        let mut times = HashMap::new();
        for thread in fs::read_dir(format!("/proc/{process}/task"))? {
            let thread = thread?;
            // A thread that has just ended has no file any more.
            if let Ok(line) = fs::read_to_string(thread.path().join("schedstat")) {
                let nanoseconds = line.split(' ').next().unwrap_or_default().parse()?;
                times.insert(thread.file_name(), Duration::from_nanos(nanoseconds));
            }
        }
        if times.is_empty() {
            return Err("this kernel has no /proc/<pid>/schedstat".into());
        }
        Ok(Self(times))
    }

    pub fn total(&self) -> Duration {
        self.0.values().sum()
    }

    fn since(&self, earlier: &Self) -> Duration {
        let before = |thread| earlier.0.get(thread).copied().unwrap_or_default();
        let spent = self
            .0
            .iter()
            .map(|(thread, time)| time.saturating_sub(before(thread)));
        spent.sum()
    }
}

/// A process's CPU time for one of `count` runs of `work`. Threads that end meanwhile are not counted.
pub async fn cost(
    process: u32,
    count: u32,
    mut work: impl AsyncFnMut() -> Result,
) -> Result<Duration> {
    let before = CpuTimes::of(process)?;
    for _ in 0..count {
        work().await?;
    }
    Ok(CpuTimes::of(process)?.since(&before) / count)
}

/// The CPU time of all child processes that have ended.
pub fn cpu_time_of_children() -> Result<Duration> {
    let stat = fs::read_to_string("/proc/self/stat")?;
    let (_, after_name) = stat
        .rsplit_once(')')
        .ok_or("/proc/self/stat is unreadable")?;
    let cutime_and_cstime = after_name.split_whitespace().skip(13).take(2);
    cutime_and_cstime
        .map(|ticks| Ok(TICK * ticks.parse::<u32>()?))
        .sum()
}

/// Runs `binary` without the caller's `MOCK_TI_*` and proxy variables.
pub fn command(binary: &Path) -> Command {
    let mut command = Command::new(binary);
    command.env_clear().stdin(Stdio::null());
    command
}
