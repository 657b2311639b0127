//! One scenario under way.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mock_ti_admin_api::{ClockChange, Entry, NewSandbox, SandboxInfo};
use mock_ti_text::{Diagnostic, Span};
use serde_json::Value;

use super::actions::{named_settings, of_error};
use super::cast::Member;
use super::facts::Facts;
use super::file::{START, Scenario, Step};
use super::judge::{Case, JOURNAL_KEYS, locate};
use super::report::{Report, StepReport, Verdict};
use super::stage::{Acted, Stage, Stop, Waiting};
use super::target::{Kind, Sandboxes, Target};
use crate::{Addresses, Admin, Client, Error, Notice, SettableClock};

/// A scenario that is run step by step. It ends at the first step that does not go as expected.
pub struct Run {
    target: Target,
    stage: Option<Stage>,
    /// The last journal entry that has been seen.
    seq: u64,
    report: Report,
}

impl Run {
    /// Sets up the scenario's sandbox. If that fails, there is no step to take, and [`Run::finish`] says why.
    pub async fn start(scenario: &Scenario, target: &Target) -> Self {
        let began = Instant::now();
        let mut run = Self {
            target: target.clone(),
            stage: None,
            seq: 0,
            report: Report {
                scenario: scenario.clone(),
                verdict: Verdict::Passed,
                problems: Vec::new(),
                steps: Vec::new(),
                unchecked: 0,
                sandbox: None,
                time: Duration::ZERO,
            },
        };
        match run.set_up(scenario).await {
            Ok(stage) => run.stage = Some(stage),
            Err(stop) => {
                let root = scenario.0.source.root();
                let keys = ["clock", "settings", "config"].into_iter();
                let first = keys.filter_map(|key| root.entry(key)).next();
                run.end(stop, first.map(|(key, _)| key.span), None);
            }
        }
        run.report.time = began.elapsed();
        run
    }

    /// The admin API of the sandbox in which it runs.
    pub fn admin(&self) -> Option<&Admin> {
        self.stage.as_ref()?.admin.as_ref()
    }

    /// The step that [`Run::step`] takes next.
    pub fn upcoming(&self) -> Option<&Step> {
        let next = self.report.scenario.steps().get(self.report.steps.len());
        next.filter(|_| self.report.verdict == Verdict::Passed)
    }

    /// Takes the next step, if there is one.
    pub async fn step(&mut self) -> Option<&StepReport> {
        self.upcoming()?;
        let (began, scenario) = (Instant::now(), self.report.scenario.clone());
        let step = scenario.steps().get(self.report.steps.len())?;
        let mut report = StepReport::default();
        match self.take(&scenario, step, &mut report).await {
            Ok(problems) if problems.is_empty() => report.held = true,
            Ok(problems) => {
                (self.report.verdict, self.report.problems) = (Verdict::Failed, problems)
            }
            Err(stop) => self.end(stop, Some(step.place.0.span), Some(step)),
        }
        self.report.time += began.elapsed();
        self.report.steps.push(report);
        self.report.steps.last()
    }

    /// Takes the remaining steps, checks that every fault has fired, and clears up.
    pub async fn finish(mut self) -> Report {
        while self.step().await.is_some() {}
        if let Err(stop) = self.check_faults().await
            && self.report.verdict == Verdict::Passed
        {
            self.end(stop, None, None);
        }
        if let (Kind::Other(..), Some(stage)) = (&self.target.kind, &self.stage) {
            stage.end_comfort_sessions().await;
        }
        if let Kind::MockTi(admin, Sandboxes::Deleted) = &self.target.kind
            && let Some(sandbox) = self.report.sandbox.take()
        {
            // The verdict stands whether or not this works, and an idle sandbox expires.
            admin.delete_sandbox(&sandbox.id).await.ok();
        }
        self.report
    }

    /// Clears up without a verdict. A sandbox that was made for the scenario is deleted.
    pub(super) async fn abandon(self) {
        match (&self.target.kind, &self.report.sandbox, &self.stage) {
            (Kind::MockTi(admin, Sandboxes::InPlace), _, Some(stage)) => {
                for (id, ..) in &stage.faults {
                    admin.remove_fault(*id).await.ok();
                }
            }
            (Kind::MockTi(admin, _), Some(sandbox), _) if self.target.isolates() => {
                admin.delete_sandbox(&sandbox.id).await.ok();
            }
            (Kind::Other(..), _, Some(stage)) => stage.end_comfort_sessions().await,
            _ => {}
        }
    }

