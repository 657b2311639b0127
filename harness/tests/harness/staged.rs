//! Random sequences of staged events against a client that reacts as the model client does. Both gates stay green.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use mock_ti_client::admin_api::{
    CardProfile, ClockChange, Config, Fault, FaultId, Operation, Standing,
};
use mock_ti_client::fachdienst::{Call, Ticket, erp};
use mock_ti_client::scenario::START;
use mock_ti_client::{
    Admin, Anchors, Client, Flow, KeyType, Method, Session, SettableClock, Sleeper, german_day,
};
use mock_ti_harness::exam::{Attempt, Candidate, Ending, Exam, Sitting};
use mock_ti_harness::findings::Policy;
use mock_ti_server::MockTi;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::support::{Outcome, verdicts};

const SEQUENCES: u64 = 1000;
/// The sequences are split over so many tests, which run side by side.
const PARTS: u64 = 4;

/// One sandbox, which is reset for each sequence. Tokens and certificates stay valid across a reset.
#[derive(Debug)]
struct Office {
    admin: Admin,
    client: Client,
    clock: Arc<SettableClock>,
    /// Each card, with a session that has not begun and one that is logged in.
    cards: BTreeMap<String, (CardProfile, [Session; 2])>,
}

/// Stages events at random, and remembers them.
struct Director<'a> {
    desk: &'a Office,
    random: ChaCha8Rng,
    script: Vec<String>,
    /// The findings that the report excused.
    excused: BTreeSet<String>,
}

impl Office {
    async fn open(url: &str) -> Outcome<Self> {
        let admin = Admin::new(url)?;
        let clock = Arc::new(admin.clock().await?);
        let client = Client::new(url)?.with_clock(clock.clone());
        let mut cards = BTreeMap::new();
        for card in admin.cards().await? {
            let (id, iccsn) = (card.profile.id.clone(), &card.profile.iccsn);
            let cold = match id.as_str() {
                "egk-gkv" => client.patient(
                    admin.identity(&id, KeyType::Ecc).await?,
                    Anchors::new(admin.roots().await?),
                ),
                "smcb-praxis" | "smcb-apotheke" | "hba-arzt" => client.institution(iccsn),
                _ => continue,
            };
            let mut warm = cold.clone();
            warm.send(&Call::new("GET", "/Device")).await?.ok()?;
            cards.insert(id, (card.profile, [cold, warm]));
        }
        Ok(Self {
            admin,
            client,
            clock,
            cards,
        })
    }
}

/// Waits as long as it is told to, even an hour, by moving the sandbox's clock.
impl Sleeper for Office {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        Box::pin(async move {
            // Longer than asked, so that a slow machine's own delays are small beside the pauses.
            let advance = Some(format!("{}ms", 10 * duration.as_millis()));
            let change = ClockChange {
                advance,
                ..ClockChange::default()
            };
            let reading = self
                .admin
                .change_clock(&change)
                .await
                .expect("the clock moves");
            self.clock.set(reading.now, reading.frozen);
        })
    }
}

/// A job that stages its own events, and fails if the report does.
impl Candidate for Director<'_> {
    async fn sit(&mut self, sitting: &Sitting) -> io::Result<Attempt> {
        let desk = self.desk;
        desk.clock.set(sitting.sandbox.now, sitting.sandbox.frozen);
        // The last sequence may have changed the handles. This is also a request that succeeds.
        desk.client.konnektor().forget_cards();
        desk.client
            .konnektor()
            .card(&desk.cards["hba-arzt"].0.iccsn)
            .await
            .map_err(io::Error::other)?;
        let ending = self.play(sitting).await;
        let report = Policy::default()
            .judge(&desk.admin)
            .await
            .map_err(io::Error::other)?;
        let excused = report.verdict.with(Standing::Provoked);
        self.excused.extend(excused.map(|it| it.example.id.clone()));
        self.script.push(format!("{ending:?}\n{report}"));
        Ok(Attempt {
            ending: Ending::Exited((!report.verdict.passed).into()),
            output: String::new(),
        })
    }
}

impl Director<'_> {
    /// A login takes most of the time, so most sequences begin after it.
    fn session(&mut self, card: &str) -> Session {
        self.desk.cards[card].1[usize::from(self.random.random_ratio(4, 5))].clone()
    }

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
    async fn play(&mut self, sitting: &Sitting) -> Outcome {
        let (desk, sleeper) = (self.desk, self.desk);
        let today = german_day(desk.client.now());
        match self.random.random_range(0..5) {
            0 | 1 => {
                let (mut practice, card) = (self.session("smcb-praxis"), "smcb-praxis");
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
                let doctor = &desk.cards["hba-arzt"].0.iccsn;
                let signed = practice
                    .recovering(sleeper)
                    .sign(doctor, bundle.as_bytes(), None)
                    .await?;
                self.stage(card, Operation::Activate, None).await;
                practice
                    .recovering(sleeper)
                    .send(&Call::activate(&ticket, &signed))
                    .await?
                    .ok()?;
            }
            2 | 3 => {
                let (mut pharmacy, card) = (self.session("smcb-apotheke"), "smcb-apotheke");
                let ready = sitting.prescription.as_ref().ok_or("none is ready")?;
                let ticket: Ticket = ready.token.as_ref().ok_or("no token")?.parse()?;
                self.stage(card, Operation::Accept, Some(&ticket)).await;
                let accepted = pharmacy
                    .recovering(sleeper)
                    .send(&Call::accept(&ticket))
                    .await?
                    .ok()?;
                self.stage(card, Operation::Close, Some(&ticket)).await;
                let (kvnr, chemist) =
                    (ready.kvnr.as_deref().ok_or("no KVNR")?, &desk.cards[card].0);
                let dispense =
                    erp::Dispense::new(ticket.id.parse()?, kvnr, chemist.id_nummer(), today);
                let close =
                    Call::close(&ticket.id, accepted.secret()?, Some(dispense.close_input()));
                pharmacy.recovering(sleeper).send(&close).await?.ok()?;
            }
            _ => {
                let mut patient = self.session("egk-gkv");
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

async fn both_gates_stay_green(part: u64) {
    // Each sandbox starts at the same time, so that a seed means the same on any day.
    let clock = ClockChange {
        frozen: Some(true),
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
    let desk = &Office::open(ti.url()).await.expect("every card logs in");
    let exam = Exam::new(desk.admin.clone()).in_place();
    let exam = exam.only(&["undisturbed"]).expect("the case exists");
    let (mut wrong, mut excused) = (String::new(), BTreeSet::new());
    for seed in (part..SEQUENCES).step_by(PARTS as usize) {
        let random = ChaCha8Rng::seed_from_u64(seed);
        let mut director = Director {
            desk,
            random,
            script: Vec::new(),
            excused,
        };

        let results = exam
            .run(&mut director, |_| ())
            .await
            .expect("the exam can be held");

        if !results.is_passed() {
            wrong += &format!(
                "\nSeed {seed}:\n{}{}\n",
                director.script.join("\n"),
                verdicts(&results)
            );
        }
        excused = director.excused;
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
