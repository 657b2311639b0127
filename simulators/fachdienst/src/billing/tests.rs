mod access;
mod consent;
mod create;
mod marks;

use insta::assert_snapshot;
use mock_ti_admin_api::KeyType;
use mock_ti_certs::{Purpose, ServiceKey};
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::billing::{self, Bill};
use mock_ti_fhir::erp::urls::extension::MARKING_FLAG;
use mock_ti_fhir::erp::urls::system;
use mock_ti_fhir::erp::{Message, MessageKind, Profile};
use mock_ti_protocol::cms::{SignOptions, SignedData};
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use mock_ti_protocol::inner_http::Request;
use serde_json::json;

use crate::testing::ready::{Ready, TODAY, both_views, number_of, ready, wire};
use crate::testing::{Answer, PHARMACY, Ti};

const PATIENT: &str = "egk-pkv";
const STRANGER: &str = "egk-gkv";
const OTHER_PHARMACY: &str = "smcb-apotheke-2";
const ITEM: &str = "/ChargeItem/200.000.000.000.001.68";

/// A completed private prescription with a fixed id, and the ChargeItem that the pharmacy would send for it.
struct Case {
    ti: Ti,
    rx: Ready,
    item: Element,
}

impl Case {
    async fn new() -> Self {
        let ti = Ti::new().await;
        let id = PrescriptionId::new(Flow::Pkv, 1).unwrap();
        let rx = ready(
            &ti,
            json!({"patient": PATIENT, "status": "completed", "id": id.to_string()}),
        )
        .await;
        let cms = signed(
            &ti,
            PHARMACY,
            Purpose::Sig,
            &Bill::new(id, TODAY).bundle().to_xml(),
        )
        .await;
        let (kvnr, pharmacy) = (
            number_of(&ti, PATIENT).await,
            number_of(&ti, PHARMACY).await,
        );
        let item = billing::charge_item(id, &kvnr, &pharmacy, &cms, TODAY);
        Self { ti, rx, item }
    }

    /// With the Consent given and the ChargeItem stored.
    async fn stored() -> Self {
        let case = Self::new().await;
        consent(&case.ti).await.expect(201);
        case.post(&case.item).await.expect(201);
        case
    }

    async fn post(&self, item: &Element) -> Answer {
        let target = format!("/ChargeItem?task={}&secret={}", self.rx.id, self.rx.secret);
        self.ti.post(PHARMACY, &target, Some(item)).await
    }

    async fn send(&self, card: &str, method: &str, query: &str, body: &Element) -> Answer {
        let request = Request::new(method, format!("{ITEM}{query}"));
        self.ti
            .send(
                card,
                request.with_body("application/fhir+xml", body.to_xml()),
            )
            .await
    }

    /// The ChargeItem in the patient's list.
    async fn listed(&self) -> Option<Element> {
        self.ti
            .get(PATIENT, "/ChargeItem")
            .await
            .expect(200)
            .entry("ChargeItem")
            .cloned()
    }

    async fn access_code(&self) -> String {
        let read = self.ti.get(PATIENT, ITEM).await.expect(200);
        read.entry("ChargeItem")
            .unwrap()
            .identifier(system::ACCESS_CODE)
            .unwrap()
            .to_owned()
    }

    /// Sends a change request, and counts the pharmacy's messages.
    async fn ask_for_change(&self) -> usize {
        let request = Message {
            kind: MessageKind::ChangeRequest,
            id: self.rx.id,
            access_code: Some(self.access_code().await),
            sender: number_of(&self.ti, PATIENT).await,
            recipient: number_of(&self.ti, PHARMACY).await,
            payload: Some("Bitte den Preis prüfen.".into()),
        };
        self.ti
            .post(
                PATIENT,
                "/Communication",
                Some(&request.communication(TODAY)),
            )
            .await
            .expect(201);
        self.messages().await
    }

    async fn messages(&self) -> usize {
        self.ti
            .get(PHARMACY, "/Communication")
            .await
            .expect(200)
            .all("entry")
            .count()
    }
}

async fn signed(ti: &Ti, card: &str, purpose: Purpose, document: &str) -> Vec<u8> {
    let sandbox = ti.load().await;
    let signer = sandbox
        .card_identity(sandbox.card(card).unwrap(), purpose, KeyType::Ecc)
        .unwrap();
    SignedData::sign(
        &signer,
        document.as_bytes(),
        sandbox.now(),
        SignOptions::default(),
    )
    .to_der()
}

async fn consent(ti: &Ti) -> Answer {
    let consent = billing::consent(&number_of(ti, PATIENT).await, TODAY);
    ti.post(PATIENT, "/Consent", Some(&consent)).await
}

async fn delete(ti: &Ti, card: &str, target: &str) -> Answer {
    ti.send(card, Request::new("DELETE", target)).await
}

fn changed(base: &Element, path: &'static str, value: &str) -> Element {
    let mut changed = base.clone();
    changed.set(path, value);
    changed
}

fn signature_of(bundle: &Element) -> SignedData {
    SignedData::parse(&bundle.bytes("signature.data").unwrap()).unwrap()
}
