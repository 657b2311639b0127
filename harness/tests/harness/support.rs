//! Runs a job in this process as the exam's candidate. Waiting moves the sandbox's clock, so nothing sleeps.

use std::error::Error;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use mock_ti_admin_api::{CardProfile, ClockChange, Config};
use mock_ti_client::fachdienst::Call;
use mock_ti_client::{Admin, Client, Session, SettableClock, Sleeper};
use mock_ti_harness::exam::{Attempt, Candidate, Ending, Exam, Results, Sitting};
use mock_ti_server::MockTi;
use tokio::sync::Notify;

/// A longer pause counts as running into the time limit.
const TIME_LIMIT: Duration = Duration::from_secs(60);

pub type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// What a job works with.
#[derive(Debug)]
pub struct Desk {
    pub sitting: Sitting,
    pub admin: Admin,
    pub client: Client,
    clock: Arc<SettableClock>,
    out_of_time: Notify,
}

pub async fn examine(
    choose: impl FnOnce(Exam) -> Exam,
    job: impl AsyncFnMut(&Desk) -> Outcome,
) -> Results {
    examine_candidate(choose, &mut InProcess(job)).await
}

pub async fn examine_candidate(
    choose: impl FnOnce(Exam) -> Exam,
    candidate: &mut impl Candidate,
) -> Results {
    examine_with(Config::default(), choose, candidate).await
}

pub async fn examine_with(
    config: Config,
    choose: impl FnOnce(Exam) -> Exam,
    candidate: &mut impl Candidate,
) -> Results {
    let ti = MockTi::builder().config(config).start().await;
    let ti = ti.expect("the TI starts");
    let exam = choose(Exam::new(Admin::new(ti.url()).expect("the URL is valid")));
    exam.run(candidate, |_| ())
        .await
        .expect("the exam can be held")
}

pub fn verdicts(results: &Results) -> String {
    results
        .cases
        .iter()
        .map(ToString::to_string)
        .collect::<Vec<_>>()
        .join("\n")
}

impl Desk {
    pub async fn card(&self, id: &str) -> CardProfile {
        let cards = self.admin.cards().await.expect("the admin API answers");
        cards
            .into_iter()
            .map(|card| card.profile)
            .find(|card| card.id == id)
            .expect("it is a default card")
    }

    pub async fn practice(&self) -> Session {
        self.client
            .institution(&self.card("smcb-praxis").await.iccsn)
    }

    pub async fn pharmacy(&self) -> Session {
        self.client
            .institution(&self.card("smcb-apotheke").await.iccsn)
    }

    /// Moves the sandbox's clock, and the client's with it.
    pub async fn wait(&self, duration: Duration) {
        let change = ClockChange {
            advance: Some(format!("{}ms", duration.as_millis())),
            ..ClockChange::default()
        };
        let reading = self
            .admin
            .change_clock(&change)
            .await
            .expect("the clock moves");
        self.clock.set(reading.now, reading.frozen);
    }

    /// `$accept` of the prescription that the exam has made ready.
    pub fn accept(&self) -> Call {
        let token = self
            .sitting
            .prescription
            .as_ref()
            .and_then(|prescription| prescription.token.as_ref());
        Call::accept(
            &token
                .expect("there is one")
                .parse()
                .expect("its token is valid"),
        )
    }
}

impl Sleeper for Desk {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        Box::pin(async move {
            if duration > TIME_LIMIT {
                self.out_of_time.notify_one();
                return std::future::pending().await;
            }
            // Longer than asked, so that a slow machine's own delays are small beside the pauses.
            self.wait(10 * duration).await;
        })
    }
}

pub struct InProcess<F>(pub F);

impl<F: AsyncFnMut(&Desk) -> Outcome> Candidate for InProcess<F> {
    async fn sit(&mut self, sitting: &Sitting) -> io::Result<Attempt> {
        let admin = Admin::new(&sitting.sandbox.url).map_err(io::Error::other)?;
        let clock = Arc::new(admin.clock().await.map_err(io::Error::other)?);
        let client = Client::new(&sitting.sandbox.url)
            .map_err(io::Error::other)?
            .with_clock(clock.clone());
        let desk = Desk {
            sitting: sitting.clone(),
            admin,
            client,
            clock,
            out_of_time: Notify::new(),
        };
        let (ending, output) = tokio::select! {
            outcome = (self.0)(&desk) => match outcome {
                Ok(()) => (Ending::Exited(0), String::new()),
                Err(error) => (Ending::Exited(1), error.to_string()),
            },
            () = desk.out_of_time.notified() => (Ending::TimedOut, String::new()),
        };
        Ok(Attempt { ending, output })
    }
}
