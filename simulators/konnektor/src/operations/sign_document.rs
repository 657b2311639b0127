//! SignDocument: CAdES signatures, qualified with an HBA and not with an SMC-B.

mod format;
mod order;
mod permit;

use mock_ti_admin_api::{CardType, LayerKind, Signing};
use mock_ti_certs::Purpose;
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::ocsp;
use mock_ti_protocol::soap::{Status, ns};
use mock_ti_protocol::x509::{Certificate, Identity};
use mock_ti_runtime::{CardState, Distrust, Issued, IssuedKind, Layer, blocking};
use order::Order;

use crate::call::{Call, Parts};
use crate::cards::{PROFESSIONAL, describe};
use crate::codes;
use crate::events::{self, Event};
use crate::findings::{JOB_NUMBER_INVALID, SIGNER_INVALID};
use crate::refusal::Result;
use crate::schema::Content::{Sequence, Text};
use crate::schema::common::{CARD_HANDLE, CONTEXT, JOB_NUMBER, TV_MODE};
use crate::schema::{Element, Value, own};
use crate::used::Once;
use crate::verdict::TRUST_ITS_CA;

/// The most documents in one call.
const MAX_BATCH: usize = 1000;

/// The most documents in one call that every device takes.
const PORTABLE_BATCH: usize = 50;

/// The most signatures of a batch that the journal shows as layers.
const MAX_LAYERS: usize = 8;

pub(super) const REQUEST: Element = own(
    "SignDocument",
    Sequence(&[
        CARD_HANDLE,
        own("Crypt", Text(Value::OneOf(&["RSA", "ECC", "RSA_ECC"]))).optional(),
        CONTEXT,
        TV_MODE,
        JOB_NUMBER.optional(),
        order::SIGN_REQUEST.up_to(MAX_BATCH),
    ]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let exchange = call.exchange;
    let job = call.body.string("JobNumber").ok_or_else(|| {
        let message =
            "The request has no JobNumber. The schema allows that, but a Konnektor does not.";
        codes::SYNTAX.because(JOB_NUMBER_INVALID.because(message).at("JobNumber"))
    })?;
    let (context, card) = call.context_and_card().await?;
    call.require_type(card, PROFESSIONAL, codes::CARD_CANNOT_SIGN.about(&[]))?;
    let mut session = call.session(&context, card).await?;
    let is_qualified = card.is(CardType::Hba);
    let orders = call
        .all("SignRequest")
        .map(|request| Order::read(call, request, is_qualified));
    let orders = orders.collect::<Result<Vec<_>>>()?;
    if orders.len() > PORTABLE_BATCH {
        exchange.note(format!(
            "The batch has {} documents. A device may answer more than {PORTABLE_BATCH} with fault 4000.",
            orders.len()
        ));
    }
    let key_type = call.signing_key(card, call.crypt(card), "Crypt");
    let identity = call.identity(card, Purpose::Sig, key_type)?;
    if !is_qualified {
        session.require_unlocked(codes::ACCESS_DENIED)?;
    }
    call.survive_flakiness().await?;
    if !Once::JobNumber.claim(exchange, &job).await? {
        let message = format!("An earlier SignDocument has used the job number {job}.");
        return Err(
            codes::JOB_NUMBER_USED.because(JOB_NUMBER_INVALID.because(message).at("JobNumber"))
        );
    }

    let with_ocsp = orders.iter().any(|order| order.with_ocsp);
    let ocsp_response = check_signer(call, card, &identity.certificate, with_ocsp).await?;

    let permitted = match is_qualified {
        true => permit::qualified(&mut session, orders.len()).await?,
        false => orders.len(),
    };
    let sign_all = || {
        let sign = |order| sign(call, &identity, order, ocsp_response.as_deref());
        Vec::from_iter(orders.iter().take(permitted).map(sign))
    };
    let signatures = if permitted > 1 {
        blocking(sign_all)
    } else {
        sign_all()
    };
    exchange.mark(format!("{}{}", Signing::MARK, signatures.len()));
    for signature in signatures.iter().take(MAX_LAYERS) {
        exchange.response_layer(Layer::new(LayerKind::Cms, "CMS", signature));
    }
    if is_qualified && session.may_be_watched {
        let events = vec![Event::signed(card, &job); signatures.len()];
        events::publish(&exchange.sandbox, &events).await?;
    }

    let warning = |code: codes::Code| Status::Warning(Some(code.to_error(exchange)));
    Ok(call.answer(&[ns::DSS], |xml| {
        for (index, order) in orders.iter().enumerate() {
            match signatures.get(index) {
                Some(signature) if order.has_placement => {
                    order.write_signed(xml, &warning(codes::PLACEMENT_IGNORED), signature)
                }
                Some(signature) => order.write_signed(xml, &Status::Ok, signature),
                None => order.write_unsigned(xml, &warning(codes::PIN_CANCELLED)),
            }
        }
    }))
}

/// Refuses a certificate that must not sign. Returns its OCSP response, if that is wanted and can be had.
async fn check_signer(
    call: &Call<'_>,
    card: &CardState,
    certificate: &Certificate,
    with_ocsp: bool,
) -> Result<Option<Vec<u8>>> {
    let (exchange, sandbox) = (call.exchange, &call.exchange.sandbox);
    let refuse = |problem: String, fix| {
        let message = format!(
            "The Konnektor does not let {} sign. {problem}",
            describe(card)
        );
        Err(codes::SIGNING_FAILED
            .because(SIGNER_INVALID.because(message).at("CardHandle").fix(fix)))
    };
    match sandbox.check_chain(certificate, exchange.now()) {
        Ok(_) => {}
        Err(distrust @ Distrust::Expired { .. }) => {
            return refuse(
                format!("{distrust} {}", sandbox.clock_note()),
                SIGNER_INVALID.fix,
            );
        }
        Err(distrust @ Distrust::NotYetValid { .. }) => {
            return refuse(
                format!("{distrust} {}", sandbox.clock_note()),
                "Set the sandbox's clock to a time at which the card is valid.",
            );
        }
        Err(distrust) => return refuse(distrust.to_string(), TRUST_ITS_CA),
    }
    // Here the responder's answer would change nothing, so `ocsp-responder-down` is kept for a call where it does.
    if !with_ocsp && sandbox.certificate_status(certificate) == ocsp::Status::Good {
        return Ok(None);
    }
    match call.ask_responder(certificate).await? {
        Ok(ocsp::Status::Good) => Ok(sandbox.ocsp_response(certificate)),
        Ok(ocsp::Status::Revoked { at }) => refuse(
            format!("Its certificate was revoked at {at}."),
            SIGNER_INVALID.fix,
        ),
        Ok(ocsp::Status::Unknown) => refuse(
            "Its certificate is unknown to the OCSP responder.".to_owned(),
            SIGNER_INVALID.fix,
        ),
        Err(why) => {
            exchange.note(format!("The certificate's status was not checked, and the signature carries no OCSP response, because {why}."));
            Ok(None)
        }
    }
}

fn sign(
    call: &Call<'_>,
    identity: &Identity,
    order: &Order<'_>,
    ocsp_response: Option<&[u8]>,
) -> Vec<u8> {
    let mut signed = SignedData::sign(
        identity,
        &order.document,
        call.exchange.now(),
        order.options,
    );
    if let Some(response) = ocsp_response.filter(|_| order.with_ocsp) {
        signed.set_ocsp_response(response.to_vec());
    }
    let signature = signed.encode(call.make().cms_encoding);
    call.exchange
        .issue(Issued::new(IssuedKind::DocumentSignature, &signature));
    signature
}
