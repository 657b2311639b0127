//! A Fachdienst without a server. Requests go through the real channel, as a client would send them.

pub(crate) mod ready;

use std::ops::Deref;

use mock_ti_admin_api::{Entry, Finding, ProfileViolations};
use mock_ti_certs::ServiceKey;
use mock_ti_crypto::EcPublicKey;
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::{Element, Format};
use mock_ti_profiles::{Expected, Kind, Options, ReferenceDay, validate};
use mock_ti_protocol::inner_http::{Headers, Request, Response};
use mock_ti_protocol::jose::SigningInput;
use mock_ti_protocol::vau::{self, ReturnAddress};
use mock_ti_runtime::testing::{BASE_URL, TestSandbox, request};
use mock_ti_runtime::{Delivery, Sandbox};
use serde_json::{Value, json};

use crate::role::Role;
use crate::token::Token;

pub(crate) const PATIENT: &str = "egk-gkv";
pub(crate) const PRACTICE: &str = "smcb-praxis";
pub(crate) const PHARMACY: &str = "smcb-apotheke";

pub(crate) const USER_AGENT: (&str, &str) = ("user-agent", "tests/1.0 mock-ti/gematikTestPs");

/// A sandbox with the Fachdienst's tables. It dereferences to the runtime's [`TestSandbox`], for clock and faults.
#[derive(Clone)]
pub(crate) struct Ti(pub TestSandbox);

/// A decrypted answer, and its journal entry. An answer that a fault lost has status 0.
#[derive(Debug)]
pub(crate) struct Answer {
    pub status: u16,
    pub headers: Headers,
    pub body: Vec<u8>,
    pub entry: Entry,
}

impl Ti {
    pub(crate) async fn new() -> Self {
        Self(TestSandbox::new(crate::SIMULATOR.migrations).await)
    }

    /// `GET` as the card with this id.
    pub(crate) async fn get(&self, card: &str, target: &str) -> Answer {
        self.send(card, Request::new("GET", target)).await
    }

    /// `POST` as the card with this id, with the resource in XML.
    pub(crate) async fn post(
        &self,
        card: &str,
        target: &str,
        resource: Option<&Element>,
    ) -> Answer {
        let request = Request::new("POST", target);
        match resource {
            Some(resource) => {
                self.send(
                    card,
                    request.with_body(Format::Xml.media_type(), resource.to_xml()),
                )
                .await
            }
            None => self.send(card, request).await,
        }
    }

    /// Any request as the card with this id, with a fresh token.
    pub(crate) async fn send(&self, card: &str, request: Request) -> Answer {
        self.send_with(&self.token(card).await, request).await
    }

    pub(crate) async fn send_with(&self, token: &str, request: Request) -> Answer {
        self.send_bytes(
            token,
            &request
                .with_header("Authorization", format!("Bearer {token}"))
                .to_bytes(),
        )
        .await
    }

    /// Sends an inner message as it is.
    pub(crate) async fn send_bytes(&self, token: &str, message: &[u8]) -> Answer {
        let address = ReturnAddress::random();
        let body = vau::encrypt(&self.vau_key().await, &address.plaintext(token, message));
        let user = Token::parse(token)
            .ok()
            .and_then(|token| token.role().routing_letter())
            .unwrap_or("l");
        let line = String::from_utf8_lossy(&message[..message.len().min(64)]);
        let resource = line
            .split(['/', '?', ' '])
            .nth(2)
            .filter(|name| name.bytes().all(|byte| byte.is_ascii_alphabetic()));
        let headers = [
            USER_AGENT,
            ("content-type", vau::MEDIA_TYPE),
            ("x-erp-user", user),
            ("x-erp-resource", resource.unwrap_or("Task")),
        ];
        let answer = Answer::open(self.outer("POST", "/VAU/0", &headers, body).await, &address);
        if let Ok(resource) = Element::parse(&answer.body) {
            assert_valid(&resource, &self.load().await);
        }
        answer
    }

    /// A request outside the VAU.
    pub(crate) async fn outer(
        &self,
        method: &str,
        target: &str,
        headers: &[(&str, &str)],
        body: Vec<u8>,
    ) -> Delivery {
        let request = request(method, target, headers, body);
        // Boxed, or the futures of tests with several steps nest deeper than the compiler allows.
        Box::pin(self.0.ask(&crate::SIMULATOR, request)).await
    }

    /// An access token for the card with this id.
    pub(crate) async fn token(&self, card: &str) -> String {
        self.sign(&self.claims(card).await).await
    }

