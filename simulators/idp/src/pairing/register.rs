//! Registering a device: the eGK has signed for the device's key.

use mock_ti_admin_api::{FaultId, LayerKind};
use mock_ti_protocol::crypto::PublicKey;
use mock_ti_protocol::encoding::base64url;
use mock_ti_protocol::jose::Jws;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{Exchange, Layer, Response, provoked, response};
use mock_ti_text::quote;
use serde_json::json;

use super::bearer::Bearer;
use super::entries::{self, Entry, MAX_PAIRINGS};
use super::findings::{
    CARD_NEEDED, CARD_SIGNATURE_INVALID, DATA_INVALID, EXISTS, LIMIT, OTHER_PATIENT,
};
use super::members::{Device, Members, VERSION};
use super::{denied, signature};
use crate::card::Carrier;
use crate::envelope::{Envelope, signed_layer};
use crate::holder::CARD_AMR;
use crate::parameters::Parameters;
use crate::refusal::{Checked, Error, uncached};

const FIELD: &str = "encrypted_registration_data";
const SIGNED: &str = "signed_pairing_data";
const ERROR: Error = Error::PAIRING_DENIED;
const CERTIFICATE: Carrier = Carrier::auth_cert(ERROR);

pub(crate) async fn handle(exchange: &Exchange) -> Checked<Response> {
    let bearer = Bearer::of(exchange).await?;
    if bearer.amr != CARD_AMR {
        let message = format!(
            "The token's `amr` is {}. Only a login with the card, {}, may register a device.",
            quote(&bearer.amr.join(" ")),
            quote(&CARD_AMR.join(" ")),
        );
        return Err(denied(CARD_NEEDED.because(message).at("amr")));
    }
    let registration = open(exchange).await?;
    registration.require_version("registration_data_version")?;
    let signed = registration.text(SIGNED)?;
    let der = registration.bytes("auth_cert")?;
    let device = registration.device()?;
    if let Some(fault) = exchange.fire(FaultId::DeviceBlocked).await? {
        return Err(Error::DEVICE_BLOCKED.because(provoked(&fault)));
    }

    let certificate = CERTIFICATE.read(exchange, Ok(der))?;
    let kvnr = CERTIFICATE.patient(&certificate)?.id_nummer;
    let key_identifier = check_pairing_data(exchange, signed, &certificate, &device)?;
    CERTIFICATE.check(exchange, &certificate).await?;
    if kvnr != bearer.id_nummer {
        let message = format!(
            "`auth_cert` belongs to {kvnr}, but the token to {}.",
            bearer.id_nummer
        );
        return Err(denied(OTHER_PATIENT.because(message).at("auth_cert")));
    }

    let entry = Entry {
        name: device.name,
        creation_time: exchange.now().as_second(),
        signed_pairing_data: signed.to_owned(),
        pairing_entry_version: VERSION.to_owned(),
    };
    let sandbox = &exchange.sandbox;
    if entries::add(sandbox, &kvnr, &key_identifier, &entry).await? {
        let body = json!(entry).to_string();
        return Ok(uncached(response(200, "application/json", body)));
    }
    Err(
        match entries::find(sandbox, &kvnr, &key_identifier).await? {
            Some(earlier) => {
                let message = format!(
                    "{kvnr} has registered the key identifier {} already, for the device {}.",
                    quote(&key_identifier),
                    quote(&earlier.name),
                );
                Error::PAIRING_EXISTS.because(EXISTS.because(message).at("key_identifier"))
            }
            None => {
                denied(LIMIT.because(format!("The limit of {MAX_PAIRINGS} pairings is reached.")))
            }
        },
    )
}

async fn open(exchange: &Exchange) -> Checked<Members> {
    let form = Parameters::of_form(&exchange.request, &[FIELD]);
    form.require_single(&[FIELD], ERROR)?;
    let envelope = Envelope::receive(exchange, FIELD, form.require(FIELD, ERROR)?, ERROR).await?;
    envelope.require_header(exchange, &[("cty", "JSON"), ("typ", "JWT")])?;
    let plaintext = envelope.open(exchange)?;
    exchange.request_layer(Layer::new(LayerKind::Json, "Registration data", plaintext));
    Members::parse(plaintext, FIELD, "")
}

/// Checks what the eGK signed, and gives the key identifier.
fn check_pairing_data(
    exchange: &Exchange,
    compact: &str,
    certificate: &Certificate,
    device: &Device,
) -> Checked<String> {
    let signed = Jws::parse(compact).map_err(|cause| {
        let finding = DATA_INVALID.because(format!("`{SIGNED}` is no JWS: {cause}."));
        denied(
            finding
                .at(SIGNED)
                .fix("Send the pairing data as a compact JWS, signed by the eGK."),
        )
    })?;
    exchange.request_layer(signed_layer(
        "Pairing data, signed by the eGK",
        compact,
        &signed,
    ));
    let card_key = certificate.public_key();
    let signer = (card_key, "the key of `auth_cert`");
    signature::check(&signed, SIGNED, signer, &CARD_SIGNATURE_INVALID)?;

    let data = pairing_data(&signed)?;
    data.require_version("pairing_data_version")?;
    let key_identifier = data.key_identifier()?;
    for (name, value, meaning) in [
        (
            "product",
            json!(device.product),
            "the `product` of `device_type`",
        ),
        (
            "serialnumber",
            json!(certificate.serial_decimal()),
            "the certificate's serial number as a decimal string",
        ),
        (
            "not_after",
            json!(certificate.not_after().as_second()),
            "the certificate's end as a number of seconds",
        ),
    ] {
        data.require(name, &value, meaning)?;
    }
    for (name, der, part) in [
        ("issuer", certificate.issuer_der(), "issuer name"),
        (
            "auth_cert_subject_public_key_info",
            card_key.to_spki_der(),
            "SubjectPublicKeyInfo",
        ),
    ] {
        if data.bytes(name)? != der {
            let meaning = format!("the DER of the certificate's {part} in base64url");
            data.require(name, &base64url(der).into(), &meaning)?;
        }
    }
    device_key(&data)?;
    Ok(key_identifier.to_owned())
}

pub(super) fn pairing_data(signed: &Jws) -> Checked<Members> {
    Members::parse(signed.payload(), SIGNED, &format!("{SIGNED}."))
}

/// The key that the eGK signed for.
pub(super) fn device_key(pairing_data: &Members) -> Checked<PublicKey> {
    let name = "se_subject_public_key_info";
    let der = pairing_data.bytes(name)?;
    let remark = match PublicKey::from_spki_der(&der) {
        Ok(key @ PublicKey::P256(_)) if key.to_spki_der() == der => return Ok(key),
        Ok(PublicKey::P256(_)) => "Its point is compressed.".to_owned(),
        Ok(other) => format!("It is a key of the type {}.", other.type_name()),
        Err(cause) => format!("It cannot be read: {cause}."),
    };
    let expected = "the SubjectPublicKeyInfo of an uncompressed P-256 key";
    let mut finding = pairing_data.wrong(name, expected);
    finding.message += &format!(" {remark}");
    Err(denied(finding))
}
