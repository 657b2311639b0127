use std::sync::Arc;

use jiff::Timestamp;
use mock_ti_admin_api::Config;
use mock_ti_admin_api::{JournalQuery, Operation, Service};
use mock_ti_runtime::findings::{FAULT_FIRED, NOT_SIMULATED};
use mock_ti_runtime::testing::TestSandbox;
use mock_ti_runtime::{Answer, DEFAULT_SANDBOX, Issued, IssuedKind, Lifetime, Options, Runtime};

use crate::{Status, exchange};

async fn refuse(ti: &TestSandbox) -> u64 {
    let refused = exchange(ti, async |_| {
        Err(Status(400).because(NOT_SIMULATED.because("No.")))
    });
    refused.await.entry.seq
}

#[tokio::test]
async fn seq_and_counts_outlive_a_reset_and_counts_the_sandbox() {
    let ti = TestSandbox::new(&[]).await;
    assert_eq!(refuse(&ti).await, 1);

    ti.runtime
        .reset(DEFAULT_SANDBOX, &Config::default())
        .await
        .unwrap();
    assert_eq!(refuse(&ti).await, 2);
    let page = ti.load().await.journal(&after(0)).await.unwrap();
    assert_eq!((page.entries.len(), page.oldest, page.gap), (1, 2, false));

    assert!(ti.runtime.delete(DEFAULT_SANDBOX).await.unwrap());
    let report = ti
        .runtime
        .findings(Some(DEFAULT_SANDBOX))
        .await
        .unwrap()
        .unwrap();
    assert_eq!((report.exchanges, report.findings[0].count), (2, 2));
    assert_eq!(ti.runtime.findings(Some("never")).await.unwrap(), None);
}

#[tokio::test]
async fn pruning_keeps_the_newest_entries_and_admits_the_gap() {
    let options = Options {
        database_url: None,
        seed: "seed",
        pki: Arc::default(),
        migrations: &[],
        journal_budget: 16_000,
        validator: None,
    };
    let ti = TestSandbox {
        runtime: Runtime::open(options).await.unwrap(),
    };
    ti.runtime
        .create(
            Some(DEFAULT_SANDBOX),
            &Config::default(),
            Lifetime::default(),
        )
        .await
        .unwrap();

    for _ in 0..50 {
        refuse(&ti).await;
    }

    let sandbox = ti.load().await;
    let page = sandbox.journal(&after(0)).await.unwrap();
    assert!(
        page.gap && (5..16).contains(&page.entries.len()),
        "{}",
        page.entries.len()
    );
    assert_eq!(page.entries.last().unwrap().seq, 50);
    assert!(!sandbox.journal(&after(page.oldest - 1)).await.unwrap().gap);
    assert_eq!(
        ti.runtime.findings(None).await.unwrap().unwrap().findings[0].count,
        50
    );
}

#[tokio::test]
async fn the_ledger_knows_as_what_and_for_whom_a_value_was_issued() {
    let ti = TestSandbox::new(&[]).await;
    exchange(&ti, async |exchange| {
        exchange.issue(Issued::new(IssuedKind::AccessToken, "first"));
        exchange.issue(Issued::new(IssuedKind::IdToken, "second").with("detail"));
        exchange.card("egk-gkv");
        Ok(())
    })
    .await;
    let sandbox = ti.load().await;

    let record = sandbox.issued_as("second").await.unwrap().unwrap();

    assert_eq!(
        (record.kind, record.card.as_deref()),
        (IssuedKind::IdToken, Some("egk-gkv"))
    );
    assert_eq!(
        sandbox
            .recently_issued(IssuedKind::IdToken, 5)
            .await
            .unwrap(),
        [record]
    );
    assert_eq!(sandbox.issued_as("third").await.unwrap(), None);
}

