//! The keys that each kind of payload has, and what each may hold.

use mock_ti_text::{did_you_mean, quote};
use serde_json::Value;

use self::Rule::{Any, Code, Integer, List, Number, Object, Pattern, Text};

/// What a value may be. Lengths count characters.
#[derive(Clone, Copy)]
enum Rule {
    /// It has been looked at already.
    Any,
    /// The least and the greatest length.
    Text(usize, usize),
    /// The greatest length, the test, and the test in words.
    Pattern(usize, fn(&str) -> bool, &'static str),
    Code(&'static [&'static str]),
    Integer,
    Number,
    List(&'static Rule),
    /// Unlike the payload itself, an object inside it may have further keys.
    Object(Keys),
}

/// A name that ends in `!` is required.
type Keys = &'static [(&'static str, Rule)];

const SUPPLY: (&str, Rule) = (
    "supplyOptionsType!",
    Code(&["onPremise", "delivery", "shipment"]),
);
const TEXT: Rule = Text(0, 800);
const PHONE: Rule = Pattern(32, is_phone, "`+` or `00` followed by digits");
const URL: Rule = Pattern(500, is_https, "an https URL");

const ORDER_1: Keys = &[
    ("version!", Any),
    SUPPLY,
    ("name", Text(0, 100)),
    ("address", List(&Text(0, 500))),
    ("hint", Text(0, 500)),
    ("phone", Text(0, 32)),
];
const REPLY_1: Keys = &[
    ("version!", Any),
    SUPPLY,
    ("info_text", Text(0, 500)),
    ("url", Text(0, 500)),
    ("pickUpCodeHR", Text(0, 8)),
    ("pickUpCodeDMC", Text(0, 128)),
];

const VERSION_3: Keys = &[
    ("version!", Any),
    ("communicationType!", Any),
    ("transactionID!", Text(0, 50)),
];
const CONTACT: Keys = &[
    ("hint", Text(0, 100)),
    ("email", Pattern(usize::MAX, is_email, "an e-mail address")),
];
const ADDRESS: Keys = &[
    ("firstname!", Text(0, 45)),
    ("lastname!", Text(0, 45)),
    ("address!", Text(3, 100)),
    ("postcode!", Text(3, 10)),
    ("city!", Text(2, 100)),
    ("country!", Text(2, 3)),
];

/// By `communicationType`.
const REQUESTS_3: &[(&str, Keys)] = &[
    ("order", &[SUPPLY, ("phone!", PHONE), ("text", TEXT)]),
    ("text", &[("text!", TEXT), ("phone", PHONE)]),
];
#[rustfmt::skip]
const REPLIES_3: &[(&str, Keys)] = &[
    ("text", &[("text!", TEXT)]),
    ("link", &[("text!", TEXT), ("url!", URL)]),
    ("reservationStatus", &[
        ("readyForCollection!", Code(&["immediately", "sameDay", "nextDay", "nextDayAM", "nextDayPM", "unknown", "notAvailable"])),
    ]),
    ("pickupCodeHR", &[("text", TEXT), ("pickupCodeHR!", Pattern(8, is_alphanumeric, "letters and digits"))]),
    ("pickupCodeDMC", &[("text", TEXT), ("pickupCodeDMC!", Text(8, 2000))]),
    ("deliveryStatus", &[
        ("text", TEXT),
        ("deliveryStatus!", Code(&["preparedWaiting", "inTransport", "delivered", "incident"])),
        ("inTransportPosition", Object(&[("lat", Number), ("long", Number)])),
        ("inTransportETA", Object(&[("from", Number), ("to", Number)])),
    ]),
    ("paymentInfo", &[
        ("text", TEXT),
        ("totalAmount!", Integer),
        ("paymentMethods!", List(&Object(&[("method!", Code(&["cash", "bankaccount", "creditcard", "paypal"])), ("url", URL)]))),
    ]),
];

