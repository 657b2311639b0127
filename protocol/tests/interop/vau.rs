//! The ECIES example of gemSpec_Krypt.

use mock_ti_protocol::crypto::{EcPrivateKey, EcPublicKey};
use mock_ti_protocol::vau;
use serde_json::Value;

#[test]
fn the_specifications_example_is_written_and_read() {
    let example: Value =
        serde_json::from_slice(&crate::shared_data("vau/gemspec-krypt-example.json")).unwrap();
    let bytes = |pointer| hex::decode(example.pointer(pointer).unwrap().as_str().unwrap()).unwrap();
    let plaintext = example["input"]["plaintext_utf8"]
        .as_str()
        .unwrap()
        .as_bytes();
    let recipient =
        EcPublicKey::from_coordinates(&bytes("/input/vau_public_x"), &bytes("/input/vau_public_y"))
            .unwrap();
    let scalar: [u8; 32] = bytes("/input/ephemeral_scalar").try_into().unwrap();
    let ephemeral = EcPrivateKey::from_bytes(&scalar).unwrap();
    let iv = bytes("/input/iv").try_into().unwrap();

    let key = vau::derive_key(&ephemeral.agree(&recipient));

    assert_eq!(
        vau::encrypt_with(ephemeral.public_key(), &key, &iv, plaintext),
        bytes("/output/message")
    );
    assert_eq!(
        vau::decrypt(&ephemeral, &bytes("/mirrored/message")).unwrap(),
        plaintext
    );
}
