use mock_ti_admin_api::{JournalQuery, Operation, Service};
use mock_ti_runtime::findings::{FAULT_FIRED, NOT_SIMULATED};
use mock_ti_runtime::testing::TestSandbox;
use mock_ti_runtime::{Answer, DEFAULT_SANDBOX, Issued, IssuedKind, Options, Sandbox};

use crate::{Status, create, exchange, open, record};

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

    ti.reset().await;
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
    let ti = open(Options {
        journal_budget: 16_000,
        ..Options::default()
    })
    .await;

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
async fn the_busiest_sandbox_is_pruned_first_and_abandoned_ones_do_not_starve_a_new_one() {
    let ti = open(Options {
        journal_budget: 1 << 20,
        ..Options::default()
    })
    .await;
    let kept = async |sandbox: &Sandbox| sandbox.journal(&after(0)).await.unwrap().entries.len();
    let fill = async |entries| {
        let sandbox = create(&ti, None).await;
        for _ in 0..entries {
            record(&sandbox, vec![], 1000).await;
        }
        sandbox
    };

    let quiet = fill(30).await;
    let busy = fill(600).await;
    assert_eq!(kept(&quiet).await, 30);
    assert!((250..450).contains(&kept(&busy).await));

    for _ in 0..150 {
        fill(5).await;
    }
    let new = fill(10).await;
    fill(30).await;
    assert_eq!((kept(&quiet).await, kept(&new).await), (0, 10));
}

#[tokio::test]
async fn the_budget_holds_over_runs_that_each_write_little() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite://{}", folder.path().join("ti.db").display());
    let mut kept = 0;

    for _ in 0..25 {
        let ti = open(Options {
            database_url: Some(&url),
            journal_budget: 48_000,
            ..Options::default()
        })
        .await;
        refuse(&ti).await;
        kept = ti
            .load()
            .await
            .journal(&after(0))
            .await
            .unwrap()
            .entries
            .len();
        ti.runtime.close().await.unwrap();
    }

    assert!((10..20).contains(&kept), "{kept}");
}

#[tokio::test]
async fn the_exchange_behind_a_count_outlives_the_sandbox_and_goes_with_the_count() {
    let ti = TestSandbox::new(&[]).await;
    create(&ti, Some("other")).await;
    refuse(&ti).await;
    let recorded = ti.load().await.decoded_entry(1).await.unwrap();
    refuse(&ti).await;

    ti.runtime.delete(DEFAULT_SANDBOX).await.unwrap();

    let report = ti.runtime.findings(None).await.unwrap().unwrap();
    let id = report.findings[0].exchange.as_deref().unwrap();
    let evidence = async |scope| ti.runtime.evidence(scope, id).await.unwrap();
    assert!(recorded.is_some());
    assert_eq!(evidence(None).await, recorded);
    assert_eq!(evidence(Some(DEFAULT_SANDBOX)).await, recorded);
    assert_eq!(evidence(Some("other")).await, None);
    ti.runtime.clear_findings(None).await.unwrap();
    assert_eq!(evidence(None).await, None);
}

#[tokio::test]
async fn past_its_bound_evidence_keeps_an_exchange_for_each_finding() {
    let ti = TestSandbox::new(&[]).await;
    record(&ti.load().await, vec![FAULT_FIRED.because("Rare.")], 10).await;
    let mut sandboxes = Vec::new();
    for _ in 0..80 {
        let sandbox = create(&ti, None).await;
        record(&sandbox, vec![NOT_SIMULATED.because("No.")], 256 << 10).await;
        sandboxes.push(sandbox);
    }

    let shown = async |scope: Option<&str>| -> Vec<bool> {
        let report = ti.runtime.findings(scope).await.unwrap().unwrap();
        report
            .findings
            .iter()
            .map(|it| it.exchange.is_some())
            .collect()
    };
    assert_eq!(shown(None).await, [true, true]);
    assert_eq!(shown(Some(sandboxes[79].name())).await, [true]);
    assert_eq!(shown(Some(sandboxes[0].name())).await, [false]);
    record(&sandboxes[0], vec![NOT_SIMULATED.because("Again.")], 10).await;
    assert_eq!(shown(Some(sandboxes[0].name())).await, [true]);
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
