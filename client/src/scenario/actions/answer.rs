//! Sending a call, and turning answers and errors into facts.

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::urls::{extension, system};
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::x509::Certificate;
use serde_json::Value;

use crate::Error;
use crate::fachdienst::{Answer, Call};
use crate::scenario::facts::Facts;
use crate::scenario::stage::{Acted, Stage};

type Reading = fn(&Element) -> Option<&str>;

/// The facts that each resource of a type contributes.
const READINGS: [(&str, &str, Reading); 18] = [
    ("Task", "task.id", Element::id),
    ("Task", "task.status", |it| it.text("status")),
    ("Task", "task.flow", |it| {
        it.extension(extension::PRESCRIPTION_TYPE)?
            .text("valueCoding.code")
    }),
    ("Task", "task.access-code", |it| {
        it.identifier(system::ACCESS_CODE)
    }),
    ("Task", "task.secret", |it| it.identifier(system::SECRET)),
    ("Task", "task.patient", |it| it.text("for.identifier.value")),
    ("Task", "task.owner", |it| it.text("owner.identifier.value")),
    ("Task", "task.expiry-date", |it| {
        it.extension(extension::EXPIRY_DATE)?.text("valueDate")
    }),
    ("Task", "task.accept-date", |it| {
        it.extension(extension::ACCEPT_DATE)?.text("valueDate")
    }),
    ("Communication", "message.id", Element::id),
    ("Communication", "message.sender", |it| {
        it.text("sender.identifier.value")
    }),
    ("Communication", "message.recipient", |it| {
        it.text("recipient.identifier.value")
    }),
    ("Communication", "message.text", |it| {
        it.text("payload.contentString")
    }),
    ("Communication", "message.received", |it| {
        it.text("received")
    }),
    ("AuditEvent", "event.text", |it| {
        it.text("text.div")?.split(['>', '<']).nth(2)
    }),
    ("AuditEvent", "event.action", |it| it.text("action")),
    ("AuditEvent", "event.agent", |it| {
        it.text("agent.who.identifier.value")
    }),
    ("ChargeItem", "access-code", |it| {
        it.identifier(system::ACCESS_CODE)
    }),
];

impl Stage {
    /// Sends a call as `by`, in the step's manner.
    pub(super) async fn call(&mut self, by: &str, call: Call) -> Acted {
        Ok(of_answer(&self.answer(by, &call).await?))
    }

    /// Like [`Stage::call`], giving the answer itself. Whatever it says about prescriptions is remembered.
    pub(super) async fn answer(&mut self, by: &str, call: &Call) -> Acted<Answer> {
        let (recover, waiting) = (self.manner.recover, self.waiting.clone());
        let session = self.actor(by).await?;
        let answer = match recover {
            true => session.recovering(&*waiting).send(call).await?,
            false => session.send(call).await?,
        };
        let caller = self.member(by)?.id_nummer;
        let learn = |known: &mut String, seen: Option<&str>| {
            seen.into_iter().for_each(|it| it.clone_into(known))
        };
        for task in answer.resources("Task") {
            let memory = self.remember(task.id().unwrap_or_default());
            learn(
                &mut memory.access_code,
                task.identifier(system::ACCESS_CODE),
            );
            learn(&mut memory.kvnr, task.text("for.identifier.value"));
            let secret = task.identifier(system::SECRET);
            memory
                .secrets
                .extend(secret.map(|secret| (caller.clone(), secret.to_owned())));
        }
        for item in answer.resources("ChargeItem") {
            let memory = self.remember(item.id().unwrap_or_default());
            learn(
                &mut memory.charge_access_code,
                item.identifier(system::ACCESS_CODE),
            );
        }
        Ok(answer)
    }
}

pub(super) fn of_answer(answer: &Answer) -> Facts {
    let mut facts = Facts::of("status", answer.status);
    facts
        .set("outer-status", 200)
        .set("error", answer.refusal().map(|error| error.kind()))
        .set("text", Value::from_iter(answer.issues()))
        .set("pseudonym.sent", &*answer.pseudonym_sent)
        .set("pseudonym.received", answer.pseudonym_received.as_deref())
        .set_headers(answer.headers.iter());
    if let Some(json) = &answer.json {
        facts
            .set("body.*", json.clone())
            .set("code", json["errorCode"].as_str());
    }
    let Some(resource) = &answer.resource else {
        return facts;
    };
    let values = |path| Value::from_iter(resource.all(path).filter_map(Element::value));
    let mut resources: Vec<&Element> = resource.all("entry.resource").collect();
    if !resource.is("Bundle") {
        resources.push(resource);
    }
    facts
        .set(
            "body.*",
            serde_json::from_str::<Value>(&resource.to_json()).unwrap_or_default(),
        )
        .set(
            "resource",
            Value::from_iter(resources.into_iter().filter_map(Element::resource_type)),
        )
        .set("diagnostics", values("issue.diagnostics"))
        .set("total", values("total"))
        .set("link", values("link.relation"));
    for (resource_type, key, read) in READINGS {
        facts.set(
            key,
            Value::from_iter(answer.resources(resource_type).filter_map(read)),
        );
    }
    if let Some(cms) = answer
        .signed_receipt()
        .or_else(|| answer.signed_prescription())
    {
        add_signature(&mut facts, &cms);
    }
    facts
}

pub(in crate::scenario) fn of_error(error: &Error) -> Facts {
    let mut facts = Facts::of("error", error.kind());
    facts.set("status", error.status());
    match error {
        Error::Konnektor { code, text, .. } => facts.set("code", *code).set("text", &**text),
        Error::Idp { code, text, .. } => facts.set("code", &**code).set("text", &**text),
        Error::Pin { state, .. } => facts.set("code", &**state).set("text", error.to_string()),
        Error::Status { status, text, .. } => {
            facts.set("outer-status", *status).set("text", &**text)
        }
        Error::Fachdienst { issues, .. } => {
            facts.set("outer-status", 200).set("text", issues.clone())
        }
        other => facts.set("text", other.to_string()),
    };
    facts
}

pub(super) fn add_signature(facts: &mut Facts, cms: &[u8]) {
    let signer = SignedData::parse(cms).ok();
    let signer = signer.and_then(|it| it.certificate_of(it.signers().first()?).ok());
    facts
        .set("signature", base64(cms))
        .set(
            "signature.signer",
            signer.as_ref().and_then(Certificate::common_name),
        )
        .set("signature.key", signer.as_ref().map(key_type));
}

pub(super) fn of_certificate(certificate: &Certificate) -> Facts {
    let admission = certificate.admission();
    let roles = admission.iter().flat_map(|it| &it.profession_oids);
    let mut facts = super::success();
    facts
        .set("certificate.name", certificate.common_name())
        .set("certificate.issuer", certificate.issuer_common_name())
        .set("certificate.key", key_type(certificate))
        .set(
            "certificate.role",
            Value::from_iter(roles.map(ToString::to_string)),
        )
        .set(
            "certificate.telematik-id",
            admission.and_then(|it| it.registration_number.clone()),
        )
        .set("certificate.der", base64(certificate.der()));
    facts
}

fn key_type(certificate: &Certificate) -> &'static str {
    match certificate.public_key().as_rsa() {
        Some(_) => "rsa",
        None => "ecc",
    }
}
