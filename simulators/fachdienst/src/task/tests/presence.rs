//! The pharmacy's list, by eGK and by PoPP token.

use jiff::civil::date;
use jiff::{SignedDuration, Timestamp};
use mock_ti_admin_api::PrescriptionStatus::{InProgress, Ready};
use mock_ti_admin_api::{Fault, FaultId, Multiple, NewPoppToken};
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::inner_http::Request;
use mock_ti_protocol::vsd::{Hcv, Key, Presence, Pruefungsnachweis, Pruefziffer};

use super::*;

/// The hcv of the insurance start and street below.
const HCV: &str = "F9ZD7cI";

struct Terminal {
    ti: Ti,
    key: Key,
    kvnr: String,
    now: Timestamp,
}

impl Terminal {
    async fn new() -> Self {
        let ti = Ti::new().await;
        let (sandbox, kvnr) = (ti.load().await, ti.id_of(PATIENT).await);
        Self {
            key: Key::new(sandbox.secret("vsdm")),
            now: sandbox.now(),
            kvnr,
            ti,
        }
    }

    fn pnw(&self, result: u8, pruefziffer: Option<Pruefziffer>) -> String {
        let proof = Pruefungsnachweis {
            time: self.now,
            result,
            error_code: None,
            pruefziffer,
        };
        base64(proof.to_blob()).replace('+', "%2B")
    }

    fn version_2(&self, key: &Key, minutes_ago: i64, revoked: bool) -> String {
        let presence = Presence {
            kvnr: self.kvnr.clone(),
            time: self.now - SignedDuration::from_mins(minutes_ago),
            hcv: Some(Hcv::new("20180111", "Beispielstrasse")),
            revoked,
        };
        self.pnw(2, Pruefziffer::v2(key, &presence, [1; 12]))
    }

    async fn list(&self, kvnr: &str, hcv: &str, pnw: &str) -> Answer {
        let given = [("kvnr", kvnr), ("hcv", hcv), ("pnw", pnw)]
            .into_iter()
            .filter(|it| !it.1.is_empty());
        let query: Vec<_> = given
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        self.ti
            .get(PHARMACY, &format!("/Task?{}", query.join("&")))
            .await
    }
}

#[tokio::test]
async fn the_egk_lists_what_this_patient_can_redeem_at_any_pharmacy() {
    let terminal = Terminal::new().await;
    let (ti, ready) = (&terminal.ti, wish(Flow::Gkv, Ready));
    let later = Some(Multiple {
        part: 2,
        of: 2,
        start: Some(date(2027, 6, 1)),
        end: None,
    });
    let mut codes = Vec::new();
    for wanted in [
        ready.clone(),
        wish(Flow::TRezept, Ready),
        NewPrescription {
            multiple: later,
            ..ready.clone()
        },
    ] {
        codes.push(ti.made(&wanted).await.code);
    }
    for hidden in [
        wish(Flow::Gkv, InProgress),
        wish(Flow::GkvDirect, Ready),
        wish(Flow::Pkv, Ready),
        NewPrescription {
            signed_on: Some(date(2026, 10, 4)),
            ..ready.clone()
        },
        NewPrescription {
            patient: OTHER_PATIENT.into(),
            ..ready
        },
    ] {
        ti.made(&hidden).await;
    }

    let version_1 = terminal.pnw(
        1,
        Pruefziffer::v1(&terminal.key, &terminal.kvnr, terminal.now),
    );
    for pnw in [version_1, terminal.version_2(&terminal.key, 29, false)] {
        let bundle = terminal.list(&terminal.kvnr, HCV, &pnw).await.expect(200);
        let listed = bundle
            .entries("Task")
            .filter_map(|task| task.identifier(system::ACCESS_CODE));
        assert_eq!(listed.collect::<Vec<_>>(), codes);
    }
    assert_eq!(
        ti.log().await.pop().unwrap(),
        "retrieved your dispensable e-prescriptions using your health card."
    );
}

#[tokio::test]
async fn the_link_to_the_next_page_carries_the_proof() {
    let terminal = Terminal::new().await;
    let ti = &terminal.ti;
    let (_, second) = (ti.rx(Ready).await, ti.rx(Ready).await);
    let pnw = terminal.version_2(&terminal.key, 0, false) + "&_count=1";
    let page = terminal.list(&terminal.kvnr, HCV, &pnw).await.expect(200);
    let next = texts(page.find("link", "relation", "next").unwrap(), "url");
    let answer = ti
        .get(PHARMACY, &next[next.find("/Task?").unwrap()..])
        .await;
    assert_eq!(answer.entry.findings, []);
    assert_eq!(
        texts(&answer.expect(200), "entry.resource.id"),
        second.id.to_string()
    );
}

