//! Random damage is refused with a located finding, and never blamed on a known mistake.

use mock_ti_admin_api::KeyType;
use mock_ti_certs::Purpose;
use mock_ti_protocol::encoding::{base64url, from_base64url};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{RngSeed, TestRunner};

use crate::client::*;

/// The findings that claim no more than where the request is wrong.
const LOCATED: &[&str] = &[
    "idp-certificate-refused",
    "idp-challenge-invalid",
    "idp-code-invalid",
    "idp-jwe-malformed",
    "idp-jwe-undecryptable",
    "idp-jws-malformed",
    "idp-signature-invalid",
    "idp-sso-refused",
];

#[derive(Debug)]
struct Damage {
    part: Index,
    at: Index,
    bit: u8,
    cuts: bool,
}

impl Damage {
    /// Flips a bit in one decoded part of a token, or cuts that part short by more than a byte.
    fn apply(&self, token: &str) -> String {
        let mut parts: Vec<_> = token
            .split('.')
            .map(|part| from_base64url(part).unwrap())
            .collect();
        let mut filled: Vec<_> = parts.iter_mut().filter(|part| !part.is_empty()).collect();
        let part = self.part.get_mut(&mut filled);
        if self.cuts {
            part.truncate(self.at.index(part.len() - 1));
        } else {
            *self.at.get_mut(part) ^= 1 << self.bit;
        }
        parts.iter().map(base64url).collect::<Vec<_>>().join(".")
    }
}

#[test]
fn damage_at_any_layer_is_never_a_known_mistake() {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    let (app, cards, challenge, redirect) = runtime.block_on(async {
        let app = Client::new().await.app();
        let cards = [
            app.card(PATIENT).await,
            app.identity(PATIENT, Purpose::Aut, KeyType::Rsa).await,
        ];
        let challenge = app.challenge(&[]).await;
        let redirect = app.answer(&cards[0], &challenge).await;
        (app, cards, challenge, redirect)
    });
    let [code, sso_token] = ["code", "ssotoken"].map(|name| redirect.redirected(name).unwrap());
    let send = async |layer, card, damage: Damage| match layer {
        0 => {
            app.submit(&damage.apply(&app.encrypt(&challenge, &sign(card, &challenge))))
                .await
        }
        1 => {
            app.submit(&app.encrypt(&challenge, &damage.apply(&sign(card, &challenge))))
                .await
        }
        2 => {
            app.submit(&app.encrypt(&challenge, &sign(card, &damage.apply(&challenge))))
                .await
        }
        3 => app.redeem(&damage.apply(&code), &[]).await,
        4 => app.sso(&damage.apply(&sso_token), &[]).await,
        _ => {
            let key_verifier =
                damage.apply(&app.key_verifier(&serde_json::json!({"any": "content"})));
            app.redeem(&code, &[("key_verifier", Some(&key_verifier))])
                .await
        }
    };

    let config = ProptestConfig {
        cases: 600,
        rng_seed: RngSeed::Fixed(2030),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let damages = (any::<(Index, Index)>(), 0..8_u8, prop::bool::weighted(0.2));
    let damages = damages.prop_map(|((part, at), bit, cuts)| Damage {
        part,
        at,
        bit,
        cuts,
    });
    let result =
        TestRunner::new(config).run(&(0..6, 0..2_usize, damages), |(layer, card, damage)| {
            let answer = runtime.block_on(send(layer, &cards[card], damage));
            prop_assert_eq!(answer.status(), 400);
            prop_assert!(
                LOCATED.contains(&answer.finding().id.as_str()),
                "{:?}",
                answer.finding()
            );
            prop_assert!(answer.finding().field.is_some());
            Ok(())
        });
    result.unwrap();
}
