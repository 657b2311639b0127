//! `GET /Task/{id}`: the patient's copy, or what an institution needs to pick up its work again.

use mock_ti_certs::ServiceKey;
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::encoding::{base64, base64url};
use mock_ti_protocol::ids::DocumentKind::{PatientCopy, Receipt, SignedPrescription};
use mock_ti_protocol::ids::{PrescriptionId, is_verification_kvnr};
use mock_ti_protocol::jose::{Algorithm, SigningInput};
use mock_ti_runtime::{Answer, Failure};
use serde_json::json;

use super::kinds::{TASK_NOT_CALLERS, citing};
use super::view::{self, View};
use super::{credentials, load};
use crate::audit::{self, Act};
use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::reply::Reply;
use crate::role::Role;
use crate::store::{Status, Task, corrupt, stored_resource};

const TEXTS: [&str; 2] = ["Task not found in DB", load::ALREADY_DELETED];

const INSTITUTION: View = View {
    access_code: false,
    secret: true,
    owner: true,
    documents: &[],
};

pub(crate) async fn read(call: &Call<'_>) -> Handled {
    let id = load::id(call)?;
    let (task, bundle) = match call.caller.role {
        Role::Patient => for_patient(call, id).await?,
        _ if call.parameter("secret")?.is_some() => by_secret(call, id).await?,
        _ => by_access_code(call, id).await?,
    };
    if let Some(kvnr) = &task.kvnr {
        let event = audit::record(call, Act::Downloaded, kvnr, Some(id));
        call.exchange.store().execute(event).await?;
    }
    Ok(Reply::ok(bundle))
}

async fn for_patient(call: &Call<'_>, id: PrescriptionId) -> Handled<(Task, Element)> {
    let (task, cms) = load::task_with(call, SignedPrescription, TEXTS).await?;
    if task.status == Status::Draft {
        let finding = load::wrong_status(call, &task, "It belongs to no patient yet.");
        let finding = finding.fix("The practice has to call `$activate` first.");
        let text = "Status draft is not allowed for this operation";
        return Err(Refused::new(403, text).because(finding));
    }
    if task.kvnr.as_ref() != Some(&call.caller.id_nummer) {
        credentials::check_access_code(call, &task, "A_19116-01").await?;
        check_representative(call, &task)?;
    }

    let view = View {
        access_code: !id.flow().is_direct(),
        secret: false,
        owner: true,
        documents: &[PatientCopy],
    };
    let copy = patient_copy(call, id, &cms.unwrap_or_default())?;
    let bundle = view.collection(call, &task, "");
    let mut bundle = bundle.with("entry", view::document(id, PatientCopy, copy));
    if (call.target.query.iter())
        .any(|(name, value)| name == "_revinclude" && value == "AuditEvent:entity.what")
    {
        for event in audit::of_task(call, id).await? {
            let url = format!("urn:uuid:{}", event.id().unwrap_or_default());
            bundle.push("entry", types::entry(url, event));
        }
    }
    Ok((task, bundle))
}

fn check_representative(call: &Call<'_>, task: &Task) -> Handled<()> {
    let (id, caller) = (task.id, &call.caller.id_nummer);
    let patient = task.kvnr.as_deref().unwrap_or_default();
    let whose = format!("The Task {id} is for {patient}, and the caller is {caller}.");
    if is_verification_kvnr(patient) != is_verification_kvnr(caller) {
        let text =
            "KVNR verification identities may not access information from insurants and vice versa";
        let message = format!(
            "{whose} Only one of them is a verification identity (X00000001… to X00005000…)."
        );
        return Err(Refused::new(400, text).because(TASK_NOT_CALLERS.because(message)));
    }
    if id.flow().is_direct() {
        let text = "Insurant representatives may not access directly assigned tasks";
        let message = format!(
            "{whose} In flow {} a representative has no access.",
            id.flow()
        );
        let finding = citing(TASK_NOT_CALLERS.because(message), "A_26148");
        return Err(Refused::new(403, text).because(finding));
    }
    Ok(())
}

/// The prescribed bundle under the service's own signature, which an app can check without CMS.
fn patient_copy(call: &Call<'_>, id: PrescriptionId, cms: &[u8]) -> Result<Element, Failure> {
    let signed = SignedData::parse(cms).map_err(corrupt)?;
    let mut copy = stored_resource(signed.content().unwrap_or_default())?;
    copy.set("id", id.document_uuid(PatientCopy));

    let sandbox = &call.exchange.sandbox;
    let signer = sandbox.service_key(ServiceKey::FachdienstSignature);
    let header = json!({
        "alg": Algorithm::for_key(signer.certificate.public_key()).name(),
        "x5t#S256": base64url(signer.certificate.fingerprint()),
        "typ": "application/jose",
        "cty": "application/fhir+json;charset=utf-8",
        "x5c": [base64(signer.certificate.der())],
    });
    let input = SigningInput::new(&header, copy.to_canonical_json().as_bytes());
    let signature = view::signature(5, sandbox.now(), format!("{}/Device/1", call.base))
        .with("targetFormat", "application/fhir+json")
        .with("sigFormat", "application/jose")
        .with("data", base64(input.sign_detached(&signer.key)));
    copy.set("signature", signature);
    Ok(copy)
}

async fn by_secret(call: &Call<'_>, id: PrescriptionId) -> Handled<(Task, Element)> {
    let (task, receipt) = load::task_with(call, Receipt, TEXTS).await?;
    let text = "No or invalid secret provided for user pharmacy";
    credentials::check_secret(call, &task, text, "A_19226-02").await?;

    let receipt = receipt.map(stored_resource).transpose()?;
    let view = View {
        documents: if receipt.is_some() { &[Receipt] } else { &[] },
        ..INSTITUTION
    };
    let receipt = receipt.map(|receipt| view::document(id, Receipt, receipt));
    let bundle = view.collection(call, &task, "").with("entry", receipt);
    Ok((task, bundle))
}

/// How the institution that holds a Task recovers a lost secret.
async fn by_access_code(call: &Call<'_>, id: PrescriptionId) -> Handled<(Task, Element)> {
    let sandbox = &call.exchange.sandbox;
    if credentials::access_code(call)?.is_none() {
        let text = "Neither AccessCode(ac) nor secret provided as URI-Parameter.";
        let finding = credentials::neither(call, Task::find(sandbox, id).await?.as_ref());
        return Err(Refused::new(403, text).because(finding));
    }
    let (task, cms) = load::task_with(call, SignedPrescription, TEXTS).await?;
    credentials::check_access_code(call, &task, "A_24177-01").await?;
    let Some(owner) = &task.owner else {
        let finding = load::wrong_status(
            call,
            &task,
            "An institution reads only what it has accepted.",
        );
        let finding = citing(finding.fix("Call `$accept` instead."), "A_24178-02");
        return Err(Refused::new(412, "Task must be in-progress or completed.").because(finding));
    };
    if *owner != call.caller.id_nummer {
        let message = format!(
            "The Task {id} is held by {}, but the caller is {}.",
            load::holder(sandbox, owner),
            load::holder(sandbox, &call.caller.id_nummer)
        );
        let finding = citing(TASK_NOT_CALLERS.because(message), "A_24176-01");
        let text = "Task.owner doesn't match idNumberClaim in ACCESS_TOKEN";
        return Err(Refused::new(412, text).because(finding));
    }

    let view = View {
        documents: &[SignedPrescription],
        ..INSTITUTION
    };
    let binary = view::signed_prescription(id, &cms.unwrap_or_default(), sandbox.now());
    let bundle = view.collection(call, &task, "").with("entry", binary);
    Ok((task, bundle))
}
