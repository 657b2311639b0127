//! The server's verdict, as the report asks for it.

#![allow(
    clippy::unwrap_used,
    reason = "the helpers of tests may panic as tests do"
)]

use mock_ti_client::admin_api::{
    ClockChange, Entry, Fault, FaultId, NewPrescription, NewSandbox, Origin, SandboxInfo, Standing,
};
use mock_ti_client::fachdienst::{Call, Ticket};
use mock_ti_client::scenario::{Run, Scenario, Target};
use mock_ti_client::{Admin, Client, Http, Method, Mistake, Session};
use mock_ti_harness::findings::{Judged, Policy};
use mock_ti_harness::known;
use mock_ti_server::MockTi;
use serde_json::{Value, json};

use crate::careless;

/// A sandbox of a TI of its own.
struct Site {
    _ti: MockTi,
    server: Admin,
    sandbox: SandboxInfo,
    admin: Admin,
}

impl Site {
    async fn new() -> Self {
        Self::on(MockTi::start().await.unwrap()).await
    }

    async fn on(ti: MockTi) -> Self {
        let server = Admin::new(ti.url()).unwrap();
        let sandbox = server.create_sandbox(&NewSandbox::default()).await.unwrap();
        Self {
            _ti: ti,
            admin: server.of(&sandbox),
            server,
            sandbox,
        }
    }

    async fn session(&self, card: &str) -> Session {
        let mut cards = self.admin.cards().await.unwrap().into_iter();
        let card = cards.find(|it| it.profile.id == card).unwrap();
        Client::new(self.admin.url())
            .unwrap()
            .institution(&card.profile.iccsn)
    }

    /// A pharmacy that has made a first request.
    async fn pharmacy(&self) -> Session {
        let mut session = self.session("smcb-apotheke").await;
        poll(&mut session).await;
        session
    }

    async fn ticket(&self) -> Ticket {
        let new = NewPrescription {
            patient: "egk-gkv".to_owned(),
            ..NewPrescription::default()
        };
        let made = self.admin.create_prescription(&new).await.unwrap();
        made.token.unwrap().parse().unwrap()
    }

    async fn arm(&self, fault: Fault) {
        self.admin.arm(&fault).await.unwrap();
    }

    async fn play(&self, ticket: &Ticket, action: &str, card: &str) -> Entry {
        let (path, body) = (
            format!("prescriptions/{}/actions", ticket.id),
            json!({"action": action, "card": card}),
        );
        self.admin.json(Method::POST, &path, &body).await.unwrap()
    }

    /// The ids that fail the strict report.
    async fn failures(&self) -> Vec<String> {
        let policy = Policy {
            deny_warnings: true,
            ..Policy::default()
        };
        Vec::from_iter(policy.judge(&self.admin).await.unwrap().failures())
    }
}

const NONE: [&str; 0] = [];

async fn judge(admin: &Admin) -> Judged {
    Policy::default().judge(admin).await.unwrap()
}

async fn poll(session: &mut Session) {
    session.send(&Call::search("Communication")).await.ok();
}

/// A request that a pharmacy may not make.
async fn trespass(session: &mut Session) {
    session.send(&Call::search("AuditEvent")).await.ok();
}

#[tokio::test]
async fn the_verdict_and_its_evidence_outlive_pruning_and_the_sandbox() {
    let site = Site::on(
        MockTi::builder()
            .journal_budget(1 << 20)
            .start()
            .await
            .unwrap(),
    )
    .await;
    let (mut pharmacy, ticket) = (site.pharmacy().await, site.ticket().await);
    trespass(&mut pharmacy).await;
    site.arm(Fault::new(FaultId::AcceptResponseLost).times(1))
        .await;
    pharmacy.send(&Call::accept(&ticket)).await.unwrap_err();
    while !site.admin.journal(0).await.unwrap().gap {
        pharmacy.send(&Call::new("GET", "/metadata")).await.unwrap();
    }

    site.server.delete_sandbox(&site.sandbox.id).await.unwrap();

    for admin in [&site.admin, &site.server] {
        let judged = judge(admin).await;
        assert_eq!(
            Vec::from_iter(judged.failures()),
            ["erp-wrong-role", "reaction-secret-lost"]
        );
        let page = judged.with_evidence(admin).await.unwrap().html();
        assert!(page.contains("GET /AuditEvent HTTP/1.1") && page.contains("$accept?ac="));
    }
}

