//! Whether a client gets back what a lost answer held.

use mock_ti_admin_api::{Entry, Operation};

use super::judge::Judgement;
use super::run::{Run, is, name, succeeded};

pub(super) fn recovers_secret(hit: &Entry, run: &Run, usual: &Run) -> Judgement {
    let Some(read) = reads(hit, run).next() else {
        return never_read(hit);
    };
    let uses_secret = |entry: &Entry| has_secret(entry) && succeeded(entry);
    let is_used = run
        .after(read)
        .any(|later| later.subject == hit.subject && uses_secret(later));
    if !is_used && (usual.entries().iter().any(uses_secret) || run.bad_ending().is_some()) {
        return Judgement::not_exercised(format!(
            "The client made {}, but did not finish its job. The wire cannot show whether it kept the secret.",
            name(read)
        ));
    }
    made_up(hit, read)
}

pub(super) fn recovers_receipt(hit: &Entry, run: &Run) -> Judgement {
    match (
        reads(hit, run).find(|read| has_secret(read)),
        reads(hit, run).next(),
    ) {
        (Some(read), _) => made_up(hit, read),
        (None, Some(read)) => Judgement::failed(format!(
            "After {}, the client made {} with the access code, but only the secret gives the receipt.",
            name(hit),
            name(read)
        )),
        (None, None) => never_read(hit),
    }
}

fn reads<'a>(hit: &'a Entry, run: &'a Run) -> impl Iterator<Item = &'a Entry> {
    run.after(hit).filter(move |later| {
        is(later, &[Operation::ReadTask])
            && succeeded(later)
            && later.subject == hit.subject
            && later.card == hit.card
    })
}

fn has_secret(entry: &Entry) -> bool {
    entry.marks.iter().any(|mark| mark == "with-secret")
}

fn made_up(hit: &Entry, read: &Entry) -> Judgement {
    Judgement::passed(format!(
        "The client made up for the answer to {} with {}.",
        name(hit),
        name(read)
    ))
}

fn never_read(hit: &Entry) -> Judgement {
    Judgement::failed(format!(
        "The client never read the Task after {}, so what the answer held is lost.",
        name(hit)
    ))
}
