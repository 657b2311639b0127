//! The container of a PKCS#12 file (RFC 7292): CMS contents, called safes, under a MAC. Nothing here encrypts.

use der::oid::ObjectIdentifier;

use super::ber::{self, Element, Reader, definite, sequence, set_of, tag};
use super::{DATA, ParseError};
use crate::crypto::{hmac_sha1, hmac_sha256, random, sha1, sha256};
use crate::x509::Certificate;

const CERTIFICATE_BAG: ObjectIdentifier =
    ObjectIdentifier::new_unwrap("1.2.840.113549.1.12.10.1.3");
const X509: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.9.22.1");
const FRIENDLY_NAME: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.9.20");
const LOCAL_KEY_ID: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.9.21");
const SHA1: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.14.3.2.26");
const SHA256: ObjectIdentifier = ObjectIdentifier::new_unwrap("2.16.840.1.101.3.4.2.1");
const BMP_STRING: u8 = 0x1e;

/// The rounds of a key derivation: OpenSSL's default.
/// The password of a test key guards nothing, so more would only be slower.
pub const ITERATIONS: u16 = 2048;

/// The block size of both hashes.
const BLOCK: usize = 64;

/// The hash of a file's MAC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MacHash {
    /// SHA-1.
    Sha1,
    /// SHA-256.
    Sha256,
}

/// A list of keys or certificates.
#[derive(Clone, Debug)]
pub struct Safe {
    is_encrypted: bool,
    der: Vec<u8>,
}

impl Safe {
    /// The safes of a file in DER or BER.
    pub fn all_in(file: &[u8]) -> Result<Vec<Self>, ParseError> {
        let mut pfx = Reader::new(file).enter(tag::SEQUENCE, "PFX")?;
        pfx.take(tag::INTEGER, "version")?;
        let mut outer = pfx.enter(tag::SEQUENCE, "authSafe")?;
        outer.oid("contentType")?;
        let list = outer.enter(tag::CONTEXT_0, "content")?.octets("content")?;
        let list = Reader::new(&list).take(tag::SEQUENCE, "AuthenticatedSafe")?;
        list.list()?.into_iter().map(Self::read).collect()
    }

    /// The certificate of the key with this `alias` and `key_id`, and the CAs above it.
    ///
    /// The CAs get no name. BouncyCastle lists each name as an entry, and gematik's clients take the first.
    pub fn of_chain(alias: &str, key_id: &[u8], own: &Certificate, cas: &[Certificate]) -> Self {
        let attribute = |id, tag, value: &[u8]| {
            let value = definite(tag, &[value]);
            sequence(&[&ber::oid(id), &definite(tag::SET, &[&value])])
        };
        let attributes = set_of(vec![
            attribute(FRIENDLY_NAME, BMP_STRING, &utf16(alias)),
            attribute(LOCAL_KEY_ID, tag::OCTET_STRING, key_id),
        ]);
        let mut bags = certificate_bag(own, &definite(tag::SET, &[&attributes]));
        bags.extend(cas.iter().flat_map(|ca| certificate_bag(ca, &[])));
        Self {
            is_encrypted: false,
            der: octets_of_type(DATA, &sequence(&[&bags])),
        }
    }

    /// Whether the list is encrypted as a whole. The keys in a plain one are encrypted one by one.
    pub fn is_encrypted(&self) -> bool {
        self.is_encrypted
    }

    fn read(safe: Element<'_>) -> Result<Self, ParseError> {
        let mut fields = safe.tagged(tag::SEQUENCE, "ContentInfo")?.children();
        let content_type = fields.oid("contentType")?;
        let mut content = fields.enter(tag::CONTEXT_0, "content")?;
        let is_encrypted = content_type != DATA;
        let der = if is_encrypted {
            let encrypted = encrypted_data(content.enter(tag::SEQUENCE, "EncryptedData")?)?;
            of_type(content_type, &encrypted)
        } else {
            let bags = content.octets("content")?;
            octets_of_type(
                DATA,
                &Reader::new(&bags).any("SafeContents")?.to_definite()?,
            )
        };
        Ok(Self { is_encrypted, der })
    }
}

