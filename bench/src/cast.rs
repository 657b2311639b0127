//! The people of one sandbox, and what they do. Every answer is checked, so that no refusal is measured.

use jiff::civil::Date;
use mock_ti_admin_api::{KeyType, NewPrescription};
use mock_ti_client::fachdienst::erp::{Dispense, Prescription};
use mock_ti_client::fachdienst::{Call, Ticket};
use mock_ti_client::{Addresses, Admin, Anchors, Client, Session};
use mock_ti_protocol::ids::Flow;
use mock_ti_protocol::time::german_day;

use crate::Result;
use crate::process::Server;

pub const PATIENT: &str = "egk-gkv";

/// Nobody is logged in at first. A session logs in when it must, and makes a new ephemeral key for every call.
#[derive(Clone)]
pub struct Cast {
    pub admin: Admin,
    /// An app with an ECC eGK of its own, whose login needs no Konnektor.
    pub patient: Session,
    pub practice: Session,
    pub pharmacy: Session,
    client: Client,
    /// The ICCSN of the HBA.
    doctor: String,
}

impl Cast {
    /// Those of the default sandbox.
    pub async fn of(server: &Server) -> Result<Self> {
        Self::of_sandbox(server, server.admin()?).await
    }

    pub async fn of_sandbox(server: &Server, admin: Admin) -> Result<Self> {
        let cards = admin.cards().await?;
        let iccsn = |id| {
            let card = cards.iter().find(|card| card.profile.id == id);
            card.map(|card| card.profile.iccsn.clone())
                .ok_or_else(|| format!("there is no card {id}"))
        };
        let client = Client::at(&Addresses::of(admin.url()), server.http.clone())?;
        let identity = admin.identity(PATIENT, KeyType::Ecc).await?;
        Ok(Self {
            patient: client.patient(identity, Anchors::new(admin.roots().await?)),
            practice: client.institution(&iccsn("smcb-praxis")?),
            pharmacy: client.institution(&iccsn("smcb-apotheke")?),
            doctor: iccsn("hba-arzt")?,
            client,
            admin,
        })
    }

    /// Gives the patient a signed prescription, through the admin API.
    pub async fn prescribe(&self) -> Result<Ticket> {
        let new = NewPrescription {
            patient: PATIENT.to_owned(),
            ..NewPrescription::default()
        };
        let token = self.admin.create_prescription(&new).await?.token;
        Ok(token.ok_or("a new prescription has no token")?.parse()?)
    }

    /// The patient's `GET /Task`.
    pub async fn list_tasks(&mut self) -> Result {
        let answer = self.patient.send(&Call::search("Task")).await?.ok()?;
        answer.task().ok_or("the patient's list is empty")?;
        Ok(())
    }

    /// The pharmacy takes a prescription and gives it back.
    pub async fn accept_and_reject(&mut self, ticket: &Ticket) -> Result {
        let accepted = self.pharmacy.send(&Call::accept(ticket)).await?.ok()?;
        let reject = Call::reject(&ticket.id, accepted.secret()?);
        self.pharmacy.send(&reject).await?.ok()?;
        Ok(())
    }

    /// `$create`, SignDocument, `$activate`, `$accept`, VerifyDocument, `$close`, VerifyDocument.
    pub async fn live_a_life(&mut self) -> Result {
        let today = self.today();
        let created = self.practice.send(&Call::create(Flow::Gkv)).await?.ok()?;
        let ticket = created.ticket()?;
        let prescription = Prescription::new(ticket.id.parse()?, today);
        let signed = self.sign(prescription.bundle().to_xml().as_ref()).await?;
        let activate = Call::activate(&ticket, &signed);
        self.practice.send(&activate).await?.ok()?;

        let accepted = self.pharmacy.send(&Call::accept(&ticket)).await?.ok()?;
        self.verify(
            &accepted
                .signed_prescription()
                .ok_or("the prescription is not signed")?,
        )
        .await?;
        let pharmacy = self.pharmacy.id_nummer().unwrap_or_default();
        let dispense = Dispense::new(prescription.id, &prescription.patient.kvnr, pharmacy, today);
        let close = Call::close(&ticket.id, accepted.secret()?, Some(dispense.close_input()));
        let receipt = self.pharmacy.send(&close).await?.ok()?.signed_receipt();
        self.verify(&receipt.ok_or("the receipt is not signed")?)
            .await
    }

    /// SignDocument with the doctor's HBA.
    pub async fn sign(&self, document: &[u8]) -> Result<Vec<u8>> {
        let konnektor = self.client.konnektor();
        let doctor = konnektor.card(&self.doctor).await?;
        Ok(konnektor.sign(&doctor, document, None).await?)
    }

    pub async fn verify(&self, cms: &[u8]) -> Result {
        match self
            .client
            .konnektor()
            .verify_signature(cms)
            .await?
            .result
            .as_str()
        {
            "VALID" => Ok(()),
            other => Err(format!("a signature is {other}").into()),
        }
    }

    pub fn today(&self) -> Date {
        german_day(self.client.now())
    }
}
