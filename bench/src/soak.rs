//! So many logins that every rare case occurs: on brainpoolP256r1, one number in 170 starts with a zero byte.

use std::collections::BTreeMap;
use std::path::Path;

use futures_util::future::try_join_all;
use mock_ti_admin_api::{Content, Entry, Service};
use mock_ti_client::fachdienst::Call;
use mock_ti_client::{Admin, Session};
use mock_ti_protocol::crypto::EcSignature;
use mock_ti_protocol::jose::Jws;

use crate::Result;
use crate::cast::Cast;
use crate::process::Server;

/// The logins between two readings of the journal, which must not be pruned meanwhile.
const BATCH: usize = 200;

/// The journal's marks, and what they mean.
const MARKS: [(Service, &str, &str); 3] = [
    (Service::Idp, "leading-zero-secret", "IDP: shared secret"),
    (
        Service::Fachdienst,
        "leading-zero-secret",
        "VAU: shared secret",
    ),
    (
        Service::Fachdienst,
        "leading-zero-coordinate",
        "VAU: ephemeral key's x or y",
    ),
];

/// The journal's layers that hold a signature, and what they mean.
const SIGNATURES: [(&str, &str); 3] = [
    ("Signed by the card", "Card's signature: r or s"),
    ("Access token", "Access token's signature: r or s"),
    ("ID token", "ID token's signature: r or s"),
];

/// Stops at the first failure. Says whether every case has occurred.
pub async fn run(binary: &Path, logins: usize) -> Result<bool> {
    let server = Server::start(binary)?;
    let cast = Cast::of(&server).await?;
    let mut sessions = [cast.patient, cast.practice, cast.pharmacy];
    let cases = MARKS.map(|(.., case)| case).into_iter();
    let cases = cases.chain(SIGNATURES.map(|(_, case)| case));
    let mut counts: BTreeMap<_, u32> = cases.map(|case| (case, 0)).collect();
    let mut requests = 0;
    for done in (0..logins).step_by(BATCH) {
        let (batch, clients) = (BATCH.min(logins - done), sessions.len());
        let shares = sessions.iter_mut().enumerate();
        let share = |(index, session)| log_in(session, (index..batch).step_by(clients).len());
        try_join_all(shares.map(share))
            .await
            .map_err(|error| format!("after {done} logins: {error}"))?;

        let page = cast.admin.journal(requests).await?;
        if page.gap {
            return Err("the journal was pruned before it was read".into());
        }
        for entry in &page.entries {
            requests = entry.seq;
            for case in cases_in(&cast.admin, entry).await? {
                *counts.entry(case).or_default() += 1;
            }
        }
    }
    println!("{logins} logins with a VAU call each, {requests} requests, no failure.\n");
    println!("| Starts with a zero byte | Times |\n|---|---|");
    for (case, count) in &counts {
        println!("| {case} | {count} |");
    }
    Ok(counts.values().all(|&count| count > 0))
}

async fn log_in(session: &mut Session, times: usize) -> Result {
    for _ in 0..times {
        session.login().await?;
        session.send(&Call::search("Device")).await?.ok()?;
    }
    Ok(())
}

async fn cases_in(admin: &Admin, entry: &Entry) -> Result<Vec<&'static str>> {
    if let Some(finding) = entry.findings.first() {
        return Err(format!("{} has the finding {}", entry.request, finding.id).into());
    }
    let mut cases = Vec::new();
    for (service, mark, case) in MARKS {
        if entry.service == service && entry.marks.iter().any(|made| made == mark) {
            cases.push(case);
        }
    }
    if entry.service != Service::Idp || !entry.request.starts_with("POST") {
        return Ok(cases);
    }
    for layer in admin.entry(entry.seq).await?.layers {
        let case = SIGNATURES.iter().find(|(title, _)| layer.title == *title);
        if let (Some((_, case)), Content::Text(token)) = (case, &layer.content) {
            let signature = EcSignature::from_raw(Jws::parse(token)?.signature());
            if signature
                .ok_or("a signature is not ECDSA")?
                .has_leading_zero()
            {
                cases.push(case);
            }
        }
    }
    Ok(cases)
}
