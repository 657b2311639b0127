//! The signature of a prescription or of a pharmacy's dispense data: its form, its signer and its arithmetic.

use jiff::{SignedDuration, Timestamp};
use mock_ti_admin_api::{Fault, FaultId, Finding};
use mock_ti_fhir::Element;
use mock_ti_protocol::cms::{Attribute, ParseError, SignedData, SignerInfo, VerifyError};
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::ids::Flow;
use mock_ti_protocol::ocsp::{self, Status};
use mock_ti_protocol::oid::{self, ObjectIdentifier};
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{Answer, Distrust, Sandbox, Stop, provoked};
use mock_ti_text::quote;

use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::task::kinds::{
    CMS_INVALID, CMS_NOT_ENVELOPING, CMS_WRONG_SIGNER, SIGNER_INVALID, citing,
};

const FIELD: &str = "Binary.data";

/// How many of the sandbox's keys a diagnosis tries on a signature.
const MAX_TRIED_KEYS: usize = 100;

/// How many embedded responses are looked at.
const MAX_OCSP_RESPONSES: usize = 4;

/// How long before the signature an embedded response may have been produced.
const MAX_OCSP_AGE: SignedDuration = SignedDuration::from_hours(12);

/// By how much the responder's clock may differ from the signer's, in either direction.
const OCSP_CLOCK_SKEW: SignedDuration = SignedDuration::from_secs(37);

/// A signature that has passed every check, with a current OCSP response.
pub(crate) struct Signature {
    pub cms: SignedData,
    pub time: Timestamp,
}

/// Checks the signature of a prescription in `flow`. Without a flow it is of dispense data, which an
/// SMC-B or any HBA may sign.
pub(crate) async fn check(
    call: &Call<'_>,
    flow: Option<Flow>,
    upload: &[u8],
) -> Handled<Signature> {
    let sandbox = &call.exchange.sandbox;
    let mut cms = parse(upload)?;
    let (signer, certificate, time) = check_form(&cms)?;

    check_type(Some(sandbox), &certificate, flow)?;
    check_trust(sandbox, &certificate, time)?;
    let embedded = cms
        .ocsp_responses()
        .iter()
        .take(MAX_OCSP_RESPONSES)
        .find_map(|der| {
            let response = ocsp::Response::from_der(der).ok()?;
            let age = time.duration_since(response.produced_at());
            let is_fresh = (-OCSP_CLOCK_SKEW..=MAX_OCSP_AGE + OCSP_CLOCK_SKEW).contains(&age);
            is_fresh.then(|| sandbox.verify_ocsp(&response, &certificate).ok())?
        });
    let status = match embedded {
        Some(status) => status,
        None => look_up(call, &certificate).await?,
    };
    check_status(sandbox, &certificate, status, time)?;
    if let Some(flow) = flow {
        check_profession(Some(sandbox), &certificate, flow)?;
    }
    check_arithmetic(Some(sandbox), &cms, signer, &certificate)?;

    if embedded.is_none()
        && let Some(response) = sandbox.ocsp_response(&certificate)
    {
        cms.set_ocsp_response(response);
    }
    Ok(Signature { cms, time })
}

pub(crate) fn parse(upload: &[u8]) -> Handled<SignedData> {
    SignedData::parse(upload).map_err(|error| unreadable(upload, &error))
}

/// Like [`check`], without asking whether the signer's certificate is trusted. Gives the signing time.
pub(crate) fn check_alone(cms: &SignedData, flow: Option<Flow>) -> Handled<Timestamp> {
    let (signer, certificate, time) = check_form(cms)?;
    check_type(None, &certificate, flow)?;
    flow.map_or(Ok(()), |flow| check_profession(None, &certificate, flow))?;
    check_arithmetic(None, cms, signer, &certificate)?;
    Ok(time)
}

fn check_form(cms: &SignedData) -> Handled<(&SignerInfo, Certificate, Timestamp)> {
    let signer = cms.only_signer().map_err(malformed)?;
    let time = signer.check_attributes().map_err(malformed)?;
    Ok((signer, cms.certificate_of(signer).map_err(malformed)?, time))
}

/// The professions whose signature counts in a flow, and the requirement that says so.
pub(in crate::task) fn prescribers(flow: Flow) -> (&'static [ObjectIdentifier], &'static str) {
    const DIGA: &[ObjectIdentifier] = &[
        oid::ARZT,
        oid::ZAHNARZT,
        oid::PSYCHOTHERAPEUT,
        oid::PSYCHOLOGISCHER_PSYCHOTHERAPEUT,
        oid::KINDER_PSYCHOTHERAPEUT,
    ];
    match flow {
        Flow::Diga => (DIGA, "A_25990"),
        Flow::TRezept => (&[oid::ARZT], "A_27812"),
        _ => (&[oid::ARZT, oid::ZAHNARZT], "A_19225-02"),
    }
}

