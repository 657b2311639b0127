//! Public keys and certificates as JSON (RFC 7517).

use serde_json::{Value, json};

use super::{Error, Object, decode, require, wrong_member};
use crate::crypto::EcPublicKey;
use crate::encoding::{base64, base64url, explain, from_base64};

/// The members `kty`, `crv`, `x` and `y` of a brainpoolP256r1 key. Coordinates always have 32 bytes.
pub fn jwk(key: &EcPublicKey) -> Object {
    let members = [
        ("kty", "EC".into()),
        ("crv", "BP-256".into()),
        ("x", base64url(key.x())),
        ("y", base64url(key.y())),
    ];
    members
        .into_iter()
        .map(|(name, value)| (name.to_owned(), Value::String(value)))
        .collect()
}

/// Reads a brainpoolP256r1 key. Coordinates may lack leading zeros or carry a sign byte, as some clients write them.
pub fn jwk_public_key(jwk: &Object) -> Result<EcPublicKey, Error> {
    require(jwk, "kty", "EC")?;
    require(jwk, "crv", "BP-256")?;
    let (x, y) = jwk_coordinates(jwk)?;
    Ok(EcPublicKey::from_coordinates(&x, &y)?)
}

/// The bytes of `x` and `y`, whatever curve the key names.
pub fn jwk_coordinates(jwk: &Object) -> Result<(Vec<u8>, Vec<u8>), Error> {
    let coordinate = |name, part| match jwk.get(name) {
        Some(Value::String(text)) => decode(part, text),
        other => Err(wrong_member(name, "a base64url string", other)),
    };
    Ok((
        coordinate("x", "x coordinate")?,
        coordinate("y", "y coordinate")?,
    ))
}

/// The value of an `x5c` member that holds one certificate.
pub fn x5c(certificate_der: &[u8]) -> Value {
    json!([base64(certificate_der)])
}

/// The DER of the one certificate in the `x5c` of a header or a key.
pub fn x5c_certificate(holder: &Object) -> Result<Vec<u8>, Error> {
    const EXPECTED: &str = "an array of exactly one certificate as a string";
    let x5c = holder.get("x5c");
    match x5c.and_then(Value::as_array).map(Vec::as_slice) {
        Some([Value::String(text)]) => from_base64(text).map_err(|cause| Error::Encoding {
            part: "certificate in `x5c`",
            expected: "standard base64",
            cause: explain(&cause),
        }),
        Some(chain @ [_, _, ..]) => Err(Error::Member {
            name: "x5c",
            expected: EXPECTED,
            actual: format!("an array of {}", chain.len()),
        }),
        _ => Err(wrong_member("x5c", EXPECTED, x5c)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::crypto::EcPrivateKey;

    #[test]
    fn a_key_reads_back_only_under_its_own_curve_name() {
        let key = EcPrivateKey::derive(b"jwk").public_key().clone();
        let mut members = jwk(&key);
        assert_eq!(jwk_public_key(&members), Ok(key));
        members["crv"] = "P-256".into();
        assert_eq!(
            jwk_public_key(&members).unwrap_err().to_string(),
            "`crv` is \"P-256\", but must be BP-256"
        );
    }

    #[test]
    fn x5c_holds_exactly_one_certificate() {
        let read = |value| x5c_certificate(&Object::from_iter([("x5c".to_owned(), value)]));
        assert_eq!(read(x5c(&[0xfb, 0xff])), Ok(vec![0xfb, 0xff]));
        for wrong in [
            json!([]),
            json!("+/8="),
            json!(["+/8=", "+/8="]),
            json!(["-_8"]),
        ] {
            assert!(read(wrong).is_err());
        }
    }
}