    async fn set_up(&mut self, scenario: &Scenario) -> Acted<Stage> {
        let (head, target) = (&scenario.0.head, self.target.clone());
        let (mut http, mut app) = (target.http, target.app);
        let (admin, addresses, clock) = match &target.kind {
            Kind::MockTi(server, sandboxes) => {
                let admin = self.enter_sandbox(scenario, server, *sandboxes).await?;
                let info = admin.info().await?;
                let mut url = admin.url().to_owned();
                if head.tls && !url.starts_with("https:") {
                    (http, url) = (Target::trusting(&admin).await?, info.tls_url);
                }
                http = http.for_scenario();
                if head.config.is_some() || *sandboxes == Sandboxes::InPlace {
                    admin
                        .settings()
                        .await?
                        .environment
                        .scope()
                        .clone_into(&mut app.scope);
                }
                (
                    Some(admin),
                    Addresses::of(&url),
                    SettableClock::new(info.now, info.frozen),
                )
            }
            Kind::Other(..) if head.config.is_some() => {
                return Err(Stop::Skip("needs mock-ti's admin API".into()));
            }
            Kind::Other(addresses, _) => (
                None,
                addresses.clone(),
                SettableClock::new(jiff::Timestamp::now(), false),
            ),
        };
        let clock = Arc::new(clock);
        let mut client = Client::at(&addresses, http.clone())?.with_clock(clock.clone());
        if let Some(password) = &target.password {
            client = client.with_konnektor_password(&target.context.client_system, password);
        }
        let mut stage = Stage {
            waiting: Arc::new(Waiting {
                admin: admin.clone(),
                clock: clock.clone(),
                pauses: Default::default(),
            }),
            admin,
            http,
            addresses,
            client: client.with_context(target.context),
            clock,
            app,
            folder: scenario.0.folder.clone(),
            cast: Vec::new(),
            actors: Default::default(),
            anchors: None,
            results: Default::default(),
            tasks: Default::default(),
            devices: Default::default(),
            subscriptions: Default::default(),
            pushers: Default::default(),
            faults: Vec::new(),
            comfort_cards: Vec::new(),
            handles_changed: false,
            manner: Default::default(),
        };
        if head.clock.is_some() && !self.target.isolates() {
            let set = head.clock.clone();
            stage
                .change_clock(&ClockChange {
                    set,
                    ..ClockChange::default()
                })
                .await?;
        }
        if let Some(settings) = &head.settings {
            let written = scenario.0.source.root().nearest(&["settings"]);
            stage
                .change_settings(named_settings(settings, written))
                .await?;
        }
        stage.cast = match &target.kind {
            Kind::Other(_, chosen) => Member::all_in(stage.client.konnektor(), chosen).await?,
            Kind::MockTi(..) => stage
                .admin()?
                .cards()
                .await?
                .iter()
                .map(Member::of)
                .collect(),
        };
        Ok(stage)
    }

    /// A sandbox of its own takes nothing from the server's config file, so that a scenario runs the same anywhere.
    async fn enter_sandbox(
        &mut self,
        scenario: &Scenario,
        server: &Admin,
        sandboxes: Sandboxes,
    ) -> Acted<Admin> {
        let head = &scenario.0.head;
        if sandboxes == Sandboxes::InPlace {
            if head.config.is_some() {
                return Err(Stop::invalid(
                    "",
                    "a scenario with `config` needs a sandbox of its own",
                ));
            }
            self.seq = server.latest_seq().await?;
            let (id, url) = (server.info().await?.sandbox, server.url().to_owned());
            self.report.sandbox = Some(SandboxInfo {
                id,
                url,
                port: None,
                token: None,
            });
            return Ok(server.clone());
        }
        let mut config = head.config.clone().unwrap_or_default();
        let clock = config.clock.get_or_insert_default();
        clock.set = head
            .clock
            .clone()
            .or(clock.set.take())
            .or(Some(START.to_owned()));
        clock.frozen.get_or_insert(true);
        let new = NewSandbox {
            config: Some(config),
            ignore_server_config: true,
            ..NewSandbox::default()
        };
        Ok(server.of(self
            .report
            .sandbox
            .insert(server.create_sandbox(&new).await?)))
    }

    async fn take(
        &mut self,
        scenario: &Scenario,
        step: &Step,
        report: &mut StepReport,
    ) -> Acted<Vec<Diagnostic>> {
        let Some(stage) = &mut self.stage else {
            return Ok(Vec::new());
        };
        let (mut facts, error) = match stage.perform(step).await {
            Ok(facts) => (facts, None),
            Err(Stop::Client(error)) => (of_error(&error), Some(error)),
            Err(other) => return Err(other),
        };
        match &stage.admin {
            Some(admin) => report.entries = Self::new_entries(&mut self.seq, admin).await?,
            None => {
                let keys = step.expectations.iter().map(|it| it.key.as_str());
                self.report.unchecked += keys.filter(|key| JOURNAL_KEYS.contains(key)).count();
            }
        }
        report.notices = stage
            .actors
            .values_mut()
            .flat_map(|it| it.take_notices())
            .collect();
        add_observations(&mut facts, report, &stage.waiting.take_pauses());
        report.facts = facts;
        let case = Case {
            source: &scenario.0.source,
            step,
            facts: &report.facts,
            entries: &report.entries,
        };
        // These say nothing about the TI's behaviour, so they are no failed expectation.
        if let Some(error @ (Error::Usage(_) | Error::Admin(_) | Error::Unreachable { .. })) = error
            && (matches!(error, Error::Usage(_)) || !case.may_fail(stage))
        {
            return Err(error.into());
        }
        let problems = case.problems(stage)?;
        if let Some(name) = &step.name {
            stage.results.insert(name.clone(), report.facts.clone());
        }
        Ok(problems)
    }