/// The first violation, as the end of a sentence.
pub(super) fn check(is_reply: bool, version: i64, payload: &Value) -> Result<(), String> {
    let keys = match (version, is_reply) {
        (1, false) => ORDER_1.to_vec(),
        (1, true) => REPLY_1.to_vec(),
        (_, true) => [VERSION_3, of_type(REPLIES_3, payload)?].concat(),
        (_, false) => {
            let is_brought = matches!(
                payload["supplyOptionsType"].as_str(),
                Some("delivery" | "shipment")
            );
            let address = if is_brought && payload["communicationType"] == "order" {
                ADDRESS
            } else {
                &[]
            };
            [VERSION_3, of_type(REQUESTS_3, payload)?, CONTACT, address].concat()
        }
    };
    let names = || keys.iter().map(|(name, _)| name.trim_end_matches('!'));
    let mut given = payload
        .as_object()
        .into_iter()
        .flat_map(|object| object.keys());
    // A wrong `supplyOptionsType` makes the address look surplus, so it is judged first.
    if let Some(supply) = payload.get("supplyOptionsType") {
        check_value("supplyOptionsType", SUPPLY.1, supply)?;
    }
    if let Some(surplus) = given.find(|key| names().all(|name| name != *key)) {
        let (allowed, hint) = (
            names().collect::<Vec<_>>().join(", "),
            did_you_mean(surplus, names()),
        );
        return Err(format!(
            "the key {} is not allowed. The keys here are {allowed}.{hint}",
            quote(surplus)
        ));
    }
    check_keys("", &keys, payload)
}

fn of_type(types: &[(&'static str, Keys)], payload: &Value) -> Result<Keys, String> {
    let given = payload
        .get("communicationType")
        .ok_or("`communicationType` is missing.")?;
    let found = types.iter().find(|(name, _)| given == name);
    found.map(|(_, keys)| *keys).ok_or_else(|| {
        let names: Vec<_> = types.iter().map(|(name, _)| *name).collect();
        mismatch(
            "communicationType",
            given,
            &format!("one of {}", names.join(", ")),
        )
    })
}

fn check_keys(parent: &str, keys: &[(&str, Rule)], object: &Value) -> Result<(), String> {
    keys.iter().try_for_each(|(key, rule)| {
        let name = key.trim_end_matches('!');
        match object.get(name) {
            Some(value) => check_value(&format!("{parent}{name}"), *rule, value),
            None if key.ends_with('!') => Err(format!("`{parent}{name}` is missing.")),
            None => Ok(()),
        }
    })
}

fn check_value(path: &str, rule: Rule, value: &Value) -> Result<(), String> {
    let length = value.as_str().map_or(0, |text| text.chars().count());
    let expected = match (rule, value) {
        (Text(_, most) | Pattern(most, ..), Value::String(_)) if length > most => {
            return Err(format!(
                "`{path}` has {length} characters, and the limit is {most}."
            ));
        }
        (Text(least, _), Value::String(_)) if length < least => {
            format!("a string of at least {least} characters")
        }
        (Pattern(_, holds, _), Value::String(text)) if holds(text) => return Ok(()),
        (Code(codes), Value::String(text)) if codes.contains(&text.as_str()) => return Ok(()),
        (Integer, Value::Number(number)) if !number.is_f64() => return Ok(()),
        (Any, _) | (Text(..), Value::String(_)) | (Number, Value::Number(_)) => return Ok(()),
        (Object(keys), Value::Object(_)) => return check_keys(&format!("{path}."), keys, value),
        (List(rule), Value::Array(items)) => {
            let mut items = items.iter().enumerate();
            return items.try_for_each(|(index, item)| {
                check_value(&format!("{path}[{index}]"), *rule, item)
            });
        }
        (Text(..), _) => "a string".to_owned(),
        (Pattern(.., words), _) => words.to_owned(),
        (Code(codes), _) => format!("one of {}", codes.join(", ")),
        (Integer, _) => "a whole number".to_owned(),
        (Number, _) => "a number".to_owned(),
        (List(_), _) => "an array".to_owned(),
        (Object(_), _) => "an object".to_owned(),
    };
    Err(mismatch(path, value, &expected))
}

fn mismatch(path: &str, value: &Value, expected: &str) -> String {
    format!(
        "`{path}` is {}, but must be {expected}.",
        quote(&value.to_string())
    )
}

fn is_phone(text: &str) -> bool {
    let digits = text.strip_prefix('+').or_else(|| text.strip_prefix("00"));
    digits.is_some_and(|digits| {
        !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
    })
}

fn is_email(text: &str) -> bool {
    let mut at_signs = text.match_indices('@').map(|(at, _)| at);
    at_signs
        .find(|at| *at > 0)
        .is_some_and(|at| has_inner_dot(&text[at + 1..]))
}

/// As in production, the URL may stand anywhere in the text.
fn is_https(text: &str) -> bool {
    text.split_once("https://")
        .is_some_and(|(_, rest)| has_inner_dot(rest))
}

fn has_inner_dot(text: &str) -> bool {
    text.match_indices('.')
        .any(|(at, _)| at > 0 && at + 1 < text.len())
}

fn is_alphanumeric(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
}
