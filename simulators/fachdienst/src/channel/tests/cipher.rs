//! Mistakes in the encryption.

use mock_ti_admin_api::KeyType;
use mock_ti_certs::{Purpose, ServiceKey};
use mock_ti_crypto::{
    AesKey, EcPrivateKey, EcPublicKey, P256PrivateKey, hkdf_sha256, hmac_sha256, sha256,
};
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::jose::concat_kdf;
use mock_ti_protocol::vau::{self, Frame, KDF_INFO, derive_key};

use super::{Sender, both_views};
use crate::testing::PRACTICE;

const IV: [u8; 12] = [7; 12];

/// The first of a fixed series of ephemeral keys whose point and secret are as `wanted`.
fn ephemeral(
    vau: &EcPublicKey,
    wanted: impl Fn(&EcPublicKey, &[u8; 32]) -> bool,
) -> (EcPublicKey, [u8; 32]) {
    let keys = (0u32..).map(|index| EcPrivateKey::derive(&index.to_be_bytes()));
    let mut agreed = keys.map(|key| (key.public_key().clone(), key.agree(vau)));
    agreed
        .find(|(point, secret)| wanted(point, secret))
        .unwrap()
}

fn reversed(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().rev().copied().collect()
}

fn key(bytes: &[u8]) -> AesKey {
    AesKey::from_slice(bytes).unwrap()
}

#[tokio::test]
async fn a_wrong_derivation_is_proven_by_the_tag() {
    let sender = Sender::new().await;
    let vau_key = sender.ti.vau_key().await;
    let (short_point, short) = ephemeral(&vau_key, |_, secret| secret[0] == 0);
    let (point, secret) = ephemeral(&vau_key, |_, secret| secret[0] >= 0x80);
    let mut report = String::new();
    for (point, key, id) in [
        (&short_point, derive_key(&short[1..]), "vau-secret-unpadded"),
        (
            &point,
            derive_key(&[&[0], &secret[..]].concat()),
            "vau-secret-unpadded",
        ),
        (
            &short_point,
            derive_key(&[&short[1..], &[0]].concat()),
            "vau-secret-right-padded",
        ),
        (
            &point,
            key(&hkdf_sha256(&secret, None, KDF_INFO, 32)),
            "vau-kdf-wrong",
        ),
        (
            &point,
            key(&hkdf_sha256(&secret, None, b"", 16)),
            "vau-kdf-wrong",
        ),
        (
            &point,
            key(&hkdf_sha256(&secret, Some(KDF_INFO), b"", 16)),
            "vau-kdf-wrong",
        ),
        (&point, derive_key(&sha256(&secret)), "vau-kdf-wrong"),
        (&point, derive_key(&reversed(&secret)), "vau-kdf-wrong"),
        (
            &point,
            key(&hkdf_sha256(&secret, None, b"ecies-vau-transport\0", 16)),
            "vau-kdf-wrong",
        ),
        (
            &point,
            key(&hmac_sha256(&secret, b"ecies-vau-transport\x01")[..16]),
            "vau-kdf-wrong",
        ),
        (
            &point,
            key(&hmac_sha256(&[0; 32], &secret)[..16]),
            "vau-kdf-wrong",
        ),
        (&point, concat_kdf(&secret), "vau-kdf-wrong"),
        (&point, key(&[1; 16]), "vau-undecryptable"),
    ] {
        let answer = sender
            .send(vau::encrypt_with(point, &key, &IV, &sender.plaintext()))
            .await;

        assert_eq!(answer.finding().id, id);
        report += &both_views(&answer);
    }
    insta::assert_snapshot!(report);

    let right = sender
        .send(vau::encrypt_with(
            &short_point,
            &derive_key(&short),
            &IV,
            &sender.plaintext(),
        ))
        .await;
    assert_eq!(right.status, 200);
    assert!(
        right
            .entry
            .marks
            .contains(&"leading-zero-secret".to_owned())
    );
}

#[tokio::test]
async fn coordinates_of_a_wrong_width_are_found() {
    let sender = Sender::new().await;
    let (point, secret) = ephemeral(&sender.ti.vau_key().await, |point, _| {
        point.x()[0] == 0 && point.y()[0] >= 0x80
    });
    let (x, y) = (point.x(), point.y());
    let sealed = derive_key(&secret).seal(&IV, &[], &sender.plaintext());
    let mut report = String::new();
    for (x, y) in [
        (x[1..].to_vec(), y.to_vec()),
        (x.to_vec(), [&[0], &y[..]].concat()),
        ([&x[1..], &[0]].concat(), y.to_vec()),
        ([&[4], &x[..]].concat(), y.to_vec()),
    ] {
        let answer = sender
            .send(
                Frame {
                    x: &x,
                    y: &y,
                    iv: &IV,
                    sealed: &sealed,
                }
                .to_bytes(),
            )
            .await;

        assert_eq!(answer.finding().id, "vau-coordinate-width");
        report += &both_views(&answer);
    }
    insta::assert_snapshot!(report);
}

