//! A Konnektor without a server, and requests written the way a client's templates are.

pub mod requests;

use mock_ti_admin_api::{Entry, NewCard, PinChange, PinEntry, PinState, Settings};
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::soap::{self, ns};
use mock_ti_protocol::xml;
use mock_ti_runtime::testing::{self, TestSandbox};
use mock_ti_runtime::{CardState, ChangeError, Request, Response, State};

/// One caller of a sandbox's Konnektor.
#[derive(Clone)]
pub struct Caller {
    pub sandbox: TestSandbox,
    context: String,
}

/// An answer, and its journal entry.
pub struct Reply {
    pub response: Response,
    pub entry: Entry,
}

impl Caller {
    pub async fn new() -> Self {
        let sandbox = TestSandbox::new(mock_ti_konnektor::SIMULATOR.migrations).await;
        Self {
            sandbox,
            context: String::new(),
        }
        .with_context("Mandant1/myPVS/WP1/user1")
    }

    /// The same Konnektor, called as `mandant/client system/workplace` and perhaps `/user`.
    pub fn with_context(&self, ids: &str) -> Self {
        let names = ["MandantId", "ClientSystemId", "WorkplaceId", "UserId"].into_iter();
        let fields: String = names
            .zip(ids.split('/'))
            .map(|(name, id)| requests::leaf(&format!("CONN:{name}"), id))
            .collect();
        Self {
            sandbox: self.sandbox.clone(),
            context: requests::leaf("CCTX:Context", &fields),
        }
    }

    pub async fn configure(&self, change: impl Fn(&mut Settings)) {
        self.sandbox
            .update(|state| change(&mut state.settings))
            .await;
    }

    pub async fn change_card(&self, id: &str, change: impl Fn(&mut CardState)) {
        self.sandbox
            .update(|state| change(state.card_mut(id).expect("the card exists")))
            .await;
    }

    /// Puts all of a card's PINs into a state.
    pub async fn set_pin(&self, id: &str, state: PinState) {
        let change = PinChange {
            state: Some(state),
            ..PinChange::default()
        };
        self.change_card(id, |card| card.change_pin(&change).unwrap())
            .await;
    }

    /// Says what a card's holder does at the PIN pad.
    pub async fn script(&self, id: &str, entry: PinEntry) {
        let change = PinChange {
            entry: Some(entry),
            ..PinChange::default()
        };
        self.change_card(id, |card| card.change_pin(&change).unwrap())
            .await;
    }

    /// Changes the sandbox as the admin API does, with the events for it.
    pub async fn administer(&self, edit: impl Fn(&mut State) -> Result<(), ChangeError>) {
        mock_ti_konnektor::change(&self.sandbox.load().await, edit)
            .await
            .expect("the change is valid");
    }

    /// The request for an operation's element, in which `{context}` stands for this caller's.
    pub fn request(&self, operation: &str) -> Request {
        let imports = [
            ns::CONN,
            ns::CCTX,
            ns::EVT,
            ns::CARD,
            ns::CARDCMN,
            ns::CTS,
            ns::CERT,
            ns::CERTCMN,
            ns::SIG_7_5,
            ns::VSD,
            ns::DSS,
            ns::VR,
        ];
        let imports = imports
            .map(|each| format!(" xmlns:{}='{}'", each.prefix, each.uri))
            .concat();
        let (start, rest) = operation
            .split_once('>')
            .expect("the operation is an element");
        let body = format!(
            "{start}{imports} xmlns:SIG74='{}'>{}",
            ns::SIG_7_4.uri,
            rest.replace("{context}", &self.context)
        );
        let envelope = format!(
            "<Envelope xmlns='{}'><Body>\n{body}</Body></Envelope>",
            ns::SOAP.uri
        );

        let document = xml::parse(envelope.as_bytes()).expect("the request is XML");
        let name = soap::content(&document)
            .expect("the request is SOAP")
            .tag_name();
        let action = soap::action(name.namespace().unwrap_or_default(), name.name());
        testing::request(
            "POST",
            "/",
            &[
                ("content-type", soap::CONTENT_TYPE),
                ("soapaction", &action),
            ],
            envelope.clone(),
        )
    }

    pub async fn call(&self, operation: impl AsRef<str>) -> Reply {
        self.send(self.request(operation.as_ref())).await
    }

    pub async fn directory(&self) -> Reply {
        self.send(testing::request("GET", "/connector.sds", &[], ""))
            .await
    }

    pub async fn send(&self, request: Request) -> Reply {
        assert!((mock_ti_konnektor::SIMULATOR.serves)(&request));
        let delivery = self
            .sandbox
            .ask(&mock_ti_konnektor::SIMULATOR, request)
            .await;
        Reply {
            response: delivery.response.unwrap_or_default(),
            entry: delivery.entry,
        }
    }
}

impl Reply {
    pub fn body(&self) -> &str {
        str::from_utf8(self.response.body()).expect("answers are UTF-8")
    }

    /// The texts of all elements with this local name.
    pub fn texts(&self, name: &str) -> Vec<String> {
        let document = xml::parse(self.response.body()).expect("the answer is XML");
        document
            .descendants()
            .filter(|node| node.has_tag_name(name))
            .map(xml::text)
            .collect()
    }

    pub fn text(&self, name: &str) -> String {
        let first = self.texts(name).into_iter().next();
        first.unwrap_or_else(|| panic!("no {name} in {}\n{:?}", self.body(), self.entry.findings))
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        from_base64(self.text(name)).expect("the element is base64")
    }

    /// The HTTP status, the first error code on the wire, and the findings' ids, such as `500 4008 kon-card-not-found`.
    pub fn outcome(&self) -> String {
        let code = if self.response.body().starts_with(b"<") {
            self.texts("Code").into_iter().next()
        } else {
            None
        };
        let findings = self.entry.findings.iter().map(|finding| finding.id.clone());
        let words: Vec<_> = [self.response.status().as_str().to_owned()]
            .into_iter()
            .chain(code)
            .chain(findings)
            .collect();
        words.join(" ")
    }
}

/// The requests of [`requests::tour`], and the caller to send them.
pub async fn tour() -> (Caller, Vec<String>) {
    let caller = Caller::new().await.with_context(requests::COMFORT_CONTEXT);
    let certificate = caller
        .call(requests::read_certificates("smc-b_1", &["C.AUT"], "ECC"))
        .await
        .bytes("X509Certificate");
    let signature = caller
        .call(requests::sign("hba_1", "AAA-000", 1))
        .await
        .bytes("Base64Signature");
    (caller, requests::tour(&certificate, &signature))
}

/// A change to an eGK that gives it every optional detail.
pub fn varied_patient(id: &str) -> NewCard {
    let card = serde_json::json!({
        "id": id,
        "gender": "W",
        "title": "Dr.",
        "name_prefix": "von",
        "name_addition": "Gräfin",
        "address": {"street": "Ring", "addition": "2. OG", "post_box": "1207", "postal_code": "50667", "city": "Köln"},
        "cover": {
            "kind": "pensioner",
            "start": "2011-05-01",
            "end": "2027-12-31",
            "region": 2,
            "billing_insurer": {"name": "Abrechnung Nord", "ik": "109500969"},
            "co_payment_exempt": true,
            "exempt_until": "2027-06-30",
            "dmp": 34,
            "special_group": 9,
            "suspension": {"start": "2026-10-01", "end": "2027-03-31", "partial": true},
        },
    });
    serde_json::from_value(card).expect("the card is valid")
}
