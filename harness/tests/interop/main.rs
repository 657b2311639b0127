//! The exam's verdicts on a client that shares no code with ours.

use std::path::{Path, PathBuf};

use mock_ti_client::Admin;
use mock_ti_harness::exam::{Command, Exam};
use mock_ti_server::MockTi;

#[tokio::test(flavor = "multi_thread")]
async fn the_acceptance_suites_client_is_judged_rightly() {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let suite = here.join("../../shared/acceptance");
    let python = environment_for(&suite);
    let job = here.join("tests/interop/ticlient_job.py");
    let launch = "import runpy, sys; sys.path.insert(0, sys.argv[1]); runpy.run_path(sys.argv[2])";
    let mut command = Command::new(python, [Path::new("-IBc"), Path::new(launch), &suite, &job]);
    let ti = MockTi::start().await.unwrap();

    let results = Exam::new(Admin::new(ti.url()).unwrap())
        .run(&mut command, |_| ())
        .await
        .unwrap();

    results.cases.iter().for_each(|result| println!("{result}"));
    let verdicts = results
        .cases
        .iter()
        .map(|result| format!("{:13}  {}\n", result.verdict, result.case.id));
    insta::assert_snapshot!(verdicts.collect::<String>());
}

/// The Python of a virtual environment with the suite's pinned packages.
fn environment_for(suite: &Path) -> PathBuf {
    let run = |command: &mut std::process::Command| {
        assert!(command.status().expect("Python 3 is installed").success())
    };
    let environment = Path::new(env!("CARGO_TARGET_TMPDIR")).join("ticlient");
    let python = environment.join(if cfg!(windows) {
        "Scripts/python"
    } else {
        "bin/python"
    });
    if !environment.exists() {
        run(std::process::Command::new("python3")
            .args(["-m", "venv"])
            .arg(&environment));
    }
    let install = [
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "-r",
    ];
    run(std::process::Command::new(&python)
        .args(install)
        .arg(suite.join("requirements.txt")));
    python
}
