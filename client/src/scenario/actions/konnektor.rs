//! The verbs that call the Konnektor alone.

use std::time::Duration;

use mock_ti_admin_api::KeyType;
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::x509::Certificate;
use mock_ti_protocol::xml::{self, Node};
use serde_json::Value;

use super::answer::of_certificate;
use super::success;
use crate::Error;
use crate::konnektor::{CardInfo, CertificateKind, PinReport, Verification};
use crate::scenario::facts::Facts;
use crate::scenario::stage::{Acted, Stage, Stop};
use crate::scenario::verbs::{
    Comfort, ListCards, NoArguments, OnPin, ReadCertificate, ReadVsd, RequestCard, UnblockPin,
    VerifyCertificate,
};

impl Stage {
    pub(super) async fn list_cards(&mut self, it: &ListCards) -> Acted {
        let konnektor = self.konnektor();
        konnektor.forget_cards();
        Ok(of_cards(&konnektor.cards(it.card_type).await?))
    }

    pub(super) async fn request_card(&mut self, it: &RequestCard) -> Acted {
        let (terminal, patience) = (self.fill(&it.terminal)?, Duration::from_secs(it.seconds));
        let card = self
            .konnektor()
            .request_card(&terminal, it.slot.unwrap_or(1), patience)
            .await?;
        Ok(of_cards(&[card]))
    }

    pub(super) async fn eject_card(&mut self, id: &str) -> Acted {
        let card = self.inserted(id).await?;
        self.konnektor().eject_card(&card).await?;
        Ok(success())
    }

    pub(super) async fn konnektor_state(&mut self, _: &NoArguments) -> Acted {
        let state = self.konnektor().operating_state().await?;
        let mut facts = success();
        facts
            .set("online", state.is_online)
            .set("condition", state.conditions);
        Ok(facts)
    }

    pub(super) async fn pin_status(&mut self, it: &OnPin) -> Acted {
        let card = self.inserted(&it.by).await?;
        Ok(of_pin(self.konnektor().pin_status(&card, it.kind).await?))
    }

    pub(super) async fn verify_pin(&mut self, id: &str) -> Acted {
        let card = self.inserted(id).await?;
        Ok(of_entry(self.konnektor().verify_pin(&card).await?))
    }

    pub(super) async fn change_pin(&mut self, it: &OnPin) -> Acted {
        let card = self.inserted(&it.by).await?;
        Ok(of_entry(self.konnektor().change_pin(&card, it.kind).await?))
    }

    pub(super) async fn unblock_pin(&mut self, it: &UnblockPin) -> Acted {
        let card = self.inserted(&it.by).await?;
        Ok(of_entry(
            self.konnektor()
                .unblock_pin(&card, it.kind, it.new_pin)
                .await?,
        ))
    }

    pub(super) async fn read_certificate(&mut self, it: &ReadCertificate) -> Acted {
        let card = self.inserted(&it.card).await?;
        Ok(of_certificate(
            &self
                .konnektor()
                .read_certificate(&card, it.kind, it.key)
                .await?,
        ))
    }

    pub(super) async fn verify_certificate(&mut self, it: &VerifyCertificate) -> Acted {
        let konnektor = self.konnektor();
        let certificate = match (&it.card, &it.of) {
            (Some(id), None) => {
                let (card, key) = (self.inserted(id).await?, self.member(id)?.key);
                konnektor
                    .read_certificate(&card, CertificateKind::Aut, key)
                    .await?
            }
            (None, Some(name)) => {
                Certificate::from_der(&self.recall_bytes(name, "certificate.der")?)
                    .map_err(|error| Error::malformed("the certificate", error))?
            }
            _ => return Err(Stop::invalid("", "give either `card` or `of`")),
        };
        Ok(of_verification(
            konnektor.verify_certificate(&certificate).await?,
        ))
    }

    pub(super) async fn check_expiry(&mut self, id: &str) -> Acted {
        let card = self.inserted(id).await?;
        let mut facts = success();
        facts.set("expires", self.konnektor().expiry(&card).await?.to_string());
        Ok(facts)
    }

    pub(super) async fn read_vsd(&mut self, it: &ReadVsd) -> Acted {
        let presence = if self.manner.recover {
            let (egk, by) = (self.member(&it.patient)?.iccsn, self.member(&it.by)?.iccsn);
            let waiting = self.waiting.clone();
            self.actor(&it.by)
                .await?
                .recovering(&*waiting)
                .read_vsd(&egk, &by)
                .await?
        } else {
            let (egk, by) = (
                self.inserted(&it.patient).await?,
                self.inserted(&it.by).await?,
            );
            self.konnektor().read_vsd(&egk, &by).await?
        };
        let mut facts = success();
        facts
            .set("kvnr", presence.kvnr)
            .set("name", presence.name)
            .set("hcv", presence.hcv)
            .set("pnw", presence.pnw)
            .set("result", presence.result)
            .set("personal.*", of_document(&presence.personal))
            .set("insurance.*", of_document(&presence.insurance))
            .set(
                "protected.*",
                presence.protected.as_deref().map(of_document),
            );
        Ok(facts)
    }

