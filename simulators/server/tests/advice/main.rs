//! Advice works: a client with catalogued mistakes does just what a finding's fix says, and that finding goes.
#![allow(clippy::unwrap_used)]

mod fachdienst;
mod flaws;
mod idp;
mod konnektor;
mod practice;

use mock_ti_admin_api::Finding;
use mock_ti_protocol::crypto::sha256;
use mock_ti_server::MockTi;

use crate::flaws::Flaw;
use crate::practice::Practice;

const SEEDED_PAIRS: usize = 24;

/// Follows one piece of advice after another until the prescription gets through. Gives the findings that were followed.
async fn follow_advice(ti: &MockTi, planted: &[Flaw]) -> Result<Vec<String>, String> {
    let has_rsa_card = planted.iter().any(|flaw| flaw.needs_rsa_card());
    let (mut flaws, mut followed) = (planted.to_vec(), Vec::<Finding>::new());
    loop {
        let (is_through, findings) = Practice::work(ti, &flaws, has_rsa_card).await;
        let failure = |problem: &str, finding: &Finding| {
            Err(format!(
                "{planted:?}, now {flaws:?}: {problem}: {finding:?}"
            ))
        };
        let advised = |finding: &Finding| {
            flaws
                .iter()
                .position(|flaw| flaw.is_removed_by(&finding.fix))
        };
        let is_followed = |finding: &&Finding| {
            followed
                .iter()
                .any(|old| (&old.id, &old.fix) == (&finding.id, &finding.fix))
        };
        if let Some(finding) = findings.iter().find(is_followed) {
            return failure("its fix was applied, but this finding stays", finding);
        }
        if let Some(finding) = findings.iter().find(|finding| advised(finding).is_none()) {
            return failure("this fix removes none of the client's flaws", finding);
        }
        match findings.first() {
            Some(finding) => {
                flaws.remove(advised(finding).unwrap());
                followed.push(finding.clone());
            }
            None if is_through && flaws.is_empty() => {
                return Ok(followed.into_iter().map(|it| it.id).collect());
            }
            None => {
                return Err(format!(
                    "{planted:?}, now {flaws:?}: no finding; through: {is_through}"
                ));
            }
        }
    }
}

async fn follow_for_pairs(pairs: impl Iterator<Item = [Flaw; 2]>) {
    let ti = MockTi::start().await.unwrap();
    let mut failures = Vec::new();
    for pair in pairs {
        failures.extend(follow_advice(&ti, &pair).await.err());
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The pairs that stand at most `distance` apart in the catalogue.
fn pairs(distance: usize) -> impl Iterator<Item = [Flaw; 2]> {
    let with_later = move |(index, &one): (usize, &Flaw)| {
        let later = Flaw::ALL[index + 1..].iter().take(distance);
        later.map(move |&other| [one, other])
    };
    let all = Flaw::ALL.iter().enumerate().flat_map(with_later);
    all.filter(|&[one, other]| one.goes_with(other))
}

#[tokio::test]
async fn each_mistake_gets_its_finding_and_goes_with_its_fix() {
    let ti = MockTi::start().await.unwrap();
    let mut failures = Vec::new();
    for &flaw in Flaw::ALL {
        match follow_advice(&ti, &[flaw]).await {
            Ok(ids) if ids == [flaw.id()] => {}
            Ok(ids) => failures.push(format!("{flaw:?} got {ids:?}")),
            Err(failure) => failures.push(failure),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[tokio::test]
async fn two_mistakes_in_one_step_go_one_after_the_other() {
    follow_for_pairs(seeded(pairs(4))).await;
}

#[tokio::test]
async fn any_two_mistakes_go_one_after_the_other() {
    follow_for_pairs(seeded(pairs(usize::MAX))).await;
}

#[tokio::test]
#[ignore = "takes minutes; `make soak` runs it"]
async fn every_pair_goes() {
    follow_for_pairs(pairs(usize::MAX)).await;
}

/// Always the same sample.
fn seeded(pairs: impl Iterator<Item = [Flaw; 2]>) -> impl Iterator<Item = [Flaw; 2]> {
    let mut pairs: Vec<_> = pairs.collect();
    pairs.sort_by_cached_key(|pair| sha256(format!("{pair:?}").as_bytes()));
    pairs.into_iter().take(SEEDED_PAIRS)
}