#[tokio::test]
async fn admin_actions_and_scenarios_are_neither_traffic_nor_mistakes() {
    let site = Site::new().await;
    let ticket = site.ticket().await;
    let story =
        "name: Refused\nsteps:\n  - create: {by: smcb-apotheke}\n    expect: {status: 403}\n";
    let story = Scenario::from_bytes("story.yaml", story.as_bytes()).unwrap();
    let target = Target::mock_ti(site.admin.clone(), Http::new()).in_place();
    let played = Run::start(&story, &target).await.finish().await;
    site.arm(Fault::new(FaultId::ServerOverloaded)).await;

    let first = site.play(&ticket, "accept", "smcb-apotheke").await;
    let second = site.play(&ticket, "accept", "smcb-apotheke-2").await;

    assert_eq!(
        (first.inner_status, second.inner_status),
        (Some(200), Some(409))
    );
    assert_eq!(first.origin, Origin::Admin);
    assert!(
        played.steps[0]
            .entries
            .iter()
            .all(|it| it.origin == Origin::Scenario)
    );
    let page: Value = site.admin.get("journal?origin=admin").await.unwrap();
    assert_eq!(page["entries"].as_array().unwrap().len(), 2);
    let verdict = judge(&site.server).await.verdict;
    assert_eq!((verdict.passed, verdict.exchanges), (false, 0));
    assert_eq!(site.failures().await, ["fault-never-fired"]);
}

#[tokio::test]
async fn a_fault_excuses_no_other_mistake() {
    for fault in [
        FaultId::NonAsciiData,
        FaultId::CardRevoked,
        FaultId::ConnectionDroppedAfter,
        FaultId::AnswerTampered,
    ] {
        let site = Site::new().await;
        let mut pharmacy = site.pharmacy().await;
        site.arm(Fault::new(fault)).await;

        trespass(&mut pharmacy).await;

        assert!(
            judge(&site.admin)
                .await
                .failures()
                .contains("erp-wrong-role"),
            "{fault}"
        );
    }
}

#[tokio::test]
async fn an_old_key_is_excused_until_the_client_could_have_renewed_it() {
    let site = Site::new().await;
    let (mut stubborn, mut other) = (site.pharmacy().await, site.pharmacy().await);
    site.arm(Fault::new(FaultId::VauKeyRotated)).await;
    let mut failures = Vec::new();

    for refusals in [2, 3, 20] {
        for _ in 0..refusals {
            poll(&mut stubborn).await;
        }
        failures.push(site.failures().await.len());
        other.connect().await.unwrap();
        poll(&mut other).await;
        failures.push(site.failures().await.len());
    }

    assert_eq!(failures, [0, 0, 1, 0, 1, 1]);
    assert_eq!(site.failures().await, ["reaction-refusal-ignored"]);
}

#[tokio::test]
async fn an_expired_token_is_excused_once_for_each_move_of_the_clock() {
    let site = Site::new().await;
    let mut pharmacy = site.pharmacy().await;
    let later = ClockChange {
        advance: Some("10m".to_owned()),
        ..ClockChange::default()
    };
    for _ in 0..4 {
        site.admin.change_clock(&later).await.unwrap();
        poll(&mut pharmacy).await;
    }
    assert_eq!(site.failures().await, NONE);

    poll(&mut pharmacy).await;
    poll(&mut pharmacy).await;

    assert_eq!(site.failures().await, ["reaction-refusal-ignored"]);
}

#[tokio::test]
async fn a_locked_card_is_a_mistake_until_the_client_has_the_pin_verified() {
    let site = Site::new().await;
    let lock = json!({"state": "locked"});
    site.admin
        .json::<Value>(Method::PATCH, "cards/smcb-praxis/pin", &lock)
        .await
        .unwrap();
    let mut practice = site.session("smcb-praxis").await;
    practice.habits.mistake = Some(Mistake::KonPinNotVerified);
    practice.login().await.unwrap_err();
    assert_eq!(site.failures().await, ["kon-pin-not-verified"]);

    practice.habits.mistake = None;
    practice.login().await.unwrap();

    assert_eq!(site.failures().await, NONE);
}

#[tokio::test]
async fn the_other_side_excuses_a_refusal_and_the_clients_own_change_does_not() {
    let site = Site::new().await;
    let (mut pharmacy, taken, own) = (
        site.pharmacy().await,
        site.ticket().await,
        site.ticket().await,
    );
    site.play(&taken, "accept", "smcb-apotheke-2").await;
    assert_eq!(
        pharmacy.send(&Call::accept(&taken)).await.unwrap().status,
        409
    );
    let look = format!("/Task/{}?ac={}", taken.id, taken.access_code);
    assert!(
        pharmacy
            .send(&Call::new("GET", look.as_str()))
            .await
            .unwrap()
            .status
            >= 400
    );
    assert_eq!(site.failures().await, NONE);

    for _ in 0..2 {
        pharmacy.send(&Call::accept(&own)).await.unwrap();
    }

    assert_eq!(site.failures().await, ["erp-accept-repeated"]);
}

