//! The inner request of each action.

use mock_ti_admin_api::{
    ActionKind, CardType, ChargeItem, DocumentKind, KeyType, MessageKind, PrescriptionAction,
};
use mock_ti_certs::Purpose;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::requests::eu::Access;
use mock_ti_fhir::erp::{Dispense, Drug, Message, MessageDraft, Patient, billing};
use mock_ti_protocol::cms::{SignOptions, SignedData};
use mock_ti_protocol::inner_http::Request;
use mock_ti_text::quote;

use super::{FHIR_XML, Play, named_card, patient_card, redeemer};
use crate::admin::problem::Problem;

const DEFAULT_REPLY: &str = "Ihre Bestellung liegt zur Abholung bereit.";

/// The members that have an effect on an action, beside `action` and `card`.
pub(super) fn options(action: ActionKind) -> &'static [&'static str] {
    match action {
        ActionKind::Accept | ActionKind::ReadChargeItem => &["access_code"],
        ActionKind::Reject => &["secret"],
        ActionKind::Abort | ActionKind::ReadTask => &["secret", "access_code"],
        ActionKind::Dispense => &["secret", "pzn", "medication", "patient"],
        ActionKind::Close => &["secret", "pzn", "medication", "patient", "empty"],
        ActionKind::Message => &["to", "kind", "text", "payload", "supply", "version"],
        ActionKind::Order => &["to", "text", "payload", "supply", "version"],
        ActionKind::ReadMessage | ActionKind::DeleteMessage => &["message"],
        ActionKind::StoreChargeItem => &["secret", "cents", "pzn", "medication"],
        ActionKind::ChangeChargeItem => &["access_code", "cents", "pzn", "medication"],
        ActionKind::MarkChargeItem => &["insurance_provider", "subsidy", "tax_office"],
        _ => &[],
    }
}