#[tokio::test]
async fn each_flaw_of_the_proof_has_its_status() {
    let terminal = Terminal::new().await;
    let (kvnr, key, foreign) = (terminal.kvnr.as_str(), &terminal.key, &Key::new([9; 32]));
    let sound = terminal.version_2(key, 0, false);
    terminal
        .ti
        .update(|state| state.settings.require_hcv = true)
        .await;
    let mut table = String::new();
    for (case, kvnr, hcv, pnw) in [
        ("no kvnr", "", HCV, sound.clone()),
        ("malformed kvnr", "x1", HCV, sound.clone()),
        ("no hcv", kvnr, "", sound.clone()),
        ("no pnw", kvnr, HCV, String::new()),
        ("not gzip", kvnr, HCV, base64("<PN/>")),
        (
            "result outside the schema",
            kvnr,
            HCV,
            terminal.pnw(99, None),
        ),
        (
            "result 2 without Prüfziffer",
            kvnr,
            HCV,
            terminal.pnw(2, None),
        ),
        ("result 3", kvnr, HCV, terminal.pnw(3, None)),
        (
            "forged version 1",
            kvnr,
            HCV,
            terminal.pnw(1, Pruefziffer::v1(foreign, kvnr, terminal.now)),
        ),
        (
            "forged version 2",
            kvnr,
            HCV,
            terminal.version_2(foreign, 0, false),
        ),
        ("blocked eGK", kvnr, HCV, terminal.version_2(key, 0, true)),
        ("too old", kvnr, HCV, terminal.version_2(key, 31, false)),
        (
            "from the future",
            kvnr,
            HCV,
            terminal.version_2(key, -31, false),
        ),
        ("hcv that is no base64", kvnr, "F9+D7cI", sound.clone()),
        ("another hcv", kvnr, "AAAAAAA", sound.clone()),
        ("another kvnr", "A123456780", HCV, sound.clone()),
    ] {
        table += &terminal.list(kvnr, hcv, &pnw).await.row(case);
    }
    insta::assert_snapshot!(table + &terminal.ti.log().await.join("\n"));
}

#[tokio::test]
async fn wrong_url_encoding_is_recognised() {
    let terminal = Terminal::new().await;
    let mut proofs = (0..30).map(|age| terminal.version_2(&terminal.key, age, false));
    let pnw = proofs.find(|pnw| pnw.contains("%2B")).unwrap();
    for (wrong, cause) in [
        ("+", "were not escaped as `%2B`"),
        ("%252B", "URL-encoded twice"),
        ("%2B%0D%0A", "has line breaks"),
    ] {
        let answer = terminal
            .list(&terminal.kvnr, HCV, &pnw.replace("%2B", wrong))
            .await;
        answer.is_refused(403, "Failed decoding PNW data.", "erp-presence-invalid");
        answer.says(cause);
    }
}

#[tokio::test]
async fn pnw_and_hcv_may_be_in_either_alphabet_of_base64() {
    let terminal = Terminal::new().await;
    let presence = Presence {
        kvnr: terminal.kvnr.clone(),
        time: terminal.now,
        hcv: Hcv::from_base64url("A-_AAAA"),
        revoked: false,
    };
    let proof = |iv| terminal.pnw(2, Pruefziffer::v2(&terminal.key, &presence, [iv; 12]));
    let pnw = (0..=u8::MAX)
        .map(proof)
        .find(|pnw| pnw.contains('/'))
        .unwrap();
    let url_safe = pnw.replace("%2B", "-").replace('/', "_").replace('=', "");
    for (hcv, pnw) in [("A%2B/AAAA=", &pnw), ("A-_AAAA", &url_safe)] {
        terminal.list(&terminal.kvnr, hcv, pnw).await.expect(200);
    }
}

#[tokio::test]
async fn an_outage_is_tolerated_with_202_and_a_missing_hcv_with_a_warning() {
    let terminal = Terminal::new().await;
    terminal.ti.rx(Ready).await;
    terminal
        .ti
        .update(|state| state.settings.accept_pn3 = true)
        .await;

    let answer = terminal
        .list(&terminal.kvnr, "", &terminal.pnw(3, None))
        .await;

    assert_eq!(entry_types(&answer.expect(202)), ["Task"]);
    assert_eq!(answer.finding().id, "erp-hcv-missing");
    assert!(!answer.entry.is_refusal());
}

