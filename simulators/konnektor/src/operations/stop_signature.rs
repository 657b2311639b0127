//! StopSignature. A virtual card finishes a job within its SignDocument, so none is ever found running.

use crate::call::{Call, Parts};
use crate::codes;
use crate::findings::JOB_NUMBER_INVALID;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CONTEXT, JOB_NUMBER};
use crate::schema::{Element, own};
use crate::used::Once;

pub(super) const REQUEST: Element = own("StopSignature", Sequence(&[CONTEXT, JOB_NUMBER]));

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    call.context()?;
    let job = call.body.string("JobNumber").unwrap_or_default();
    let message = match Once::JobNumber.is_used(call.exchange, &job).await? {
        true => format!("The job {job} has ended already."),
        false => format!("None of the last 1,000 signing jobs had the number {job}."),
    };
    let fix = "Fault 4243 means that there is no job to stop. Read the answer to SignDocument.";
    Err(codes::UNKNOWN_JOB.because(JOB_NUMBER_INVALID.because(message).at("JobNumber").fix(fix)))
}
