//! Redeeming in another EU country: the patient marks a Task, and the contact point fetches and closes it.

pub(crate) mod close;
pub(crate) mod mark;
pub(crate) mod offer;

mock_ti_runtime::findings! {
    NOT_FOR_EU = "erp-eu-not-redeemable" {
        title: "This prescription cannot be redeemed in another EU country",
        fix: "Offer that only for a Task whose extension `GEM_ERP_EX_EU_IS_REDEEMABLE_BY_PROPERTIES` is true.",
    }
    NOTHING_OFFERED = "erp-eu-no-prescriptions" {
        title: "The patient has no prescription that can be redeemed abroad now",
        fix: "The patient's app marks a `ready` prescription of a product with `PATCH /Task/<id>`.",
    }
    EU_REQUEST_WRONG = "erp-eu-request-wrong" {
        title: "A value in the contact point's request is unreadable or does not fit the Task",
        fix: "Send the values as the patient's prescription has them.",
    }
}