    /// The claims of such a token, to be changed and [signed](Self::sign).
    pub(crate) async fn claims(&self, card: &str) -> Value {
        let sandbox = self.load().await;
        let card = &sandbox
            .card(card)
            .expect("the sandbox has the card")
            .profile;
        let is_person =
            card.given_name.is_some() || Role::of(&card.profession_oid) == Role::Patient;
        let now = sandbox.now().as_second();
        json!({
            "iss": BASE_URL,
            "sub": format!("sub-{}", card.id),
            "aud": sandbox.settings().environment.audience(),
            "acr": "gematik-ehealth-loa-high",
            "client_id": "gematikTestPs",
            "professionOID": card.profession_oid,
            "idNummer": card.id_nummer(),
            "given_name": card.given_name,
            "family_name": card.family_name,
            "display_name": is_person.then_some(&card.name),
            "organizationName": if is_person { card.insurer.as_ref().map(|insurer| &insurer.name) } else { Some(&card.name) },
            "iat": now,
            "exp": now + 300,
            "jti": "0123456789abcdef",
        })
    }

    /// Signs claims as the IDP does.
    pub(crate) async fn sign(&self, claims: &Value) -> String {
        let header = json!({"alg": "BP256R1", "typ": "at+JWT", "kid": "puk_idp_sig"});
        SigningInput::of_claims(&header, claims)
            .sign(&self.load().await.service_key(ServiceKey::IdpSignature).key)
    }

    pub(crate) async fn vau_key(&self) -> EcPublicKey {
        let vau = self.load().await.service_key(ServiceKey::Vau);
        vau.certificate
            .public_key()
            .as_ec()
            .expect("the VAU's key is ECC")
            .clone()
    }
}

/// Every answer of every test keeps the profiles that it claims, unless a setting let a broken resource in.
fn assert_valid(resource: &Element, sandbox: &Sandbox) {
    let (rules, settings) = (sandbox.fhir_rules(), sandbox.settings());
    if settings.legacy || settings.profile_violations == ProfileViolations::Warn {
        return;
    }
    let Some(profile) = Profile::of(resource).filter(|it| rules.knows(*it)) else {
        let parts = resource.all("entry.resource");
        return parts.for_each(|part| assert_valid(part, sandbox));
    };
    let options = Options {
        rules,
        expected: Expected::Profiles(&[profile]),
    };
    let mut issues = validate(
        resource,
        ReferenceDay::of(resource, sandbox.today()),
        options,
    );
    // A stored resource stays in its version when that ends.
    issues.retain(|it| {
        !matches!(
            it.kind,
            Kind::ProfileEnding | Kind::ProfileOutdated | Kind::ProfilePremature
        )
    });
    let errors: Vec<_> = issues.iter().map(|it| &it.diagnostics).collect();
    assert!(errors.is_empty(), "{errors:#?} in {}", resource.to_xml());
}

impl Deref for Ti {
    type Target = TestSandbox;

    fn deref(&self) -> &TestSandbox {
        &self.0
    }
}

impl Answer {
    /// Decrypts a delivery. An outer error is passed on with its own status and body.
    pub(crate) fn open(
        Delivery {
            response, entry, ..
        }: Delivery,
        address: &ReturnAddress,
    ) -> Self {
        let Response {
            status,
            headers,
            body,
        } = match response {
            None => Response::new(0),
            Some(outer) if outer.status() != 200 => Response {
                body: outer.body().to_vec(),
                ..Response::new(outer.status().as_u16())
            },
            Some(outer) => {
                Response::parse(&address.open(outer.body()).expect("the answer decrypts"))
                    .expect("the answer is HTTP")
            }
        };
        Self {
            status,
            headers,
            body,
            entry,
        }
    }

    /// The resource of an answer that must have this status.
    #[track_caller]
    pub(crate) fn expect(&self, status: u16) -> Element {
        assert_eq!(
            self.status,
            status,
            "{}\n{:?}",
            String::from_utf8_lossy(&self.body),
            self.entry.findings
        );
        Element::parse(&self.body).expect("the body is a valid resource")
    }

    /// The status and the text of the first issue.
    #[track_caller]
    pub(crate) fn refusal(&self) -> (u16, String) {
        assert!(
            self.entry.is_refusal(),
            "expected a refusal, got {}",
            self.status
        );
        let outcome = self.expect(self.status);
        (
            self.status,
            outcome
                .text("issue.details.text")
                .unwrap_or_default()
                .to_owned(),
        )
    }

    /// The first finding; errors come before warnings.
    #[track_caller]
    pub(crate) fn finding(&self) -> &Finding {
        self.entry
            .findings
            .first()
            .expect("the exchange has a finding")
    }
}
