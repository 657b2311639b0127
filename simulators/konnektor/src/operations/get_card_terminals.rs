//! GetCardTerminals: the terminals that a context reaches.

use crate::call::Call;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CONTEXT, MANDANT_WIDE};
use crate::schema::{Element, own};
use crate::terminals::{IMPORTS, Terminal};

pub(super) const REQUEST: Element =
    own("GetCardTerminals", Sequence(&[CONTEXT])).with(MANDANT_WIDE);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (context, sandbox) = (call.context()?, &call.exchange.sandbox);
    Ok(call.ok(IMPORTS, |xml| {
        xml.element("CT:CardTerminals", |xml| {
            Terminal::reachable(sandbox, &context)
                .for_each(|terminal| terminal.write(xml, &context, sandbox.now()));
        });
    }))
}
