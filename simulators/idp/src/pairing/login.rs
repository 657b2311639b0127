//! Logging in with a paired device, whose key signs the challenge in place of the card.

use jiff::{Timestamp, ToSpan};
use mock_ti_admin_api::{FaultId, LayerKind};
use mock_ti_protocol::crypto::PublicKey;
use mock_ti_protocol::jose::Jws;
use mock_ti_protocol::time::german_day;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{Exchange, Layer, Response, provoked};
use serde::Deserialize;

use super::entries::{self, Entry};
use super::findings::{DATA_INVALID, DEVICE_SIGNATURE_INVALID, EXPIRED, OTHER_CARD};
use super::members::Members;
use super::{denied, register, signature};
use crate::card::{self, Carrier};
use crate::challenge::Challenge;
use crate::envelope::Envelope;
use crate::holder::Login;
use crate::parameters::Parameters;
use crate::refusal::{Checked, Error};
use crate::{clients, code, diagnosis, sso};

const FIELD: &str = "encrypted_signed_authentication_data";
const ERROR: Error = Error::DEVICE_LOGIN_FAILED;
const CERTIFICATE: Carrier = Carrier::auth_cert(ERROR);

/// How long production accepts a type of device that it does not know. Its lists are not public, so we know none.
const LIFETIME_MONTHS: i64 = 6;

pub(crate) async fn handle(exchange: &Exchange) -> Checked<Response> {
    let form = Parameters::of_form(&exchange.request, &[FIELD]);
    form.require_single(&[FIELD], ERROR)?;
    let text = form.require(FIELD, Error::CHALLENGE_INVALID)?;
    // Whichever check fails, the answer is the same.
    let result = authenticate(exchange, text).await;
    result.map_err(|stop| ERROR.instead_of(stop))
}

async fn authenticate(exchange: &Exchange, text: &str) -> Checked<Response> {
    let envelope = Envelope::receive(exchange, FIELD, text, ERROR).await?;
    envelope.require_header(exchange, &[("cty", "NJWT"), ("typ", "JWT")])?;
    let (signed, _) = envelope.open_signed(exchange, "Signed by the device", &DATA_INVALID)?;
    let data = Members::parse(signed.payload(), FIELD, "")?;
    data.require_version("authentication_data_version")?;
    let key_identifier = data.key_identifier()?;
    data.device()?;
    let amr = methods(&data)?;
    let certificate = CERTIFICATE.read(exchange, Ok(data.bytes("auth_cert")?))?;
    let holder = CERTIFICATE.patient(&certificate)?;
    card::name(exchange, &holder.id_nummer).await?;

    let field = "challenge_token";
    let token = Challenge::parse(exchange, data.text(field)?, field).await?;
    let challenge = Challenge::verify(exchange, &token, field).await?;
    if envelope.jwe.exp() != Some(challenge.stamp.exp) {
        return Err(denied(diagnosis::header_exp(exchange, &envelope).await));
    }
    CERTIFICATE.check(exchange, &certificate).await?;

    let (sandbox, kvnr) = (&exchange.sandbox, &holder.id_nummer);
    let Some(entry) = entries::find(sandbox, kvnr, key_identifier).await? else {
        return Err(denied(
            entries::unknown(sandbox, kvnr, key_identifier).await?,
        ));
    };
    if let Some(fault) = exchange.fire(FaultId::DeviceBlocked).await? {
        return Err(denied(provoked(&fault)));
    }
    check_age(exchange, &entry)?;
    let key = paired_key(exchange, &entry, &certificate)?;
    let signer = (
        &key,
        "the key that was registered with this `key_identifier`",
    );
    signature::check(&signed, FIELD, signer, &DEVICE_SIGNATURE_INVALID)?;

    let client = clients::find(exchange, &challenge.client_id, ERROR)?;
    clients::check_redirect_uri(exchange, client, &challenge.redirect_uri)?;
    let login = Login::new(holder, amr, exchange.now());
    let sso_token = sso::issue(exchange, client, &challenge, Some(&certificate), &login);
    code::grant(exchange, challenge, login, sso_token).await
}

/// How the device says that it has checked its user. The tokens repeat this as `amr`.
fn methods(data: &Members) -> Checked<Vec<String>> {
    let methods = data
        .get("amr")
        .and_then(|amr| Vec::<String>::deserialize(amr).ok());
    let is_allowed =
        |methods: &Vec<String>| !methods.is_empty() && methods.iter().all(|it| it != "sc");
    let expected = r#"a list of methods without `sc`, such as ["mfa","hwk","generic-biometric"]"#;
    (methods.filter(is_allowed)).ok_or_else(|| denied(data.wrong("amr", expected)))
}

fn check_age(exchange: &Exchange, entry: &Entry) -> Checked<()> {
    let created = german_day(Timestamp::from_second(entry.creation_time).unwrap_or_default());
    let last_day = created.saturating_add(LIFETIME_MONTHS.months());
    if exchange.sandbox.today() <= last_day {
        return Ok(());
    }
    let clock = exchange.sandbox.clock_note();
    let message =
        format!("The device was paired on {created}, so {last_day} was its last day. {clock}");
    Err(denied(EXPIRED.because(message).at("key_identifier")))
}

/// The device's key, if the eGK with this certificate signed for it.
fn paired_key(exchange: &Exchange, entry: &Entry, certificate: &Certificate) -> Checked<PublicKey> {
    let compact = &entry.signed_pairing_data;
    exchange.request_layer(Layer::new(
        LayerKind::Jws,
        "The stored pairing data",
        compact,
    ));
    let serial = certificate.serial_decimal();
    let signed = Jws::parse(compact).ok();
    if let Some(signed) = signed.filter(|it| it.verify(certificate.public_key()).is_ok()) {
        let data = register::pairing_data(&signed)?;
        // Production goes by the signature alone. A virtual card keeps its key when it is replaced, and a real one does not.
        if data.text("serialnumber")? == serial {
            return register::device_key(&data);
        }
    }
    let message = format!(
        "Another card of this patient signed the stored pairing data. `auth_cert` has the serial number {serial}."
    );
    Err(denied(OTHER_CARD.because(message).at("auth_cert")))
}