#[tokio::test]
async fn result_3_is_put_down_to_the_outage_once_that_has_struck() {
    let terminal = Terminal::new().await;
    let blamed = async || {
        terminal
            .list(&terminal.kvnr, HCV, &terminal.pnw(3, None))
            .await
            .entry
            .faults
    };
    terminal
        .ti
        .arm(Fault::new(FaultId::VsdmDown).times(1))
        .await;
    assert_eq!(blamed().await, []);
    terminal.ti.update(|state| state.faults[0].fired = 1).await;
    assert_eq!(blamed().await, [FaultId::VsdmDown]);
}

#[tokio::test]
async fn a_hundred_contradictions_block_the_pharmacy_until_midnight_utc() {
    let mut terminal = Terminal::new().await;
    let pnw = terminal.version_2(&terminal.key, 0, false);
    for _ in 0..50 {
        assert_eq!(terminal.list("A123456780", HCV, &pnw).await.status, 456);
        assert_eq!(
            terminal.list(&terminal.kvnr, "AAAAAAA", &pnw).await.status,
            458
        );
    }
    let blocked = terminal.list(&terminal.kvnr, HCV, &pnw).await;
    blocked.is_refused(
        423,
        "TelematikId blocked for today.",
        "erp-presence-invalid",
    );

    terminal.ti.set_clock("2027-01-06T00:00:00Z").await;
    terminal.now = terminal.ti.load().await.now();
    let pnw = terminal.version_2(&terminal.key, 0, false);
    assert_eq!(terminal.list("A123456780", HCV, &pnw).await.status, 456);
    terminal.list(&terminal.kvnr, HCV, &pnw).await.expect(200);
}

#[tokio::test]
async fn a_popp_token_serves_its_institution_for_thirty_minutes() {
    let ti = Ti::new().await;
    let rx = ti.rx(Ready).await;
    let wanted = NewPoppToken {
        patient: PATIENT.into(),
        actor: PHARMACY.into(),
    };
    let token = crate::popp_token(&ti.load().await, &wanted)
        .unwrap()
        .popp_token;
    let list = async |card, token: &str| {
        ti.send(
            card,
            Request::new("GET", "/Task").with_header("X-PoPP-Token", token),
        )
        .await
    };
    let refused = async |card, token: &str, cause| {
        let answer = list(card, token).await;
        answer.is_refused(
            403,
            "POPP-Token verification error.",
            "erp-popp-token-invalid",
        );
        answer.says(cause);
    };

    ti.advance("30m").await;
    let bundle = list(PHARMACY, &token).await.expect(200);
    assert_eq!(
        bundle
            .entry("Task")
            .unwrap()
            .identifier(system::ACCESS_CODE),
        Some(rx.code.as_str())
    );

    refused(
        OTHER_PHARMACY,
        &token,
        "(card `smcb-apotheke`), but the caller",
    )
    .await;
    refused(PHARMACY, &ti.token(PHARMACY).await, "`typ`").await;
    let forged = format!("{}.{}", token.rsplit_once('.').unwrap().0, "Q".repeat(86));
    refused(PHARMACY, &forged, "the signature does not verify").await;
    ti.advance("1s").await;
    refused(PHARMACY, &token, "more than 30 minutes ago").await;
}

#[tokio::test]
async fn a_wrong_hcv_is_quoted_as_sent_and_gets_the_fix_of_its_cause() {
    let terminal = Terminal::new().await;
    let (pnw, other) = (
        terminal.version_2(&terminal.key, 0, false),
        terminal.ti.id_of(OTHER_PATIENT).await,
    );

    for (kvnr, hcv, advice) in [
        (&terminal.kvnr, "17d643edc2", "in base64url"),
        (&terminal.kvnr, "l9ZD7cI", "Clear the top bit"),
        (&terminal.kvnr, "F9ZD7cIAAAA", "Keep the first five bytes"),
        (&terminal.kvnr, "AAAAAAA", "Hash `Beginn`"),
        (&other, "AAAAAAA", "from the same answer of ReadVSD"),
    ] {
        let answer = terminal.list(kvnr, hcv, &pnw).await;

        assert_eq!(answer.status, 458);
        answer.says(hcv);
        answer.advises(advice);
    }
}

#[tokio::test]
async fn parallel_contradictions_do_not_pass_the_limit() {
    let terminal = Terminal::new().await;
    let pnw = terminal.version_2(&terminal.key, 0, false);

    let racing = (0..110).map(|_| terminal.list("A123456780", HCV, &pnw));
    let answers = futures_util::future::join_all(racing).await;

    let count = |status| answers.iter().filter(|it| it.status == status).count();
    assert_eq!((count(456), count(423)), (100, 10));
}
