//! The exam: runs the user's client at its normal job, undisturbed and then once per case, and has each run judged.

mod attended;
mod cases;
mod command;
mod judgement;
mod padding;
mod pauses;
mod process;
mod proof;
mod results;
mod run;

use std::collections::BTreeSet;
use std::io;
use std::time::Instant;

use mock_ti_admin_api::{
    Card, CardType, Info, KeyType, NewCard, NewPrescription, NewSandbox, Origin, Prescription,
    Standing, VerdictQuery,
};
use mock_ti_client::Admin;
use mock_ti_text::{did_you_mean, quote};

pub use attended::Attendant;
pub use cases::{CASES, Case};
pub use command::Command;
pub use results::{CaseResult, Results};

pub use crate::report::Verdict;

use crate::journal;
use cases::{RARE_PADDING, Setup, UNDISTURBED};
use judgement::Judgement;
use padding::Tally;
use run::Run;

/// An exam that is ready to be sat.
#[derive(Clone, Debug)]
pub struct Exam {
    admin: Admin,
    cases: Vec<&'static Case>,
    repeat: u32,
    in_place: bool,
    with_layers: bool,
    demands_all: bool,
    known: BTreeSet<String>,
}

/// The client under examination.
pub trait Candidate {
    /// Does the client's job once, and returns when that is over. Nothing of it may still be running then.
    fn sit(&mut self, sitting: &Sitting) -> impl Future<Output = io::Result<Attempt>>;
}

/// One run of the job: where, and under which case.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sitting {
    pub case: &'static Case,
    /// The sandbox, with the case armed.
    pub sandbox: Info,
    /// The root of the HTTPS certificates, in PEM.
    pub tls_root: Vec<u8>,
    /// A ready prescription of the first eGK, for a job that redeems or reads one.
    pub prescription: Option<Prescription>,
}

/// What could be seen of a run from outside.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attempt {
    pub ending: Ending,
    /// The end of what the client printed.
    pub output: String,
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// With this exit code.
    Exited(i32),
    /// By a signal or an exception of the system, in words.
    Crashed(String),
    /// It was killed at the time limit.
    TimedOut,
    /// A person did the job and said that it was over.
    Unobserved,
}

/// What an exam is doing.
#[derive(Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A run begins: the `round`th of `rounds` for this case.
    Sitting {
        case: &'static Case,
        round: u32,
        rounds: u32,
    },
    /// A case has its verdict.
    Judged(&'a CaseResult),
}

