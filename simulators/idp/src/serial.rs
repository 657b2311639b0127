//! Running numbers for stored rows. They order the rows under a frozen clock too.

use mock_ti_runtime::{Sandbox, Statement, sql};

/// Raises the number of `series`. Later statements of the transaction see what all earlier draws wrote.
pub(crate) fn draw(sandbox: &Sandbox, series: &str) -> Statement {
    sql!(
        "INSERT INTO idp_serials (sandbox, series, serial) VALUES ($1, $2, 1)
         ON CONFLICT (sandbox, series) DO UPDATE SET serial = idp_serials.serial + 1",
        sandbox.id(),
        series,
    )
}
