//! The rows that are a time, as a multiple of OpenSSL's.

use std::path::Path;
use std::time::{Duration, Instant};

use futures_util::future::try_join_all;
use mock_ti_admin_api::{JournalPage, NewSandbox};
use mock_ti_server::MockTi;

use crate::baseline::Baseline;
use crate::cast::Cast;
use crate::process::{self, Server};
use crate::table::{Figure, Measured, Unit};
use crate::{Result, median};

pub const ROUNDS: usize = 5;
/// The rounds of what is measured once per process.
const STARTS: usize = 21;
/// How often a piece of work is repeated at most to fill the journal.
const MAX_WARM_UP: u32 = 100_000;

pub async fn busy_task(binary: &Path, baseline: &mut Baseline) -> Result<Figure> {
    let cpu = steady_cost(binary, baseline, 8, 2000, Cast::list_tasks).await?;
    let work = "`GET /Task` through the VAU, 8 connections";
    Ok(cpu_figure(work, cpu, Unit::VauRequest, 0.45))
}

pub async fn task(binary: &Path, baseline: &mut Baseline) -> Result<Figure> {
    let cpu = steady_cost(binary, baseline, 1, 2000, Cast::list_tasks).await?;
    let work = "`GET /Task` through the VAU, one request at a time";
    Ok(cpu_figure(work, cpu, Unit::VauRequest, 0.5))
}

pub async fn login(binary: &Path, baseline: &mut Baseline) -> Result<Figure> {
    let login = async |cast: &mut Cast| Ok(cast.patient.login().await.map(drop)?);
    let cpu = steady_cost(binary, baseline, 1, 400, login).await?;
    let work = "ECC login: challenge, signed challenge, token";
    Ok(cpu_figure(work, cpu, Unit::Login, 0.35))
}

/// The first life on a new server, which still has to mint the certificates that it needs.
pub async fn life(binary: &Path) -> Result<Figure> {
    let mut samples = Vec::new();
    for _ in 0..STARTS {
        let server = Server::start(binary)?;
        let mut cast = Cast::of(&server).await?;
        let before = server.cpu_times()?.total();
        let began = Instant::now();
        cast.live_a_life().await?;
        let wall = began.elapsed();
        samples.push((server.cpu_times()?.total().saturating_sub(before), wall));
    }
    let work = "One whole life of a prescription, logins included";
    Ok(waiting_figure(work, &samples, 70))
}

pub fn start(binary: &Path) -> Result<Figure> {
    let mut samples = Vec::new();
    for _ in 0..STARTS {
        let server = Server::start(binary)?;
        samples.push((server.cpu_times()?.total(), server.ready_after));
    }
    Ok(waiting_figure("Process start to ready", &samples, 30))
}

pub async fn sandbox(binary: &Path) -> Result<Figure> {
    let server = Server::start(binary)?;
    let (admin, new) = (server.admin()?, NewSandbox::default());
    let mut samples = Vec::new();
    for _ in 0..ROUNDS {
        let create = async || Ok(admin.create_sandbox(&new).await.map(drop)?);
        samples.push(server.cost(200, create).await?);
    }
    let cpu = median(samples);
    Ok(cpu_figure("A new sandbox", cpu, Unit::Agreement, 10.0))
}

/// Measures this process, which links the server.
pub async fn library() -> Result<Figure> {
    // All stay running, since the time of threads that have ended cannot be read.
    let mut running = vec![MockTi::start().await?];
    let mut samples = Vec::new();
    for _ in 0..ROUNDS {
        let start = async || {
            running.push(MockTi::start().await?);
            Ok(())
        };
        samples.push(process::cost(std::process::id(), 20, start).await?);
    }
    let work = "`MockTi::start()` after the first";
    Ok(cpu_figure(work, median(samples), Unit::Agreement, 40.0))
}

/// `mock-ti run`, which is client and server in one process.
pub fn suite(binary: &Path, work: &'static str, agreements: u32) -> Result<Figure> {
    let mut samples = Vec::new();
    for _ in 0..3 {
        let (before, began) = (process::cpu_time_of_children()?, Instant::now());
        let output = process::command(binary).arg("run").output()?;
        samples.push((process::cpu_time_of_children()? - before, began.elapsed()));
        if !output.status.success() {
            let report = String::from_utf8_lossy(&output.stdout);
            return Err(format!("the suite failed:\n{report}").into());
        }
    }
    Ok(waiting_figure(work, &samples, agreements))
}

/// The cost of `work` once the journal is full, so that its pruning is part of the figure. In each round, so many
/// `clients` share `count` runs, each over a connection of its own.
async fn steady_cost(
    binary: &Path,
    baseline: &mut Baseline,
    clients: u32,
    count: u32,
    work: impl AsyncFn(&mut Cast) -> Result,
) -> Result<Duration> {
    let server = Server::start(binary)?;
    let cast = Cast::of(&server).await?;
    cast.prescribe().await?;
    let mut casts = vec![cast.clone(); clients as usize];
    let each = count / clients;
    let share = async |cast: &mut Cast| -> Result {
        for _ in 0..each {
            work(cast).await?;
        }
        Ok(())
    };
    let mut round = async || -> Result<Duration> {
        let all = async || try_join_all(casts.iter_mut().map(&share)).await.map(drop);
        Ok(server.cost(1, all).await? / (each * clients))
    };
    for _ in 0..MAX_WARM_UP / count {
        round().await?;
        if cast.admin.get::<JournalPage>("journal?limit=1").await?.gap {
            break;
        }
    }
    let mut samples = Vec::new();
    for _ in 0..ROUNDS {
        baseline.sample()?;
        samples.push(round().await?);
    }
    Ok(median(samples))
}

pub fn cpu_figure(work: &'static str, cpu: Duration, unit: Unit, target: f64) -> Figure {
    let wall = None;
    Figure {
        work,
        measured: Measured::Time { cpu, wall, unit },
        target,
    }
}

/// For what a user waits for. A sample is a CPU time and a wall time.
pub fn waiting_figure(
    work: &'static str,
    samples: &[(Duration, Duration)],
    agreements: u32,
) -> Figure {
    Figure {
        work,
        measured: Measured::Time {
            cpu: median(samples.iter().map(|&(cpu, _)| cpu)),
            wall: Some(median(samples.iter().map(|&(_, wall)| wall))),
            unit: Unit::Agreement,
        },
        target: agreements.into(),
    }
}
