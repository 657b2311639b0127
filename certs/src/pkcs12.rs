//! PKCS#12 files: reading users' cards, and writing identities and trust stores.

use mock_ti_protocol::cms::ParseError;
use mock_ti_protocol::cms::pfx::{self, ITERATIONS, MacHash, Safe};
use mock_ti_protocol::crypto::{PrivateKey, sha1};
use mock_ti_protocol::x509::{Certificate, Identity};
use p12_keystore::error::Error as LibraryError;
use p12_keystore::{
    EncryptionAlgorithm, KeyStore, KeyStoreEntry, MacAlgorithm, Pkcs12Archive, PrivateKeyChain,
};

/// The largest file that is read. A card's file has about 3 KiB.
pub const MAX_FILE_BYTES: usize = 64 * 1024;

const OURS: &str = "the library reads what we encoded";

/// How a file is protected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protection {
    /// AES-256 and HMAC-SHA-256.
    Modern,
    /// Triple DES and HMAC-SHA-1, for older Java, .NET, Android and macOS.
    Legacy,
}

/// Why a file gives no identity.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Over [`MAX_FILE_BYTES`].
    #[error("it has {0} bytes; the limit is {MAX_FILE_BYTES}")]
    TooLarge(usize),
    /// The integrity check failed.
    #[error("the password is wrong (gematik's test cards have `00`)")]
    WrongPassword,
    /// It is PEM.
    #[error("it is PEM, not PKCS#12; convert it with `openssl pkcs12 -export`")]
    Pem,
    /// It is PKCS#12 in a form that is not read.
    #[error("it uses {0}, which is not supported; write it again with `openssl pkcs12 -export`")]
    Unsupported(&'static str),
    /// It is something else, or damaged.
    #[error("it is not a PKCS#12 file, or is damaged ({0})")]
    Malformed(String),
    /// A key is of a kind that the TI does not use.
    #[error("its private key cannot be used: {0}")]
    Key(String),
    /// There is no private key.
    #[error("it holds no private key")]
    NoKey,
    /// No certificate fits a key.
    #[error("it holds no certificate for its private key")]
    NoCertificate,
}

/// Each private key of a file, with the certificate for it.
pub fn read(file: &[u8], password: &str) -> Result<Vec<Identity>, Error> {
    if file.len() > MAX_FILE_BYTES {
        return Err(Error::TooLarge(file.len()));
    }
    let archive = match file {
        [0x30, 0x80, ..] => open_ber(file, password)?,
        _ => open(file, password)?,
    };
    if archive.keys.is_empty() {
        return Err(Error::NoKey);
    }
    let certificates: Vec<_> = (archive.certs.iter())
        .filter_map(|bag| Certificate::from_der(bag.cert.as_der()).ok())
        .collect();
    // Paired by public key, since not every tool writes the attribute that links the two.
    let pair = |bag: &p12_keystore::PrivateKeyBag| {
        let key = PrivateKey::from_pkcs8_der(bag.key.as_der())
            .map_err(|error| Error::Key(error.to_string()))?;
        let public_key = key.public_key();
        let found = certificates
            .iter()
            .find(|it| *it.public_key() == public_key);
        let certificate = found.ok_or(Error::NoCertificate)?.clone();
        Ok(Identity { certificate, key })
    };
    archive.keys.iter().map(pair).collect()
}

/// A file with one identity under `alias`, and the CAs above it. `alias` and `password` must be ASCII.
pub fn write_identity(
    alias: &str,
    identity: &Identity,
    chain: &[Certificate],
    password: &str,
    protection: Protection,
) -> Vec<u8> {
    let key = p12_keystore::PrivateKey::from_der(&identity.key.to_pkcs8_der()).expect(OURS);
    let key_id = sha1(identity.certificate.der());
    let entry = PrivateKeyChain::new(key_id.as_slice(), key, []);
    let mut store = KeyStore::new();
    store.add_entry(alias, KeyStoreEntry::PrivateKeyChain(entry));
    // The library only encrypts the key, since it would give each certificate a name of its own.
    let mut safes = Safe::all_in(&write(&store, password, protection)).expect(OURS);
    safes.retain(|safe| !safe.is_encrypted());
    safes.push(Safe::of_chain(alias, &key_id, &identity.certificate, chain));
    let hash = match protection {
        Protection::Modern => MacHash::Sha256,
        Protection::Legacy => MacHash::Sha1,
    };
    pfx::write(&safes, Some((hash, password)))
}

/// A file whose certificates Java takes as trusted. The aliases and `password` must be ASCII.
pub fn write_trust_store(
    certificates: &[(String, Certificate)],
    password: &str,
    protection: Protection,
) -> Vec<u8> {
    let mut store = KeyStore::new();
    for (alias, certificate) in certificates {
        store.add_entry(alias, KeyStoreEntry::Certificate(bag(certificate)));
    }
    write(&store, password, protection)
}

fn open(file: &[u8], password: &str) -> Result<Pkcs12Archive, Error> {
    Pkcs12Archive::from_pkcs12(file, password).map_err(|error| explain(file, &error))
}

/// BouncyCastle writes BER, and the library reads only DER. The MAC covers the BER, so it is checked first.
fn open_ber(file: &[u8], password: &str) -> Result<Pkcs12Archive, Error> {
    let malformed = |error: ParseError| Error::Malformed(error.to_string());
    let safes = Safe::all_in(file).map_err(malformed)?;
    match open(
        &pfx::with_definite_shell(file).map_err(malformed)?,
        password,
    ) {
        Err(Error::Malformed(_)) => open(&pfx::write(&safes, None), password),
        settled => settled,
    }
}

fn bag(certificate: &Certificate) -> p12_keystore::Certificate {
    p12_keystore::Certificate::from_der(certificate.der()).expect(OURS)
}

fn write(store: &KeyStore, password: &str, protection: Protection) -> Vec<u8> {
    let (encryption, mac) = match protection {
        Protection::Modern => (
            EncryptionAlgorithm::PbeWithHmacSha256AndAes256,
            MacAlgorithm::HmacSha256,
        ),
        Protection::Legacy => (
            EncryptionAlgorithm::PbeWithShaAnd3KeyTripleDesCbc,
            MacAlgorithm::HmacSha1,
        ),
    };
    let writer = store.writer(password);
    (writer.encryption_algorithm(encryption).mac_algorithm(mac))
        .encryption_iterations(ITERATIONS.into())
        .mac_iterations(ITERATIONS.into())
        .write()
        .expect("aliases and password are ASCII")
}

fn explain(file: &[u8], error: &LibraryError) -> Error {
    match error {
        // A file without a MAC shows a wrong password only when it is decrypted.
        LibraryError::MacError(_) | LibraryError::UnpadError | LibraryError::Pkcs5Error(_) => {
            Error::WrongPassword
        }
        LibraryError::UnsupportedEncryptionScheme | LibraryError::UnsupportedMacAlgorithm => {
            Error::Unsupported("a rare cipher or MAC")
        }
        _ if String::from_utf8_lossy(file).contains("-----BEGIN ") => Error::Pem,
        other => Error::Malformed(other.to_string()),
    }
}