/// Why an exam could not be held.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A case was asked for that does not exist.
    #[error("There is no case {}.{}", quote(.0), did_you_mean(.0, CASES.iter().map(|case| case.id)))]
    UnknownCase(String),
    /// The TI did not do as asked.
    #[error(transparent)]
    Admin(#[from] mock_ti_client::Error),
    /// The client could not be started.
    #[error(transparent)]
    Candidate(#[from] io::Error),
}

impl Exam {
    /// All cases, each in a fresh sandbox of the server behind `admin`. Those of failed cases are kept.
    pub fn new(admin: Admin) -> Self {
        Self {
            admin,
            cases: CASES.iter().collect(),
            repeat: 0,
            in_place: false,
            with_layers: false,
            demands_all: false,
            known: BTreeSet::new(),
        }
    }

    /// Only the cases with these ids, after the undisturbed run. Without any ids, all of them.
    pub fn only(mut self, ids: &[impl AsRef<str>]) -> Result<Self, Error> {
        let ids: Vec<_> = ids.iter().map(AsRef::as_ref).collect();
        if let Some(&unknown) = ids
            .iter()
            .find(|id| CASES.iter().all(|case| !case.id.eq_ignore_ascii_case(id)))
        {
            return Err(Error::UnknownCase(unknown.to_owned()));
        }
        self.cases
            .retain(|case| ids.is_empty() || ids.iter().any(|id| case.id.eq_ignore_ascii_case(id)));
        Ok(self)
    }

    /// Fails each of its cases that is not exercised, so that a client cannot lose a check unnoticed.
    #[must_use]
    pub fn demanding_all(mut self) -> Self {
        self.demands_all = true;
        self
    }

    /// Lets these failures pass. Each is a case's id, or `<case>/<reason>` as in [`Results::failures`].
    #[must_use]
    pub fn knowing(mut self, failures: BTreeSet<String>) -> Self {
        self.known = failures;
        self
    }

    /// Runs the job so many more times undisturbed, to meet the rare leading zeros.
    #[must_use]
    pub fn repeat(mut self, rounds: u32) -> Self {
        self.repeat = rounds;
        self
    }

    /// Uses `admin`'s own sandbox and resets it for each run, for a client with a fixed address.
    #[must_use]
    pub fn in_place(mut self) -> Self {
        self.in_place = true;
        self
    }

    /// Keeps the exchanges of the undisturbed run and of failed cases with their layers, for an HTML report.
    #[must_use]
    pub fn with_layers(mut self) -> Self {
        self.with_layers = true;
        self
    }

    /// Holds the exam.
    pub async fn run(
        &self,
        candidate: &mut impl Candidate,
        mut progress: impl FnMut(Progress<'_>),
    ) -> Result<Results, Error> {
        let mut results = Vec::new();
        let started = Instant::now();
        progress(Progress::Sitting {
            case: &UNDISTURBED,
            round: 1,
            rounds: 1,
        });
        let usual = self.sit(candidate, &UNDISTURBED, &Setup::default()).await?;
        let first = self
            .conclude(
                &UNDISTURBED,
                judgement::undisturbed(&usual),
                Some(&usual),
                started,
            )
            .await?;
        progress(Progress::Judged(&first));
        results.push(first);

        let is_wanted = |case: &Case| {
            self.cases.iter().any(|it| it.id == case.id)
                || (case.id == RARE_PADDING.id && self.repeat > 0)
        };
        for case in CASES
            .iter()
            .filter(|case| case.id != UNDISTURBED.id && is_wanted(case))
        {
            let started = Instant::now();
            let (judgement, run) = if !usual.is_complete() {
                (
                    Judgement::not_exercised("The job fails even without a failure case."),
                    None,
                )
            } else if case.id == RARE_PADDING.id {
                self.hunt_padding(candidate, &usual, &mut progress).await?
            } else {
                match case.setup(&usual) {
                    Err(reason) => (Judgement::not_exercised(reason), None),
                    Ok(setup) => {
                        progress(Progress::Sitting {
                            case,
                            round: 1,
                            rounds: 1,
                        });
                        let run = self.sit(candidate, case, &setup).await?;
                        (judgement::disturbed(case, &run, &usual), Some(run))
                    }
                }
            };
            let result = self
                .conclude(case, judgement, run.as_ref(), started)
                .await?;
            progress(Progress::Judged(&result));
            results.push(result);
        }
        Ok(Results { cases: results })
    }

    /// Repeats the undisturbed job until a run fails, which is then returned as evidence.
    async fn hunt_padding(
        &self,
        candidate: &mut impl Candidate,
        usual: &Run,
        progress: &mut impl FnMut(Progress<'_>),
    ) -> Result<(Judgement, Option<Run>), Error> {
        let mut tally = Tally::default();
        for round in 1..=self.repeat {
            progress(Progress::Sitting {
                case: &RARE_PADDING,
                round,
                rounds: self.repeat,
            });
            let run = self
                .sit(candidate, &RARE_PADDING, &Setup::default())
                .await?;
            if let Some(failure) = tally.add(&run, usual) {
                return Ok((failure, Some(run)));
            }
            self.dismiss(&run).await?;
        }
        Ok((tally.judgement(), None))
    }

    async fn sit(
        &self,
        candidate: &mut impl Candidate,
        case: &'static Case,
        setup: &Setup,
    ) -> Result<Run, Error> {
        let admin = if self.in_place {
            self.admin.reset().await?;
            self.admin.clear_findings().await?;
            self.admin.clone()
        } else {
            self.admin
                .of(&self.admin.create_sandbox(&NewSandbox::default()).await?)
        };
        if let Some(device) = setup.device {
            let patch = serde_json::json!({ "default_key_type": device });
            admin.change_settings(&patch).await?;
        }
        if setup.has_ecc_only_cards {
            remove_rsa_keys(&admin).await?;
        }
        let prescription = ready_prescription(&admin).await?;
        for fault in &setup.faults {
            admin.arm(fault).await?;
        }
        // The card may be one that the job makes itself; then the case is not met.
        if let Some((card, change)) = &setup.pin {
            journal::unless_gone(admin.change_pin(card, change).await)?;
        }
        let sitting = Sitting {
            case,
            sandbox: admin.info().await?,
            tls_root: admin.tls_root().await?,
            prescription,
        };

        let attempt = candidate.sit(&sitting).await?;

        let mut journal = journal::whole(&admin).await?;
        journal.entries.retain(|it| it.origin == Origin::Client);
        Ok(Run {
            journal: (!journal.gap).then_some(journal.entries),
            attempt,
            verdict: admin.verdict(&VerdictQuery::default()).await?,
            sandbox: sitting.sandbox,
            admin,
        })
    }

    async fn conclude(
        &self,
        case: &'static Case,
        mut judgement: Judgement,
        run: Option<&Run>,
        started: Instant,
    ) -> Result<CaseResult, Error> {
        let is_demanded = self.demands_all && self.cases.iter().any(|it| it.id == case.id);
        if is_demanded && judgement.verdict == Verdict::NotExercised {
            judgement.verdict = Verdict::Failed;
            judgement.reasons.insert("not-exercised".to_owned());
            judgement
                .evidence
                .insert_str(0, "The case was asked for, but not exercised. ");
        }
        let mut result = CaseResult::new(case, judgement, run, started.elapsed());
        result.compare_with(&self.known);
        let is_of_interest = result.verdict == Verdict::Failed || case.id == UNDISTURBED.id;
        if let Some(run) = run.filter(|_| self.with_layers && is_of_interest) {
            let from_seq = result.excerpt.first().map_or(0, |entry| entry.seq);
            let at = run.entries().partition_point(|entry| entry.seq < from_seq);
            let around = &run.entries()[at.saturating_sub(journal::MAX_DETAILS / 2)..];
            result.exchanges = journal::details(&run.admin, around).await?;
            for group in run.verdict.with(Standing::Failed) {
                let Some(id) = &group.exchange else { continue };
                let evidence = journal::unless_gone(run.admin.finding_exchange(id).await)?;
                result.exchanges.extend(evidence);
            }
            result.exchanges.sort_by_key(|it| it.entry.seq);
            result.exchanges.dedup_by_key(|it| it.entry.seq);
        }
        match run {
            Some(run) if result.verdict == Verdict::Failed && !self.in_place => {
                result.sandbox = Some(run.sandbox.url.clone())
            }
            Some(run) => self.dismiss(run).await?,
            None => {}
        }
        Ok(result)
    }

    async fn dismiss(&self, run: &Run) -> Result<(), Error> {
        if !self.in_place {
            self.admin.delete_sandbox(&run.sandbox.sandbox).await?;
        }
        Ok(())
    }
}

/// Leaves each SMC-B and HBA that has both kinds of keys with its ECC keys alone.
async fn remove_rsa_keys(admin: &Admin) -> Result<(), Error> {
    for Card { profile, .. } in admin.cards().await? {
        if profile.card_type == CardType::Egk || profile.key_types.len() < 2 {
            continue;
        }
        let change = NewCard {
            id: profile.id,
            key_types: Some(vec![KeyType::Ecc]),
            ..NewCard::default()
        };
        match admin.put_card(&change).await {
            // An imported card keeps the keys that it came with.
            Err(mock_ti_client::Error::Admin(problem)) if problem.status < 500 => {}
            result => drop(result?),
        }
    }
    Ok(())
}

/// None if the sandbox's cards cannot make one.
async fn ready_prescription(admin: &Admin) -> Result<Option<Prescription>, Error> {
    let mut cards = admin.cards().await?.into_iter();
    let Some(egk) = cards.find(|card| card.profile.card_type == CardType::Egk) else {
        return Ok(None);
    };
    match admin
        .create_prescription(&NewPrescription {
            patient: egk.profile.id,
            ..NewPrescription::default()
        })
        .await
    {
        Ok(prescription) => Ok(Some(prescription)),
        Err(mock_ti_client::Error::Admin(problem)) if problem.status < 500 => Ok(None),
        Err(error) => Err(error.into()),
    }
}
