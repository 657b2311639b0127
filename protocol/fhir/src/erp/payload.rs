//! The JSON inside a dispense request or a reply. Add further keys to the result, then write it with `to_string`.

pub use mock_ti_admin_api::Supply;
use serde_json::{Value, json};
use uuid::Uuid;

use super::Patient;

/// From the range that is reserved for fiction.
const PHONE: &str = "+492214710999";

/// An order in version 1.
pub fn order_v1(supply: Supply, patient: &Patient) -> Value {
    let address = &patient.address;
    json!({
        "version": 1,
        "supplyOptionsType": supply.as_str(),
        "name": format!("{} {}", patient.given_name, patient.family_name),
        "address": [
            format!("{} {}", address.street, address.house_number),
            format!("{} {}", address.postal_code, address.city),
        ],
        "phone": PHONE,
    })
}

/// An order in version 3, which names an address only if something is to be brought there.
pub fn order_v3(supply: Supply, patient: &Patient) -> Value {
    let mut order = version_3("order");
    order["supplyOptionsType"] = supply.as_str().into();
    order["phone"] = PHONE.into();
    if supply != Supply::OnPremise {
        let address = &patient.address;
        order["firstname"] = patient.given_name.as_str().into();
        order["lastname"] = patient.family_name.as_str().into();
        order["address"] = format!("{} {}", address.street, address.house_number).into();
        order["postcode"] = address.postal_code.as_str().into();
        order["city"] = address.city.as_str().into();
        order["country"] = "DE".into();
    }
    order
}

/// A reply in version 1.
pub fn reply_v1(supply: Supply, text: &str) -> Value {
    json!({"version": 1, "supplyOptionsType": supply.as_str(), "info_text": text})
}

/// Plain text in version 3, for either direction.
pub fn text_v3(text: &str) -> Value {
    let mut payload = version_3("text");
    payload["text"] = text.into();
    payload
}

/// What every payload of version 3 has, with a new `transactionID`.
pub fn version_3(communication_type: &str) -> Value {
    let transaction = Uuid::new_v4().to_string();
    json!({"version": 3, "communicationType": communication_type, "transactionID": transaction})
}