#[tokio::test]
async fn other_flaws_of_the_frame_are_located() {
    let sender = Sender::new().await;
    let (point, secret) = ephemeral(&sender.ti.vau_key().await, |point, _| point.x()[0] > 4);
    let right = vau::encrypt_with(&point, &derive_key(&secret), &IV, &sender.plaintext());
    let (head, tag) = right.split_at(right.len() - 16);
    let nist = P256PrivateKey::derive(b"client");
    let idp = sender
        .ti
        .load()
        .await
        .service_key(ServiceKey::IdpEncryption);
    let mut report = String::new();
    for body in [
        right[..92].to_vec(),
        right[1..].to_vec(),
        [b"1", &right[1..]].concat(),
        base64(&right).into_bytes(),
        hex::encode(&right).into_bytes(),
        String::from_utf8_lossy(&right).into_owned().into_bytes(),
        sender.plaintext(),
        [&head[..77], tag, &head[77..]].concat(),
        [
            &[1],
            &nist.public_key().x()[..],
            &nist.public_key().y(),
            &right[65..],
        ]
        .concat(),
        vau::encrypt(
            idp.certificate.public_key().as_ec().unwrap(),
            &sender.plaintext(),
        ),
        vec![1; 1024 * 1024 + 1],
    ] {
        report += &both_views(&sender.send(body).await);
    }
    insta::assert_snapshot!(report);
}

#[tokio::test]
async fn parts_out_of_place_are_found_by_the_start_of_the_plaintext() {
    let sender = Sender::new().await;
    let (vau_key, sandbox) = (sender.ti.vau_key().await, sender.ti.load().await);
    let (point, secret) = ephemeral(&vau_key, |_, _| true);
    let (key, plaintext) = (derive_key(&secret), sender.plaintext());
    let (x, y, xy) = (point.x(), point.y(), &point.to_sec1()[1..]);
    let sealed = key.seal(&IV, &[], &plaintext);
    let frame = |parts: &[&[u8]]| [&[1], &parts.concat()[..]].concat();
    let right = frame(&[xy, &IV, &sealed]);
    let under_long_iv = key.peek(&[7; 16], &plaintext).unwrap();
    let card = sandbox
        .card_identity(sandbox.card(PRACTICE).unwrap(), Purpose::Aut, KeyType::Ecc)
        .unwrap();
    let mut report = String::new();
    for body in [
        [b"01", &right[1..]].concat(),
        frame(&[&y, &x, &IV, &sealed]),
        frame(&[&reversed(&x), &reversed(&y), &IV, &sealed]),
        frame(&[hex::encode(xy).as_bytes(), &IV, &sealed]),
        frame(&[&point.to_spki_der(), &IV, &sealed]),
        frame(&[&[2 + y[31] % 2], &x, &IV, &sealed]),
        frame(&[&IV, xy, &sealed]),
        frame(&[xy, &sealed, &IV]),
        frame(&[xy, &IV, &IV, &sealed]),
        frame(&[xy, &[7; 16], &under_long_iv, &sealed[16..]]),
        right[..right.len() - 16].to_vec(),
        right[..right.len() - 4].to_vec(),
        [&right[..], b"\r\n"].concat(),
        [&right[..], &[0; 100]].concat(),
        frame(&[xy, &IV, &key.seal(&IV, xy, &plaintext)]),
        frame(&[&vau_key.to_sec1()[1..], &IV, &sealed]),
        vau::encrypt(card.certificate.public_key().as_ec().unwrap(), &plaintext),
        right
            .iter()
            .copied()
            .map(char::from)
            .collect::<String>()
            .into_bytes(),
        sender.request().into_bytes(),
    ] {
        let answer = sender.send(body).await;

        assert_eq!(answer.status, 400);
        let finding = answer.finding();
        report += &format!(
            "{} at {:?}: {}\n",
            finding.id, finding.field, finding.message
        );
    }
    insta::assert_snapshot!(report);
}

#[tokio::test]
async fn a_corrupted_request_is_never_called_a_known_mistake() {
    let sender = Sender::new().await;
    let (point, secret) = ephemeral(&sender.ti.vau_key().await, |_, _| true);
    let right = vau::encrypt_with(&point, &derive_key(&secret), &IV, &sender.plaintext());
    for round in 0..96u8 {
        let [low, high, mask, ..] = sha256(&[round]);
        let reach = if round % 2 == 0 {
            Frame::IV.end
        } else {
            right.len()
        };
        let mut body = right.clone();
        body[usize::from(u16::from_le_bytes([low, high])) % reach] ^= mask.max(1);

        let answer = sender.send(body).await;

        let ids: Vec<_> = answer
            .entry
            .findings
            .iter()
            .map(|finding| finding.id.as_str())
            .collect();
        assert!(
            matches!(ids[..], ["vau-undecryptable" | "vau-frame-malformed"]),
            "round {round}: {ids:?}"
        );
    }
}
