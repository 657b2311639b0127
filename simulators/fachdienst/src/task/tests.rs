//! The Task routes through the real channel, and the steps that these tests share.

mod activate;
mod causes;
mod content;
mod credentials;
mod eu;
mod model;
mod presence;
mod reading;
mod ready_made;
mod redeem;
mod retention;
mod search;
mod wire;

use mock_ti_admin_api::{KeyType, NewPrescription, PrescriptionStatus};
use mock_ti_certs::Purpose;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::urls::system;
use mock_ti_fhir::erp::{Dispense, Prescription, requests};
use mock_ti_protocol::cms::{SignOptions, SignedData};
use mock_ti_protocol::ids::{Flow, PrescriptionId};

use crate::testing::{Answer, PATIENT, PHARMACY, PRACTICE, Ti};

const DOCTOR: &str = "hba-arzt";
const INSURER: &str = "smcb-kasse";
const OTHER_PATIENT: &str = "egk-gkv-2";
const OTHER_PHARMACY: &str = "smcb-apotheke-2";

/// A prescription, with the credentials that a request about it can carry.
#[derive(Clone, Debug)]
struct Rx {
    id: PrescriptionId,
    code: String,
    secret: String,
}

impl Rx {
    fn by_code(&self, operation: &str) -> String {
        format!("/Task/{}{operation}?ac={}", self.id, self.code)
    }

    fn by_secret(&self, operation: &str) -> String {
        format!("/Task/{}{operation}?secret={}", self.id, self.secret)
    }

    /// The same Task with credentials that nobody issued.
    fn guessed(&self) -> Self {
        Self {
            id: self.id,
            code: "0".repeat(64),
            secret: "1".repeat(64),
        }
    }
}

/// A request for the default patient's prescription.
fn wish(flow: Flow, status: PrescriptionStatus) -> NewPrescription {
    NewPrescription {
        patient: PATIENT.into(),
        flow: Some(flow.code()),
        status: Some(status),
        ..NewPrescription::default()
    }
}

impl Ti {
    async fn made(&self, wanted: &NewPrescription) -> Rx {
        let made = crate::prescribe(&self.load().await, wanted).await.unwrap();
        Rx {
            id: made.id.parse().unwrap(),
            code: made.access_code.unwrap_or_default(),
            secret: made.secret.unwrap_or_default(),
        }
    }

    /// A prescription of flow 160.
    async fn rx(&self, status: PrescriptionStatus) -> Rx {
        self.made(&wish(Flow::Gkv, status)).await
    }

    async fn id_of(&self, card: &str) -> String {
        let sandbox = self.load().await;
        sandbox.card(card).unwrap().profile.id_nummer().to_owned()
    }

    async fn status_of(&self, rx: &Rx) -> Option<PrescriptionStatus> {
        let found = crate::prescription(&self.load().await, &rx.id.to_string()).await;
        found.unwrap().map(|prescription| prescription.status)
    }

    /// Today's template for the default patient.
    async fn template(&self, rx: &Rx) -> Prescription {
        let mut template = Prescription::new(rx.id, self.load().await.today());
        template.patient.kvnr = self.id_of(PATIENT).await;
        template
    }

    async fn signed_by(&self, card: &str, content: &[u8], options: SignOptions<'_>) -> SignedData {
        let sandbox = self.load().await;
        let signer = sandbox.card_identity(sandbox.card(card).unwrap(), Purpose::Sig, KeyType::Ecc);
        SignedData::sign(&signer.unwrap(), content, sandbox.now(), options)
    }

    async fn qes(&self, bundle: &Element) -> SignedData {
        let xml = bundle.to_xml();
        self.signed_by(DOCTOR, xml.as_bytes(), SignOptions::default())
            .await
    }

    async fn upload(&self, rx: &Rx, cms: &[u8]) -> Answer {
        let body = requests::activate(cms);
        self.post(PRACTICE, &rx.by_code("/$activate"), Some(&body))
            .await
    }

    async fn activate(&self, rx: &Rx, bundle: &Element) -> Answer {
        self.upload(rx, &self.qes(bundle).await.to_der()).await
    }

    async fn accept(&self, card: &str, rx: &Rx) -> Answer {
        self.post(card, &rx.by_code("/$accept"), None).await
    }

    /// Accepts, and keeps the secret.
    async fn take(&self, card: &str, rx: &mut Rx) -> Element {
        let bundle = self.accept(card, rx).await.expect(200);
        let secret = bundle.entry("Task").unwrap().identifier(system::SECRET);
        rx.secret = secret.unwrap().to_owned();
        bundle
    }

    /// What the default pharmacy hands to the default patient today.
    async fn handed_over(&self, rx: &Rx) -> Dispense {
        let (kvnr, pharmacy) = (self.id_of(PATIENT).await, self.id_of(PHARMACY).await);
        Dispense::new(rx.id, &kvnr, &pharmacy, self.load().await.today())
    }

    async fn close(&self, rx: &Rx) -> Answer {
        let body = self.handed_over(rx).await.close_input();
        self.post(PHARMACY, &rx.by_secret("/$close"), Some(&body))
            .await
    }

    /// The patient's log in English, oldest first, each sentence without its agent.
    async fn log(&self) -> Vec<String> {
        let bundle = self.get(PATIENT, "/AuditEvent").await.expect(200);
        let sentence = |event: &Element| {
            let div = event.text("text.div").unwrap().trim_end_matches("</div>");
            let sentence = div.split_once('>').unwrap().1;
            let agent = event.text("agent.name").unwrap();
            sentence.trim_start_matches(agent).trim().to_owned()
        };
        bundle.entries("AuditEvent").map(sentence).collect()
    }
}

impl Answer {
    #[track_caller]
    fn is_refused(&self, status: u16, text: &str, finding: &str) {
        assert_eq!(self.refusal(), (status, text.to_owned()));
        assert_eq!(self.finding().id, finding, "{:?}", self.finding());
    }

    #[track_caller]
    fn says(&self, part: &str) {
        let message = &self.finding().message;
        assert!(message.contains(part), "{message}");
    }

    #[track_caller]
    fn advises(&self, part: &str) {
        let fix = &self.finding().fix;
        assert!(fix.contains(part), "{fix}");
    }

    /// One row of a snapshot: status, text and finding.
    fn row(&self, case: &str) -> String {
        let (status, text) = self.refusal();
        let finding = self.finding();
        let rules = finding
            .violations
            .iter()
            .map(|it| it.rule.as_str())
            .filter(|it| *it != finding.id);
        let names: Vec<_> = [finding.id.as_str()].into_iter().chain(rules).collect();
        format!("{case}\n    {status} {text}\n    {}\n", names.join(" "))
    }
}

/// The values at `path`, joined by spaces.
fn texts(element: &Element, path: &str) -> String {
    let values: Vec<_> = element.all(path).filter_map(Element::value).collect();
    values.join(" ")
}

/// The types of a bundle's entries.
fn entry_types(bundle: &Element) -> Vec<&'static str> {
    let resources = bundle.all("entry.resource");
    resources.filter_map(Element::resource_type).collect()
}
