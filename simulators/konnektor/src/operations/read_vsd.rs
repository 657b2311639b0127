//! ReadVSD: the insured data on an eGK, and the Prüfungsnachweis of its online check.

mod insured_data;

use insured_data::insured_data;
use mock_ti_admin_api::{CardType, Fault, FaultId, Finding, LayerKind};
use mock_ti_protocol::crypto::random;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::date_time;
use mock_ti_protocol::time::start_of_german_day;
use mock_ti_protocol::vsd::{self, InsuredData, Key, Presence, Pruefungsnachweis, Pruefziffer};
use mock_ti_runtime::{CardState, Exchange, Issued, IssuedKind, Layer, provoked, sql};

use crate::call::{Call, Parts};
use crate::cards::{self, PROFESSIONAL, describe};
use crate::changes::edit_card;
use crate::codes;
use crate::findings::{ARGUMENT_INVALID, EGK_INVALID, EGK_UPDATE_UNFINISHED};
use crate::refusal::Result;
use crate::schema::Content::{Sequence, Text};
use crate::schema::common::CONTEXT;
use crate::schema::{Element, Value, own};

pub(super) const REQUEST: Element = own(
    "ReadVSD",
    Sequence(&[
        own("EhcHandle", Text(Value::Any)),
        own("HpcHandle", Text(Value::Any)),
        own("PerformOnlineCheck", Text(Value::Boolean)),
        own("ReadOnlineReceipt", Text(Value::Boolean)),
        CONTEXT,
    ]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let exchange = call.exchange;
    let egk = unlocked_egk(call).await?;
    check_offline(exchange, egk)?;
    survive_damage(exchange, egk).await?;

    let mut data = insured_data(&egk.profile);
    if exchange.fire(FaultId::NonAsciiData).await?.is_some() {
        // Letters that ISO-8859-15 has and Latin-1 lacks. The street is part of the hcv.
        data.family_name.insert_str(0, "Šimek-");
        data.street.insert_str(0, "Žižka-Œuvray-");
    }
    let fresh = match call.body.flag("PerformOnlineCheck") {
        true => Some(check_online(call, egk, &data).await?),
        false => {
            require_finished_update(
                egk,
                "PerformOnlineCheck is false",
                EGK_UPDATE_UNFINISHED.fix,
            )?;
            None
        }
    };
    let receipt = match (call.body.flag("ReadOnlineReceipt"), fresh) {
        (true, None) => Some(stored_receipt(exchange, egk).await?),
        (wanted, fresh) => fresh.filter(|_| wanted),
    };

    let blobs = [
        ("PersoenlicheVersichertendaten", data.personal_blob()),
        ("AllgemeineVersicherungsdaten", data.insurance_blob()),
        ("GeschuetzteVersichertendaten", data.protected_blob()),
    ];
    for (name, blob) in blobs.iter().rev() {
        exchange.response_layer(layer(name, blob));
    }
    // The insurer wrote the data when the cover began.
    let written_at = start_of_german_day(data.insurance_start.min(exchange.sandbox.today()));
    Ok(call.answer(&[], |xml| {
        for (name, blob) in &blobs {
            xml.leaf(&format!("VSD:{name}"), base64(blob));
        }
        xml.element("VSD:VSD_Status", |xml| {
            xml.leaf("VSD:Status", "0")
                .leaf("VSD:Timestamp", date_time(written_at))
                .leaf("VSD:Version", "5.2.0");
        });
        if let Some(receipt) = receipt {
            xml.leaf("VSD:Pruefungsnachweis", receipt);
        }
    }))
}

/// The eGK, once an unlocked SMC-B or HBA has opened it.
async fn unlocked_egk<'a>(call: &Call<'a>) -> Result<&'a CardState> {
    let (egk_handle, own_handle) = (call.handle_in("EhcHandle")?, call.handle_in("HpcHandle")?);
    let context = call.context()?;
    let egk = call.use_card(&context, "EhcHandle", &egk_handle).await?;
    let own = call.use_card(&context, "HpcHandle", &own_handle).await?;
    for (card, field, allowed) in [
        (egk, "EhcHandle", &[CardType::Egk][..]),
        (own, "HpcHandle", PROFESSIONAL),
    ] {
        if let Some(mut finding) = call.wrong_type(card, field, allowed) {
            if own.is(CardType::Egk) && !egk.is(CardType::Egk) {
                finding = finding.fix("Swap the two handles: `EhcHandle` is the eGK, and `HpcHandle` the SMC-B or HBA.");
            }
            return Err(codes::CARD_TYPE
                .about(&[card.profile.card_type.as_str()])
                .because(finding));
        }
    }
    let locked = if own.is(CardType::Hba) {
        codes::HBA_LOCKED
    } else {
        codes::SMCB_LOCKED
    };
    call.session(&context, own)
        .await?
        .require_unlocked(locked)?;
    call.exchange.card(&egk.profile.id);
    call.session(&context, egk).await?;
    Ok(egk)
}

