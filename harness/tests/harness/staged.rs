//! Random sequences of staged events against a client that reacts as the model client does. Both gates stay green.

use std::collections::BTreeSet;
use std::pin::Pin;
use std::time::Duration;

use mock_ti_client::admin_api::{ClockChange, Config, Fault, FaultId, Operation, Standing};
use mock_ti_client::fachdienst::{Call, Ticket, erp};
use mock_ti_client::scenario::START;
use mock_ti_client::{Admin, Anchors, Flow, KeyType, Method, Sleeper, german_day};
use mock_ti_harness::exam::Exam;
use mock_ti_harness::findings::Policy;
use mock_ti_server::MockTi;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::support::{Desk, InProcess, Outcome, verdicts};

const SEQUENCES: u64 = 1000;
/// The sequences are split over so many tests, which run side by side.
const PARTS: u64 = 4;

/// Stages events at random, and remembers them.
struct Director<'a> {
    desk: &'a Desk,
    random: ChaCha8Rng,
    script: Vec<String>,
}

impl Director<'_> {
    /// Stages up to two events before `card` sends `operation`.
    async fn stage(&mut self, card: &str, operation: Operation, task: Option<&Ticket>) {
        for _ in 0..*self.pick(&[0, 1, 1, 2]) {
            let (method, path, body) = match (self.random.random_range(0..10), task) {
                (0, _) => {
                    let advance = self.pick(&["10m", "-10m", "6m", "13h", "100d"]);
                    (
                        Method::POST,
                        "clock".to_owned(),
                        json!({"advance": advance}),
                    )
                }
                (1, _) => {
                    let change = [
                        json!({"state": "locked"}),
                        json!({"state": "blocked"}),
                        json!({"state": "locked", "entry": "wrong"}),
                        json!({"state": "locked", "entry": "cancel"}),
                        json!({"entry": "timeout"}),
                    ];
                    (
                        Method::PATCH,
                        format!("cards/{card}/pin"),
                        self.pick(&change).clone(),
                    )
                }
                (2, _) => match *self.pick(&["eject", "reinsert", "revoke", "rsa"]) {
                    // An app would go on with the certificate of the card that was replaced.
                    "rsa" if card == "egk-gkv" => continue,
                    "rsa" => (
                        Method::POST,
                        "cards".to_owned(),
                        json!({"id": card, "key_types": ["rsa"]}),
                    ),
                    "reinsert" => {
                        self.order(Method::POST, format!("cards/{card}/eject"), json!({}))
                            .await;
                        (Method::POST, format!("cards/{card}/insert"), json!({}))
                    }
                    change => (Method::POST, format!("cards/{card}/{change}"), json!({})),
                },
                (3, Some(task)) => {
                    let (action, card) = self.pick(&[
                        ("accept", "smcb-apotheke-2"),
                        ("abort", "egk-gkv"),
                        ("message", "egk-gkv"),
                        ("reject", "smcb-apotheke"),
                    ]);
                    let action = json!({"action": action, "card": card});
                    (
                        Method::POST,
                        format!("prescriptions/{}/actions", task.id),
                        action,
                    )
                }
                _ => (
                    Method::POST,
                    "faults".to_owned(),
                    json!(self.fault(operation)),
                ),
            };
            self.order(method, path, body).await;
        }
        self.script.push(format!("then {operation}"));
    }

    fn fault(&mut self, operation: Operation) -> Fault {
        // Half of the faults are among those that aim at the coming request.
        let aimed = FaultId::ALL.iter().filter(|id| id.fires_at(operation));
        let id = match self.random.random() {
            true => *self.pick(FaultId::ALL),
            false => **self.pick(&Vec::from_iter(aimed)),
        };
        let is_narrowed = id.fires_at(operation) && self.random.random();
        Fault {
            times: *self.pick(&[Some(1), Some(1), Some(1), Some(2), Some(3), None]),
            operation: is_narrowed.then(|| operation.to_string()),
            variant: id
                .info()
                .variants
                .choose(&mut self.random)
                .map(|&it| it.to_owned()),
            status: (id == FaultId::Status)
                .then(|| *self.pick(&[400, 404, 408, 429, 500, 502, 503, 504])),
            delay_ms: Some(1),
            ..Fault::new(id)
        }
    }

    /// What the sandbox does not allow, such as a PIN for an eGK, is simply not staged.
    async fn order(&mut self, method: Method, path: String, body: Value) {
        if self
            .desk
            .admin
            .json::<Value>(method, &path, &body)
            .await
            .is_ok()
        {
            self.script.push(format!("{path} {body}"));
        }
    }

    fn pick<'b, T>(&mut self, choices: &'b [T]) -> &'b T {
        choices.choose(&mut self.random).expect("there are choices")
    }

    /// One role's part of the model client's job. It ends at the first error, as that does.
    async fn play(&mut self) -> Outcome {
        let (desk, sleeper) = (self.desk, &Patient(self.desk));
        let today = german_day(desk.client.now());
        match self.random.random_range(0..5) {
            0 | 1 => {
                let (mut practice, card) = (desk.practice().await, "smcb-praxis");
                self.stage(card, Operation::Create, None).await;
                let create = Call::create(Flow::Gkv);
                let ticket = practice
                    .recovering(sleeper)
                    .send(&create)
                    .await?
                    .ok()?
                    .ticket()?;
                self.stage("hba-arzt", Operation::SignDocument, None).await;
                let today = german_day(desk.admin.info().await?.now);
                let bundle = erp::Prescription::new(ticket.id.parse()?, today)
                    .bundle()
                    .to_xml();
                let doctor = desk.card("hba-arzt").await.iccsn;
                let signed = practice
                    .recovering(sleeper)
                    .sign(&doctor, bundle.as_bytes(), None)
                    .await?;
                self.stage(card, Operation::Activate, None).await;
                practice
                    .recovering(sleeper)
                    .send(&Call::activate(&ticket, &signed))
                    .await?
                    .ok()?;
            }
            2 | 3 => {
                let (mut pharmacy, card) = (desk.pharmacy().await, "smcb-apotheke");
                let ready = desk.sitting.prescription.as_ref().ok_or("none is ready")?;
                let ticket: Ticket = ready.token.as_ref().ok_or("no token")?.parse()?;
                self.stage(card, Operation::Accept, Some(&ticket)).await;
                let accepted = pharmacy
                    .recovering(sleeper)
                    .send(&Call::accept(&ticket))
                    .await?
                    .ok()?;
                self.stage(card, Operation::Close, Some(&ticket)).await;
                let (kvnr, chemist) = (
                    ready.kvnr.as_deref().ok_or("no KVNR")?,
                    desk.card(card).await,
                );
                let dispense =
                    erp::Dispense::new(ticket.id.parse()?, kvnr, chemist.id_nummer(), today);
                let close =
                    Call::close(&ticket.id, accepted.secret()?, Some(dispense.close_input()));
                pharmacy.recovering(sleeper).send(&close).await?.ok()?;
            }
            _ => {
                let identity = desk.admin.identity("egk-gkv", KeyType::Ecc).await?;
                let mut patient = desk
                    .client
                    .patient(identity, Anchors::new(desk.admin.roots().await?));
                for _ in 0..2 {
                    self.stage("egk-gkv", Operation::ListTasks, None).await;
                    patient
                        .recovering(sleeper)
                        .send(&Call::search("Task"))
                        .await?
                        .ok()?;
                }
            }
        }
        Ok(())
    }
}