#[tokio::test]
async fn deleting_a_prescription_after_a_mishap_is_harm() {
    let outage = Fault::new(FaultId::ServerOverloaded).on("$close");
    for fault in [Fault::new(FaultId::AcceptResponseLost), outage] {
        let site = Site::new().await;
        let (mut pharmacy, ticket) = (site.pharmacy().await, site.ticket().await);
        site.arm(fault.times(1)).await;
        let accepted = pharmacy
            .recovering(&NoWait)
            .send(&Call::accept(&ticket))
            .await
            .unwrap();
        let secret = accepted.secret().unwrap();
        if accepted.task().is_some() && site.failures().await == ["fault-never-fired"] {
            pharmacy
                .send(&Call::close(&ticket.id, secret, None))
                .await
                .unwrap_err();
        }
        assert_eq!(site.failures().await, NONE);

        let target = format!("/Task/{}/$abort?secret={secret}", ticket.id);
        pharmacy
            .send(&Call::new("POST", target.as_str()))
            .await
            .unwrap();

        assert_eq!(site.failures().await, ["reaction-prescription-deleted"]);
    }
}

#[derive(Debug)]
struct NoWait;

impl mock_ti_client::Sleeper for NoWait {
    fn sleep(&self, _: std::time::Duration) -> std::pin::Pin<Box<dyn Future<Output = ()> + Send>> {
        Box::pin(async {})
    }
}

#[tokio::test]
async fn an_eleventh_attempt_is_one_too_many() {
    let site = Site::new().await;
    let mut pharmacy = site.pharmacy().await;
    site.arm(Fault::new(FaultId::AddressUnreachable)).await;
    for _ in 0..10 {
        poll(&mut pharmacy).await;
    }
    assert_eq!(site.failures().await, NONE);

    poll(&mut pharmacy).await;

    assert_eq!(site.failures().await, ["reaction-too-many-attempts"]);
}

#[tokio::test]
async fn the_warning_names_the_fault_that_never_fired_even_after_its_removal() {
    let site = Site::new().await;
    let mut pharmacy = site.pharmacy().await;
    site.arm(Fault::new(FaultId::RateLimited).times(1)).await;
    site.arm(Fault::new(FaultId::CloseResponseLost)).await;
    poll(&mut pharmacy).await;

    site.admin.remove_faults().await.unwrap();

    let verdict = judge(&site.admin).await.verdict;
    let warning = verdict.with(Standing::Warning).next().unwrap();
    assert!(verdict.passed && warning.count == 1, "{verdict:?}");
    assert!(warning.example.message.contains("`close-response-lost`"));
}

#[tokio::test]
async fn an_expected_finding_passes_in_its_sandbox_and_must_occur() {
    let site = Site::new().await;
    let mut pharmacy = site.pharmacy().await;
    let misspelt = site
        .admin
        .expect_finding("erp-wrong-rol")
        .await
        .unwrap_err();
    assert!(
        misspelt
            .to_string()
            .contains("Did you mean `erp-wrong-role`?")
    );

    site.admin.expect_finding("erp-wrong-role").await.unwrap();
    assert_eq!(site.failures().await, ["expected-finding-missing"]);
    trespass(&mut pharmacy).await;
    assert!(judge(&site.server).await.verdict.passed);

    site.admin.reset().await.unwrap();
    trespass(&mut pharmacy).await;
    trespass(&mut site.pharmacy().await).await;
    assert!(site.failures().await.contains(&"erp-wrong-role".to_owned()));
}

#[tokio::test]
async fn known_failures_pass_and_new_ones_do_not() {
    let site = Site::new().await;
    let mut pharmacy = site.pharmacy().await;
    trespass(&mut pharmacy).await;
    let file = known::write(&judge(&site.admin).await.failures()) + "vau-kdf-wrong";
    let policy = Policy {
        known: known::read(&file),
        ..Policy::default()
    };

    let judged = policy.clone().judge(&site.admin).await.unwrap();
    assert!(judged.verdict.passed && judged.to_string().contains("fixed     `vau-kdf-wrong`"));

    pharmacy.send(&Call::new("GET", "/Nothing")).await.unwrap();
    assert!(!policy.judge(&site.admin).await.unwrap().verdict.passed);
}

#[tokio::test]
async fn a_reused_random_value_is_a_warning_and_a_resent_message_is_not() {
    let site = Site::new().await;
    let token = site.admin.access_token("egk-gkv").await.unwrap();
    let reused = async || {
        site.failures()
            .await
            .contains(&"random-value-reused".to_owned())
    };
    let message = careless::with_fixed_iv(&site.admin, &token).await.unwrap();
    for _ in 0..2 {
        careless::post_to_vau(&site.admin, message.clone())
            .await
            .unwrap();
    }
    assert!(!reused().await);

    let message = careless::with_fixed_iv(&site.admin, &token).await.unwrap();
    careless::post_to_vau(&site.admin, message).await.unwrap();

    assert!(reused().await);
}