/// A file in DER, with a MAC under this hash and password if they are given.
pub fn write(safes: &[Safe], mac: Option<(MacHash, &str)>) -> Vec<u8> {
    let safes: Vec<_> = safes.iter().map(|safe| safe.der.as_slice()).collect();
    let list = sequence(&safes);
    let mac = mac.map(|(hash, password)| mac_data(hash, password, &list));
    let version = definite(tag::INTEGER, &[&[3]]);
    sequence(&[
        &version,
        &octets_of_type(DATA, &list),
        &mac.unwrap_or_default(),
    ])
}

/// The file with definite lengths around the bytes that its MAC covers. Those stay as they are.
pub fn with_definite_shell(file: &[u8]) -> Result<Vec<u8>, ParseError> {
    Reader::new(file).take(tag::SEQUENCE, "PFX")?.to_definite()
}

fn encrypted_data(mut fields: Reader<'_>) -> Result<Vec<u8>, ParseError> {
    let version = fields.take(tag::INTEGER, "version")?;
    let mut info = fields.enter(tag::SEQUENCE, "encryptedContentInfo")?;
    let content_type = info.take(tag::OID, "contentType")?;
    let algorithm = info.any("contentEncryptionAlgorithm")?.to_definite()?;
    let mut content = info.any("encryptedContent")?;
    // Its tag is implicit: that of an OCTET STRING, in one piece or many, has been replaced.
    content.tag = tag::OCTET_STRING | (content.tag & tag::CONSTRUCTED);
    let ciphertext = Reader::new(&content.to_definite()?).octets("encryptedContent")?;
    let ciphertext = definite(tag::PRIMITIVE_0, &[&ciphertext]);
    let info = sequence(&[content_type.raw, &algorithm, &ciphertext]);
    Ok(sequence(&[version.raw, &info]))
}

fn certificate_bag(certificate: &Certificate, attributes: &[u8]) -> Vec<u8> {
    let value = definite(tag::CONTEXT_0, &[&octets_of_type(X509, certificate.der())]);
    sequence(&[&ber::oid(CERTIFICATE_BAG), &value, attributes])
}

fn of_type(id: ObjectIdentifier, value: &[u8]) -> Vec<u8> {
    sequence(&[&ber::oid(id), &definite(tag::CONTEXT_0, &[value])])
}

fn octets_of_type(id: ObjectIdentifier, octets: &[u8]) -> Vec<u8> {
    of_type(id, &definite(tag::OCTET_STRING, &[octets]))
}

fn mac_data(hash: MacHash, password: &str, content: &[u8]) -> Vec<u8> {
    let salt: [u8; 16] = random();
    let (algorithm, mac) = match hash {
        MacHash::Sha1 => (
            SHA1,
            hmac_sha1(&mac_key(sha1, password, &salt), content).to_vec(),
        ),
        MacHash::Sha256 => (
            SHA256,
            hmac_sha256(&mac_key(sha256, password, &salt), content).to_vec(),
        ),
    };
    let algorithm = sequence(&[&ber::oid(algorithm), &definite(tag::NULL, &[])]);
    sequence(&[
        &sequence(&[&algorithm, &definite(tag::OCTET_STRING, &[&mac])]),
        &definite(tag::OCTET_STRING, &[&salt]),
        &definite(tag::INTEGER, &[&ITERATIONS.to_be_bytes()]),
    ])
}

/// RFC 7292, appendix B.2, for a key that is as long as the hash.
fn mac_key<const N: usize>(hash: fn(&[u8]) -> [u8; N], password: &str, salt: &[u8]) -> [u8; N] {
    const FOR_A_MAC: u8 = 3;
    let mut input = vec![FOR_A_MAC; BLOCK];
    for part in [salt, &utf16(&format!("{password}\0"))] {
        input.extend(part.iter().cycle().take(part.len().next_multiple_of(BLOCK)));
    }
    (1..ITERATIONS).fold(hash(&input), |key, _| hash(&key))
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}
