//! GetJobNumber: a number that the terminal shows, so that the holder knows which job the PIN is for.

use mock_ti_protocol::crypto::random;
use mock_ti_runtime::sql;

use crate::call::Call;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::CONTEXT;
use crate::schema::{Element, own};

const JOB_NUMBERS: u64 = 26 * 26 * 26 * 1000;

/// A prime, so that stepping by it meets every job number once. Random ones would now and then be refused as used.
const STRIDE: u64 = 7_368_787;

pub(super) const REQUEST: Element = own("GetJobNumber", Sequence(&[CONTEXT]));

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    call.context()?;
    let count = sql!(
        "INSERT INTO konnektor_jobs (sandbox, counter) VALUES ($1, $2)
         ON CONFLICT (sandbox) DO UPDATE SET counter = konnektor_jobs.counter + 1 RETURNING counter",
        call.exchange.sandbox.id(),
        u32::from_be_bytes(random()),
    );
    let counter = call
        .exchange
        .store()
        .query_one(count)
        .await?
        .map_or(Ok(0), |row| row.get(0))?;
    Ok(call.answer(&[], |xml| {
        xml.leaf("SIG:JobNumber", job_number(counter));
    }))
}

fn job_number(counter: u64) -> String {
    let index = counter % JOB_NUMBERS * STRIDE % JOB_NUMBERS;
    let letter = |weight: u64| char::from(b'A' + (index / 1000 / weight % 26) as u8);
    format!(
        "{}{}{}-{:03}",
        letter(26 * 26),
        letter(26),
        letter(1),
        index % 1000
    )
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn job_numbers_do_not_repeat_where_the_counter_wraps() {
        let numbers: HashSet<_> = (JOB_NUMBERS - 5000..JOB_NUMBERS + 5000)
            .map(job_number)
            .collect();
        assert_eq!(numbers.len(), 10_000);
        assert!(numbers.contains("AAA-000") && numbers.contains("KXK-787"));
    }
}
