//! Whether the journal shows that a client backs off.

use std::time::Duration;

use mock_ti_admin_api::Entry;

use super::judgement::Judgement;
use super::run::{name, pause};

/// By this factor a pause must be longer than the one before, on average.
const GROWTH: f64 = 1.3;

pub(super) fn backs_off<'a>(hit: &'a Entry, retries: impl Iterator<Item = &'a Entry>) -> Judgement {
    let mut pauses = Vec::new();
    let mut previous = hit;
    for retry in retries {
        if previous.succeeded() {
            break;
        }
        pauses.push(pause(previous, retry));
        previous = retry;
    }
    judge_pauses(&name(hit), &pauses)
}

fn judge_pauses(request: &str, pauses: &[Duration]) -> Judgement {
    if pauses.is_empty() {
        return Judgement::not_exercised(format!(
            "The client did not retry {request}, so there are no pauses to judge."
        ));
    }
    let seconds: Vec<_> = pauses
        .iter()
        .map(|pause| format!("{:.2} s", pause.as_secs_f64()))
        .collect();
    let seen = format!("The client retried {request} after {}", seconds.join(", "));
    if grows(pauses) {
        Judgement::passed(format!("{seen}."))
    } else {
        Judgement::not_exercised(format!(
            "{seen}, which does not show whether its pauses grow."
        ))
    }
}

/// Whether they grow by the factor at each step on average. Jitter around a constant pause rarely does.
fn grows(pauses: &[Duration]) -> bool {
    let [first, .., last] = pauses else {
        return false;
    };
    let needed = pauses[1..]
        .iter()
        .fold(first.as_secs_f64(), |pause, _| pause * GROWTH);
    last.as_secs_f64() >= needed
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exam::Verdict;

    #[test]
    fn only_pauses_that_grow_pass() {
        for (milliseconds, verdict) in [
            (&[1000, 2000, 4000][..], Verdict::Passed),
            (&[700, 300, 2500], Verdict::Passed),
            (&[2], Verdict::NotExercised),
            (&[1010, 1000, 1030], Verdict::NotExercised),
            (&[900, 300, 500], Verdict::NotExercised),
            (&[320, 550, 350], Verdict::NotExercised),
            (&[320, 400, 450], Verdict::NotExercised),
            (&[1000, 1500], Verdict::Passed),
            (&[1000], Verdict::NotExercised),
            (&[], Verdict::NotExercised),
        ] {
            let pauses: Vec<_> = milliseconds
                .iter()
                .copied()
                .map(Duration::from_millis)
                .collect();

            assert_eq!(
                judge_pauses("`GET /Task`", &pauses).verdict,
                verdict,
                "{milliseconds:?}"
            );
        }
    }
}