#[tokio::test]
async fn only_idle_sandboxes_that_are_not_permanent_expire() {
    let ti = TestSandbox::new(&[]).await;
    let permanent = Lifetime {
        permanent: true,
        port: None,
    };
    ti.runtime
        .create(Some("kept"), &Config::default(), permanent)
        .await
        .unwrap();

    assert!(
        ti.runtime
            .expire(Timestamp::UNIX_EPOCH)
            .await
            .unwrap()
            .is_empty()
    );
    assert_eq!(
        ti.runtime.expire(Timestamp::MAX).await.unwrap(),
        [DEFAULT_SANDBOX]
    );

    assert!(ti.runtime.sandbox(DEFAULT_SANDBOX).await.unwrap().is_none());
    assert!(ti.runtime.sandbox("kept").await.unwrap().is_some());
}

#[tokio::test]
async fn a_disproved_finding_is_replaced_in_the_journal_and_the_counts_for_that_card_alone() {
    let ti = TestSandbox::new(&[]).await;
    for card in ["hba-arzt", "smcb-praxis"] {
        exchange(&ti, async |exchange| {
            exchange.card(card);
            Err(Status(400).because(NOT_SIMULATED.because("No.")))
        })
        .await;
    }

    for _ in 0..2 {
        exchange(&ti, async |exchange| {
            exchange.card("smcb-praxis");
            exchange.disprove(&NOT_SIMULATED, FAULT_FIRED.because("After all."));
            Ok(())
        })
        .await;
    }

    let entries = ti
        .load()
        .await
        .journal(&JournalQuery {
            limit: Some(2),
            ..after(0)
        })
        .await
        .unwrap()
        .entries;
    let ids: Vec<_> = entries
        .iter()
        .map(|entry| entry.findings[0].id.as_str())
        .collect();
    assert_eq!(ids, ["not-simulated", "fault-fired"]);
    let counts = ti.runtime.findings(None).await.unwrap().unwrap().findings;
    let counts: Vec<_> = counts
        .iter()
        .map(|each| (each.example.id.as_str(), each.count))
        .collect();
    assert_eq!(counts, [("fault-fired", 1), ("not-simulated", 1)]);
}

#[tokio::test]
async fn a_query_filters_before_its_limit_and_across_pages() {
    let ti = TestSandbox::new(&[]).await;
    for seq in 1..=300 {
        exchange(&ti, async |exchange| {
            if seq % 140 != 0 {
                return exchange.begin(Operation::Keys).await;
            }
            exchange.begin(Operation::Token).await?;
            exchange.card("hba-arzt");
            exchange.subject(format!("subject-{seq}"));
            Err(Status(400).because(NOT_SIMULATED.because("No.")))
        })
        .await;
    }
    let sandbox = ti.load().await;
    let text = |text: &str| Some(text.to_owned());
    let tokens = JournalQuery {
        operation: Some(Operation::Token),
        ..after(0)
    };

    for (query, expected) in [
        (tokens.clone(), &[140, 280][..]),
        (
            JournalQuery {
                limit: Some(1),
                ..tokens.clone()
            },
            &[140],
        ),
        (
            JournalQuery {
                last: Some(21),
                ..tokens.clone()
            },
            &[280],
        ),
        (
            JournalQuery {
                last: Some(20),
                ..tokens.clone()
            },
            &[],
        ),
        (
            JournalQuery {
                service: Some(Service::Konnektor),
                ..tokens
            },
            &[],
        ),
        (
            JournalQuery {
                card: text("hba-arzt"),
                ..after(140)
            },
            &[280],
        ),
        (
            JournalQuery {
                subject: text("subject-140"),
                ..after(0)
            },
            &[140],
        ),
        (
            JournalQuery {
                finding: text("not-simulated"),
                ..after(0)
            },
            &[140, 280],
        ),
    ] {
        let page = sandbox.journal(&query).await.unwrap();
        let found: Vec<_> = page.entries.iter().map(|entry| entry.seq).collect();
        assert_eq!((&found[..], page.gap), (expected, false), "{query:?}");
    }
}

fn after(seq: u64) -> JournalQuery {
    JournalQuery {
        after: Some(seq),
        ..JournalQuery::default()
    }
}