fn unreadable(upload: &[u8], error: &ParseError) -> Stop<Refused> {
    let is_cms = |bytes: Vec<u8>| SignedData::parse(&bytes).is_ok();
    let finding = if Element::parse(upload).is_ok_and(|resource| resource.is("Bundle")) {
        CMS_NOT_ENVELOPING.because("`data` holds the bundle itself, without a signature.")
    } else if from_base64(upload).is_ok_and(is_cms) {
        CMS_NOT_ENVELOPING
            .because("`data` was encoded in base64 twice: a second decoding gives the CMS.")
    } else if upload.starts_with(b"-----BEGIN") {
        CMS_INVALID.because("`data` holds PEM text, but must hold the binary CMS.").fix("Leave out the lines `-----BEGIN` and `-----END`, and do not encode the base64 between them again.")
    } else {
        let length = upload.len();
        CMS_INVALID.because(format!(
            "The {length} bytes of `data` are no CMS SignedData: {error}."
        ))
    };
    cades_failed("d2i_CMS_bio failed.", finding)
}

fn malformed(error: VerifyError) -> Stop<Refused> {
    let finding = CMS_INVALID.because(format!("The CMS is no CAdES-BES: {error}."));
    let finding = finding.fix("Sign with the Konnektor, or with a library in its CAdES mode.");
    let cause = match error {
        VerifyError::AttributeMissing(attribute) => {
            let text = match attribute {
                Attribute::ContentType => "No content type in signed info.",
                Attribute::SigningTime => "No signing time in signed info.",
                Attribute::MessageDigest => "No message digest in signed info.",
                Attribute::SigningCertificate => "No certificate in signed info.",
            };
            return Refused::new(400, text).because(finding.at(FIELD));
        }
        VerifyError::SignerCount(_) => {
            "Only one signer info is expected. Multiple signatures are not expected in CAdES-BES packet."
        }
        _ => "No signer certificate.",
    };
    cades_failed(cause, finding)
}

fn check_type(
    sandbox: Option<&Sandbox>,
    certificate: &Certificate,
    flow: Option<Flow>,
) -> Handled<()> {
    let has = |policy| certificate.has_policy(policy);
    if has(oid::HBA_QES) || has(oid::HBA_ENC) || flow.is_none() && has(oid::SMCB_OSIG) {
        return Ok(());
    }
    let signer = describe(sandbox, certificate);
    let finding = match flow {
        Some(_) => CMS_WRONG_SIGNER.because(format!(
            "The prescription was signed with {signer}, which is not the QES certificate of an HBA."
        )),
        None => CMS_INVALID
            .because(format!("The dispense data was signed with {signer}."))
            .fix("Sign with the OSIG key of the SMC-B, or the QES key of an HBA."),
    };
    Err(Refused::new(400, "Unexpected certificate type").because(finding.at(FIELD)))
}

fn check_trust(sandbox: &Sandbox, certificate: &Certificate, time: Timestamp) -> Handled<()> {
    let refusal = |text, finding: Finding| Refused::new(400, text).because(finding.at(FIELD));
    sandbox
        .check_chain(certificate, time)
        .map(drop)
        .map_err(|distrust| match distrust {
            Distrust::NotYetValid { .. } | Distrust::Expired { .. } => {
                let message = format!(
                    "{distrust} That is the signing time. {}",
                    sandbox.clock_note()
                );
                refusal(
                    "The certificate must be valid.",
                    SIGNER_INVALID.because(message),
                )
            }
            _ => {
                let fix = match certificate.subject() == certificate.issuer() {
                    true => "Sign with a card. A self-signed certificate does not count.",
                    false => distrust.fix(),
                };
                refusal(
                    "Issuer is unknown.",
                    CMS_WRONG_SIGNER.because(distrust.to_string()).fix(fix),
                )
            }
        })
}

async fn look_up(call: &Call<'_>, certificate: &Certificate) -> Handled<Status> {
    let status = call.exchange.look_up_status(certificate).await?;
    status.ok_or_else(|| {
        let finding = provoked(&Fault::new(FaultId::OcspResponderDown));
        Refused::new(512, "OCSP responder is not available.").because(finding)
    })
}

