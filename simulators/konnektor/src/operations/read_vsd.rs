//! ReadVSD: the insured data on an eGK, and the Prüfungsnachweis of its online check.

use jiff::civil::{Date, date};
use mock_ti_admin_api::{CardProfile, CardType, FaultId, LayerKind};
use mock_ti_protocol::crypto::random;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::date_time;
use mock_ti_protocol::vsd::{self, InsuredData, Key, Presence, Pruefungsnachweis, Pruefziffer};
use mock_ti_runtime::{CardState, Exchange, Issued, IssuedKind, Layer, provoked, sql};

use crate::call::{Call, Parts};
use crate::cards::{self, PROFESSIONAL, describe};
use crate::codes;
use crate::findings::{ARGUMENT_INVALID, EGK_INVALID};
use crate::refusal::Result;
use crate::schema::Content::{Sequence, Text};
use crate::schema::common::CONTEXT;
use crate::schema::{Element, Value, own};

/// When every virtual patient's insurance began, unless they were born later.
const INSURED_SINCE: Date = date(2020, 1, 1);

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
    check_validity(exchange, egk)?;

    let mut data = insured_data(&egk.profile);
    if exchange.fire(FaultId::NonAsciiData).await?.is_some() {
        // Letters that ISO-8859-15 has and Latin-1 lacks. The street is part of the hcv.
        data.family_name.insert_str(0, "Šimek-");
        data.street.insert_str(0, "Žižka-Œuvray-");
    }
    let fresh = match call.body.flag("PerformOnlineCheck") {
        true => Some(check_online(exchange, egk, &data).await?),
        false => None,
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
    Ok(call.answer(&[], |xml| {
        for (name, blob) in &blobs {
            xml.leaf(&format!("VSD:{name}"), base64(blob));
        }
        xml.element("VSD:VSD_Status", |xml| {
            xml.leaf("VSD:Status", "0")
                .leaf("VSD:Timestamp", date_time(exchange.now()))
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
    for (card, allowed) in [(egk, &[CardType::Egk][..]), (own, PROFESSIONAL)] {
        call.require_type(
            card,
            allowed,
            codes::CARD_TYPE.about(&[card.profile.card_type.as_str()]),
        )?;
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
    Ok(egk)
}

fn check_validity(exchange: &Exchange, egk: &CardState) -> Result<()> {
    let sandbox = &exchange.sandbox;
    if let Some(fault) = sandbox.standing_for_card(FaultId::CardRevoked, &egk.profile.id) {
        let code = match fault.variant() {
            "107" => codes::EGK_INVALID,
            "114" => codes::EGK_BLOCKED,
            _ => codes::EGK_REVOKED,
        };
        return Err(code.because(provoked(fault)));
    }
    let invalid = |problem| {
        EGK_INVALID
            .because(format!("The certificate of {} {problem}", describe(egk)))
            .at("EhcHandle")
    };
    if let Some(since) = egk.revoked_at.filter(|since| *since <= exchange.now()) {
        return Err(codes::EGK_REVOKED.because(invalid(format!("was revoked at {since}."))));
    }
    match cards::any_identity(sandbox, egk).map(|identity| identity.certificate.not_after()) {
        Some(end) if end < exchange.now() => Err(codes::EGK_INVALID.because(invalid(format!(
            "expired at {end}. {}",
            sandbox.clock_note()
        )))),
        _ => Ok(()),
    }
}

fn insured_data(profile: &CardProfile) -> InsuredData {
    let (address, insurer) = (profile.address.clone(), profile.insurer.as_ref());
    let birth_date = profile.birth_date.unwrap_or(INSURED_SINCE);
    InsuredData {
        kvnr: profile.id_nummer().to_owned(),
        given_name: profile
            .given_name
            .clone()
            .unwrap_or_else(|| profile.name.clone()),
        family_name: profile
            .family_name
            .clone()
            .unwrap_or_else(|| profile.name.clone()),
        birth_date,
        gender: 'X',
        street: address.street,
        house_number: address.house_number,
        postal_code: address.postal_code,
        city: address.city,
        insurance_start: INSURED_SINCE.max(birth_date),
        insurer_ik: insurer.map_or_else(|| "0".repeat(9), |insurer| insurer.ik.clone()),
        insurer_name: insurer
            .map(|insurer| insurer.name.clone())
            .unwrap_or_default(),
    }
}

/// Asks the insurer's service, and leaves the Prüfungsnachweis on the card. Returns it in base64.
async fn check_online(exchange: &Exchange, egk: &CardState, data: &InsuredData) -> Result<String> {
    let (result, pruefziffer) = if exchange.fire(FaultId::VsdmDown).await?.is_some() {
        (Pruefungsnachweis::SERVICE_UNAVAILABLE, None)
    } else if exchange.fire(FaultId::OcspResponderDown).await?.is_some() {
        (Pruefungsnachweis::CERTIFICATE_UNCHECKED, None)
    } else {
        (Pruefungsnachweis::UP_TO_DATE, pruefziffer(exchange, data))
    };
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
