use mock_ti_client::scenario::Verdict;
use mock_ti_server::MockTi;

use super::*;

/// What the terminal shows, the tour that the sandbox then has, and the journal.
async fn play(lesson: &Scenario, language: Language) -> (String, Tour, Vec<Entry>) {
    let ti = MockTi::start().await.unwrap();
    let admin = Admin::new(ti.url()).unwrap();
    let narrator = Narrator::new(language);
    let mut demo = Demo::start(lesson, admin.clone(), Http::new(), narrator)
        .await
        .unwrap();
    let mut text = demo.opening();
    while let Some(step) = demo.advance().await.unwrap() {
        text += &step;
    }
    let report = demo.finish().await;
    assert_eq!(report.verdict, Verdict::Passed, "{}", report.details());
    let entries = admin.journal(0).await.unwrap().entries;
    let text = anstream::adapter::strip_str(&text).to_string();
    (text, admin.get("tour").await.unwrap(), entries)
}

#[tokio::test]
async fn every_lesson_holds_and_each_of_its_operations_has_an_explanation_in_both_languages() {
    let explanations = explanations();
    for name in LESSONS {
        let (text, tour, entries) = play(&lesson(name.as_ref()).unwrap(), Language::German).await;

        assert!(text.starts_with(&tour.title.de), "{name}");
        for Entry { operation, .. } in &entries {
            assert!(explanations.contains_key(operation), "{name}: {operation}");
        }
        let notes = tour.steps.iter().map(|step| step.note.as_ref().unwrap());
        for Wording { en, de } in notes.chain([&tour.title, &tour.introduction]) {
            assert_ne!(en, de, "{name}");
        }
    }
}

#[tokio::test]
async fn only_operations_that_exist_are_explained() {
    let ti = MockTi::start().await.unwrap();
    let admin = Admin::new(ti.url()).unwrap();
    let served: HashMap<String, Vec<String>> = admin.get("catalogue/operations").await.unwrap();

    for operation in explanations().keys() {
        assert!(
            served.values().flatten().any(|it| it == operation),
            "{operation}"
        );
    }
}

#[tokio::test]
async fn the_demo_shows_the_whole_login_and_has_no_findings() {
    let (text, _, entries) = play(&lesson(LESSONS[0].as_ref()).unwrap(), Language::English).await;

    assert!(entries.iter().all(|entry| entry.findings.is_empty()));
    insta::assert_snapshot!(text);
}

#[tokio::test]
async fn a_trainers_file_needs_no_german_and_cannot_steer_the_terminal() {
    let file = r#"
name: "Mine \e[2J"
steps:
  - eject: hba-arzt
  - clock: {advance: 1h}
    note: {en: "Later \e]0;title\a\u202e."}
"#;
    let lesson = Scenario::from_bytes("mine.yaml", file.as_bytes()).unwrap();
    let (text, tour, _) = play(&lesson, Language::German).await;

    assert_eq!(tour.steps.len(), 1);
    assert_eq!(
        text,
        "Mine \\u{1b}[2J\n\n\n1/1  clock advance 1h\nLater \\u{1b}]0;title\\u{7}\\u{202e}.\n\n"
    );
}

#[test]
fn a_misspelt_lesson_gets_a_suggestion() {
    let error = lesson("expird-token".as_ref()).unwrap_err().to_string();
    assert!(error.contains("`expired-token`"), "{error}");
}
