//! `mock-ti exam` as a process.

use crate::mock_ti;

#[tokio::test]
async fn a_client_that_does_nothing_fails_in_every_format() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = [
        "exam",
        "--junit",
        "exam.xml",
        "--json",
        "exam.json",
        "--",
        env!("CARGO_BIN_EXE_mock-ti"),
        "--version",
    ];

    let finished = mock_ti(&arguments, folder.path()).await;

    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(finished.code, Some(1), "{finished:?}");
    assert!(finished.stdout.ends_with("0 passed, 1 failed.\n"));
    assert!(read("exam.xml").contains(r#"failures="1""#));
    assert!(read("exam.json").contains(r#""passed": false"#));
}

#[tokio::test]
async fn the_failures_that_one_run_writes_pass_in_the_next() {
    let folder = tempfile::tempdir().unwrap();
    let ti = mock_ti_server::MockTi::start().await.unwrap();
    let binary = env!("CARGO_BIN_EXE_mock-ti");
    let mistake = ["request", "GET", "/AuditEvent", "--as", "smcb-apotheke"];
    mock_ti(
        &[&mistake[..], &["--url", ti.url()]].concat(),
        folder.path(),
    )
    .await;
    let exam = [&["--case", "undisturbed", "--", binary], &mistake[..]].concat();

    for (gate, rest, line) in [
        ("report", &["--url", ti.url()][..], "\nerp-wrong-role\n"),
        ("exam", &exam, "\nundisturbed/erp-wrong-role\n"),
    ] {
        let run = async |flag| mock_ti(&[&[gate, flag, gate], rest].concat(), folder.path()).await;
        assert_eq!(run("--known-failures").await.code, Some(2));

        assert_eq!(run("--write-known-failures").await.code, Some(1));

        let file = folder.path().join(gate);
        let written = std::fs::read_to_string(&file).unwrap();
        assert!(written.contains(line), "{written}");
        std::fs::write(file, format!("\u{feff}{}", written.replace('\n', "\r\n"))).unwrap();
        let finished = run("--known-failures").await;
        assert_eq!(finished.code, Some(0), "{finished:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_exam_that_is_killed_leaves_no_process_behind() {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Command, Stdio};

    // The client and its daemon hold the exam's output open, and speak up if they are let live. The client fills its
    // own output first, which returns only once the exam has set up the run and reads.
    let client = "head -c 200000 /dev/zero; exec >/proc/$PPID/fd/1; setsid sh -c 'echo up; sleep 20; echo daemon' & sleep 20; echo client";
    let mut exam = Command::new(env!("CARGO_BIN_EXE_mock-ti"))
        .args(["exam", "--", "sh", "-c", client])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut output = BufReader::new(exam.stdout.take().unwrap());
    let mut said = String::new();
    output.read_line(&mut said).unwrap();

    exam.kill().unwrap();
    exam.wait().unwrap();

    output.read_to_string(&mut said).unwrap();
    assert_eq!(said, "up\n");
}