    async fn new_entries(seq: &mut u64, admin: &Admin) -> Acted<Vec<Entry>> {
        let page = admin.journal(*seq).await?;
        if page.gap {
            return Err(Error::Malformed(
                "the server pruned the journal before it was read".to_owned(),
            )
            .into());
        }
        *seq = page.entries.last().map_or(*seq, |entry| entry.seq);
        // A push notification is sent in the background, so it belongs to no step.
        let entries = page.entries.into_iter();
        Ok(entries
            .filter(|it| it.origin != mock_ti_admin_api::Origin::Service)
            .collect())
    }

    async fn check_faults(&mut self) -> Acted<()> {
        let Some((stage, admin)) = self
            .stage
            .as_ref()
            .and_then(|it| Some((it, it.admin.as_ref()?)))
        else {
            return Ok(());
        };
        let scenario = &self.report.scenario;
        if stage.faults.is_empty() && scenario.0.head.config.is_none() {
            return Ok(());
        }
        let mut unfired = Vec::new();
        for armed in admin.faults().await? {
            let ours = stage.faults.iter().find(|(id, ..)| *id == armed.id);
            let step = ours
                .and_then(|(.., line)| scenario.steps().iter().find(|step| step.line() == *line));
            if armed.fired == 0 && (ours.is_some() || self.target.isolates()) {
                let in_config = scenario.0.source.root().nearest(&["config", "faults"]);
                let span = step.map_or(in_config.span, |step| step.place.1.span);
                let title = format!("the fault `{}` never fired", armed.fault.fault);
                unfired.push(
                    scenario
                        .0
                        .source
                        .error(span, title)
                        .note("effect", armed.fault.fault.info().effect),
                );
            }
            if ours.is_some() && !self.target.isolates() {
                admin.remove_fault(armed.id).await?;
            }
        }
        if self.report.verdict == Verdict::Passed && !unfired.is_empty() {
            (self.report.verdict, self.report.problems) = (Verdict::Failed, unfired);
        }
        Ok(())
    }

    /// Ends the run for a reason other than a failed expectation.
    fn end(&mut self, stop: Stop, span: Option<Span>, step: Option<&Step>) {
        let source = &self.report.scenario.0.source;
        let here = |title: String| {
            span.map_or_else(|| Diagnostic::new(&title), |it| source.error(it, &title))
        };
        let (verdict, problem) = match stop {
            Stop::Skip(reason) => {
                let subject = step.map_or("the setup".to_owned(), |it| {
                    format!("`{}` in line {}", it.verb(), it.line())
                });
                self.report.verdict = Verdict::Skipped(format!("{subject} {reason}"));
                return;
            }
            Stop::Invalid { title, text, known } => {
                let steps = source.root().nearest(&["steps"]).items();
                let written = steps
                    .get(self.report.steps.len())
                    .filter(|_| step.is_some());
                let found = written.and_then(|node| locate(node, &text));
                let problem = found.map_or_else(
                    || here(title.clone()),
                    |node| source.error(node.span, &title),
                );
                (
                    Verdict::Invalid,
                    problem.suggest(&text, known.iter().map(String::as_str)),
                )
            }
            Stop::Client(Error::Admin(problem))
                if matches!(problem.status, 400 | 404 | 409 | 422) && span.is_some() =>
            {
                (Verdict::Invalid, here(problem.detail))
            }
            Stop::Client(Error::Usage(flaw)) => (Verdict::Invalid, here(flaw)),
            Stop::Client(error) if step.is_some() => (Verdict::Broken, here(error.to_string())),
            Stop::Client(error) => (Verdict::Broken, Diagnostic::new(error.to_string())),
        };
        (self.report.verdict, self.report.problems) = (verdict, vec![problem]);
    }
}

/// The facts that every verb has beside its own.
fn add_observations(facts: &mut Facts, report: &StepReport, pauses: &[Duration]) {
    let findings = report.entries.iter().flat_map(|entry| &entry.findings);
    facts
        .set(
            "finding",
            Value::from_iter(findings.map(|finding| finding.id.as_str())),
        )
        .set(
            "operation",
            Value::from_iter(report.entries.iter().map(|entry| entry.operation.as_str())),
        )
        .set(
            "notice",
            Value::from_iter(report.notices.iter().map(Notice::kind)),
        )
        .set(
            "pause",
            Value::from_iter(
                pauses
                    .iter()
                    .map(|pause| format!("{}s", pause.as_secs_f64())),
            ),
        );
}
