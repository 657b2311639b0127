//! A client that takes one prescription from the practice's login to the pharmacy, with any set of flaws.
//! A step gives `None` if it is refused, and the client then stops.

use jiff::civil::date;
use mock_ti_admin_api::{Card, Finding, NewSandbox};
use mock_ti_client::{Admin, Http, HttpOptions};
use mock_ti_fhir::erp::{Prescription, requests};
use mock_ti_fhir::{Element, Format};
use mock_ti_protocol::crypto::{EcPrivateKey, EcPublicKey};
use mock_ti_protocol::ids::Flow;
use mock_ti_server::MockTi;
use serde_json::{Value, from_value, json};

use crate::flaws::Flaw::{self, *};

pub const SMCB: &str = "smcb-praxis";
pub const CLIENT_ID: &str = "GEMadvice";

pub struct Practice<'a> {
    flaws: &'a [Flaw],
    pub admin: Admin,
    pub http: Http,
    pub url: String,
    pub tls_url: String,
    pub cards: Vec<Card>,
}

impl<'a> Practice<'a> {
    /// Works in a new sandbox. Says whether the prescription got through, and gives the findings in their order.
    pub async fn work(ti: &MockTi, flaws: &'a [Flaw], has_rsa_card: bool) -> (bool, Vec<Finding>) {
        let root = Admin::new(ti.url()).unwrap();
        let cards = has_rsa_card.then(|| json!({"id": SMCB, "key_types": ["rsa"]}));
        let config = json!({
            // In Germany it is already the 21st, and KBV 1.3 has ended.
            "clock": {"set": "2027-01-20T23:10:00Z", "frozen": true},
            "settings": {"registrations": "strict", "konnektor_access": "tls"},
            "registrations": [{"client_id": CLIENT_ID, "redirect_uris": ["http://127.0.0.1/callback"]}],
            "cards": Vec::from_iter(cards),
        });
        let new: NewSandbox = from_value(json!({"config": config})).unwrap();
        let sandbox = root.create_sandbox(&new).await.unwrap();
        let admin = root.of(&sandbox);
        let options = HttpOptions::default().trust(ti.tls_root_pem().as_bytes());
        let practice = Self {
            flaws,
            http: options.unwrap().build().unwrap(),
            url: admin.url().to_owned(),
            tls_url: admin.url().replace(ti.url(), ti.tls_url()),
            cards: admin.cards().await.unwrap(),
            admin,
        };

        let is_through = practice.prescribe_and_redeem().await.is_some();

        let entries = practice.admin.journal(0).await.unwrap().entries;
        root.delete_sandbox(&sandbox.id).await.unwrap();
        let findings = entries.into_iter().flat_map(|entry| entry.findings);
        // To ask for ECC first is right, if RSA is asked for next.
        let is_fallback = |finding: &Finding| has_rsa_card && finding.id == "kon-key-missing";
        (
            is_through,
            findings.filter(|finding| !is_fallback(finding)).collect(),
        )
    }

    pub fn has(&self, flaw: Flaw) -> bool {
        self.flaws.contains(&flaw)
    }

    /// `wrong` if the client has the flaw, else `right`.
    pub fn either<T>(&self, flaw: Flaw, wrong: T, right: T) -> T {
        if self.has(flaw) { wrong } else { right }
    }

    pub fn user_agent(&self) -> (&str, &str) {
        (
            "User-Agent",
            self.either(DefaultUserAgent, "Java/17", "advice/1 mock-ti/GEMadvice"),
        )
    }

    pub async fn wait(&self, time: &str) {
        let change = from_value(json!({"advance": time})).unwrap();
        self.admin.change_clock(&change).await.unwrap();
    }

    async fn prescribe_and_redeem(&self) -> Option<()> {
        let stored = self.find_card(SMCB).await?;
        self.admin.eject(SMCB).await.unwrap();
        self.admin.insert(SMCB).await.unwrap();
        let locked = from_value(json!({"state": "locked"})).unwrap();
        self.admin.change_pin(SMCB, &locked).await.unwrap();
        let smcb = self.either(StoredHandle, stored, self.find_card(SMCB).await?);

        let token = self.log_in(&smcb, true).await?;
        let pharmacy = async || self.admin.access_token("smcb-apotheke").await.unwrap();
        let xml = |resource: &Element| Format::Xml.write(resource) + "<!-- Grüße -->";
        let used = self.either(PharmacyToken, pharmacy().await, token.clone());
        let task = self
            .call(
                &used,
                "POST /Task/$create",
                None,
                &xml(&requests::create(Flow::ALL[0])),
            )
            .await?;
        let (id, access_code) = (task["id"].as_str()?, identifier(&task, "AccessCode")?);

        let written = self.either(SampleId, "160.123.456.789.123.58", id);
        let day = date(2027, 1, self.either(UtcDate, 20, 21));
        let mut prescription = Prescription::new(written.parse().unwrap(), day);
        prescription.version = self.has(OldProfile).then(|| "1.3".to_owned());
        let signer = self.either(
            SignedBySmcb,
            smcb.clone(),
            self.find_card("hba-arzt").await?,
        );
        self.wait("6m").await;
        let signed = self
            .sign_document(&signer, &Format::Xml.write(&prescription.bundle()))
            .await?;
        let token = if self.has(KeptToken) {
            token
        } else {
            self.log_in(&smcb, false).await?
        };
        let activate = format!("POST /Task/{id}/$activate");
        self.call(
            &token,
            &activate,
            Some(access_code),
            &xml(&requests::activate(&signed)),
        )
        .await?;

        // The pharmacy loses the first answer, and with it the secret.
        let (token, accept) = (pharmacy().await, format!("POST /Task/{id}/$accept"));
        self.call(&token, &accept, Some(access_code), "").await?;
        let again = self.either(AcceptsAgain, accept, format!("GET /Task/{id}"));
        let bundle = self
            .call(&token, &format!("{again}?ac={access_code}"), None, "")
            .await?;
        identifier(&bundle["entry"][0]["resource"], "Secret").map(drop)
    }
}

fn identifier<'a>(task: &'a Value, kind: &str) -> Option<&'a str> {
    let mut identifiers = task["identifier"].as_array()?.iter();
    identifiers.find(|it| it["system"].as_str().unwrap().ends_with(kind))?["value"].as_str()
}

/// An ephemeral key and its secret with `recipient`, which begins with exactly one zero byte if `unlucky`.
pub fn agree(recipient: &EcPublicKey, unlucky: bool) -> (EcPublicKey, [u8; 32]) {
    loop {
        let key = EcPrivateKey::random();
        let secret = key.agree(recipient);
        if !unlucky || (secret[0] == 0 && secret[1] != 0) {
            return (key.public_key().clone(), secret);
        }
    }
}
