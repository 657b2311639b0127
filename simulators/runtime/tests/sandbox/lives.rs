//! Sandboxes that are reset, deleted, idle or full.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use mock_ti_admin_api::{Config, JournalQuery};
use mock_ti_runtime::findings::NOT_SIMULATED;
use mock_ti_runtime::testing::TestSandbox;
use mock_ti_runtime::{
    DEFAULT_SANDBOX, Failure, Lifetime, Migration, Options, Sandbox, Statement, sql,
};

use crate::{create, exchange, open, record};

const NOTES: &[Migration] = &[Migration::new(
    "notes-1",
    "CREATE TABLE notes (sandbox TEXT NOT NULL REFERENCES sandboxes (id) ON DELETE CASCADE, note BYTEA)",
)];

fn note(sandbox: &Sandbox) -> Statement {
    let insert = "INSERT INTO notes VALUES ($1, $2)";
    sql!(insert, sandbox.id(), vec![0_u8; 100_000])
}

/// How many notes fit, and why no more do.
async fn fill(sandbox: &Sandbox) -> (u32, String) {
    for count in 0..100 {
        match sandbox.store().execute(note(sandbox)).await {
            Err(Failure::Full(reason)) => return (count, reason),
            other => drop(other.unwrap()),
        }
    }
    panic!("there is no limit")
}

async fn small(database_url: Option<&str>) -> TestSandbox {
    open(Options {
        database_url,
        migrations: &[NOTES],
        sandbox_limit: 1 << 20,
        ..Options::default()
    })
    .await
}

#[tokio::test]
async fn a_request_from_before_a_reset_or_a_deletion_leaves_nothing_in_the_next_sandbox() {
    for is_reset in [true, false] {
        let ti = TestSandbox::new(NOTES).await;
        let earlier = ti.load().await;
        if is_reset {
            ti.reset().await;
        } else {
            ti.runtime.delete(DEFAULT_SANDBOX).await.unwrap();
            create(&ti, Some(DEFAULT_SANDBOX)).await;
        }

        let written = earlier.store().execute(note(&earlier)).await;
        earlier.update(|state| state.cards.clear()).await.unwrap();
        let delivery = record(&earlier, vec![NOT_SIMULATED.because("No.")], 0).await;

        assert!(written.is_err() && delivery.is_orphaned);
        assert_eq!(earlier.reload().await.unwrap().is_some(), is_reset);
        let later = ti.load().await;
        assert!(!later.cards().is_empty());
        let journal = later.journal(&JournalQuery::default()).await.unwrap();
        assert_eq!(journal.entries, []);
        let report = ti.runtime.findings(None).await.unwrap();
        assert_eq!(report, Some(Default::default()));
    }
}

#[tokio::test]
async fn a_reused_name_starts_from_zero_and_the_servers_counts_keep_every_deleted_sandbox() {
    let ti = TestSandbox::new(&[]).await;
    let counts = async |name| {
        let report = ti.runtime.findings(name).await.unwrap()?;
        let counts = report.findings.iter().map(|it| it.count);
        Some((report.exchanges, counts.sum::<u64>()))
    };

    for name in ["first"].into_iter().chain(["main"; 400]) {
        let sandbox = create(&ti, Some(name)).await;
        assert_eq!(counts(Some(name)).await, Some((0, 0)));
        record(&sandbox, vec![NOT_SIMULATED.because("No.")], 0).await;
        record(&sandbox, vec![], 0).await;
        ti.runtime.delete(name).await.unwrap();
    }

    assert_eq!(counts(None).await, Some((802, 401)));
    assert_eq!(counts(Some("main")).await, Some((2, 1)));
    assert_eq!(counts(Some("first")).await, None);
    for table in ["journal_heads", "finding_counts", "evidence"] {
        let count = sql!(format!("SELECT COUNT(*) FROM {table}"));
        let rows = ti.load().await.store().query(count).await.unwrap();
        assert!((256..300).contains(&rows[0].get::<u32>(0).unwrap()));
    }
}

#[tokio::test]
async fn a_sandbox_expires_after_idle_time_during_which_a_server_ran_unless_it_is_permanent() {
    let ti = TestSandbox::new(&[]).await;
    let permanent = Lifetime {
        permanent: true,
        port: None,
    };
    let config = Config::default();
    let kept = ti.runtime.create(Some("kept"), &config, permanent);
    kept.await.unwrap();
    let start = Timestamp::now();
    let left_after_sweep_at = async |hours| {
        let now = start + SignedDuration::from_hours(hours);
        let [limit, longest_pause] = [10, 4].map(Duration::from_hours);
        ti.runtime.expire(now, limit, longest_pause).await.unwrap();
        let sandboxes = ti.runtime.list().await.unwrap().into_iter();
        sandboxes.map(|it| it.name).collect::<Vec<_>>()
    };

    // A server runs for six hours, and again after a weekend.
    for hours in [0, 3, 6, 78, 81] {
        assert_eq!(left_after_sweep_at(hours).await, ["default", "kept"]);
    }

    assert_eq!(left_after_sweep_at(84).await, ["kept"]);
}

#[tokio::test]
async fn a_full_sandbox_refuses_more_until_it_has_room_again() {
    let ti = small(None).await;
    let sandbox = ti.load().await;

    let (count, reason) = fill(&sandbox).await;

    assert_eq!(count, 10);
    assert!(reason.contains("limit of 1 MiB"), "{reason}");
    let insert = async |exchange: &mock_ti_runtime::Exchange| {
        exchange.store().execute(note(&exchange.sandbox)).await?;
        Ok(())
    };
    assert_eq!(
        exchange(&ti, insert).await.entry.findings[0].id,
        "sandbox-full"
    );
    ti.advance("1h").await;
    let delete = sql!("DELETE FROM notes WHERE rowid <= 3");
    sandbox.store().execute(delete).await.unwrap();
    assert_eq!(fill(&sandbox).await.0, 3);
    ti.reset().await;
    assert_eq!(fill(&ti.load().await).await.0, 10);
}

#[tokio::test]
async fn in_memory_all_sandboxes_together_have_a_limit_too() {
    let ti = small(None).await;
    let others = [create(&ti, None).await, create(&ti, None).await];
    fill(&ti.load().await).await;
    fill(&others[0]).await;

    let (count, reason) = fill(&others[1]).await;

    assert_eq!(count, 0);
    assert!(
        reason.contains("limit of 2 MiB of data in memory"),
        "{reason}"
    );
    ti.runtime.delete(others[0].name()).await.unwrap();
    assert!(fill(&others[1]).await.0 >= 9);
}

#[tokio::test]
async fn a_sandbox_in_a_file_is_still_full_after_a_restart() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite://{}", folder.path().join("ti.db").display());

    for expected in [10, 0] {
        let ti = small(Some(&url)).await;
        assert_eq!(fill(&ti.load().await).await.0, expected);
        ti.runtime.close().await.unwrap();
    }
}
