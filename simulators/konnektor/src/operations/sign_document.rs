//! SignDocument: CAdES signatures, qualified with an HBA and not with an SMC-B.

mod order;

use mock_ti_admin_api::{CardType, FaultId, LayerKind};
use mock_ti_certs::Purpose;
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::soap::{Status, ns};
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::{Exchange, Issued, IssuedKind, Layer, provoked};
use order::Order;

use crate::call::{Call, Parts};
use crate::cards::{PROFESSIONAL, describe};
use crate::codes::{self, Code};
use crate::findings::{COMFORT_UNAVAILABLE, JOB_NUMBER_INVALID};
use crate::pin::Mishap;
use crate::refusal::Result;
use crate::schema::Content::{Sequence, Text};
use crate::schema::common::{CARD_HANDLE, CONTEXT, JOB_NUMBER, TV_MODE};
use crate::schema::{Element, Value, own};
use crate::sessions::{self, Comfort, Session};
use crate::used::Once;

/// The most documents in one call. A card signs 250 per PIN entry.
const MAX_BATCH: usize = 1000;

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

/// How many of a batch's documents the card signs, and the warning for the others.
struct Permit {
    count: usize,
    shortfall: Code,
}

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let exchange = call.exchange;
    let job = call.body.string("JobNumber").ok_or_else(|| {
        let message =
            "The request has no JobNumber. The schema allows that, but a Konnektor does not.";
        codes::SYNTAX.because(JOB_NUMBER_INVALID.because(message).at("JobNumber"))
    })?;
    let (context, card) = call.context_and_card().await?;
    call.require_type(card, PROFESSIONAL, codes::CARD_CANNOT_SIGN.about(&[]))?;
    let session = call.session(&context, card).await?;
    let is_qualified = card.is(CardType::Hba);
    let orders = call
        .all("SignRequest")
        .map(|request| Order::read(exchange, request, is_qualified));
    let orders = orders.collect::<Result<Vec<_>>>()?;
    let key_type = call
        .crypt(card)
        .unwrap_or_else(|| call.default_key_type(card));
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

    let permit = match session.comfort() {
        Some(comfort) => by_comfort(&session, comfort, orders.len()).await?,
        None if is_qualified => by_pin(&session, orders.len()).await?,
        None => Permit {
            count: orders.len(),
            shortfall: codes::ACCESS_DENIED,
        },
    };
    let signatures = sign(call, &identity, orders.iter().take(permit.count).collect()).await?;
    Ok(call.answer(&[ns::DSS], |xml| {
        for (index, order) in orders.iter().enumerate() {
            match signatures.get(index) {
                Some(signature) => order.write_signed(xml, signature),
                None => order.write_unsigned(
                    xml,
                    &Status::Warning(Some(permit.shortfall.to_error(exchange))),
                ),
            }
        }
    }))
}

async fn by_pin(session: &Session<'_>, wanted: usize) -> Result<Permit> {
    let shortfall = codes::PIN_CANCELLED;
    let Some(denial) = session.ask_for_pin().await? else {
        return Ok(Permit {
            count: wanted,
            shortfall,
        });
    };
    let finding = denial.finding(session.card);
    let is_quiet = wanted > 1
        || denial
            .fault
            .as_ref()
            .is_some_and(|fault| fault.variant() == "unsigned");
    if denial.mishap == Mishap::Cancelled && is_quiet {
        session.exchange.report(finding);
        return Ok(Permit {
            count: 0,
            shortfall,
        });
    }
    Err(denial.code_or(codes::ACCESS_DENIED).because(finding))
}

async fn by_comfort(session: &Session<'_>, comfort: Comfort, wanted: usize) -> Result<Permit> {
    let (exchange, shortfall) = (session.exchange, codes::COMFORT_ENDED);
    let ended = |how: String| {
        COMFORT_UNAVAILABLE.because(format!(
            "The comfort session on {} {how}",
            describe(session.card)
        ))
    };
    let (count, finding) = if let Some(fault) = exchange.fire(FaultId::ComfortSignatureEnds).await?
    {
        (0, provoked(&fault))
    } else if exchange.now() >= comfort.ends_at {
        (
            0,
            ended(format!(
                "ended at {}. {}",
                comfort.ends_at,
                exchange.sandbox.clock_note()
            )),
        )
    } else {
        match session.spend_comfort(wanted).await? {
            count if count == wanted => return Ok(Permit { count, shortfall }),
            count => (
                count,
                ended(format!(
                    "had {count} signatures left, but the call needs {wanted}."
                )),
            ),
        }
    };
    sessions::end_comfort(exchange, session.card).await?;
    if count == 0 {
        return Err(shortfall.because(finding));
    }
    exchange.report(finding);
    Ok(Permit { count, shortfall })
}

async fn sign(
    call: &Call<'_>,
    identity: &Identity,
    orders: Vec<&Order<'_>>,
) -> Result<Vec<Vec<u8>>> {
    let exchange = call.exchange;
    let is_ocsp_wanted = orders.iter().any(|order| order.with_ocsp);
    let ocsp_response = if is_ocsp_wanted {
        fetch_ocsp(exchange, identity).await?
    } else {
        None
    };
    let mut signatures = Vec::with_capacity(orders.len());
    for order in orders {
        let mut signed = SignedData::sign(identity, &order.document, exchange.now(), order.options);
        if let Some(response) = ocsp_response.as_ref().filter(|_| order.with_ocsp) {
            signed.set_ocsp_response(response.clone());
        }
        let signature = signed.encode(call.make().cms_encoding);
        exchange.issue(Issued::new(IssuedKind::DocumentSignature, &signature));
        if signatures.len() < MAX_LAYERS {
            exchange.response_layer(Layer::new(LayerKind::Cms, "CMS", &signature));
        }
        signatures.push(signature);
        // A long batch must not hold up other clients.
        tokio::task::yield_now().await;
    }
    Ok(signatures)
}

async fn fetch_ocsp(exchange: &Exchange, identity: &Identity) -> Result<Option<Vec<u8>>> {
    let status = exchange.look_up_status(&identity.certificate).await?;
    let response = status.and_then(|_| exchange.sandbox.ocsp_response(&identity.certificate));
    if response.is_none() {
        exchange.note("No OCSP response could be had, so the signature carries none.");
    }
    Ok(response)
}