/// Waits as long as it is told to, even an hour, by moving the sandbox's clock.
#[derive(Debug)]
struct Patient<'a>(&'a Desk);

impl Sleeper for Patient<'_> {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        Box::pin(self.0.wait(duration))
    }
}

async fn both_gates_stay_green(part: u64) {
    // Each sandbox starts at the same time, so that a seed means the same on any day.
    let clock = ClockChange {
        set: Some(START.to_owned()),
        ..ClockChange::default()
    };
    let config = Config {
        clock: Some(clock),
        ..Config::default()
    };
    let ti = MockTi::builder()
        .config(config)
        .start()
        .await
        .expect("the TI starts");
    let exam = Exam::new(Admin::new(ti.url()).expect("the URL is valid"));
    let exam = exam.only(&["undisturbed"]).expect("the case exists");
    let (mut wrong, mut excused) = (String::new(), BTreeSet::new());
    for seed in (part..SEQUENCES).step_by(PARTS as usize) {
        let mut story = String::new();
        let job = async |desk: &Desk| {
            desk.client.konnektor().cards(None).await?;
            let random = ChaCha8Rng::seed_from_u64(seed);
            let mut director = Director {
                desk,
                random,
                script: Vec::new(),
            };
            let ending = director.play().await;
            let report = Policy::default().judge(&desk.admin).await?;
            story = format!("{}\n{ending:?}\n{report}", director.script.join("\n"));
            excused.extend(
                report
                    .verdict
                    .with(Standing::Provoked)
                    .map(|it| it.example.id.clone()),
            );
            report
                .verdict
                .passed
                .then_some(())
                .ok_or("the report is red".into())
        };

        let results = exam
            .run(&mut InProcess(job), |_| ())
            .await
            .expect("the exam can be held");

        if !results.is_passed() {
            wrong += &format!("\nSeed {seed}:\n{story}{}\n", verdicts(&results));
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
    for id in [
        "fault-fired",
        "kon-pin-not-accepted",
        "token-expired-reused",
        "erp-task-deleted",
    ] {
        assert!(
            excused.contains(id),
            "no sequence met `{id}`, only {excused:?}"
        );
    }
}

macro_rules! parts {
    ($($name:ident $part:literal)*) => {$(
        #[tokio::test]
        async fn $name() {
            both_gates_stay_green($part).await;
        }
    )*};
}

parts!(first_quarter 0 second_quarter 1 third_quarter 2 fourth_quarter 3);