impl Play<'_> {
    pub(super) async fn request(&self, wish: &PrescriptionAction) -> Result<Request, Problem> {
        let (id, today, kvnr) = (self.id, self.sandbox.today(), self.kvnr());
        let actor = self.actor.profile.id_nummer();
        // Only the holder was ever given the secret.
        let is_holder = self.prescription.owner.as_deref() == Some(actor);
        let secret = self.prescription.secret.as_ref().filter(|_| is_holder);
        let secret = wish.secret.as_ref().or(secret);
        let access_code = (wish.access_code.as_ref()).or(self.prescription.access_code.as_ref());
        let on_task =
            |operation: &str, query| Request::new("POST", format!("/Task/{id}/{operation}{query}"));
        let with_secret = query(&[("secret", secret)]);
        let entitled = |method, path: String| match (secret, access_code) {
            (_, Some(code)) if secret.is_none() || wish.access_code.is_some() => {
                Request::new(method, path).with_header("X-AccessCode", code)
            }
            _ => Request::new(method, path + &with_secret),
        };
        let item = format!("/ChargeItem/{id}");
        Ok(match wish.action {
            ActionKind::Accept => on_task("$accept", query(&[("ac", access_code)])),
            ActionKind::Reject => on_task("$reject", with_secret),
            ActionKind::Dispense => with(
                on_task("$dispense", with_secret),
                &self.dispense(wish).await?.dispense_input(),
            ),
            ActionKind::Close if wish.empty == Some(true) => on_task("$close", with_secret),
            ActionKind::Close => with(
                on_task("$close", with_secret),
                &self.dispense(wish).await?.close_input(),
            ),
            ActionKind::Abort => entitled("POST", format!("/Task/{id}/$abort")),
            ActionKind::ReadTask => entitled("GET", format!("/Task/{id}")),
            ActionKind::Message | ActionKind::Order => {
                let message = self.message(wish).await?.communication(today);
                let request = with(Request::new("POST", "/Communication"), &message);
                match access_code.filter(|_| self.is_patient() && actor != kvnr) {
                    Some(code) => request.with_header("X-AccessCode", code),
                    None => request,
                }
            }
            ActionKind::ListMessages => Request::new("GET", "/Communication"),
            ActionKind::ReadMessage => Request::new("GET", message_path(wish)?),
            ActionKind::DeleteMessage => Request::new("DELETE", message_path(wish)?),
            ActionKind::GiveConsent => with(
                Request::new("POST", "/Consent"),
                &billing::consent(actor, today),
            ),
            ActionKind::WithdrawConsent => Request::new(
                "DELETE",
                format!("/Consent?category={}", billing::CHARGE_CONSENT),
            ),
            ActionKind::StoreChargeItem => {
                let query = query(&[("task", Some(&id.to_string())), ("secret", secret)]);
                let cms = self.signed_bill(wish).await?;
                let item = billing::charge_item(id, kvnr, actor, &cms, today);
                with(Request::new("POST", format!("/ChargeItem{query}")), &item)
            }
            ActionKind::ChangeChargeItem => {
                let stored = self.document(DocumentKind::ChargeItem).await?;
                let stored = stored.ok_or_else(|| {
                    Problem::new(
                        409,
                        format!("The prescription {id} has no ChargeItem to change."),
                    )
                })?;
                let changed = billing::with_dispense_data(stored, &self.signed_bill(wish).await?);
                with(
                    Request::new("PUT", item + &self.item_query(wish).await?),
                    &changed,
                )
            }
            ActionKind::ReadChargeItem => Request::new("GET", item + &self.item_query(wish).await?),
            ActionKind::MarkChargeItem => {
                let set = [wish.insurance_provider, wish.subsidy, wish.tax_office];
                let marks = billing::MARKS
                    .into_iter()
                    .zip(set.map(Option::unwrap_or_default));
                let patch = billing::marking_patch(&Vec::from_iter(marks), today);
                with(Request::new("PATCH", item), &patch)
            }
            ActionKind::DeleteChargeItem => Request::new("DELETE", item),
            ActionKind::EuList | ActionKind::EuRetrieve => {
                let wanted = (wish.action == ActionKind::EuRetrieve).then_some(id);
                let input = self
                    .eu_access()
                    .await?
                    .prescriptions(kvnr, wanted.as_slice(), today);
                with(Request::new("POST", "/$get-eu-prescriptions"), &input)
            }
            ActionKind::EuClose => with(
                on_task("$eu-close", String::new()),
                &self.eu_access().await?.close(kvnr, id, today),
            ),
            _ => return Err(Problem::new(400, "This server cannot play that action.")),
        })
    }

    /// What the patient has granted. Without that, any values get the Fachdienst's refusal.
    async fn eu_access(&self) -> Result<Access, Problem> {
        let granted = mock_ti_fachdienst::eu_access(self.sandbox, self.kvnr()).await?;
        Ok(granted.unwrap_or_else(|| Access {
            country: "BE".to_owned(),
            code: "ABC123".to_owned(),
        }))
    }

    fn kvnr(&self) -> &str {
        self.prescription.kvnr.as_deref().unwrap_or_default()
    }

    async fn document(&self, kind: DocumentKind) -> Result<Option<Element>, Problem> {
        let bytes = mock_ti_fachdienst::document(self.sandbox, &self.prescription.id, kind).await?;
        Ok(bytes.and_then(|bytes| Element::parse(&bytes).ok()))
    }

    /// The product that the wish names, else the prescribed one, else the template's.
    async fn drug(&self, wish: &PrescriptionAction) -> Result<Drug, Problem> {
        let bundle = self.document(DocumentKind::Prescription).await?;
        let prescribed = bundle.as_ref().and_then(Drug::prescribed_in);
        let mut drug = prescribed.unwrap_or_else(|| Drug::for_flow(self.id.flow()));
        drug.rename(wish.pzn.as_ref(), wish.medication.as_ref());
        Ok(drug)
    }

    async fn dispense(&self, wish: &PrescriptionAction) -> Result<Dispense, Problem> {
        let kvnr = match &wish.patient {
            Some(id) => named_card(self.sandbox, id, "patient")?.profile.id_nummer(),
            None => self.kvnr(),
        };
        let actor = self.actor.profile.id_nummer();
        let mut dispense = Dispense::new(self.id, kvnr, actor, self.sandbox.today());
        dispense.drugs = vec![self.drug(wish).await?];
        Ok(dispense)
    }

    async fn signed_bill(&self, wish: &PrescriptionAction) -> Result<Vec<u8>, Problem> {
        let sandbox = self.sandbox;
        let mut bill = billing::Bill::new(self.id, sandbox.today());
        (bill.cents, bill.drug) = (wish.cents.unwrap_or(bill.cents), self.drug(wish).await?);
        let signer = ([KeyType::Ecc, KeyType::Rsa].into_iter())
            .find_map(|key| sandbox.card_identity(self.actor, Purpose::Sig, key))
            .ok_or_else(|| Problem::new(400, "card: The card has no key that signs documents."))?;
        let xml = bill.bundle().to_xml();
        let mut cms = SignedData::sign(
            &signer,
            xml.as_bytes(),
            sandbox.now(),
            SignOptions::default(),
        );
        if let Some(response) = sandbox.ocsp_response(&signer.certificate) {
            cms.set_ocsp_response(response);
        }
        Ok(cms.to_der())
    }

    async fn charge_item(&self) -> Result<Option<ChargeItem>, Problem> {
        let items = mock_ti_fachdienst::charge_items(self.sandbox, Some(self.kvnr())).await?;
        Ok(items.into_iter().find(|it| it.id == self.prescription.id))
    }

    /// A pharmacy shows the ChargeItem's access code. Its patient needs none.
    async fn item_query(&self, wish: &PrescriptionAction) -> Result<String, Problem> {
        let item = self.charge_item().await?.filter(|_| !self.is_patient());
        let code = wish.access_code.clone().or(item.map(|it| it.access_code));
        Ok(query(&[("ac", code.as_ref())]))
    }

    async fn message(&self, wish: &PrescriptionAction) -> Result<Message, Problem> {
        let to = match (&wish.to, self.is_patient()) {
            (Some(id), _) => Some(named_card(self.sandbox, id, "to")?),
            (None, true) => Some(redeemer(self.sandbox, self.prescription, "to")?),
            (None, false) => patient_card(self.sandbox, self.prescription).ok(),
        };
        let is_bare_reply = !self.is_patient() && wish.payload.is_none();
        let sender = self
            .is_patient()
            .then(|| Patient::of(&self.actor.profile, self.sandbox.today()));
        let draft = MessageDraft {
            flow: self.id.flow(),
            from_patient: sender.as_ref(),
            is_to_patient: to.is_none_or(|card| card.is(CardType::Egk)),
            kind: (wish.action == ActionKind::Order)
                .then_some(MessageKind::DispenseRequest)
                .or(wish.kind),
            text: (wish.text.clone()).or(is_bare_reply.then(|| DEFAULT_REPLY.to_owned())),
            payload: (wish.payload.as_ref()).map(|json| {
                json.as_str()
                    .map_or_else(|| json.to_string(), str::to_owned)
            }),
            supply: wish.supply,
            version: wish.version.unwrap_or(1),
        };
        let access_code = match draft.kind().is_about_charge_item() {
            true => self.charge_item().await?.map(|item| item.access_code),
            false => self.prescription.access_code.clone(),
        };
        Ok(Message {
            kind: draft.kind(),
            id: self.id,
            access_code,
            sender: self.actor.profile.id_nummer().to_owned(),
            recipient: to
                .map_or(self.kvnr(), |card| card.profile.id_nummer())
                .to_owned(),
            payload: (draft.payload()).map_err(|reason| {
                Problem::new(400, format!("The message cannot be written: {reason}."))
            })?,
        })
    }
}

/// Refuses a value that would change the request line or a header around it.
pub(super) fn check_words(wish: &PrescriptionAction) -> Result<(), Problem> {
    let words = [
        ("secret", &wish.secret),
        ("access_code", &wish.access_code),
        ("message", &wish.message),
    ];
    for (member, word) in words {
        if let Some(word) = word
            && !word
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        {
            let detail = format!(
                "{member}: {} has other characters than letters, digits and `-`.",
                quote(word)
            );
            return Err(Problem::new(400, detail));
        }
    }
    Ok(())
}

fn message_path(wish: &PrescriptionAction) -> Result<String, Problem> {
    let missing = || Problem::new(400, "Give the message's id as `message`.");
    Ok(format!(
        "/Communication/{}",
        wish.message.as_ref().ok_or_else(missing)?
    ))
}

fn query(parameters: &[(&str, Option<&String>)]) -> String {
    let given = (parameters.iter()).filter_map(|&(name, value)| Some(format!("{name}={}", value?)));
    match Vec::from_iter(given).join("&") {
        pairs if pairs.is_empty() => pairs,
        pairs => format!("?{pairs}"),
    }
}

fn with(request: Request, body: &Element) -> Request {
    request.with_body(FHIR_XML, body.to_xml())
}
