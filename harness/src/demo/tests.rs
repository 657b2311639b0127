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
        let notes = (tour.steps.iter())
            .flat_map(|step| [&step.title, &step.note].map(|it| it.as_ref().unwrap()));
        for Wording { en, de } in notes.chain([&tour.title, &tour.introduction]) {
            assert_ne!(en, de, "{name}");
        }
    }
}

#[tokio::test]
async fn a_learners_token_starts_every_lesson_twice_in_one_sandbox() {
    let builder = MockTi::builder().admin_token("trainer");
    let ti = builder
        .lessons(catalogue, super::play)
        .start()
        .await
        .unwrap();
    let sandbox = ti.class(1).await.unwrap().remove(0);
    let admin = Admin::new(&sandbox.url)
        .unwrap()
        .with_token(sandbox.token.as_deref());
    let start = async |id: &str| {
        let wish = serde_json::json!({"lesson": id});
        admin.json::<Tour>(http::Method::POST, "tour", &wish).await
    };

    let lessons: Vec<mock_ti_admin_api::Lesson> = admin.get("lessons").await.unwrap();
    assert_eq!(lessons.len(), LESSONS.len());
    for lesson in lessons.iter().chain(&lessons) {
        assert_eq!(start(&lesson.id).await.unwrap().title, lesson.title);
    }

    let entries = admin.journal(0).await.unwrap().entries;
    assert!(
        entries
            .iter()
            .all(|entry| entry.origin != mock_ti_admin_api::Origin::Client)
    );
    let file = start("../scenarios/lessons/prescription.yaml").await;
    assert!(file.unwrap_err().to_string().contains("There is no lesson"));
    admin.eject("hba-arzt").await.unwrap();
    let stopped = start("prescription").await.unwrap_err().to_string();
    assert!(stopped.contains("The lesson stopped"), "{stopped}");
}

#[tokio::test]
async fn each_step_belongs_to_the_party_whose_card_acts() {
    let (_, tour, _) = play(&lesson(LESSONS[0].as_ref()).unwrap(), Language::English).await;

    let mut parties: Vec<_> = tour.steps.iter().map(|step| step.party).collect();
    parties.dedup();
    assert_eq!(
        parties,
        [Party::Practice, Party::App, Party::Pharmacy].map(Some)
    );
}

#[tokio::test]
async fn only_operations_that_exist_are_explained() {
    let ti = MockTi::start().await.unwrap();
    let admin = Admin::new(ti.url()).unwrap();
    let served: HashMap<String, Vec<String>> = admin.get("catalogue/operations").await.unwrap();

    // The Fachdienst sends this one, so no route serves it.
    let sent = mock_ti_admin_api::Operation::PushNotification.to_string();
    for operation in explanations().keys().filter(|it| **it != sent) {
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