/// What the Konnektor can tell from the card alone.
fn check_offline(exchange: &Exchange, egk: &CardState) -> Result<()> {
    let sandbox = &exchange.sandbox;
    for (variant, code) in [("107", codes::EGK_INVALID), ("114", codes::EGK_BLOCKED)] {
        if let Some(fault) = revoking_fault(exchange, egk, variant) {
            return Err(code.because(provoked(fault)));
        }
    }
    match cards::any_identity(sandbox, egk).map(|identity| identity.certificate.not_after()) {
        Some(end) if end < exchange.now() => {
            let problem = format!("expired at {end}. {}", sandbox.clock_note());
            Err(codes::EGK_INVALID.because(invalid(egk, &problem)))
        }
        _ => Ok(()),
    }
}

/// Only the responder knows of a revocation.
fn check_not_revoked(exchange: &Exchange, egk: &CardState) -> Result<()> {
    if let Some(fault) = revoking_fault(exchange, egk, "106") {
        return Err(codes::EGK_REVOKED.because(provoked(fault)));
    }
    match egk.revoked_at.filter(|since| *since <= exchange.now()) {
        Some(since) => {
            Err(codes::EGK_REVOKED.because(invalid(egk, &format!("was revoked at {since}."))))
        }
        None => Ok(()),
    }
}

fn revoking_fault<'a>(exchange: &'a Exchange, egk: &CardState, variant: &str) -> Option<&'a Fault> {
    exchange.sandbox.standing(FaultId::CardRevoked, |fault| {
        fault.variant() == variant
            && fault
                .card
                .as_ref()
                .is_none_or(|only| *only == egk.profile.id)
    })
}

fn invalid(egk: &CardState, problem: &str) -> Finding {
    let message = format!("The certificate of {} {problem}", describe(egk));
    EGK_INVALID.because(message).at("EhcHandle")
}

/// Lets `card-damaged` strike.
async fn survive_damage(exchange: &Exchange, egk: &CardState) -> Result<()> {
    let Some(fault) = exchange.fire(FaultId::CardDamaged).await? else {
        return Ok(());
    };
    if fault.variant() == "3011" {
        return Err(codes::VSD_UNREADABLE.because(provoked(&fault)));
    }
    edit_card(&exchange.sandbox, egk, |card| card.update_unfinished = true).await?;
    Err(codes::VSD_INCONSISTENT.because(provoked(&fault)))
}

/// `why` says what keeps this call from finishing the update.
fn require_finished_update(egk: &CardState, why: &str, fix: &str) -> Result<()> {
    if !egk.update_unfinished {
        return Ok(());
    }
    let message = format!(
        "An update of {} was cut off. Only an online check finishes it, but {why}.",
        describe(egk)
    );
    let finding = EGK_UPDATE_UNFINISHED
        .because(message)
        .at("PerformOnlineCheck");
    Err(codes::VSD_INCONSISTENT.because(finding.fix(fix)))
}

