//! What the client library does that no scenario can show.

use std::pin::Pin;
use std::sync::Mutex;
use std::time::Duration;

use mock_ti_admin_api::{Fault, FaultId, KeyType, NewCard, NewPrescription};
use mock_ti_client::fachdienst::{Call, Ticket};
use mock_ti_client::scenario::{Run, Scenario, Target, Verdict};
use mock_ti_client::{
    Addresses, Admin, Anchors, Client, Error, Http, HttpOptions, Session, Sleeper,
};
use mock_ti_server::MockTi;

use crate::dead_url;

#[derive(Debug, Default)]
struct Pauses(Mutex<Vec<Duration>>);

impl Sleeper for Pauses {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        self.0.lock().unwrap().push(duration);
        Box::pin(async {})
    }
}

async fn start() -> (MockTi, Admin) {
    let ti = MockTi::start().await.unwrap();
    let admin = Admin::new(ti.url()).unwrap();
    (ti, admin)
}

async fn session(client: &Client, admin: &Admin, id: &str) -> Session {
    let cards = admin.cards().await.unwrap();
    client.institution(
        &cards
            .iter()
            .find(|card| card.profile.id == id)
            .unwrap()
            .profile
            .iccsn,
    )
}

#[tokio::test]
async fn an_unreachable_address_is_left_for_the_next() {
    let (ti, admin) = start().await;
    let addresses = Addresses {
        fachdienst: dead_url().await,
        fachdienst_fallbacks: vec![ti.url().to_owned()],
        ..Addresses::of(ti.url())
    };
    let client = Client::at(&addresses, Http::new()).unwrap();
    let (mut pharmacy, pauses) = (
        session(&client, &admin, "smcb-apotheke").await,
        Pauses::default(),
    );
    let call = Call::search("Communication");

    let once = pharmacy.send(&call).await;
    let recovered = pharmacy.recovering(&pauses).send(&call).await.unwrap();

    assert!(matches!(once, Err(Error::Unreachable { .. })));
    assert_eq!((recovered.status, pauses.0.lock().unwrap().len()), (200, 1));
}

#[tokio::test]
async fn overlapping_answers_reach_the_right_caller() {
    let (ti, admin) = start().await;
    let mut first = session(&Client::new(ti.url()).unwrap(), &admin, "smcb-apotheke").await;
    first.send(&Call::search("Device")).await.unwrap();
    let mut second = first.clone();
    let mut held_back = Fault::new(FaultId::AnswersOverlap).times(1);
    held_back.delay_ms = Some(50);
    admin.arm(&held_back).await.unwrap();

    let (device, metadata) = (Call::search("Device"), Call::search("metadata"));
    let (device, metadata) = tokio::join!(first.send(&device), second.send(&metadata));

    assert_eq!(device.unwrap().resources("Device").count(), 1);
    assert_eq!(
        metadata.unwrap().resources("CapabilityStatement").count(),
        1
    );
}

#[tokio::test]
async fn a_card_without_an_ecc_key_falls_back_on_rsa_with_every_make() {
    let (ti, admin) = start().await;
    let card = NewCard {
        id: "smcb-praxis".to_owned(),
        key_types: Some(vec![KeyType::Rsa]),
        ..NewCard::default()
    };
    admin.put_card(&card).await.unwrap();
    for make in ["secunet", "kocobox"] {
        admin
            .change_settings(&serde_json::json!({"konnektor_make": make}))
            .await
            .unwrap();
        let mut practice = session(&Client::new(ti.url()).unwrap(), &admin, "smcb-praxis").await;
        let tokens = practice.login().await.unwrap();
        assert_eq!(tokens.access_claims["professionOID"], "1.2.276.0.76.4.50");
    }
}

#[tokio::test]
async fn an_app_with_the_wrong_root_sends_nothing() {
    let (ti, admin) = start().await;
    let stranger = MockTi::builder().seed("another").start().await.unwrap();
    let roots = Admin::new(stranger.url()).unwrap().roots().await.unwrap();
    let identity = admin.identity("egk-gkv", KeyType::Ecc).await.unwrap();
    let mut app = Client::new(ti.url())
        .unwrap()
        .patient(identity, Anchors::new(roots));

    let error = app.login().await.unwrap_err();

    assert!(
        error
            .to_string()
            .ends_with("which leads to no trusted root"),
        "{error}"
    );
    let entries = admin.journal(0).await.unwrap().entries;
    assert!(entries.iter().all(|entry| entry.operation != "challenge"));
}

#[tokio::test]
async fn fixed_host_names_are_reached_through_the_proxy() {
    let (ti, admin) = start().await;
    let options = HttpOptions::default()
        .proxy(ti.url())
        .trust(ti.tls_root_pem().as_bytes());
    let addresses = Addresses {
        konnektor: "https://konnektor.test".to_owned(),
        idp: "https://idp.test".to_owned(),
        ..Addresses::of("https://erp.test")
    };
    let client = Client::at(&addresses, options.unwrap().build().unwrap()).unwrap();
    let new = NewPrescription {
        patient: "egk-gkv".to_owned(),
        ..NewPrescription::default()
    };
    let ticket: Ticket = admin
        .create_prescription(&new)
        .await
        .unwrap()
        .token
        .unwrap()
        .parse()
        .unwrap();

    let accepted = session(&client, &admin, "smcb-apotheke")
        .await
        .send(&Call::accept(&ticket))
        .await
        .unwrap();

    let stored = admin.prescription(&ticket.id).await.unwrap();
    assert_eq!(Some(accepted.secret().unwrap()), stored.secret.as_deref());
}

#[tokio::test]
async fn a_run_in_place_tells_each_step_s_own_exchanges_and_clears_its_faults() {
    let (ti, admin) = start().await;
    session(&Client::new(ti.url()).unwrap(), &admin, "smcb-praxis")
        .await
        .connect()
        .await
        .unwrap();
    let lesson = "name: A lesson\nsteps:\n  - fault: {fault: server-overloaded}\n  \
                  - pin-status: {by: hba-arzt}\n    note: {en: Look, de: Schau}\n";
    let lesson = Scenario::from_bytes("lesson.yaml", lesson.as_bytes()).unwrap();

    let mut run = Run::start(
        &lesson,
        &Target::mock_ti(admin.clone(), Http::new()).in_place(),
    )
    .await;
    assert_eq!(run.step().await.unwrap().entries, []);
    assert_eq!(run.upcoming().unwrap().note().unwrap().german(), "Schau");
    let operations = run.step().await.unwrap().facts.get("operation");
    let report = run.finish().await;

    assert_eq!(operations, ["connector.sds", "GetCards", "GetPinStatus"]);
    assert_eq!(report.verdict, Verdict::Failed);
    assert_eq!(
        report.problems[0].title(),
        "the fault `server-overloaded` never fired"
    );
    assert_eq!(admin.faults().await.unwrap(), []);
}
