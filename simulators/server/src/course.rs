//! The lessons that learners start in the inspector. A client plays them, and the server has none of its own.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use futures_util::future::BoxFuture;
use mock_ti_admin_api::{Lesson, SandboxInfo};
use mock_ti_runtime::{ChangeError, Sandbox};
use mock_ti_text::{did_you_mean, quote};
use tokio::sync::oneshot;

use crate::builder::reachable;
use crate::server::Server;

type Player =
    Box<dyn Fn(String, SandboxInfo) -> BoxFuture<'static, Result<(), String>> + Send + Sync>;

pub(crate) struct Course {
    /// Read on first use, so that start-up does not wait for it.
    lessons: LazyLock<Vec<Lesson>>,
    player: Player,
    /// The names of the sandboxes in which a lesson is playing.
    busy: Mutex<HashSet<String>>,
}

impl Course {
    pub(crate) fn new<F>(
        lessons: fn() -> Vec<Lesson>,
        play: impl Fn(String, SandboxInfo) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<(), String>> + Send + 'static,
    {
        Self {
            lessons: LazyLock::new(lessons),
            player: Box::new(move |id, sandbox| Box::pin(play(id, sandbox))),
            busy: Mutex::default(),
        }
    }

    pub(crate) fn lessons(&self) -> &[Lesson] {
        &self.lessons
    }

    fn busy(&self) -> MutexGuard<'_, HashSet<String>> {
        self.busy.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Default for Course {
    fn default() -> Self {
        Self::new(Vec::new, |_, _| async {
            Err("There are no lessons.".to_owned())
        })
    }
}

impl Server {
    /// Plays a lesson to its end, even if the caller leaves. Half a lesson would leave a fault armed or the clock moved.
    pub(crate) async fn play_lesson(
        self: &Arc<Self>,
        id: String,
        sandbox: &Sandbox,
    ) -> Result<(), ChangeError> {
        let course = &self.options.course;
        let ids = course.lessons().iter().map(|lesson| lesson.id.as_str());
        if !ids.clone().any(|known| known == id) {
            let hint = did_you_mean(&id, ids);
            return Err(format!("There is no lesson {}.{hint}", quote(&id)).into());
        }
        let name = sandbox.name().to_owned();
        if !course.busy().insert(name.clone()) {
            return Err(ChangeError::Conflict(
                "A lesson is playing in this sandbox. Wait until it ends.".to_owned(),
            ));
        }
        // The server's own address, since the caller chooses the `Host` header.
        let root = format!(
            "http://{}",
            reachable(SocketAddr::new(self.options.bind, self.port))
        );
        let lesson = (course.player)(id, self.describe(sandbox.particulars(), &root));
        let (server, (sender, outcome)) = (Arc::clone(self), oneshot::channel());
        self.spawn(async move {
            let played = lesson.await;
            server.options.course.busy().remove(&name);
            let _ = sender.send(played);
        });
        let stopped = |_| Err("The server is shutting down.".to_owned());
        outcome.await.unwrap_or_else(stopped).map_err(|reason| {
            ChangeError::Conflict(format!(
                "The lesson stopped. It needs the default cards and settings, and no armed fault.\n{reason}"
            ))
        })
    }
}