/// The result `E` of the online check.
async fn online_result(call: &Call<'_>, egk: &CardState) -> Result<u8> {
    let exchange = call.exchange;
    let outage = if call.is_offline() {
        Pruefungsnachweis::SERVICE_UNAVAILABLE
    } else if exchange.fire(FaultId::VsdmDown).await?.is_some() {
        check_not_revoked(exchange, egk)?;
        Pruefungsnachweis::SERVICE_UNAVAILABLE
    } else if exchange.fire(FaultId::OcspResponderDown).await?.is_some() {
        Pruefungsnachweis::CERTIFICATE_UNCHECKED
    } else {
        check_not_revoked(exchange, egk)?;
        if !egk.update_unfinished {
            return Ok(Pruefungsnachweis::UP_TO_DATE);
        }
        edit_card(&exchange.sandbox, egk, |card| {
            card.update_unfinished = false
        })
        .await?;
        return Ok(Pruefungsnachweis::UPDATED);
    };
    require_finished_update(
        egk,
        "this one failed",
        "Read the card again when the online check works.",
    )?;
    Ok(outage)
}

/// Asks the insurer's service, and leaves the Prüfungsnachweis on the card. Returns it in base64.
async fn check_online(call: &Call<'_>, egk: &CardState, data: &InsuredData) -> Result<String> {
    let (exchange, result) = (call.exchange, online_result(call, egk).await?);
    let is_checked = matches!(
        result,
        Pruefungsnachweis::UPDATED | Pruefungsnachweis::UP_TO_DATE
    );
    let pruefziffer = is_checked.then(|| pruefziffer(exchange, data)).flatten();
    let blob = Pruefungsnachweis {
        time: exchange.now(),
        result,
        error_code: None,
        pruefziffer,
    }
    .to_blob();
    let receipt = base64(&blob);
    exchange
        .response_layer(layer("Pruefungsnachweis", &blob).derived("hcv", data.hcv().to_string()));
    exchange.issue(Issued::new(IssuedKind::Pruefungsnachweis, &receipt));
    let store = "INSERT INTO konnektor_receipts (sandbox, card, receipt) VALUES ($1, $2, $3)
        ON CONFLICT (sandbox, card) DO UPDATE SET receipt = $3";
    exchange
        .store()
        .execute(sql!(
            store,
            exchange.sandbox.id(),
            &egk.profile.id,
            &receipt
        ))
        .await?;
    Ok(receipt)
}

fn pruefziffer(exchange: &Exchange, data: &InsuredData) -> Option<Pruefziffer> {
    let (key, time) = (Key::new(exchange.sandbox.secret("vsdm")), exchange.now());
    if exchange.settings().pruefziffer_version == 2 {
        let presence = Presence {
            kvnr: data.kvnr.clone(),
            time,
            hcv: Some(data.hcv()),
            revoked: false,
        };
        if let Some(pruefziffer) = Pruefziffer::v2(&key, &presence, random()) {
            return Some(pruefziffer);
        }
        exchange.note(
            "The Prüfziffer is of version 1: version 2 holds only times from 2025 to 3 April 2029.",
        );
    }
    Pruefziffer::v1(&key, &data.kvnr, time)
}

async fn stored_receipt(exchange: &Exchange, egk: &CardState) -> Result<String> {
    let query = "SELECT receipt FROM konnektor_receipts WHERE sandbox = $1 AND card = $2";
    match exchange
        .store()
        .query_one(sql!(query, exchange.sandbox.id(), &egk.profile.id))
        .await?
    {
        Some(row) => Ok(row.get(0)?),
        None => {
            let message = format!(
                "PerformOnlineCheck is false, and no earlier check has left a receipt on {}.",
                describe(egk)
            );
            let finding = ARGUMENT_INVALID.because(message).at("PerformOnlineCheck");
            Err(codes::NO_RECEIPT.because(finding.fix("Set `PerformOnlineCheck` to true.")))
        }
    }
}

fn layer(name: &str, blob: &[u8]) -> Layer {
    Layer::new(
        LayerKind::Xml,
        name,
        vsd::blob_text(blob).unwrap_or_default(),
    )
}
