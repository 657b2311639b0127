//! Programs as candidates.

use std::time::Duration;

use mock_ti_harness::exam::{Command, Results, Verdict};

use crate::support::examine_candidate;

async fn examine(mut command: Command) -> Results {
    examine_candidate(|exam| exam, &mut command).await
}

fn shell(script: &str) -> Command {
    Command::new("sh", ["-c", script])
}

/// Whether the process is gone, or dead and waiting for an init that does not collect it.
#[cfg(target_os = "linux")]
fn has_ended(id: &str) -> bool {
    std::fs::read_to_string(format!("/proc/{id}/cmdline"))
        .unwrap_or_default()
        .is_empty()
}

#[tokio::test]
async fn a_command_that_does_nothing_fails_or_crashes_does_not_pass() {
    for (script, evidence) in [
        ("true", "No request succeeded in the sandbox."),
        ("exit 7", "The command exited with 7."),
        ("kill -KILL $$", "The command crashed (signal: 9"),
    ] {
        let results = examine(shell(script)).await;

        assert!(!results.is_passed());
        assert!(
            results.cases[0].evidence.starts_with(evidence),
            "{}",
            results.cases[0]
        );
        assert!(
            results.cases[1..]
                .iter()
                .all(|result| result.verdict == Verdict::NotExercised)
        );
    }
}

#[tokio::test]
async fn a_command_that_hangs_is_killed_at_the_time_limit() {
    let results = examine(shell("exec sleep 600").time_limit(Duration::from_millis(1))).await;

    assert!(!results.is_passed());
    assert_eq!(
        results.cases[0].evidence,
        "The command was still running at the time limit, and was killed."
    );
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn nothing_that_a_command_started_outlives_it() {
    // The substitution returns once the daemon has left the group and closed the pipe.
    let script = "env -i sleep 600 & echo $!; exec 3>&1; echo $(setsid sh -c 'echo $$; exec sleep 600 >&3' &)";

    let results = examine(shell(script)).await;

    let children: Vec<_> = results.cases[0].output.lines().collect();
    assert_eq!(children.len(), 2);
    assert!(children.iter().all(|id| has_ended(id)), "{children:?}");
}

#[tokio::test]
async fn only_the_end_of_a_flood_of_output_is_kept() {
    let results = examine(shell("yes | head -c 1000000; echo last")).await;

    let output = &results.cases[0].output;
    assert!(output.len() <= 8192 && output.ends_with("y\nlast\n"));
}

#[tokio::test]
async fn the_environment_leads_into_the_sandbox() {
    let script = r#"echo "$MOCK_TI_URL $HTTPS_PROXY $NO_PROXY $MOCK_TI_PRESCRIPTION"; head -n 1 "$SSL_CERT_FILE""#;

    let results = examine(shell(script).through_proxy()).await;

    let (variables, root) = results.cases[0].output.split_once('\n').unwrap();
    let [url, proxy, direct, prescription] = variables.split(' ').collect::<Vec<_>>()[..] else {
        panic!("{variables}")
    };
    let (server, sandbox) = url
        .strip_prefix("http://")
        .unwrap()
        .split_once("/s/")
        .unwrap();
    assert_eq!(
        (proxy, direct),
        (
            format!("http://{sandbox}:exam@{server}").as_str(),
            "127.0.0.1"
        )
    );
    assert!(prescription.starts_with("Task/160.") && prescription.contains("/$accept?ac="));
    assert_eq!(root, "-----BEGIN CERTIFICATE-----\n");
}