fn check_status(
    sandbox: &Sandbox,
    certificate: &Certificate,
    status: Status,
    time: Timestamp,
) -> Handled<()> {
    let (verdict, cause) = match status {
        Status::Good => return Ok(()),
        // A signing time has no fraction, so within its second the revocation may have come first.
        Status::Revoked { at } if time.as_second() < at.as_second() => return Ok(()),
        Status::Revoked { at } => ("revoked", format!("was revoked at {at:.0}")),
        Status::Unknown => ("unknown", "is unknown to its OCSP responder".to_owned()),
    };
    let signer = describe(Some(sandbox), certificate);
    let message = format!("The document was signed at {time} with {signer}, which {cause}.");
    let text = format!("OCSP Check failed, certificate is {verdict}.");
    Err(Refused::new(400, text).because(SIGNER_INVALID.because(message).at(FIELD)))
}

fn check_profession(
    sandbox: Option<&Sandbox>,
    certificate: &Certificate,
    flow: Flow,
) -> Handled<()> {
    let (allowed, requirement) = prescribers(flow);
    if allowed.iter().any(|role| certificate.has_role(*role)) {
        return Ok(());
    }
    let names = |roles: &[ObjectIdentifier]| {
        let name = |role: &ObjectIdentifier| {
            format!("{} ({role})", oid::role_name(*role).unwrap_or("unknown"))
        };
        roles
            .iter()
            .take(8)
            .map(name)
            .collect::<Vec<_>>()
            .join(", ")
    };
    let held = certificate
        .admission()
        .map(|admission| names(&admission.profession_oids));
    let message = format!(
        "The prescription was signed with {}, whose profession is {}. Flow {flow} takes: {}.",
        describe(sandbox, certificate),
        held.as_deref().unwrap_or("not stated"),
        names(allowed)
    );
    let finding = citing(CMS_WRONG_SIGNER.because(message).at(FIELD), requirement);
    let finding = finding.fix("Sign with the HBA of a person who has one of these professions.");
    let text = "The QES-Certificate does not have expected ProfessionOID.";
    Err(Refused::new(400, text).because(finding))
}

fn check_arithmetic(
    sandbox: Option<&Sandbox>,
    cms: &SignedData,
    signer: &SignerInfo,
    certificate: &Certificate,
) -> Handled<()> {
    let failed = |finding| cades_failed("CMS_verify failed.", finding);
    let Some(content) = cms.content() else {
        let message = "The signature is detached: the CMS does not contain the bundle.";
        return Err(failed(CMS_NOT_ENVELOPING.because(message)));
    };
    signer.check_digest(content).map_err(|error| {
        let message = format!("The bundle in the CMS is not the one that was signed: {error}.");
        failed(CMS_INVALID.because(message))
    })?;
    signer
        .check_signature(certificate.public_key())
        .map_err(|error| {
            let mut keys = sandbox
                .into_iter()
                .flat_map(Sandbox::known_keys)
                .take(MAX_TRIED_KEYS);
            let made_it = |key: &Certificate| signer.check_signature(key.public_key()).is_ok();
            let (cause, fix) = match keys.find(|key| made_it(&key.identity.certificate)) {
                Some(key) => (
                    format!("the signature was made with {}", key.description),
                    "Put the certificate of the key that signs into the CMS.",
                ),
                None if signer.algorithm() == "ECDSA" && signer.signature().len() == 64 => (
                    format!(
                        "{error}. It has 64 bytes like r and s side by side, where CMS takes DER"
                    ),
                    "Encode r and s as a DER SEQUENCE of two INTEGERs.",
                ),
                None => (error.to_string(), CMS_INVALID.fix),
            };
            let named = describe(sandbox, certificate);
            failed(
                CMS_INVALID
                    .because(format!("The CMS names {named}, but {cause}."))
                    .fix(fix),
            )
        })
}

/// Whose certificate it is, to stand in a sentence.
fn describe(sandbox: Option<&Sandbox>, certificate: &Certificate) -> String {
    let Some((card, purpose, key_type)) = sandbox.and_then(|it| it.card_of(certificate)) else {
        let [subject, issuer] =
            [certificate.subject(), certificate.issuer()].map(|name| quote(&name));
        return format!("the certificate {subject}, issued by {issuer}");
    };
    let (card_type, id) = (card.profile.card_type.as_str(), quote(&card.profile.id));
    let purpose = format!("{purpose:?}").to_uppercase();
    format!(
        "the {} {purpose} certificate of the {card_type} {id}",
        key_type.as_str()
    )
}

fn cades_failed(cause: &str, finding: Finding) -> Stop<Refused> {
    let text = format!("CAdES-BES signature verification has failed: {cause}");
    Refused::new(400, text).because(finding.at(FIELD))
}
