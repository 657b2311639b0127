//! The rows on memory, and on how time grows with what a server holds.

use std::path::Path;
use std::time::Duration;

use futures_util::future::try_join_all;
use mock_ti_admin_api::NewSandbox;
use mock_ti_client::fachdienst::Ticket;

use crate::cast::Cast;
use crate::process::Server;
use crate::table::{Figure, Measured};
use crate::{Result, median};

const ROUNDS: usize = 9;
/// How many clients work at once where only the outcome is measured.
const CLIENTS: usize = 4;
/// The default of `--journal-mib`.
const JOURNAL_BUDGET: u64 = 64 << 20;

/// A server that holds much, with a prescription and the people of its sandbox for each turn.
struct Stocked {
    server: Server,
    casts: Vec<Cast>,
    /// The index of a cast, and one of its prescriptions.
    tickets: Vec<(usize, Ticket)>,
    turn: usize,
}

#[derive(Clone, Copy)]
enum Work {
    List,
    AcceptAndReject,
    Life,
}

pub fn idle(binary: &Path) -> Result<Figure> {
    let server = Server::start(binary)?;
    std::thread::sleep(Duration::from_secs(1));
    Ok(Figure {
        work: "Idle memory",
        measured: Measured::Memory(server.memory()?),
        target: 16.0,
    })
}

pub async fn prescriptions(binary: &Path) -> Result<Figure> {
    let small = Stocked::with_prescriptions(binary, 10_000).await?;
    let large = Stocked::with_prescriptions(binary, 100_000).await?;
    compare("10,000 → 100,000 prescriptions", small, large).await
}

pub async fn sandboxes(binary: &Path) -> Result<Figure> {
    let small = Stocked::with_sandboxes(binary, 100).await?;
    let large = Stocked::with_sandboxes(binary, 1000).await?;
    compare("100 → 1,000 sandboxes", small, large).await
}

pub async fn memory(binary: &Path) -> Result<Figure> {
    let server = Server::start(binary)?;
    let idle = server.memory()?;
    let cast = Cast::of(&server).await?;
    cast.prescribe().await?;
    let mut casts = vec![cast; CLIENTS];
    let mut after = async |requests| -> Result<u64> {
        try_join_all(casts.iter_mut().map(|cast| keep_busy(cast, requests))).await?;
        server.memory()
    };
    Ok(Figure {
        work: "Memory over 200,000 requests",
        measured: Measured::Plateau {
            idle,
            halfway: after(100_000).await?,
            end: after(200_000).await?,
            budget: JOURNAL_BUDGET,
        },
        target: 1.25,
    })
}

/// Calls all three services, without storing anything there, until the journal has seen so many requests.
async fn keep_busy(cast: &mut Cast, requests: u64) -> Result {
    // Each turn makes more than one request, so this bound is never the one that ends the loop.
    for _ in 0..requests {
        if cast.admin.latest_seq().await? >= requests {
            return Ok(());
        }
        for _ in 0..5 {
            cast.practice.login().await?;
            for _ in 0..6 {
                cast.list_tasks().await?;
            }
        }
    }
    Err("the journal does not count the requests".into())
}

/// Measures both servers by turns.
async fn compare(title: &'static str, mut small: Stocked, mut large: Stocked) -> Result<Figure> {
    let kinds = [
        ("`GET /Task`", (Work::List, 200)),
        ("`$accept` and `$reject`", (Work::AcceptAndReject, 120)),
        ("a life", (Work::Life, 15)),
    ];
    let pair = async |(work, count)| {
        Ok((
            small.cost(work, count).await?,
            large.cost(work, count).await?,
        ))
    };
    steepest(title, 1.3, kinds, pair).await
}

/// Reports the kind of work that grows most. `pair` measures one kind in the small case and in the large one.
pub async fn steepest<K: Copy>(
    title: &'static str,
    target: f64,
    kinds: impl IntoIterator<Item = (&'static str, K)>,
    mut pair: impl AsyncFnMut(K) -> Result<(Duration, Duration)>,
) -> Result<Figure> {
    let mut growths = Vec::new();
    for (name, kind) in kinds {
        let mut pairs = Vec::new();
        for _ in 0..ROUNDS {
            pairs.push(pair(kind).await?);
        }
        let ratio = median(
            pairs
                .iter()
                .map(|&(small, large)| large.div_duration_f64(small)),
        );
        let growth = Measured::Growth {
            work: name,
            small: median(pairs.iter().map(|&(small, _)| small)),
            large: median(pairs.iter().map(|&(_, large)| large)),
            ratio,
        };
        growths.push((ratio, growth));
    }
    let worst = growths.into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
    Ok(Figure {
        work: title,
        measured: worst.ok_or("there is no work to measure")?.1,
        target,
    })
}

impl Stocked {
    /// All are signed, and belong to one patient in one sandbox, which is the hardest case for the indexes.
    async fn with_prescriptions(binary: &Path, count: usize) -> Result<Self> {
        let server = Server::start(binary)?;
        let mut cast = Cast::of(&server).await?;
        let share = async || -> Result<Vec<_>> {
            let mut tickets = Vec::new();
            for _ in 0..count / CLIENTS {
                tickets.push((0, cast.prescribe().await?));
            }
            Ok(tickets)
        };
        let tickets = try_join_all((0..CLIENTS).map(|_| share())).await?.concat();
        warm_up(&mut cast).await?;
        Ok(Self {
            server,
            casts: vec![cast],
            tickets,
            turn: 0,
        })
    }

    /// Each has been used, and all are used by turns.
    async fn with_sandboxes(binary: &Path, count: usize) -> Result<Self> {
        let server = Server::start(binary)?;
        let admin = server.admin()?;
        let (mut casts, mut tickets) = (Vec::new(), Vec::new());
        for index in 0..count {
            let sandbox = admin.create_sandbox(&NewSandbox::default()).await?;
            let mut cast = Cast::of_sandbox(&server, admin.of(&sandbox)).await?;
            tickets.push((index, cast.prescribe().await?));
            warm_up(&mut cast).await?;
            casts.push(cast);
        }
        Ok(Self {
            server,
            casts,
            tickets,
            turn: 0,
        })
    }

    async fn cost(&mut self, work: Work, count: u32) -> Result<Duration> {
        /// A prime, so that the turns visit all prescriptions, and far apart.
        const STRIDE: usize = 7919;
        let turn = async || {
            self.turn = (self.turn + STRIDE) % self.tickets.len();
            let (cast, ticket) = &self.tickets[self.turn];
            let cast = &mut self.casts[*cast];
            match work {
                Work::List => cast.list_tasks().await,
                Work::AcceptAndReject => cast.accept_and_reject(ticket).await,
                Work::Life => cast.live_a_life().await,
            }
        };
        self.server.cost(count, turn).await
    }
}

/// Logs everybody in, so that no measured request has to.
async fn warm_up(cast: &mut Cast) -> Result {
    cast.live_a_life().await?;
    cast.list_tasks().await
}