    pub(super) async fn verify_signature(&mut self, name: &str) -> Acted {
        let cms = self.recall_bytes(name, "signature")?;
        Ok(of_verification(
            self.konnektor().verify_signature(&cms).await?,
        ))
    }

    pub(super) async fn comfort_signature(&mut self, it: &Comfort) -> Acted {
        let (konnektor, card) = (self.konnektor(), self.inserted(&it.by).await?);
        match it.active {
            Some(true) => {
                konnektor.activate_comfort_signature(&card).await?;
                self.comfort_cards.push(card.clone());
            }
            Some(false) => konnektor.deactivate_comfort_signature(&card).await?,
            None => {}
        }
        let state = konnektor.signature_mode(&card).await?;
        let mut facts = success();
        facts
            .set("mode", state.mode)
            .set("signatures-left", state.signatures_left);
        Ok(facts)
    }

    /// A session that is left open shuts every other user out of the HBA for hours.
    pub(crate) async fn end_comfort_sessions(&self) {
        for card in &self.comfort_cards {
            // The verdict stands whether or not this works.
            self.client
                .konnektor()
                .deactivate_comfort_signature(card)
                .await
                .ok();
        }
    }

    /// Has a card sign a document, in the step's manner.
    pub(super) async fn signature(
        &mut self,
        id: &str,
        document: &str,
        key: Option<KeyType>,
    ) -> Acted<Vec<u8>> {
        if self.manner.recover {
            let (iccsn, waiting) = (self.member(id)?.iccsn, self.waiting.clone());
            let session = self.actor(id).await?;
            return Ok(session
                .recovering(&*waiting)
                .sign(&iccsn, document.as_bytes(), key)
                .await?);
        }
        let card = self.inserted(id).await?;
        Ok(self
            .konnektor()
            .sign(&card, document.as_bytes(), key)
            .await?)
    }

    pub(super) fn recall_bytes(&self, name: &str, key: &str) -> Acted<Vec<u8>> {
        Ok(from_base64(self.recall(name, key)?).map_err(|error| Error::malformed(key, error))?)
    }
}

fn of_cards(cards: &[CardInfo]) -> Facts {
    let each = |field: fn(&CardInfo) -> &str| Value::from_iter(cards.iter().map(field));
    let mut facts = success();
    facts
        .set("card.handle", each(|card| &card.handle))
        .set("card.type", each(|card| &card.card_type))
        .set("card.iccsn", each(|card| &card.iccsn))
        .set("card.holder", each(|card| &card.holder))
        .set("card.terminal", each(|card| &card.terminal));
    facts
}

/// A document of an eGK, from below its `Versicherter` if it has one. No element occurs twice in these.
fn of_document(text: &str) -> Value {
    fn content(element: Node<'_, '_>) -> Value {
        if xml::elements(element).next().is_none() {
            return xml::text(element).into();
        }
        (xml::elements(element).map(|child| (child.tag_name().name(), content(child)))).collect()
    }
    xml::parse(text.as_bytes()).map_or(Value::Null, |document| {
        let root = document.root_element();
        content(xml::child(root, "Versicherter").unwrap_or(root))
    })
}

/// A PIN that is not accepted is a failure, so that a step without `expect` cannot pass over it.
fn of_entry(report: PinReport) -> Facts {
    let refused = (report.state != "OK").then(|| report.state.clone());
    let mut facts = of_pin(report);
    facts
        .set("error", refused.as_ref().map(|_| "pin"))
        .set("code", refused);
    facts
}

fn of_pin(report: PinReport) -> Facts {
    let mut facts = success();
    facts
        .set("pin", report.state)
        .set("tries-left", report.tries_left);
    facts
}

/// Anything but `VALID` is a failure, so that a step without `expect` cannot pass over it.
fn of_verification(verification: Verification) -> Facts {
    let (code, text) = verification.reason.unzip();
    let error = match verification.result.as_str() {
        "VALID" => None,
        "INCONCLUSIVE" => Some("status-unknown"),
        _ => Some("untrusted"),
    };
    let mut facts = success();
    facts
        .set("result", verification.result)
        .set("role", verification.roles)
        .set("error", error)
        .set("code", code)
        .set("text", text);
    facts
}
